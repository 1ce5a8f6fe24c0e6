"""Worksheets in one style. Text is written as text: no name becomes a formula, link or number."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from math import ceil
from typing import Any, Literal, NamedTuple

from xlsxwriter import Workbook

from sccflow.review.clock import WallClock
from sccflow.review.plan import Heat
from sccflow.review.topics import Cell, Cells, Moment, Topic

SHEET_NAME_LENGTH = 31  # Excel's limit, in UTF-16 units
EXCEL_DAY_0 = datetime(1899, 12, 30)
WIDEST, CLOCK_WIDTH, LINE_HEIGHT = 40, 17, 15

_UNFIT_FOR_SHEET_NAME = re.compile("[][:*?/\\\\\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Tone = Literal["plain", "pause", "past", "changed", "fault"]
_TONES: dict[Tone, dict[str, Any]] = {
    "plain": {},
    "pause": {"italic": True, "bg_color": "#E4E8ED"},
    "past": {"font_color": "#6B7583"},
    "changed": {"bg_color": "#FFF6DF"},
    "fault": {"font_color": "#B3261E", "bg_color": "#FBE4E2"},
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

    def add_list(self, name: str, headings: Sequence[str], rows: Sequence[Row]) -> None:
        """One table, to filter. A column that is empty throughout is left out."""
        sheet = self._sheet(name)
        if rows:
            headings = [k for k in headings if any(row.cells.get(k) is not None for row in rows)]
        self._table(sheet, 0, headings, rows)
        for column, key in enumerate(headings):
            sheet.set_column(column, column, self._width(key, [row.cells.get(key) for row in rows]))
        sheet.set_row(0, LINE_HEIGHT * (2 if any(" " in key for key in headings) else 1))
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(headings) - 1)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)  # shown, and printed too

    def add_topics(self, name: str, topics: Sequence[Topic]) -> None:
        """The gist of each, and then their tables one below the other, the shortest first."""
        sheet, line = self._sheet(name), 0
        for topic in topics:
            sheet.write_string(line, 0, topic.title, self.titles[topic.alarm])
            sheet.write_string(line + 1, 0, topic.lead, self.formats["plain", "text"])
            line += 2
        widths: dict[int, float] = {}
        for topic in sorted((t for t in topics if t.rows), key=lambda topic: len(topic.rows)):
            if len(topics) > 1:
                line += 1
                sheet.write_string(line, 0, topic.title, self.titles[topic.alarm])
            headings = topic.headings
            self._table(sheet, line + 1, headings, [Row(cells) for cells in topic.rows])
            line += 2 + len(topic.rows)
            for column, key in enumerate(headings):
                width = self._width(key, [row[key] for row in topic.rows])
                widths[column] = max(widths.get(column, 14), width)
        for column, width in widths.items():
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)

    def _sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(self._sheet_name(name))
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.set_margins(0.4, 0.4, 0.75, 0.6)
        sheet.fit_to_pages(1, 0)
        sheet.set_header("&L&B&A&RPage &P of &N")
        sheet.set_footer(f"&L {self.edition}")
        return sheet

    def _table(self, sheet: Any, top: int, headings: Sequence[str], rows: Iterable[Row]) -> None:
        for column, key in enumerate(headings):
            sheet.write_string(top, column, key, self.heading)
        for line, (cells, tone) in enumerate(rows, start=top + 1):
            texts = (cells.get(key) for key in headings)
            longest = max((_length(text) for text in texts if isinstance(text, str)), default=0)
            if longest > WIDEST - 2:  # not every spreadsheet fits a row to its wrapped text
                sheet.set_row(line, LINE_HEIGHT * min(8, ceil(longest / (WIDEST - 4))))
            for column, key in enumerate(headings):
                if (value := cells.get(key)) is not None:
                    self._write(sheet, (line, column), value, tone)
                elif tone != "plain":
                    sheet.write_blank(line, column, None, self.formats[tone, "text"])

    def _write(
        self, sheet: Any, at: tuple[int, int], value: str | float | Heat, tone: Tone
    ) -> None:
        if isinstance(value, str | Heat):
            text = value if isinstance(value, str) else value.name
            kind = "prose" if _length(text) > WIDEST - 2 else "text"
            sheet.write_string(*at, text, self.formats[tone, kind])
        elif isinstance(value, Moment) and (clock := self.clock.reading(value)):
            days = (clock - EXCEL_DAY_0).total_seconds() / 86400
            sheet.write_number(*at, days, self.formats[tone, "clock"])
        else:
            sheet.write_number(*at, round(value, 6) + 0.0, self.formats[tone, "figure"])

    def _width(self, heading: str, values: Sequence[Cell]) -> float:
        """In characters, with room for the filter's button; a Chinese one counts double."""
        if self.clock.origin and any(isinstance(value, Moment) for value in values):
            return CLOCK_WIDTH
        texts = {v if isinstance(v, str) else v.name for v in values if isinstance(v, str | Heat)}
        widths = [_length(text) + 2 for text in texts]
        first, _, second = heading.rpartition(" ")
        return min(WIDEST, max(8, _length(first) + 3, _length(second) + 4, *widths))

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


def _length(text: str) -> int:
    return (len(text) + len(text.encode(errors="replace"))) // 2
