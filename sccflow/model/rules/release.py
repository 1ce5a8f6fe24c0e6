"""A charge's first operation starts no sooner than its release."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, number_fault
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Release(ShopRule):
    def validate_casts(self, audit: Audit) -> None:
        for charge in audit.instance.charges:
            audit.of_charge(charge, ("release",), number_fault(charge.release, limits.LATEST))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.RELEASES: any(charge.release for charge in instance.charges)}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (charge.release for charge in instance.charges)

    def faults(self, case: Case) -> Iterator[Fault]:
        for charge in case.instance.charges:
            op = case.paths[charge.name][0]
            if before(op.start, charge.release) and case.is_open(op):
                start, release = case.moment(op.start), case.moment(charge.release)
                yield Fault.of(op, f"starts at {start}, before its release at {release}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for charge in instance.charges:
            first = model.tasks[model.paths[charge.name][0]]
            first.earliest = max(first.earliest, charge.release)
