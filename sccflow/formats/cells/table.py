"""Rows of text from a CSV file or a workbook, found by their header."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain, compress, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from sccflow.formats.cells.dates import date_order
from sccflow.formats.cells.sheet import Sheet
from sccflow.formats.cells.text import decode, read_bytes
from sccflow.formats.cells.values import decimal_mark
from sccflow.formats.cells.workbook import XLS_MARK, ZIP_MARK, read_sheets
from sccflow.formats.settings import ReadSettings, advice
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers")


def is_table(source: object) -> bool:
    return isinstance(source, str | Path) and Path(source).suffix.lower() in TABLE_SUFFIXES


_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50  # the header is among the first rows that hold anything
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]|^ï»¿")  # a BOM, as cp1252
_BLANKS = frozenset(("", "-", "--", "---", "–", "—", "−", "－", "/", "n/a", "na", "null", "none"))


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[str]

    def at(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Layout:
    """How to know a kind of table, and how large it may be."""

    needs: str  # its header, in words
    is_header: Callable[[Sequence[str]], int]  # true, or a score of which the best row wins
    most_rows: int
    most_bytes: int = limits.FILE_BYTES


@dataclass(frozen=True)
class Table:
    header: Row
    rows: list[Row]
    delimiter: str | None  # None for a workbook
    sheet: Sheet | None = None
    above: Row | None = None  # the row over the header, which may group its titles
    heading: tuple[str, ...] = ()  # all lines over the header

    def place(self, row: Row, column: int) -> str:
        title = self.header.at(column)
        named = f" ({brief(title)})" if title and row is not self.header else ""
        return f"cell {column_letters(column)}{row.number}{named}"

    def texts(self, column: int | None, rows: Sequence[Row]) -> list[str]:
        """A column's cells in `rows`."""
        if column is None:
            return [""] * len(rows)
        if column < len(self._columns) and rows == self.rows:
            return list(self._columns[column])
        return [cells[column] if column < len(cells := row.cells) else "" for row in rows]

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        """The first ones. Turning the table once is much quicker than walking down each column."""
        return list(islice(zip_longest(*(row.cells for row in self.rows), fillvalue=""), 64))

    def used_columns(self) -> list[int]:
        """Those with a title or a value."""
        used: set[int] = set()
        for row in (self.header, *self.rows):
            if len(used) < len(row.cells) or max(used) >= len(used):
                used.update(compress(range(len(row.cells)), row.cells))
        return sorted(used)

    def spelling(self, settings: ReadSettings, columns: Iterable[int]) -> ReadSettings:
        """`settings`, completed by what the numbers and dates in `columns` show."""
        texts = set[str]().union(*(self.texts(column, self.rows) for column in columns))
        order = settings.date_order or date_order(texts)
        return replace(settings, decimal=self.decimal(settings, texts), date_order=order)

    def decimal(self, settings: ReadSettings, texts: set[str]) -> str | None:
        decimal = settings.decimal or decimal_mark(texts)
        if decimal is None and self.delimiter != ";" and not any("," in text for text in texts):
            return "point"
        return decimal

    def check_widths(self, faults: Faults, file: str = "") -> None:
        """Cells past a CSV's header mean that the cells before them may have slipped."""
        for row in self.rows:
            if self.delimiter and any(row.cells[len(self.header.cells) :]):
                faults.add(
                    f"{file}row {row.number}",
                    f"has more cells than the header. Give each column a title, and put quotes "
                    f"around any value that holds {self.delimiter!r}.",
                )


@lru_cache(maxsize=8192)
def label(title: str) -> str:
    """A title without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", title[:300]).casefold())


def is_blank(text: str) -> bool:
    """Empty, or a dash or the like in place of a value."""
    return text.lower() in _BLANKS


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def read_table(path: Path, layout: Layout, settings: ReadSettings) -> Table:
    data = read_bytes(path, layout.most_bytes)
    if data.startswith((XLS_MARK, ZIP_MARK)) or path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        return _from_workbook(data, path, layout, settings.sheet)
    text = decode(data, path, settings.encoding)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.I):
        raise InputError(f"{path} is a web page or XML. Open it, and save it as .xlsx or CSV.")
    return _from_text(text, path, layout)


def _from_text(text: str, path: Path, layout: Layout) -> Table:
    heads = {d: _filled(_split(text[:500_000], d, None), path) for d in _DELIMITERS}
    firsts = {d: list(islice(rows, _TITLE_ROWS)) for d, rows in heads.items()}
    scores = {d: max(_scores(rows, layout), default=0) for d, rows in firsts.items()}
    if scores[delimiter := max(scores, key=scores.__getitem__)]:
        if text.count(delimiter) > limits.CELLS:
            raise InputError(f"{path} is too large: the limit is {limits.CELLS:,} cells.")
        if table := _table(_split(text, delimiter, path), delimiter, path, layout):
            return table
    raise _no_header(path, layout, [row for rows in firsts.values() for row in rows])


def _scores(rows: list[Row], layout: Layout) -> list[int]:
    return [layout.is_header(row.cells) for row in rows]


def _split(text: str, delimiter: str, path: Path | None) -> Iterator[Row]:
    """Without a `path` to blame, this is a trial, and bad quotes just end it."""
    # Spaces that align the columns may follow a closing quote, which strict reading refuses.
    text = re.sub(rf'" +(?=[{delimiter}\r\n]|$)', '"', text) if '" ' in text else text
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=bool(path))
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if number > limits.SHEET_ROWS:
                raise InputError(f"{path} has too many rows: the limit is {limits.SHEET_ROWS:,}.")
            if cells:
                yield Row(number, cells)
    except csv.Error as error:
        if path:
            raise InputError(
                f"{path}: row {number + 1}: not valid CSV ({error}). Look for a stray quote."
            ) from None


def _from_workbook(data: bytes, path: Path, layout: Layout, wanted: str | None) -> Table:
    sheets = read_sheets(data, path, layout.most_rows, wanted)
    rows = {sheet.name: list(map(Row._make, sorted(sheet.rows.items()))) for sheet in sheets}
    tables = {
        sheet.name: replace(table, sheet=sheet)
        for sheet in sheets
        if (table := _table(rows[sheet.name], None, path, layout))
    }
    if not tables:
        raise _no_header(path, layout, [r for each in rows.values() for r in each[:_TITLE_ROWS]])
    scores = {name: layout.is_header(table.header.cells) for name, table in tables.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        choices = " or ".join(advice("sheet", name) for name in best[:15])
        raise InputError(f"{path}: several sheets hold such a table. Add {choices} to name one.")
    return tables[best[0]]


def _filled(rows: Iterable[Row], path: Path) -> Iterator[Row]:
    """The rows that hold anything, trimmed."""
    for number, cells in rows:
        if not (joined := "".join(cells)).strip():
            continue
        if any(cells[limits.COLUMNS :]):
            raise InputError(
                f"{path}: row {number} passes the limit of {limits.COLUMNS:,} columns."
            )
        cells = cells[: limits.COLUMNS]
        if not joined.isascii():
            cells = [unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)) for cell in cells]
        cells = list(map(str.strip, cells))
        if '="' in joined:  # ="007" is how exports keep Excel from dropping the zeros
            cells = [re.sub(r'^="([^"]*)"$', r"\1", cell) for cell in cells]
        yield Row(number, cells)


def _table(rows: Iterable[Row], delimiter: str | None, path: Path, layout: Layout) -> Table | None:
    rows = _filled(rows, path)
    head = list(islice(rows, _TITLE_ROWS))
    if not any(scores := _scores(head, layout)):
        return None
    header = head[at := scores.index(max(scores))]
    above = head[at - 1] if at and head[at - 1].number == header.number - 1 else None
    most = 2 * layout.most_rows + 1  # room for headings between the rows
    body = list(islice(chain(head[at + 1 :], rows), most))
    if len(body) > 2 * layout.most_rows:
        raise InputError(f"{path} has too many rows: the limit is {layout.most_rows:,}.")
    body = [row for row in body if row.cells != header.cells]
    heading = tuple(" ".join(filter(None, row.cells)) for row in head[:at])
    return Table(header, body, delimiter, None, above, heading)


def _no_header(path: Path, layout: Layout, rows: list[Row]) -> InputError:
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)), default=None)
    titles = ", ".join(brief(cell) for cell in widest.cells[:12] if cell) if widest else ""
    seen = f" Row {widest.number} has: {titles}." if widest else ""
    return InputError(f"{path}: found no header row. It needs {layout.needs}.{seen}")
