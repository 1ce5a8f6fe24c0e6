"""A cast starts within its window."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from math import inf

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, number_fault
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Windows(ShopRule):
    def validate_casts(self, audit: Audit) -> None:
        for cast in audit.instance.casts:
            audit.of_cast(cast, "earliest", number_fault(cast.earliest, limits.LATEST))
            if cast.latest is not None:
                audit.of_cast(cast, "latest", number_fault(cast.latest, limits.LATEST))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.WINDOWS: any(z.earliest or z.latest is not None for z in instance.casts)}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (time for cast in instance.casts for time in (cast.earliest, cast.latest or 0))

    def faults(self, case: Case) -> Iterator[Fault]:
        for cast in case.instance.casts:
            op = case.paths[cast.charges[0].name][-1]
            start = f"starts cast {cast.name} at {case.moment(op.start)}"
            if cast.earliest and before(op.start, cast.earliest) and case.is_open(op):
                yield Fault.of(op, f"{start}, before its earliest, {case.moment(cast.earliest)}")
            if cast.latest is not None and before(cast.latest, op.start) and case.is_open(op):
                yield Fault.of(op, f"{start}, after its latest, {case.moment(cast.latest)}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for cast in instance.casts:
            task = model.casting(cast.charges[0].name)
            task.earliest = max(task.earliest, cast.earliest)
            task.latest = min(task.latest, inf if cast.latest is None else cast.latest)
