"""What every kind of workbook is read into: rows of text, and how they are shown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path

from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import suggestion

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
OWN_FILE = "Copy the table into a workbook of its own, or save it as CSV."


@dataclass
class Sheet:
    """Rows count from 1, as a spreadsheet shows them, and columns from 0."""

    path: Path
    name: str
    epoch: datetime = EPOCH_1900  # day 0 of a date that has lost its format
    rows: dict[int, list[str]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)  # not those folded away in an outline
    struck: dict[int, set[int]] = field(default_factory=dict)  # each row's struck-out columns
    _area: int = 0

    def grow(self, cells: int) -> None:
        self._area += cells
        if self._area > limits.WORKBOOK_AREA:
            raise InputError(f"{self.path}: sheet '{self.name}' spans too many cells. {OWN_FILE}")

    def put(self, number: int, column: int, text: str) -> None:
        """Fill a cell that is empty."""
        cells = self.rows.setdefault(number, [])
        self.grow(max(1, column + 1 - len(cells)))
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = cells[column] or text

    def strike(self, number: int, column: int) -> None:
        self.struck.setdefault(number, set()).add(column)

    def merge(self, spans: Iterable[tuple[int, int, int]]) -> None:
        """Cells merged downwards each take the value; a title merged across stays one cell."""
        filled = {number for number, cells in self.rows.items() if any(cells)}
        for column, first, last in spans:
            top = "".join(self.rows.get(first, [])[column : column + 1])
            self.grow(max(0, last - first))
            for number in filled.intersection(range(first + 1, last + 1)):
                self.put(number, column, top)


def chosen(visible: Mapping[str, bool], wanted: str | None, path: Path) -> list[str]:
    """The sheet named `wanted`, or else every visible one."""
    if not wanted:
        return [name for name, shown in visible.items() if shown]
    if names := [name for name in visible if name.casefold() == wanted.casefold()]:
        return names
    raise InputError(f"{path} has no sheet '{wanted}'. {suggestion(wanted, visible)}")


def cell_text(value: object, number_format: str | None, epoch: datetime) -> str:
    """A stored value, as text that can be read in only one way."""
    if isinstance(value, datetime):
        origin = EPOCH_1904 if epoch == EPOCH_1904 else datetime(1899, 12, 31)
        if value.year > max(1900, origin.year):
            return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
        value -= origin  # a duration of a day or more, shown as a time
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if number_format and number_format[0] in "0#" and value == int(value):
        if re.fullmatch("00+", number_format):
            return str(int(value)).zfill(len(number_format))  # 7, shown as 007
        if re.fullmatch(r'[0#]{1,2}(\\:|":"|:)00', number_format):
            return f"{int(value) // 100}:{int(value) % 100:02}"  # 930, shown as 09:30
    text = f"{value:.15g}"
    # A stored number is never ambiguous, but the text 1.250 would be.
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
