"""The figures of one run, as MLflow, a study's journal and its tables need them."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import ceil, isfinite, nan

from sccflow.model.result import Result

_CURVE_POINTS = 100


@dataclass(frozen=True)
class Outcome:
    figures: dict[str, float] = field(default_factory=dict)
    curve: list[tuple[float, int, float]] = field(default_factory=list)  # as Result.trace
    decoder: str | None = None
    error: str | None = None  # why the run failed

    def value(self, figure: str) -> float:
        """A run that lacks the figure counts with its objective, and a failed one as NaN."""
        return self.figures.get(figure, self.figures.get("objective", nan))


def outcome_of(result: Result) -> Outcome:
    figures = {
        **result.figures,
        "objective": result.objective,
        **result.terms,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
    }
    stride = ceil(len(result.trace) / _CURVE_POINTS) or 1
    points = [*result.trace[:-1:stride], *result.trace[-1:]]
    return Outcome(
        {name: float(value) for name, value in figures.items() if isfinite(value)},
        [(float(seconds), int(count), float(objective)) for seconds, count, objective in points],
        result.decoder,
    )
