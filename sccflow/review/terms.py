"""What plugins' terms have to say of a valid plan."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple

from sccflow.model.instance import Instance
from sccflow.model.schedule import Schedule
from sccflow.model.term import NamedTerm, Plot


class TermReview(NamedTuple):
    name: str
    warnings: list[str]
    summary: dict[str, str]
    plots: list[Plot]


def term_reviews(
    instance: Instance, schedule: Schedule, plugins: Iterable[NamedTerm]
) -> list[TermReview]:
    reviews = []
    for named in plugins if instance.casts else ():  # a book's plan may postpone every heat
        term = named.term
        with named.blamed():
            summary = {str(k): str(v) for k, v in term.summary(instance, schedule).items()}
            plots = [_sound(plot) for plot in term.plots(instance, schedule) if plot.steps]
            warnings = list(map(str, term.warnings(instance, schedule)))
        reviews.append(TermReview(named.name, warnings, summary, plots))
    return reviews


def _sound(plot: Plot) -> Plot:
    steps = sorted((float(minute), round(float(value), 9) + 0.0) for minute, value in plot.steps)
    if not all(isfinite(minute + value) for minute, value in steps):
        raise ValueError(f"the plot {plot.label} has a value that is not finite")
    return Plot(str(plot.label), steps)
