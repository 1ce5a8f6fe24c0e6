"""A log's rows, with their names, statuses and times."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from statistics import median
from typing import Any

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.table import Row, Table, is_blank
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import Unreadable, duration, is_number, number
from sccflow.formats.heat_lists import titles as heat_lists
from sccflow.formats.heat_lists.statuses import verdicts
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import Matched, match_columns, named_titles, read_matched
from sccflow.formats.tables.titles import Title, says_total
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.replanning.logs.cells import ZERO, Names, day_in, is_unknown, spelt
from sccflow.replanning.logs.columns import TimeColumn, find_columns
from sccflow.replanning.logs.statuses import status_of
from sccflow.replanning.logs.titles import MEANINGS, LogKind
from sccflow.replanning.moments import DAY, Moments

Source = str | Path | Iterable[Mapping[str, Any]]

_DITTOS = ("", '"', "〃")
_NO_TIME = "is not a time. Write it like 14:30, or 2026-03-02 14:30."
_AS_IN_SHOPS = {"charge": "heat", "stage": "step"}
_ZONED = re.compile(r":.*(z|utc|gmt|[+-]\d\d(:?\d\d)?)$", re.I)
_TIMED = "start", "end", "date", "duration"
_ORDERS = {"dmy": "day first", "mdy": "month first"}


class BadCell(Unreadable):
    def __init__(self, key: str, fault: object) -> None:
        super().__init__(str(fault))
        self.key = key  # its column's meaning


def without_log_columns(settings: ReadSettings) -> ReadSettings:
    """For a heat list that is read in the same command."""
    return _without(settings, {*MEANINGS} - {*heat_lists.MEANINGS})


def _without(settings: ReadSettings, meanings: Collection[str]) -> ReadSettings:
    kept = (entry for entry in settings.columns if entry.rpartition(":")[2] not in meanings)
    return replace(settings, columns=tuple(kept))


def open_log(
    source: Source, name: str, kind: LogKind, settings: ReadSettings, of_shop: Mapping[str, str]
) -> Matched:
    """`source` is a file, or rows as mappings from titles to values, which are called `name`."""
    of_shop = {title: _AS_IN_SHOPS.get(key, key) for title, key in of_shop.items()}
    pairs = (entry.rsplit(":", 1) for entry in settings.columns)
    columns = tuple(f"{title}:{_AS_IN_SHOPS.get(key, key)}" for title, key in pairs)
    settings = _without(
        replace(settings, columns=columns), {*heat_lists.MEANINGS} - {*MEANINGS, "note"}
    )
    if isinstance(source, str | Path):
        return read_matched(user_path(source), kind, settings, of_shop)
    records = list(source)
    keys = list(dict.fromkeys(key for record in records for key in record))
    cells = (["" if r.get(key) is None else str(r[key]) for key in keys] for r in records)
    table = Table(Row(0, [*map(str, keys)]), [*map(Row._make, enumerate(cells, 1))], None)
    titles = [Title(column, str(key)) for column, key in enumerate(keys)]
    return match_columns(table, titles, kind, named_titles(settings, of_shop), Faults(name))


def _flags(matched: Matched, title: Title) -> set[str]:
    """Its cells such as X or yes. A remark about something else may well say "cancelled"."""
    return {text for text in matched.table.texts(title.column, matched.table.rows) if len(text) < 5}


class Log:
    """Call `set_clock` before any time is read."""

    def __init__(
        self,
        matched: Matched,
        required: Collection[str],
        optional: Collection[str],
        names: Mapping[str, Names],
        settings: ReadSettings,
    ) -> None:
        self.table, self.faults, self.settings = matched.table, matched.faults, settings
        self.columns = find_columns(matched, required, (*optional, "status"), names)
        self._at = {key: title.column for key, title in self.columns.fields.items()}
        self._at |= {key: own[0].title.column for key, own in self.columns.times.items() if own}
        self._deleted = {  # by column, the cells that mark a row so
            title.column: {text for text, gone in found.items() if gone}
            for title in matched.unmatched
            if (found := verdicts(title.text, _flags(matched, title), False, False))
        }
        self._order = ""  # of the dates, where it had to be inferred

    def __str__(self) -> str:
        return f"{self.columns}{self._order}"

    def cell(self, row: Row, key: str) -> str:
        return row.at(self._at.get(key))

    def place(self, row: Row, key: str) -> str:
        if not self.table.header.number:
            return f"row {row.number}, {key}"
        column = self._at.get(key, self._at.get("duration"))
        return f"row {row.number}" if column is None else self.table.place(row, column)

    def status(self, row: Row) -> str | None:
        if is_blank(text := self.cell(row, "status")):
            return None
        if not (status := status_of(text)):
            remark = f"'{brief(text)}' is no known status, and its rows are read by their times."
            cure = "If they have not run, write Planned, or leave their times out."
            title = brief(self.columns.fields["status"].text)
            self.faults.warn(f"column {title}", f"{remark} {cure}")
        return status

    def rows(self) -> Iterator[tuple[Row, str]]:
        """Those that hold an operation, each with its heat. An empty heat is the one above."""
        sheet, heat = self.table.sheet, ""
        struck = sheet.struck if sheet and self.settings.struck_rows != "keep" else {}
        names = {self._at.get("heat"), self._at["machine"]}
        for row in self.table.rows:
            own, machine = self.cell(row, "heat"), self.cell(row, "machine")
            if not (own and machine and self.cell(row, "start")):
                if any(map(says_total, [cell for cell in row.cells if cell][:1])):
                    continue
            if not (machine or self.cell(row, "start") or self.cell(row, "end")):
                self.faults.warn(f"row {row.number}", "holds no operation, and is passed over.")
            elif any(row.at(column) in marks for column, marks in self._deleted.items()):
                self.faults.warn(f"row {row.number}", "is marked as deleted, and is passed over.")
            elif struck and struck.get(row.number, set()) & names:
                remark = "is struck out, and is passed over. Add read.struck_rows=keep to read it."
                self.faults.warn(f"row {row.number}", remark)
            else:
                yield row, (heat := heat if own in _DITTOS else own)

    def some_starts(self) -> list[str]:
        """From all over the log."""
        rows, column = self.table.rows, self.columns.times["start"][0]
        texts = (self._text(row, column) for row in rows[:: max(1, len(rows) // 200)] + rows[-1:])
        return [text for text in texts if text]

    def set_clock(self, shop: Instance, now: float | None = None) -> None:
        """Times become minutes from the start of `shop`."""
        columns = [title.column for title, key in self.columns.used.items() if key in _TIMED]
        # Some rows tell the spelling as well as all, and a year's log has many.
        some = replace(self.table, rows=self.table.rows[:: max(1, len(self.table.rows) // 2000)])
        spelling = some.spelling(self.settings, columns)
        if not spelling.date_order and (order := self._likelier_order(shop, spelling, now)):
            spelling = replace(spelling, date_order=order)
            self._order = f"; dates with the {_ORDERS[order]}"
        self.moments = Moments(shop, spelling)
        if self.table.sheet:
            self.moments.clock = replace(self.moments.clock, epoch=self.table.sheet.epoch)

    def _likelier_order(
        self, shop: Instance, spelling: ReadSettings, now: float | None
    ) -> str | None:
        """03/02 is the day that is near `now`. Without that, a log's days lie close together."""
        texts = [text for text in self.some_starts() if re.match(r"\D*\d\d?[/-]\d\d?\b", text)]
        misfits = {}
        for order in _ORDERS:
            clock, minutes = Clock(shop.start, replace(spelling, date_order=order), "UTC"), []
            for text in texts:
                with suppress(Unreadable):
                    minutes.append(clock.minute(text))
            if minutes:
                centre = median(minutes) if now is None else now
                gaps = [abs(minute - centre) for minute in minutes]
                if now is None or min(gaps) < 7 * DAY:
                    misfits[order] = -len(minutes), sum(gaps)
        return min(misfits, key=misfits.__getitem__, default=None)

    def _text(self, row: Row, column: TimeColumn) -> str:
        """A time with its date and zone, or nothing if it is not known."""
        if is_unknown(text := row.at(column.title.column)):
            return ""
        if column.day and (day := row.at(column.day.column)):
            if is_unknown(day):
                return ""
            if text.isdecimal() and len(text) in (4, 6):
                text = ":".join(re.findall("..", text))
            text = f"{day_in(day) or day} {text}"
        text = spelt(text)
        if column.title.minutes != 1 and is_number(text):
            return str(number(text, self.settings.decimal) * column.title.minutes)
        return text + column.offset if ":" in text and not _ZONED.search(text) else text

    def _minute(self, row: Row, column: TimeColumn, near: float) -> float | None:
        clock, text = self.moments.clock, row.at(column.title.column)
        # A long log has few days and few times of day, and each is read once.
        day, _, time = text.partition("T" if text[10:11] == "T" else " ")
        if column.day:
            day, time = row.at(column.day.column), text
        if not column.offset and (midnight := _day(day, clock.settings.date_order)):
            if (since := _since_midnight(time)) is not None:
                return clock.since_start(midnight + since)
        return self.moments.nearest(text, near) if (text := self._text(row, column)) else None

    def time(self, row: Row, key: str, near: float) -> float | None:
        """A time of day is the one that is nearest to `near`."""
        columns, minutes = self.columns.times[key], []
        for column in columns:
            try:
                if (minute := self._minute(row, column, near)) is not None:
                    minutes.append(minute)
            except Unreadable as error:
                fault = re.sub("is not a duration.*", _NO_TIME, str(error))
                raise BadCell(key, fault) from None
        if len(minutes) > 1 and max(minutes) - min(minutes) >= 1:
            both = " and ".join(brief(self._text(row, column)) for column in columns)
            raise BadCell(key, f"the row has both {both}. Name one with read.columns=TITLE:{key}")
        return minutes[0] if minutes else None

    def span(self, row: Row, near: float) -> tuple[float | None, float | None]:
        """The start and the end, as far as they are known."""
        start = self.time(row, "start", near)
        if title := self.columns.fields.get("duration"):
            if start is None or is_unknown(text := row.at(title.column)) or ZERO.fullmatch(text):
                return start, None
            try:
                length = duration(text, self.moments.settings.decimal)
            except Unreadable as error:
                raise BadCell("duration", error) from None
            in_unit = is_number(text) or title.unit in ("mm:ss", "m:ss") and text.count(":") == 1
            return start, start + length * (title.minutes if in_unit else 1)
        end = self.time(row, "end", near if start is None else start)
        if end is not None and ZERO.fullmatch(self.cell(row, "end")):
            # 00:00 is midnight only for an operation that began shortly before.
            if ZERO.fullmatch(self.cell(row, "start")):
                return None, None
            if start is None or not 0 < end - start < DAY / 8:
                return start, None
        return start, end


@lru_cache(maxsize=4096)
def _day(text: str, order: str | None) -> datetime | None:
    if not is_unknown(text) and (day := day_in(text)):
        with suppress(Unreadable):
            return date_time(day, order)
    return None


@lru_cache(maxsize=2**17)
def _since_midnight(text: str) -> timedelta | None:
    if ":" in text and not _ZONED.search(text):
        with suppress(Unreadable):
            return date_time(f"2000-01-01 {text}") - datetime(2000, 1, 1)
    return None
