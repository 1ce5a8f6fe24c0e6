"""What the plan in force starts soon keeps its machine, order and ladle, unless a cast breaks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations

import sccflow.runner as runner
from sccflow.model.errors import InfeasibleError, NoPlanFoundError
from sccflow.model.instance import Instance, Pin
from sccflow.model.notices import Notice
from sccflow.model.result import Result, with_notices
from sccflow.model.rules.case import before
from sccflow.model.schedule import Schedule
from sccflow.replanning.carried import broken
from sccflow.replanning.relaxing import restored
from sccflow.replanning.shift import Shift
from sccflow.solvers.bounds import lower_bound
from sccflow.solvers.infeasibility.wording import listed
from sccflow.solvers.terms import least_of_functions

# An instance and the plan that its search starts from -> the instance to search.
Narrowing = Callable[[Instance, Schedule], Instance]


class Freeze:
    def __init__(self, shift: Shift) -> None:
        self.shift, instance = shift, shift.instance
        steps = {
            (c.name, s.name): c.options(s) for c in instance.charges for s in instance.route(c)
        }
        self.operations = [
            op
            for op in sorted(shift.plan.schedule.operations, key=lambda op: op.start)
            if before(op.start, instance.now + shift.freeze)
            and op.machine in steps.get(key := (op.charge, op.stage), ())
            and key not in instance.facts
        ]
        heats = {op.charge for op in self.operations} - {fact.charge for fact in instance.begun}
        self.ladles = {
            charge.name: ladle.name
            for charge in instance.charges
            if charge.name in heats
            for ladle in instance.suitable_ladles(charge)
            if ladle.name == shift.plan.schedule.ladles.get(charge.name)
        }

    def best(self, search: Callable[[Instance, Narrowing | None], Result]) -> Result:
        """Each further search, with less held, is made only while a cast newly breaks."""
        plan, instance = self.shift.plan, self.shift.instance
        held, found = self._with_ladles(instance), list[Result]()
        for shop, narrowing in (held, self._timed), (held, self._placed), (instance, None):
            try:
                result = search(shop, narrowing)
            except (InfeasibleError, NoPlanFoundError):
                if found or narrowing:
                    continue
                raise
            found.append(self._thawed(result) if narrowing else result)
            new = broken(instance, result.schedule) - broken(plan.instance, plan.schedule)
            if result.interrupted or not new:
                break
        return min(found, key=lambda result: result.terms.get("breaks", 0))

    def told(self, result: Result) -> Result:
        if not (heats := list(dict.fromkeys(self._changed(result.schedule)))):
            return result
        text = (
            f"No plan was found that keeps the next {self.shift.freeze:g} min as they were without "
            f"a cast break, so these heats change machine, order or ladle: {listed(heats)}."
        )
        return with_notices(result, *result.notices, Notice(text, "released"))

    def _changed(self, schedule: Schedule) -> Iterator[str]:
        new = {(op.charge, op.stage): op for op in schedule.operations}
        pairs = [(op, new[op.charge, op.stage]) for op in self.operations]
        yield from (op.charge for op, now in pairs if op.machine != now.machine)
        for (a, first), (b, second) in combinations(pairs, 2):
            if a.machine == b.machine == first.machine == second.machine:
                yield from (a.charge, b.charge) if second.start < first.start else ()
        yield from (heat for heat, ladle in self.ladles.items() if schedule.ladles[heat] != ladle)

    def _with_ladles(self, instance: Instance) -> Instance:
        own = {heat: (ladle,) for heat, ladle in self.ladles.items()}
        casts = (
            replace(
                z, charges=tuple(replace(c, ladles=own.get(c.name, c.ladles)) for c in z.charges)
            )
            for z in instance.casts
        )
        return replace(instance, casts=tuple(casts))

    def _timed(self, instance: Instance, start: Schedule) -> Instance:
        """No rule fixes an order, so the starts of the plan as it was carried over are pinned."""
        frozen = {(op.charge, op.stage) for op in self.operations}
        operations = (op for op in start.operations if (op.charge, op.stage) in frozen)
        return _pinned(instance, [Pin(o.charge, o.stage, o.machine, o.start) for o in operations])

    def _placed(self, instance: Instance, start: Schedule) -> Instance:
        own = {(pin.charge, pin.stage): pin.start for pin in instance.pinned}
        frozen = {(op.charge, op.stage) for op in self.operations}
        found = ((key, op) for op in start.operations if (key := (op.charge, op.stage)) in frozen)
        return _pinned(instance, [Pin(*key, op.machine, own.get(key)) for key, op in found])

    def _thawed(self, result: Result) -> Result:
        """The freeze is not stored, and what was proven under it does not hold without it."""
        own = {charge.name: charge for charge in self.shift.instance.charges}
        casts = (
            replace(cast, charges=tuple(own[charge.name] for charge in cast.charges))
            for cast in result.instance.casts
        )
        instance = replace(result.instance, casts=tuple(casts))
        pins = restored(self.shift.instance.pinned, result.schedule, instance)
        instance, weights = replace(instance, pinned=pins), result.weights
        bound = lower_bound(instance, weights) + least_of_functions(instance, weights)
        result = replace(result, instance=instance, lower_bound=min(bound, result.objective))
        return runner.simulated(result)


def _pinned(instance: Instance, pins: list[Pin]) -> Instance:
    keys = {(pin.charge, pin.stage) for pin in pins}
    others = (pin for pin in instance.pinned if (pin.charge, pin.stage) not in keys)
    return replace(instance, pinned=(*others, *pins))
