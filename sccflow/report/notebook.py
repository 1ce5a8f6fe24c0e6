"""Results as pandas DataFrames, and as the HTML that Jupyter shows."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from sccflow.model.errors import InputError
from sccflow.model.result import Result
from sccflow.report.wording import (
    general_remarks,
    number,
    outcome_phrase,
    search_phrase,
    weighted_terms,
)
from sccflow.review import book
from sccflow.review.cast_ends import cast_ends
from sccflow.review.plan import Plan

_SCREEN_INCHES, _SCREEN_DPI = 9, 150
_OPERATION_COLUMNS = "charge", "cast", "stage", "machine", "start", "end", "wait"


def frame(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    import pandas

    return pandas.DataFrame(list(rows), columns=list(columns))


def result_frame(result: Result, rows: str) -> Any:
    frames = {"operations": _operations, "casts": _casts, "postponed": _postponed}
    if rows not in frames:
        raise InputError(f"to_frame has no rows {rows!r}. Choose from: {', '.join(frames)}.")
    return frames[rows](Plan.of(result))


def _casts(plan: Plan) -> Any:
    """A broken cast has a row for each part."""
    columns = "cast origin caster start end heats grades widths why_it_ends".split()
    rows = (
        (
            *(run.cast.name, book.origin(plan, run), run.caster, run.start, run.end),
            *zip(*((heat.name, heat.charge.grade, heat.charge.width) for heat in run.heats)),
            cast_ends(plan).get(run),
        )
        for run in book.runs_by_start(plan)
    )
    table = frame(columns, rows)
    for key in ("start", "end") if plan.instance.start else ():
        table[f"{key}_time"] = [plan.instance.clock(minute) for minute in table[key]]
    return table


def _postponed(plan: Plan) -> Any:
    rows = (row.values() for row in book.postponed(plan).rows)
    return frame("charge grade width due price why".split(), map(list, rows))


def _operations(plan: Plan) -> Any:
    """Times are minutes. Clock times, due dates, ladles and draws come where the shop has them."""
    import pandas

    row: dict[str, Any]
    instance, schedule, rows = plan.instance, plan.schedule, []
    has_due = any(charge.due is not None for charge in instance.charges)
    for heat in plan.heats:
        for step in heat.steps:
            row = (
                {"charge": heat.name, "cast": heat.cast.name} | vars(step.op) | {"wait": step.wait}
            )
            if instance.start:
                row["start_time"] = instance.clock(step.op.start)
                row["end_time"] = instance.clock(step.op.end)
            if has_due:
                row["due"] = heat.charge.due
            if instance.ladles:
                row["ladle"] = schedule.ladles[heat.name]
            if instance.supply:
                row["draw"] = schedule.draws[heat.name]
            rows.append(row)
    return pandas.DataFrame(rows) if rows else frame(_OPERATION_COLUMNS, ())


def page(*parts: Any) -> str:
    """Each part is a line of text or a DataFrame."""
    return "".join(map(_html, parts))


def result_html(result: Result) -> str:
    outcome = outcome_phrase(plan := Plan.of(result), result)
    left = book.postponed(plan)
    notes = [f"Postponed: {left.lead}", *left.lines[: left.most_lines]] if left.rows else []
    notes += [*result.warnings, *general_remarks(result)]
    terms = ", ".join(f"{term.name} {number(term.value)}" for term in weighted_terms(result))
    result.plot(_SCREEN_INCHES).savefig(png := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return (
        f"<p><b>{escape(result.instance.name)}</b>: {escape(outcome)}</p>"
        f'<img alt="Gantt chart" src="{source}" width="{_SCREEN_INCHES * 96}">'
        + page(f"{terms}. Search: {search_phrase(result)}.", *notes)
    )


def _html(part: Any) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    return part.to_html(index=False, na_rep="-", float_format="{:.2f}".format, border=0)
