"""Bounds on the makespan from the work that each stage and each shared resource must do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sccflow.model.constraints import Machine
from sccflow.solvers.bounds.cast_windows import CastWindows
from sccflow.solvers.bounds.heads_and_tails import HeadsAndTails, Indices, Minutes, masked
from sccflow.solvers.bounds.packing import packing_bound
from sccflow.solvers.bounds.resources import resource_work

_MOST_GROUPS = 32  # of machines, looked at for one stage
_TOLERANCE = 1e-4  # so little work left over does not wait for the end of a downtime


def makespan_bound(shop: HeadsAndTails, windows: CastWindows) -> float:
    to_end = (shop.lengths[shop.cast_of] - shop.offsets).min(1)
    tails = shop.lags + to_end
    heads = np.array([table.min(1) for table in shop.heads])
    bounds = [(windows.starts + shop.lengths).min(1).max(), *_casting(shop, windows, heads)]
    for s in range(shop.casting):
        for machines, charges in _groups(shop.durations[s]):
            work, head, tail = shop.shortest[s, charges], heads[s, charges], tails[s, charges]
            some = [shop.model.machines[shop.machines[s][m]] for m in machines]
            count = min(len(some), len(charges))
            opening = np.maximum(np.sort(head)[:count], _available(some)[:count])
            closing = np.sort(tail)[:count]
            bounds += [
                _shared(work.sum(), np.cumsum(opening + closing)),
                _from_any_moment(head, work, tail, count),
                _from_any_moment(tail, work, head, count),
                _around_downtime(some, head.min(), work.sum()) + tail.min(),
            ]
    for head, work, tail in resource_work(shop, to_end):
        bounds += [_from_any_moment(head, work, tail, 1), _from_any_moment(tail, work, head, 1)]
    return float(max(bounds))


def _casting(shop: HeadsAndTails, windows: CastWindows, heads: Minutes) -> Iterator[float]:
    starts = windows.starts
    setups = masked(windows.setups, shop.lengths).min(1)
    for machines, casts in _groups(shop.lengths):
        some = [shop.model.machines[shop.casters[m]] for m in machines]
        count, setup = min(len(some), len(casts)), setups[casts]
        start, length = starts[casts].min(1), shop.lengths[casts].min(1)
        work = length + setup
        opening = np.maximum(np.sort(start)[:count], _available(some)[:count])
        opening = np.maximum(opening, _first_pours(shop, heads, shop.firsts[casts], count))
        # A caster's first cast needs no setup.
        by_rank = np.cumsum(opening - np.sort(setup)[::-1][:count])
        by_cast = np.cumsum(np.sort(start - setup)[:count])
        yield _shared(work.sum(), np.maximum(by_rank, by_cast))
        yield _from_any_moment(start, length, np.zeros(len(casts)), count)
        table = np.ix_(casts, machines)
        yield packing_bound(
            (shop.lengths + windows.setups)[table], (starts - windows.setups)[table]
        )


def _groups(durations: Minutes) -> Iterator[tuple[Indices, Indices]]:
    """Sets of machines, each with the jobs that can run nowhere else."""
    allowed = np.isfinite(durations)
    rows = np.flatnonzero(allowed.any(1))
    allowed = allowed[rows]
    if len(rows):
        distinct = {row.tobytes(): row for row in np.vstack([allowed.any(0), allowed])}
        whole, *others = distinct.values()
        for machines in [whole, *sorted(others, key=np.count_nonzero)[:_MOST_GROUPS]]:
            yield np.flatnonzero(machines), rows[~(allowed & ~machines).any(1)]


def _available(machines: list[Machine]) -> Minutes:
    return np.sort([machine.opens for machine in machines])


def _shared(work: float, idle: Minutes) -> float:
    """`idle[u]` is the least time lost at both ends if u + 1 machines share the work."""
    return float(((work + idle) / np.arange(1, len(idle) + 1)).min())


def _first_pours(shop: HeadsAndTails, heads: Minutes, rows: Indices, count: int) -> Minutes:
    """Bounds on the first `count` starts of casting: a narrow stage lets few through at once."""
    starts = np.zeros(count)
    for s in np.flatnonzero(shop.visits[:-1, rows].all(1)).tolist():
        rounds = np.arange(count) // len(shop.machines[s])
        passed = heads[s, rows].min() + np.cumsum(np.sort(shop.shortest[s, rows]))[rounds]
        starts = np.maximum(starts, passed + shop.lags[s, rows].min())
    return starts


def _from_any_moment(heads: Minutes, work: Minutes, tails: Minutes, machines: int) -> float:
    """The jobs that cannot start before some moment must all fit in after it."""
    order = np.argsort(-heads)
    loads = np.cumsum(work[order]) / machines
    return float((heads[order] + loads + np.minimum.accumulate(tails[order])).max())


def _around_downtime(machines: list[Machine], head: float, work: float) -> float:
    """When the machines can have done `work`, if it could be split at will."""
    changes = []
    for machine in machines:
        up = max(head, machine.opens)
        for low, high in machine.blocked:
            if low > up:
                changes += [(up, 1), (low, -1)]
            up = max(up, high)
        changes.append((up, 1))
    now, running = head, 0
    for moment, change in sorted(changes):
        if running * (moment - now) >= work - _TOLERANCE:
            break
        now, running, work = moment, running + change, work - running * (moment - now)
    return now + work / max(running, 1)
