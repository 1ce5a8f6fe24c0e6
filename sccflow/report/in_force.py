"""The plan in force at a glance, for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, repeat

from rich.cells import cell_len, set_cell_size

from sccflow.model.result import Result
from sccflow.report.wording import plan_size
from sccflow.review import book, topics
from sccflow.review.clock import DAY
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan
from sccflow.review.words import count, one_line

MOST_LINES = 8  # of one topic
NEXT = 2  # operations of each machine


def plan_text(result: Result) -> str:
    """What each machine does now and next, what is out of service, the casts and the late heats."""
    plan, instance = Plan.of(result), result.instance
    when, version = plan.clock.when, result.history.version
    rows = [
        ("Plan", f"{instance.name}, version {version}: {plan_size(plan)}"),
        ("Now" if instance.now else "Starts", when(instance.now)),
        *[("Ends", when(plan.end))] * bool(plan.heats),
        ("", ""),
        *_machines(plan),
        ("", ""),
        *_labelled("Down", [*_outages(plan)]),
        *_labelled("Casts", [*_casts(plan)]),
    ]
    if plan.postponed:
        rows.append(("Postponed", book.postponed(plan).lead))
    if any(heat.charge.due is not None for heat in plan.heats):
        late = topics.late(plan, holdups(plan))
        rows += _labelled("Late", [late.lead, *late.lines])
    width = max(cell_len(one_line(label)) for label, _ in rows) + 2
    return "\n".join(
        (set_cell_size(one_line(label), width) + one_line(text)).rstrip() for label, text in rows
    )


def _labelled(label: str, lines: Sequence[str]) -> list[tuple[str, str]]:
    more = [f"and {len(lines) - MOST_LINES:,} more"] * (len(lines) > MOST_LINES)
    return list(zip(chain([label], repeat("")), [*lines[:MOST_LINES], *more]))


def _machines(plan: Plan) -> Iterator[tuple[str, str]]:
    now, at, states = plan.instance.now, plan.clock.brief, {}
    for machine, queue in plan.queues.items():
        ops = [step.op for _, step in queue if step.op.end > now]
        busy = [f"{op.charge} until {at(op.end)}" for op in ops if op.start <= now]
        paused = [
            f"{'down' if pause.kind == 'downtime' else pause.kind} until {at(pause.end)}"
            for pause in reversed(plan.pauses)  # an outage before a setup
            if pause.machine == machine and pause.start <= now < pause.end
        ]
        coming = [f"{op.charge} at {at(op.start)}" for op in ops if op.start > now][:NEXT]
        states[machine] = one_line(", ".join(busy or paused[:1] or ["idle"])), coming
    width = max(cell_len(state) for state, _ in states.values()) + 3
    for machine, (state, coming) in states.items():
        then = f"next {', '.join(coming)}" if coming else "nothing more"
        yield machine, set_cell_size(state, width) + then


def _outages(plan: Plan) -> Iterator[str]:
    """Those that hold now, or begin within a day and before the plan ends."""
    instance, at = plan.instance, plan.clock.brief
    spans = [(*span, machine) for machine, own in instance.downtime.items() for span in own]
    spans += [(*span, f"ladle {ladle.name}") for ladle in instance.ladles for span in ladle.out]
    for low, high, name in sorted(spans):
        if high > instance.now and low < min(plan.end, instance.now + DAY):
            yield f"{name}{f' from {at(low)}' if low > instance.now else ''} until {at(high)}"


def _casts(plan: Plan) -> Iterator[str]:
    now, at = plan.instance.now, plan.clock.brief
    for run in sorted((run for run in plan.runs if run.end > now), key=lambda run: run.start):
        size = count(len(run.heats), "heat")
        if run.start < now:
            size = f"{sum(heat.pour.end > now for heat in run.heats)} of {size} left"
        if plan.book.loose and (grades := book.grades(run, " > ")):
            size += f", {grades}"
        yield f"{run.name} on {run.caster}, {at(run.start)} to {at(run.end)}, {size}"
