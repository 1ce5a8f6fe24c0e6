"""Results as pandas DataFrames, and as the HTML that Jupyter shows."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from sccflow.model.result import Result
from sccflow.report.wording import number, outcome_phrase, search_phrase, weighted_terms
from sccflow.review.plan import Plan

_SCREEN_INCHES, _SCREEN_DPI = 9, 150


def frame(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    import pandas

    return pandas.DataFrame(list(rows), columns=list(columns))


def operations_frame(result: Result) -> Any:
    """Times are minutes. Clock times, due dates, ladles and draws come where the shop has them."""
    import pandas

    row: dict[str, Any]
    instance, schedule, rows = result.instance, result.schedule, []
    has_due = any(charge.due is not None for charge in instance.charges)
    for heat in Plan(instance, schedule).heats:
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
    return pandas.DataFrame(rows)


def page(*parts: Any) -> str:
    """Each part is a line of text or a DataFrame."""
    return "".join(map(_html, parts))


def result_html(result: Result) -> str:
    outcome = outcome_phrase(Plan.of(result), result)
    terms = ", ".join(f"{term.name} {number(term.value)}" for term in weighted_terms(result))
    result.plot(_SCREEN_INCHES).savefig(png := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return (
        f"<p><b>{escape(result.instance.name)}</b>: {escape(outcome)}</p>"
        f'<img alt="Gantt chart" src="{source}" width="{_SCREEN_INCHES * 96}">'
        + page(f"{terms}. Search: {search_phrase(result)}.", *result.warnings, *result.remarks)
    )


def _html(part: Any) -> str:
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    return part.to_html(index=False, na_rep="-", float_format="{:.2f}".format, border=0)
