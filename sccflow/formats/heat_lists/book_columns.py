"""The columns that only an order book has. Without `sequencing` in the shop they are notes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sccflow.formats.cells.table import Row, Table, label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.claims import field_named
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.titles import OF_BOOKS, QUANTITY, book_meaning, meaning
from sccflow.formats.schedules.names import from_text
from sccflow.formats.settings import advice
from sccflow.formats.tables.titles import Rank, Title
from sccflow.model.faults import Faults, brief

_MOST_HEATS = 40  # that a column of unnamed quantities may count
_SECTION = re.compile(
    "^((cross|cast|slab|bloom|billet)?section|(gieß)?format|querschnitt|断面)(mm)?$"
)


def with_plain_cells(table: Table) -> Table:
    """Without ditto marks, or the apostrophes that guard a name against a spreadsheet."""
    rows: list[Row] = []
    for number, cells in table.rows:
        above = rows[-1] if rows else Row(0, [])
        plain = (
            above.at(k) if text in ('"', "〃") else from_text(text) if text[:1] == "'" else text
            for k, text in enumerate(cells)
        )
        rows.append(Row(number, list(plain)))
    return replace(table, rows=rows)


def book_fields(
    table: Table,
    titles: Sequence[Title],
    names: ShopNames,
    named: Mapping[str, str],
    heat_size: float | None,
    faults: Faults,
) -> dict[str, Title]:
    """By meaning. `order` is among them only where no column names the heats."""
    claims: list[tuple[Rank, str, Title]] = []
    heats = []
    for title in titles:
        if word := title.among(named):
            found = (field_named(named[word]) or "", Rank.NAMED)
        elif names.own(title.text):
            continue
        else:
            found = _claim(title, Cells(table.texts(title.column, table.rows)))
        if found[0] in (*OF_BOOKS, QUANTITY):
            claims.append((found[1], found[0], title))
        elif found[0] == "charge":
            heats.append(title)
    if not (heats or any(key == "order" for _, key, _ in claims)):
        # "Schmelzen" may name the heats as well as count them.
        heats = [t for _, key, t in claims if key == "count" and meaning(t.text)]
        claims = [claim for claim in claims if claim[2] not in heats]
    fields: dict[str, Title] = {}
    ranks: dict[str, Rank] = {}
    for rank, key, title in sorted(claims, key=lambda claim: claim[0]):
        if key == "order" and heats:
            continue
        if ranks.setdefault(key, rank) == rank and fields.setdefault(key, title) is not title:
            both = f"'{brief(fields[key].text)}' and '{brief(title.text)}'"
            if key in ("order", QUANTITY):
                continue
            cure = f"Rename one, or add {_as_note(title)} if that is a note."
            faults.add(table.place(table.header, title.column), f"{both} both mean {key}. {cure}")
    if (quantity := fields.pop(QUANTITY, None)) and not fields.keys() & {"count", "tonnes"}:
        fields |= _quantity(table, quantity, heat_size, faults)
    if "tonnes" in fields and not heat_size:
        title = fields.pop("tonnes")
        if "count" not in fields:
            faults.warn(
                table.place(table.header, title.column),
                f"'{brief(title.text)}' is taken as a note, and each row as one heat. To divide "
                "the tonnes into heats, give the shop a `heat_size`, as in heat_size: 150. If not, "
                f"add {_as_note(title)} to say so.",
            )
    return fields


def _claim(title: Title, cells: Cells) -> tuple[str, Rank]:
    key = next(filter(None, map(book_meaning, title.readings)), None)
    if key == QUANTITY and title.unit:  # the row below the header may hold it
        key = book_meaning(f"{title.own} ({title.unit})")
    if key and (key not in ("count", QUANTITY) or cells.numbers or not meaning(title.own)):
        return key, Rank.EXACT if label(title.text) == key else Rank.LIKELY
    if _SECTION.search(label(title.text)) and cells.mostly(looks.is_section):
        return "width", Rank.WEAK
    return next(filter(None, map(meaning, title.readings)), ("", Rank.WEAK))


def _quantity(
    table: Table, title: Title, heat_size: float | None, faults: Faults
) -> dict[str, Title]:
    """A Quantity may be heats, tonnes or slabs, and a Weight tonnes or a priority."""
    cells = Cells(table.texts(title.column, table.rows))
    if not (numbers := cells.numbers):
        return {}
    is_weight = bool(re.search("weight|gewicht|重量", label(title.text)))
    if is_weight and not (heat_size and numbers[0] >= heat_size / 10):
        return {}
    is_count = numbers[-1] <= _MOST_HEATS and cells.mostly(looks.place) and not is_weight
    key, words = ("count", "a number of heats") if is_count else ("tonnes", "tonnes")
    if is_count or heat_size:
        faults.warn(
            table.place(table.header, title.column),
            f"'{brief(title.text)}' is read as {words}. Add "
            f"{advice('columns', f'{title.text}:{key}')} to say that this is right, or "
            f"{_as_note(title)} if each row is one heat.",
        )
    return {key: title}


def _as_note(title: Title) -> str:
    return advice("columns", f"{title.text}:note")
