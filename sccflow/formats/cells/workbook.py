"""A workbook's sheets as rows of text: xlsx here, and the door to xls and ods."""

from __future__ import annotations

import html
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from sccflow.formats.cells.sheet import OWN_FILE, Sheet, cell_text, chosen
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import brief

XLS_MARK, ZIP_MARK = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"

# openpyxl's streaming reader hides these, and its other reader fills in every merged cell.
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNSAVED_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>'
    rb"<f(?: [^<>]*?)?(?:/>|>([^<>]*)</f>)(?:<v ?/>|<v></v>)?</c>"
)
# Libraries that cannot calculate store 0 for each formula, and ask for a calculation on opening.
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_STAND_IN = re.compile(rb"(</f>|<f [^<>]*/>)<v>0(?:\.0)?</v>")
_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)<v>[^<]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row( [^<>]*\b(?:hidden="(?:1|true)"|ht="0(?:\.0*)?")[^<>]*)>')


def read_sheets(data: bytes, path: Path, most_rows: int, wanted: str | None) -> list[Sheet]:
    """The sheet named `wanted`, or else every visible one. The content tells the format."""
    kind = "xls" if data.startswith(XLS_MARK) else "ods" if path.suffix == ".ods" else "xlsx"
    try:
        if kind == "xls":
            from sccflow.formats.cells.xls import read_xls

            return read_xls(data, path, wanted)
        parts = _unpack(data, path, most_rows)
        if "content.xml" in parts:
            from sccflow.formats.cells.ods import read_ods

            return read_ods(parts, path, wanted)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(parts, path, wanted)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zip, XML or a library
        raise InputError(
            f"{path} is not a readable {kind} workbook ({brief(error)}). Save it as .xlsx or CSV, "
            "without a password."
        ) from None


def _unpack(data: bytes, path: Path, most_rows: int) -> dict[str, bytes]:
    """Measure everything before the slow parser sees it."""

    def bound(count: int, limit: int, what: str) -> None:
        if count > limit:
            raise InputError(f"{path} is too large: the limit is {limit:,} {what}. {OWN_FILE}")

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
        elif name == "content.xml":
            bound(xml.count(b"<") // 4, limits.WORKBOOK_CELLS, "cells")
        elif "sharedStrings" in name:
            bound(xml.count(b"si>") // 2, limits.WORKBOOK_TEXTS, "different texts")
            bound(xml.count(b"<"), 8 * limits.WORKBOOK_TEXTS, "pieces of text")
        elif re.search("styles|workbook|Content_Types", name):
            bound(xml.count(b"<"), limits.WORKBOOK_TEXTS, "styles and names")
    return parts


def _read(parts: dict[str, bytes], path: Path, wanted: str | None) -> list[Sheet]:
    import openpyxl

    measured = io.BytesIO()  # the original's stated sizes could be false
    with zipfile.ZipFile(measured, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    book = openpyxl.load_workbook(measured, read_only=True, data_only=True, keep_links=False)
    visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
    strikes = any(font.strike for font in book._fonts)  # few have any, and asking each cell is slow
    sheets = [Sheet(path, name, book.epoch) for name in chosen(visible, wanted, path)]
    for sheet in sheets:
        xml = parts[(page := book[sheet.name])._worksheet_path]
        if b"</f>" in xml and _RECALCULATE.search(parts.get("xl/workbook.xml", b"")):
            emptied = _STAND_IN.sub(rb"\1", xml)
            xml = xml if _RESULT.search(emptied) else emptied
        _fill(sheet, page, xml, strikes)
    return sheets


def _fill(sheet: Sheet, page: Any, xml: bytes, strikes: bool) -> None:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return column_index_from_string(letters.decode()) - 1

    texts: dict[object, str] = {}  # most numbers come again and again

    def text(cell: Any) -> str:
        if type(value := cell.value) is str or value is None:
            return value or ""
        if (key := (value, type(value), cell._style_id)) not in texts:
            texts[key] = cell_text(value, cell.number_format, sheet.epoch)
        return texts[key]

    page.reset_dimensions()  # some programs state them wrongly
    for number, cells in enumerate(page.iter_rows(), 1):
        sheet.grow(len(cells) or 1)
        if cells:
            sheet.rows[number] = list(map(text, cells))
        for at, cell in enumerate(cells) if strikes else ():
            if cell.value is not None and cell.font.strike:
                sheet.strike(number, at)
    for letters, row, formula in _UNSAVED_FORMULA.findall(xml):
        sheet.put(int(row), at := column(letters), "")
        sheet.rows[int(row)][at] = f"={html.unescape(formula.decode())}"
    sheet.merge((column(at), int(first), int(last)) for at, first, last in _MERGE.findall(xml))
    hides = any(mark in xml for mark in (b'hidden="1', b'hidden="true', b' ht="0'))
    for traits in _HIDDEN_ROW.findall(xml) if hides else ():
        if (at_row := re.search(rb' r="(\d+)"', traits)) and not re.search(
            rb'Level="[1-9]', traits
        ):
            sheet.hidden.add(int(at_row[1]))
