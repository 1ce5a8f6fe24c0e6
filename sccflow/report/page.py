"""report.html: one file, with its styles, scripts and data inside."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import UTC
from functools import cache, partial
from importlib.resources import files
from itertools import groupby
from math import isfinite
from typing import Any

from jinja2 import Environment, StrictUndefined, Template

from sccflow.model.calendar import shift_spans
from sccflow.model.result import Result
from sccflow.report import analysis, wording
from sccflow.report.palette import COLOURS, ink_on
from sccflow.report.ticks import CLOCK_STEPS
from sccflow.report.timeline import BLOCK_NAMES, MARK_NAMES, Timeline
from sccflow.review import book, risk, topics
from sccflow.review.actuals import shift_review
from sccflow.review.cast_ends import cast_ends
from sccflow.review.changes import news
from sccflow.review.edition import edition
from sccflow.review.holdups import holdups
from sccflow.review.plan import Heat, Plan, Run
from sccflow.review.slack import least_slack, slack_of
from sccflow.review.terms import TermReview

SCRIPTS = "common layout bars plots gantt details controls shifts convergence".split()
MOST_WAITS = 5  # rows
SHIFTS_AROUND = 34 * 1440  # minutes from now within which a shift can be printed by name


@cache
def template(name: str = "report.html") -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": wording.number,
        "counted": wording.count,
        "rounded": risk.rounded,
        "percent": lambda share: f"{100 * share:.0f} %",
    }
    environment.tests |= {
        "heat": lambda cell: isinstance(cell, Heat),
        "moment": lambda cell: isinstance(cell, topics.Moment),
    }
    script = "\n".join(_asset(f"{part}.js") for part in SCRIPTS)
    assets = {"style": _asset("report.css"), "script": script}
    return environment.from_string(_asset(name), globals=assets)


def report_html(
    result: Result | None, timeline: Timeline, reviews: Sequence[TermReview] = ()
) -> bytes:
    """Without a `result`, the report of a plan that was only checked."""
    plan, instance = timeline.plan, timeline.plan.instance
    loads = analysis.stage_loads(instance, timeline)
    resources = analysis.resource_loads(instance, timeline)
    steps = ((heat, step) for heat in plan.heats for step in heat.steps)
    waits = [(heat, step) for heat, step in steps if step.wait and not step.begun]
    held = holdups(plan)
    kinds, marks = {block.kind for block in timeline.blocks}, timeline.marks
    page = template().render(
        plan=plan,
        instance=instance,
        moment=plan.clock.moment,
        links={
            track.name: (index, COLOURS[timeline.pours[track.cast].colour], track.cast)
            for index, track in enumerate(timeline.tracks)
        },
        size=wording.plan_size(plan),
        book=_book(plan) if plan.book.loose else None,
        first=timeline.span[0],
        leading=([topics.faults(plan)] if plan.faults else []) + news(plan),
        edition=edition(plan),
        looking_back=shift_review(plan),
        dated=sum(track.due is not None for track in timeline.tracks),
        late=topics.late(plan, held),
        tight=topics.tight(plan),
        risks=risk.risks(plan),
        price=result
        and result.unreserved
        and risk.price_phrase(result.objective, result.unreserved),
        delays=[heat.lateness for heat in plan.heats if heat.lateness],
        holdups=held,
        casters={caster: [*runs] for caster, runs in groupby(plan.runs, lambda run: run.caster)},
        least_slack=partial(least_slack, slacks=slack_of(plan)),
        loads=loads + [analysis.StageLoad(load, []) for load in resources],
        bottleneck=analysis.bottleneck(loads, resources),
        stage_waits=analysis.stage_waits(instance, timeline),
        waiting=sum(step.wait for _, step in waits),
        longest_waits=sorted(waits, key=lambda entry: -entry[1].wait)[:MOST_WAITS],
        legend={kind: name for kind, name in BLOCK_NAMES.items() if kind in kinds},
        marks={mark: name for mark, name in MARK_NAMES.items() if mark in marks},
        reviews=reviews,
        drawing=_drawing(timeline, result)
        | {"plots": [*timeline.loads, *(p for r in reviews for p in r.plots)]},
        result=result,
        **(_search(result) if result else {}),
    )
    return page.encode(errors="replace")


def _book(plan: Plan) -> dict[str, Any]:
    runs = book.runs_by_start(plan)
    columns: dict[str, Mapping[Run, str | None]] = {
        "Grades": {run: book.grades(run) for run in runs},
        "Widths (mm)": {run: book.widths(run) for run in runs},
        "Why it ends": cast_ends(plan),
    }
    return {
        "lead": book.casts(plan).lead,
        "runs": {run: book.origin(plan, run) for run in runs},
        "columns": {title: texts for title, texts in columns.items() if any(texts.values())},
        "postponed": book.postponed(plan),
    }


def _search(result: Result) -> dict[str, Any]:
    rated = wording.has_energy(result.instance, result.weights) and result.schedule.operations
    return {
        "gap": wording.gap_phrase(result),
        "these_casts": wording.these_casts_phrase(result),
        "remarks": wording.general_remarks(result),
        "search": wording.search_phrase(result),
        "terms": wording.weighted_terms(result),
        "bounded": isfinite(result.lower_bound),
        "energy": analysis.energy_parts(result) if rated else [],
    }


def _drawing(timeline: Timeline, result: Result | None) -> dict[str, Any]:
    """What the scripts draw. Named tuples become arrays, which common.js names again."""
    clock, now = timeline.plan.clock, timeline.plan.instance.now
    dues = [track.due for track in timeline.tracks if track.due is not None]
    moments = [*timeline.view, *dues, *(block.end for block in timeline.blocks)]
    return {
        **{key: value for key, value in vars(timeline).items() if key not in ("plan", "loads")},
        # Read as UTC, the shop's clock is the same in a browser anywhere.
        "start": clock.origin and clock.origin.replace(tzinfo=UTC).timestamp() * 1000,
        "leads": clock.leads(min(moments), max(moments)),
        "now": now,
        "postponed": [*book.postponed_lines(timeline.plan).items()],
        "shifts": shift_spans(
            timeline.plan.instance, max(0, now - SHIFTS_AROUND), now + SHIFTS_AROUND
        ),
        "clockSteps": CLOCK_STEPS,
        "colours": [(colour, ink_on(colour)) for colour in COLOURS],
        "curve": result and analysis.convergence_of(result),
    }


def _asset(name: str) -> str:
    return (files("sccflow.report") / "assets" / name).read_text(encoding="utf-8")
