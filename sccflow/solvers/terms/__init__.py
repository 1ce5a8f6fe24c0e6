"""What a run owes to plugins' terms. Solvers and bounds do not see a function of the whole plan."""

from __future__ import annotations

from dataclasses import replace

from sccflow.engine.plugin import Plugin
from sccflow.model.grouping import formed
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.model.term import NamedTerm, sum_of


def plan_functions(weights: Weights) -> list[tuple[NamedTerm, float]]:
    return [(named, weight) for named, weight in weights.weighted() if not named.has_costs]


def least_of_functions(instance: Instance, weights: Weights) -> float:
    """What a bound on the other terms lacks to be a bound on the objective."""
    return sum(weight * named.least(instance) for named, weight in plan_functions(weights))


def refuse_functions(algorithm: Plugin, weights: Weights) -> None:
    if algorithm.is_solver:
        for named, _ in plan_functions(weights):
            raise named.error(
                f"it is a function of the whole plan, which {algorithm.name} cannot optimise. "
                "Use an algorithm on a decoder, as in algo=sa, or give the term `costs`."
            )


def audit_terms(instance: Instance, weights: Weights, schedule: Schedule) -> None:
    """A term that contradicts itself would mislead the search, and make the bound false."""
    if not (instance := formed(instance, schedule.casts)).casts:
        return
    for named in weights.plugins:
        if not named.is_bundled and (fault := unsteadiness(named, instance, schedule)):
            raise named.error(fault)
    for named, _ in weights.weighted():
        if fault := contradiction(named, instance, schedule):
            raise named.error(fault)


def term_warnings(
    instance: Instance, weights: Weights, schedule: Schedule
) -> list[tuple[NamedTerm, str]]:
    instance, told = formed(instance, schedule.casts), []
    for named in weights.plugins if instance.casts else ():
        with named.blamed():
            told += [(named, warning) for warning in named.term.warnings(instance, schedule)]
    return told


def unsteadiness(named: NamedTerm, instance: Instance, schedule: Schedule) -> str | None:
    """Ask it twice, and then a new object of its class, which has seen no other plans."""
    askers = named, named, replace(named)
    cure = "It must depend on the instance, the plan and its parameters alone."
    first, *others = (asked.value(instance, schedule) for asked in askers)
    for other in others:
        if _differ(first, other, abs(first)):
            return f"one plan has the value {first:.10g}, and then {other:.10g}. {cure}"
    if named.has_costs and named.has_value:  # else that value was the sum of its costs
        first, *others = (sum_of(asked.costs(instance), schedule) for asked in askers)
        if any(_differ(first, other, abs(first)) for other in others):
            return f"its costs are others each time. {cure}"
    return None


def contradiction(named: NamedTerm, instance: Instance, schedule: Schedule) -> str | None:
    value = named.value(instance, schedule)
    if not named.has_costs:
        if value < (least := named.least(instance)) - 1e-9 * abs(least):
            return f"a plan has the value {value}, which is below its least, {least}."
    elif named.has_value:
        parts = [sum_of([cost], schedule) for cost in named.costs(instance)]
        if _differ(value, sum(parts), sum(map(abs, parts))):
            return f"its value is {value}, but its costs add up to {sum(parts)}."
    return None


def _differ(a: float, b: float, size: float) -> bool:
    return abs(a - b) > 1e-6 + 1e-9 * size
