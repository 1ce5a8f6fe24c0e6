"""A machine runs nothing while it is down."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, span_fault
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Downtime(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        downtime = audit.instance.downtime
        audit.size("downtimes", sum(map(len, downtime.values())), limits.DOWNTIMES)
        for machine, spans in downtime.items():
            place = audit.machine("downtime", machine)
            for span in spans:
                audit.add(place, span_fault(span, "downtime"))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.DOWNTIME: any(instance.downtime.values())}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (time for spans in instance.downtime.values() for span in spans for time in span)

    def faults(self, case: Case) -> Iterator[Fault]:
        for machine, spans in case.instance.downtime.items():
            for op in case.queues.get(machine, ()):
                for low, high in spans:
                    if before(low, op.end) and before(op.start, high) and case.is_open(op):
                        span = f"from {case.moment(low)} to {case.moment(high)}"
                        yield Fault.of(op, f"runs while the machine is down {span}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for name, spans in instance.downtime.items():
            merged: list[tuple[float, float]] = []
            for low, high in sorted([*model.machines[name].blocked, *map(tuple, spans)]):
                if merged and low <= merged[-1][1]:
                    merged[-1] = merged[-1][0], max(merged[-1][1], high)
                else:
                    merged.append((low, high))
            model.machines[name].blocked = tuple(merged)
