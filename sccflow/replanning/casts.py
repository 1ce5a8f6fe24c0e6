"""Small changes to an instance's casts and heats that leave it well formed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import count

from sccflow.model.history import Again, Delay, Slow
from sccflow.model.instance import Cast, Charge, Fact, Instance
from sccflow.model.rules.case import before
from sccflow.replanning.heats import Key

ENDED = " (ended)"  # after the name of a cast that has passed its name on


def cast_of(shop: Instance, heat: str) -> Cast | None:
    return next((z for z in shop.casts for charge in z.charges if charge.name == heat), None)


def heats_of(cast: Cast) -> list[str]:
    return [charge.name for charge in cast.charges]


def free_name(shop: Instance, name: str) -> str:
    """`name`, or else A-2, A-3 and so on."""
    taken, (stem, _, number) = {cast.name for cast in shop.casts}, name.rpartition("-")
    if name not in taken:
        return name
    stem = stem if stem in taken and number.isdecimal() else name
    return next(each for k in count(2) if (each := f"{stem}-{k}") not in taken)


def has_ended(heats: Iterable[Charge], past: Mapping[Key, Fact], casting: str, now: float) -> bool:
    """At the very minute at which the last casting ends, the cast can still go on."""
    pours = (past.get((charge.name, casting)) for charge in heats)
    return all(pour and before(pour.end, now) for pour in pours)


def ended_name(shop: Instance, name: str) -> str:
    return free_name(shop, name + ENDED)


def with_casts(shop: Instance, casts: Iterable[Cast]) -> Instance:
    """Empty casts go, and so do the pins and the `after` that name what has gone."""
    casts = [cast for cast in casts if cast.charges]
    names, heats = {z.name for z in casts}, {charge.name for z in casts for charge in z.charges}
    return replace(
        shop,
        casts=tuple(replace(z, after=tuple(a for a in z.after if a in names)) for z in casts),
        pinned=tuple(pin for pin in shop.pinned if pin.charge in heats),
    )


def without_heats(shop: Instance, heats: Collection[str]) -> Instance:
    return with_casts(shop, _without(shop.casts, heats))


def renamed(shop: Instance, old: str, new: str) -> Instance:
    def name(text: str) -> str:
        return new if text == old else text

    casts = (replace(z, name=name(z.name), after=tuple(map(name, z.after))) for z in shop.casts)
    return replace(shop, casts=tuple(casts))


def split(
    shop: Instance, cast: Cast, place: int, names: tuple[str, str], latest: float | None = None
) -> Instance:
    """In two casts, before the heat at `place`. `latest` is the second one's.

    A cast that waited for it waits for both.
    """
    front = replace(cast, name=names[0], charges=cast.charges[:place])
    rest = replace(cast, name=names[1], charges=cast.charges[place:], latest=latest)
    casts: list[Cast] = []
    for each in shop.casts:
        after = (name for old in each.after for name in (names if old == cast.name else [old]))
        casts += [front, rest] if each.name == cast.name else [replace(each, after=tuple(after))]
    return replace(shop, casts=tuple(casts))


def placed(shop: Instance, charge: Charge, beside: str, behind: bool) -> Instance:
    """With `charge` just behind, or just before, the heat `beside`."""
    casts = _without(shop.casts, [charge.name])
    for k, cast in enumerate(casts):
        if beside in (heats := heats_of(cast)):
            place = heats.index(beside) + behind
            casts[k] = replace(cast, charges=(*cast.charges[:place], charge, *cast.charges[place:]))
    return with_casts(shop, casts)


def with_event(shop: Instance, event: Again | Delay | Slow) -> Instance:
    """An instance that has the event already stays as it is."""
    heats = event.times if isinstance(event, Slow) else {event.heat}
    casts = (
        replace(
            z, charges=tuple(_after(shop, c, event) if c.name in heats else c for c in z.charges)
        )
        for z in shop.casts
    )
    return replace(shop, casts=tuple(casts))


def _without(casts: Iterable[Cast], heats: Collection[str]) -> list[Cast]:
    return [replace(z, charges=tuple(c for c in z.charges if c.name not in heats)) for z in casts]


def _after(shop: Instance, charge: Charge, event: Again | Delay | Slow) -> Charge:
    casting = shop.stages[-1]
    if isinstance(event, Slow):
        if event.caster not in (options := charge.options(casting)):
            return charge
        slowed = max(options[event.caster], event.times[charge.name])
        return _needing(shop, charge, casting.name, {**options, event.caster: slowed})
    if isinstance(event, Delay):
        if event.under_way or event.step not in charge.times:
            return charge
        until = max(event.until, charge.not_before.get(event.step, 0))
        return replace(charge, not_before={**charge.not_before, event.step: until})
    stages = [stage.name for stage in shop.stages]
    if event.step in charge.times or not {event.step, event.step.rpartition("#")[0]} & {*stages}:
        return charge
    route = (*(step.name for step in shop.route(charge)[:-1]), event.step, casting.name)
    return _needing(shop, replace(charge, route=route), event.step, event.time)


def _needing(
    shop: Instance, charge: Charge, step: str, time: float | Mapping[str, float]
) -> Charge:
    """No stretch may take back the minutes that the dispatcher has asked for."""
    shorter, longer = charge.stretch.get(step, shop.stage_of(step).stretch)
    stretch = {**charge.stretch, step: (0, longer)} if shorter else charge.stretch
    return replace(charge, times={**charge.times, step: time}, stretch=stretch)
