"""The figures of one run, as MLflow, a study's journal and its tables need them."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import ceil, isfinite

from sccflow.model.result import Improvement, Result
from sccflow.study.folders import legible

_SPREAD = 40  # points of a long curve that are spread over its improvements
_PARTS = 30  # it stays exact after each such part of the run, so at tenths, thirds and the half


@dataclass(frozen=True)
class Outcome:
    figures: dict[str, float] = field(default_factory=dict)
    curve: list[tuple[float, int, float]] = field(default_factory=list)  # as Result.trace
    decoder: str | None = None
    error: str | None = None  # why the run failed
    remarks: list[str] = field(default_factory=list)
    front: list[list[float]] = field(default_factory=list)  # [plan, term], where terms are traded


NOT_RUN = Outcome()  # a seed beyond those that its algorithm is given


def outcome_of(result: Result, terms: Sequence[str] = ()) -> Outcome:
    """With `terms` it has a front. That of a solver is its one plan."""
    plans = [plan.terms for plan in result.front if result.decoder] or [result.terms]
    front = [[float(plan.get(term, 0)) for term in terms] for plan in plans if terms]
    figures = {
        **result.figures,
        "objective": result.objective,
        **result.terms,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
    } | ({"plans": len(front)} if front else {})
    if played := result.simulation:
        figures |= {"expected": played.expected, "expected_breaks": played.breaks}
    points = _thinned(result.trace, result.seconds, result.evaluations)
    return Outcome(
        numbers_of(figures),
        [(float(seconds), int(count), float(objective)) for seconds, count, objective in points],
        result.decoder,
        remarks=[legible(text) for text in result.remarks],
        front=front,
    )


def remarks_on_search(result: Result) -> list[str]:
    """Without why each heat is postponed, which would swamp the remarks on many runs."""
    reasons = {notice.text for notice in result.notices if notice.code == "postponed"}
    return [text for text in result.remarks if text not in reasons]


def numbers_of(figures: Mapping[str, float]) -> dict[str, float]:
    """The finite ones. A plugin may have put anything there."""
    numbers = {}
    for name, value in figures.items():
        with suppress(TypeError, ValueError, OverflowError):
            if isfinite(value):
                numbers[str(name)] = float(value)
    return numbers


def _thinned(trace: Sequence[Improvement], seconds: float, evaluations: int) -> list[Improvement]:
    """At most 100 points."""
    if len(trace) <= _SPREAD + 2 * _PARTS:
        return list(trace)
    kept = {*range(0, len(trace), ceil(len(trace) / _SPREAD)), len(trace) - 1}
    for column, whole in enumerate((seconds, evaluations)):
        moments = [point[column] for point in trace]
        ends = (whole * part / _PARTS for part in range(1, _PARTS))
        kept |= {max(bisect_right(moments, end) - 1, 0) for end in ends}
    return [trace[place] for place in sorted(kept)]
