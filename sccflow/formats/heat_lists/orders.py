"""Rows that are orders and not yet heats: they stand for several, or have no cast."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

from sccflow.formats.cells.table import label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import Heats, row_names
from sccflow.formats.heat_lists.titles import FOR_BOOKS, counts_heats, is_quantity
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.model.faults import brief

_MOST_HEATS = 40  # in one row
_COUNT = re.compile(r"count|qty|quantity|anz(ahl)?|menge|repeats?|数量")
_SEVERAL = re.compile(
    r"^\d\d? ?x\b|\b[x×] \d|×|\d ?(heats|schmelzen|炉$)|^(\D+)\d{2,} ?[-–/] ?\2\d+$"
    r"|\d\d ?(\.\.|…|~|[;+&、]|,(?!\d{3}$)| to | bis ) ?\D{0,3}\d\d"
)
_RANGE = re.compile(r"\D*(\d{3,9}) ?[-–] ?(\d{3,9})")


def warn_of_orders(heats: Heats, values: Values, shop: ShopFile) -> None:
    if not shop.is_for_books:
        _check_counts(heats, values)
        _warn_of_several_names(values)
        _warn_of_no_cast(heats, values)
    elif not (shop.heats or values.columns.of_orders):
        _warn_of_several_names(values)


def _check_counts(heats: Heats, values: Values) -> None:
    """By its title, or in any language by small numbers where each cast has just one row."""
    charge, sizes = values.columns.fields["charge"], Counter(heats.casts)
    single = len(sizes) == len(heats.rows) > 1
    for title in (charge, *values.columns.unsettled):
        word = label(title.text)
        said = bool(
            counts_heats(word) or _COUNT.fullmatch(word) and 2 * len(sizes) > len(heats.rows)
        )
        if not (said or single and (title is charge or not is_quantity(title.text, title.unit))):
            continue
        counts = [looks.place(text) or 0 for text in values.texts(title)]
        if not 1 < max(counts, default=0) <= _MOST_HEATS or not (said or all(counts)):
            continue
        if title is charge and sorted(counts) == list(range(1, len(counts) + 1)):
            continue  # they only number the heats
        if title is charge and not single and len(set(counts)) == len(counts) > 1:
            continue
        if several := [k for k, cast in enumerate(heats.casts) if counts[k] > sizes[cast]]:
            remark = f"'{brief(title.text)}' seems to count heats, but a row is one heat."
            tell = values.faults.add if said and title is charge else values.faults.warn
            tell(values.places(several, title), f"{remark} Give each heat a row and a name.")
            values.columns.declined[title] = "note", ""


def _warn_of_several_names(values: Values) -> None:
    def lists_several(name: str) -> bool:
        ends = _RANGE.fullmatch(name)
        return bool(_SEVERAL.search(name) or ends and 0 < int(ends[2]) - int(ends[1]) < _MOST_HEATS)

    names = values.texts(values.columns.fields["charge"])
    odd = (k for k, name in enumerate(names) if not (name.isascii() and name.isalnum()))
    if rows := [values.rows[k] for k in odd if lists_several(names[k][:100].lower())]:
        remark = "planned as one heat, though it seems to name several. Give each heat a row."
        values.faults.warn(row_names(rows, values.columns), remark)


def _warn_of_no_cast(heats: Heats, values: Values) -> None:
    """An empty cell means "as above" only in a list that names each cast once."""
    if (title := values.columns.fields.get("cast")) is None:
        return
    texts, rows = values.texts(title), heats.rows
    empty = [k for k, text in enumerate(texts) if text in looks.DITTOS and text not in ('"', "〃")]
    if empty and not any(a == b not in looks.DITTOS for a, b in pairwise(texts)):
        filled = {row.number for row in values.table.rows}
        apart = (k for k in empty if k and rows[k].number - 1 not in filled)
        empty = [k for k in apart if heats.casts[k] == heats.casts[k - 1]]
    if empty:
        values.faults.warn(
            row_names((rows[k] for k in empty), values.columns),
            f"has no cast, and is planned in the one above, {brief(heats.casts[empty[0]])}. Give "
            f"each heat its cast, or delete those that have none yet. {FOR_BOOKS}",
        )
    for name in (x for x in dict.fromkeys(texts) if x == "0" or looks.NO_CAST.fullmatch(x)):
        if name == texts[0] == "0":
            continue  # the casts are counted from 0
        values.faults.warn(
            row_names((row for row, x in zip(rows, texts) if x == name), values.columns),
            f"planned as one cast named '{brief(name)}', which seems to mean that there is none "
            f"yet. Give each heat its cast, or delete the row. {FOR_BOOKS}",
        )
