"""Why a cast that was formed of loose heats ends where it does.

The rules of `sequencing` are tried on the remaining heats: those that are postponed or poured
later. The reason is the rule that leaves none. Where some are left, it says what became of them.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice
from math import inf
from operator import itemgetter

from sccflow.model.grouping import clash, mixing_price, width_changes, width_step
from sccflow.model.history import Cut
from sccflow.model.instance import Charge, Sequencing
from sccflow.model.rules.case import before
from sccflow.review.plan import Plan, Run, once
from sccflow.review.words import called, count, number

MUCH_LATER = 480  # minutes after the cast's end
_MOST_TRIED = 20  # heats for which free machines are looked for


@once
def cast_ends(plan: Plan) -> dict[Run, str]:
    """A clause for each run, unless it is over, ends a given cast, or the plan has faults."""
    if plan.faults:
        return {}
    ends, found = _Ends(plan), {}
    cuts = {cut.heat for cut in plan.history.of_kind(Cut)}
    for run in (run for run in plan.runs if run.end > plan.instance.now):
        if run.heats[-1].charge is not run.cast.charges[-1]:
            found[run] = "it breaks here"
        elif run.heats[-1].name in cuts:
            found[run] = "the dispatcher has ended it here"
        elif plan.is_formed(run.cast) or run.cast.name in plan.history.formed:
            found[run] = ends.why(run)
    return found


class _Ends:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.rules = plan, plan.book.sequencing or Sequencing()
        self.casting = plan.instance.stages[-1]
        self.made = {heat.name: heat for heat in plan.heats}
        self.starts = [
            (self.made[charge.name].pour.start if charge.name in self.made else inf, charge)
            for charge in plan.book.loose
        ]
        self.gaps = {machine: list(_gaps(plan, machine)) for machine in plan.instance.machines}

    def why(self, run: Run) -> str:
        rules, charges, last = self.rules, run.cast.charges, run.cast.charges[-1]
        if rules.longest is not None and len(charges) >= rules.longest:
            return f"the tundish's life is {count(rules.longest, 'heat')}"
        if not (left := [charge for start, charge in self.starts if not before(start, run.end)]):
            return "no loose heat remains"
        if not (left := [c for c in left if mixing_price(rules, last, c) is not None]):
            return f"no remaining heat's grade may follow {last.grade or called(last.name)}"
        if not (left := [c for c in left if not clash(rules, last, c)]):
            width = f"{last.width:g} mm" if last.width else called(last.name)
            return f"no remaining heat of a suitable grade has a width that may follow {width}"
        is_used_up = (
            rules.width_changes is not None and width_changes(charges) >= rules.width_changes
        )
        if is_used_up and not (left := [c for c in left if not width_step(last, c)]):
            limit = "its width changes are used up" if rules.width_changes else "its width is fixed"
            return f"{limit}, and no remaining heat of a suitable grade has the same width"
        if not (left := [c for c in left if run.caster in c.options(self.casting)]):
            return f"no remaining heat that may follow can be cast on {run.caster}"
        spans = self.plan.instance.downtime.get(run.caster, ())
        down = min((low for low, high in spans if high > run.end), default=inf)
        if not (left := [c for c in left if not before(down, run.end + self._pouring(c, run))]):
            when = self.plan.clock.when(down)
            return f"{run.caster} is down from {when}, too soon for another heat"
        return self._fate(run, left)

    def _pouring(self, charge: Charge, run: Run) -> float:
        """Its least minutes on the run's caster."""
        return charge.options(self.casting)[run.caster] - charge.leeway(self.casting)[0]

    def _fate(self, run: Run, left: list[Charge]) -> str:
        """Of the heats that may follow, the one that is due soon and costs least to add."""
        last, far = run.cast.charges[-1], run.end + MUCH_LATER
        if not (soon := [c for c in left if c.due is None or c.due <= far]):
            due = self.plan.clock.when(min(c.due or 0 for c in left))
            return f"no remaining heat that may follow is due before {due}"
        prices = {c.name: mixing_price(self.rules, last, c) or 0 for c in soon}
        soon.sort(key=lambda c: (prices[c.name], width_step(last, c) != 0, c.due or far))
        fed = (c for c in soon[:_MOST_TRIED] if not self._not_in_time(c, run))
        charge = next(fed, soon[0])
        heat, price = self.made.get(charge.name), prices[charge.name]
        fate = f"is in cast {heat.cast.name}" if heat else "is postponed"
        priced = f" at a mixing price of {number(price)}" if price else ""
        obstacle = self._not_in_time(charge, run)
        return f"{called(charge.name)} may follow{priced}, but {obstacle or fate}"

    def _not_in_time(self, charge: Charge, run: Run) -> str | None:
        """Why it cannot be at the caster when the run ends, while the plan's other heats stay."""
        instance = self.plan.instance
        if instance.rules:  # they may change how long a step takes
            return None
        earliest = latest = run.end  # of the start at the stage `after`
        after, busy = self.casting, None
        for stage in reversed(instance.route(charge)[:-1]):
            times, (shorter, longer) = charge.options(stage), charge.leeway(stage)
            trips = [instance.travel(a, b, after) for a in times for b in charge.options(after)]
            wait = inf if after.max_wait is None else after.max_wait
            end = latest - stage.buffer - min(trips)
            earliest -= stage.buffer + max(trips) + wait + max(times.values()) + longer
            latest, after = end - min(times.values()) + shorter, stage
            if not any(self._is_free(m, earliest, end, end - latest, charge) for m in times):
                busy = instance.stage_of(stage.name).name
        if before(latest, max(charge.release, instance.now)):
            is_held = charge.release > instance.now
            return "is released too late" if is_held else "cannot reach the caster in time"
        return busy and f"no {busy} is free for it in time"

    def _is_free(self, machine: str, low: float, high: float, minutes: float, own: Charge) -> bool:
        """For so many minutes between `low` and `high`. The heat's own place counts as free."""
        steps = self.made[own.name].steps if own.name in self.made else ()
        if any(s.op.machine == machine and s.op.start < high and s.op.end > low for s in steps):
            return True
        gaps = self.gaps[machine]
        for begin, end in islice(gaps, bisect_right(gaps, low, key=itemgetter(1)), None):
            if begin >= high:
                break
            if not before(min(end, high) - max(begin, low), minutes):
                return True
        return False


def _gaps(plan: Plan, machine: str) -> Iterator[tuple[float, float]]:
    """The spans in which the machine neither works nor is down."""
    work = [(step.op.start, step.op.end) for _, step in plan.queues[machine]]
    free = plan.instance.available.get(machine, -inf)
    for start, end in sorted([*work, *plan.instance.downtime.get(machine, ())]):
        if start > free:
            yield free, start
        free = max(free, end)
    yield free, inf
