"""A planner's heat list: a row for each charge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sccflow.formats.cells.table import Table
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.book_columns import with_plain_cells
from sccflow.formats.heat_lists.book_heats import BookBuilder
from sccflow.formats.heat_lists.book_rows import with_row_per_heat
from sccflow.formats.heat_lists.claims import own_titles
from sccflow.formats.heat_lists.doubts import Doubts
from sccflow.formats.heat_lists.header import HeatList
from sccflow.formats.heat_lists.heat_casts import CastBuilder
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_columns import Columns, find_columns
from sccflow.formats.heat_lists.heat_rows import Heats, find_heats, row_names, some
from sccflow.formats.heat_lists.orders import warn_of_orders
from sccflow.formats.heat_lists.plausibility import check_cells, warn_of_heats, warn_of_times
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.term_columns import TermColumns
from sccflow.formats.heat_lists.titles import MOMENTS, OF_BOOKS
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import open_table, shown
from sccflow.formats.tables.titles import Title
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.model.validation import check_casts, check_size
from sccflow.review.words import count, size_phrase


def read_columns(
    path: Path, shop: ShopFile, names: ShopNames, settings: ReadSettings, faults: Faults
) -> tuple[Table, Columns, TermColumns]:
    named = own_titles(shop, names, settings)
    table, titles = open_table(
        path, HeatList(names, named, shop.is_for_books), settings, faults, named
    )
    table = with_plain_cells(table) if shop.is_for_books else table
    terms = TermColumns(titles, names, faults)
    notes = (*settings.notes, *terms.titles)
    columns = find_columns(table, titles, shop, names, named, notes, faults, terms.fields.values())
    return table, columns, terms


def read_described(
    path: Path, shop: ShopFile, settings: ReadSettings
) -> tuple[Instance, list[str]]:
    """The instance, and a few lines that say what was read."""
    names, faults = ShopNames(shop.instance), Faults(path)
    table, columns, term_columns = read_columns(path, shop, names, settings, faults)
    settings = replace(settings, notes=(*settings.notes, *term_columns.titles))
    doubts = Doubts(table, columns, shop, names, faults)
    doubts.check_header(settings.notes)
    numeric = [
        *map(columns.fields.get, ("setup", "demand", "weight", *MOMENTS, *OF_BOOKS)),
        *columns.times.values(),
        *columns.ends.values(),
    ]
    settings = table.spelling(settings, [title.column for title in numeric if title])

    heats = find_heats(table, columns, shop, settings, faults)
    check_size(faults, "charges", len(heats.rows), limits.CHARGES)
    if shop.is_for_books and not heats.rows:
        faults.add("", "it lists no heat. Give each heat or order a row below the header.")
    values = Values(table, heats.rows, columns, shop, settings, faults)
    check_cells(values)
    warn_of_orders(heats, values, shop)
    listed, of_book = heats, list[str]()
    if shop.is_for_books:
        heats, of_book = with_row_per_heat(listed, values, shop)
        values = Values(table, heats.rows, columns, shop, settings, faults)
    aside = [row for rows in heats.aside.values() for row in rows]
    of_casts = Values(table, heats.rows + aside, columns, shop, settings, faults)
    builder = (BookBuilder if shop.is_for_books else CastBuilder)(
        heats, values, of_casts, shop, names
    )
    instance = builder.instance()
    check_casts(instance, faults, builder.locate)
    instance = term_columns.read(instance, replace(shop.clock, settings=settings), builder.locate)
    faults.raise_any()
    instance = shop.with_deviations(instance)

    times = {columns.times[where]: cells for where, cells in builder.times.read.items()}
    usual = [
        t
        for grade in shop.grades.values()
        for t in grade.times.values()
        if not isinstance(t, Mapping)
    ]
    lengths = {*usual, *(time for cells in times.values() for time in set(cells) if time)}
    doubts.warn_of_notes(listed.rows, looks.apart(listed.casts), lengths, settings.notes)
    warn_of_times(times, values)
    warn_of_heats(instance, builder.charges, values)

    sheet = f", sheet {brief(table.sheet.name)}" if table.sheet else ""
    columns.fields |= term_columns.fields
    lines = _meanings(columns, values.spelt | of_casts.spelt, shop)
    lines += of_book + _from_shop(heats, shop) + _left_out(heats, columns)
    return instance, [
        f"Read {brief(path.name)}{sheet}: {size_phrase(instance)}.",
        *(f"  {line}" for line in lines),
    ]


def _from_shop(heats: Heats, shop: ShopFile) -> list[str]:
    known, listed = [name for name in heats.names if name in shop.heats], set(heats.names)
    lines = [f"From the shop's file: what the list does not say of {count(len(known), 'heat')}"]
    if absent := [brief(name) for name in shop.heats if name not in listed]:
        lines.append(f"Left out, only in the shop's file: {some(absent)}")
    return lines if known else []


def _meanings(columns: Columns, spelt: Mapping[Title, str], shop: ShopFile) -> list[str]:
    def listed(meanings: Mapping[Title, str]) -> str:
        return shown((t, f"{x} {spelt[t]}" if t in spelt else x) for t, x in meanings.items())

    casting = shop.instance.stages[-1].name
    fields = {
        title: key
        for key, title in columns.fields.items()
        if key != "grade" or shop.grades or shop.is_for_books
    }
    fields |= {title: f"{key} (its time)" for key, title in columns.hours.items()}
    for stage, title in columns.machines.items():
        fields[title] = "caster" if stage == casting else f"machines at {stage}"
    times = [listed(columns.time_meanings())] * bool(columns.times)
    if "width" in columns.fields and any(caster.times for caster in shop.casters.values()):
        times.append("else " * bool(times) + "the caster's for the width")
    if shop.grades and "grade" in columns.fields:
        times.append("else the grade's" if times else "the grade's")
    notes = (brief(text) for text, title in columns.notes.items() if title not in fields)
    parts = {"Columns": listed(fields), "Times": ", ".join(times), "Notes": some(notes, 20)}
    return [f"{kind}: {text}" for kind, text in parts.items() if text]


def _left_out(heats: Heats, columns: Columns) -> list[str]:
    return [f"Left out, {why}: {row_names(rows, columns)}" for why, rows in heats.left_out.items()]
