"""What a plan's reader should learn first, worded once for the terminal, workbook and report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sccflow.review.plan import Heat, Plan, Run
from sccflow.review.slack import limit_phrases, slack_of
from sccflow.review.words import count, heats, listed, number, up_to

TIGHTEST = 5


class Moment(float):
    """A minute that is to be shown on the clock."""


Cell = str | float | Heat | None
Cells = Mapping[str, Cell]


class Topic(NamedTuple):
    key: str
    title: str
    lead: str  # the gist, in a sentence
    rows: Sequence[Cells] = ()
    lines: Sequence[str] = ()  # the rows in brief, for the terminal
    alarm: bool = False
    most_lines: int = 5

    @property
    def headings(self) -> list[str]:
        """A column that is empty throughout is left out."""
        keys = self.rows[0] if self.rows else ()
        return [key for key in keys if any(row[key] is not None for row in self.rows)]


def moment_or_none(minute: float | None) -> Moment | None:
    return None if minute is None else Moment(minute)


def faults(plan: Plan) -> Topic:
    named = {heat.name: heat for heat in plan.heats}
    rows = [
        {
            "Heat": op and named.get(op.charge, op.charge),
            "Machine": op and op.machine,
            "Start": Moment(op.start) if op and op.charge in named else None,
            "Fault": str(fault),
        }
        for fault in plan.faults
        for op in (None, *getattr(fault, "operations", ()))[-1:]
    ]
    lead = f"This plan breaks {count(len(rows), 'rule')}, and cannot be run as it stands."
    if plan.left_out:
        lead += f" Not shown, for want of a machine or a time: {heats(plan.left_out)}."
    return Topic("faults", "Faults", lead, rows, alarm=True)


def late(plan: Plan, held: Mapping[Run, str]) -> Topic:
    lines = []
    for run, holdup in held.items():
        found = [heat for heat in run.heats if heat.lateness]
        minutes = up_to([heat.lateness for heat in found])
        lines.append(f"cast {run.name}, {heats([h.name for h in found])}, {minutes}: {holdup}")
    lead = "None of those that are made." if plan.postponed else "None: every due date is met."
    if delays := [heat.lateness for heat in plan.heats if heat.lateness]:
        dated = sum(heat.charge.due is not None for heat in plan.heats)
        lead = f"{len(delays):,} of {count(dated, 'heat')} with a due date, by {up_to(delays)}."
    return Topic("late", "Late heats", lead, lines=lines, alarm=bool(delays))


def tight(plan: Plan) -> Topic:
    named, slacks = {heat.name: heat for heat in plan.heats}, slack_of(plan)
    limited = limit_phrases(plan, slacks)
    rows: list[Cells] = [
        {
            "Heat": (heat := named[name]),
            "Cast": heat.cast.name,
            "Caster": heat.pour.machine,
            "Casting start": Moment(heat.pour.start),
            "Own waits": slack.waits,
            "Slowing": slack.slowing,
            "Slack (min)": slack.minutes,
            "Limited by": limited.get(name),
        }
        for name, slack in slacks.items()
    ]
    lead = "Minutes that a heat may be late before its cast breaks."
    if none := sum(not slack.minutes for slack in slacks.values()):
        lead += f" {none:,} of {len(slacks):,} {'has' if none == 1 else 'have'} none."
    least = [f"{n} ({number(s.minutes)} min)" for n, s in list(slacks.items())[:TIGHTEST]]
    lines = [f"tightest: {listed(least)}"]
    lines += [f"{n} has no more, as {limited[n]}" for n in [*slacks][:TIGHTEST] if n in limited][:2]
    return Topic("tight", "Slack", lead, rows, lines)
