"""Loose heats that differ only in name, as those of one order do."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import inf

from sccflow.model.instance import Charge, Instance
from sccflow.model.schedule import Schedule


def kind_of(heat: Charge) -> str:
    return repr(replace(heat, name="", notes={}))


def in_listed_order(book: Instance, plan: Schedule) -> Schedule:
    """The same plan, in which such heats are cast in the book's order, and the last postponed."""
    casting, alike = book.stages[-1].name, defaultdict(list)
    starts = {op.charge: op.start for op in plan.operations if op.stage == casting}
    for heat in book.loose:
        alike[kind_of(heat)].append(heat.name)
    names = {charge.name: charge.name for charge in book.charges}
    for heats in alike.values():
        names.update(zip(sorted(heats, key=lambda heat: starts.get(heat, inf)), heats))
    return Schedule(
        tuple(replace(op, charge=names[op.charge]) for op in plan.operations),
        {names[heat]: ladle for heat, ladle in plan.ladles.items()},
        {names[heat]: draw for heat, draw in plan.draws.items()},
        {cast: tuple(names[heat] for heat in heats) for cast, heats in plan.casts.items()},
    )
