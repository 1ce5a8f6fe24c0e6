"""The charts of what was learned, with a panel for each stage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil
from typing import Any

import numpy as np

from sccflow.learning.times import StageTimes, residuals
from sccflow.model.instance import Stops
from sccflow.report.canvas import picture, png
from sccflow.report.palette import COLOURS, INK

Groups = Mapping[str, Mapping[tuple[str, str], Sequence[float]]]  # by stage, then grade and step
_MOST_GRADES = 25


@contextmanager
def _panels(
    title: str, names: Sequence[str], height: int, texts: Sequence[str] = (), **shared: bool
) -> Iterator[Any]:
    across = ceil(len(names) / ceil(len(names) / 5))
    down = ceil(len(names) / across)
    with picture(max(1000, 420 * across), 60 + height * down, [*names, *texts]) as figure:
        figure.set_layout_engine("constrained")
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        panels = figure.subplots(down, across, squeeze=False, **shared).ravel()  # type: ignore[call-overload]
        for spare in panels[len(names) :]:
            spare.remove()
        yield figure, zip(names, panels)


def times_chart(groups: Groups) -> bytes:
    counts: dict[str, int] = {}
    for own in groups.values():
        for (grade, _), minutes in own.items():
            counts[grade] = max(counts.get(grade, 0), len(minutes))
    grades = sorted(counts, key=lambda grade: -counts[grade])[:_MOST_GRADES]
    steps = {step: own for own in groups.values() for step in sorted({step for _, step in own})}
    title = "Standard times: the mean, and the range of nine in ten operations"
    title += f" ({len(grades)} most frequent grades)" * (len(counts) > len(grades))
    labels = [f"{grade[:24] or 'no grade'} ({counts[grade]:,})" for grade in grades]
    with _panels(title, list(steps), 150 + 36 * len(grades), labels, sharey=True) as (
        figure,
        panels,
    ):
        for step, axes in panels:
            for y, grade in enumerate(grades):
                if minutes := steps[step].get((grade, step), ()):
                    mean = np.mean(minutes)
                    axes.hlines(y, *np.quantile(minutes, [0.05, 0.95]), color=COLOURS[4], lw=3)
                    axes.plot(mean, y, "o", color=COLOURS[0], ms=5)
                    axes.text(mean, y - 0.2, f"{mean:.0f}", ha="center", fontsize=7)
            axes.set(title=step, xlabel="minutes", ylim=(len(grades) - 0.5, -0.8))
            axes.set_yticks(range(len(grades)), labels)
            axes.grid(axis="x")
        return png(figure)


def deviations_chart(groups: Groups, stages: Mapping[str, StageTimes]) -> bytes:
    title = "Deviations from the standard times: the log (bars) and the draft (ticks)"
    with _panels(title, list(stages), 420) as (figure, panels):
        for name, axes in panels:
            _histogram(axes, residuals(groups[name].values()), stages[name].deviations)
            told = f"{name}: ± {stages[name].spread:.1f} min"
            axes.set(title=told, xlabel="minutes over", ylabel="operations")
        return png(figure)


def stops_chart(lengths: Mapping[str, Sequence[float]], stops: Mapping[str, Stops]) -> bytes:
    with _panels("Stops: the log (bars) and the draft (ticks)", list(stops), 420) as (
        figure,
        panels,
    ):
        for name, axes in panels:
            _histogram(axes, lengths[name], stops[name].lasts)
            told = f"{name}: every {stops[name].every / 60:,.0f} h a machine"
            axes.set(title=told, xlabel="minutes stopped", ylabel="stops")
            axes.set_xlim(left=0)
        return png(figure)


def _histogram(axes: Any, values: Sequence[float], drafted: Sequence[float]) -> None:
    if values:
        # Logs count whole minutes, and bars of another width would be uneven.
        width = max(1, ceil((max(values) - min(values)) / 30))
        edges = np.arange(round(min(values)) - 0.5, max(values) + width, width)
        axes.hist(values, edges, color=COLOURS[4])
    axes.plot(drafted, [0] * len(drafted), "|", color=INK, ms=9, clip_on=False)
    axes.tick_params(axis="x", pad=7)
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.grid(axis="y")
