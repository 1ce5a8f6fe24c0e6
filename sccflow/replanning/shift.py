"""From the plan in force and the shift's news to an instance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from msgspec import structs

from sccflow.formats.settings import ReadSettings
from sccflow.model.calendar import with_calendar, without_calendar
from sccflow.model.grouping import Grouping, formed
from sccflow.model.history import AnyEvent, Down, Freeze, History
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.rules import SOFT
from sccflow.model.rules.case import before, differ
from sccflow.model.validation import validate
from sccflow.replanning.actuals import read_actuals
from sccflow.replanning.adding import read_added
from sccflow.replanning.edits import Fit, check_calendar, differences
from sccflow.replanning.heats import Heats
from sccflow.replanning.in_force import InForce
from sccflow.replanning.logs.log import Source, without_log_columns
from sccflow.replanning.moments import Moments, read_now
from sccflow.replanning.order_book import (
    has_new_orders,
    in_casts,
    in_order_of,
    loosened,
    ordered_heats,
    plan_in_casts,
    set_aside,
    with_known_names,
    with_sequencing,
)
from sccflow.replanning.outages import (
    under_way,
    with_ladles_in_service,
    with_outages,
    without_outages,
)
from sccflow.replanning.past import past_of
from sccflow.replanning.relaxing import release_overtaken
from sccflow.replanning.released import remembered
from sccflow.replanning.retiring import retired, without_old_downtime
from sccflow.replanning.standing import carried_over, with_delays
from sccflow.replanning.words import OF_EQUIPMENT, Dispatch, Word
from sccflow.solvers.infeasibility.wording import moment


@dataclass(frozen=True)
class Shift:
    plan: InForce
    instance: Instance  # with `now`, `begun`, `published` and soft rules
    notices: tuple[Notice, ...]
    as_planned: bool  # nothing has changed, and all has run to plan
    freeze: float = 0  # minutes from now in which the plan in force is to be kept
    history: History = field(default_factory=History)  # of the new plan
    # For an order book: the casts that `plan` has formed of the heats that are still loose.
    grouping: Grouping = field(default_factory=dict)
    has_new_orders: bool = False  # the heats that no cast holds, or `sequencing`, have changed


def shift_at(
    plan: InForce,
    now: str | float | datetime,
    actuals: Source = (),
    complete: bool = False,
    words: Sequence[Word] = (),
    edited: Instance | None = None,
    settings: ReadSettings | None = None,
    columns: Mapping[str, str] | None = None,
    shop_file: str | None = None,
    catch_up: bool = False,
) -> Shift:
    """`columns` are the plant's own titles, from `shop_file`. For `catch_up`, see `read_now`."""
    stored, plan = plan, plan_in_casts(plan)
    old, settings = plan.instance, settings or ReadSettings()
    check_calendar(old, edited or old)
    edited, on_names = with_known_names(edited, plan) if edited else (None, [])
    moments = Moments(edited or old, settings)
    minute = read_now(now, plan, moments, catch_up)
    own = without_outages(old, plan.history.outages)
    shop, on_edits = carried_over(edited, plan, minute) if edited else (own, [])
    shop = replace(shop, extras={**old.extras, **shop.extras})  # such as the day's tariff
    added = {
        k: read_added(word.value, shop, shop_file, minute, without_log_columns(settings))
        for k, word in enumerate(words)
        if word.key == "add"
    }
    books = [more for more, _ in added.values() if more.loose]
    if ordered := ordered_heats(stored, edited, books):
        shop = with_sequencing(in_order_of(shop, old), (old, *books))

    # Outages decide what can have begun, and that decides what the other words mean.
    dispatch = Dispatch(plan, shop, minute, moments)
    events = {k: dispatch.take(word) for k, word in enumerate(words) if word.key in OF_EQUIPMENT}
    said = {event.outage.name for event in dispatch.events if isinstance(event, Down)}
    outages = [o for o in dispatch.outages if o.name in said and o not in plan.history.outages]
    joining = [cast for more, _ in added.values() for cast in in_casts(more).casts]
    heats = Heats(plan, replace(shop, casts=(*joining, *shop.casts)))
    reported = read_actuals(actuals, heats, minute, settings, columns or {})
    named_ladles, reported.begun = dict(reported.ladles), with_delays(reported.begun, plan.history)
    dispatch.past = past_of(heats, reported, minute, complete, outages)
    for k, word in enumerate(words):
        if k not in events:
            events[k] = dispatch.take(word, added[k][0] if k in added else None)

    with_words = with_outages(dispatch.shop, dispatch.outages)
    past = with_ladles_in_service(with_words, dispatch.past, minute, named_ladles)
    fit = Fit(heats, with_words, past, minute)
    news = (*(event for k in sorted(events) for event in events[k]), *fit.events)
    published, ladles = plan.schedule.operations, plan.schedule.ladles
    instance, without_caster = set_aside(fit.instance)
    instance = replace(instance, published=published, published_ladles=ladles, soft=SOFT)
    is_unchanged = _bare(with_words, minute) == _bare(old, minute) and _on_time(instance, plan)
    first = {(op.charge, op.stage): op for op in (*published, *plan.history.first_planned)}
    history = structs.replace(
        plan.history,
        version=plan.history.version + 1,
        events=(*plan.history.events, *news),
        fresh=len(news),
        outages=tuple(dispatch.outages),
        first_planned=tuple(first.values()),
        wear=fit.wear,
    )
    # A system that reports all in full expects all back. The plan grows only as heats join it.
    grows = not {c.name for c in instance.charges} <= {c.name for c in old.charges}
    held = {heat for heat, _ in reported.begun if complete and not grows}
    instance, history = retired(instance, history, held)
    validate(asked := with_calendar(instance))
    instance, released = release_overtaken(asked, old)
    history = remembered(history, asked, instance, edited)
    assumed = len(past.keys() - reported.begun.keys() - heats.standing.keys())
    remarks = (
        *map(_notice, news),
        *dispatch.remarks,
        *(remark for _, on_file in added.values() for remark in on_file),
        *([Notice(reported.summary, "actuals")] if reported.summary else ()),
        Notice(
            f"Operations begun by {moment(shop, minute)}: {len(past)}. Reported: "
            f"{len(reported.begun)}. Newly taken to have run as planned: {assumed}.",
            "begun",
        ),
        *under_way(instance, outages, news),
        *(differences(own, shop, past, minute) if edited else ()),
        *on_names,
        *on_edits,
        *(Notice(text, "edited") for text in fit.remarks),
        *released,
    )
    freeze = [0, *(event.minutes for event in news if isinstance(event, Freeze))][-1]
    plan = replace(plan, instance=formed(stored.instance, stored.schedule.casts))
    instance, grouping, history = loosened(instance, history, ordered, stored.schedule.casts)
    instance = replace(instance, loose=(*instance.loose, *without_caster))
    is_new = has_new_orders(stored, instance, grouping)
    return Shift(plan, instance, remarks, is_unchanged, freeze, history, grouping, is_new)


def _notice(event: AnyEvent) -> Notice:
    named = event.outage if isinstance(event, Down) else event
    subjects = (getattr(named, key, "") for key in ("heat", "name", "caster"))
    return Notice(event.text, type(event).__name__.lower(), next(filter(None, subjects), ""))


def _bare(instance: Instance, now: float) -> Instance:
    instance = without_old_downtime(without_calendar(instance), now)
    return replace(instance, name="", now=0, begun=(), published=(), published_ladles={}, soft=())


def _on_time(instance: Instance, plan: InForce) -> bool:
    for op in plan.schedule.operations:
        if (fact := instance.facts.get((op.charge, op.stage))) is None:
            if before(op.start, instance.now):
                return False
        elif fact.machine != op.machine or differ(fact.start, op.start) or differ(fact.end, op.end):
            return False
    planned = {op.charge for op in plan.schedule.operations}
    return all(fact.charge in planned for fact in instance.begun)  # or a postponed heat has begun
