"""schedule.xlsx: every charge, then a dispatch list for each machine, then the ladles' trips."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from xlsxwriter import Workbook

from sccflow.formats.atomic import write_atomically
from sccflow.model.instance import Charge, Instance
from sccflow.model.objective import Paths, ladle_trips, paths_of, waits
from sccflow.model.result import Result
from sccflow.model.schedule import Schedule

MOMENTS = {"Start", "End", "Casting start", "Casting end", "Due", "Tap", "Freed"}
SHEET_NAME_LENGTH = 31  # Excel's limit, in UTF-16 units
EXCEL_DAY_0 = datetime(1899, 12, 30)

_UNFIT_FOR_SHEET_NAME = re.compile("[][:*?/\\\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Cells = Mapping[str, str | float | None]


class Row(NamedTuple):
    """Our cells, by heading; the charge's own extra columns follow them."""

    charge: Charge
    cells: Cells


def write_schedule_xlsx(result: Result, path: Path) -> None:
    instance, schedule = result.instance, result.schedule
    paths = paths_of(instance, schedule)
    charges, dispatch = _rows(instance, schedule, paths)
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": instance.name, "comments": "Made by sccflow"})
        book = _Book(workbook, instance)
        book.add_sheet("Charges", charges)
        for machine in instance.machines:
            book.add_sheet(machine, dispatch[machine])
        if instance.ladles:
            book.add_sheet("Ladles", _trips(instance, schedule, paths))
    write_atomically(path, file.getvalue())


def _rows(
    instance: Instance, schedule: Schedule, paths: Paths
) -> tuple[list[Row], dict[str, list[Row]]]:
    """A row for each charge, and each machine's rows in the order of its work."""
    charges, queues = [], defaultdict(list)
    cast_of = {charge.name: cast.name for cast in instance.casts for charge in cast.charges}
    for charge in instance.charges:
        path = paths[charge.name]
        pour, waited = path[-1], waits(instance, charge, path)
        names = {"Charge": charge.name, "Cast": cast_of[charge.name]}
        ladle = {"Ladle": schedule.ladles.get(charge.name)}
        casting = {
            "Due": charge.due,
            "Late (min)": None if charge.due is None else max(0, pour.end - charge.due),
            "Supply release": schedule.draws.get(charge.name),
        }
        overall: Cells = {
            "Route": " → ".join(op.machine for op in path),
            "Start": path[0].start,
            "Casting start": pour.start,
            "Casting end": pour.end,
            "Waits (min)": sum(waited),
        }
        charges.append(Row(charge, {**names, **overall, **casting, **ladle}))
        machines = [None, *(op.machine for op in path), None]
        for op, wait, source, target in zip(path, waited, machines, machines[2:]):
            work = {
                "Start": op.start,
                "End": op.end,
                "Minutes": op.end - op.start,
                "Wait before (min)": None if source is None else wait,
                "From": source,
                "To": target,
            }
            cells = {**names, **work, **(casting if op is pour else {}), **ladle}
            queues[op.machine].append((op.start, Row(charge, cells)))
    return charges, {
        machine: [row for _, row in sorted(queues[machine], key=lambda entry: entry[0])]
        for machine in instance.machines
    }


def _trips(instance: Instance, schedule: Schedule, paths: Paths) -> list[Row]:
    charges = {charge.name: charge for charge in instance.charges}
    trips = ladle_trips(instance, schedule, paths)
    return [
        Row(
            charges[name],
            {"Ladle": ladle.name, "Use": use, "Charge": name, "Tap": tap, "Freed": freed},
        )
        for ladle in instance.ladles
        for use, (tap, freed, name) in enumerate(trips.get(ladle.name, []), start=1)
    ]


class _Book:
    """Text is written as text, so that no name becomes a formula, a link or a number."""

    def __init__(self, workbook: Workbook, instance: Instance) -> None:
        self.workbook = workbook
        self.notes = list(dict.fromkeys(key for c in instance.charges for key in c.notes))
        self.taken = {"history"}  # Excel keeps this name for itself
        self.day_0 = None
        if instance.start is not None:
            self.day_0 = (instance.start - EXCEL_DAY_0).total_seconds() / 86400
        heading = {"bold": True, "font_color": "white", "bg_color": "#1B2430"}
        self.heading = workbook.add_format(heading)
        self.text = workbook.add_format({"num_format": "@", "align": "left"})
        self.figure = workbook.add_format({"align": "left"})
        self.clock = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})

    def add_sheet(self, name: str, rows: list[Row]) -> None:
        sheet = self.workbook.add_worksheet(self._sheet_name(name))
        ours = rows[0].cells if rows else ("Charge", "Cast", "Start", "End")
        columns = [(key, [row.cells[key] for row in rows], key in MOMENTS) for key in ours]
        # A column that is empty throughout, such as From at the first stage, is left out.
        columns = [c for c in columns if not rows or any(value is not None for value in c[1])]
        for key in self.notes:
            heading = f"{key} (note)" if key in ours else key
            columns.append((heading, [row.charge.notes.get(key) or None for row in rows], False))
        for column, (heading, values, is_moment) in enumerate(columns):
            day_0 = self.day_0 if is_moment else None
            sheet.write_string(0, column, heading, self.heading)
            sheet.set_column(column, column, _width(heading, values) if day_0 is None else 18)
            for row, value in enumerate(values, start=1):
                if isinstance(value, str):
                    sheet.write_string(row, column, value, self.text)
                elif value is not None and day_0 is not None:
                    sheet.write_number(row, column, day_0 + value / 1440, self.clock)
                elif value is not None:
                    sheet.write_number(row, column, round(value, 6) + 0.0, self.figure)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)  # shown, and printed too
        sheet.set_header("&L&B&A&RPage &P of &N")

    def _sheet_name(self, name: str) -> str:
        """The nearest name that Excel allows and this workbook lacks."""
        units = _UNFIT_FOR_SHEET_NAME.sub("_", name).encode("utf-16-le")
        number = 1
        while True:
            suffix = f" ({number})" if number > 1 else ""
            stem = units[: 2 * (SHEET_NAME_LENGTH - len(suffix))].decode("utf-16-le", "ignore")
            candidate = (stem.strip("' ") or "_") + suffix
            if candidate.casefold() not in self.taken:
                self.taken.add(candidate.casefold())
                return candidate
            number += 1


def _width(heading: str, values: Iterable[str | float | None]) -> int:
    """In characters, with room for the filter's button; a Chinese one counts double."""
    texts = {value for value in values if isinstance(value, str)}
    widths = [(len(text) + len(text.encode(errors="replace"))) // 2 for text in (*texts, heading)]
    return min(50, max(10, widths.pop() + 5, *(width + 2 for width in widths)))
