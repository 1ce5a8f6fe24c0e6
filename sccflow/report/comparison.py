"""Two plans side by side."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from rich.cells import cell_len, set_cell_size

from sccflow.formats.atomic import write_atomically
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.report.in_force import plan_text as plan_text
from sccflow.report.wording import gap_phrase, weighted_terms
from sccflow.review.differences import Change, change_lines, change_rows, differences
from sccflow.review.plan import Plan, tidy
from sccflow.review.regrouping import regrouping
from sccflow.review.risk import rounded
from sccflow.review.topics import Topic
from sccflow.review.words import count, heats, number, one_line, shift_phrase

Row = tuple[str, str, str, str]  # a label, each plan's figure, and how the second differs


def comparison_text(a: Result, b: Result, names: tuple[str, str]) -> str:
    """Their figures, and what each machine does otherwise in `b`."""
    both = _Comparison(a, b)
    rows = [[*map(one_line, row)] for row in (("", *names, ""), *both.figures())]
    widths = [max(map(cell_len, column)) for column in zip(*rows)]
    table = ["   ".join(map(set_cell_size, row, widths)).rstrip() for row in rows]
    topic = both.topic(names)
    lines = [f"{topic.title}: {topic.lead}", *(f"  {line}" for line in topic.lines)]
    if casts := both.regrouped():
        shown, more = casts.lines[: casts.most_lines], len(casts.lines) - casts.most_lines
        shown = [*shown, *[f"and {more:,} more; out= writes a page with all"] * (more > 0)]
        lines = [f"{casts.title}: {casts.lead}", *(f"  {line}" for line in shown), "", *lines]
    return "\n".join([*table, "", *map(one_line, lines)])


def write_comparison(a: Result, b: Result, names: tuple[str, str], path: str | Path) -> None:
    """A page with their figures, their charts on one axis of time, and every difference."""
    from sccflow.report.page import template

    both = _Comparison(a, b)
    page = template("comparison.html").render(
        names=names,
        figures=list(both.figures()),
        topic=both.topic(names),
        regrouped=both.regrouped(),
        moment=both.second.clock.moment,
        charts=[b64encode(png).decode() for png in both.charts(names)],
    )
    write_atomically(path, page)


class _Comparison:
    def __init__(self, a: Result, b: Result) -> None:
        self.a, self.b, self.first, self.second = a, b, Plan.of(a), Plan.of(b)
        starts = _start(a.instance, b.instance), _start(b.instance, a.instance)
        # Added to a minute of the first plan, it gives the same moment in the second.
        self.offset = (
            (starts[0] - starts[1]) / timedelta(minutes=1) if starts[0] and starts[1] else 0
        )

    def figures(self) -> Iterator[Row]:
        a, b, first, second = self.a, self.b, self.first, self.second
        if a.instance.now or b.instance.now:
            now = (plan.clock.when(plan.instance.now) for plan in (first, second))
            yield "Planned at", next(now), next(now), ""
        shift = tidy(second.end - first.end - self.offset)
        ends = [plan.clock.when(plan.end) if plan.heats else "no cast" for plan in (first, second)]
        moves = shift and first.heats and second.heats
        yield "Last casting ends", ends[0], ends[1], shift_phrase(shift) if moves else ""
        for (label, x), y in zip(_figures(first).items(), _figures(second).values()):
            if x or y or label in ("Casts that break", "Late heats"):
                yield label, number(x), number(y), _signed(y - x)
        # Under other weights, or for other heats, a difference in cost would mean nothing.
        alike = _weights(a) == _weights(b) and _names(first) == _names(second)
        alike &= {c.name for c in a.instance.loose} == {c.name for c in b.instance.loose}
        costs = [f"{number(r.objective)}, {gap_phrase(r)}" for r in (a, b)]
        change = _signed(b.objective - a.objective) if alike else "not comparable"
        yield "Objective", costs[0], costs[1], change
        if a.simulation and b.simulation:
            for label, key in (("Expected cost", "expected"), ("Expected breaks", "breaks")):
                x, y = (round(getattr(r.simulation, key), 2) for r in (a, b))
                yield label, rounded(x), rounded(y), ""

    def changes(self) -> list[Change]:
        """Heats that have ended, and left a plan that rolls on, were not dropped."""
        was = [
            replace(op, start=op.start + self.offset, end=op.end + self.offset)
            for op in self.a.schedule.operations
        ]
        over = {h.name for h in self.first.heats if h.pour.end + self.offset <= self.b.instance.now}
        over -= _names(self.second)
        was = [op for op in was if op.charge not in over]
        return differences(self.second, was, self.a.schedule.ladles)

    def topic(self, names: tuple[str, str]) -> Topic:
        changes, lines = self.changes(), []
        pairs = (self.first, self.second), (self.second, self.first)
        for name, (plan, other) in zip(names, pairs):
            theirs = _names(other)
            own = [*(heat.name for heat in plan.heats), *(c.name for c in plan.postponed)]
            if only := [heat for heat in own if heat not in theirs]:
                lines.append(f"Only {name} has {heats(only)}.")
        gist = f"{count(len(changes), 'change')}." if changes else "No machine or ladle differs."
        title, lead = f"From {names[0]} to {names[1]}", " ".join([gist, *lines])
        return Topic("changes", title, lead, change_rows(changes), change_lines(changes))

    def regrouped(self) -> Topic | None:
        if not (self.a.instance.loose or self.b.instance.loose):
            return None
        return regrouping(self.second, self.a.casts, self.a.postponed)

    def charts(self, names: tuple[str, str]) -> list[bytes]:
        from sccflow.report.colouring import heat_colours
        from sccflow.report.gantt import aligned_pngs
        from sccflow.report.timeline import timeline_from

        colours = heat_colours(self.first)
        first = timeline_from(self.first, colours)
        second = timeline_from(self.second, {**self.b.history.colours, **colours})
        begin = min(first.view[0] + self.offset, second.view[0])
        end = max(first.view[1] + self.offset, second.view[1])
        timelines = (
            replace(first, view=(begin - self.offset, end - self.offset), ghosts=[]),
            replace(second, view=(begin, end), ghosts=[]),
        )
        return aligned_pngs((self.a, self.b), timelines, names)


def _start(instance: Instance, other: Instance) -> datetime | None:
    """A plan that names no time zone is taken to be in the other's."""
    zone = instance.time_zone or other.time_zone
    if instance.start is None:
        return None
    return instance.start.replace(tzinfo=ZoneInfo(zone) if zone else UTC).astimezone(UTC)


def _figures(plan: Plan) -> dict[str, float]:
    steps = [step for heat in plan.heats for step in heat.steps]
    return {
        "Heats": len(plan.heats),
        "Postponed heats": len(plan.postponed),
        "Casts": len(plan.instance.casts),
        "Casts that break": len({run.cast.name for run in plan.runs if run.resumes}),
        "Late heats": sum(heat.lateness > 0 for heat in plan.heats),
        "Minutes late": sum(heat.lateness for heat in plan.heats),
        "Minutes of waiting": sum(step.wait for step in steps),
        "Waits over the limit": sum(step.overwait > 0 for step in steps),
        "Ladles in use": len(plan.trips),
    }


def _names(plan: Plan) -> set[str]:
    return {heat.name for heat in plan.heats} | {charge.name for charge in plan.postponed}


def _weights(result: Result) -> dict[str, float]:
    return {term.name: term.weight for term in weighted_terms(result)}


def _signed(difference: float) -> str:
    return f"{'+' if difference > 0 else ''}{number(difference)}" if tidy(difference) else ""
