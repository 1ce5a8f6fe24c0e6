"""The queue that forms where a cast pours faster than a stage delivers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from math import inf

import numpy as np

from sccflow.solvers.bounds.reach import Indices, Minutes, Reach


@dataclass(frozen=True)
class Queue:
    """One cast at one stage, alone in the shop. Time runs backwards from the cast's start."""

    stage: int
    charges: Indices
    machines: int
    needs: Minutes  # for each charge: it leaves the stage at least this long before that start
    turns: Minutes  # ascending: the same, once the charges have to share the machines

    @property
    def delay(self) -> float:
        return float(self.turns.sum() - self.needs.sum())


def queues(reach: Reach, cast: int, caster: int) -> Iterator[Queue]:
    """The stages at which the cast's charges are in one another's way."""
    members = reach.members[cast]
    if members.stop - members.start < 2:
        return
    for s, stage in enumerate(reach.instance.stages[:-1]):
        charges = members.start + np.flatnonzero(reach.visits[s, members])
        machines = int(np.isfinite(reach.durations[s][members]).any(0).sum())
        if len(charges) > machines:
            needs = reach.lags[s, charges] - reach.offsets[charges, caster]
            ready = sorted(needs.tolist())
            busy = sorted(max(time, stage.buffer) for time in reach.shortest[s, charges].tolist())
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


class Pace:
    """What the queues force on each cast, on each caster (infinite where it is barred)."""

    def __init__(self, reach: Reach) -> None:
        self.starts = np.maximum.reduceat(reach.heads[-1] - reach.offsets, reach.firsts)
        self.waiting = np.where(np.isfinite(reach.lengths), 0.0, inf)
        self.transit = self.waiting + np.add.reduceat(reach.transits, reach.firsts)[:, None]
        for cast in range(len(reach.members)):
            for casters in reach.distinct_casters(cast):
                for queue in queues(reach, cast, casters[0]):
                    self._add(reach, queue, (cast, casters))

    def _add(self, reach: Reach, queue: Queue, where: tuple[int, list[int]]) -> None:
        s, charges = queue.stage, queue.charges
        first_end = (reach.heads[s][charges] + reach.durations[s][charges]).min()
        self.starts[where] = np.maximum(self.starts[where], first_end + queue.turns[-1])
        # Slower machines downstream can take up some of the delay without any waiting.
        slack = (reach.longest_lags[s, charges] - reach.lags[s, charges]).sum()
        self.waiting[where] = np.maximum(self.waiting[where], queue.delay - slack)
        least = reach.transits[reach.members[where[0]]].sum()
        # The quickest whole route need not be the quickest from this stage on.
        through = reach.shortest[: s + 1, charges]
        detour = (
            reach.transits[charges] - reach.lags[s, charges] - through.sum(0, where=through < inf)
        )
        gain = max(queue.delay - slack, queue.delay - detour.sum())
        self.transit[where] = np.maximum(self.transit[where], least + gain)
