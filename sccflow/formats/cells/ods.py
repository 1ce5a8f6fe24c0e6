"""The sheets of an OpenDocument spreadsheet.

It is read from its XML, since the libraries for it drop what is hidden or struck out.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from sccflow.formats.cells.sheet import EPOCH_1900, Sheet, cell_text, chosen
from sccflow.model import limits

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def read_ods(parts: Mapping[str, bytes], path: Path, wanted: str | None) -> list[Sheet]:
    content = fromstring(parts["content.xml"])
    styles = list(content.iter(f"{_STYLE}style"))
    if "styles.xml" in parts:
        styles[:0] = fromstring(parts["styles.xml"]).iter(f"{_STYLE}style")
    struck: set[str | None] = set()
    hidden: set[str | None] = set()
    for style in styles:
        traits = {key: value for part in style for key, value in part.items()}
        inherited = "solid" if style.get(f"{_STYLE}parent-style-name") in struck else "none"
        if traits.get(f"{_STYLE}text-line-through-style", inherited) != "none":
            struck.add(style.get(f"{_STYLE}name", ""))
        if traits.get(f"{_TABLE}display") == "false":
            hidden.add(style.get(f"{_STYLE}name", ""))
    origins = (each.get(f"{_TABLE}date-value") for each in content.iter(f"{_TABLE}null-date"))
    origin = next(filter(None, origins), None)
    epoch = datetime.fromisoformat(origin) if origin else EPOCH_1900
    tables = {table.get(f"{_TABLE}name", ""): table for table in content.iter(f"{_TABLE}table")}
    visible = {name: t.get(f"{_TABLE}style-name") not in hidden for name, t in tables.items()}
    return [
        _fill(Sheet(path, name, epoch), tables[name], struck)
        for name in chosen(visible, wanted, path)
    ]


def _repeats(element: Element, kind: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{kind}", 1)))


def _fill(sheet: Sheet, table: Element, struck: set[str | None]) -> Sheet:
    column_styles: list[str | None] = []
    for each in table.iter(f"{_TABLE}table-column"):
        count = min(_repeats(each, "columns-repeated"), limits.COLUMNS - len(column_styles))
        column_styles += [each.get(f"{_TABLE}default-cell-style-name")] * count
    groups = table.iter(f"{_TABLE}table-row-group")
    folded = {row for group in groups if group.get(f"{_TABLE}display") == "false" for row in group}
    number, merges = 1, []
    for row in table.iter(f"{_TABLE}table-row"):
        cells, count = list(_cells(row, sheet)), _repeats(row, "rows-repeated")
        for at in range(number, number + count) if cells else ():
            if row.get(f"{_TABLE}visibility", "visible") != "visible" and row not in folded:
                sheet.hidden.add(at)
            for column, text, cell in cells:
                sheet.put(at, column, text)
                usual = column_styles[column] if column < len(column_styles) else None
                if cell.get(f"{_TABLE}style-name", usual) in struck:
                    sheet.strike(at, column)
                if (span := _repeats(cell, "rows-spanned")) > 1:
                    merges.append((column, at, at + span - 1))
        number += count
    sheet.merge(merges)
    return sheet


def _cells(row: Element, sheet: Sheet) -> Iterator[tuple[int, str, Element]]:
    """Those that hold anything, each with its column."""
    column = 0
    for cell in row:
        count = _repeats(cell, "columns-repeated")
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell, sheet)):
            sheet.grow(count - 1)
            yield from ((at, text, cell) for at in range(column, column + count))
        column += count


def _text(cell: Element, sheet: Sheet) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_words, cell.findall(f"{_TEXT}p")))
    value: object
    if kind == "date":
        value = datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    elif kind == "time" and (match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        length = timedelta(days, seconds, hours=hours, minutes=minutes) * (-1 if match[1] else 1)
        value = length if length.days < 366 else sheet.epoch + length
    elif kind in ("float", "percentage", "currency"):
        value = float(cell.get(f"{_OFFICE}value", ""))
        if re.fullmatch(r"0\d+|\d\d?:\d\d", shown) and value == int(shown.replace(":", "")):
            return shown  # 7, shown as 007
    elif kind is None and not shown and (formula := cell.get(f"{_TABLE}formula")):
        return "" if len(cell) else formula.removeprefix("of:")  # it has no saved result
    else:
        return shown
    return cell_text(value, None, sheet.epoch)


def _words(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), limits.NAME_LENGTH)
    return (element.text or "") + "".join(_words(part) + (part.tail or "") for part in element)
