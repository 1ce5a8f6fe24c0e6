"""From the plan in force and the shift's news to an instance, and on to the new plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime

import sccflow.runner as runner
from sccflow.formats.schedules.run_record import stated_by
from sccflow.formats.settings import ReadSettings
from sccflow.model.checker import judge
from sccflow.model.errors import InfeasibleError, NoPlanFoundError
from sccflow.model.instance import Instance, Pin
from sccflow.model.lowering import lowering_once
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import Progress, Result, with_notices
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
from sccflow.replanning.relaxing import Eased, release_missed, release_overtaken
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.infeasibility.wording import moment


@dataclass(frozen=True)
class Shift:
    plan: InForce
    instance: Instance  # with `now`, `begun`, `published` and soft rules
    notices: tuple[Notice, ...]
    as_planned: bool  # nothing has changed, and all has run to plan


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
    instance = replace(instance, published=plan.schedule.operations, soft=SOFT)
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


@lowering_once()
def replan(
    shift: Shift, request: runner.Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    """`request` is for `shift.instance`. The search starts from the plan in force, pushed later."""
    plan, weights, remarks = shift.plan, request.weights, shift.notices
    shift = replace(shift, instance=request.instance)
    initial = repair(shift.instance, weights, plan.schedule)
    # On a long plan, a push can tip cast after cast over a downtime; a new start is then better.
    request = replace(request, builds_start=initial is not plan.schedule)
    eased = None if initial else release_missed(shift.instance, weights, plan.schedule)
    if eased and not eased.missed:
        initial, eased = eased.schedule, None
    try:
        result = runner.run(replace(request, initial=initial), on_progress)
        why = "Keeping them would cost more than a cast break"
        eased = eased if eased and _too_dear(result, eased, plan.instance) else None
    except (InfeasibleError, NoPlanFoundError):
        why = "No plan was found that keeps them"
        if not eased:
            raise
    if eased:
        remarks += (Notice(f"{why}, so these are released: {eased.names}.", "released"),)
        request = replace(request, instance=eased.instance, initial=eased.schedule)
        result = runner.run(request, on_progress)
    if (
        plan.stated.optimal
        and not result.reserve
        and shift.as_planned
        and shift.instance.extras == plan.instance.extras
        and asdict(weights) == asdict(Weights()) | {**plan.stated.weights}
        and stated_by(result).rule_settings == plan.stated.rule_settings
    ):
        result = _kept(result, plan)
    return with_notices(replace(result, parent=plan.stated.id), *remarks, *result.notices)


def _too_dear(result: Result, eased: Eased, old: Instance) -> bool:
    """Only decisions from before the news give way to a price. New ones are meant as they are."""
    windows = {(cast.name, cast.latest) for cast in old.casts}
    stale = all(
        d in old.pinned if isinstance(d, Pin) else (d.name, d.latest) in windows
        for d in eased.missed
    )
    dearer = result.objective - eased.objective
    return stale and not result.interrupted and dearer > result.weights.breaks > 0


def _kept(result: Result, plan: InForce) -> Result:
    """Rules are soft so that there is a plan, not so that a sound and optimal one is upset."""
    verdict = judge(result.instance, plan.schedule, result.weights)
    if verdict.objective is None or result.schedule == plan.schedule:
        return result
    remark = (
        "Nothing has changed, so the optimal plan stays. Breaking a cast or a waiting limit "
        f"could save {verdict.objective - result.objective:.6g}."
    )
    kept = replace(
        with_notices(result, *result.notices, Notice(remark, "unchanged")),
        schedule=plan.schedule,
        objective=verdict.objective,
        terms=verdict.terms,
        trace=result.trace[:1],
    )
    return runner.simulated(kept)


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
    return replace(instance, name="", now=0, begun=(), published=(), soft=())


def _on_time(instance: Instance, plan: InForce) -> bool:
    for op in plan.schedule.operations:
        if (fact := instance.facts.get((op.charge, op.stage))) is None:
            if before(op.start, instance.now):
                return False
        elif fact.machine != op.machine or differ(fact.start, op.start) or differ(fact.end, op.end):
            return False
    return True
