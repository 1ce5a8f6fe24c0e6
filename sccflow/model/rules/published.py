"""A plan is in force: moving a casting in time, or an operation to another machine, has a price."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sccflow.model.constraints import Constraints, Cost, hinge
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, name_fault
from .base import Rule, ShopRule
from .case import Case, differ


class Published(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        # Its charges, steps and machines may have left the instance since.
        for place, op in audit.entries("published", audit.instance.published):
            for name in (op.charge, op.stage, op.machine):
                audit.add(place, name_fault(name))
            if audit.span(place, op.start, op.end) and op.end <= op.start:
                audit.add(place, "must end after it starts.")

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.PUBLISHED: instance.published}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (op.start for op in instance.published)

    def terms(self, case: Case) -> Mapping[str, float]:
        if not case.instance.published:
            return {}
        old = {(op.charge, op.stage): op for op in case.instance.published}
        pairs = [(v.op, old[key]) for v in case.visits if (key := (v.op.charge, v.op.stage)) in old]
        casting = case.instance.stages[-1].name
        moved = [(a.start, b.start) for a, b in pairs if a.stage == casting]
        return {
            "shifted": sum(abs(a - b) for a, b in moved if differ(a, b)),
            "reassigned": sum(a.machine != b.machine for a, b in pairs),
        }

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for op in {(op.charge, op.stage): op for op in instance.published}.values():
            task = model.find(op.charge, op.stage) if op.charge in model.paths else None
            if task is None or task.begun:
                continue
            task.machine_costs = {
                m: task.machine_costs.get(m, 0) + weights.reassigned * (m != op.machine)
                for m in task.durations
            }
            if weights.shifted and op.stage == instance.stages[-1].name:
                task.costs += (Cost(hinge(op.start, -1, 1), False, weights.shifted),)
