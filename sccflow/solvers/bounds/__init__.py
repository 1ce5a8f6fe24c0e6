"""Lower bounds on the objective of any valid plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, gcd, inf, lcm

import numpy as np

from sccflow.engine.ticks import ticks_per_minute
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.fleet import fleet_and_makespan, idle_energy
from sccflow.solvers.bounds.lateness import due_date_costs, ranked_ends, tardiness_bound
from sccflow.solvers.bounds.queues import Pace
from sccflow.solvers.bounds.reach import Reach
from sccflow.solvers.bounds.workload import makespan_bound


@dataclass(frozen=True)
class Floor:
    """Values that no valid plan goes below."""

    makespan: float
    objective: float
    besides_makespan: float  # the objective without its makespan term


def lower_bound(instance: Instance, weights: Weights) -> float:
    """No valid plan of `instance` has a lower objective."""
    return floor_of(instance, weights).objective


def floor_of(instance: Instance, weights: Weights) -> Floor:
    reach = Reach(instance)
    if not reach.visits[-1].all():  # a cast without a caster
        return Floor(inf, inf, inf)
    pace, tick = Pace(reach), 1 / ticks_per_minute(instance)
    last_end = ranked_ends(reach, pace.starts, np.arange(len(instance.charges)))[-1]
    # With its sequences fixed a plan has only difference constraints, so among the best plans
    # is one whose times are whole ticks.
    makespan = _round_up(max(makespan_bound(reach, pace.starts), last_end), tick)
    rest = _flow_and_lateness(reach, pace, weights) + weights.energy * _steady_energy(reach, pace)
    objective = rest + weights.makespan * makespan
    if instance.ladles:
        objective = rest + fleet_and_makespan(reach, makespan, weights)
        rest += fleet_and_makespan(reach, makespan, replace(weights, makespan=0))
    return Floor(makespan, _round_up(objective, _granularity(instance, weights, tick)), rest)


def _flow_and_lateness(reach: Reach, pace: Pace, weights: Weights) -> float:
    allowed = np.isfinite(reach.lengths)
    flow = np.full(allowed.shape, inf)
    flow[allowed] = (
        weights.waiting * pace.waiting[allowed] + weights.transit * pace.transit[allowed]
    )
    cast_by_cast = (flow + due_date_costs(reach, pace.starts, weights)).min(1).sum()
    together = flow.min(1).sum() + weights.tardiness * tardiness_bound(reach, pace.starts)
    return float(max(cast_by_cast, together))


def _steady_energy(reach: Reach, pace: Pace) -> float:
    """The energy that is needed however many ladles are used."""
    work = reach.shortest.sum(1, where=reach.visits)
    work[-1] = reach.lengths.min(1).sum()
    energy = float(work @ [stage.power for stage in reach.instance.stages])
    if reach.instance.ladles:
        energy += idle_energy(reach, float(pace.waiting.min(1).sum()))
    return energy


def _granularity(instance: Instance, weights: Weights, tick: float) -> float:
    """A step of which the best objective is a multiple; 0 if there is none worth having."""
    rates = [weights.makespan, weights.waiting, weights.transit]
    rates += [weights.earliness, weights.tardiness]
    rates += [weights.energy * stage.power for stage in instance.stages]
    rates += [weights.energy * ladle.bake for ladle in instance.ladles]
    steps = {rate * tick for rate in rates} | {weights.energy * x.startup for x in instance.ladles}
    fractions = [Fraction(step).limit_denominator(10**4) for step in steps]
    if any(abs(fraction - step) > 1e-13 * step for fraction, step in zip(fractions, steps)):
        return 0.0
    return gcd(*(f.numerator for f in fractions)) / lcm(*(f.denominator for f in fractions))


def _round_up(value: float, step: float) -> float:
    noise = 1e-6 + 1e-11 * abs(value)
    return round(ceil((value - noise) / step) * step if step > 1e-5 else float(value), 7)
