"""A table of the best known objectives of instances."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isfinite
from pathlib import Path

from sccflow.formats.cells.table import Layout, is_blank, label, read_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import Unreadable, number
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief

# The first one there counts.
_VALUE_TITLES = "bestknown", "bestknownvalue", "bks", "bestpublished", "published", "best"


def _column(header: Sequence[str], *titles: str) -> int | None:
    labels = [label(cell) for cell in header]
    return next((labels.index(title) for title in titles if title in labels), None)


def _is_header(cells: Sequence[str]) -> bool:
    return None not in (_column(cells, "instance"), _column(cells, *_VALUE_TITLES))


_LAYOUT = Layout("the columns instance and best_known", _is_header, 100_000)


def read_best_known(
    file: str | Path, problem: str, instances: Mapping[str, str], settings: ReadSettings
) -> dict[str, float]:
    """By name, for those that have one. `instances` gives each name's file, or "" if it has none.

    Rows of another `problem` do not count.
    """
    path = user_path(file)
    table, faults = read_table(path, _LAYOUT, replace(settings, sheet=None)), Faults(path)
    table.check_widths(faults)
    header = table.header.cells
    named, of_problem = _column(header, "instance"), _column(header, "problem")
    valued = _column(header, *_VALUE_TITLES)
    assert valued is not None
    decimal, spellings = table.spelling(settings, [valued]).decimal, _spellings(instances)
    rows = [row for row in table.rows if label(row.at(of_problem)) in ("", label(problem))]
    values: dict[str, float] = {}
    first_rows: dict[str, int] = {}
    for row in rows:
        text, place = row.at(valued), table.place(row, valued)
        name = row.at(named) if row.at(named) in instances else spellings.get(row.at(named).lower())
        if name is None or is_blank(text):
            continue
        try:
            if not isfinite(value := float(number(text, decimal))):
                raise Unreadable(f"'{brief(text)}' is too large.")
        except Unreadable as error:
            faults.add(place, f"{error} Give the objective, or leave the cell empty.")
            continue
        first = first_rows.setdefault(name, row.number)
        if values.setdefault(name, value) != value:
            cure = "Keep one, or tell them apart by a column called problem."
            faults.add(place, f"row {first} gives {brief(name)} another value. {cure}")
    faults.raise_any()
    if not values:
        if not rows:
            raise InputError(f"{path} has no row for problem {problem}.")
        raise InputError(
            f"{path} has no value for any of the bench's instances, such as "
            f"{brief(next(iter(instances)))}. Row {rows[0].number} is for "
            f"'{brief(rows[0].at(named))}'."
        )
    return values


def _spellings(instances: Mapping[str, str]) -> dict[str, str]:
    """Names and file names in lower case, where they can mean only one instance."""
    meanings = defaultdict(set)
    for name, file in instances.items():
        for spelling in filter(None, (name, Path(file).name, Path(file).stem)):
            meanings[spelling.lower()].add(name)
    return {spelling: names.pop() for spelling, names in meanings.items() if len(names) == 1}
