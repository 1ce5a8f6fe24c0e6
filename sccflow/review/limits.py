"""What an operation of a plan would meet if it were moved, read from the lowered constraints."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Hashable, Iterator
from functools import cached_property
from itertools import islice, pairwise
from math import inf
from operator import itemgetter
from typing import NamedTuple

from sccflow.model.instance import Ladle, Resource
from sccflow.model.rules.case import TOLERANCE, before, flows
from sccflow.model.rules.resources import Holding, holdings
from sccflow.model.schedule import Operation
from sccflow.review.origins import Key, origins
from sccflow.review.plan import Plan, once

Spell = tuple[float, float, list[Holding]]  # from, until, and all that holds a resource then


class Limit(NamedTuple):
    """A constraint on `op`, which binds once the operation has moved by `room` minutes."""

    op: Operation
    kind: str
    subject: Hashable  # with `kind`, the constraint's key in `origins`
    room: float
    moment: float  # at which the obstacle ends, or for a delay begins
    holder: Operation | None = None  # whose moving would move the obstacle too
    past: float = inf  # the delay at which it binds no longer


class Limits:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.model = plan, plan.constraints
        self.heats = {heat.name: heat for heat in plan.heats}
        self.numbers = {
            step.op: t
            for heat in plan.heats
            for step, t in zip(heat.steps, self.model.paths[heat.name])
        }
        self.ops = {t: op for op, t in self.numbers.items()}
        self._full: dict[tuple[str, float], list[Spell]] = {}

    @cached_property
    def origins(self) -> dict[Key, str]:
        ahead = {self.numbers[op]: self.numbers[other] for op, other in self._ahead.items()}
        return origins(self.plan.instance, {t: op.machine for t, op in self.ops.items()}, ahead)

    def wait(self, op: Operation) -> float:
        """The minutes by which it starts later than its heat's route demands."""
        if (lag := self.model.tasks[self.numbers[op]].arrival) is None:
            return 0
        earlier = self.ops[lag.before]
        return op.start - earlier.end - lag.least - self.model.trip(earlier.machine, op.machine)

    def on_advance(self, op: Operation) -> Iterator[Limit]:
        """What keeps it from starting sooner, while every order of work stays."""
        t, machine = self.numbers[op], self.model.machines[op.machine]
        task = self.model.tasks[t]
        if task.begun:
            yield Limit(op, "begun", t, 0, op.end)
            return
        yield from self._of_order(op)
        if k := bisect_right(machine.blocked, op.start + TOLERANCE, key=itemgetter(1)):
            low, high = machine.blocked[k - 1]
            yield Limit(op, "blocked", (op.machine, low, high), op.start - high, high)
        if machine.opens > max(0, machine.begun_until):
            yield Limit(op, "opens", op.machine, op.start - machine.opens, machine.opens)
        if ladle := self._ladle(op):
            for low, high in (span for span in ladle.out if not before(op.end, span[1])):
                yield Limit(op, "ladle out", (ladle.name, low, high), op.end - high, high)
        if (window := self._window(op)) and window[0]:
            yield Limit(op, "supply", "", op.start - window[0], window[0])
        for resource, start, _, _, spells in self._uses(op):
            if k := bisect_right(spells, start + TOLERANCE, key=itemgetter(1)):
                _, end, _, holder = min(spells[k - 1][2], key=lambda holding: holding.end)
                yield Limit(op, "resource", resource.name, start - end, end, holder)
        yield Limit(op, "earliest", t, op.start - task.earliest, task.earliest)

    def on_delay(self, op: Operation, most: float, moving: Collection[str]) -> Iterator[Limit]:
        """The spans of time, within `most` minutes, that it may not be delayed into.

        The heats named in `moving` are delayed with it. All others hold their resources as planned.
        """
        t, blocked = self.numbers[op], self.model.machines[op.machine].blocked
        if (latest := self.model.tasks[t].latest) < inf:
            yield Limit(op, "latest", t, latest - op.start, latest)
        for low, high in blocked[bisect_right(blocked, op.end, key=itemgetter(1)) :]:
            if low > op.end + most:
                break
            subject = op.machine, low, high
            yield Limit(op, "blocked", subject, low - op.end, low, None, high - op.start)
        if ladle := self._ladle(op):
            for low, high in (span for span in ladle.out if span[0] > op.end):
                subject = ladle.name, low, high
                yield Limit(op, "ladle out", subject, low - op.end, low, None, high - op.end)
        if window := self._window(op):
            yield Limit(op, "supply", "", window[1] - op.end, window[1])
        for resource, start, end, amount, spells in self._uses(op):
            first = bisect_left(spells, end - TOLERANCE, key=itemgetter(0))
            for low, high, held in islice(spells, first, None):
                if low > end + most:
                    break
                others = [holding for holding in held if holding.op.charge not in moving]
                if others and before(resource.capacity, amount + sum(h.amount for h in others)):
                    holder = others[-1].op
                    yield Limit(op, "resource", resource.name, low - end, low, holder, high - start)

    def _of_order(self, op: Operation) -> Iterator[Limit]:
        """The limits that other operations set."""
        t, model = self.numbers[op], self.model
        task, path = model.tasks[t], model.paths[op.charge]
        if task.arrival:
            wait = self.wait(op)
            yield Limit(op, "arrival", t, wait, op.start - wait, self.ops[task.arrival.before])
        if t + 1 in path and (lag := model.tasks[t + 1].arrival) and lag.most_wait < inf:
            later = self.ops[t + 1]
            yield Limit(op, "wait", t + 1, lag.most_wait - self.wait(later), op.end, later)
        if follower := self._joined.get(op):
            yield Limit(op, "joint", self.numbers[follower], 0, op.end, follower)
        poured = self.ops.get(task.joint.before) if task.joint else None
        if poured and flows(poured, op):
            yield Limit(op, "joint", t, 0, op.start, poured)
        elif (earlier := self._ahead.get(op)) and t == path[-1]:
            gap = model.gap(model.tasks[self.numbers[earlier]], task, op.machine)
            yield Limit(op, "caster", t, op.start - earlier.end - gap, earlier.end, earlier)
        elif earlier:
            yield Limit(op, "machine", op.machine, op.start - earlier.end, earlier.end, earlier)
        if poured and not flows(poured, op):
            yield Limit(op, "break", t, op.start - poured.end, poured.end, poured)
        if (rest := model.machines[op.machine].rest) and (earlier := self._ahead.get(op)):
            free = earlier.end + rest
            yield Limit(op, "rest", op.machine, op.end - free, free, earlier)
        for lag in task.follows:
            if other := self.ops.get(lag.before):
                free = other.end + lag.least
                yield Limit(op, "follows", (t, lag.before), op.start - free, free, other)
        if (ladle := self._ladle(op)) and op.charge in self._turns:
            pour, to_end = self._turns[op.charge], model.fleet and model.fleet.held_to_end
            back = (pour.end if to_end else pour.start) + ladle.return_time
            yield Limit(op, "ladle", ladle.name, op.end - back, back, pour)

    @cached_property
    def _ahead(self) -> dict[Operation, Operation]:
        """The operation that has each one's machine last before it. Begun work may overlap."""
        ahead: dict[Operation, Operation] = {}
        for queue in self.plan.queues.values():
            for earlier, op in pairwise(step.op for _, step in queue):
                ahead[op] = max(earlier, ahead.get(earlier, earlier), key=lambda op: op.end)
        return ahead

    @cached_property
    def _joined(self) -> dict[Operation, Operation]:
        """The casting that each one runs into."""
        joined = {a.pour: b.pour for run in self.plan.runs for a, b in pairwise(run.heats)}
        for heat in self.plan.heats:  # a plugin's rule may join two casts
            joint = self.model.casting(heat.name).joint
            if joint and (poured := self.ops.get(joint.before)) and flows(poured, heat.pour):
                joined[poured] = heat.pour
        return joined

    @cached_property
    def _turns(self) -> dict[str, Operation]:
        """By heat: the casting that frees its ladle."""
        turns = (pair for trips in self.plan.trips.values() for pair in pairwise(trips))
        return {heat: self.heats[holder].pour for (*_, holder), (*_, heat) in turns}

    @cached_property
    def _ladles(self) -> dict[str | None, Ladle]:
        return {ladle.name: ladle for ladle in self.model.fleet.ladles} if self.model.fleet else {}

    def _ladle(self, op: Operation) -> Ladle | None:
        """The one that it taps into."""
        taps = self._ladles and op is self.heats[op.charge].steps[0].op
        return self._ladles.get(self.plan.schedule.ladles.get(op.charge)) if taps else None

    def _window(self, op: Operation) -> tuple[float, float] | None:
        """Of the release that a casting draws on."""
        if not (steel := self.model.steel) or op is not self.heats[op.charge].pour:
            return None
        opens = self.plan.schedule.draws.get(op.charge, 0) * steel.supply.period
        return opens, opens + steel.supply.window

    def _uses(self, op: Operation) -> Iterator[tuple[Resource, float, float, float, list[Spell]]]:
        """From when, until when and how much it holds, and the spells with less than that free."""
        for resource in self.model.resources:
            for use in (use for use in resource.uses if op.machine in use.machines):
                if (key := (resource.name, use.amount)) not in self._full:
                    self._full[key] = [
                        spell
                        for spell in spells_of(resource, self.numbers)
                        if before(resource.capacity, use.amount + sum(h.amount for h in spell[2]))
                    ]
                if before(*(span := use.span(op.start, op.end))):
                    yield resource, *span, use.amount, self._full[key]


@once
def limits_of(plan: Plan) -> Limits:
    return Limits(plan)


def spells_of(resource: Resource, operations: Collection[Operation]) -> Iterator[Spell]:
    """In order and without a gap, the spans of time in which its load stays the same."""
    spans, held, k = holdings(resource, operations), list[Holding](), 0
    for low, high in pairwise(sorted({round(at, 6) for span in spans for at in span[:2]})):
        while k < len(spans) and round(spans[k].start, 6) <= low:
            held, k = [*held, spans[k]], k + 1
        held = [holding for holding in held if round(holding.end, 6) > low]
        yield low, high, held
