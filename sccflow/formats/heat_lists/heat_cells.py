"""The values in a heat list's columns. Each different text is read once."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from math import inf
from typing import TypeVar

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.sheet import EPOCH_1900
from sccflow.formats.cells.table import Row, Table, is_blank
from sccflow.formats.cells.values import (
    H_MM,
    Unreadable,
    duration,
    is_number,
    number,
    whole_if_possible,
)
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.heat_columns import Columns
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.instances.plant_fields import NEXT_DAY, not_before_start
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.titles import Title
from sccflow.model.faults import Faults, brief

T = TypeVar("T")
_PAST_MIDNIGHT = re.compile(r"(?:^|[ T])((?:2[4-9]|3\d|4[0-7]):[0-5]\d(?::[0-5]\d)?)$")
_SKIPS = ("no", "skip", "skipped", "nein", "entfällt", "./.", "无", "否")
_NO_VALUE = ("", "null", "none", "na")  # a database's empty cell, as against a planner's dash


class Values:
    """Reads whole columns of `rows`, with None for an empty cell."""

    def __init__(
        self,
        table: Table,
        rows: list[Row],
        columns: Columns,
        shop: ShopFile,
        settings: ReadSettings,
        faults: Faults,
    ) -> None:
        self.table, self.rows, self.columns = table, rows, columns
        self.settings, self.faults = settings, faults
        epoch = table.sheet.epoch if table.sheet else EPOCH_1900
        self.clock = replace(shop.clock, settings=settings, epoch=epoch)
        self.spelt: dict[Title, str] = {}  # how a column was read, where that is worth telling

    def texts(self, title: Title | None) -> list[str]:
        return self.table.texts(title.column if title else None, self.rows)

    def place(self, k: int, title: Title) -> str:
        return self.table.place(self.rows[k], title.column)

    def places(self, rows: Sequence[int], title: Title) -> str:
        """The first, and how many more there are."""
        return self.place(rows[0], title) + (f" and {len(rows) - 1:,} more" if rows[1:] else "")

    def read(
        self, title: Title | None, parse: Callable[[str], T], texts: list[str] | None = None
    ) -> list[T | None]:
        if title is None:
            return [None] * len(self.rows)
        texts = self.texts(title) if texts is None else texts
        values: dict[str, T | None] = {}
        faults = {}
        for text in set(texts):
            try:
                values[text] = None if is_blank(text) else parse(text)
            except Unreadable as error:
                values[text], faults[text] = None, str(error)
        for k, text in enumerate(texts) if faults else ():
            if text in faults:
                self.faults.add(self.place(k, title), faults[text])
        return [values[text] for text in texts]

    def numbers(self, key: str) -> list[float | None]:
        parse = partial(number, decimal=self.settings.decimal)
        return self.read(self.columns.fields.get(key), parse)

    def minutes(self, title: Title, text: str) -> float:
        """A bare number is in the unit of its column."""
        value = duration(text, self.settings.decimal)
        in_seconds = title.unit in ("mm:ss", "m:ss") and text.count(":") == 1
        if in_seconds or (title.minutes != 1 and is_number(text)):
            return whole_if_possible(round(value * title.minutes, 6))
        return value

    def durations(self, title: Title | None, texts: list[str] | None = None) -> list[float | None]:
        if title and title.minutes != 1:
            self.spelt[title] = f"in {title.unit}"
        return self.read(title, lambda text: self.minutes(title, text) if title else 0, texts)

    def times(self, title: Title) -> list[float | None]:
        """0 where the stage is skipped in so many words, and 1 in place of a fault."""
        texts = self.texts(title)
        if skips := {text for text in set(texts) if text.casefold() in _SKIPS}:
            texts = ["0" if text in skips else text for text in texts]
        values = self.durations(title, texts)
        marks = {
            text: 0 if is_blank(text) else 1 for text in set(texts) if text.lower() not in _NO_VALUE
        }
        return [marks.get(text) if value is None else value for text, value in zip(texts, values)]

    def moments(self, key: str) -> list[float | None]:
        if (title := self.columns.fields.get(key)) is None:
            return [None] * len(self.rows)
        texts, clock = self.texts(title), self.clock
        if hours := self.columns.hours.get(key):
            texts = list(map(_joined, texts, self.texts(hours)))
        elif title.minutes != 1:
            self.spelt[title] = f"in {title.unit}"
        elif self._holds_clock_numbers(key, title, texts):
            self.spelt[title] = "as times of day"
            spelt = {text: looks.clock_number(text) or text for text in set(texts)}
            texts = [spelt[text] for text in texts]
            clock = replace(clock, settings=replace(self.settings, bare_times="clock"))
        serial = self._holds_serial_dates(title, texts)
        late_hours = clock.settings.bare_times == "clock" or self._late_hours(title, texts)

        def minute(text: str) -> float:
            if not is_number(text):
                return minute_of(clock, text, late_hours)
            if not serial:
                return self.minutes(title, text)
            if (found := clock.serial_minute(number(text, self.settings.decimal))) is None:
                fault = f"'{brief(text)}' is no spreadsheet date within a year of the shop's start."
                raise Unreadable(fault)
            return found

        values = self.read(title, minute, texts)
        found = {text: value for text, value in zip(texts, values) if value is not None}
        if late := [text for text, value in found.items() if clock.lands_next_day(text, value)]:
            self.faults.warn(self.first(title, texts, late), f"'{brief(late[0])}' {NEXT_DAY}")
        past = [t for t, value in found.items() if value < 0 and (serial or clock.is_date(t))]
        if past:
            field = "pinned" if key == "cast start" else key
            not_before_start(-1, field, self.first(title, texts, past), self.faults)
            zeroed = set(past)
            values = [0 if text in zeroed else value for text, value in zip(texts, values)]
        return values

    def first(self, title: Title, texts: list[str], wanted: Sequence[str]) -> str:
        known = set(wanted)
        return self.places([k for k, text in enumerate(texts) if text in known], title)

    def _late_hours(self, title: Title, texts: list[str]) -> bool:
        """Whether 24:30 is half past midnight. Beside 36:00, it is the time since the start."""
        hours = {
            text: int(match[1])
            for text in dict.fromkeys(texts)
            if len(text) < 9 and (match := H_MM.fullmatch(text))
        }
        late = [text for text, hour in hours.items() if 24 <= hour <= looks.LAST_HOUR]
        if self.settings.bare_times or not (late and self.clock.start):
            return False
        on_clock = max(hours.values()) <= looks.LAST_HOUR
        if self.clock.start.time() != time():
            taken = "a time past midnight" if on_clock else "the time since the start"
            self.faults.warn(
                self.first(title, texts, late),
                f"'{late[0]}' is read as {taken}. Add read.bare_times=clock for the time of day, "
                "or read.bare_times=elapsed for the time since the start.",
            )
        return on_clock

    def _holds_clock_numbers(self, key: str, title: Title, texts: list[str]) -> bool:
        """0930 and 09.30 are times of day. 930 may be one, or minutes."""
        if self.settings.clock_numbers is not None:
            return self.settings.clock_numbers
        filled = [text for text in dict.fromkeys(texts) if not is_blank(text)]
        plain = [text for text in filled if not (H_MM.fullmatch(text) or text[4:5] == "-")]
        if title.unit not in (None, "hhmm", "hh:mm", "h:mm"):
            return False
        if not plain or not all(map(looks.clock_number, plain)):
            return False
        minutes = [duration(looks.clock_number(text) or "") for text in plain]
        padded = [text for text in plain if text[0] == "0" and text[1].isdigit()]
        dotted = [text for text in plain if not text.isdecimal()]
        example, start = (padded or dotted or plain)[0], self.clock.start
        begun = 60 * start.hour + start.minute if start else 0
        same_day = 2 * sum(minute >= begun for minute in minutes) > len(minutes)
        on_quarters = all(minute % 15 == 0 for minute in minutes)
        half_hours = not dotted and all(int(text) % 30 == 0 for text in plain)  # as minutes
        # No heat is due 11.30 minutes in, but it may be released then.
        too_soon = key != "release" and dotted == list(filter(is_number, plain)) == plain
        too_soon = too_soon and self._first_heat_minutes() > 24
        shown = padded and (dotted or (same_day and (on_quarters or not half_hours)))
        if start and (title.unit or too_soon or shown):
            if not title.unit:
                self.faults.warn(
                    self.place(texts.index(example), title),
                    f"'{example}' is read as {looks.clock_number(example)} on the clock, and so "
                    "are the others. Add read.clock_numbers=true to say that this is right, or "
                    "read.clock_numbers=false for minutes.",
                )
            return True
        if start and (padded or dotted or ((on_quarters or len(plain) >= 8) and not half_hours)):
            self.faults.warn(
                self.place(texts.index(example), title),
                f"'{example}' is read as minutes from the start, and so are the others. Add "
                f"read.clock_numbers=true for {looks.clock_number(example)} on the clock, or "
                "read.clock_numbers=false to say that this is right.",
            )
        return False

    def _first_heat_minutes(self) -> float:
        """As far as its row shows. Without such cells, its grade's times are a real heat's."""
        cells = ((t, self.rows[0].at(t.column)) for t in self.columns.times.values())
        return sum((looks.minutes(text) or 0) * title.minutes for title, text in cells) or inf

    def _holds_serial_dates(self, title: Title, texts: list[str]) -> bool:
        """A date that has lost its format is a count of days, which could pass for minutes."""
        if self.settings.serial_dates is not None or self.clock.start is None:
            return bool(self.settings.serial_dates)
        plain = [text for text in dict.fromkeys(texts) if is_number(text)]
        if plain and all(
            self.clock.is_serial(number(t, self.settings.decimal or "point")) for t in plain
        ):
            self.faults.add(
                self.place(texts.index(plain[0]), title),
                f"'{plain[0]}' could mean two things. Add read.serial_dates=true for a "
                "spreadsheet's date, or read.serial_dates=false for minutes. Or format the column "
                "as dates.",
            )
        return False


def minute_of(clock: Clock, text: str, late_hours: bool) -> float:
    """Hours from 24 on belong to the night after their day, or with `late_hours` the start's."""
    if clock.start and (match := _PAST_MIDNIGHT.search(text)):
        day = text[: match.start()]
        if looks.is_day(day) if day else late_hours:
            date = date_time(day, clock.settings.date_order) if day else clock.present()
            midnight = datetime.combine(date, time())
            return clock.since_start(midnight + timedelta(minutes=duration(match[1])))
    return clock.minute(text)


def _joined(day: str, hour: str) -> str:
    """A time without its day stays bare."""
    if is_blank(hour):
        return day
    hour = looks.clock_number(hour) or re.sub(r"^(\d\d?)$", r"\1:00", hour)
    return hour if is_blank(day) else f"{looks.day_of(day)} {hour}"
