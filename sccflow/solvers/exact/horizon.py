"""A time by which some best plan has ended."""

from __future__ import annotations

from math import inf

from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.solvers.bounds import Floor


def horizon_of(instance: Instance, weights: Weights, floor: Floor, objective: float = inf) -> float:
    """`objective` is that of a known plan, which no best plan exceeds."""
    horizon = _without_gaps(instance, weights)
    if weights.makespan:
        horizon = min(horizon, (objective - floor.besides_makespan) / weights.makespan + 1e-4)
    return horizon


def _without_gaps(instance: Instance, weights: Weights) -> float:
    """After the last fixed date, a spell in which nothing happens can be cut out at no cost."""
    dates = [charge.release for charge in instance.charges] + list(instance.available.values())
    dates += [high for spans in instance.downtime.values() for _, high in spans]
    if weights.earliness:
        dates += [charge.due or 0 for charge in instance.charges]
    longest_move = max((t for row in instance.transport.values() for t in row.values()), default=0)
    # Under a supply, only whole periods can be cut, and no two releases may merge.
    gap = instance.supply.period + instance.supply.window if instance.supply else 0
    back = max((ladle.return_time for ladle in instance.ladles), default=0)
    busy = sum(
        max(map(cast.setup_on, instance.stages[-1].machines)) + gap for cast in instance.casts
    )
    for charge in instance.charges:
        busy += back + gap * (len(charge.times) - 1)
        for stage in instance.route(charge):
            busy += max(charge.options(stage).values()) + stage.buffer
            busy += max(stage.transport, longest_move)
    return max(dates) + busy
