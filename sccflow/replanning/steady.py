"""No news, no change; and after slight news, only what must move does."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import sccflow.runner as runner
from sccflow.formats.schedules.run_record import stated_by
from sccflow.model.checker import judge, terms_of
from sccflow.model.instance import Fact, Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import paths_of, usual_weights
from sccflow.model.result import Result, with_notices
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Operation, Schedule
from sccflow.replanning.carried import Carried, carried
from sccflow.replanning.in_force import InForce
from sccflow.replanning.shift import Shift

# Slight news puts nothing further off its plan than this, nor adds more than this share of cost.
SLIGHT_MINUTES, SLIGHT_SHARE = 2, 0.01


def steadied(shift: Shift, request: runner.Request, result: Result) -> Result:
    """The search's result, or else the plan in force, where the news give no reason to leave it."""
    plan, instance, weights = shift.plan, result.instance, result.weights
    if not _may_stay(shift, request, result):
        return result
    kept = carried(instance, weights, plan.schedule)
    if kept is None or kept.instance is not instance or kept.schedule == result.schedule:
        return result
    if not (shift.as_planned or _is_slight(kept, plan.schedule, result)):
        return result
    steady = with_schedule(replace(result, trace=result.trace[:1], unreserved=None), kept.schedule)
    saving = steady.objective - result.objective
    if result.reserve and steady.expected is not None and result.expected is not None:
        saving = round(steady.expected - result.expected)
    remark = "Nothing has changed, so the plan stays."
    if not shift.as_planned:
        remark = "Little has changed, so the plan moves only as far as it must."
    if saving > 0:
        remark += f" Another could save {saving:.6g}."
    return with_notices(steady, *result.notices, Notice(remark, "unchanged"))


def is_quiet(shift: Shift, request: runner.Request, result: Result) -> bool:
    """Whether the news were so slight that the result is nearly the plan in force."""
    return (
        _may_stay(shift, request, result)
        and _farthest(shift.plan.schedule, result.schedule.operations) <= SLIGHT_MINUTES
    )


def _may_stay(shift: Shift, request: runner.Request, result: Result) -> bool:
    plan = shift.plan
    return _has_same_settings(plan, request, result) and (
        shift.as_planned
        or (
            _is_no_freer(shift.instance, plan.instance, result.reserve)
            and _farthest(plan.schedule, result.instance.begun) <= SLIGHT_MINUTES
        )
    )


def with_schedule(result: Result, schedule: Schedule) -> Result:
    """With another valid plan for its instance."""
    verdict = judge(result.instance, schedule, result.weights)
    assert verdict.objective is not None, verdict.faults
    result = replace(result, schedule=schedule, objective=verdict.objective, terms=verdict.terms)
    return runner.simulated(result)


def _has_same_settings(plan: InForce, request: runner.Request, result: Result) -> bool:
    return (
        request.instance.extras == plan.instance.extras
        and asdict(request.weights) == usual_weights(request.weights) | {**plan.stated.weights}
        and stated_by(result).rule_settings == plan.stated.rule_settings
        and (request.reserve != plan.stated.on_paper or not is_uncertain(request.instance))
    )


def _is_no_freer(new: Instance, old: Instance, has_reserve: bool) -> bool:
    """The same shop and heats, but for more delays and outages. An outage may use up reserve."""
    delays = {charge.name: charge.not_before for charge in new.charges}
    was, now = _outages(old, new.now), _outages(new, new.now)
    return (
        _bare(new) == _bare(old)
        and (was == now if has_reserve else was <= now)
        and all(delays[c.name].get(s, 0) >= t for c in old.charges for s, t in c.not_before.items())
    )


def _outages(instance: Instance, now: float) -> set[tuple[str, float, float]]:
    spans = (*instance.downtime.items(), *((x.name, x.out) for x in instance.ladles))
    return {(name, low, high) for name, own in spans for low, high in own if high > now}


def _bare(instance: Instance) -> Instance:
    casts = (
        replace(
            cast,
            setup={caster: cast.setup_on(caster) for caster in instance.casters(cast)},
            charges=tuple(replace(c, not_before={}, notes={}) for c in cast.charges),
        )
        for cast in instance.casts
    )
    ladles = tuple(replace(ladle, out=()) for ladle in instance.ladles)
    shift: Any = {"now": 0, "begun": (), "published": (), "published_ladles": {}, "soft": ()}
    return replace(instance, name="", casts=tuple(casts), ladles=ladles, downtime={}, **shift)


def _farthest(plan: Schedule, operations: Iterable[Operation | Fact]) -> float:
    """The most minutes by which one of these starts or ends off its plan."""
    planned = {(op.charge, op.stage): op for op in plan.operations}
    pairs = ((op, planned[op.charge, op.stage]) for op in operations)
    return max((max(abs(a.start - b.start), abs(a.end - b.end)) for a, b in pairs), default=0)


def _is_slight(kept: Carried, plan: Schedule, result: Result) -> bool:
    """What a search gains beyond the harm done has nothing to do with the news."""
    if _farthest(plan, kept.schedule.operations) > SLIGHT_MINUTES:
        return False
    paths, weights = paths_of(kept.instance, plan), result.weights
    terms = terms_of(kept.instance, plan, paths)
    plugins = {k: x for k, x in result.terms.items() if k not in terms}
    before = weights.objective(terms | plugins)
    return kept.objective - before <= SLIGHT_SHARE * abs(before)
