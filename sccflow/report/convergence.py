"""convergence.png: the best objective over the search, above the proven bound."""

from __future__ import annotations

from math import isfinite

from matplotlib.ticker import FuncFormatter, MaxNLocator

from sccflow.model.result import Result
from sccflow.report.analysis import convergence_of
from sccflow.report.canvas import add_heading, picture, png
from sccflow.report.labels import shortened
from sccflow.report.palette import COLOURS, INK
from sccflow.report.wording import gap_phrase, number, one_line, search_phrase


def convergence_png(result: Result) -> bytes:
    curve = convergence_of(result)
    title = f"{shortened(result.instance.name, 13, 700)}: convergence"
    subtitle = one_line(search_phrase(result))
    seconds, objectives = zip(*curve.points)
    with picture(1200, 640, [title, subtitle]) as figure:
        add_heading(figure, title, subtitle)
        left = 0.06 + 0.01 * len(number(round(curve.top)) + ".0")
        axes = figure.add_axes((left, 0.13, 0.96 - left, 0.62))
        best = f"best plan: {number(result.objective)}, {gap_phrase(result)}"
        axes.step(seconds, objectives, where="post", color=COLOURS[0], lw=1.6, label=best)
        axes.plot(*curve.points[-2], "o", color=COLOURS[0], markersize=5, clip_on=False)
        if isfinite(bound := result.lower_bound):
            axes.axhline(bound, color=INK, lw=0.9, ls="--", label=f"lower bound: {number(bound)}")
            axes.fill_between(seconds, objectives, bound, step="post", color=COLOURS[0], alpha=0.08)
        axes.set(xlim=(0, seconds[-1]), ylim=(curve.bottom, curve.top))
        axes.set(xlabel="seconds of search", ylabel="objective")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axes.grid()
        axes.legend(loc=(0, 1.02), ncols=2, borderpad=0)
        return png(figure)
