"""The plan in force, carried over to the news. The heats being poured are slowed if need be."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import floor
from typing import NamedTuple

from sccflow.model.checker import judge
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules.case import TOLERANCE, before, flows
from sccflow.model.schedule import Operation, Schedule


class Carried(NamedTuple):
    """A valid plan, and the instance with the ends that it gives to the heats being poured."""

    instance: Instance
    schedule: Schedule
    objective: float


def checked(instance: Instance, weights: Weights, schedule: Schedule | None) -> Carried | None:
    if schedule is None or (objective := judge(instance, schedule, weights).objective) is None:
        return None
    return Carried(instance, schedule, objective)


def with_facts(instance: Instance, plan: Schedule) -> Schedule:
    """The plan with what has begun as it was, and without what has left the instance."""
    steps, operations = {charge.name: charge.times for charge in instance.charges}, []
    for op in plan.operations:
        if fact := instance.facts.get((op.charge, op.stage)):
            operations.append(Operation(op.charge, op.stage, fact.machine, fact.start, fact.end))
        elif op.stage in steps.get(op.charge, ()):
            operations.append(op)
    ladles = {**plan.ladles, **{f.charge: f.ladle for f in instance.begun if f.ladle}}
    draws = {**plan.draws, **{f.charge: f.draw for f in instance.begun if f.draw is not None}}
    return Schedule(
        tuple(operations),
        {heat: ladle for heat, ladle in ladles.items() if heat in steps and instance.ladles},
        {heat: draw for heat, draw in draws.items() if heat in steps and instance.supply},
    )


def broken(instance: Instance, plan: Schedule) -> set[str]:
    """The heats, not yet poured, before which the plan breaks their cast."""
    casting = instance.stages[-1].name
    pours = {op.charge: op for op in plan.operations if op.stage == casting}
    return {
        b.name
        for cast in instance.casts
        for a, b in pairwise(cast.charges)
        if (b.name, casting) not in instance.facts and not flows(pours[a.name], pours[b.name])
    }


def spare_minutes(instance: Instance) -> dict[str, float]:
    """By how much each heat being poured can be slowed, where its cast has more to come."""
    casting, spare = instance.stages[-1], {}
    for cast in instance.casts:
        for charge, following in pairwise(cast.charges):
            fact = instance.facts.get((charge.name, casting.name))
            if fact and fact.running and (following.name, casting.name) not in instance.facts:
                end = fact.start + charge.standard(casting.name, fact.machine)
                end += charge.leeway(casting)[1]
                if (supply := instance.supply) and fact.draw is not None:
                    end = min(end, fact.draw * supply.period + supply.window)
                if before(fact.end, end) and not before(end, instance.now):
                    spare[charge.name] = end - fact.end
    return spare


def slowed(instance: Instance, minutes: Mapping[str, float]) -> Instance:
    if not any(minutes.values()):
        return instance
    casting = instance.stages[-1].name
    facts = (
        replace(fact, end=round(fact.end + minutes[fact.charge], 9))
        if fact.stage == casting and minutes.get(fact.charge)
        else fact
        for fact in instance.begun
    )
    return replace(instance, begun=tuple(facts))


def carried(instance: Instance, weights: Weights, plan: Schedule) -> Carried | None:
    """The plan as it is, if that is still valid and its casts as whole; otherwise `retimed`."""
    same = checked(instance, weights, with_facts(instance, plan))
    if same and broken(instance, same.schedule) <= broken(instance, plan):
        return same
    return retimed(instance, weights, plan) or same


def retimed(instance: Instance, weights: Weights, plan: Schedule) -> Carried | None:
    """With the plan's machines, orders, ladles and breaks, as near as can be to the plan in force.

    A heat being poured is slowed by the least that keeps its cast whole.
    """
    # These load numba, which an exact solver can otherwise do without.
    from sccflow.solvers.construct.repair.nearest import Nearest
    from sccflow.solvers.core.problem_data import ProblemData

    nearest, known = Nearest(data := ProblemData(instance, weights)), with_facts(instance, plan)
    # The planned times tell which casts are whole, and the facts tell the machines.
    planned = {(op.charge, op.stage): op for op in plan.operations}
    operations = (
        replace(planned[op.charge, op.stage], machine=op.machine) for op in known.operations
    )
    if not nearest.follow(replace(known, operations=tuple(operations))):
        return None
    ticks = dict[str, int]()
    if not nearest.fits(ticks):
        ticks = {h: floor(x * data.scale + TOLERANCE) for h, x in spare_minutes(instance).items()}
        # A cast that is slowed for nothing might no longer end before a downtime.
        trials = [ticks, *({heat: most} for heat, most in ticks.items())]
        if not (ticks := next(filter(nearest.fits, trials), {})):
            return None
        for heat, most in ticks.items():
            ticks[heat] = bisect_left(
                range(most),
                True,
                key=lambda less: nearest.fits(ticks | {heat: less}),  # noqa: B023
            )
        nearest.fits(ticks)
    instance = slowed(instance, {heat: x / data.scale for heat, x in ticks.items()})
    return checked(instance, weights, with_facts(instance, nearest.schedule()))
