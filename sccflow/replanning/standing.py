"""What the dispatcher said stays said, whatever an edited heat list or shop holds."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from sccflow.model.history import Add, Again, Cut, Delay, Drop, History, Move, Scrap, Slow
from sccflow.model.instance import Cast, Fact, Instance
from sccflow.model.notices import Notice
from sccflow.model.rules.case import before
from sccflow.replanning import casts
from sccflow.replanning.heats import Key
from sccflow.replanning.in_force import InForce
from sccflow.replanning.order_book import in_casts
from sccflow.replanning.outages import without_outages
from sccflow.replanning.released import without_released
from sccflow.solvers.infeasibility.wording import listed


def carried_over(edited: Instance, plan: InForce, now: float) -> tuple[Instance, list[Notice]]:
    """`edited` with the plan's events, but without its outages, and remarks on that."""
    old, history, shop = plan.instance, plan.history, in_casts(edited)
    if edited.published:  # it is a replan's own instance, edited
        shop = without_outages(shop, history.outages)
    else:
        shop = with_wear(shop, history.wear)
    open_heats = {charge.name for charge in old.charges}
    dropped = {event.heat for event in history.of_kind(Drop)} - open_heats
    relisted = [charge.name for charge in shop.charges if charge.name in dropped]
    made = [c.name for c in shop.charges if c.name in history.gone and c.name not in open_heats]
    shop = casts.without_heats(shop, {*relisted, *made})
    on_casts: list[Notice] = []
    if loose := {charge.name for charge in edited.loose} & open_heats:
        parted = _without_listed(plan, {charge.name for charge in edited.charges}, now)
        shop = _placed_as_in(shop, parted, loose, on_casts)
        on_casts += _kept_in_listed(shop, edited, loose)
    added = {heat for event in history.of_kind(Add) for heat in event.heats}
    moved = {event.heat for event in history.of_kind(Move)}
    in_list = {charge.name for charge in shop.charges}
    rests = {event.rest for event in history.of_kind(Cut)}
    for cast in old.casts:
        shop = _cut_before(shop, old, cast, moved) if cast.name in rests else shop
    shop = _placed_as_in(shop, old, (moved & in_list | added - in_list) & open_heats, on_casts)
    for event in history.events:
        if isinstance(event, Again | Delay | Slow):
            shop = casts.with_event(shop, event)
        elif isinstance(event, Scrap):
            shop = with_machine_held(shop, event)
    shop, remarks = without_released(shop, plan)
    remarks += [
        Notice(f"{why}, and stay out: {listed(heats)}. To make one after all, use add=.", "edited")
        for why, heats in (("Heats were dropped", relisted), ("Heats were cast long ago", made))
        if heats
    ]
    return shop, [*on_casts, *remarks]


def with_wear(shop: Instance, trips: Mapping[str, int]) -> Instance:
    ladles = (
        x if x.life is None else replace(x, life=max(0, x.life - trips.get(x.name, 0)))
        for x in shop.ladles
    )
    return replace(shop, ladles=tuple(ladles))


def with_machine_held(shop: Instance, scrap: Scrap) -> Instance:
    if scrap.until <= scrap.at or scrap.machine not in shop.machines:
        return shop
    until = max(shop.available.get(scrap.machine, 0), scrap.until)
    return replace(shop, available={**shop.available, scrap.machine: until})


def with_delays(reported: Mapping[Key, Fact], history: History) -> dict[Key, Fact]:
    """A row without an End does not take back a delay."""
    facts = dict(reported)
    for delay in history.of_kind(Delay):
        fact = reported.get(key := (delay.heat, delay.step))
        if delay.under_way and fact and fact.running and fact.end < delay.until:
            facts[key] = replace(fact, end=delay.until, running=False)
    return facts


def _cut_before(shop: Instance, old: Instance, rest: Cast, moved: Collection[str]) -> Instance:
    """The cast `rest` of the plan in force begins a cast in `shop` too."""
    homes = ((heat, casts.cast_of(shop, heat)) for heat in casts.heats_of(rest))
    heat, cast = next(((h, z) for h, z in homes if z and h not in moved), ("", None))
    if cast is None:
        return shop
    heats = casts.heats_of(cast)
    if not (front := [name for name in heats[: heats.index(heat)] if name not in moved]):
        is_free = casts.free_name(shop, rest.name) == rest.name
        was_whole = any(z.name == cast.name for z in old.casts)
        return casts.renamed(shop, cast.name, rest.name) if is_free and was_whole else shop
    if cast.name == rest.name:  # the name has passed from a cast that ended
        former = casts.cast_of(old, front[0]) or cast
        names = casts.free_name(shop, former.name), rest.name
    else:
        names = cast.name, casts.free_name(shop, rest.name)
    return casts.split(shop, cast, heats.index(heat), names)


def _without_listed(plan: InForce, in_casts_of_list: set[str], now: float) -> Instance:
    """Heats that the list gives a cast leave their old one, unless that has begun."""
    old, operations = plan.instance, plan.schedule.operations
    begun = {fact.charge for fact in old.begun}
    begun |= {op.charge for op in operations if before(op.start, now)}
    waiting = (heats for z in old.casts if begun.isdisjoint(heats := casts.heats_of(z)))
    return casts.without_heats(old, {h for heats in waiting for h in heats} & in_casts_of_list)


def _kept_in_listed(shop: Instance, edited: Instance, loose: set[str]) -> Iterator[Notice]:
    in_list = {charge.name for charge in edited.charges}
    for cast in shop.casts:
        heats = casts.heats_of(cast)
        if (kept := [h for h in heats if h in loose]) and not in_list.isdisjoint(heats):
            text = f"Cast {cast.name} has begun, so these heats stay in it: {listed(kept)}."
            yield Notice(f"{text} To end it sooner, use cut=.", "edited", cast.name)


def _placed_as_in(shop: Instance, old: Instance, heats: set[str], told: list[Notice]) -> Instance:
    """Each of `heats` has the neighbour that it has in `old`. Its times are those of `shop`."""
    charges = {charge.name: charge for charge in (*old.charges, *shop.charges)}
    in_list, casting = {charge.name for charge in shop.charges}, shop.stages[-1].name
    pins = [
        p for p in shop.pinned if p.charge not in heats or p.stage != casting or p in old.pinned
    ]
    pins += [pin for pin in old.pinned if pin.charge in heats - in_list]
    waits_for = {cast.name: cast.after for cast in (*old.casts, *shop.casts)}
    shop = casts.without_heats(shop, heats)
    for cast in old.casts:
        names = casts.heats_of(cast)
        if heats.isdisjoint(names):
            continue
        if not (settled := [name for name in names if name in in_list - heats]):
            own = tuple(charges[name] for name in names if name in heats)
            shop = _with_cast(shop, old, replace(cast, charges=own), told)
            continue
        leader = None
        for name in names:
            if name in heats:
                shop = casts.placed(shop, charges[name], leader or settled[0], behind=bool(leader))
            leader = name if name in heats or name in settled else leader
    restored = (replace(z, after=waits_for.get(z.name, z.after)) for z in shop.casts)
    return casts.with_casts(replace(shop, pinned=tuple(pins)), restored)


def _with_cast(shop: Instance, old: Instance, cast: Cast, told: list[Notice]) -> Instance:
    """A listed cast of that name keeps it, unless it has ended and passed the name on."""
    for other in [z for z in shop.casts if z.name == cast.name]:
        former = casts.cast_of(old, other.charges[0].name)
        if former and former.name.startswith(cast.name + casts.ENDED):
            shop = casts.renamed(shop, other.name, casts.free_name(shop, former.name))
    if (name := casts.free_name(shop, cast.name)) != cast.name:
        whose = f"the plan's cast of that name is now {name}: {listed(casts.heats_of(cast))}"
        told.append(Notice(f"The list has a cast {cast.name}, so {whose}.", "regrouped", name))
    return replace(shop, casts=(*shop.casts, replace(cast, name=name)))
