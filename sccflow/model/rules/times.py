"""An operation has an allowed machine to itself, for its standard time give or take its stretch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model.constraints import (
    Constraints,
    Duration,
)
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .base import Rule, ShopRule
from .case import Case, Fault, before, differ


class Times(ShopRule):
    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        sizes = {step: len(instance.stage_of(step).machines) for step in _steps(instance)}
        return {
            Rule.MACHINE_TIMES: any(
                isinstance(time, Mapping)
                and (len(time) < sizes[step] or len(set(time.values())) > 1)
                for charge in instance.charges
                for step, time in charge.times.items()
            ),
            Rule.STRETCH: any(_stretches(instance)),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        for charge in instance.charges:
            for time in charge.times.values():
                yield from time.values() if isinstance(time, Mapping) else (time,)
        yield from _stretches(instance)

    def faults(self, case: Case) -> Iterator[Fault]:
        for charge, step, op, _ in case.visits:
            options, taken = charge.options(step), op.end - op.start
            if op.machine not in options:
                yield Fault.of(op, f"at stage {step.name} it may only use {', '.join(options)}")
                continue
            shorter, longer = charge.leeway(step)
            least, most = options[op.machine] - shorter, options[op.machine] + longer
            if before(taken, least) or before(most, taken):
                needed = f"{least:g} to {most:g}" if shorter or longer else f"{least:g}"
                yield Fault.of(op, f"runs {taken:.10g} min but needs {needed}")
        for machine in case.queues:
            for a, b in case.successions(machine):
                if before(b.start, a.end):
                    span = f"from {case.moment(b.start)} to {case.moment(min(a.end, b.end))}"
                    who = f"charges {a.charge} and {b.charge} on {machine}"
                    yield Fault(f"{who}: overlap {span}", a, b)

    def terms(self, case: Case) -> Mapping[str, float]:
        if not any(_stretches(case.instance)):
            return {}
        taken = ((op.end - op.start, c.options(s).get(op.machine)) for c, s, op, _ in case.visits)
        return {"stretch": sum(abs(a - b) for a, b in taken if b is not None and differ(a, b))}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for charge in instance.charges:
            for step, task in zip(instance.route(charge), model.path(charge.name)):
                shorter, longer = charge.leeway(step)
                task.durations = {
                    machine: Duration(time - shorter, time, time + longer)
                    for machine, time in charge.options(step).items()
                }
                task.minute_price = weights.energy * step.power
                task.stretch_price = weights.stretch


def _steps(instance: Instance) -> set[str]:
    return {step for charge in instance.charges for step in charge.times}


def _stretches(instance: Instance) -> Iterator[float]:
    for stage in instance.stages:
        yield from stage.stretch
    for charge in instance.charges:
        for leeway in charge.stretch.values():
            yield from leeway
