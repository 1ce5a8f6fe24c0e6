"""The rows of a log that have run, and those that are set aside."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache
from statistics import median
from typing import NamedTuple

from sccflow.formats.cells.dates import date_time
from sccflow.formats.cells.sheet import EPOCH_1900
from sccflow.formats.cells.table import Row, is_blank
from sccflow.formats.cells.values import Unreadable, is_number, number
from sccflow.formats.settings import ReadSettings
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.replanning.logs.cells import Names, name_key
from sccflow.replanning.logs.log import BadCell, Log, Source, open_log
from sccflow.replanning.logs.titles import LogKind
from sccflow.replanning.moments import DAY

OPERATIONS, DELAYS = LogKind("heat", "machine", "start"), LogKind("machine", "start")
_NO_FAULTS = "its status", "the shop has no"  # a plant logs its plans too, and its cranes
_MANY = 5  # rows of an unknown machine, which is then no slip
_BRIEF = 3  # minutes
_SERIAL_DAYS = 36526, 73051  # a spreadsheet's numbers for the years 2000 to 2099


class SetAside(NamedTuple):
    file: str
    row: int
    reason: str


@dataclass(slots=True)
class Record:
    row: int
    heat: str
    machine: str
    grade: str
    stage: str  # as the log has it, until `assign_stages`
    start: float | None
    minutes: float | None  # None once it is set aside; it still shows its heat's route
    step: str = ""


@dataclass
class Records:
    log: Log
    origin: Instance  # its start is minute 0
    all: list[Record] = field(default_factory=list)
    aside: list[SetAside] = field(default_factory=list)

    @property
    def used(self) -> list[Record]:
        return [record for record in self.all if record.minutes is not None]

    def set_aside(self, record: Record, reason: str) -> None:
        if record.minutes is not None:
            record.minutes = None
            self.aside.append(SetAside(self.log.faults.source, record.row, reason))

    def require_some(self) -> None:
        """Where most rows fail, it is the reading that is wrong, and not the rows."""
        if not (self.all or self.aside):
            self.log.faults.add("", "has no rows below its header.")
        failed = [each for each in self.aside if not each.reason.startswith(_NO_FAULTS)]
        # Of 0950 and 1050, only the first asks for a setting, and the second is misread without it.
        unsettled = [each for each in failed if "read." in each.reason]
        if 10 * len(unsettled) > len(self.all):
            self.log.faults.add("", unsettled[0].reason)
        elif self.aside and len(self.used) < max(1, len(failed)):
            first = min(failed or self.aside)
            self.log.faults.add("", f"most rows cannot be used. Row {first.row}: {first.reason}")
        self.log.faults.raise_any()


def read_records(
    source: Source,
    kind: LogKind,
    shop: Instance | None,
    settings: ReadSettings,
    columns: Mapping[str, str],
) -> Records:
    matched = open_log(source, "log" if kind is OPERATIONS else "delays", kind, settings, columns)
    names = {"machine": Names("machine", shop.machines)} if shop and shop.stages else {}
    optional = ("grade", *(() if names else ("step",))) if kind is OPERATIONS else ()
    log = Log(matched, kind.required, optional, names, settings)
    records = Records(log, _origin(log, shop))
    if records.origin.start is None:
        _refuse_doubled_times(log)
    log.set_clock(records.origin)
    if kind is DELAYS and any(map(log.moments.lacks_day, filter(_is_short, log.some_starts()))):
        log.faults.add("", "its times need their dates, to tell how often a machine stops.")
        log.faults.raise_any()
    records.all = list(_records(records, names.get("machine"), kind is OPERATIONS))
    records.require_some()
    title = log.columns.fields.get("duration")
    if title and not title.unit and median(r.minutes or 0 for r in records.used) < _BRIEF:
        remark = f"is read as minutes, and most are under {_BRIEF}. If they are hours or days,"
        log.faults.warn(f"column {brief(title.text)}", f"{remark} add (h) or (d) to its title.")
    return records


def _refuse_doubled_times(log: Log) -> None:
    """Nothing says how a log's minutes and its clock times belong together."""
    titles = [column.title for column in log.columns.times["start"]]
    rows = log.table.rows[:100]
    if len(titles) > 1 and any(":" in row.at(title.column) for title in titles for row in rows):
        both = " and ".join(f"'{brief(title.text)}'" for title in titles)
        log.faults.add(
            f"columns {both}",
            "times stand both in minutes and on the clock, as in a run's schedule.csv. That is a "
            "plan, and `learn` needs a log of what really ran. If these times are real, keep only "
            "one column of starts and one of ends.",
        )
        log.faults.raise_any()


def _is_short(text: str) -> bool:
    return ":" in text and len(text) < 12


def _origin(log: Log, shop: Instance | None) -> Instance:
    """A day within the log. One that counts plain minutes needs none."""
    texts, settings = log.some_starts(), log.settings
    origin = shop or Instance("log", (), ())
    numbers = sorted(number(text) for text in texts if is_number(text))
    if 2 * len(numbers) > len(texts):
        low, middle = numbers[len(numbers) // 10], numbers[len(numbers) // 2]
        are_days = _SERIAL_DAYS[0] < low <= middle < min(low + 366, _SERIAL_DAYS[1])
        if are_days and settings.serial_dates is not False:
            epoch = log.table.sheet.epoch if log.table.sheet else EPOCH_1900
            return replace(origin, start=epoch + timedelta(int(middle)))
        if not (settings.clock_numbers or any(re.match(r"0\d", text) for text in texts)):
            return replace(origin, start=None)
    for text in texts[len(texts) // 2 :]:
        for order in settings.date_order, "dmy", "mdy":
            with suppress(Unreadable):
                day = date_time(text, order)
                zone = origin.time_zone or ("UTC" if day.tzinfo else None)
                return replace(origin, start=datetime(day.year, day.month, 1), time_zone=zone)
    return replace(origin, start=origin.start or datetime(2024, 6, 1))


def _records(records: Records, machines: Names | None, has_heats: bool) -> Iterator[Record]:
    log, seen, near = records.log, dict[object, int](), DAY / 2
    spellings: dict[tuple[str, str], str] = {}
    strangers = Counter[str]()

    @cache
    def spelt(key: str, text: str) -> str:
        """As it was first written."""
        if key == "machine" and machines:
            return machines.get(text) or ""
        same = text.casefold() if key == "grade" else name_key(text)
        return "" if is_blank(text) else spellings.setdefault((key, same), text)

    for row, heat in log.rows():
        machine, grade, stage = (spelt(k, log.cell(row, k)) for k in ("machine", "grade", "step"))
        record = Record(row.number, heat.casefold(), machine, grade, stage, None, 0)
        status = log.status(row)
        if status == "cancelled" or (status == "planned" and not log.columns.are_actual):
            records.set_aside(record, f"its status is '{brief(log.cell(row, 'status'))}'.")
        elif not record.machine:
            strangers[text := brief(log.cell(row, "machine"))] += 1
            records.set_aside(
                record, f"the shop has no machine '{text}'." if text else "it names no machine."
            )
        else:
            fault = _timed(record, log, row, near)
            same = record.heat, record.machine, record.start, record.minutes
            if not fault and (first := seen.setdefault(same, row.number)) != row.number:
                records.set_aside(record, f"it repeats row {first}.")
                continue
            if status == "running" and has_heats:
                records.set_aside(record, f"its status is '{brief(log.cell(row, 'status'))}'.")
            elif fault:
                records.set_aside(record, fault)
            near = near if record.start is None else record.start
            yield record
    if frequent := [text for text, rows in strangers.most_common(10) if text and rows >= _MANY]:
        remark = f"the shop has no machine {', '.join(frequent)}, so those rows are set aside."
        log.faults.warn("", f"{remark} If they are the shop's, name them alike in both files.")


def _timed(record: Record, log: Log, row: Row, near: float) -> str | None:
    """Fill in its times, or say what is wrong with them."""
    try:
        record.start, end = log.span(row, near)
    except BadCell as error:
        with suppress(BadCell):
            record.start = log.time(row, "start", near)
        return f"{log.place(row, error.key)}: {error}"
    if record.start is None or end is None:
        return f"it has no {'start' if record.start is None else 'end'}."
    record.minutes = round(end - record.start, 6)
    if record.minutes <= 0:
        return "its end is not after its start."
    return f"it lasts {record.minutes / DAY:,.1f} days." if record.minutes >= DAY else None
