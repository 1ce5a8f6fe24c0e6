"""How many minutes late a heat may be before its cast breaks."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from sccflow.review.plan import Heat, Plan, Run, tidy


class Slack(NamedTuple):
    waits: float  # its own, which a delay uses up first
    slowing: float  # what the heats ahead of it on the caster can still be slowed

    @property
    def minutes(self) -> float:
        return tidy(self.waits + self.slowing)


def slack_of(plan: Plan) -> dict[str, Slack]:
    """For each heat that is still to follow another on the caster, the tightest first.

    Each is judged alone: the others are on time, and machines on its way take it when it comes.
    A heat that opens a cast has no entry, since its cast would only start later.
    """
    instance, found = plan.instance, []
    casting = instance.stages[-1]
    fixed = {p.charge for p in instance.pinned if p.stage == casting.name and p.start is not None}
    for run in plan.runs:
        slowing, room = 0.0, _room_after(plan, run)
        # Slowing a heat would move every later one, and so any whose start is pinned.
        held = max((k for k, heat in enumerate(run.heats) if heat.name in fixed), default=0)
        for k, heat in enumerate(run.heats):
            if heat.steps[-1].begun:
                continue
            if k:
                found.append((heat, Slack(_waits_ahead(plan, heat), tidy(min(slowing, room)))))
            if k >= held:
                slowing += max(0, heat.charge.leeway(casting)[1] - heat.steps[-1].stretch)
    found.sort(key=lambda entry: (entry[1].minutes, entry[0].pour.start))
    return {heat.name: slack for heat, slack in found}


def least_slack(run: Run, slacks: Mapping[str, Slack]) -> float | None:
    return min((slacks[h.name].minutes for h in run.heats if h.name in slacks), default=None)


def _waits_ahead(plan: Plan, heat: Heat) -> float:
    """What it has waited by now is spent."""
    now = plan.instance.now
    return tidy(sum(min(s.wait, max(0, s.op.start - now)) for s in heat.steps if not s.begun))


def _room_after(plan: Plan, run: Run) -> float:
    """A slowed cast ends later, and must still end before its caster or its supply does."""
    spans = plan.instance.downtime.get(run.caster, ())
    rooms = [low - run.end for low, high in spans if high > run.end]
    if supply := plan.instance.supply:
        for heat in (heat for heat in run.heats if not heat.steps[-1].begun):
            opens = plan.schedule.draws.get(heat.name, 0) * supply.period
            rooms.append(opens + supply.window - heat.pour.end)
    return max(0, min(rooms, default=inf))
