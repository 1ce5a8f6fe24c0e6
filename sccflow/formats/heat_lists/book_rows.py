"""An order book's rows, each repeated for as many heats as it stands for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import ceil

from sccflow.formats.cells.values import Unreadable, number, whole_if_possible
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import LOOSE, Heats, row_names
from sccflow.formats.heat_lists.titles import IN_TONNES
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.schedules.names import Names
from sccflow.formats.settings import advice
from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.rules.audit import number_fault
from sccflow.model.validation import check_size

_OVERFILL = 0.05  # of one heat: so many tonnes over a whole number of heats make no other
GROUPED = re.compile(r"[1-9][.,]\d{3}")  # its mark may be for decimals or for thousands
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
    texts = values.texts(title)
    sizes = Counter[str]()
    for text, count in zip(texts, counts):
        sizes[text] += count
    several = replace(heats, rows=[], casts=[], names=[])
    numbers = Counter[str]()
    first: dict[str, int] = {}  # each name's row
    for k, (text, count) in enumerate(zip(texts, counts)):
        # An order may have several rows. A heat that has two is a slip.
        is_numbered = text and (sizes[text] if values.columns.of_orders else count) > 1
        numbers[text] *= values.columns.of_orders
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
    if not shop.heats:
        _warn_of_casts_named_once(several, values)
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
    if not (title and heat_size):
        return [each or 1 for each in given], []
    weighed = {k: t for k, t in enumerate(tonnes) if t and not given[k]}
    made = {k: max(1, ceil(round(t / heat_size - _OVERFILL, 9))) for k, t in weighed.items()}
    if empty := [k for k, each in enumerate(given) if not (each or k in made)]:
        values.faults.warn(values.places(empty, title), "is empty, so the row is one heat.")
    heavy = [k for k, t in weighed.items() if made[k] == 2 and t < 1.5 * heat_size]
    if heavy and not values.columns.of_orders:
        values.faults.warn(
            values.places(heavy, title),
            f"is more than the shop's `heat_size` of {heat_size:g} t, so the row is two heats. If "
            f"each row is one heat, add {advice('columns', f'{title.text}:note')}.",
        )
    texts = values.texts(title)
    if small := [k for k, t in weighed.items() if t < 10 and GROUPED.fullmatch(texts[k])]:
        remark = f"is read as {weighed[small[0]]:g} t. Write thousands without a mark."
        values.faults.warn(values.places(small, title), remark)
    line = (
        f"Tonnes: {sum(weighed.values()):,g} t ordered, and {heat_size * sum(made.values()):,g} t "
        f"in whole heats of {heat_size:g} t"
    )
    return [each or made.get(k, 1) for k, each in enumerate(given)], [line] * bool(made)


def _warn_of_casts_named_once(heats: Heats, values: Values) -> None:
    """In a shop without `sequencing`, the empty cells below a name would continue that cast."""
    sizes = Counter(cast for cast in heats.casts if cast != LOOSE)
    below = [k for k, (a, b) in enumerate(pairwise(heats.casts), 1) if a != b == LOOSE]
    if below and max(sizes.values()) == 1 and 2 * len(below) >= len(sizes):
        values.faults.warn(
            row_names((heats.rows[k] for k in below), values.columns),
            f"has no cast, so it is loose, and cast {brief(heats.casts[below[0] - 1])} above it "
            "has just one heat. If the heats below belong to a cast, name it in each row.",
        )
