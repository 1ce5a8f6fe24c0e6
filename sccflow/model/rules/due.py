"""A charge's casting should end at its due date. Its weight multiplies what a miss costs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Cost, hinge
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, number_fault
from .base import Rule, ShopRule
from .case import Case


class Due(ShopRule):
    def validate_casts(self, audit: Audit) -> None:
        for charge in audit.instance.charges:
            if charge.due is not None:
                audit.of_charge(charge, ("due",), number_fault(charge.due, limits.LATEST))
            audit.of_charge(charge, ("weight",), number_fault(charge.weight, limits.AMOUNT))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.WEIGHTS: any(c.weight != 1 and c.due is not None for c in instance.charges)}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (charge.due or 0 for charge in instance.charges)

    def terms(self, case: Case) -> Mapping[str, float]:
        lateness = [
            charge.weight * (case.paths[charge.name][-1].end - charge.due)
            for charge in case.instance.charges
            if charge.due is not None
        ]
        return {
            "earliness": sum(max(0, -late) for late in lateness),
            "tardiness": sum(max(0, late) for late in lateness),
        }

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for charge in instance.charges:
            if charge.due is not None and (weights.earliness or weights.tardiness):
                curve = hinge(charge.due, -weights.earliness, weights.tardiness)
                model.casting(charge.name).costs += (Cost(curve, True, charge.weight),)
