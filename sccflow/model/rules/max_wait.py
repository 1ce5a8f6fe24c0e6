"""Steel cools: a charge may wait only so long before a stage, or else pays for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from math import inf

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit
from .base import Rule, ShopRule
from .case import Case, Fault, before


class MaxWait(ShopRule):
    soft_name = "max_wait"

    def validate_shop(self, audit: Audit) -> None:
        for stage in audit.instance.stages:
            if stage.max_wait is not None:
                audit.number(f"stage {brief(stage.name)}, max_wait", stage.max_wait, limits.LATEST)

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        crossing = any(charge.route for charge in instance.charges)
        limited = any(stage.max_wait is not None for stage in instance.stages[not crossing :])
        return {Rule.MAX_WAIT: limited, Rule.SOFT_WAITS: limited and _is_soft(instance)}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (stage.max_wait or 0 for stage in instance.stages)

    def faults(self, case: Case) -> Iterator[Fault]:
        for _, step, op, wait in () if _is_soft(case.instance) else case.visits:
            if step.max_wait is not None and before(step.max_wait, wait):
                yield Fault.of(op, f"waits {wait:.10g} min, and the limit is {step.max_wait:g}")

    def terms(self, case: Case) -> Mapping[str, float]:
        if not _is_soft(case.instance):
            return {}
        over = (v.wait - v.step.max_wait for v in case.visits if v.step.max_wait is not None)
        return {"overwait": sum(minutes for minutes in over if before(0, minutes))}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for task in model.tasks:
            if task.arrival and (limit := instance.stage_of(task.step).max_wait) is not None:
                task.arrival.most_wait = limit
                task.arrival.excess_price = weights.overwait if _is_soft(instance) else inf


def _is_soft(instance: Instance) -> bool:
    return MaxWait.soft_name in instance.soft
