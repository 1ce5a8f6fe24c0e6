"""Is an instance well formed? Whether it also has a schedule is the solvers' question.

Here are its names and sizes. Each rule tests its own fields.
"""

from __future__ import annotations

import re
from datetime import datetime
from itertools import combinations
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from sccflow.model import limits
from sccflow.model.book_validation import check_heats, check_sequencing, with_stand_in_times
from sccflow.model.calendar import DAY, WEEKDAYS, minutes_of_week
from sccflow.model.faults import Faults, brief
from sccflow.model.grouping import singly
from sccflow.model.instance import Charge, Hours, Instance
from sccflow.model.rules import RULES, SOFT
from sccflow.model.rules.audit import Audit, name_fault, number_fault, unknown
from sccflow.model.rules.audit import Locator as Locator
from sccflow.model.rules.audit import check_size as check_size

_START = "the shop's `start`, the date and time of minute 0. Add it, as in start: 2026-03-02 06:00."
NOT_IN_NOTES = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def validate(instance: Instance) -> None:
    """Raise InputError with every fault of `instance`."""
    faults = Faults(f"instance {brief(instance.name)}")
    check_shop(instance, faults)
    check_casts(instance, faults)
    faults.raise_any()


def check_shop(instance: Instance, faults: Faults) -> None:
    """Everything that can be told without the casts."""
    audit = Audit(instance, faults)
    audit.size("stages", len(instance.stages), limits.STAGES)
    audit.size("ladles", len(instance.ladles), limits.LADLES)
    audit.names("instance", [instance.name])
    _check_calendar(audit)
    _check_stages(audit)
    check_sequencing(audit)
    _check_repeats(audit)
    _check_shifts(audit)
    for name in [instance.soft] if isinstance(instance.soft, str) else instance.soft:
        if name not in SOFT:
            audit.add("soft", unknown("rule", name, SOFT))
    for rule in RULES:
        rule.validate_shop(audit)


def check_casts(instance: Instance, faults: Faults, locate: Locator | None = None) -> None:
    book, locate = with_stand_in_times(instance, locate)
    audit = Audit(instance := singly(book), faults, locate)
    audit.names("loose heat", [charge.name for charge in book.loose])
    check_heats(audit, book)
    audit.size("charges", len(instance.charges), limits.CHARGES)
    if not instance.casts:
        audit.add("casts", "there is no cast. List at least one, with its charges.")
    audit.names("cast", [cast.name for cast in instance.casts])
    seen: dict[str, str] = {}
    for cast in instance.casts:
        if not cast.charges:
            audit.add(f"cast {brief(cast.name)}", "is empty. List its charges, or remove it.")
        for charge in cast.charges:
            if not (fault := name_fault(charge.name)) and charge.name in seen:
                fault = (
                    f"'{charge.name}' is repeated: cast {brief(seen[charge.name])} already has a "
                    "charge of this name. Give each its own."
                )
            audit.of_charge(charge, ("name",), fault)
            seen.setdefault(charge.name, cast.name)
            _check_notes(audit, charge)
    for rule in RULES:
        rule.validate_casts(audit)
    audit.close()


def check_number(faults: Faults, place: str, value: Any, most: float, least: float = 0) -> None:
    if fault := number_fault(value, most, least):
        faults.add(place, fault)


def _check_calendar(audit: Audit) -> None:
    start, zone = audit.instance.start, audit.instance.time_zone
    if start is not None and not (
        isinstance(start, datetime) and start.tzinfo is None and 1900 <= start.year < 9000
    ):
        audit.add("start", "must be a local date and time from 1900 on, such as 2026-03-02 06:00.")
        start = None
    if zone is None:
        return
    try:
        ZoneInfo(zone)
    except (LookupError, OSError, TypeError, ValueError):
        audit.add("time_zone", unknown("time zone", zone, sorted(available_timezones())))
        return
    if start is not None and audit.instance.clock(0) != start:
        audit.add("start", f"the clocks of {zone} skip {start:%H:%M} on that day.")


def _check_repeats(audit: Audit) -> None:
    for machine, repeats in audit.instance.repeating_downtime.items():
        place = audit.machine("downtime", machine)
        if not isinstance(repeats, tuple | list):
            audit.add(place, "its repeats must be a tuple of Hours.")
            continue
        audit.size(f"repeats under {place}", len(repeats), limits.REPEATS)
        for hours in repeats:
            audit.add(place, _hours_fault(hours))
        if repeats and audit.instance.start is None:
            audit.add(place, f"a repeat needs {_START}")


def _check_shifts(audit: Audit) -> None:
    shifts, covered = audit.instance.shifts, {}
    audit.size("shifts", len(shifts), limits.SHIFTS)
    audit.names("shift", shifts)
    if shifts and audit.instance.start is None:
        audit.add("shifts", f"they need {_START}")
    for name, hours in shifts.items():
        audit.add(f"shift {brief(name)}", fault := _hours_fault(hours))
        covered[brief(name)] = set() if fault else minutes_of_week(hours)
    for first, second in combinations(covered, 2):
        if both := covered[first] & covered[second]:
            day, minute = divmod(min(both), DAY)
            audit.add(
                f"shift {second}",
                f"overlaps shift {first} on {WEEKDAYS[day]} at {minute // 60:02}:{minute % 60:02}. "
                "End one when the other begins.",
            )


def _hours_fault(hours: object) -> str | None:
    if not isinstance(hours, Hours):
        return f"must be Hours, such as Hours(begins=330, ends=360), not '{brief(hours)}'."
    if not all(type(at) is int and 0 <= at < DAY for at in (hours.begins, hours.ends)):
        return "`begins` and `ends` must be whole minutes after midnight, from 0 to 1439."
    days = hours.days if isinstance(hours.days, tuple) else ()
    if not (days and all(type(day) is int and 0 <= day < 7 for day in days)):
        return "`days` must be a tuple of numbers, from 0 for Monday to 6 for Sunday."
    return None


def _check_stages(audit: Audit) -> None:
    stages = audit.instance.stages
    if not stages:
        audit.add("stages", "there is no stage. List them in processing order, casting last.")
    for stage in stages:
        place = f"stage {brief(stage.name)}"
        audit.size(f"machines at {place}", len(stage.machines), limits.MACHINES_PER_STAGE)
        if not stage.machines or isinstance(stage.machines, str):
            audit.add(place, "needs a list of machines, with at least one.")
    audit.names("stage", [stage.name for stage in stages])
    audit.names("machine", audit.instance.machines)


def _check_notes(audit: Audit, charge: Charge) -> None:
    for title, note in charge.notes.items():
        if fault := name_fault(title):
            audit.of_charge(charge, ("notes",), fault)
        elif not isinstance(note, str) or NOT_IN_NOTES.search(note):
            audit.of_charge(charge, ("notes", title), "must be text without control characters.")
        elif len(note) > limits.NOTE_LENGTH:
            fault = f"is longer than {limits.NOTE_LENGTH:,} characters."
            audit.of_charge(charge, ("notes", title), fault)
