"""A cast starts only once the casts that it comes after have ended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Lag
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before


class After(ShopRule):
    def validate_casts(self, audit: Audit) -> None:
        casts = audit.instance.casts
        audit.size("names under after", sum(len(cast.after) for cast in casts), limits.ORDERINGS)
        names = dict.fromkeys(cast.name for cast in casts)
        for cast in casts:
            if isinstance(cast.after, str):
                audit.of_cast(cast, "after", "must be a list of casts.")
                continue
            for other in cast.after:
                if other not in names:
                    audit.of_cast(cast, "after", unknown("cast", other, names))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.AFTER: any(cast.after for cast in instance.casts)}

    def faults(self, case: Case) -> Iterator[Fault]:
        lasts = {cast.name: case.paths[cast.charges[-1].name][-1] for cast in case.instance.casts}
        for cast in case.instance.casts:
            op = case.paths[cast.charges[0].name][-1]
            for other in cast.after:
                if before(op.start, lasts[other].end) and case.is_open(op):
                    start = f"starts cast {cast.name} at {case.moment(op.start)}"
                    end = case.moment(lasts[other].end)
                    yield Fault.of(op, f"{start}, before cast {other} ends at {end}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        lasts = {cast.name: model.paths[cast.charges[-1].name][-1] for cast in instance.casts}
        for cast in instance.casts:
            if not (task := model.casting(cast.charges[0].name)).begun:
                task.follows += tuple(Lag(lasts[other]) for other in cast.after)
