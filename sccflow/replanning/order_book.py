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
from sccflow.model.errors import InputError
from sccflow.model.grouping import Grouping, formed, has_no_caster, postponed, why_no_caster
from sccflow.model.history import Cut, Drop, History, Move
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.notices import Notice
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


def orders_of(heats: Iterable[str]) -> dict[str, list[str]]:
    """The heats 4711-1 and 4711-2 are of the order 4711."""
    orders: dict[str, list[str]] = {}
    for heat in heats:
        order, _, number = heat.rpartition("-")
        if order and number.isdecimal():
            orders.setdefault(order, []).append(heat)
    return orders


def with_known_names(edited: Instance, plan: InForce) -> tuple[Instance, list[Notice]]:
    """An order's first heat is 4711 while it has one, and 4711-1 while it has several.

    It keeps the name that it has in the plan, or it would be made again when the order changes.
    """
    if edited.sequencing is None or edited.published:
        return edited, []
    known = {charge.name for charge in plan.instance.charges} | plan.history.gone.keys()
    known |= {drop.heat for drop in plan.history.of_kind(Drop)}
    in_list = dict.fromkeys(charge.name for charge in (*edited.charges, *edited.loose))
    names = {
        heat: other
        for heat in in_list
        for other in (f"{heat}-1", heat.removesuffix("-1"))
        if heat not in known and other in known and other not in in_list
    }

    def renamed(charges: Iterable[Charge]) -> tuple[Charge, ...]:
        return tuple(replace(c, name=names.get(c.name, c.name)) for c in charges)

    edited = replace(
        edited,
        casts=tuple(replace(cast, charges=renamed(cast.charges)) for cast in edited.casts),
        loose=renamed(edited.loose),
        pinned=tuple(replace(p, charge=names.get(p.charge, p.charge)) for p in edited.pinned),
    )
    texts = (f"The list's heat {new} is the plan's {old}." for new, old in names.items())
    return edited, [Notice(text, "edited") for text in texts]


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


def set_aside(instance: Instance) -> tuple[Instance, tuple[Charge, ...]]:
    """Without the heats that have no caster, and those heats."""
    heats = {c.name: c for c in instance.charges if has_no_caster(instance, c)}
    for heat in (heats[fact.charge] for fact in instance.begun if fact.charge in heats):
        raise InputError(
            f"heat {heat.name} has begun, but {why_no_caster(heat)}. Correct the actuals, or "
            "correct its width and give the list as instance=."
        )
    return casts.without_heats(instance, heats) if heats else instance, tuple(heats.values())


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
