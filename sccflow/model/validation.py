"""Is an instance well formed? Whether it also has a schedule is the solvers' question.

Here are its names and sizes. Each rule tests its own fields.
"""

from __future__ import annotations

import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Charge, Instance
from sccflow.model.rules import RULES, SOFT
from sccflow.model.rules.audit import Audit, name_fault, number_fault, unknown
from sccflow.model.rules.audit import Locator as Locator
from sccflow.model.rules.audit import check_size as check_size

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
    for name in [instance.soft] if isinstance(instance.soft, str) else instance.soft:
        if name not in SOFT:
            audit.add("soft", unknown("rule", name, SOFT))
    for rule in RULES:
        rule.validate_shop(audit)


def check_casts(instance: Instance, faults: Faults, locate: Locator | None = None) -> None:
    audit = Audit(instance, faults, locate)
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
