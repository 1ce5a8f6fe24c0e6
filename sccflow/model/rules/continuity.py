"""A cast's charges are poured on one caster without a break, or else the break is paid for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import inf

from sccflow.model.constraints import Constraints, Joint
from sccflow.model.instance import Cast, Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Operation

from .base import Rule, ShopRule
from .case import Case, Fault, before, flows


class Continuity(ShopRule):
    soft_name = "continuity"

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        long = len(instance.charges) > len(instance.casts)
        return {Rule.LONG_CASTS: long, Rule.BREAKS: long and _is_soft(instance)}

    def faults(self, case: Case) -> Iterator[Fault]:
        for cast, a, b in _breaks(case):
            end = case.moment(a.end)
            if not _is_soft(case.instance):
                needed = f"it must follow charge {a.charge} on {a.machine} at {end}"
                yield Fault.of(b, f"breaks cast {cast.name}; {needed}")
            elif before(b.start, a.end):
                yield Fault.of(
                    b, f"starts before charge {a.charge} of cast {cast.name} ends at {end}"
                )

    def terms(self, case: Case) -> Mapping[str, float]:
        return {"breaks": sum(1 for _ in _breaks(case))} if _is_soft(case.instance) else {}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        price = weights.breaks if _is_soft(instance) else inf
        for cast in instance.casts:
            for earlier, later in pairwise(cast.charges):
                if not (task := model.casting(later.name)).begun:
                    task.joint = Joint(model.paths[earlier.name][-1], price)


def _is_soft(instance: Instance) -> bool:
    return Continuity.soft_name in instance.soft


def _breaks(case: Case) -> Iterator[tuple[Cast, Operation, Operation]]:
    for cast in case.instance.casts:
        for a, b in pairwise(case.pours(cast)):
            if not flows(a, b) and case.is_open(b):
                yield cast, a, b
