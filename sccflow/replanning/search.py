"""From the instance of a shift under way to the new plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import sccflow.runner as runner
from sccflow.model.errors import InfeasibleError, NoPlanFoundError
from sccflow.model.instance import Instance, Pin
from sccflow.model.lowering import lowering_once
from sccflow.model.notices import Notice
from sccflow.model.result import Progress, Result, with_notices
from sccflow.model.rules.case import before
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.replanning.carried import (
    Carried,
    broken,
    carried,
    checked,
    retimed,
    slowed,
    spare_minutes,
)
from sccflow.replanning.freezing import Freeze, Narrowing
from sccflow.replanning.ladles import with_ladles_kept
from sccflow.replanning.relaxing import Eased, in_doubt, named, release_missed, restored
from sccflow.replanning.shift import Shift
from sccflow.replanning.steady import steadied
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.infeasibility.wording import moment
from sccflow.solvers.reserve.budgets import scaled

RESCUE_SHARE = 0.3  # of the budget, to learn whether slowing a heat being poured saves its cast


@lowering_once()
def replan(
    shift: Shift, request: runner.Request, on_progress: Callable[[Progress], None] | None = None
) -> Result:
    """`request` is for `shift.instance`. The search starts from the plan in force."""
    shift = replace(shift, instance=priced(request.instance, request.weights))
    search, freeze = _Search(shift, request, on_progress), Freeze(shift) if shift.freeze else None
    if freeze and freeze.operations:
        result = freeze.best(search.with_pins_in_doubt)
    else:
        result = search.with_pins_in_doubt(shift.instance, None)
    result = with_ladles_kept(steadied(shift, request, result), freeze.ladles if freeze else {})
    result = replace(freeze.told(result) if freeze else result, parent=shift.plan.stated.id)
    return with_notices(result, *shift.notices, *_slowings(shift, result), *result.notices)


class _Search:
    def __init__(
        self, shift: Shift, request: runner.Request, on_progress: Callable[[Progress], None] | None
    ) -> None:
        self.plan, self.request, self.on_progress = shift.plan, request, on_progress
        self.weights = request.weights
        self.known_breaks = broken(self.plan.instance, self.plan.schedule)

    def with_pins_in_doubt(self, instance: Instance, narrowing: Narrowing | None) -> Result:
        """Where a cast newly breaks, search again without the pins that may be to blame."""
        result = self.run(instance, narrowing)
        heats = broken(result.instance, result.schedule) - self.known_breaks
        if narrowing or not heats:
            return result
        for pins in in_doubt(result.instance, result.schedule, self.plan.instance, heats):
            if result.interrupted:
                break
            others = tuple(pin for pin in result.instance.pinned if pin not in pins)
            free = self.run(replace(result.instance, pinned=others, begun=instance.begun), None)
            if free.terms["breaks"] < result.terms["breaks"] and free.objective < result.objective:
                kept = restored(result.instance.pinned, free.schedule, free.instance)
                names = "; ".join(named(instance, pin) for pin in pins if pin not in kept)
                text = f"Keeping them would break a cast, so these are released: {names}."
                told = [n for n in result.notices if n.code == "released"]
                told += [Notice(text, "released")] if names else []
                free = replace(free, instance=replace(free.instance, pinned=kept))
                return with_notices(free, *told, *free.notices)
        return result

    def run(self, instance: Instance, narrowing: Narrowing | None) -> Result:
        request, old = replace(self.request, instance=instance), self.plan.schedule
        start = self._start(instance)
        eased = None if start else release_missed(instance, self.weights, old)
        if eased and not eased.missed:
            start, eased = Carried(eased.instance, eased.schedule, eased.objective), None
        if narrowing and eased:
            return self._released(eased, "The frozen plan cannot keep them", narrowing)
        if narrowing:
            if not start:
                raise NoPlanFoundError("the plan in force cannot be carried over.")
            instance = narrowing(replace(start.instance, begun=instance.begun), start.schedule)
            start = start._replace(instance=replace(instance, begun=start.instance.begun))
        if (first := start or eased) and self._to_slow(instance, first):
            if rescued := self._rescued(instance, first):
                start, eased = rescued, None
            request = replace(request, budget=scaled(request.budget, 1 - RESCUE_SHARE))
        if start:
            request = replace(request, instance=start.instance, initial=start.schedule)
        # A push can tip cast after cast of a long plan over a downtime; a new start is then better.
        request = replace(request, builds_start=request.initial != old)
        try:
            result = runner.run(request, self.on_progress)
            why = "Keeping them would cost more than a cast break"
            if not (eased and _too_dear(result, eased, self.plan.instance)):
                return result
        except (InfeasibleError, NoPlanFoundError):
            why = "No plan was found that keeps them"
            if not eased:
                raise
        return self._released(eased, why, None)

    def _released(self, eased: Eased, why: str, narrowing: Narrowing | None) -> Result:
        result = self.run(eased.instance, narrowing)
        remark = Notice(f"{why}, so these are released: {eased.names}.", "released")
        return with_notices(result, remark, *result.notices)

    def _start(self, instance: Instance) -> Carried | None:
        """The plan in force, moved as little as can be, or pushed later if that is better."""
        near = carried(instance, self.weights, self.plan.schedule)
        has_reserve = self.request.reserve and is_uncertain(instance)
        if near and has_reserve and broken(near.instance, near.schedule) <= self.known_breaks:
            return near  # on paper, its reserve looks like waste
        instance = near.instance if near else instance
        pushed = checked(instance, self.weights, repair(instance, self.weights, self.plan.schedule))
        return min(filter(None, (near, pushed)), key=lambda start: start.objective, default=None)

    def _to_slow(self, instance: Instance, start: Carried | Eased) -> dict[str, float]:
        """The spare minutes of the heats being poured whose casts newly break."""
        heats, spare = broken(instance, start.schedule) - self.known_breaks, spare_minutes(instance)
        casts = (z for z in instance.casts if any(charge.name in heats for charge in z.charges))
        return {c.name: spare[c.name] for cast in casts for c in cast.charges if c.name in spare}

    def _rescued(self, instance: Instance, start: Carried | Eased) -> Carried | None:
        """Search with those heats at their slowest, and then take back what is not needed."""
        slowest = slowed(instance, self._to_slow(instance, start))
        request = replace(
            self.request,
            instance=slowest,
            initial=repair(slowest, self.weights, self.plan.schedule),
            budget=scaled(self.request.budget, RESCUE_SHARE),
            reserve=False,
        )
        with suppress(InfeasibleError, NoPlanFoundError):
            found = runner.run(request, self.on_progress)
            if found.terms["breaks"] < len(broken(instance, start.schedule)):
                whole = Carried(slowest, found.schedule, found.objective)
                return retimed(instance, self.weights, found.schedule) or whole
        return None


def _too_dear(result: Result, eased: Eased, old: Instance) -> bool:
    """Only decisions from before the news give way to a price. New ones are meant as they are."""
    windows = {(cast.name, cast.latest) for cast in old.casts}
    stale = all(
        d in old.pinned if isinstance(d, Pin) else (d.name, d.latest) in windows
        for d in eased.missed
    )
    dearer = result.objective - eased.objective
    return stale and not result.interrupted and dearer > result.weights.breaks > 0


def _slowings(shift: Shift, result: Result) -> Iterator[Notice]:
    for key, fact in result.instance.facts.items():
        if before(was := shift.instance.facts[key].end, fact.end):
            yield Notice(
                f"Slow {fact.machine}: heat {fact.charge} is to end {fact.end - was:g} min later, "
                f"at {moment(result.instance, fact.end)}, so that its cast goes on.",
                "slowed",
                fact.charge,
            )
