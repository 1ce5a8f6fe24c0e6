"""Pins and windows give way where the past has overtaken them: there has to be a plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Instance, Pin
from sccflow.model.lowering import lower
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.rules.case import before, differ
from sccflow.model.schedule import Schedule
from sccflow.solvers.construct.repair import pushed_plans
from sccflow.solvers.infeasibility import conflicts_of
from sccflow.solvers.infeasibility.wording import moment

Decision = Pin | Cast  # of a cast, its `latest`


class Eased(NamedTuple):
    """A plan, and the instance without the decisions that it misses."""

    objective: float
    instance: Instance
    schedule: Schedule
    missed: list[Decision]

    @property
    def names(self) -> str:
        return "; ".join(named(self.instance, decision) for decision in self.missed)


def release_overtaken(instance: Instance, old: Instance) -> tuple[Instance, list[Notice]]:
    """Give up what is proven impossible, and old pins that would break a cast under way."""
    remarks = []
    for pin, eased in list(_in_the_way(instance, set(old.pinned))):
        instance = _with_pin(instance, pin, eased)
        text = f"Released {named(instance, pin)}: its cast is under way, and goes on."
        remarks.append(Notice(text, "released", pin.charge))
    while conflicts := [conflict for conflict in conflicts_of(instance) if conflict.decisions]:
        released: list[Decision] = []
        for conflict in conflicts:
            if not any(decision in released for decision in conflict.decisions):
                released.append(decision := conflict.decisions[-1])
                kind = "pin" if isinstance(decision, Pin) else "window"
                subject = decision.charge if isinstance(decision, Pin) else decision.name
                remarks.append(
                    Notice(f"Released a {kind}: {conflict.finding}.", "released", subject)
                )
        instance = _without(instance, released)
    return instance, remarks


def release_missed(instance: Instance, weights: Weights, old: Schedule) -> Eased | None:
    """The old plan pushed later, past whatever pins and windows are in its way."""
    model, found = lower(instance, weights), []
    tasks = [task if task.begun else replace(task, latest=inf) for task in model.tasks]
    model = replace(model, tasks=tasks)
    for plan in pushed_plans(instance, model, old):
        eased = _without(instance, missed := list(_missed(instance, plan)))
        if (objective := judge(eased, plan, weights).objective) is not None:
            found.append(Eased(objective, eased, plan, missed))
    return min(found, key=lambda eased: eased.objective, default=None)


def in_doubt(
    instance: Instance, plan: Schedule, old: Instance, heats: set[str]
) -> Iterator[list[Pin]]:
    """Pins that may be why `plan` breaks casts before `heats`.

    First those on a machine that is down in their way. Then also the old ones of those casts,
    and last the old ones of other casts on their casters.
    """
    found = {(op.charge, op.stage): op for op in plan.operations}
    pins = [pin for pin in instance.pinned if (pin.charge, pin.stage) not in instance.facts]

    def is_dead(pin: Pin) -> bool:
        spans, end = instance.downtime.get(pin.machine or "", ()), found[pin.charge, pin.stage].end
        return any(before(instance.now, high) and before(low, end) for low, high in spans)

    casts = ({charge.name for charge in cast.charges} for cast in instance.casts)
    mates = {heat for cast in casts if cast & heats for heat in cast}
    # One that has given up its start is still the old pin.
    stale = {*old.pinned, *(replace(pin, start=None) for pin in old.pinned)}
    casting = instance.stages[-1].name
    casters = {found[heat, casting].machine for heat in mates}
    neighbours = {op.charge for op in plan.operations if op.machine in casters}
    if doubted := list(filter(is_dead, pins)):
        yield doubted
    for suspects in mates, neighbours:
        if more := [p for p in pins if p in stale and p.charge in suspects and p not in doubted]:
            yield (doubted := doubted + more)


def restored(pins: Iterable[Pin], plan: Schedule, instance: Instance) -> tuple[Pin, ...]:
    """As much of each pin as the plan keeps."""
    found, kept = {(op.charge, op.stage): op for op in plan.operations}, []
    for pin in pins:
        if (key := (pin.charge, pin.stage)) not in instance.facts:
            op = found[key]
            on_time = pin.start is not None and not differ(pin.start, op.start)
            machine = pin.machine if pin.machine == op.machine else None
            pin = Pin(*key, machine, pin.start if on_time else None)
        if (pin.machine, pin.start) != (None, None):
            kept.append(pin)
    return tuple(kept)


def _missed(instance: Instance, plan: Schedule) -> Iterator[Decision]:
    found = {(op.charge, op.stage): op for op in plan.operations}
    starts = {key: op.start for key, op in found.items() if key not in instance.facts}
    for pin in instance.pinned:
        if pin.start is not None and differ(
            starts.get((pin.charge, pin.stage), pin.start), pin.start
        ):
            yield pin
    for cast in instance.casts:
        start = starts.get((cast.charges[0].name, instance.stages[-1].name), 0)
        if cast.latest is not None and before(cast.latest, start):
            yield cast


def _in_the_way(instance: Instance, old: set[Pin]) -> Iterator[tuple[Pin, Pin]]:
    """Each such pin, with what is left of it."""
    casting = instance.stages[-1]
    pins = {pin.charge: pin for pin in instance.pinned if pin.stage == casting.name and pin in old}
    for cast in instance.casts if pins else ():
        caster, soonest, latest = "", 0.0, 0.0
        for charge in cast.charges:
            if fact := instance.facts.get((charge.name, casting.name)):
                caster, soonest, latest = fact.machine, fact.end, fact.end
                continue
            if caster not in (options := charge.options(casting)) or before(latest, instance.now):
                break
            if pin := pins.get(charge.name):
                start, machine = pin.start, pin.machine if pin.machine == caster else None
                if start is not None and (before(start, soonest) or before(latest, start)):
                    start = None
                if (eased := replace(pin, machine=machine, start=start)) != pin:
                    yield pin, eased
            shorter, longer = charge.leeway(casting)
            soonest, latest = soonest + options[caster] - shorter, latest + options[caster] + longer


def _without(instance: Instance, decisions: Iterable[Decision]) -> Instance:
    """A pin gives up its start before its machine."""
    for decision in decisions:
        if isinstance(decision, Pin):
            machine = None if decision.start is None else decision.machine
            instance = _with_pin(instance, decision, Pin(decision.charge, decision.stage, machine))
        else:
            casts = (replace(z, latest=None) if z == decision else z for z in instance.casts)
            instance = replace(instance, casts=tuple(casts))
    return instance


def _with_pin(instance: Instance, old: Pin, new: Pin) -> Instance:
    pins = (new if pin == old else pin for pin in instance.pinned)
    return replace(instance, pinned=tuple(p for p in pins if (p.machine, p.start) != (None, None)))


def named(instance: Instance, decision: Decision) -> str:
    if isinstance(decision, Cast):
        return f"the latest start of cast {decision.name}, {moment(instance, decision.latest or 0)}"
    where = [decision.machine] if decision.machine else []
    where += [] if decision.start is None else [moment(instance, decision.start)]
    return f"the pin of charge {decision.charge} at {decision.stage} ({', '.join(where)})"
