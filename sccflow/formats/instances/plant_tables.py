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

# Each table's key columns and value columns. Stage.csv only repeats Machine.csv.
_TABLES = {
    "Machine.csv": (("MachineID",), ("StageID",)),
    "Cast_plan.csv": (("ChargeID",), ("CastID", "CC", "ChargeRoute")),
    "nonCC_Processing_Time.csv": (("ChargeID", "StageID"), ("Standard_Time",)),
    "CC_Processing_Time.csv": (("ChargeID", "CCID"), ("Standard_Time",)),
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
    machines, plan, upstream, casting, transport, available = (
        Records(folder / name, *columns, settings, faults) for name, columns in _TABLES.items()
    )
    check_size(faults, "charges", len(plan.table.rows), limits.CHARGES)
    stages = defaultdict(list)
    for _, (machine, stage) in machines:
        stages[stage].append(f"M{machine}")
    in_order = sorted(stages, key=lambda stage: (len(stage), stage))  # 9 before 10
    tree = {
        "stages": [{"name": f"S{stage}", "machines": stages[stage]} for stage in in_order],
        "transport": _transport(transport),
        "available": _available(available),
        "casts": _casts(plan, upstream, casting),
    }
    return finish(tree, folder.resolve().name.lower().replace("_", "-"), settings, faults)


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


def _casts(plan: Records, upstream: Records, casting: Records) -> list[dict[str, Any]]:
    unused = {
        records: {(charge, at): records.minutes(row, time) for row, (charge, at, time) in records}
        for records in (upstream, casting)
    }

    def take(records: Records, charge: str, at: str, place: str) -> float:
        if (charge, at) not in unused[records]:
            lack = f"{records.path.name} has no time for charge {brief(charge)} at {brief(at)}."
            plan.faults.add(place, lack)
        return unused[records].pop((charge, at), 1)

    casts = defaultdict(list)
    for row, (charge, cast, caster, route) in plan:
        *before, last = (stage.strip() for stage in route.split("-"))
        place = plan.place(row)
        times: dict[str, Any] = {f"S{s}": take(upstream, charge, s, place) for s in before}
        times[f"S{last}"] = {f"M{caster}": take(casting, charge, caster, place)}
        casts[cast].append({"name": charge, "times": times})
    for records, times_left in unused.items():
        if strays := ", ".join(dict.fromkeys(charge for charge, _ in times_left)):
            remark = (
                f"the cast plan has no use for a time of charge {brief(strays)}; it is left out."
            )
            plan.faults.warn(records.path.name, remark)
    return [{"name": f"C{cast}", "charges": charges} for cast, charges in casts.items()]
