"""Times for fixed orders: each task is pushed later until it keeps every constraint."""

from __future__ import annotations

from collections import Counter, defaultdict
from heapq import heappop, heappush
from math import ceil, inf

from sccflow.solvers.construct.repair.orders import EPS, Handover, Orders, Stuck, next_tap

_MOST_PULLS = 25  # by one task on those before it; more means that they chase each other
_MOST_VISITS = 60  # for each task, on average
_MOST_BREAKS = 8  # that are tried one by one, before casts break wherever a charge is late


class Push:
    """A late casting takes its cast along, or slows a cast that is under way, or else breaks it.

    With `keeps_waits` a late task takes its charge's earlier ones along even if it could pay.
    """

    def __init__(self, orders: Orders, keeps_waits: bool) -> None:
        self.orders, self.model, self.keeps_waits = orders, orders.model, keeps_waits
        self.tasks, self.joined = orders.model.tasks, set(orders.joined)
        self.rank = {t: k for k, t in enumerate(orders.ranked)}
        self.holds_casts = True
        self.followers = defaultdict(list)
        for t in orders.ranked:
            task = self.tasks[t]
            leaders = [lag.before for lag in (task.arrival, task.joint, *task.follows) if lag]
            givers = [handover.giver for handover in orders.handovers[t]]
            for leader in (*leaders, *givers, orders.previous.get(t), *orders.holders.get(t, ())):
                self.followers[leader].append(t)
        self._reset()

    def _reset(self) -> None:
        """Everything as early as it may be, except that no cast starts sooner than it did."""
        orders, steel = self.orders, self.model.steel
        self.start = [task.earliest for task in self.tasks]
        self.length = list(orders.length)
        for t in (path[-1] for path in orders.paths if path[-1] in self.rank):
            if t not in self.joined and orders.was[t]:
                self.start[t] = max(self.start[t], min(orders.aim[t], self.tasks[t].latest))
        self.draw: dict[int, int] = dict(steel.drawn) if steel else {}
        self.drawn: dict[int, float] = defaultdict(float)
        for charge, release in self.draw.items():
            self.drawn[release] += steel.demands[charge] if steel else 0

    def end(self, t: int) -> float:
        return self.start[t] + self.length[t]

    def settle(self) -> None:
        for attempt in range(_MOST_BREAKS + 2):
            if (restless := self._propagate()) is None:
                return
            joints = [t for t in restless if t in self.joined]
            if self.keeps_waits and self._pays_for_waits() or not self.holds_casts or not joints:
                break
            self._break(joints[0])
            self.holds_casts = attempt < _MOST_BREAKS
            self._reset()
        raise Stuck

    def relax(self) -> None:
        """Move the work upstream towards its casting, as far ahead of it as it used to be."""
        orders = self.orders
        for t in reversed(orders.ranked):
            task, machine = self.tasks[t], self.model.machines[orders.machine[t]]
            if t == orders.paths[task.charge][-1]:
                continue
            end = self.start[t + 1] - (orders.aim[t + 1] - orders.aim[t] - orders.length[t])
            end = min(end, task.latest + self.length[t])
            for other in self.followers[t]:
                if orders.previous.get(other) == t:
                    end = min(end, self.start[other], self.end(other) - machine.rest)
                for handover in orders.handovers[other]:
                    if handover.giver == t:
                        end = min(end, self.end(t) + self.start[other] - self._handed(handover))
            for low, high in reversed(machine.blocked):
                if end > low and end - self.length[t] < high:
                    end = low
            if self._next_tap(t, end) == end:
                self.start[t] = max(self.start[t], end - self.length[t])
        if self._propagate() is not None:
            raise Stuck

    def _handed(self, handover: Handover) -> float:
        """The first start that it allows."""
        if (giver := handover.giver) is None:
            return handover.least
        return (self.end(giver) if handover.at_end else self.start[giver]) + handover.least

    def _next_tap(self, t: int, end: float) -> float:
        """The first end from this one on that the outages of its charge's ladle allow a task."""
        if not (fleet := self.model.fleet) or t not in self.orders.holders:
            return end
        return next_tap(fleet.ladles[self.orders.ladle[self.tasks[t].charge]], end)

    def _pays_for_waits(self) -> bool:
        lags = (task.arrival for task in self.tasks if task.arrival)
        return any(lag.most_wait < inf and lag.excess_price < inf for lag in lags)

    def _propagate(self) -> list[int] | None:
        """None once all is at rest, or else the tasks that kept pulling, the worst first."""
        self._queue, self._waiting = list(range(len(self.rank))), set(self.rank)
        self._moved = set(self.rank)
        self._pulls: Counter[int] = Counter()
        for _ in range(_MOST_VISITS * len(self.rank) + 1000):
            if not self._queue:
                return None
            self._waiting.remove(t := self.orders.ranked[heappop(self._queue)])
            if (start := self._soonest(t)) > self.tasks[t].latest + EPS:
                raise Stuck
            if start > self.start[t] + EPS or t in self._moved:
                self.start[t] = start
                self._moved.discard(t)
                self._wake(*self.followers[t])
            if self._pull_cast(t) or self._pull_charge(t):
                self._pulls[t] += 1
                if self._pulls[t] > _MOST_PULLS:
                    break
        return [t for t, _ in self._pulls.most_common()]

    def _wake(self, *tasks: int) -> None:
        for t in tasks:
            if t not in self._waiting:
                self._waiting.add(t)
                heappush(self._queue, self.rank[t])

    def _delay(self, t: int, start: float, length: float) -> None:
        self.start[t], self.length[t] = start, length
        self._moved.add(t)
        self._wake(t)

    def _soonest(self, t: int) -> float:
        orders, model, task = self.orders, self.model, self.tasks[t]
        name, length = orders.machine[t], self.length[t]
        machine, before = model.machines[name], orders.previous.get(t)
        rested = machine.rest + (machine.begun_until if before is None else self.end(before))
        start = max(self.start[t], machine.opens, rested - length)
        if (before := machine.last_poured if before is None else before) is not None:
            gap = 0 if t in self.joined else model.gap(self.tasks[before], task, name)
            start = max(start, self.end(before) + gap)
        if task.arrival:
            start = max(start, self.end(task.arrival.before) + orders.lead(t))
        if task.joint:
            start = max(start, self.end(task.joint.before))
        for lag in task.follows:
            start = max(start, self.end(lag.before) + lag.least)
        if (fleet := model.fleet) and t in orders.holders:
            away = fleet.ladles[orders.ladle[task.charge]].return_time
            for pour in orders.holders[t]:
                freed = self.end(pour) if fleet.held_to_end else self.start[pour]
                start = max(start, freed + away - length)
        for handover in orders.handovers[t]:
            start = max(start, self._handed(handover))
        while True:
            for low, high in machine.blocked:
                if start + length > low + EPS and start < high:
                    start = high
            if (tap := self._next_tap(t, start + length)) > start + length + EPS:
                start = tap - length
                continue
            if not model.steel or t != orders.paths[task.charge][-1]:
                return start
            if (opens := self._release(t, start)) <= start:
                return start
            start = opens

    def _release(self, t: int, start: float) -> float:
        """Draw from the first release that will do, from the old one on; when it opens."""
        steel, charge = self.model.steel, self.tasks[t].charge
        assert steel is not None
        supply, demand = steel.supply, steel.demands[charge]
        if demand > supply.quantity + EPS or self.length[t] > supply.window + EPS:
            raise Stuck
        if charge in self.draw:
            self.drawn[self.draw[charge]] -= demand
        old = self.orders.old.draws.get(self.orders.names[charge], 0)
        first = ceil((start + self.length[t] - supply.window - EPS) / supply.period)
        release = max(0, first, self.draw.get(charge, old if old * supply.period <= start else 0))
        while self.drawn[release] + demand > supply.quantity + EPS:
            release += 1
        self.draw[charge] = release
        self.drawn[release] += demand
        return release * supply.period

    def _pull_cast(self, t: int) -> bool:
        """Close the gap before a casting that is late for its cast."""
        joint = self.tasks[t].joint
        if t not in self.joined or not joint:
            return False
        if (gap := self.start[t] - self.end(joint.before)) < EPS:
            return False
        run, head = [], t
        while head in self.joined and (joint := self.tasks[head].joint):
            run.append(head := joint.before)
        tasks, machine = self.tasks, self.orders.machine[t]
        if self.holds_casts and all(self.start[u] + gap <= tasks[u].latest + EPS for u in run):
            for u in run:
                self._delay(u, self.start[u] + gap, self.length[u])
            return True
        most = self.model.steel.supply.window if self.model.steel else inf
        spare = {u: min(most, tasks[u].durations[machine].most) - self.length[u] for u in run}
        spare = {u: minutes for u, minutes in spare.items() if not tasks[u].begun}
        if not self.holds_casts or sum(spare.values()) < gap - EPS:
            self._break(t)
            self._wake(t)
            return False
        for u, minutes in spare.items():
            gap -= (slower := min(gap, minutes))
            self._delay(u, self.start[u] + gap, self.length[u] + slower)
        return True

    def _break(self, t: int) -> None:
        if (joint := self.tasks[t].joint) and joint.break_price == inf:
            raise Stuck
        self.joined.discard(t)

    def _pull_charge(self, t: int) -> bool:
        """Put off the charge's previous task, if it would wait too long for this one."""
        lag = self.tasks[t].arrival
        if not lag or self.tasks[lag.before].begun:
            return False
        if lag.excess_price < inf and not self.keeps_waits:
            return False
        over = self.start[t] - self.end(lag.before) - self.orders.lead(t) - lag.most_wait
        if over > EPS:
            self._delay(lag.before, self.start[lag.before] + over, self.length[lag.before])
        return over > EPS
