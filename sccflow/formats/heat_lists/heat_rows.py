"""Which rows of a heat list are heats, and of which cast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from sccflow.formats.cells.table import Row, Table, is_blank
from sccflow.formats.heat_lists.heat_columns import Columns
from sccflow.formats.heat_lists.looks import DITTOS, NO_CAST
from sccflow.formats.heat_lists.statuses import verdicts
from sccflow.formats.heat_lists.titles import FOR_BOOKS
from sccflow.formats.heat_lists.totals import find_totals
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.titles import says_total
from sccflow.model.faults import Faults, brief

LOOSE = ""  # the cast of a heat that has none
OF_CASTS = ("cast", "setup", "family", "after", "cast start", "earliest", "latest")


@dataclass
class Heats:
    rows: list[Row] = field(default_factory=list)  # in the file's order
    casts: list[str] = field(default_factory=list)  # of each
    names: list[str] = field(default_factory=list)
    # Headings and heats that are left out, which may still hold their cast's caster or setup.
    aside: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    left_out: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))  # by reason


def some(words: Iterable[str], most: int = 5) -> str:
    first = list(words)
    return ", ".join(first[:most]) + (
        f" and {len(first) - most:,} more" if len(first) > most else ""
    )


def row_names(rows: Iterable[Row], columns: Columns) -> str:
    def name(row: Row) -> str:
        return next(iter(_filled([row.at(columns.at("charge")), *row.cells])), "")

    return some(
        f"row {row.number} ({brief(name(row))})"
        for row in {row.number: row for row in rows}.values()
    )


def find_heats(
    table: Table, columns: Columns, shop: ShopFile, settings: ReadSettings, faults: Faults
) -> Heats:
    heats, cast = Heats(), ""
    names = table.texts(columns.at("charge"), table.rows)
    bodies = [
        row
        for row, name in zip(table.rows, names)
        if (name and " " not in name and not is_blank(name.strip("-=_")))
        or _has_body(row, columns)
        or name in shop.heats
        or (shop.is_for_books and _filled(map(row.at, map(columns.at, ("grade", "width")))))
    ]
    numbers = {row.number for row in bodies}
    totals, unlike = find_totals(table, bodies, columns, settings.decimal)
    if known := {row.number for row, name in zip(table.rows, names) if name in shop.heats}:
        totals, unlike = totals - known, [row for row in unlike if row.number not in known]
    marked = _marked(
        table, [row for row in bodies if row.number not in totals], columns, settings, faults
    )
    casts = columns.cast_names(table, table.rows)
    if shop.is_for_books:
        casts = _casts_of_book(table.rows, casts, numbers, shop)
    for row, named, name in zip(table.rows, casts, names):
        if row.number in totals:
            heats.left_out["total"].append(row)
        elif row.number not in numbers:
            cast = _pass_over(row, cast, row is table.rows[-1], columns, heats)
        elif not (cast := _cast_of(named, cast, shop)) and not shop.is_for_books:
            place = table.place(
                row, (columns.fields.get("cast") or columns.fields["position"]).column
            )
            cure = f"Name the first row's cast, or delete {brief(name)} if it has none yet."
            faults.add(place, f"is empty. {cure} {FOR_BOOKS}")
            cast = "?"
        elif row.number in marked:
            heats.left_out[marked[row.number]].append(row)
            heats.aside[cast].append(row)
        else:
            heats.rows.append(row)
            heats.casts.append(cast)
            heats.names.append(name)
    _tell(heats, columns, settings, faults)
    if unlike := [row for row in unlike if row.number not in marked]:
        remark = "planned as a heat, though it is unlike the others. Delete it if it is none."
        faults.warn(row_names(unlike, columns), remark)
    return heats


def _cast_of(named: str, above: str, shop: ShopFile) -> str:
    return above if named in DITTOS and not shop.is_for_books else named


def _casts_of_book(rows: list[Row], texts: list[str], heats: set[int], shop: ShopFile) -> list[str]:
    """An empty cell is no cast, but below a heading that names one and up to an empty row."""
    casts, heading, last = [], LOOSE, None
    for row, text in zip(rows, texts):
        is_none = text in DITTOS or (NO_CAST.fullmatch(text) and text not in shop.casts)
        cast = LOOSE if is_none else text
        if row.number in heats:
            if text or (last is not None and row.number > last + 1):
                heading = LOOSE
            cast, last = cast or heading, row.number
        elif text:
            heading, last = cast, None
        casts.append(cast)
    return casts


def _filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if not is_blank(cell.strip("-=_"))]


def _has_body(row: Row, columns: Columns) -> bool:
    """It has a heat's name, or a time."""
    if (name := row.at(columns.at("charge"))) and (filled := _filled(row.cells)):
        return len(filled) > 1 or name.count(" ") < 2  # else a remark, as at the foot of a page
    return bool(_filled(row.at(title.column) for title in columns.times.values()))


def _pass_over(row: Row, cast: str, is_last: bool, columns: Columns, heats: Heats) -> str:
    """The cast of the rows below: its name may stand in a row of its own, above its heats."""
    filled, named = _filled(row.cells), row.at(columns.at("cast"))
    if not filled:
        return cast
    if says_total(filled[0]):
        heats.left_out["total"].append(row)
        return cast
    of_cast = [*map(columns.at, OF_CASTS), *(t.column for t in columns.machines.values())]
    is_heading = named not in DITTOS and not is_last
    if not is_heading or len(filled) > len(_filled(map(row.at, of_cast))):
        heats.left_out["no heat"].append(row)
    if is_heading:
        heats.aside[named].append(row)
    return cast if named in DITTOS else named


def _marked(
    table: Table, rows: list[Row], columns: Columns, settings: ReadSettings, faults: Faults
) -> dict[int, str]:
    """The rows that the planner has taken out, each with the way."""
    marked = dict.fromkeys(_cancelled(table, rows, columns, faults), "cancelled")
    if not (sheet := table.sheet):
        return marked
    partly: list[str] = []
    read = {
        t.column
        for t in (*columns.fields.values(), *columns.times.values(), *columns.machines.values())
    }
    for row in rows if sheet.struck or sheet.hidden else ():
        struck = sheet.struck.get(row.number, set()) if settings.struck_rows != "keep" else set()
        if columns.at("charge") in struck or 2 * len(struck) > sum(map(bool, row.cells)):
            marked.setdefault(row.number, "struck out")
        elif row.number in sheet.hidden and settings.hidden_rows != "keep":
            marked.setdefault(row.number, "hidden")
        elif row.number not in marked:
            partly += (table.place(row, column) for column in sorted(struck & read))
    if partly:
        faults.warn(some(partly), "struck out, but read all the same. Clear what is not to count.")
    return marked


def _cancelled(table: Table, rows: list[Row], columns: Columns, faults: Faults) -> set[int]:
    cancelled: set[int] = set()
    unsure: dict[str, list[Row]] = defaultdict(list)
    status, charge = columns.fields.get("status"), columns.fields["charge"]
    for title in filter(None, (status, charge, *columns.unsettled)):
        texts = table.texts(title.column, rows)
        found = verdicts(title.text, set(texts), title is status, title is charge)
        for row, text in zip(rows, texts) if found else ():
            if found.get(text):
                cancelled.add(row.number)
            elif text in found:
                unsure[f"'{brief(title.text)}' says '{brief(text)}'"].append(row)
    for said_so, doubted in unsure.items():
        if planned := [row for row in doubted if row.number not in cancelled]:
            remark = f"planned, though {said_so}. Delete the rows that are not to be planned."
            faults.warn(row_names(planned, columns), remark)
    return cancelled


def _tell(heats: Heats, columns: Columns, settings: ReadSettings, faults: Faults) -> None:
    remarks = {
        "total": "left out, as a total or a mean of other rows.",
        "no heat": "is no charge, and is passed over.",
        "cancelled": "left out, as cancelled. To plan a heat all the same, clear that mark.",
    }
    for reason, key in (("hidden", "hidden_rows"), ("struck out", "struck_rows")):
        if getattr(settings, key) is None:
            remarks[reason] = (
                f"left out, as {reason} in the workbook. Add read.{key}=keep to plan such rows, or "
                f"read.{key}=skip to say that this is right."
            )
    for reason, rows in heats.left_out.items():
        if reason in remarks:
            faults.warn(row_names(rows, columns), remarks[reason])
