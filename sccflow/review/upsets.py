"""The upset of the shift that has put an operation behind its first plan."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from sccflow.model.history import Again, Delay, Slow
from sccflow.model.rules.case import before
from sccflow.model.schedule import Operation
from sccflow.review.plan import Plan, once, tidy
from sccflow.review.words import number

Upset = tuple[float, str]  # its weight in minutes, and a clause
_SAID = 2  # times the weight, for what the dispatcher said: it tells more than a late time does


def upset_behind(plan: Plan, late: Operation) -> str:
    """The largest at this operation or at any that made it late. Empty if none is known."""
    if not plan.first_planned:
        return ""
    found, leaders = [late], _leaders(plan)
    seen = set(found)
    for op in found:
        found += (new := [leader for leader in leaders[op] if leader not in seen])
        seen.update(new)
    upsets = (upset for op in found for upset in _upsets(plan, op) if before(0, upset[0]))
    return max(upsets, key=lambda upset: upset[0], default=(0, ""))[1]


@once
def _leaders(plan: Plan) -> dict[Operation, dict[Operation, float]]:
    """Those before each operation that are off their plan, and how late each makes it start."""
    links = [
        (a.op, b.op, b.op.start - b.wait) for heat in plan.heats for a, b in pairwise(heat.steps)
    ]
    setups = {run.heats[0].pour: run.setup + run.changeover for run in plan.runs}
    for queue in plan.queues.values():
        links += [
            (a.op, b.op, a.op.end + setups.get(b.op, 0)) for (_, a), (_, b) in pairwise(queue)
        ]
    leaders: dict[Operation, dict[Operation, float]] = {
        step.op: {} for heat in plan.heats for step in heat.steps
    }
    extra = {(event.heat, event.step) for event in plan.history.of_kind(Again)}
    for leader, op, ready in links:
        was, first = (plan.first_planned.get((o.charge, o.stage)) for o in (leader, op))
        is_off = not was or was.machine != leader.machine or before(was.end, leader.end)
        if first and before(first.start, ready):
            if is_off or (leader.charge, leader.stage) in extra:
                leaders[op][leader] = ready - first.start
    for run in plan.runs:  # a cast's start is held back for its later heats too
        first = plan.first_planned.get((run.heats[0].name, run.heats[0].pour.stage))
        if first and before(first.start, run.start):
            pours = {heat.pour for heat in run.heats}
            for heat in run.heats[1:]:
                held = {op: late for op, late in leaders[heat.pour].items() if op not in pours}
                leaders[run.heats[0].pour] |= held
    return leaders


def _upsets(plan: Plan, op: Operation) -> Iterator[Upset]:
    key, when, now = (op.charge, op.stage), plan.clock.when, plan.instance.now
    who, first = f"heat {op.charge}", plan.first_planned.get(key, op)
    late, longer = op.start - first.start, (op.end - op.start) - (first.end - first.start)
    for event in plan.history.events:
        if isinstance(event, Delay) and (event.heat, event.step) == key:
            minutes = event.until - (first.end + late if event.under_way else first.start)
            where = f"on {op.machine}" if event.under_way else f"for {op.stage}"
            yield _SAID * minutes, f"{who} was delayed {where} until {when(event.until)}"
        elif isinstance(event, Again) and (event.heat, event.step) == key:
            minutes = tidy(op.end - op.start)
            yield _SAID * minutes, f"{who} was given {number(minutes)} more min on {op.machine}"
        elif isinstance(event, Slow) and event.caster == op.machine and op.charge in event.times:
            yield _SAID * longer, f"{op.machine} was slowed at {when(event.at)}"
    for name, low, high in plan.history.outages:
        lost_its_slot = name == first.machine and low < first.end and first.start < high
        waited = name == op.machine and first.start < high <= op.start
        if lost_its_slot or waited:
            verb = "is" if now < high else "was"
            minutes = min(high - first.start, max(late, op.end - first.end))
            yield _SAID * minutes, f"{name} {verb} down from {when(low)} to {when(high)}"
    unexplained = min(op.start, now) - first.start - max(_leaders(plan)[op].values(), default=0)
    if key in plan.instance.facts:
        later = "{} min later than first planned"
        verb = "ends" if now < op.end else "ended"
        ended = f"{who} {verb} on {op.machine} {later.format(number(tidy(op.end - first.end)))}"
        yield min(longer, op.end - first.end), ended
        yield unexplained, f"{who} began on {op.machine} {later.format(number(tidy(late)))}"
    else:
        yield unexplained, f"{who} did not begin on {first.machine} at {when(first.start)}"
