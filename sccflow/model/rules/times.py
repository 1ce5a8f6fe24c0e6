"""An operation has an allowed machine to itself, for its standard time give or take its stretch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Duration
from sccflow.model.faults import brief
from sccflow.model.instance import Charge, Instance
from sccflow.model.objective import Weights

from .audit import Audit, number_fault, pair_fault, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before, differ


class Times(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for stage in audit.instance.stages:
            place = f"stage {brief(stage.name)}"
            audit.number(f"{place}, power", stage.power, limits.AMOUNT)
            audit.add(f"{place}, stretch", _leeway_fault(stage.stretch))

    def validate_casts(self, audit: Audit) -> None:
        shrinks = any(stage.stretch != (0, 0) for stage in audit.instance.stages)
        for charge in audit.instance.charges if audit.stages else ():
            found = list(_time_faults(audit, charge))
            if not found and (shrinks or charge.stretch):
                found += _stretch_faults(audit, charge)
            for field, fault in found:
                audit.of_charge(charge, field, fault)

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
            standard = options[op.machine] + case.added.get((charge.name, step.name), 0)
            least, most = standard - shorter, standard + longer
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
        taken = (
            (op.end - op.start - case.added.get((c.name, s.name), 0), c.options(s).get(op.machine))
            for c, s, op, _ in case.visits
        )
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


_Found = Iterator[tuple[tuple[str, ...], str]]


def _time_faults(audit: Audit, charge: Charge) -> _Found:
    if (casting := audit.instance.stages[-1].name) not in charge.times:
        yield ("times", casting), f"has no time. Every charge needs the last stage, {casting}."
    for step, time in charge.times.items():
        if (stage := audit.stage_of(step)) is None:
            yield ("times",), unknown("stage", step, audit.stages)
        elif type(time) is int or not isinstance(time, Mapping):
            if fault := _duration_fault(time):
                yield ("times", step), fault
        elif not time:
            yield ("times", step), "names no machine. Leave the stage out to skip it."
        else:
            for machine, minutes in time.items():
                if machine not in stage.machines:
                    yield ("times", step), unknown("machine", machine, stage.machines)
                if fault := _duration_fault(minutes):
                    yield ("times", step, machine), fault


def _stretch_faults(audit: Audit, charge: Charge) -> _Found:
    for step, leeway in charge.stretch.items():
        if step not in charge.times:
            yield ("stretch",), unknown("step", step, charge.times)
        elif fault := _leeway_fault(leeway):
            yield ("stretch", step), fault
    for step, time in charge.times.items():
        leeway = charge.stretch.get(step, audit.instance.stage_of(step).stretch)
        least = min(time.values()) if isinstance(time, Mapping) else time
        if not _leeway_fault(leeway) and before(least - leeway[0], limits.SHORTEST):
            fault = f"is {least:g} min, and its stretch lets it be {leeway[0]:g} min shorter."
            yield ("times", step), f"{fault} Give the charge a `stretch` that leaves some time."


def _duration_fault(time: object) -> str | None:
    fault = number_fault(time, limits.LONGEST, limits.SHORTEST)
    return "is 0. Leave it out to skip the stage or machine." if fault and time == 0 else fault


def _leeway_fault(leeway: object) -> str | None:
    return pair_fault(leeway, limits.LONGEST, "must be a pair of minutes, (shorter, longer).")
