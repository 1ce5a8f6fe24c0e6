"""A table of the best known objectives of instances."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import isfinite
from pathlib import Path

from sccflow.formats.cells.table import Layout, is_blank, label, read_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import Unreadable, number
from sccflow.formats.settings import ReadSettings
from sccflow.model.faults import Faults, brief

_VALUE_TITLES = "bestknown", "bestpublished", "published", "best"  # the first one there counts


def _column(header: Sequence[str], *titles: str) -> int | None:
    labels = [label(cell) for cell in header]
    return next((labels.index(title) for title in titles if title in labels), None)


def _is_header(cells: Sequence[str]) -> bool:
    return None not in (_column(cells, "instance"), _column(cells, *_VALUE_TITLES))


_LAYOUT = Layout("the columns instance and best_known", _is_header, 100_000)


def read_best_known(
    file: str | Path, problem: str, names: Collection[str], settings: ReadSettings
) -> dict[str, float]:
    """For those of these instances that have one. Rows of another `problem` do not count."""
    path = user_path(file)
    table, faults = read_table(path, _LAYOUT, replace(settings, sheet=None)), Faults(path)
    table.check_widths(faults)
    header = table.header.cells
    named, of_problem = _column(header, "instance"), _column(header, "problem")
    valued = _column(header, *_VALUE_TITLES)
    assert valued is not None
    decimal = table.spelling(settings, [valued]).decimal
    values: dict[str, float] = {}
    first_rows: dict[str, int] = {}
    for row in table.rows:
        name, text, place = row.at(named), row.at(valued), table.place(row, valued)
        if is_blank(text):
            continue
        try:
            if not isfinite(value := float(number(text, decimal))):
                raise Unreadable(f"'{brief(text)}' is too large.")
        except Unreadable as error:
            faults.add(place, f"{error} Give the objective, or leave the cell empty.")
            continue
        if name in names and row.at(of_problem) in ("", problem):
            first = first_rows.setdefault(name, row.number)
            if values.setdefault(name, value) != value:
                cure = "Keep one, or tell them apart by a column called problem."
                faults.add(place, f"row {first} gives {brief(name)} another value. {cure}")
    faults.raise_any()
    return values
