"""The dispatcher's outages, which an instance holds beside the shop's own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from sccflow.model.history import Delay, Event, Outage
from sccflow.model.instance import Fact, Instance
from sccflow.model.notices import Notice, warn
from sccflow.model.rules.case import before
from sccflow.replanning.heats import Key
from sccflow.solvers.infeasibility.wording import moment

Spans = tuple[tuple[float, float], ...]


def spans_of(shop: Instance, name: str) -> Spans:
    """When a machine is down, or a ladle out."""
    if name in shop.machines:
        # A `calendar.Repeat` stays one.
        return tuple(x if isinstance(x, tuple) else tuple(x) for x in shop.downtime.get(name, ()))
    return tuple((low, high) for x in shop.ladles if x.name == name for low, high in x.out)


def with_spans(shop: Instance, name: str, spans: Iterable[tuple[float, float]]) -> Instance:
    spans = tuple(spans)
    if name in shop.machines:
        downtime = {**shop.downtime, name: spans}
        return replace(shop, downtime={m: own for m, own in downtime.items() if own})
    ladles = (replace(x, out=spans) if x.name == name else x for x in shop.ladles)
    return replace(shop, ladles=tuple(ladles))


def with_outages(shop: Instance, outages: Iterable[Outage]) -> Instance:
    """A span that the shop has too is listed twice, so that `without_outages` leaves the shop's."""
    for name, start, end in outages:
        shop = with_spans(shop, name, sorted([*spans_of(shop, name), (start, end)]))
    return shop


def without_outages(shop: Instance, outages: Iterable[Outage]) -> Instance:
    for name, start, end in outages:
        if (start, end) in (spans := list(spans_of(shop, name))):
            spans.remove((start, end))
            shop = with_spans(shop, name, spans)
    return shop


def replacing(outages: Sequence[Outage], new: Outage, now: float) -> tuple[list[Outage], ...]:
    """The outages with `new` among them, and those whose place it takes."""
    replaced = [
        o for o in outages if o.name == new.name and o.start < new.end and new.start < o.end
    ]
    kept = [outage for outage in outages if outage not in replaced]
    # What has passed of them did happen, unless the new one says when it began.
    for elapsed in (o._replace(end=now) for o in replaced if o.start < now <= new.start):
        if new.start == now:
            new = new._replace(start=elapsed.start)
        else:
            kept.append(elapsed)
    return [*kept, new], replaced


def under_way(
    instance: Instance, outages: Iterable[Outage], news: Iterable[Event]
) -> Iterator[Notice]:
    delayed = {event.heat for event in news if isinstance(event, Delay)}
    for machine, start, end in outages:
        for fact in instance.begun:
            overlaps = before(start, fact.end) and before(fact.start, end)
            is_there = fact.machine == machine and before(instance.now, fact.end)
            if overlaps and is_there and fact.charge not in delayed:
                yield Notice(
                    f"Heat {fact.charge} had begun on {machine}, and is taken to end there at "
                    f"{moment(instance, fact.end)}. If the outage holds it up, add "
                    f'delay="{fact.charge} MINUTES".',
                    "begun",
                    fact.charge,
                )


def with_ladles_in_service(
    shop: Instance, past: Mapping[Key, Fact], now: float, reported: Mapping[str, str]
) -> dict[Key, Fact]:
    """A heat that is still in its converter gives up a ladle that will be out at its tap."""
    past, charges = dict(past), {charge.name: charge for charge in shop.charges}
    for key, tap in past.items():
        if not (tap.ladle and now < tap.end and _is_out(shop, tap.ladle, tap.end)):
            continue
        if tap.charge in reported or tap.charge not in charges:
            continue
        if other := next(_free_ladles(shop, past, tap), None):
            past[key] = replace(tap, ladle=other)
        else:
            warn(
                f"heat {tap.charge} is tapped at {moment(shop, tap.end)}, when ladle {tap.ladle} "
                "is out and no other is free. It keeps that ladle in this plan. Name its real "
                "ladle in the actuals, or delay it.",
                "ladle",
                tap.charge,
            )
    return past


def _is_out(shop: Instance, ladle: str, minute: float) -> bool:
    return any(low <= minute < high for x in shop.ladles if x.name == ladle for low, high in x.out)


def _free_ladles(shop: Instance, past: Mapping[Key, Fact], tap: Fact) -> Iterator[str]:
    charge = next(charge for charge in shop.charges if charge.name == tap.charge)
    to_end = shop.ladles_held_until == "cast_end"
    for ladle in shop.suitable_ladles(charge):
        heats = [fact.charge for fact in past.values() if fact.ladle == ladle.name]
        pours = [past.get((heat, shop.stages[-1].name)) for heat in heats]
        is_back = all(
            pour and (pour.end if to_end else pour.start) + ladle.return_time <= tap.end
            for pour in pours
        )
        is_worn = ladle.life is not None and len(heats) >= ladle.life
        if is_back and not is_worn and not _is_out(shop, ladle.name, tap.end):
            yield ladle.name
