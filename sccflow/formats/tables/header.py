"""A table's header, which may have a row of groups above it and a row of units below."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from sccflow.formats.cells.table import Row, Table, is_blank, label
from sccflow.formats.tables.titles import DATE_WORDS, UNITS, Rank, Title, split_unit, unit_named


class Kind:
    """What the reader must know of a kind of table. Override `meaning` at least."""

    needs: str  # its header, in words
    most_rows: int
    meanings: Collection[str] = ()  # that a user may give a column
    required: Collection[str] = ()

    def meaning(self, title: str) -> tuple[str, Rank] | None:
        raise NotImplementedError

    def score(self, cells: Sequence[str]) -> int:
        """0 for a row that is no header. The row with the highest score is taken."""
        found = {meant[0] for cell in cells if cell and (meant := self.meaning(cell))}
        return len(found) * (found >= set(self.required))

    def goes_on(self, titles: list[Title], row: Row) -> bool:
        """Whether the row below the header is more of it."""
        filled = [cell for cell in row.cells if not is_blank(cell)]
        if any(re.match(r"[-+−]?[\d.,]+($|[\s:/-])", cell) for cell in filled):
            return False
        signs = sum(bool(unit_named(cell) or self.meaning(cell)) for cell in filled)
        return 2 * signs >= len(filled) > 0

    def is_name(self, text: str) -> bool:
        """Whether it names something in the shop, and so holds no unit."""
        return False

    def holds_durations(self, title: str) -> bool:
        return False

    def holds_moments(self, title: str) -> bool:
        return False


def read_titles(table: Table, kind: Kind) -> tuple[Table, list[Title]]:
    """The table without its header's further rows, and the title of each column that is used."""
    columns = table.used_columns()
    titles = [Title(column, words_at(table.header, column)) for column in columns]
    titles = [replace(title, unit=_unit(title.own, kind)) for title in titles]
    rows = table.rows
    further: list[list[str]] = []
    while rows and len(further) < 2 and kind.goes_on(titles, rows[0]):
        titles = with_lower(titles, rows[0], kind)
        further.append(rows[0].cells)
        rows = rows[1:]
    above = table.above
    if above and _holds_groups(above, columns[0]):
        titles = _with_upper(titles, above, kind)
        further.append(above.cells)
    if further:  # an export repeats its whole header on each page
        rows = [row for row in rows if row.cells not in further]
    shown = list(table.header.cells)
    for title in titles:
        if title.upper and title.column < len(shown):
            shown[title.column] = title.text
    return replace(table, header=Row(table.header.number, shown), rows=rows), titles


def words_at(row: Row, column: int) -> str:
    return " ".join(row.at(column).split())


def _unit(text: str, kind: Kind) -> str | None:
    return None if kind.is_name(text) else split_unit(text)[1]  # a caster may be named CC-D


def with_lower(titles: list[Title], row: Row, kind: Kind) -> list[Title]:
    joined: list[Title] = []
    group = None  # a merged title leaves the cells to its right empty
    for title in titles:
        text = "" if is_blank(words := words_at(row, title.column)) else words
        unit = None if kind.is_name(text) or label(text) in DATE_WORDS else unit_named(text)
        if unit or not text or text == title.own or re.fullmatch(r"[dmyhtjs.:/ -]{8,}", text, re.I):
            joined.append(replace(title, unit=unit or title.unit))
            group = None
            continue
        group = title if title.own else group
        upper = group or title
        unit = _unit(text, kind) or upper.unit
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


def _with_upper(titles: list[Title], row: Row, kind: Kind) -> list[Title]:
    joined, group, group_unit = [], "", None
    for title in titles:
        if own := words_at(row, title.column):
            group, group_unit = ("", unit) if (unit := unit_named(own)) else split_unit(own)
            timed = kind.holds_durations(title.own) or kind.holds_moments(title.own)
            if not (group_unit and (timed or not UNITS[group_unit] or not title.own)):
                group, group_unit = own, None
        if title.upper or own == title.own or not (own or title.own):
            joined.append(title)
            continue
        # A group's unit is that of its times, and not of a due date that happens to follow them.
        unit = title.unit or (group_unit if own or kind.holds_durations(title.own) else None)
        joined.append(Title(title.column, title.own, group, unit, not own, True))
    return joined
