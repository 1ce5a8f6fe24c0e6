"""The past is fact: what has begun stands as given, and nothing else starts before now."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Duration
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit
from .base import Rule, ShopRule
from .case import Case, Fault, before, differ, in_minutes


class Begun(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        now = audit.instance.now
        dated = audit.number("now", now, limits.LATEST)
        for place, fact in audit.entries("begun", audit.instance.begun):
            audit.machine(place, fact.machine)
            if not audit.span(place, fact.start, fact.end):
                continue
            if before(fact.end - fact.start, limits.SHORTEST):
                audit.add(place, "must end after it starts. If it is under way, say when it will.")
            if dated and before(now, fact.start):
                when = f"starts at minute {in_minutes(fact.start)}, and `now` is {in_minutes(now)}"
                audit.add(place, f"{when}. Move `now`, or pin the operation instead.")

    def validate_casts(self, audit: Audit) -> None:
        for place, fact in audit.entries("begun", audit.instance.begun):
            if charge := audit.charge_of(place, fact):
                earlier = takewhile(fact.stage.__ne__, audit.steps(charge))
                if missing := [s for s in earlier if (charge.name, s) not in audit.instance.facts]:
                    steps = ", ".join(map(brief, missing))
                    audit.add(place, f"comes after {steps}, which must be listed as begun too.")

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.PAST: instance.now or instance.begun}

    def minutes(self, instance: Instance) -> Iterable[float]:
        yield instance.now
        yield from (time for fact in instance.begun for time in (fact.start, fact.end))

    def faults(self, case: Case) -> Iterator[Fault]:
        now = case.instance.now
        for fact in case.instance.begun:
            if (op := case.find(fact.charge, fact.stage)) is None:
                continue
            if (
                op.machine != fact.machine
                or differ(op.start, fact.start)
                or differ(op.end, fact.end)
            ):
                span = f"from {case.moment(fact.start)} to {case.moment(fact.end)}"
                yield Fault.of(op, f"rewrites the past: it has begun on {fact.machine}, {span}")
            if fact.ladle not in (None, case.schedule.ladles.get(fact.charge)):
                yield Fault.of(op, f"rewrites the past: it has ladle {fact.ladle}")
        for _, _, op, _ in case.visits if now else ():
            if before(op.start, now):
                yield Fault.of(
                    op, f"starts at {case.moment(op.start)}, and it is {case.moment(now)} now"
                )

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for task in model.tasks if instance.now else ():
            task.earliest = max(task.earliest, instance.now)
        for fact in sorted(instance.begun, key=lambda f: (f.start, model.paths[f.charge].start)):
            begun, machine = model.find(fact.charge, fact.stage), model.machines[fact.machine]
            assert begun is not None
            taken = fact.end - fact.start
            begun.durations = {fact.machine: Duration(taken, taken, taken)}
            begun.earliest = begun.latest = fact.start
            machine.begun_until = max(machine.begun_until, fact.end)
            machine.opens = max(machine.opens, fact.end)
            if begun is model.casting(fact.charge):
                machine.last_poured = model.paths[fact.charge][-1]
