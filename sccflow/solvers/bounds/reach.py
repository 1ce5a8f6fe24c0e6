"""How soon and how quickly each charge can pass the shop when nothing is in its way."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from sccflow.model.instance import Instance, Stage

Minutes = NDArray[np.float64]
Indices = NDArray[np.intp]


class Reach:
    """Lists hold a table for each stage: charges by machines, infinite where a pair is barred."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        sizes = [len(cast.charges) for cast in instance.casts]
        self.cast_of = np.repeat(np.arange(len(sizes)), sizes)
        self.firsts = np.cumsum([0, *sizes[:-1]])
        self.members = [slice(a, a + size) for a, size in zip(self.firsts.tolist(), sizes)]
        self.durations = [self._durations(stage) for stage in instance.stages]
        self.lengths = np.add.reduceat(self.durations[-1], self.firsts)  # casts by casters
        self.durations[-1][np.isinf(self.lengths)[self.cast_of]] = inf
        self.shortest = np.array([table.min(1) for table in self.durations])  # stages by charges
        self.visits = np.isfinite(self.shortest)
        self.entry = self.visits.argmax(0)  # each charge's first stage
        pours = _masked(self.durations[-1], self.durations[-1], 0)
        poured = np.cumsum(pours, 0) - pours
        self.offsets = poured - poured[self.firsts][self.cast_of]  # from the cast's start
        self._links = list(self._find_links())

    @cached_property
    def heads(self) -> list[Minutes]:
        """The earliest start of each operation."""
        instance = self.instance
        releases = np.array([[charge.release] for charge in instance.charges], float)
        heads: list[Minutes] = []
        for s, (stage, durations) in enumerate(zip(instance.stages, self.durations)):
            head = np.maximum(releases, [instance.available.get(m, 0) for m in stage.machines])
            for source, target, rows, moves in self._links:
                if target == s:
                    ends = heads[source][rows] + self.durations[source][rows]
                    head[rows] = np.maximum(head[rows], _quickest(ends, moves))
            for m, machine in enumerate(stage.machines):
                for low, high in sorted(instance.downtime.get(machine, ())):
                    hit = (head[:, m] + durations[:, m] > low + 1e-6) & (head[:, m] < high)
                    head[hit, m] = high
            heads.append(_masked(head, durations))
        return heads

    @cached_property
    def lags(self) -> Minutes:
        """Stages by charges: the least time from an operation's end to the start of casting."""
        return np.array([table.min(1) for table in self._to_casting(self.durations)])

    @cached_property
    def longest_lags(self) -> Minutes:
        """Like `lags`, on the slowest machines, but still without waiting."""
        negated = [_masked(-table, table) for table in self.durations]
        return -np.array([table.min(1) for table in self._to_casting(negated, -1)])

    @cached_property
    def transits(self) -> Minutes:
        """Each charge's least time from its first start to the start of casting."""
        lags = self._to_casting(self.durations)
        whole = [(lag + table).min(1) for lag, table in zip(lags[:-1], self.durations)]
        return self.at_entry(np.array([*whole, np.zeros(len(self.entry))]))

    @cached_property
    def moves(self) -> Minutes:
        """Each charge's least time in transport and buffers."""
        free = [_masked(np.zeros_like(table), table) for table in self.durations]
        return self.at_entry(np.array([table.min(1) for table in self._to_casting(free)]))

    def at_entry(self, table: Minutes) -> Minutes:
        return table[self.entry, np.arange(len(self.entry))]

    def distinct_casters(self, cast: int) -> list[list[int]]:
        """The cast's casters, grouped where they pour at the same pace."""
        groups: dict[bytes, list[int]] = {}
        pours = self.durations[-1][self.members[cast]]
        for caster in np.flatnonzero(np.isfinite(self.lengths[cast])).tolist():
            groups.setdefault(pours[:, caster].tobytes(), []).append(caster)
        return list(groups.values())

    def _durations(self, stage: Stage) -> Minutes:
        times = [charge.times.get(stage.name, inf) for charge in self.instance.charges]
        table = np.empty((len(times), len(stage.machines)))
        for row, time in enumerate(times):
            if isinstance(time, Mapping):
                table[row] = [time.get(m, inf) for m in stage.machines]
            else:
                table[row] = time
        return table

    def _find_links(self) -> Iterator[tuple[int, int, Indices, Minutes]]:
        """Pairs of stages, the charges that go straight from one to the other, and the moves."""
        instance, stages = self.instance, self.instance.stages
        previous = np.full(len(self.entry), -1)
        for s, stage in enumerate(stages):
            for source in sorted(set(previous[self.visits[s]].tolist()) - {-1}):
                moves = np.array([[stage.transport]], float)
                if any(m in instance.transport for m in stages[source].machines):
                    moves = np.array(
                        [
                            [instance.travel(a, b, stage) for b in stage.machines]
                            for a in stages[source].machines
                        ]
                    )
                rows = np.flatnonzero(self.visits[s] & (previous == source))
                yield source, s, rows, moves + stages[source].buffer
            previous[self.visits[s]] = s

    def _to_casting(self, costs: list[Minutes], sign: int = 1) -> list[Minutes]:
        lags = [_masked(np.zeros_like(table), table) for table in costs]
        for source, target, rows, moves in reversed(self._links):
            onward = lags[target][rows] + (costs[target][rows] if target < len(costs) - 1 else 0)
            lags[source][rows] += _quickest(onward, sign * moves.T)
        return lags


def _masked(values: Minutes, durations: Minutes, barred: float = inf) -> Minutes:
    return np.where(np.isfinite(durations), values, barred)


def _quickest(times: Minutes, moves: Minutes) -> Minutes:
    """The least of time plus move, to each target machine. A single move holds for all pairs."""
    if moves.size == 1:
        return times.min(1, keepdims=True) + moves
    best = times[:, :1] + moves[0]
    for source in range(1, len(moves)):
        np.minimum(best, times[:, source, None] + moves[source], out=best)
    return best
