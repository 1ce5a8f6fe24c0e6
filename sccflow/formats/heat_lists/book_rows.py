"""An order book's rows, each repeated for as many heats as it stands for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil

from sccflow.formats.cells.values import Unreadable, number, whole_if_possible
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import LOOSE, Heats, row_names
from sccflow.formats.heat_lists.titles import IN_TONNES
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.schedules.names import Names, shown_month, undated
from sccflow.formats.settings import advice
from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.rules.audit import number_fault
from sccflow.model.validation import check_size

_OVERFILL = 0.05  # of one heat: so many tonnes over a whole number of heats make no other
_MOST_HEATS = 100  # in one row; more suggests another unit
_MAY_BE_NO_CAST = re.compile(r"0|no|new|free|auto|#\S+[!?]", re.I)
GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # its mark may be for decimals or for thousands
_WITH_UNIT = re.compile(r"(.*\d) ?([^\W\d]+)\.?")


def measure(text: str, units: Mapping[str, float], unit: str | None, decimal: str | None) -> float:
    """A number in the first of `units`. The cell's own unit goes before `unit`, its column's."""
    if (match := _WITH_UNIT.fullmatch(text)) and match[2].lower() in units:
        text, unit = match[1], match[2].lower()
    if unit and unit not in units:
        raise Unreadable(f"its column is in {unit}. Give it in {next(iter(units))}.")
    value = number(text, decimal) * (units[unit] if unit else 1)
    if fault := number_fault(value, limits.AMOUNT, limits.SHORTEST):
        raise Unreadable(fault)
    return whole_if_possible(round(value, 6))


def with_row_per_heat(heats: Heats, values: Values, shop: ShopFile) -> tuple[Heats, list[str]]:
    """Several heats of the row 4711 are 4711-1, 4711-2 and so on. Lines tell of the tonnes."""
    counts, lines = _counts(values, shop.heat_size)
    check_size(values.faults, "heats", sum(counts), limits.CHARGES)
    title, known = values.columns.fields["charge"], Names(shop.heats)
    texts = list(map(undated, values.texts(title)))
    sizes = Counter[str]()
    for text, count in zip(texts, counts):
        sizes[text] += count
    several = replace(heats, rows=[], casts=[], names=[])
    numbers = Counter[str]()
    first: dict[str, int] = {}  # each name's row
    for k, (text, count) in enumerate(zip(texts, counts)):
        # An order may have several rows. A heat that has two is a slip.
        is_numbered = text and (sizes[text] if values.columns.of_orders else count) > 1
        if not values.columns.of_orders:
            numbers[text] = 0
        for _ in range(count):
            numbers[text] += 1
            name = f"{text}-{numbers[text]}" if is_numbered else text
            if (found := known.find(name)) in shop.heats:
                name = found
            if not name:
                values.faults.add(values.place(k, title), "is empty. Name the heat or its order.")
                break
            if first.setdefault(name, k) != k:
                fault = f"row {heats.rows[first[name]].number} has a heat {brief(name)} too."
                values.faults.add(values.place(k, title), f"{fault} Give each its own name.")
                break
            several.rows.append(heats.rows[k])
            several.casts.append(heats.casts[k])
            several.names.append(name)
    values.faults.raise_any()
    months = (k for k, text in enumerate(texts) if shown_month(text))
    if dated := [k for k in months if known.find(texts[k]) not in shop.heats]:
        values.faults.warn(
            values.places(dated, title),
            f"'{texts[dated[0]]}' is taken as a name, but a spreadsheet may have made it of one "
            "like 4711-1. If so, import the file again with this column as text.",
        )
    if not shop.heats:
        _warn_of_casts_named_once(heats, counts, values)
        _warn_of_unlikely_casts(heats, values)
    return several, lines


def _counts(values: Values, heat_size: float | None) -> tuple[list[int], list[str]]:
    fields, decimal = values.columns.fields, values.settings.decimal

    def count(text: str) -> int:
        if not isinstance(value := number(text, decimal), int) or value < 1:
            raise Unreadable(f"'{brief(text)}' is no number of heats: 1, 2, 3 and so on.")
        return value

    title = fields.get("tonnes")
    unit = title.unit if title else None
    given = values.read(fields.get("count"), count)
    tonnes = values.read(title, lambda x: measure(x, IN_TONNES, unit, decimal))
    size = heat_size or 1  # without a `heat_size`, there is no column of tonnes
    made = {k: max(1, ceil(round(t / size - _OVERFILL, 9))) for k, t in enumerate(tonnes) if t}
    counts = [each or made.get(k, 1) for k, each in enumerate(given)]
    empty = [k for k, each in enumerate(given) if not (each or k in made)]
    column = title or (fields.get("count") if values.columns.of_orders else None)
    if empty and column:
        values.faults.warn(values.places(empty, column), "is empty, so the row is one heat.")
    if many := [k for k, each in enumerate(counts) if each > _MOST_HEATS]:
        place = values.places(many[:1], fields["count" if given[many[0]] else "tonnes"])
        values.faults.warn(place, f"makes {counts[many[0]]:,} heats of one row. Check its unit.")
    if title is None:
        return counts, []
    # Beside a count, the tonnes of one heat are those of each.
    if unlike := [k for k, n in made.items() if n > 1 and abs(n - counts[k]) > max(1, n / 5)]:
        first = unlike[0]
        remark = f"would be {made[first]} heats, but the row's count of {counts[first]} holds."
        values.faults.warn(values.places(unlike, title), remark)
    weighed = {k: t for k, t in enumerate(tonnes) if t and not given[k]}
    _warn_of_tonnes(weighed, counts, size, values)
    line = (
        f"Tonnes: {sum(weighed.values()):,.10g} t ordered, and "
        f"{size * sum(made[k] for k in weighed):,.10g} t in whole heats of {size:g} t"
    )
    return counts, [line] if weighed else []


def _warn_of_tonnes(
    weighed: Mapping[int, float], counts: Sequence[int], heat_size: float, values: Values
) -> None:
    """`weighed` has the rows whose tonnes decide their count."""
    title, warn = values.columns.fields["tonnes"], values.faults.warn
    if not values.columns.of_orders and (heavy := [k for k in weighed if counts[k] > 1]):
        warn(
            values.places(heavy, title),
            f"is more than the shop's `heat_size` of {heat_size:g} t, so the row is "
            f"{counts[heavy[0]]} heats. If that is right, title the names 'Order'. If each row is "
            f"one heat, add {advice('columns', f'{title.text}:note')}.",
        )
    if small := [k for k, tonnes in weighed.items() if tonnes < heat_size / 3]:
        cure = "Orders do not share a heat, so join small ones in one row."
        if GROUPED.fullmatch(values.texts(title)[small[0]]):
            cure = "Write thousands without a mark."
        remark = f"is read as {weighed[small[0]]:g} t, and made as a heat of {heat_size:g} t."
        warn(values.places(small, title), f"{remark} {cure}")


def _warn_of_unlikely_casts(heats: Heats, values: Values) -> None:
    for name in filter(_MAY_BE_NO_CAST.fullmatch, dict.fromkeys(heats.casts)):
        rows = (row for row, cast in zip(heats.rows, heats.casts) if cast == name)
        remark = f"planned as a given cast named '{name}'. To have casts formed, clear the cells."
        values.faults.warn(row_names(rows, values.columns), remark)


def _warn_of_casts_named_once(heats: Heats, counts: Sequence[int], values: Values) -> None:
    """In a shop without `sequencing`, the empty cells below a name would continue that cast."""
    sizes = Counter(cast for cast in heats.casts if cast != LOOSE)
    below = [k for k, (a, b) in enumerate(pairwise(heats.casts), 1) if a != b == LOOSE]
    if not below or max(sizes.values()) > 1 or 2 * len(below) < len(sizes):
        return
    # One order of several heats may well be a cast. Several such, each above empty cells, less so.
    are_single = all(count == 1 for count, cast in zip(counts, heats.casts) if cast != LOOSE)
    if are_single or (heats.casts[0] != LOOSE and len(below) == len(sizes) > 1):
        values.faults.warn(
            row_names((heats.rows[k] for k in below), values.columns),
            f"has no cast, so it is loose, and cast {brief(heats.casts[below[0] - 1])} above it "
            "has just one row. If the heats below belong to a cast, name it in each row.",
        )
