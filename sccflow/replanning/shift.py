"""From the plan in force and the shift's news to an instance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sccflow.formats.settings import ReadSettings
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.rules import SOFT
from sccflow.model.rules.case import before, differ
from sccflow.model.validation import validate
from sccflow.replanning.actuals import read_actuals
from sccflow.replanning.edits import check_calendar, differences, fitted
from sccflow.replanning.heats import Heats
from sccflow.replanning.in_force import InForce
from sccflow.replanning.logs.log import Source
from sccflow.replanning.moments import Moments, Outage, read_now, read_outage
from sccflow.replanning.past import past_of
from sccflow.replanning.relaxing import release_overtaken
from sccflow.solvers.infeasibility.wording import moment


@dataclass(frozen=True)
class Shift:
    plan: InForce
    instance: Instance  # with `now`, `begun`, `published` and soft rules
    notices: tuple[Notice, ...]
    as_planned: bool  # nothing has changed, and all has run to plan
    freeze: float = 0  # minutes from now in which the plan in force is to be kept


def shift_at(
    plan: InForce,
    now: str | float | datetime,
    actuals: Source = (),
    complete: bool = False,
    down: Sequence[str] = (),
    edited: Instance | None = None,
    settings: ReadSettings | None = None,
    columns: Mapping[str, str] | None = None,
) -> Shift:
    """`columns` are the plant's own titles, from its shop's file."""
    old, shop, settings = plan.instance, edited or plan.instance, settings or ReadSettings()
    check_calendar(old, shop)
    shop = replace(shop, extras={**old.extras, **shop.extras})  # such as the day's tariff
    moments = Moments(shop, settings)
    minute = read_now(now, plan, moments)
    outages = [read_outage(text, minute, moments) for text in down]
    for machine, start, end in outages:
        spans = sorted({*((a, b) for a, b in shop.downtime.get(machine, ())), (start, end)})
        shop = replace(shop, downtime={**shop.downtime, machine: tuple(spans)})
    heats = Heats(plan, shop)
    reported = read_actuals(actuals, heats, minute, settings, columns or {})
    past = past_of(heats, reported, minute, complete, outages)
    instance, yielded = fitted(heats, past, minute)
    published, ladles = plan.schedule.operations, plan.schedule.ladles
    instance = replace(instance, published=published, published_ladles=ladles, soft=SOFT)
    validate(instance)
    instance, released = release_overtaken(instance, old)
    assumed = len(past.keys() - reported.begun.keys() - heats.standing.keys())
    remarks = (
        *([Notice(reported.summary, "actuals")] if reported.summary else ()),
        Notice(
            f"Operations begun by {moment(shop, minute)}: {len(past)}. Reported: "
            f"{len(reported.begun)}. Newly taken to have run as planned: {assumed}.",
            "begun",
        ),
        *_under_way(instance, outages),
        *(Notice(text, "edited") for text in (differences(old, shop, minute) if edited else ())),
        *(Notice(text, "edited") for text in yielded),
        *released,
    )
    return Shift(plan, instance, remarks, _bare(shop) == _bare(old) and _on_time(instance, plan))


def _under_way(instance: Instance, outages: Sequence[Outage]) -> Iterator[Notice]:
    for machine, start, end in outages:
        span = f"from {moment(instance, start)} to {moment(instance, end)}"
        yield Notice(f"{machine} is down {span}.", "down", machine)
        for fact in instance.begun:
            if fact.machine == machine and before(start, fact.end) and before(fact.start, end):
                yield Notice(
                    f"Heat {fact.charge} had begun on {machine}, and is taken to end there at "
                    f"{moment(instance, fact.end)}. If the outage holds it up, give its expected "
                    "End in the actuals.",
                    "begun",
                    fact.charge,
                )


def _bare(instance: Instance) -> Instance:
    return replace(instance, name="", now=0, begun=(), published=(), published_ladles={}, soft=())


def _on_time(instance: Instance, plan: InForce) -> bool:
    for op in plan.schedule.operations:
        if (fact := instance.facts.get((op.charge, op.stage))) is None:
            if before(op.start, instance.now):
                return False
        elif fact.machine != op.machine or differ(fact.start, op.start) or differ(fact.end, op.end):
            return False
    return True
