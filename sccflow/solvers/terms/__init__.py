"""What a run owes to plugins' terms. Solvers and bounds do not see a function of the whole plan."""

from __future__ import annotations

from sccflow.engine.plugin import Plugin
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
    if getattr(algorithm.function, "is_solver", False):
        for named, _ in plan_functions(weights):
            raise named.error(
                f"it is a function of the whole plan, which {algorithm.name} cannot optimise. "
                "Use an algorithm on a decoder, as in algo=sa, or give the term `costs`."
            )


def audit_terms(instance: Instance, weights: Weights, schedule: Schedule) -> None:
    """A term that contradicts itself would make the bound false."""
    for named, _ in weights.weighted():
        value = named.value(instance, schedule)
        if named.has_costs:
            parts = [sum_of([cost], schedule) for cost in named.costs(instance)]
            if abs(value - sum(parts)) > 1e-6 + 1e-9 * sum(map(abs, parts)):
                raise named.error(f"its value is {value}, but its costs add up to {sum(parts)}.")
        elif value < (least := named.least(instance)) - 1e-9 * abs(least):
            raise named.error(f"a plan has the value {value}, which is below its least, {least}.")
