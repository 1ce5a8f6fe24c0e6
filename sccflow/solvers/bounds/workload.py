"""Bounds on the makespan from the work that each stage must do."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from sccflow.model.instance import Instance
from sccflow.solvers.bounds.packing import packing_bound
from sccflow.solvers.bounds.reach import Indices, Minutes, Reach

_MOST_GROUPS = 32  # of machines, looked at for one stage


def makespan_bound(reach: Reach, starts: Minutes) -> float:
    """`starts` holds each cast's earliest start on each caster."""
    stages = reach.instance.stages
    to_end = (reach.lengths[reach.cast_of] - reach.offsets).min(1)
    tails = reach.lags + to_end
    tails[-1] = 0
    heads = np.array([table.min(1) for table in reach.heads])
    bounds = [(starts + reach.lengths).min(1).max(), *_casting(reach, starts, heads)]
    for s in range(len(stages) - 1):
        for machines, charges in _groups(reach.durations[s]):
            work, head, tail = reach.shortest[s, charges], heads[s, charges], tails[s, charges]
            names = [stages[s].machines[m] for m in machines]
            count = min(len(names), len(charges))
            opening = _ramp_up(reach, heads, s, charges, count)
            opening = np.maximum(opening, _available(reach.instance, names)[:count])
            closing = _ramp_down(reach, tails, s, charges, count)
            bounds += [
                _shared(work.sum(), np.cumsum(opening + closing)),
                _from_any_moment(head, work, tail, count),
                _from_any_moment(tail, work, head, count),
                _around_downtime(reach.instance, names, head.min(), work.sum()) + tail.min(),
            ]
    return float(max(bounds))


def _casting(reach: Reach, starts: Minutes, heads: Minutes) -> Iterator[float]:
    instance, last = reach.instance, len(reach.durations) - 1
    setups = np.array([cast.setup for cast in instance.casts], float)
    for machines, casts in _groups(reach.lengths):
        names = [instance.stages[-1].machines[m] for m in machines]
        count, setup = min(len(names), len(casts)), setups[casts]
        start, length = starts[casts].min(1), reach.lengths[casts].min(1)
        work = length + setup
        opening = np.maximum(np.sort(start)[:count], _available(instance, names)[:count])
        opening = np.maximum(opening, _ramp_up(reach, heads, last, reach.firsts[casts], count))
        # A caster's first cast needs no setup.
        by_rank = np.cumsum(opening - np.sort(setup)[::-1][:count])
        by_cast = np.cumsum(np.sort(start - setup)[:count])
        yield _shared(work.sum(), np.maximum(by_rank, by_cast))
        yield _from_any_moment(start, length, np.zeros(len(casts)), count)
        yield _around_downtime(instance, names, start.min(), length.sum())
        table = np.ix_(casts, machines)
        yield packing_bound(reach.lengths[table] + setup[:, None], starts[table] - setup[:, None])


def _groups(durations: Minutes) -> Iterator[tuple[Indices, Indices]]:
    """Sets of machines, each with the jobs that can run nowhere else."""
    allowed = np.isfinite(durations)
    rows = np.flatnonzero(allowed.any(1))
    allowed = allowed[rows]
    if len(rows):
        whole, *others = {
            row.tobytes(): row for row in np.vstack([allowed.any(0), allowed])
        }.values()
        for machines in [whole, *sorted(others, key=np.count_nonzero)[:_MOST_GROUPS]]:
            yield np.flatnonzero(machines), rows[~(allowed & ~machines).any(1)]


def _available(instance: Instance, machines: list[str]) -> Minutes:
    return np.sort([instance.available.get(machine, 0) for machine in machines])


def _shared(work: float, idle: Minutes) -> float:
    """`idle[u]` is the least time lost at both ends if u + 1 machines share the work."""
    return float(((work + idle) / np.arange(1, len(idle) + 1)).min())


def _ramp_up(reach: Reach, heads: Minutes, stage: int, charges: Indices, count: int) -> Minutes:
    """Bounds on the first starts at `stage`: a narrow stage before it lets few through at once."""
    ramp = np.sort(heads[stage, charges])[:count]
    for s in np.flatnonzero(reach.visits[:stage, charges].all(1)).tolist():
        between = _between(reach, s, stage, charges)
        ramp = np.maximum(
            ramp, heads[s, charges].min() + _rounds(reach, s, charges, count) + between
        )
    return ramp


def _ramp_down(reach: Reach, tails: Minutes, stage: int, charges: Indices, count: int) -> Minutes:
    """The mirror image: bounds on the time that follows the last ends at `stage`."""
    ramp = np.sort(tails[stage, charges])[:count]
    for s in range(stage + 1, len(tails)):
        if reach.visits[s, charges].all():
            least = _between(reach, stage, s, charges) + tails[s, charges].min()
            ramp = np.maximum(ramp, least + _rounds(reach, s, charges, count))
    return ramp


def _rounds(reach: Reach, stage: int, charges: Indices, count: int) -> Minutes:
    """The least time in which one, two, ... of the charges pass `stage`."""
    rounds = np.arange(count) // reach.durations[stage].shape[1]
    return np.cumsum(np.sort(reach.shortest[stage, charges]))[rounds]


def _between(reach: Reach, source: int, target: int, charges: Indices) -> float:
    """The least time from an end at `source` to the same charge's start at `target`."""
    rest = np.zeros(len(charges))
    if target < len(reach.durations) - 1:
        table = reach.durations[target][charges]
        rest = reach.longest_lags[target, charges] + table.max(1, where=table < inf, initial=0)
    return max(0.0, float((reach.lags[source, charges] - rest).min()))


def _from_any_moment(heads: Minutes, work: Minutes, tails: Minutes, machines: int) -> float:
    """The jobs that cannot start before some moment must all fit in after it."""
    order = np.argsort(-heads)
    loads = np.cumsum(work[order]) / machines
    return float((heads[order] + loads + np.minimum.accumulate(tails[order])).max())


def _around_downtime(instance: Instance, machines: list[str], head: float, work: float) -> float:
    """When the machines can have done `work`, if it could be split at will."""
    changes = []
    for machine in machines:
        up = max(head, instance.available.get(machine, 0))
        for low, high in sorted(instance.downtime.get(machine, ())):
            if low > up:
                changes += [(up, 1), (low, -1)]
            up = max(up, high)
        changes.append((up, 1))
    now, running = head, 0
    for moment, change in sorted(changes):
        if running * (moment - now) >= work - 1e-9:
            break
        now, running, work = moment, running + change, work - running * (moment - now)
    return now + work / max(running, 1)
