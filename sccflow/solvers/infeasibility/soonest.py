"""How soon each task can start with no other in its way, how late it may, and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Cast, Instance, Pin
from sccflow.solvers.infeasibility.wording import MARGIN, moment

_ROUNDS = 20  # each may step over one downtime; to stop early only weakens the times


class Limit(NamedTuple):
    time: float
    reasons: tuple[str, ...] = ()
    decision: Pin | Cast | None = None  # that it goes back to

    def moved(self, time: float, reason: str) -> Limit:
        reasons = self.reasons if reason in self.reasons else (*self.reasons, reason)
        return Limit(time, reasons, self.decision)


class Soonest:
    def __init__(self, instance: Instance, model: Constraints) -> None:
        self.instance, self.model = instance, model
        self.cast_of = [cast for cast in instance.casts for _ in cast.charges]
        self.pins = {(pin.charge, pin.stage): pin for pin in instance.pinned}
        self.floors: dict[int, Limit] = {}
        self.ends: dict[int, dict[str, float]] = {}  # by machine
        self.ceilings = {
            t: min(limits, key=lambda limit: limit.time)
            for t, task in enumerate(model.tasks)
            if not task.begun and (limits := list(self._ceilings(t)))
        }

    def charge(self, t: int) -> str:
        return self.instance.charges[self.model.tasks[t].charge].name

    def cast(self, t: int) -> Cast:
        return self.cast_of[self.model.tasks[t].charge]

    def pin(self, t: int) -> Pin | None:
        return self.pins.get((self.charge(t), self.model.tasks[t].step))

    def name(self, t: int) -> str:
        return f"charge {self.charge(t)} at {self.model.tasks[t].step}"

    def at(self, minute: float) -> str:
        return moment(self.instance, minute)

    def reckon(self, casts: Iterable[Cast]) -> None:
        """Each of `casts` must come after those that it follows."""
        self.floors = {t: self._floor(t) for t in range(len(self.model.tasks))}
        for t, task in enumerate(self.model.tasks):
            self.ends[t] = {m: task.earliest + d.least for m, d in task.durations.items()}
        for cast in casts:
            paths = (self.model.paths[charge.name] for charge in cast.charges)
            tasks = [t for path in paths for t in path if not self.model.tasks[t].begun]
            for _ in range(_ROUNDS):
                for t in tasks:
                    self._advance(t)
                if not sum(self._draw_along(t) for t in reversed(tasks)):
                    break

    def _floor(self, t: int) -> Limit:
        task, cast, pin = self.model.tasks[t], self.cast(t), self.pin(t)
        time, at = task.earliest, self.at(task.earliest) if task.earliest else ""
        if task.begun:
            end = self.at(time + self._most(t))
            return Limit(time, (f"{self.name(t)} has begun and ends at {end}",))
        if not time:
            return Limit(0, (f"the plan starts at {self.at(0)}",))
        if pin and pin.start == time:
            return Limit(time, (f"{self.name(t)} is pinned to {at}",), pin)
        if time == self.instance.now:
            return Limit(time, (f"it is {at} now",))
        if time == cast.earliest and t == self.model.paths[cast.charges[0].name][-1]:
            return Limit(time, (f"cast {cast.name} may not start before {at}",))
        if time == self.instance.charges[task.charge].not_before.get(task.step):
            return Limit(time, (f"{self.name(t)} is delayed until {at}",))
        return Limit(time, (f"charge {self.charge(t)} is released at {at}",))

    def _ceilings(self, t: int) -> Iterator[Limit]:
        tasks, cast, pin = self.model.tasks, self.cast(t), self.pin(t)
        task, lag, joint = tasks[t], tasks[t].arrival, tasks[t].joint
        if pin and pin.start == task.latest:
            where = f" on {pin.machine}" if pin.machine else ""
            reason = f"{self.name(t)} is pinned to {self.at(task.latest)}{where}"
            yield Limit(task.latest, (reason,), pin)
        elif task.latest == cast.latest:
            reason = f"cast {cast.name} must start by {self.at(task.latest)}"
            yield Limit(task.latest, (reason,), cast)
        if joint and joint.break_price == inf and tasks[joint.before].begun:
            end = tasks[joint.before].earliest + self._most(joint.before)
            reason = f"cast {cast.name} needs charge {self.charge(t)} at {self.at(end)}"
            yield Limit(end, (f"{reason} to go on without a break",))
        if lag and tasks[lag.before].begun and (longest := self._longest_lead(t)) < inf:
            time = tasks[lag.before].earliest + longest
            reason = f"{self.name(t)} reaches its waiting limit at {self.at(time)}"
            yield Limit(time, (reason,))

    def _most(self, t: int) -> float:
        return max((d.most for d in self.model.tasks[t].durations.values()), default=inf)

    def _longest_lead(self, t: int) -> float:
        """From the start of the charge's previous task to the start of this one."""
        task = self.model.tasks[t]
        if (lag := task.arrival) is None or lag.excess_price < inf or lag.most_wait == inf:
            return inf
        sources = self.model.tasks[lag.before].durations
        trips = (self.model.trip(a, b) for a in sources for b in task.durations)
        return self._most(lag.before) + lag.least + max(trips, default=inf) + lag.most_wait

    def _raise(self, t: int, source: int, time: float, reason: str) -> bool:
        if rises := time > self.floors[t].time + MARGIN:
            self.floors[t] = self.floors[source].moved(time, reason)
        return rises

    def _advance(self, t: int) -> None:
        task, cast = self.model.tasks[t], self.cast(t)
        for lag in task.follows:
            reason = f"cast {cast.name} comes after cast {self.cast(lag.before).name}"
            self._raise(t, lag.before, min(self.ends[lag.before].values()) + lag.least, reason)
        if joint := task.joint:
            reason = f"cast {cast.name} pours its charges in turn"
            self._raise(t, joint.before, min(self.ends[joint.before].values()), reason)
        starts = {machine: self._start_on(t, machine) for machine in task.durations}
        self.ends[t] = {m: start.time + task.durations[m].least for m, start in starts.items()}
        self.floors[t] = min(starts.values(), key=lambda limit: limit.time)

    def _start_on(self, t: int, name: str) -> Limit:
        task, machine, start = self.model.tasks[t], self.model.machines[name], self.floors[t]
        if lag := task.arrival:
            ends = self.ends[lag.before].items()
            time = lag.least + min(end + self.model.trip(source, name) for source, end in ends)
            if time > start.time + MARGIN:
                step = self.model.tasks[lag.before].step
                reason = f"charge {self.charge(t)} has to pass {step} and travel on"
                start = self.floors[lag.before].moved(time, reason)
        if machine.opens > start.time + MARGIN:
            state = "busy" if machine.opens == machine.begun_until else "not available"
            start = Limit(machine.opens, (f"{name} is {state} until {self.at(machine.opens)}",))
        for low, high in machine.blocked:
            if start.time + task.durations[name].least <= low + MARGIN:
                break
            if start.time < high - MARGIN:
                start = Limit(high, (f"{name} is down from {self.at(low)} to {self.at(high)}",))
        return start

    def _draw_along(self, t: int) -> bool:
        """A late task takes with it those that may not end long before it."""
        tasks, time, drawn = self.model.tasks, self.floors[t].time, False
        joint, lag = tasks[t].joint, tasks[t].arrival
        if joint and joint.break_price == inf and not tasks[joint.before].begun:
            reason = f"cast {self.cast(t).name} pours without a break"
            drawn = self._raise(joint.before, t, time - self._most(joint.before), reason)
        if lag and not tasks[lag.before].begun:
            reason = f"a charge may wait only {lag.most_wait:g} min before {tasks[t].step}"
            drawn |= self._raise(lag.before, t, time - self._longest_lead(t), reason)
        return drawn
