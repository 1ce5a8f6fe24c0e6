"""An xlsx workbook's sheets as rows of text."""

from __future__ import annotations

import html
import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import brief, suggestion

Rows = list[tuple[int, list[str]]]

# openpyxl's streaming reader hides these two, and its other reader fills in every merged cell.
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNSAVED_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>'
    rb"<f(?: [^<>]*?)?(?:/>|>([^<>]*)</f>)(?:<v ?/>|<v></v>)?</c>"
)
_OWN_FILE = "Copy the table into a workbook of its own, or save it as CSV."


def read_sheets(data: bytes, path: Path, most_rows: int, sheet: str | None) -> dict[str, Rows]:
    """The sheet named `sheet`, or else every visible one."""
    try:
        parts = _unpack(data, path, most_rows)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(parts, path, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zip, XML or openpyxl
        raise InputError(
            f"{path} is not a readable xlsx workbook ({brief(error)}). Save it as .xlsx or CSV."
        ) from None


def _unpack(data: bytes, path: Path, most_rows: int) -> dict[str, bytes]:
    """Measure everything before the slow parser sees it."""

    def bound(count: int, limit: int, what: str) -> None:
        if count > limit:
            raise InputError(f"{path} is too large: the limit is {limit:,} {what}. {_OWN_FILE}")

    bound(data.count(b"PK\x01\x02"), 5_000, "parts")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        bound(-(-size // 2**20), limits.WORKBOOK_BYTES // 2**20, "MB unpacked")
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise ValueError("unknown compression")
        parts = {m.filename: archive.open(m).read(m.file_size) for m in members}
    cells = tags = 0
    for name, xml in parts.items():
        if not name.endswith((".xml", ".rels")):
            continue
        if b"<!DOCTYPE" in xml or b"\0" in xml[:100]:
            raise ValueError("XML that no spreadsheet writes")
        if b"sheetData" in xml:
            cells += sum(map(xml.count, (b"<c ", b"<c/", b"<c>", b":c ", b"<row")))
            tags += xml.count(b"<")
            bound(max(cells, tags // 6), limits.WORKBOOK_CELLS, "cells")  # up to six tags a cell
            filled = sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>"))
            bound(filled - 1, most_rows, "rows a sheet, beside the header")
        elif "sharedStrings" in name:
            bound(xml.count(b"si>") // 2, limits.WORKBOOK_TEXTS, "different texts")
            bound(xml.count(b"<"), 8 * limits.WORKBOOK_TEXTS, "pieces of text")
        elif re.search("styles|workbook|Content_Types", name):
            bound(xml.count(b"<"), limits.WORKBOOK_TEXTS, "styles and names")
    return parts


def _read(parts: dict[str, bytes], path: Path, sheet: str | None) -> dict[str, Rows]:
    import openpyxl

    measured = io.BytesIO()  # the original's stated sizes could be false
    with zipfile.ZipFile(measured, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    book = openpyxl.load_workbook(measured, read_only=True, data_only=True, keep_links=False)
    chosen = [
        page
        for page in book.worksheets
        if (page.title.casefold() == sheet.casefold() if sheet else page.sheet_state == "visible")
    ]
    if sheet and not chosen:
        raise InputError(f"{path} has no sheet '{sheet}'. {suggestion(sheet, book.sheetnames)}")
    return {page.title: _rows(page, parts[page._worksheet_path], path) for page in chosen}


def _rows(page: Any, xml: bytes, path: Path) -> Rows:
    from openpyxl.utils import column_index_from_string

    page.reset_dimensions()  # some programs state them wrongly
    rows: dict[int, list[str]] = {}
    area = 0

    def grow(cells: int) -> None:
        nonlocal area
        if (area := area + cells) > limits.WORKBOOK_AREA:
            raise InputError(f"{path}: sheet '{page.title}' spans too many cells. {_OWN_FILE}")

    def put(number: int, letters: bytes, text: str) -> None:
        cells, column = rows.setdefault(number, []), column_index_from_string(letters.decode())
        grow(max(1, column - len(cells)))
        cells.extend([""] * (column - len(cells)))
        cells[column - 1] = cells[column - 1] or text

    for number, cells in enumerate(page.iter_rows(), 1):
        grow(len(cells) or 1)
        if cells:
            rows[number] = ["" if cell.value is None else _text(cell) for cell in cells]
    for letters, row, formula in _UNSAVED_FORMULA.findall(xml):
        put(int(row), letters, f"={html.unescape(formula.decode())}")
    filled = {number for number, cells in rows.items() if any(cells)}
    for letters, first, last in _MERGE.findall(xml):
        # Cells merged downwards each take the value; a title merged across stays one cell.
        top = rows.get(int(first), [])[column_index_from_string(letters.decode()) - 1 :][:1]
        grow(max(0, int(last) - int(first)))
        for number in filled.intersection(range(int(first) + 1, int(last) + 1)):
            put(number, letters, "".join(top))
    return sorted(rows.items())


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        if value.year > 1900:
            return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
        value -= datetime(1899, 12, 31)  # a duration of a day or more, shown as a time
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if re.fullmatch("00+", cell.number_format or "") and value == int(value):
        return str(int(value)).zfill(len(cell.number_format))  # 7, shown as 007
    text = f"{value:.15g}"
    # A stored number is never ambiguous, but the text 1.250 would be.
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
