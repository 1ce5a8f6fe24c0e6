"""The sheets of a workbook in Excel's old binary format."""

from __future__ import annotations

import io
from datetime import timedelta
from pathlib import Path
from typing import Any

import xlrd

from sccflow.formats.cells.sheet import EPOCH_1900, EPOCH_1904, Sheet, cell_text, chosen


def read_xls(data: bytes, path: Path, wanted: str | None) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    visible = {}
    for index, name in enumerate(book.sheet_names()):
        visible[name] = not book.sheet_by_index(index).visibility
        book.unload_sheet(index)
    return [_sheet(book, name, path) for name in chosen(visible, wanted, path)]


def _sheet(book: Any, name: str, path: Path) -> Sheet:
    page = book.sheet_by_name(name)
    sheet = Sheet(path, name, EPOCH_1904 if book.datemode else EPOCH_1900)
    for index in range(page.nrows):
        sheet.grow(page.row_len(index) or 1)
        sheet.rows[index + 1] = texts = []
        for column, cell in enumerate(page.row(index)):
            if cell.value == "":
                texts.append("")
                continue
            style = book.xf_list[cell.xf_index]
            shown_as = book.format_map.get(style.format_key)
            texts.append(
                cell_text(_value(cell, sheet), shown_as and shown_as.format_str, sheet.epoch)
            )
            if book.font_list[style.font_index].struck_out:
                sheet.strike(index + 1, column)
    rows = page.rowinfo_map.items()
    sheet.hidden = {index + 1 for index, row in rows if row.hidden and not row.outline_level}
    sheet.merge((column, top + 1, bottom) for top, bottom, column, _ in page.merged_cells)
    book.unload_sheet(name)
    return sheet


def _value(cell: Any, sheet: Sheet) -> object:
    if cell.ctype == xlrd.XL_CELL_DATE:
        days = timedelta(days=cell.value)
        return days if cell.value < 366 else sheet.epoch + days
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
