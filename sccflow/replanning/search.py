"""From the instance of a shift under way to the new plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace

import sccflow.runner as runner
from sccflow.formats.schedules.run_record import stated_by
from sccflow.model.checker import judge
from sccflow.model.errors import InfeasibleError, NoPlanFoundError
from sccflow.model.instance import Instance, Pin
from sccflow.model.lowering import lowering_once
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import Progress, Result, with_notices
from sccflow.replanning.in_force import InForce
from sccflow.replanning.relaxing import Eased, release_missed
from sccflow.replanning.shift import Shift
from sccflow.solvers.construct.repair import repair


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
