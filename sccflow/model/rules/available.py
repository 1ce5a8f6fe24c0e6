"""A machine runs nothing before it is available."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Available(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for machine, minute in audit.instance.available.items():
            audit.number(audit.machine("available", machine), minute, limits.LATEST)

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.AVAILABLE: any(instance.available.values())}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return instance.available.values()

    def faults(self, case: Case) -> Iterator[Fault]:
        for _, _, op, _ in case.visits:
            if before(op.start, opens := case.instance.available.get(op.machine, 0)):
                yield Fault.of(
                    op, f"starts before the machine is available at {case.moment(opens)}"
                )

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for machine, opens in instance.available.items():
            model.machines[machine].opens = opens
