"""schedule.csv: a row for each operation, for a planner to open, edit and check."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.table import Layout, Row, Table, is_blank, label, read_table
from sccflow.formats.cells.values import (
    H_MM,
    Unreadable,
    duration,
    is_number,
    number,
    whole_if_possible,
)
from sccflow.formats.schedules.names import NOTE_MARK, Names, from_text, with_steps
from sccflow.formats.schedules.names import as_text as as_text
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.model.schedule import Operation, Schedule
from sccflow.review.clock import WallClock
from sccflow.review.plan import Plan
from sccflow.review.slack import slack_of

T = TypeVar("T")
_PLAIN = ("charge", "cast", "stage", "machine", "start", "end")
_CLOCK = ("start_time", "end_time")
# A time stands twice, in minutes and on the clock. These columns tell which of them was edited.
_PLANNED = ("planned_start", "planned_end")
_SLACK = "slack_minutes"  # for the planner; it is not read back
_KEYS = {label(key): key for key in (*_PLAIN, *_CLOCK, *_PLANNED, "ladle", "draw", _SLACK)}
_SECOND = 1 / 60


def write_schedule_csv(result: Result, path: str | Path) -> None:
    instance, schedule = result.instance, result.schedule
    plan, start = Plan(instance, schedule), instance.start
    keys = [*_PLAIN, *(_CLOCK if start else ())]
    keys += ["ladle"] * bool(instance.ladles) + ["draw"] * bool(instance.supply)
    notes = list(dict.fromkeys(title for charge in plan.instance.charges for title in charge.notes))
    titles = [title + NOTE_MARK if label(title) in _KEYS else title for title in notes]
    slacks = {name: whole_if_possible(slack.minutes) for name, slack in slack_of(plan).items()}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*keys, *map(as_text, titles), *(_PLANNED if start else ()), _SLACK])
    for heat in plan.heats:
        for op in (step.op for step in heat.steps):
            minutes = [whole_if_possible(round(t, 9)) for t in (op.start, op.end)]
            row: list[Any] = [*map(as_text, (op.charge, heat.cast.name, op.stage, op.machine))]
            row += minutes
            if start:
                row += [_clock_text(plan.clock, start, t) for t in minutes]
            if instance.ladles:
                row.append(as_text(schedule.ladles[heat.name]))
            if instance.supply:
                row.append(schedule.draws[heat.name] if op is heat.pour else "")
            row += [as_text(heat.charge.notes.get(title, "")) for title in notes]
            row += minutes if start else ()
            writer.writerow([*row, slacks.get(heat.name, "") if op is heat.pour else ""])
    write_atomically(path, text.getvalue().encode("utf-8-sig"))  # Excel needs the mark


def _clock_text(wall: WallClock, start: datetime | None, minute: float) -> str:
    """With an offset where `start` has one, and in the hour that the clock shows twice."""
    if start is None or (clock := wall.reading(minute)) is None:
        return ""
    return (wall.doubled(minute) or clock.replace(tzinfo=start.tzinfo)).isoformat(" ", "seconds")


def schedule_minute(text: str, decimal: str | None = "point") -> float:
    minute = duration(text, decimal)
    if not abs(minute) < 1e12:
        raise Unreadable(f"'{brief(text)}' is not a finite time.")
    return minute


def release_number(text: str) -> int:
    if not isinstance(release := number(text), int):
        raise Unreadable(f"'{brief(text)}' is not a release's number: 0, 1, 2 and so on.")
    return release


def read_schedule_table(path: Path, instance: Instance, settings: ReadSettings) -> Schedule:
    layout = Layout(
        "the columns charge, machine, start and end",
        _is_header,
        limits.CHARGES * limits.STAGES,
        limits.SCHEDULE_BYTES,
    )
    faults = Faults(path)
    table = read_table(path, layout, settings)
    table.check_widths(faults)
    schedule = _Reader(table, instance, settings, faults).schedule()
    faults.raise_any()
    return schedule


def _is_header(cells: Sequence[str]) -> bool:
    keys = {_KEYS.get(label(cell)) for cell in cells}
    times = all(keys & {key, f"{key}_time"} for key in ("start", "end"))
    return times and {"charge", "machine"} <= keys


class _Reader:
    def __init__(
        self, table: Table, instance: Instance, settings: ReadSettings, faults: Faults
    ) -> None:
        self.table, self.instance, self.faults = table, instance, faults
        self.columns: dict[str, int] = {}
        for column, title in enumerate(table.header.cells):
            if (key := _KEYS.get(label(title))) and self.columns.setdefault(key, column) != column:
                faults.add(table.place(table.header, column), f"the column {key} is repeated.")
        times = [self.columns[k] for k in ("start", "end", *_CLOCK, *_PLANNED) if k in self.columns]
        settings = table.spelling(settings, times)
        self.minute = partial(schedule_minute, decimal=settings.decimal)
        self.clock = Clock(
            instance.start, replace(settings, bare_times="clock"), instance.time_zone
        )
        self.wall = WallClock(instance)
        if settings.date_order is None:
            self._learn_date_order()
        # A spreadsheet saves times as it shows them, which is often without seconds.
        clocks = (self.cell(row, key) for row in table.rows for key in _CLOCK)
        self.has_seconds = any(re.search(r":\d\d:(?!00)\d\d", text) for text in clocks)

    def _learn_date_order(self) -> None:
        """A spreadsheet rewrites dates in its own order; the minutes beside them tell which."""

        def agreements(order: str) -> int:
            clock = replace(self.clock, settings=replace(self.clock.settings, date_order=order))
            count = 0
            for row in self.table.rows[:100]:
                with suppress(Unreadable):
                    minute = self.minute(self.cell(row, "planned_start") or self.cell(row, "start"))
                    count += abs(clock.minute(self.cell(row, "start_time")) - minute) < 1440
            return count

        if (lead := agreements("dmy") - agreements("mdy")) != 0:
            settings = replace(self.clock.settings, date_order="dmy" if lead > 0 else "mdy")
            self.clock = replace(self.clock, settings=settings)

    def cell(self, row: Row, key: str) -> str:
        return row.at(self.columns.get(key))

    def parsed(self, row: Row, key: str, parse: Callable[[str], T]) -> T | None:
        try:
            return None if is_blank(text := self.cell(row, key)) else parse(text)
        except Unreadable as error:
            self.faults.add(self.table.place(row, self.columns[key]), str(error))
            return None

    def schedule(self) -> Schedule:
        book, instance = self.instance, singly(self.instance)
        charges = Names(charge.name for charge in instance.charges)
        stages = Names({step for charge in instance.charges for step in charge.times})
        casts = Names(cast.name for cast in book.casts)
        machines, fleet = Names(instance.machines), Names(x.name for x in instance.ladles)
        cast_of = {charge.name: cast.name for cast in book.casts for charge in cast.charges}
        loose = {charge.name for charge in book.loose}
        joins: dict[str, str] = {}  # a loose heat's new cast
        operations = []
        ladles: dict[str, str] = {}
        draws: dict[str, int] = {}
        for row in self.table.rows:
            if sum(map(bool, row.cells)) == 1:
                self.faults.warn(f"row {row.number}", "holds no operation, and is passed over.")
                continue
            if empty := [key for key in ("charge", "machine") if not self.cell(row, key)]:
                self.faults.add(self.table.place(row, self.columns[empty[0]]), "is empty.")
                continue
            charge = charges.find(self.cell(row, "charge"))
            machine = machines.find(self.cell(row, "machine"))
            stage = stages.find(self.cell(row, "stage"))
            start, end = self.time(row, "start"), self.time(row, "end")
            operations.append(Operation(charge, stage, machine, start, end))
            if (cast := casts.find(self.cell(row, "cast"))) and cast != cast_of.get(charge, cast):
                self.faults.warn(
                    f"charge {charge}", f"stays in cast {cast_of[charge]}: the instance sets casts."
                )
            if cast and charge in loose:
                self.assign(joins, charge, from_text(self.cell(row, "cast")), row, "cast")
            if ladle := self.cell(row, "ladle"):
                self.assign(ladles, charge, fleet.find(ladle), row, "ladle")
            if (draw := self.parsed(row, "draw", release_number)) is not None:
                self.assign(draws, charge, draw, row, "draw")
        schedule = Schedule(with_steps(operations, instance), ladles, draws)
        return replace(schedule, casts=self.grouping(schedule, joins)) if loose else schedule

    def grouping(self, schedule: Schedule, joins: dict[str, str]) -> dict[str, tuple[str, ...]]:
        """A new cast's heats are in the order of their castings. One without rows is postponed."""
        casters = self.instance.stages[-1].machines
        lasts = sorted(schedule.operations, key=lambda op: (op.machine in casters, op.start))
        starts = {op.charge: op.start for op in lasts}
        casts: dict[str, tuple[str, ...]] = {}
        for heat in sorted(joins, key=starts.__getitem__):
            casts[joins[heat]] = (*casts.get(joins[heat], ()), heat)
        unnamed = starts.keys() - joins
        if lacking := [charge.name for charge in self.instance.loose if charge.name in unnamed]:
            self.faults.add(
                f"charge {brief(lacking[0])}"
                + f" and {len(lacking) - 1} more" * (len(lacking) > 1),
                "is a loose heat, so its rows must name its cast, in a column 'cast'. To postpone "
                "it, delete its rows.",
            )
        return casts

    def assign(self, chosen: dict[str, T], charge: str, value: T, row: Row, key: str) -> None:
        if chosen.setdefault(charge, value) != value:
            self.faults.add(
                self.table.place(row, self.columns[key]),
                f"charge {brief(charge)} has the {key} {brief(value)} here, and "
                f"{brief(chosen[charge])} above. Give it the same one in all its rows.",
            )

    def time(self, row: Row, key: str) -> float:
        """`start` or `end`: from the minutes or the clock, whichever the planner changed."""
        clock_key = f"{key}_time"
        if (text := self.cell(row, key)).isdecimal() and len(text) < 9:
            shown_as = self.cell(row, clock_key)
            if not shown_as or shown_as == _clock_text(self.wall, self.instance.start, int(text)):
                return int(text)  # as it was written, like most rows
        planned = self.parsed(row, f"planned_{key}", self.minute)
        minute = self.parsed(row, key, partial(self.minutes_or_date, near=planned))
        near = minute if planned is None else planned
        shown = self.parsed(row, clock_key, partial(self.on_clock, near=near))
        if minute is None and shown is None:
            if is_blank(self.cell(row, key)) and is_blank(self.cell(row, clock_key)):
                self.faults.add(f"row {row.number}", f"has no {key}.")
            return 0
        if minute is None:
            return planned if planned is not None and self.shows(shown, planned) else shown or 0
        if shown is None or self.shows(shown, minute):
            return minute
        if planned is not None and self.shows(shown, planned):
            return minute
        if planned is not None and abs(minute - planned) < 1e-6:
            return shown
        self.faults.add(
            self.table.place(row, self.columns[clock_key]),
            f"'{self.cell(row, clock_key)}' is minute {shown:.10g}, but {key} says "
            f"{minute:.10g}. Make them agree, or clear one.",
        )
        return minute

    def shows(self, shown: float | None, minute: float) -> bool:
        slack = _SECOND if self.has_seconds else 1
        return shown is not None and -0.51 * slack < minute - shown < max(slack - 1e-6, _SECOND)

    def minutes_or_date(self, text: str, near: float | None) -> float:
        dated = not text.isdecimal() and self.clock.is_date(text)
        if dated or (self.clock.start and H_MM.fullmatch(text)):
            return self.on_clock(text, near)
        return self.minute(text)

    def on_clock(self, text: str, near: float | None) -> float:
        if is_number(text):
            if (minute := self.clock.serial_minute(number(text))) is None:
                raise Unreadable(f"'{brief(text)}' is not a date. Write it like 2026-03-02 14:30.")
            return minute
        if near is None or not re.fullmatch(r"[\d:]+( ?[ap]\.?m\.?)?", text, re.I):
            return self.clock.minute(text)
        # A time without its day is the one nearest to the plan's, by the face of the clock.
        face = replace(self.clock, time_zone=None).minute(text)
        face += 1440 * round((near + self.wall.lead(near) - face) / 1440)
        if not (minutes := self.wall.minutes_showing(face)):
            raise Unreadable(f"there is no {brief(text)} on that day: the clocks go forward.")
        return min(minutes, key=lambda minute: abs(minute - near))
