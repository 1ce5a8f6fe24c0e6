"""Machines, ladles and their orders: those of the old plan, with a place for what it lacks."""

from __future__ import annotations

from collections import defaultdict
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Ladle
from sccflow.model.schedule import Schedule
from sccflow.model.ticks import coarsest_scale

if TYPE_CHECKING:
    from sccflow.solvers.core.ladle_life import LadleLife

EPS = 1e-7


class Stuck(Exception):
    """These orders lead to no valid plan."""


class Handover(NamedTuple):
    """A task starts at least `least` after the start or end of `giver`; without one, after 0."""

    giver: int | None
    at_end: bool
    least: float


def next_tap(ladle: Ladle, tap: float) -> float:
    """The first moment from this one on at which the ladle is in service."""
    for low, high in sorted(ladle.out):
        if low - EPS < tap < high:
            tap = high
    return tap


class Orders:
    """Each task gets an aim, a start that only ranks it. In a plan that fits, it is the old one."""

    def __init__(self, model: Constraints, old: Schedule, in_turn: bool) -> None:
        self.model, self.old, tasks = model, old, model.tasks
        self.names, self.paths = list(model.paths), list(model.paths.values())
        found = {(op.charge, op.stage): op for op in old.operations if abs(op.start + op.end) < inf}
        self.was = [found.get((self.names[task.charge], task.step)) for task in tasks]
        self.now = min((task.earliest for task in model.open_tasks()), default=0)
        self.machine = [next(iter(task.durations)) for task in tasks]
        self.length = [task.durations[m].standard for task, m in zip(tasks, self.machine)]
        self.aim = [task.earliest for task in tasks]
        self.joined: set[int] = set()  # castings that should follow on without a break
        self._load: dict[str, float] = defaultdict(float)
        runs = self._runs()
        for path in self.paths:
            for t in path[:-1]:
                if not tasks[t].begun:
                    self._assign([t], list(tasks[t].durations))
        self._aim_castings(runs)
        for path in self.paths:
            self._aim_route(path)

        def rank(t: int) -> tuple[float, int]:
            return self.aim[self.paths[tasks[t].charge][-1] if in_turn else t], t

        self.ranked = sorted((t for t, task in enumerate(tasks) if not task.begun), key=rank)
        queues = defaultdict(list)
        for t in self.ranked:
            queues[self.machine[t]].append(t)
        self.previous = {b: a for queue in queues.values() for a, b in pairwise(queue)}
        self.ladle: dict[int, int] = {}  # by charge
        self.holders: dict[int, list[int]] = {}  # first task -> the castings that free its ladle
        if model.fleet:
            self._deal_ladles()
        self.handovers: dict[int, list[Handover]] = defaultdict(list)  # by the task that takes
        if model.resources:
            self._hand_over(in_turn)

    def lead(self, t: int) -> float:
        """The least time from the end of the charge's previous task to the start of this one."""
        lag = self.model.tasks[t].arrival
        return lag.least + self.model.trip(self.machine[lag.before], self.machine[t]) if lag else 0

    def _runs(self) -> list[list[int]]:
        """Open castings that stay together, each run with its caster chosen."""
        tasks, runs = self.model.tasks, list[list[int]]()
        casters: list[list[str]] = []
        for t in (path[-1] for path in self.paths if not tasks[path[-1]].begun):
            joint, own = tasks[t].joint, list(tasks[t].durations)
            if joint and tasks[joint.before].begun:
                caster = self.machine[joint.before]
                ends = self.aim[joint.before] + self.length[joint.before]
                ready = max(self.model.machines[caster].opens, tasks[t].earliest)
                if caster in own and ends > ready - EPS and not self._broke(joint.before, t):
                    own = [caster]
                    self.joined.add(t)
            elif joint and not self._broke(joint.before, t):
                if common := [caster for caster in casters[-1] if caster in own]:
                    self.joined.add(t)
                    runs[-1].append(t)
                    casters[-1] = common
                    continue
            if joint and joint.break_price == inf and t not in self.joined:
                raise Stuck
            runs.append([t])
            casters.append(own)
        for run, allowed in zip(runs, casters):
            self._assign(run, allowed)
        return runs

    def _broke(self, before: int, t: int) -> bool:
        """Whether the old plan has a break here, and not only a charge that has gone since."""
        a, b, joint = self.was[before], self.was[t], self.model.tasks[t].joint
        if not (a and b and joint) or joint.break_price == inf or b.start < a.end - EPS:
            return False
        if a.machine == b.machine and b.start < a.end + EPS:
            return False
        gone = (op for op in self.old.operations if op.charge not in self.model.paths)
        return not any(op.machine == a.machine and abs(op.start - a.end) < EPS for op in gone)

    def _assign(self, run: list[int], allowed: list[str]) -> None:
        olds = (op.machine for t in run if (op := self.was[t]) and op.machine in allowed)
        machine = next(olds, None) or min(allowed, key=self._load.__getitem__)
        for t in run:
            span, op = self.model.tasks[t].durations[machine], self.was[t]
            taken = op.end - op.start if op and op.machine == machine else span.standard
            if not span.least - EPS < taken < span.most + EPS:
                taken = span.standard
            if self.model.steel and t == self.paths[self.model.tasks[t].charge][-1]:
                taken = max(span.least, min(taken, self.model.steel.supply.window))
            self.machine[t], self.length[t] = machine, taken
            self._load[machine] += taken

    def _turn(self, run: list[int]) -> float:
        """When the run would like to start; infinite for a new one, which goes last."""
        tasks, offset, starts, floor, ceiling = self.model.tasks, 0.0, [], -inf, inf
        for t in run:
            if op := self.was[t]:
                starts.append(op.start - offset)
            ahead = offset  # from the task's start back to the run's
            for u in reversed(self.paths[tasks[t].charge]):
                if tasks[u].begun:
                    break
                if tasks[u].earliest > self.now:
                    floor = max(floor, tasks[u].earliest - ahead)
                ceiling = min(ceiling, tasks[u].latest - ahead)
                ahead -= self.lead(u) + (self.length[u - 1] if tasks[u].arrival else 0)
            offset += self.length[t]
        if run[0] in self.joined:
            return starts[0] if starts else self.now
        if starts and (op := self.was[run[0]]) and op.start <= tasks[run[0]].latest:
            ceiling = max(ceiling, op.start)  # waits may be what keeps a pin upstream
        return max(floor, min(starts[0] if starts else inf, ceiling))

    def _aim_castings(self, runs: list[list[int]]) -> None:
        """Run after run, none before those that it must follow; casts under way go first."""
        tasks, run_of = self.model.tasks, {t: r for r, run in enumerate(runs) for t in run}
        after: list[list[int]] = []
        freed, blockers = defaultdict(list), []
        for r, run in enumerate(runs):
            head = tasks[run[0]]
            leaders = [lag.before for lag in (*head.follows, head.joint) if lag]
            after.append([t for t in leaders if t in run_of])
            blockers.append(len(after[r]))
            for t in after[r]:
                freed[run_of[t]].append(r)
        turns = [(run[0] not in self.joined, self._turn(run), r) for r, run in enumerate(runs)]
        heapify(ready := [turn for turn in turns if not blockers[turn[-1]]])
        free: dict[str, float] = {}
        while ready:
            _, start, r = heappop(ready)
            caster = self.machine[runs[r][0]]
            start = max(self.now, *free.values(), self.now) if start == inf else start
            ends = (self.aim[t] + self.length[t] for t in after[r])
            start = max(start, free.get(caster, start), *ends)
            for t in runs[r]:
                self.aim[t], start = start, start + self.length[t]
            free[caster] = start
            for other in freed[r]:
                blockers[other] -= 1
                if not blockers[other]:
                    heappush(ready, turns[other])
        if any(blockers):
            raise Stuck

    def _aim_route(self, path: range) -> None:
        for t, later in zip(path[-2::-1], path[:0:-1]):
            if (task := self.model.tasks[t]).begun:
                return
            self.aim[t] = min(self.aim[later] - self.lead(later) - self.length[t], task.latest)
            if (op := self.was[t]) and (then := self.was[later]):
                self.aim[t] = min(self.aim[t], op.start + self.aim[later] - then.start)

    def _deal_ladles(self) -> None:
        """A charge keeps its ladle if that is free in time, and else takes the first that is."""
        fleet, tasks = self.model.fleet, self.model.tasks
        assert fleet is not None
        number = {ladle.name: x for x, ladle in enumerate(fleet.ladles)}
        life, back = _ladle_life(self.model), [-inf] * len(number)
        holders: list[list[int]] = [[] for _ in number]
        place = {t: k for k, t in enumerate(self.ranked)}
        by_tap = all(self.aim[a] <= self.aim[b] for a, b in pairwise(self.ranked))

        def tap(path: range) -> float:
            return self.aim[path[0]] + self.length[path[0]]

        def turn(path: range) -> tuple[bool, float]:
            return path[0] in place, tap(path) if by_tap else place.get(path[0], 0)

        row = {path: k for k, path in enumerate(p for p in self.paths if p[0] in place)}
        for path in sorted(self.paths, key=turn):
            charge, casting = tasks[path[0]].charge, path[-1]
            ready = {x: self._ready(x, back[x], tap(path)) for x in fleet.suitable[charge]}
            choices = sorted(ready, key=ready.__getitem__)
            if tasks[path[0]].begun:
                x = fleet.suitable[charge][0]
                holders[x].append(casting)
            else:
                own = number.get(self.old.ladles.get(self.names[charge], ""))
                if own in choices and ready[own] <= tap(path) + EPS:
                    choices.insert(0, own)
                x = next(x for x in choices if life.take(row[path], x))
                self.holders[path[0]], holders[x] = holders[x], [casting]
            freed = self.aim[casting] + self.length[casting] * fleet.held_to_end
            back[x] = max(back[x], freed + fleet.ladles[x].return_time)
            self.ladle[charge] = x

    def _ready(self, ladle: int, back: float, tap: float) -> float:
        """When the ladle is back, unless an outage would then keep the tap waiting."""
        assert self.model.fleet is not None
        serves = next_tap(self.model.fleet.ladles[ladle], max(back, tap))
        return serves if serves > max(back, tap) else back

    def _hand_over(self, in_turn: bool) -> None:
        """Begun tasks take their units first, since they cannot be pushed."""
        from sccflow.solvers.core.resources import ZERO, Handovers, Resources  # it loads numba

        scale = coarsest_scale([*self.model.minutes(), *self.length])
        number = {name: m for m, name in enumerate(self.model.machines)}
        flow = Handovers(Resources(self.model, scale))
        flow.clear()
        fixed = flow.count
        for t in self.ranked:
            start, length = round(self.aim[t] * scale), round(self.length[t] * scale)
            flow.add(t, number[self.machine[t]], start, start + length)
        flow.turn[:fixed] = flow.turn.min(initial=0)
        if in_turn:
            flow.turn[:] = 0  # so they keep the order in which they were added
        flow.hand_over()
        for first, second, least in flow.lags[: flow.lag_count].tolist():
            if second != ZERO and first // 2 != second // 2:
                giver = None if first == ZERO else first // 2
                self.handovers[second // 2].append(Handover(giver, first % 2 == 1, least / scale))


def _ladle_life(model: Constraints) -> LadleLife:
    """For the charges that are not tapped yet, in their order. Raises Stuck if it is too short."""
    from sccflow.solvers.core.ladle_life import LadleLife  # numba loads only where ladles need it

    assert model.fleet is not None
    count, ladles = len(model.paths), model.fleet.ladles
    suits = np.zeros((count, len(ladles)), bool)
    for row, suitable in zip(suits, model.fleet.suitable):
        row[list(suitable)] = True
    tapped = np.array([model.tasks[path[0]].begun for path in model.paths.values()])
    lives = np.array([count if x.life is None else min(x.life, count) for x in ladles])
    life = LadleLife(suits[~tapped], (lives - suits[tapped].sum(0)).clip(0))
    if life.lacking or not suits[~tapped].any(1).all():
        raise Stuck
    return life
