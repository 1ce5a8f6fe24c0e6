"""How many minutes late a heat may be before its cast breaks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from sccflow.review.limits import Limit, Limits, limits_of
from sccflow.review.plan import Heat, Plan, Run, once, tidy
from sccflow.review.reasons import other_rule, why_not_later


class Slack(NamedTuple):
    waits: float  # its own, which a delay uses up first
    slowing: float  # of the heats ahead of it on the caster
    limit: Limit | None = None  # what keeps it from using all of both

    @property
    def minutes(self) -> float:
        return tidy(self.waits + self.slowing)


@once
def slack_of(plan: Plan) -> dict[str, Slack]:
    """For each heat that is still to follow another on the caster, the tightest first.

    Each is judged alone: the others are on time, and machines on its way take it when it comes.
    A heat that opens a cast has no entry, since its cast would only start later.
    """
    limits = limits_of(plan)
    found = [
        (heat, _slack(limits, heat, slowing, cause))
        for run in plan.runs
        for heat, slowing, cause in _slowings(limits, run)
    ]
    found.sort(key=lambda entry: (entry[1].minutes, entry[0].pour.start))
    return {heat.name: slack for heat, slack in found}


def least_slack(run: Run, slacks: Mapping[str, Slack]) -> float | None:
    return min((slacks[h.name].minutes for h in run.heats if h.name in slacks), default=None)


def limit_phrases(plan: Plan, slacks: Mapping[str, Slack]) -> dict[str, str]:
    """By heat, for those whose slack is cut short."""
    limits = limits_of(plan)
    return {name: why_not_later(limits, s.limit) for name, s in slacks.items() if s.limit}


def _slowings(limits: Limits, run: Run) -> Iterator[tuple[Heat, float, Limit | None]]:
    """By how much each heat's casting can be put off, which puts off all that follow it."""
    heats = [heat for heat in run.heats if not heat.steps[-1].begun]
    gives = [_give(limits, heat) for heat in heats]
    running = sum(_running_give(limits.plan, heat) for heat in run.heats[: -len(heats)][-1:])
    most, names = running + sum(gives[:-1]), {heat.name for heat in run.heats}
    met = [[*limits.on_delay(heat.pour, most, names)] if most else [] for heat in heats]
    nearest: list[Limit | None] = [None]  # for each heat and those after it, from the last
    for ahead, own in reversed([*pairwise([[], *met])]):
        # The heat ahead ends as much later as this one starts.
        found = [*own, *(limit for limit in ahead if limit.kind != "latest"), nearest[-1]]
        nearest.append(min(filter(None, found), key=lambda limit: limit.room, default=None))
    slowing, cause = running, None
    for heat, give, limit in zip(heats, gives, reversed(nearest)):
        if limit and limit.room < slowing:
            slowing, cause = max(0, limit.room), limit
        if heat is not run.heats[0]:
            yield heat, tidy(slowing), cause
        slowing += give
        if tidy(give) < tidy(_unused(heat)):
            cause = Limit(
                heat.pour, "slowing", limits.numbers[heat.pour], give, heat.pour.end + give
            )


def _give(limits: Limits, heat: Heat) -> float:
    """The minutes by which its casting can still be slowed."""
    step = heat.steps[-1]
    if (duration := limits.model.casting(heat.name).durations.get(step.op.machine)) is None:
        return 0
    # The constraints let a rule that lengthens it take any length, which is not ours to choose.
    return max(0, min(duration.most - (step.op.end - step.op.start), _unused(heat)))


def _unused(heat: Heat) -> float:
    """Of its casting's stretch."""
    step = heat.steps[-1]
    return 0 if step.standard is None else heat.charge.leeway(step.stage)[1] - step.stretch


def _running_give(plan: Plan, heat: Heat) -> float:
    """A replan may slow the heat being poured, unless its end was reported."""
    op, stage, _, standard, *_ = heat.steps[-1]
    if standard is None or not plan.instance.facts[op.charge, op.stage].running:
        return 0
    return max(0, standard + heat.charge.leeway(stage)[1] - (op.end - op.start))


def _slack(limits: Limits, heat: Heat, slowing: float, cause: Limit | None) -> Slack:
    """From its casting back, the most that each step can be put off. Past waits are spent."""
    delay, now = slowing, limits.plan.instance.now
    for step in (step for step in reversed(heat.steps) if not step.begun):
        op = step.op
        if op is not heat.pour and delay:
            met = limits.on_delay(op, delay, (heat.name,))
            for limit in sorted(met, key=lambda limit: -limit.room):
                # A first step that is pinned can still run over.
                is_excused = limit.kind == "latest" and step is heat.steps[0]
                if tidy(limit.room) < tidy(delay) < tidy(limit.past) and not is_excused:
                    delay, cause = max(0, limit.room), limit
        delay += max(0, min(limits.wait(op), op.start - now))
    waits = min(delay, sum(max(0, min(limits.wait(s.op), s.op.start - now)) for s in heat.steps))
    return Slack(tidy(waits), tidy(delay - waits), cause or next(_lags(limits, heat), None))


def _lags(limits: Limits, heat: Heat) -> Iterator[Limit]:
    """The waits that a plugin's rule asks for, and that are therefore no slack."""
    for step in (step for step in heat.steps if not step.begun):
        if tidy(wait := limits.wait(step.op)) < step.wait:
            limit = Limit(step.op, "arrival", limits.numbers[step.op], wait, step.op.start - wait)
            if other_rule(limits, limit):
                yield limit
