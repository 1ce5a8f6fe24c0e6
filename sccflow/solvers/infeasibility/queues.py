"""The queue that forms where a cast pours faster than a stage delivers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from sccflow.solvers.bounds.heads_and_tails import HeadsAndTails, Indices, Minutes


@dataclass(frozen=True)
class Queue:
    """One cast at one stage, alone in the shop. Time runs backwards from the cast's start."""

    stage: int
    charges: Indices
    machines: int
    needs: Minutes  # for each charge: it leaves the stage at least this long before that start
    turns: Minutes  # ascending: the same, once the charges have to share the machines


def queues(shop: HeadsAndTails, cast: int, caster: int) -> Iterator[Queue]:
    """The stages at which the cast's charges are in one another's way."""
    members = shop.members[cast]
    if members.stop - members.start < 2:
        return
    for s in range(shop.casting):
        charges = members.start + np.flatnonzero(shop.visits[s, members])
        machines = int(np.isfinite(shop.durations[s][members]).any(0).sum())
        if len(charges) > machines:
            needs = shop.lags[s, charges] - shop.longest_offsets[charges, caster]
            ready = sorted(needs.tolist())
            rest = min(shop.model.machines[m].rest for m in shop.machines[s])
            busy = sorted(max(time, rest) for time in shop.shortest[s, charges].tolist())
            turns = _turns(ready, busy, machines)
            if turns != ready:
                yield Queue(s, charges, machines, needs, np.array(turns))


def _turns(ready: list[float], busy: list[float], machines: int) -> list[float]:
    """Bounds on the first, second, ... start of jobs on parallel machines; both lists ascend."""
    turns, work = ready[:], list(accumulate(busy))
    for i in range(machines, len(ready)):
        after_one, after_all = (
            turns[i - machines] + busy[0],
            ready[0] + work[i - machines] / machines,
        )
        turns[i] = max(ready[i], after_one, after_all)
    return turns
