"""A shift in review: what the dispatcher said, and what has begun beside its first plan."""

from __future__ import annotations

from sccflow.review.plan import Plan, tidy
from sccflow.review.topics import Cells, Moment, Topic
from sccflow.review.words import count, up_to


def shift_review(plan: Plan) -> list[Topic]:
    """Those that have something to tell."""
    return [topic for topic in (said(plan), against_plan(plan)) if topic.rows]


def said(plan: Plan) -> Topic:
    events = plan.history.events
    rows: list[Cells] = [{"At": Moment(event.at), "Said": event.text} for event in events]
    lead = f"{count(len(rows), 'instruction')} that this plan keeps to, in the order given."
    return Topic("said", "What the dispatcher said", lead, rows)


def against_plan(plan: Plan) -> Topic:
    """The latest first."""
    begun = [(heat, step.op) for heat in plan.heats for step in heat.steps if step.begun]
    rows: list[Cells] = []
    ends, elsewhere = [], 0
    for heat, op in sorted(begun, key=lambda entry: -entry[1].start) if plan.first_planned else ():
        first = plan.first_planned.get((op.charge, op.stage))
        remarks = ["under way"] * (op.end > plan.instance.now) + ["not planned"] * (first is None)
        if first and first.machine != op.machine:
            remarks.append(f"planned on {first.machine}")
            elsewhere += 1
        ends.append(tidy(op.end - first.end) if first else 0)
        rows.append(
            {
                "Heat": heat,
                "Machine": op.machine,
                "Planned start": Moment(first.start) if first else None,
                "Start": Moment(op.start),
                "Start late (min)": tidy(op.start - first.start) if first else None,
                "Planned end": Moment(first.end) if first else None,
                "End": Moment(op.end),
                "End late (min)": ends[-1] if first else None,
                "Remark": "; ".join(remarks) or None,
            }
        )
    ways = {"later": [end for end in ends if end > 0], "earlier": [-end for end in ends if end < 0]}
    facts = [
        f"{len(some):,} end{'s' * (len(some) == 1)} {up_to(some)} {way} than first planned"
        for way, some in ways.items()
        if some
    ]
    facts += [f"{elsewhere:,} on another machine"] * bool(elsewhere)
    lead = f"{count(len(rows), 'operation')} begun: {'; '.join(facts) or 'no end differs'}."
    lead += " What was not reported counts as done to the plan then in force."
    return Topic("actual", "Plan against actual", lead, rows)
