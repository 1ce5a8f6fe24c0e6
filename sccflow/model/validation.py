"""Is an instance well formed? Whether it also has a schedule is the engine's question."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import datetime
from math import isfinite
from numbers import Integral, Real
from typing import Any

from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Charge, Instance

# Where a charge's field stands in the user's file. The field is a path, such as ("times", "LF").
Locator = Callable[[Charge, tuple[str, ...]], str]

_NOT_IN_NAMES = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
NOT_IN_NOTES = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def validate(instance: Instance) -> None:
    """Raise InputError with every fault of `instance`."""
    faults = Faults(f"instance {brief(instance.name)}")
    check_shop(instance, faults)
    check_casts(instance, faults)
    faults.raise_any()


def check_size(faults: Faults, what: str, count: int, limit: int) -> None:
    """Stop at once where there is too much to look at."""
    if count > limit:
        faults.add("", f"it has {count:,} {what}, and the limit is {limit:,}.")
        faults.raise_any()


def check_shop(instance: Instance, faults: Faults) -> None:
    """Everything but the casts."""
    check_size(faults, "stages", len(instance.stages), limits.STAGES)
    check_size(faults, "ladles", len(instance.ladles), limits.LADLES)
    _check_names(faults, "instance", [instance.name])
    start = instance.start
    if start is not None and not (
        isinstance(start, datetime) and start.tzinfo is None and 1900 <= start.year < 9000
    ):
        faults.add("start", "must be a local date and time from 1900 on, such as 2026-03-02 06:00.")
    _check_stages(instance, faults)
    _check_machine_rules(instance, faults)
    _check_ladles(instance, faults)
    if supply := instance.supply:
        check_number(faults, "supply, period", supply.period, limits.LATEST, limits.SHORTEST)
        check_number(faults, "supply, window", supply.window, limits.LATEST, limits.SHORTEST)
        check_number(faults, "supply, quantity", supply.quantity, limits.AMOUNT)


def check_casts(instance: Instance, faults: Faults, locate: Locator | None = None) -> None:
    check_size(faults, "charges", len(instance.charges), limits.CHARGES)
    if not instance.casts:
        faults.add("casts", "there is no cast. List at least one, with its charges.")
    _check_names(faults, "cast", [cast.name for cast in instance.casts])
    for cast in instance.casts:
        for setup in cast.setup.values() if isinstance(cast.setup, Mapping) else [cast.setup]:
            check_number(faults, f"cast {brief(cast.name)}, setup", setup, limits.LONGEST)
        if not cast.charges:
            faults.add(f"cast {brief(cast.name)}", "is empty. List its charges, or remove it.")
    machines = {stage.name: dict.fromkeys(stage.machines) for stage in instance.stages}
    ladles = dict.fromkeys(ladle.name for ladle in instance.ladles)
    locate = locate or _by_name
    seen: dict[str, str] = {}
    for cast in instance.casts:
        for charge in cast.charges:
            if fault := _name_fault(charge.name):
                faults.add(locate(charge, ("name",)), fault)
            elif charge.name in seen:
                faults.add(
                    locate(charge, ("name",)),
                    f"'{charge.name}' is repeated: cast {brief(seen[charge.name])} already has a "
                    "charge of this name. Give each its own.",
                )
            else:
                seen[charge.name] = cast.name
            for field, fault in (*_time_faults(charge, machines), *_other_faults(charge, ladles)):
                faults.add(locate(charge, field), fault)


def check_number(faults: Faults, place: str, value: Any, most: float, least: float = 0) -> None:
    if fault := _number_fault(value, most, least):
        faults.add(place, fault)


def _by_name(charge: Charge, field: tuple[str, ...]) -> str:
    return f"charge {brief(charge.name)}, {'.'.join(map(brief, field))}"


def _number_fault(value: Any, most: float, least: float = 0) -> str | None:
    if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        return f"must be a number, not '{brief(value)}'."
    if least <= value <= most:
        return None
    if isinstance(value, float) and not isfinite(value):
        return f"must be a finite number, not {value}."
    if value < 0:
        return f"must not be negative, but is {brief(value)}."
    if value < least:
        return f"must be at least {least:g}, but is {brief(value)}."
    return f"is {brief(value)}, and the limit is {most:,}."


def _name_fault(name: object) -> str | None:
    if not isinstance(name, str):
        return f"a name must be text, not {type(name).__name__}."
    if not name.strip():
        return "the name is empty."
    if len(name) > limits.NAME_LENGTH:
        return f"the name has {len(name):,} characters, and the limit is {limits.NAME_LENGTH}."
    if _NOT_IN_NAMES.search(name):
        return "the name holds a line break or control character. Remove it."
    return None


def _unknown(kind: str, name: object, known: Iterable[str]) -> str:
    return f"unknown {kind} '{brief(name)}'. {suggestion(name, known)}"


def _check_names(faults: Faults, kind: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if fault := _name_fault(name):
            faults.add(f"{kind} '{brief(name)}'", fault)
        elif name in seen:
            faults.add(f"{kind} {name}", f"the name is repeated. Give each {kind} its own.")
        else:
            seen.add(name)


def _check_stages(instance: Instance, faults: Faults) -> None:
    if not instance.stages:
        faults.add("stages", "there is no stage. List them in processing order, casting last.")
    for stage in instance.stages:
        place = f"stage {brief(stage.name)}"
        check_size(faults, f"machines at {place}", len(stage.machines), limits.MACHINES_PER_STAGE)
        if not stage.machines or isinstance(stage.machines, str):
            faults.add(place, "needs a list of machines, with at least one.")
        check_number(faults, f"{place}, transport", stage.transport, limits.LONGEST)
        check_number(faults, f"{place}, buffer", stage.buffer, limits.LONGEST)
        check_number(faults, f"{place}, power", stage.power, limits.AMOUNT)
        if stage.max_wait is not None:
            check_number(faults, f"{place}, max_wait", stage.max_wait, limits.LATEST)
    _check_names(faults, "stage", [stage.name for stage in instance.stages])
    _check_names(faults, "machine", instance.machines)


def _check_machine_rules(instance: Instance, faults: Faults) -> None:
    machines = dict.fromkeys(instance.machines)

    def place_of(rule: str, machine: str) -> str:
        if machine not in machines:
            faults.add(rule, _unknown("machine", machine, machines))
        return f"{rule}.{brief(machine)}"

    for source, row in instance.transport.items():
        place = place_of("transport", source)
        for target, minutes in row.items():
            check_number(faults, place_of(place, target), minutes, limits.LONGEST)
    for machine, minute in instance.available.items():
        check_number(faults, place_of("available", machine), minute, limits.LATEST)
    check_size(faults, "downtimes", sum(map(len, instance.downtime.values())), limits.DOWNTIMES)
    for machine, spans in instance.downtime.items():
        place = place_of("downtime", machine)
        for span in spans:
            if not isinstance(span, tuple | list) or len(span) != 2:
                faults.add(place, "each downtime must be a pair, (from, to).")
            elif fault := next(filter(None, (_number_fault(t, limits.LATEST) for t in span)), None):
                faults.add(place, fault)
            elif span[1] <= span[0]:
                faults.add(place, f"[{span[0]}, {span[1]}] must end after it begins.")


def _check_ladles(instance: Instance, faults: Faults) -> None:
    _check_names(faults, "ladle", [ladle.name for ladle in instance.ladles])
    for ladle in instance.ladles:
        place, life = f"ladle {brief(ladle.name)}", ladle.life
        if life is not None and not (isinstance(life, Integral) and life >= 0):
            faults.add(f"{place}, life", f"must be a whole number, 0 or more, not {brief(life)}.")
        check_number(faults, f"{place}, return", ladle.return_time, limits.LONGEST)
        check_number(faults, f"{place}, bake", ladle.bake, limits.AMOUNT)
        check_number(faults, f"{place}, startup", ladle.startup, limits.AMOUNT)
    if instance.ladles_held_until not in (choices := ("cast_start", "cast_end")):
        faults.add("ladles_held_until", _unknown("value", instance.ladles_held_until, choices))


_Found = Iterable[tuple[tuple[str, ...], str]]


def _time_faults(charge: Charge, machines: Mapping[str, Collection[str]]) -> _Found:
    def duration_fault(time: object) -> str | None:
        fault = _number_fault(time, limits.LONGEST, limits.SHORTEST)
        return "is 0. Leave it out to skip the stage or machine." if fault and time == 0 else fault

    if machines and (casting := list(machines)[-1]) not in charge.times:
        yield ("times", casting), f"has no time. Every charge needs the last stage, {casting}."
    for step, time in charge.times.items():
        stage = step.rpartition("#")[0] if step not in machines and charge.route else step
        if stage not in machines:
            if machines:
                yield ("times",), _unknown("stage", stage, machines)
        elif type(time) is int or not isinstance(time, Mapping):
            if fault := duration_fault(time):
                yield ("times", stage), fault
        elif not time:
            yield ("times", stage), "names no machine. Leave the stage out to skip it."
        else:
            for machine, minutes in time.items():
                if machine not in machines[stage]:
                    yield ("times", stage), _unknown("machine", machine, machines[stage])
                if fault := duration_fault(minutes):
                    yield ("times", stage, machine), fault


def _other_faults(charge: Charge, ladles: Collection[str]) -> _Found:
    for field, value, most in (
        ("release", charge.release, limits.LATEST),
        ("due", 0 if charge.due is None else charge.due, limits.LATEST),
        ("demand", charge.demand, limits.AMOUNT),
    ):
        if fault := _number_fault(value, most):
            yield (field,), fault
    if ladles and charge.ladles is not None and not charge.ladles:
        yield ("ladles",), "the list is empty. Leave it out to allow every ladle."
    for ladle in charge.ladles or ():
        if ladle not in ladles:
            yield ("ladles",), _unknown("ladle", ladle, ladles)
    for title, note in charge.notes.items():
        if fault := _name_fault(title):
            yield ("notes",), fault
        elif not isinstance(note, str) or NOT_IN_NOTES.search(note):
            yield ("notes", title), "must be text without control characters."
        elif len(note) > limits.NOTE_LENGTH:
            yield ("notes", title), f"is longer than {limits.NOTE_LENGTH:,} characters."
