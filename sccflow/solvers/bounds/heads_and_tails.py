"""Heads and tails: how soon each task can start, and how soon its casting can follow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sccflow.model.constraints import Constraints, Task

Floats = NDArray[np.float64]  # costs, prices and multipliers
Minutes = Floats
Indices = NDArray[np.intp]

MARGIN = 1e-5  # beyond the checker's tolerance: a miss by less is not held against a plan


class Link(NamedTuple):
    """The charges that go straight from one layer to another."""

    source: int
    target: int
    rows: Indices
    moves: Minutes  # machines by machines; a single one holds for all pairs


class HeadsAndTails:
    """The tasks that have not begun. A row is a charge that is still to be poured.

    Lists hold a table for each stage: rows by machines, infinite where a pair is barred. These
    show first visits. Later visits have layers of their own, numbered after the stages.

    A cast here is a run of joined castings. With `whole`, a cast breaks only where it must at
    once; without, wherever it may.
    """

    def __init__(self, model: Constraints, whole: bool = True) -> None:
        self.model = model
        self.routes = [route for path in model.paths.values() if (route := _open_end(model, path))]
        self.castings = [model.tasks[route[-1]] for route in self.routes]
        self.charges = np.array([task.charge for task in self.castings], np.intp)
        stages = 1 + max(machine.stage for machine in model.machines.values())
        self.machines: list[list[str]] = [[] for _ in range(stages)]  # by layer
        for name, machine in model.machines.items():
            self.machines[machine.stage].append(name)
        self.casting, self.casters = stages - 1, self.machines[-1]
        self.held_to_end = model.fleet is not None and model.fleet.held_to_end
        self._lay_out()
        self.least = self.tables(lambda task, m: task.durations[m].least)
        self.most = self.tables(lambda task, m: task.durations[m].most)
        self.durations = self.least[:stages]
        self._find_casts(whole)
        self.lengths = np.add.reduceat(self.durations[-1], self.firsts)  # casts by casters
        self.durations[-1][np.isinf(self.lengths)[self.cast_of]] = inf
        self.shortest = np.array([table.min(1) for table in self.durations])  # stages by rows
        self.visits = np.isfinite(self.shortest)
        self.offsets = self.from_cast_start(self.durations[-1])
        self.longest_offsets = self.from_cast_start(self.most[self.casting])

    def tables(self, value: Callable[[Task, str], float]) -> list[Minutes]:
        """For each layer, a value for each task and allowed machine."""
        tables = []
        for numbers, machines in zip(self.tasks, self.machines):
            table = np.full((len(numbers), len(machines)), inf)
            if len(rows := np.flatnonzero(numbers >= 0)):
                table[rows] = [
                    [value(task, m) if m in task.durations else inf for m in machines]
                    for task in map(self.model.tasks.__getitem__, numbers[rows].tolist())
                ]
            tables.append(table)
        return tables

    @cached_property
    def layer_heads(self) -> list[Minutes]:
        """The earliest start of each task."""
        earliest = np.array([task.earliest for task in self.model.tasks], float)
        heads = []
        for numbers, machines in zip(self.tasks, self.machines):
            opens = [self.model.machines[m].opens for m in machines]
            heads.append(np.maximum(earliest[numbers, None], opens))
        for row, route in enumerate(self.routes):
            if (task := self.model.tasks[route[0]]).arrival:
                head, machines = heads[self.entry[row]][row], self.machines[self.entry[row]]
                np.maximum(head, [arrival(self.model, task, m) for m in machines], out=head)
        for layer, head in enumerate(heads):
            heads[layer] = self.clear(layer, masked(head, self.least[layer]), self.least[layer])
        for source, target, rows, moves in self.links:
            ready = quickest(heads[source][rows] + self.least[source][rows], moves)
            ready = np.maximum(heads[target][rows], ready)
            heads[target][rows] = self.clear(target, ready, self.least[target][rows])
        return heads

    @property
    def heads(self) -> list[Minutes]:
        return self.layer_heads[: self.casting + 1]

    def clear(self, layer: int, starts: Minutes, lengths: Minutes) -> Minutes:
        """Move `starts`, in place, past the spans in which their machines are blocked."""
        for m, machine in enumerate(self.machines[layer]):
            for low, high in self.model.machines[machine].blocked:
                hit = (starts[:, m] + lengths[:, m] > low + MARGIN) & (starts[:, m] < high - MARGIN)
                starts[hit, m] = high
        return starts

    @cached_property
    def layer_lags(self) -> Minutes:
        """Layers by rows: the least time from a task's end to the start of casting."""
        return np.array([table.min(1) for table in self._to_casting(self.least)])

    @property
    def lags(self) -> Minutes:
        return self.layer_lags[: self.casting + 1]

    @cached_property
    def longest_lags(self) -> Minutes:
        """Like `lags`, at the slowest, but still without waiting."""
        tables = self._to_casting([masked(-table, table) for table in self.most], -1)
        return -np.array([table.min(1) for table in tables[: self.casting + 1]])

    @cached_property
    def leads(self) -> Minutes:
        """By row: the least time from the end of its first task to the start of casting."""
        return self.at_entry(self.layer_lags)

    def at_entry(self, table: Minutes) -> Minutes:
        return table[self.entry, np.arange(len(self.entry))]

    def distinct_casters(self, cast: int) -> list[list[int]]:
        """The cast's casters, grouped where they pour at the same speed."""
        groups: dict[bytes, list[int]] = {}
        rows = self.members[cast]
        pours = np.vstack([self.durations[-1][rows], self.most[self.casting][rows]])
        for caster in np.flatnonzero(np.isfinite(self.lengths[cast])).tolist():
            groups.setdefault(pours[:, caster].tobytes(), []).append(caster)
        return list(groups.values())

    def _lay_out(self) -> None:
        """Give each task its layer, a stage and a visit to it, and link the layers along routes."""
        model, layers = self.model, {(s, 0): s for s in range(len(self.machines))}
        places, hops = [], defaultdict(list)
        for row, route in enumerate(self.routes):
            seen, previous = [self.casting], -1
            for position, t in enumerate(route):
                task, layer = model.tasks[t], self.casting
                if t != route[-1]:
                    stage = model.machines[next(iter(task.durations), self.casters[0])].stage
                    layer = layers.setdefault((stage, seen.count(stage)), len(layers))
                    seen.append(stage)
                if position and task.arrival:
                    hops[t - route[-1], previous, layer, task.arrival.least].append(row)
                places.append((layer, row, t))
                previous = layer
        self.machines = [self.machines[stage] for stage, _ in layers]
        layer_of, row_of, numbers = np.array(places, np.intp).reshape(-1, 3).T
        self.tasks = np.full((len(layers), len(self.routes)), -1)  # their numbers; -1: none
        self.tasks[layer_of, row_of] = numbers
        self.entry = layer_of[np.flatnonzero(np.diff(row_of, prepend=-1))]  # each row's first
        self.links = [  # in the order of every route
            Link(source, target, np.array(rows), least + self._trips(source, target))
            for (_, source, target, least), rows in sorted(hops.items())
        ]

    def _trips(self, source: int, target: int) -> Minutes:
        trip, targets = self.model.trip, self.machines[target]
        trips = np.array([[trip(a, b) for b in targets] for a in self.machines[source]], float)
        return trips[:1, :1] if (trips == trips[0, 0]).all() else trips

    def _find_casts(self, whole: bool) -> None:
        joined = [
            task.joint is not None
            and not self.model.tasks[task.joint.before].begun
            and (whole or task.joint.break_price == inf)
            for task in self.castings
        ]
        self.whole, opening = whole, ~np.array(joined, bool)
        self.firsts, self.cast_of = np.flatnonzero(opening), np.cumsum(opening) - 1
        firsts = self.firsts.tolist()
        self.members = list(map(slice, firsts, [*firsts[1:], len(joined)]))

    def from_cast_start(self, pours: Minutes) -> Minutes:
        """The time from a cast's start to each of its castings, if they take `pours`."""
        offsets, pours = np.zeros_like(pours), masked(pours, self.durations[-1], 0)
        for rows in self.members:
            if rows.stop - rows.start > 1:
                offsets[rows][1:] = pours[rows][:-1].cumsum(0)
        return offsets

    def _to_casting(self, costs: list[Minutes], sign: int = 1) -> list[Minutes]:
        """The shortest way on from each task's end; the longest, if all times are negated."""
        lags = [masked(np.zeros_like(table), table) for table in self.least]
        for source, target, rows, moves in reversed(self.links):
            onward = lags[target][rows] + (costs[target][rows] if target != self.casting else 0)
            lags[source][rows] += quickest(onward, sign * moves.T)
        return lags


def _open_end(model: Constraints, path: range) -> range:
    """A charge's tasks after the last that has begun."""
    return range(max((t + 1 for t in path if model.tasks[t].begun), default=path.start), path.stop)


def fact_of(task: Task) -> tuple[str, float]:
    """The machine and the end of a task that has begun."""
    ((machine, duration),) = task.durations.items()
    return machine, task.earliest + duration.least


def arrival(model: Constraints, task: Task, machine: str) -> float:
    """When a charge whose previous task has begun can be at `machine`."""
    assert task.arrival is not None
    source, end = fact_of(model.tasks[task.arrival.before])
    return end + task.arrival.least + model.trip(source, machine)


def poured(model: Constraints) -> Iterator[float]:
    """The ends of the castings that have begun."""
    castings = (model.tasks[path[-1]] for path in model.paths.values())
    return (fact_of(task)[1] for task in castings if task.begun)


def masked(values: Minutes, durations: Minutes, barred: float = inf) -> Minutes:
    """`values`, but `barred` wherever the duration is infinite."""
    return np.where(np.isfinite(durations), values, barred)


def quickest(times: Minutes, moves: Minutes, prices: Minutes | float = 1) -> Minutes:
    """The least of time plus priced move, to each target machine."""
    if moves.size == 1:
        return times.min(1, keepdims=True) + prices * moves
    best = times[:, :1] + prices * moves[0]
    for source in range(1, len(moves)):
        np.minimum(best, times[:, source, None] + prices * moves[source], out=best)
    return best
