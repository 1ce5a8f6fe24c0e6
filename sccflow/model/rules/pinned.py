"""The planner has fixed an operation's machine, its start, or both."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit
from .base import Rule, ShopRule
from .case import Case, Fault, differ


class Pinned(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for place, pin in audit.entries("pinned", audit.instance.pinned):
            if pin.machine is None and pin.start is None:
                audit.add(place, "pins nothing. Give it a `machine`, a `start` or both.")
            if pin.machine is not None:
                audit.machine(place, pin.machine)
            if pin.start is not None:
                audit.number(f"{place}, start", pin.start, limits.LATEST)

    def validate_casts(self, audit: Audit) -> None:
        for place, pin in audit.entries("pinned", audit.instance.pinned):
            audit.charge_of(place, pin)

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
