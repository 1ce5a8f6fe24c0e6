"""A charge's first operation starts no sooner than its release. Any step may be delayed too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, number_fault, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Release(ShopRule):
    def validate_casts(self, audit: Audit) -> None:
        for charge in audit.instance.charges:
            audit.of_charge(charge, ("release",), number_fault(charge.release, limits.LATEST))
            for step, minute in charge.not_before.items():
                fault = None if step in charge.times else unknown("step", step, charge.times)
                fault = fault or number_fault(minute, limits.LATEST)
                audit.of_charge(charge, ("not_before", step), fault)

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {
            Rule.RELEASES: any(charge.release for charge in instance.charges),
            Rule.DELAYS: any(charge.not_before for charge in instance.charges),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (t for c in instance.charges for t in (c.release, *c.not_before.values()))

    def faults(self, case: Case) -> Iterator[Fault]:
        for charge in case.instance.charges:
            op = case.paths[charge.name][0]
            if before(op.start, charge.release) and case.is_open(op):
                start, release = case.moment(op.start), case.moment(charge.release)
                yield Fault.of(op, f"starts at {start}, before its release at {release}")
            for step, minute in charge.not_before.items():
                held = case.find(charge.name, step)
                if held and before(held.start, minute) and case.is_open(held):
                    start, ready = case.moment(held.start), case.moment(minute)
                    yield Fault.of(held, f"starts at {start}, but is delayed until {ready}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for charge in instance.charges:
            first = model.tasks[model.paths[charge.name][0]]
            first.earliest = max(first.earliest, charge.release)
            for task in model.path(charge.name) if charge.not_before else ():
                task.earliest = max(task.earliest, charge.not_before.get(task.step, 0))
