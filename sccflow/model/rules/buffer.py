"""A charge rests after a stage, and has left the buffer when its machine's next charge ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Buffer(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for stage in audit.instance.stages:
            audit.number(f"stage {brief(stage.name)}, buffer", stage.buffer, limits.LONGEST)

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        rests = any(stage.buffer for stage in instance.stages)
        return {
            Rule.BUFFERS: rests,
            Rule.LONG_BUFFERS: rests
            and any(
                min(charge.options(step).values()) - charge.leeway(step)[0] < step.buffer
                for charge in instance.charges
                for step in instance.route(charge)
            ),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (stage.buffer for stage in instance.stages)

    def faults(self, case: Case) -> Iterator[Fault]:
        for stage in case.instance.stages:
            for machine in stage.machines if stage.buffer else ():
                for a, b in case.successions(machine):
                    if before(b.end, a.end + stage.buffer) and not before(b.start, a.end):
                        who = f"charges {a.charge} and {b.charge} on {machine}"
                        fault = "the first is still in the buffer when the second ends"
                        yield Fault(f"{who}: {fault}", a, b)

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for machine in model.machines.values():
            machine.rest = instance.stages[machine.stage].buffer
        for task in model.tasks:
            if task.arrival:
                task.arrival.least += instance.stage_of(
                    model.tasks[task.arrival.before].step
                ).buffer
