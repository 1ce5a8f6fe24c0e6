"""An order book in mid-shift.

The shift's news is applied to casts alone: those that were formed, and one for each other loose
heat. Afterwards, what has not begun and was not arranged by the dispatcher is loose again.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from itertools import count

from msgspec import structs

from sccflow.model import limits
from sccflow.model.grouping import Grouping, formed, postponed
from sccflow.model.history import Cut, History, Move
from sccflow.model.instance import Cast, Instance
from sccflow.replanning import casts
from sccflow.replanning.in_force import InForce


def in_casts(book: Instance, grouping: Grouping | None = None) -> Instance:
    """A loose heat that is in none of `grouping` gets a cast of its own."""
    left = (charge.name for charge in postponed(book, grouping or {}))
    return formed(book, {**(grouping or {}), **{_alone(heat): [heat] for heat in left}})


def _alone(heat: str) -> str:
    """Should it come up in a message, it reads "cast of H9"."""
    return f"of {heat[3 - limits.NAME_LENGTH :]}"


def is_alone(cast: Cast) -> bool:
    """Whether `in_casts` has made it for a heat without a cast."""
    return any(cast.name == _alone(charge.name) for charge in cast.charges)


def plan_in_casts(plan: InForce) -> InForce:
    instance = in_casts(plan.instance, plan.schedule.casts)
    return replace(plan, instance=instance, schedule=replace(plan.schedule, casts={}))


def ordered_heats(plan: InForce, edited: Instance | None, added: Iterable[Instance]) -> set[str]:
    """The heats that came without a cast. An edited list decides that for those that it has."""
    old = plan.instance
    ours = {c.name for z in old.casts if z.name in plan.history.formed for c in z.charges}
    heats = ours | {charge.name for charge in old.loose}
    if edited:
        heats -= {charge.name for charge in edited.charges} - (ours if edited.published else set())
    for each in filter(None, (edited, *added)):
        heats |= {charge.name for charge in each.loose}
    return heats


def with_sequencing(shop: Instance, others: Iterable[Instance]) -> Instance:
    """A shop that says nothing of new casts takes that from the first of `others` that does."""
    source = next((each for each in (shop, *others) if each.sequencing or each.setup), shop)
    return replace(shop, sequencing=source.sequencing, setup=source.setup)


def in_order_of(instance: Instance, old: Instance) -> Instance:
    """So that the same casts make the same instance, whichever of them are given."""
    places = {cast.name: k for k, cast in enumerate(old.casts)}
    in_order = sorted(instance.casts, key=lambda cast: places.get(cast.name, len(places)))
    return replace(instance, casts=tuple(in_order))


def new_names(*taken: Iterable[str]) -> Iterator[str]:
    """They go on from the highest number, so that a cast that has gone leaves its name unused."""
    numbers = (name[1:] for names in taken for name in names if name.startswith("C"))
    last = max((int(number) for number in numbers if number.isdecimal()), default=0)
    return (f"C{k}" for k in count(last + 1))


def loosened(
    instance: Instance, history: History, ordered: Set[str], known: Iterable[str]
) -> tuple[Instance, dict[str, list[str]], History]:
    """The order book, and the casts that the plan in force has formed of its loose heats.

    `known` are the names of that plan's casts.
    """
    if not ordered:
        return instance, {}, structs.replace(history, formed=())
    cuts = list(history.of_kind(Cut))
    fixed = {fact.charge for fact in instance.begun} | {pin.charge for pin in instance.pinned}
    fixed |= {move.heat for move in history.of_kind(Move)} | {cut.heat for cut in cuts}
    named = {cut.rest for cut in cuts} | {name for cast in instance.casts for name in cast.after}
    alone = set(map(_alone, ordered))
    names = new_names(known, (cast.name for cast in instance.casts))
    ours = [cast for cast in instance.casts if ordered >= set(casts.heats_of(cast))]
    free = [z for z in ours if z.name not in named and fixed.isdisjoint(casts.heats_of(z))]
    grouping = {cast.name: casts.heats_of(cast) for cast in free}
    given = tuple(cast for cast in instance.casts if cast.name not in grouping)
    book = replace(instance, casts=given, loose=tuple(c for z in free for c in z.charges))
    renamed = {cast.name: next(names) for cast in given if cast.name in alone}
    for old, new in renamed.items():
        book = casts.renamed(book, old, new)
    kept = tuple(renamed.get(z.name, z.name) for z in ours if z.name not in grouping)
    grouping = {name: heats for name, heats in grouping.items() if name not in alone}
    return book, grouping, structs.replace(history, formed=kept)


def has_new_orders(plan: InForce, book: Instance, grouping: Grouping) -> bool:
    known = {charge.name: charge for charge in postponed(plan.instance, plan.schedule.casts)}
    is_new = any(charge != known.get(charge.name) for charge in postponed(book, grouping))
    return is_new or book.sequencing != plan.instance.sequencing
