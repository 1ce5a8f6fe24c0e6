"""A folder of plant tables: machines, a cast plan, and times in CSV files of fixed names."""

from __future__ import annotations

import os
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

from sccflow.formats.cells.dates import date_time
from sccflow.formats.cells.values import Unreadable
from sccflow.formats.instances.public import Records, finish
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.model.validation import check_size

_TIME, _RANGE = ("Standard_Time",), ("MinTime", "MaxTime")
# Each table's key columns and value columns. Stage.csv only repeats Machine.csv.
_TABLES = {
    "Machine.csv": (("MachineID",), ("StageID",)),
    "Cast_plan.csv": (("ChargeID",), ("CastID", "CC", "ChargeRoute")),
    "nonCC_Processing_Time.csv": (("ChargeID", "StageID"), _TIME),
    "CC_Processing_Time.csv": (("ChargeID", "CCID"), _TIME),
    "Transport_Time.csv": (("Transport_line",), ("Transport_Time",)),
    "Earliest_available_time.csv": (("MachineID",), ("EAT",)),
}


def tables_folder(path: Path) -> Path | None:
    """The folder of tables, given that or any one of them."""
    folder = path.parent if path.name in (*_TABLES, "Stage.csv") else path
    found = sum(os.path.isfile(folder / name) for name in _TABLES)  # noqa: PTH113  never raises
    return folder if found > 1 else None


def read_plant_tables(folder: Path, settings: ReadSettings) -> Instance:
    if missing := [name for name in _TABLES if not (folder / name).is_file()]:
        raise InputError(f"{folder}: the plant tables lack {', '.join(missing)}.")
    faults = Faults(folder)
    ranges = _RANGE if settings.stretch else ()
    machines, plan, upstream, casting, transport, available = (
        Records(folder / name, keys, values + ranges * (values == _TIME), settings, faults)
        for name, (keys, values) in _TABLES.items()
    )
    check_size(faults, "charges", len(plan.table.rows), limits.CHARGES)
    stages = defaultdict(list)
    for _, (machine, stage) in machines:
        stages[stage].append(f"M{machine}")
    in_order = sorted(stages, key=_by_number)
    tree = {
        "stages": [{"name": f"S{stage}", "machines": stages[stage]} for stage in in_order],
        "transport": _transport(transport),
        "available": _available(available),
        "casts": _casts(plan, upstream, casting, settings.cast_order),
    }
    return finish(tree, folder.resolve().name.lower().replace("_", "-"), settings, faults)


def _by_number(stage: str) -> tuple[int, str]:
    return len(stage), stage  # 9 before 10


def _transport(records: Records) -> dict[str, dict[str, float]]:
    transport: dict[str, dict[str, float]] = defaultdict(dict)
    for row, (line, time) in records:
        source, _, target = line.partition("-")
        transport[f"M{source.strip()}"][f"M{target.strip()}"] = records.minutes(row, time)
    return transport


def _available(records: Records) -> dict[str, float]:
    """Minute 0 is when the first machine is free."""
    moments = {}
    parse = partial(date_time, order=records.settings.date_order)
    for row, (machine, text) in records:
        try:
            moments[f"M{machine}"] = parse(text).replace(tzinfo=None)
        except Unreadable as error:
            records.faults.add(records.place(row), str(error))
    first = min(moments.values(), default=None)
    return {m: (moment - first).total_seconds() / 60 for m, moment in moments.items() if first}


def _times(records: Records) -> dict[tuple[str, str], tuple[float, list[float]]]:
    """Each standard time, and its stretch if the least and greatest times are read."""
    times = {}
    for row, (charge, at, *cells) in records:
        standard, *ends = (records.minutes(row, cell) for cell in cells)
        least, most = ends or (standard, standard)
        if not least <= standard <= most:
            records.faults.add(records.place(row), "Standard_Time is not from MinTime to MaxTime.")
        times[charge, at] = standard, [max(0, standard - least), max(0, most - standard)]
    return times


def _casts(
    plan: Records, upstream: Records, casting: Records, in_order: bool
) -> list[dict[str, Any]]:
    unused = {records: _times(records) for records in (upstream, casting)}

    def take(records: Records, charge: str, at: str, place: str) -> tuple[float, list[float]]:
        if (charge, at) not in unused[records]:
            lack = f"{records.path.name} has no time for charge {brief(charge)} at {brief(at)}."
            plan.faults.add(place, lack)
        return unused[records].pop((charge, at), (1, []))

    casts: dict[str, dict[str, Any]] = {}
    latest_on: dict[str, str] = {}
    for row, (charge, cast, caster, route) in plan:
        *before, last = (stage.strip() for stage in route.split("-"))
        place = plan.place(row)
        steps = {f"S{stage}": take(upstream, charge, stage, place) for stage in before}
        steps[f"S{last}"] = take(casting, charge, caster, place)
        times: dict[str, Any] = {step: time for step, (time, _) in steps.items()}
        times[f"S{last}"] = {f"M{caster}": times[f"S{last}"]}
        entry: dict[str, Any] = {"name": charge, "times": times}
        entry["stretch"] = {step: leeway for step, (_, leeway) in steps.items() if any(leeway)}
        if list(steps) != sorted(steps, key=_by_number):
            entry["route"] = list(steps)
        if cast not in casts:
            after = [latest_on[caster]] if in_order and caster in latest_on else []
            casts[cast] = {"name": f"C{cast}", "after": after, "charges": []}
            latest_on[caster] = f"C{cast}"
        casts[cast]["charges"].append(entry)
    for records, times_left in unused.items():
        if strays := ", ".join(dict.fromkeys(charge for charge, _ in times_left)):
            remark = (
                f"the cast plan has no use for a time of charge {brief(strays)}; it is left out."
            )
            plan.faults.warn(records.path.name, remark)
    return list(casts.values())
