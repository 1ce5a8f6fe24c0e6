"""What ended over a day ago leaves the instance, so that a plan can roll on for ever."""

from __future__ import annotations

from collections import Counter
from collections.abc import Set
from dataclasses import replace

from msgspec import structs

from sccflow.model.history import Add, AnyEvent, Cut, Down, Drop, History, Scrap, Slow
from sccflow.model.instance import Cast, Instance
from sccflow.replanning import casts
from sccflow.replanning.moments import DAY
from sccflow.replanning.outages import spans_of, with_spans
from sccflow.replanning.standing import with_wear

# For so long, a log or an old heat list may still name a heat that was cast or dropped.
REMEMBERED = 60 * DAY


def retired(instance: Instance, history: History, held: Set[str]) -> tuple[Instance, History]:
    """A cast with one of the `held` heats stays."""
    now = instance.now
    over = [cast for cast in instance.casts if _is_over(instance, cast)]
    over = [cast for cast in over if held.isdisjoint(charge.name for charge in cast.charges)]
    if len(over) == len(instance.casts):  # an instance needs a cast
        over.pop()
    heats = {charge.name for cast in over for charge in cast.charges}
    trips = Counter(fact.ladle for fact in instance.begun if fact.ladle and fact.charge in heats)
    if heats:
        instance = replace(
            with_wear(casts.without_heats(instance, heats), trips),
            begun=tuple(fact for fact in instance.begun if fact.charge not in heats),
            published=tuple(op for op in instance.published if op.charge not in heats),
            published_ladles={h: x for h, x in instance.published_ladles.items() if h not in heats},
        )
    instance = without_old_downtime(instance, now)
    left = {charge.name for charge in instance.charges}
    gone = history.gone | dict.fromkeys(sorted(heats), now)
    return instance, structs.replace(
        history,
        events=tuple(event for event in history.events if _matters(event, instance, left)),
        outages=tuple(outage for outage in history.outages if outage.end >= now - DAY),
        first_planned=tuple(op for op in history.first_planned if op.charge in left),
        gone={h: at for h, at in gone.items() if at > now - REMEMBERED and h not in left},
        wear=dict(Counter(history.wear) + trips),
    )


def without_old_downtime(instance: Instance, now: float) -> Instance:
    for name in (*instance.downtime, *(ladle.name for ladle in instance.ladles if ladle.out)):
        recent = (span for span in spans_of(instance, name) if span[1] >= now - DAY)
        instance = with_spans(instance, name, recent)
    return instance


def _is_over(instance: Instance, cast: Cast) -> bool:
    """And neither its caster's next setup nor a supply release can depend on it any more."""
    changes = instance.changeover.get(cast.family or "", {}).values()
    for charge in cast.charges:
        if (pour := instance.facts.get((charge.name, instance.stages[-1].name))) is None:
            return False
        setup = max(other.setup_on(pour.machine) for other in instance.casts)
        window = instance.supply.window if instance.supply else 0
        if pour.end + max(DAY, setup + max(changes, default=0), window) >= instance.now:
            return False
    return True


def _matters(event: AnyEvent, instance: Instance, heats: set[str]) -> bool:
    if event.at >= instance.now - DAY:
        return True
    if isinstance(event, Drop | Scrap):
        return event.at > instance.now - REMEMBERED
    if isinstance(event, Down):
        return event.outage.end > instance.now
    if isinstance(event, Cut):
        return any(cast.name == event.rest for cast in instance.casts)
    if isinstance(event, Add | Slow):
        return not heats.isdisjoint(event.heats if isinstance(event, Add) else event.times)
    return getattr(event, "heat", None) in heats
