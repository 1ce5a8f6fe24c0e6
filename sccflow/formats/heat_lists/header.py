"""A heat list's header, which may have a row of groups above it and a row of units below."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sccflow.formats.cells.table import Row, Table, column_letters, is_blank, label
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.titles import (
    DATE_WORDS,
    MOMENTS,
    NUMBERING,
    TIME_WORDS,
    UNITS,
    meaning,
    split_unit,
    unit_named,
)

_NAMES = ("cast", "charge")


@dataclass(frozen=True)
class Title:
    column: int
    own: str  # its lowest words
    upper: str = ""  # the words above those
    unit: str | None = None
    spans: bool = False  # `upper` stands over a column further left, and reaches to here
    in_group: bool = False  # `upper` is from above the header, and may be a mere heading

    @property
    def text(self) -> str:
        words = self.own if self.in_group and self.own else f"{self.upper} {self.own}".strip()
        return words or f"column {column_letters(self.column)}"

    @property
    def readings(self) -> list[str]:
        return [f"{self.upper} {self.own}".strip(), self.own] if self.upper else [self.own]

    @property
    def minutes(self) -> float:
        """In each of its units."""
        return UNITS.get(self.unit or "") or 1

    def among(self, labels: Mapping[str, object] | set[str]) -> str | None:
        """The label by which the user has listed it, with or without its unit."""
        texts = (self.text, *self.readings)
        spellings = (*texts, *(split_unit(text)[0] for text in texts))
        return next((word for text in spellings if (word := key_of(text)) in labels), None)


def key_of(title: str) -> str:
    return label(title) or title.strip()


def header_score(cells: Sequence[str], names: ShopNames, named: Mapping[str, str]) -> int:
    """0 for a row that is no header. `named` holds the meanings of the shop's own titles."""
    if len(cells) < 2:
        return 0
    keys, places = set(), set()
    for cell in filter(None, set(cells)):
        if key := named.get(key_of(cell)) or named.get(key_of(split_unit(cell)[0])):
            cell = key
        if cell[0].isdigit() and cell[-1].isdigit() and not names.own(cell):
            continue
        if found := meaning(cell):
            keys.add(found[0])
        if (place := names.place(cell)) and not (found and found[0] == "caster"):
            places.add(place[0])
    if len(found_names := keys.intersection(_NAMES)) and len(keys) + len(places) > 1:
        return 3 if len(found_names) == 2 and (places or "grade" in keys) else 2
    return sum(len(where) == 1 and not where[0].isdecimal() for where in places) > 1


def read_titles(
    table: Table, names: ShopNames, named: Mapping[str, str]
) -> tuple[Table, list[Title]]:
    """The table without its header's further rows, and the title of each column that is used."""
    columns = table.used_columns()
    titles = [Title(column, _words(table.header, column)) for column in columns]
    titles = [replace(title, unit=_unit(title.own, names)) for title in titles]
    rows = table.rows
    further: list[list[str]] = []
    while rows and len(further) < 2 and _goes_on(titles, rows[0], names, named):
        titles = _with_lower(titles, rows[0], names)
        further.append(rows[0].cells)
        rows = rows[1:]
    above = table.above
    if above and _holds_groups(above, columns[0]):
        titles = _with_upper(titles, above, names)
        further.append(above.cells)
    if further:  # an export repeats its whole header on each page
        rows = [row for row in rows if row.cells not in further]
    shown = list(table.header.cells)
    for title in titles:
        if title.upper and title.column < len(shown):
            shown[title.column] = title.text
    return replace(table, header=Row(table.header.number, shown), rows=rows), titles


def _words(row: Row, column: int) -> str:
    return " ".join(row.at(column).split())


def _unit(text: str, names: ShopNames) -> str | None:
    return None if names.own(text) else split_unit(text)[1]  # a caster may be named CC-D


def _goes_on(titles: list[Title], row: Row, names: ShopNames, named: Mapping[str, str]) -> bool:
    """Is the row below the header more of it? A heat must never be taken for that."""
    meanings = {t: meaning(named.get(t.among(named) or "", t.own)) for t in titles}
    keys = {title.column: found[0] for title, found in meanings.items() if found}
    own = {t.column: t.own for t in titles if keys.get(t.column) in _NAMES}
    nameless = bool(own) and all(is_blank(x := row.at(c)) or x == text for c, text in own.items())
    signs = 0
    for title in _with_lower(titles, row, names):
        if is_blank(text := _words(row, title.column)):
            continue
        place = names.place(text) or names.place(title.readings[0])
        if nameless and place and len(place[0]) == 2 and keys.get(title.column) != "caster":
            signs += 1
        elif re.match(r"[-+]?[\d.,]+($|[\s:/-])", text):
            return False
        elif text[-1].isdigit() and (title.column in own or not place):
            return False
        elif title.column in own:
            signs += bool(meaning(text)) or label(text) in NUMBERING
        elif unit_named(text) or meaning(text) or label(text) in (*DATE_WORDS, *TIME_WORDS):
            signs += 1
        elif (place := names.place(text)) and len(place[0]) == 1:
            signs += 1
    return signs > (not nameless)


def _with_lower(titles: list[Title], row: Row, names: ShopNames) -> list[Title]:
    joined: list[Title] = []
    group = None  # a merged title leaves the cells to its right empty
    for title in titles:
        text = "" if is_blank(words := _words(row, title.column)) else words
        unit = None if names.own(text) or label(text) in DATE_WORDS else unit_named(text)
        if unit or not text or text == title.own or re.fullmatch(r"[dmyhtjs.:/ -]{8,}", text, re.I):
            joined.append(replace(title, unit=unit or title.unit))
            group = None
            continue
        group = title if title.own else group
        upper = group or title
        unit = _unit(text, names) or upper.unit
        words = upper.text if upper.upper else upper.own
        words = split_unit(words)[0] if upper.unit else words
        joined.append(Title(title.column, text, words, unit, upper is not title))
    return joined


def _holds_groups(row: Row, first: int) -> bool:
    """Not the list's own title, nor a line such as "Shift:, 8 h"."""
    filled = list(filter(None, row.cells))
    if any(text[0].isdigit() or text.endswith((":", "：")) for text in filled):
        return False
    return len(filled) > 1 or not row.at(first)


def _with_upper(titles: list[Title], row: Row, names: ShopNames) -> list[Title]:
    joined, group, group_unit = [], "", None
    for title in titles:
        if own := _words(row, title.column):
            group, group_unit = ("", unit) if (unit := unit_named(own)) else split_unit(own)
            found = meaning(title.own)
            timed = names.place(title.own) or (found and found[0] in ("setup", *MOMENTS))
            if not (group_unit and (timed or not UNITS[group_unit] or not title.own)):
                group, group_unit = own, None
        if title.upper or own == title.own or not (own or title.own):
            joined.append(title)
            continue
        # A group's unit is that of its times, and not of a due date that happens to follow them.
        unit = title.unit or (group_unit if own or names.place(title.own) else None)
        joined.append(Title(title.column, title.own, group, unit, not own, True))
    return joined
