"""Worksheets in one style. Text is written as text: no name becomes a formula, link or number."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from math import ceil
from textwrap import wrap
from typing import Any, Literal, NamedTuple

from xlsxwriter import Workbook

from sccflow.review.clock import WallClock
from sccflow.review.plan import Heat
from sccflow.review.topics import Cell, Cells, Moment, Topic

SHEET_NAME_LENGTH = 31  # Excel's limit, in UTF-16 units
EXCEL_DAY_0 = datetime(1899, 12, 30)
WIDEST, CLOCK_WIDTH, LINE_HEIGHT = 40, 17, 15
_HIGHEST_ROW = 409  # Excel's limit, in points
# In characters: a page, and the list that is shrunk to three quarters to fit one.
_PAGE, _SMALL_PRINT, _WIDEST_IN_SMALL_PRINT = 130, 175, 28

_UNFIT_FOR_SHEET_NAME = re.compile("[][:*?/\\\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Tone = Literal["plain", "pause", "past", "changed", "fault"]
_TONES: dict[Tone, dict[str, Any]] = {
    "plain": {},
    "pause": {"italic": True, "bg_color": "#E4E8ED"},
    "past": {"font_color": "#6B7583"},
    "changed": {"bg_color": "#FFF6DF"},
    "fault": {"font_color": "#B3261E", "bg_color": "#FBE4E2"},
}
_LEGEND: dict[Tone, str] = {
    "changed": "Yellow: changed or stretched",
    "past": "Grey text: done",
    "fault": "Red: fault",
}
_KINDS: dict[str, dict[str, Any]] = {
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True},
    "figure": {},
    "clock": {"num_format": "yyyy-mm-dd hh:mm"},
}
_TITLE_COLOURS = ("#1B2430", "#B3261E")  # without an alarm, and with one


class Row(NamedTuple):
    cells: Cells
    tone: Tone = "plain"


class Book:
    def __init__(self, workbook: Workbook, clock: WallClock, edition: str = "") -> None:
        self.edition = edition[-100:].replace("&", "&&")  # a footer has 255 characters, and & codes
        self.workbook, self.clock = workbook, clock
        self.taken = {"history"}  # Excel keeps this name for itself
        add = workbook.add_format
        dark = {"bold": True, "font_color": "white", "bg_color": "#1B2430"}
        self.heading = add(dark | {"text_wrap": True, "valign": "top"})
        self.titles = [
            add({"bold": True, "font_size": 13, "font_color": c}) for c in _TITLE_COLOURS
        ]
        self.formats = {
            (tone, kind): add({"align": "left", "valign": "top"} | look | style)
            for tone, look in _TONES.items()
            for kind, style in _KINDS.items()
        }

    def add_list(
        self,
        name: str,
        headings: Sequence[str],
        rows: Sequence[Row],
        unprinted: Collection[str] = (),
    ) -> None:
        """One table, to filter. A column that is empty throughout is left out.

        `unprinted` are its last headings, which would make the print too small.
        """
        sheet = self._sheet(name, {row.tone for row in rows})
        if rows:
            headings = [k for k in headings if any(row.cells.get(k) is not None for row in rows)]
        columns = {key: [row.cells.get(key) for row in rows] for key in headings}
        widths = [min(WIDEST, self._width(*column)) for column in columns.items()]
        printed = sum(key not in unprinted for key in headings)
        if printed < len(headings):
            sheet.print_area(0, 0, len(rows), printed - 1)
        if sum(widths[:printed]) > _SMALL_PRINT:
            widths = [min(width, _WIDEST_IN_SMALL_PRINT) for width in widths]
        self._table(sheet, 0, headings, rows, widths)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.set_row(0, LINE_HEIGHT * max(1 + (" " in key) for key in headings))
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(headings) - 1)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)  # shown, and printed too

    def add_topics(self, name: str, topics: Sequence[Topic]) -> None:
        """The gist of each, and then their tables one below the other, the shortest first."""
        sheet, line = self._sheet(name), 0
        tables = sorted((t for t in topics if t.rows), key=lambda topic: len(topic.rows))
        widths = self._shared_widths(tables)
        for topic in topics:
            sheet.write_string(line, 0, topic.title, self.titles[topic.alarm])
            self._row(sheet, line + 1, [topic.lead], "plain", widths)
            line += 2
        for topic in tables:
            if len(topics) > 1:
                line += 1
                sheet.write_string(line, 0, topic.title, self.titles[topic.alarm])
            self._table(sheet, line + 1, topic.headings, map(Row, topic.rows), widths)
            if topic is tables[-1]:  # the longest, which may run over several pages
                sheet.repeat_rows(line + 1)
            line += 2 + len(topic.rows)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)

    def _shared_widths(self, tables: Sequence[Topic]) -> list[float]:
        """A table's last column runs on to the sheet's edge, so its text widens no other's."""
        widths = [14.0] * max((len(topic.headings) for topic in tables), default=1)
        for topic in tables:
            for column, key in enumerate(topic.headings):
                if (width := self._width(key, [row[key] for row in topic.rows])) > WIDEST / 2:
                    width = WIDEST / 2 if key == topic.headings[-1] else min(width, WIDEST)
                widths[column] = max(widths[column], width, min(_length(key) + 2, WIDEST))
        widths[-1] = max(widths[-1], _PAGE - sum(widths[:-1]))
        return widths

    def _sheet(self, name: str, tones: Collection[Tone] = ()) -> Any:
        sheet = self.workbook.add_worksheet(self._sheet_name(name))
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.set_margins(0.4, 0.4, 0.75, 0.6)
        sheet.fit_to_pages(1, 0)
        legend = "   ".join(text for tone, text in _LEGEND.items() if tone in tones)
        sheet.set_header(f"&L&B&A&C{legend}&RPage &P of &N")
        sheet.set_footer(f"&L {self.edition}")
        return sheet

    def _table(
        self, sheet: Any, top: int, keys: Sequence[str], rows: Iterable[Row], widths: list[float]
    ) -> None:
        for column in range(len(widths)):
            if column < len(keys):
                sheet.write_string(top, column, keys[column], self.heading)
            else:
                sheet.write_blank(top, column, None, self.heading)
        for line, (cells, tone) in enumerate(rows, start=top + 1):
            self._row(sheet, line, [cells.get(key) for key in keys], tone, widths)

    def _row(
        self, sheet: Any, line: int, values: Sequence[Cell], tone: Tone, widths: list[float]
    ) -> None:
        """The last value also has the columns after its own."""
        last, height = len(values) - 1, 1
        for column, value in enumerate(values):
            if isinstance(value, str | Heat):
                text = value if isinstance(value, str) else value.name
                lines = _lines(text, sum(widths[last:]) if column == last else widths[column])
                style = self.formats[tone, "prose" if lines > 1 else "text"]
                height = max(height, lines)
                if lines > 1 and column == last < len(widths) - 1:
                    sheet.merge_range(line, last, line, len(widths) - 1, "", style)
                sheet.write_string(line, column, text, style)
            elif isinstance(value, Moment) and (clock := self.clock.reading(value)):
                days = (clock - EXCEL_DAY_0).total_seconds() / 86400
                sheet.write_number(line, column, days, self.formats[tone, "clock"])
            elif value is not None:
                sheet.write_number(line, column, _figure(value), self.formats[tone, "figure"])
            elif tone != "plain":
                sheet.write_blank(line, column, None, self.formats[tone, "text"])
        if height > 1:  # not every spreadsheet fits a row to its wrapped text
            sheet.set_row(line, min(_HIGHEST_ROW, LINE_HEIGHT * height))

    def _width(self, heading: str, values: Sequence[Cell]) -> float:
        """In characters, with room for the filter's button."""
        if self.clock.origin and any(isinstance(value, Moment) for value in values):
            return CLOCK_WIDTH
        texts = {v.name if isinstance(v, Heat) else v for v in values if v is not None}
        lengths = (_length(v if isinstance(v, str) else f"{_figure(v):.10g}") for v in texts)
        first, _, second = heading.rpartition(" ")
        return max(8, _length(first) + 1, _length(second) + 4, max(lengths, default=0) + 2)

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


def _figure(value: float) -> float:
    return round(value, 6) + 0.0


def _length(text: str) -> int:
    """A Chinese character counts double."""
    return (len(text) + len(text.encode(errors="replace"))) // 2 - text.count("→")


def _lines(text: str, width: float) -> int:
    """That it takes when wrapped in a cell of this width."""
    if (length := _length(text)) <= width - 2 and "\n" not in text:
        return 1
    narrow = sum(map(str.islower, text)) + text.count(" ")  # about a tenth less than a digit
    room = ceil((width - 2) * len(text) / (length - narrow / 10))
    return sum(len(wrap(line, room)) or 1 for line in text.splitlines())
