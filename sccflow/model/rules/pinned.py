"""The planner has fixed an operation's machine, its start, or both."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model.constraints import (
    Constraints,
)
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .base import Rule, ShopRule
from .case import Case, Fault, differ


class Pinned(ShopRule):
    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.PINS: instance.pinned}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (pin.start or 0 for pin in instance.pinned)

    def faults(self, case: Case) -> Iterator[Fault]:
        for pin in case.instance.pinned:
            if (op := case.find(pin.charge, pin.stage)) is None or not case.is_open(op):
                continue
            if pin.machine not in (None, op.machine):
                yield Fault.of(op, f"it is pinned to {pin.machine}")
            if pin.start is not None and differ(op.start, pin.start):
                start, pinned = case.moment(op.start), case.moment(pin.start)
                yield Fault.of(op, f"starts at {start}, and is pinned to start at {pinned}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for pin in instance.pinned:
            if (task := model.find(pin.charge, pin.stage)) is None:
                continue
            if pin.machine is not None:
                task.durations = {m: d for m, d in task.durations.items() if m == pin.machine}
            if pin.start is not None:
                task.earliest = max(task.earliest, pin.start)
                task.latest = min(task.latest, pin.start)
