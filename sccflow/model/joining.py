"""Loose heats that join the end of a given cast. A grouping lists them under that cast's name."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from sccflow.model.grouping import Grouping, mixing_price, width_changes
from sccflow.model.instance import Instance, Sequencing


def extended(book: Instance, grouping: Grouping) -> tuple[Instance, Grouping]:
    """The book with the heats that join given casts, and the new casts."""
    loose = {charge.name: charge for charge in book.loose}
    joining = {
        z.name: [loose.pop(h) for h in grouping[z.name]] for z in book.casts if z.name in grouping
    }
    if not joining:
        return book, grouping
    given = (replace(z, charges=(*z.charges, *joining.get(z.name, ()))) for z in book.casts)
    book = replace(book, casts=tuple(given), loose=tuple(loose.values()))
    return book, {name: heats for name, heats in grouping.items() if name not in joining}


def joining_terms(book: Instance, grouping: Grouping) -> dict[str, float]:
    """The objective prices no mixing and no change of width inside a given cast."""
    loose, rules = {charge.name: charge for charge in book.loose}, book.sequencing or Sequencing()
    tails = [[z.charges[-1], *(loose[h] for h in grouping.get(z.name, ()))] for z in book.casts]
    return {
        "mixing": sum(mixing_price(rules, a, b) or 0 for own in tails for a, b in pairwise(own)),
        "width_changes": sum(map(width_changes, tails)),
    }
