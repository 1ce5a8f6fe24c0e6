"""A study's plots: each a PNG with a heading to read, and a PDF without one for a paper."""

from __future__ import annotations

import io
import logging
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import ceil
from typing import Any

import matplotlib
import numpy as np

from sccflow.report.canvas import picture, png
from sccflow.report.palette import COLOURS, INK, MUTED
from sccflow.study.factorial import Factorial
from sccflow.study.statistics import Array

Files = dict[str, str | bytes]

_WIDTH = 936  # 6.5 inches, a page's text, so that the letters keep their size in print
_DASHES = ("-", "--", ":")
_MARKERS = "osD^vPX"  # they tell lines apart in grey
_LINES = [colour for colour in COLOURS if colour != "#F0E442"]  # yellow is too pale for a line
MOST_CURVES = len(_LINES) * len(_DASHES)
MOST_SURFACES = len(_LINES)
FEWEST_IN_BOX = 3  # runs
_PRINT: Any = {
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "errorbar.capsize": 3,
    "legend.handlelength": 3,
}


def means(labels: Sequence[str], values: Array, half_widths: Array, about: str) -> Files:
    order, intervals = np.argsort(values, kind="stable"), np.isfinite(half_widths).all()
    with _sheet(110 + 34 * len(labels), labels, about) as sheet:
        axes = sheet.rows([labels[i] for i in order])
        spans = half_widths[order] if intervals else None
        axes.errorbar(values[order], range(len(order)), xerr=spans, fmt="o", color=COLOURS[0])
        axes.set_xlabel(_mean_rpd(intervals))
        return sheet.files("means", "Mean deviation from the best")


def boxes(name: str, samples: Mapping[str, Array], measure: str, about: str) -> Files:
    legend = (
        "A box spans the quartiles of an algorithm's runs, with a line at the median and a diamond "
        "at the mean. Whiskers reach the last run within 1.5 box lengths."
    )
    with _sheet(110 + 44 * len(samples), list(samples), f"{about}. {legend}") as sheet:
        axes = sheet.rows(list(samples))
        axes.boxplot(
            list(samples.values()),
            positions=range(len(samples)),
            orientation="horizontal",
            widths=0.55,
            manage_ticks=False,
            patch_artist=True,
            showmeans=True,
            boxprops={"facecolor": (COLOURS[4], 0.4), "edgecolor": COLOURS[0]},
            whiskerprops={"color": COLOURS[0]},
            capprops={"color": COLOURS[0]},
            medianprops={"color": INK, "linewidth": 1.5},
            meanprops={"marker": "D", "mfc": "white", "mec": INK, "ms": 4},
            flierprops={"mec": MUTED, "ms": 3.5},
        )
        axes.set_xlabel(measure)
        return sheet.files(name, "Spread of the runs")


def critical_difference(
    name: str,
    labels: Sequence[str],
    ranks: Array,
    critical: float,
    groups: Sequence[tuple[float, float]],
    about: str,
) -> Files:
    """Demšar's (2006) diagram. The better half is named on the left, and heights are in pixels."""
    count, order = len(labels), np.argsort(ranks, kind="stable")
    texts = [textwrap.fill(f"{x} ({rank:.2f})", 28) for x, rank in zip(labels, ranks)]
    step = 10 + 22 * max(text.count("\n") + 1 for text in texts)
    top, half = 34 + 12 * len(groups), ceil(count / 2)
    bottom = top + step * (half - 0.5)
    with _sheet(int(bottom) + 100, labels, about, widens=False) as sheet:
        axes = sheet.figure.add_subplot(xlim=(1, count), ylim=(bottom, -85))
        axes.set_yticks([])
        axes.set_xticks(range(1, count + 1, ceil(count / 12)))
        axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, length=4)
        axes.spines[:].set_visible(False)
        axes.spines["top"].set(visible=True, position=("data", 0))
        for place, member in enumerate(order):
            side = -1 if place < half else 1
            edge = (1 if side < 0 else count) + side * 0.03 * (count - 1)
            depth, rank = top + step * min(place, count - 1 - place), ranks[member]
            axes.plot([rank, rank, edge], [0, depth, depth], c=MUTED, lw=0.8, clip_on=False)
            offset = {"xytext": (4 * side, 0), "textcoords": "offset points", "va": "center"}
            align = "right" if side < 0 else "left"
            axes.annotate(texts[member], (edge, depth), ha=align, annotation_clip=False, **offset)
        overhang = 0.005 * (count - 1)
        for row, (low, high) in enumerate(groups):
            bar = [low - overhang, high + overhang], [16 + 12 * row] * 2
            axes.plot(*bar, c=COLOURS[0], lw=3, solid_capstyle="round", clip_on=False)
        # With few blocks it is longer than the whole scale.
        fits = critical <= count - 1
        ruler = [1, 1 + min(critical, count - 1)], [-52, -52]
        axes.plot(*ruler, "|-" if fits else ":", c=INK, ms=6, clip_on=False)
        text = f"Critical difference {critical:.2f}" + ("" if fits else ", more than the scale")
        axes.text(1, -62, text)
        return sheet.files(name, "Mean ranks")


def main_effects(name: str, design: Factorial, about: str) -> Files:
    with _panels(len(design.factors), 380, design, about) as (sheet, panels):
        intervals = design.anova.freedom > 0
        for axes, factor in zip(panels, design.factors):
            places = _levels_along(axes, design, factor, len(panels))
            spans = design.half_widths(factor) if intervals else None
            axes.errorbar(places, design.means(factor), spans, fmt="o-", color=COLOURS[0])
        sheet.figure.supylabel(_mean_rpd(intervals).replace(", ", ",\n"), size=9, ma="center")
        return sheet.files(name, "Main effects")


def interactions(name: str, design: Factorial, about: str) -> Files:
    most = max(len(design.levels(second)) for _, second in design.pairs)
    with _panels(len(design.pairs), 380 + 26 * most, design, about) as (sheet, panels):
        for axes, (first, second) in zip(panels, design.pairs):
            places = _levels_along(axes, design, first, len(panels))
            cells = design.means(second, first)
            shifts = np.linspace(-0.03, 0.03, len(cells))  # or equal lines would hide each other
            lines = [axes.plot(places + shifts[i], x, **_line(i))[0] for i, x in enumerate(cells)]
            above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "labelspacing": 0.2}
            axes.legend(lines, design.levels(second), title=second, **above)
        sheet.figure.supylabel(_mean_rpd(False), size=9)
        return sheet.files(name, "Interactions: parallel lines mean none")


def convergence(shares: Array, curves: Mapping[str, Array], measure: str, about: str) -> Files:
    longest = max(map(len, curves), default=0)
    columns = max(1, min(len(curves), 88 // (longest + 11)))
    with _sheet(500 + 28 * ceil(len(curves) / columns), list(curves), about) as sheet:
        axes = sheet.figure.add_subplot()
        lines = [
            axes.plot(100 * shares, rpd, markevery=(10 + 3 * i % 20, 20), **_line(i))[0]
            for i, rpd in enumerate(curves.values())
        ]
        # The first random candidates would flatten all that follows.
        top = max((rpd[len(rpd) // 20] for rpd in curves.values()), default=0) or 1
        axes.set(xlim=(0, 100), ylim=(-0.02 * top, 1.1 * top))
        axes.set_ylabel("Mean RPD of the objective (%)")
        axes.set_xlabel(f"{measure.title()}, as a share of the longest run on the instance (%)")
        axes.grid(axis="y")
        sheet.figure.legend(lines, list(curves), loc="outside lower center", ncols=columns)
        return sheet.files("convergence", "Convergence")


def attainment(
    name: str,
    panels: Sequence[tuple[str, Mapping[str, Sequence[Array]], Array]],
    labels: Sequence[str],
    terms: Sequence[str],
    about: str,
) -> Files:
    """A panel is an instance, each algorithm's best, median and worst surface, and a front."""
    columns = min(len(panels), 2)
    rows, across = ceil(len(panels) / columns), max(1, 88 // (max(map(len, labels)) + 14))
    height = (560 if columns == 1 else 350 * rows) + 28 * ceil((len(labels) + 1) / across)
    with _sheet(height, [*labels, *terms, *(panel[0] for panel in panels)], about) as sheet:
        lines = {}
        for place, (instance, surfaces, joint) in enumerate(panels, 1):
            axes = sheet.figure.add_subplot(rows, columns, place, xlabel=terms[0], ylabel=terms[1])
            axes.set_title(textwrap.shorten(instance, 45), size=9, loc="left")
            corners = np.vstack([joint, *(x for own in surfaces.values() for x in own)])
            margin = 0.06 * np.ptp(corners, axis=0).clip(1)
            low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            axes.locator_params(nbins=5)
            for label, own in surfaces.items():
                best, median, worst = (_staircase(surface, high) for surface in own)
                look = _line(labels.index(label))
                axes.fill(*np.vstack([best, worst[::-1]]).T, c=look["c"], alpha=0.15, lw=0)
                lines[label] = axes.plot(*median.T, markevery=slice(1, -1, 2), ms=3, **look)[0]
            dots = axes.plot(*joint.T, "+", c=INK, ms=5, mew=0.8)
        drawn = [label for label in labels if label in lines]
        entries = [*(lines[label] for label in drawn), *dots], [*drawn, "joint front"]
        sheet.figure.legend(*entries, loc="outside lower center", ncols=across)
        return sheet.files(name, "Attainment surfaces")


def _staircase(corners: Array, edge: Array) -> Array:
    """From the top edge through the corners, which are in order, to the right edge."""
    xs, ys = np.repeat(corners, 2, axis=0).T
    return np.column_stack([[*xs, edge[0]], [edge[1], *ys]])


def importance(shares: Mapping[str, float], about: str) -> Files:
    with _sheet(110 + 34 * len(shares), list(shares), about) as sheet:
        axes = sheet.rows(list(shares))
        bars = axes.barh(range(len(shares)), list(shares.values()), height=0.6, color=COLOURS[0])
        axes.bar_label(bars, fmt="%.2f", padding=4)
        axes.set(xlabel="Share of the importance (PED-ANOVA)", xlim=(0, 1))
        return sheet.files("importance", "Importance of the parameters")


def history(complete: Mapping[int, float], pruned: Mapping[int, float], about: str) -> Files:
    with _sheet(520, [], about) as sheet:
        axes = sheet.figure.add_subplot()
        best = np.minimum.accumulate(list(complete.values())).tolist()
        last = max([*complete, *pruned])
        axes.axhline(0, color=MUTED, linestyle="--", linewidth=1, label="defaults")
        axes.step([*complete, last], [*best, best[-1]], where="post", c=INK, label="best so far")
        axes.plot(list(complete), list(complete.values()), "o", c=COLOURS[0], label="trial")
        axes.plot(list(pruned), list(pruned.values()), "x", c=COLOURS[1], label="pruned")
        axes.set(xlabel="Trial", ylabel="Deviation from the defaults (%)")
        axes.locator_params(axis="x", integer=True)
        sheet.figure.legend(loc="outside lower center", ncols=4)
        return sheet.files("history", "Tuning history: lower is better")


@dataclass(frozen=True)
class _Sheet:
    figure: Any
    about: str

    def rows(self, labels: Sequence[str]) -> Any:
        axes = self.figure.add_subplot()
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.grid(axis="x")
        return axes

    def files(self, name: str, title: str) -> Files:
        figure, pdf = self.figure, io.BytesIO()
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        facts = {"Title": title, "Subject": self.about, "CreationDate": None}
        figure.savefig(pdf, format="pdf", metadata=facts)

        # The sheet grows upwards, and what is drawn on it stays.
        lines = textwrap.wrap(self.about, int(figure.bbox.width // 10.5))
        inch = 1 / figure.get_figheight()
        figure.text(0.005, 1 + 0.1 * inch, "\n".join(lines), color=MUTED, va="bottom")
        figure.text(0.005, 1 + (0.2 + 0.16 * len(lines)) * inch, title, size=12, weight="bold")
        with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.pad_inches": 0.15}):
            return {f"{name}.png": png(figure), f"{name}.pdf": pdf.getvalue()}


@contextmanager
def _sheet(height: int, labels: Sequence[str], about: str, widens: bool = True) -> Iterator[_Sheet]:
    width = _WIDTH + 10 * widens * min(max(max(map(len, labels), default=0) - 45, 0), 120)
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it tells of each font that it cuts
    with picture(width, height, [about, *labels]) as figure, matplotlib.rc_context(_PRINT):
        figure.set_layout_engine("constrained")
        yield _Sheet(figure, about)


@contextmanager
def _panels(
    number: int, height: int, design: Factorial, about: str
) -> Iterator[tuple[_Sheet, list[Any]]]:
    """On one scale, so that effects can be compared by eye."""
    columns = _columns(number)
    texts = [text for factor in design.factors for text in (factor, *design.levels(factor))]
    rows = ceil(number / columns)
    with _sheet(height * rows, texts, about) as sheet:
        panels = list(sheet.figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
        for spare in panels[number:]:
            spare.remove()
        yield sheet, panels[:number]


def _columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3)


def _levels_along(axes: Any, design: Factorial, factor: str, panels: int) -> Any:
    levels = design.levels(factor)
    crowded = len(levels) * (max(map(len, levels)) + 1) > 78 / _columns(panels)
    slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(range(len(levels)), levels, **slant)
    axes.set(xlabel=factor, xlim=(-0.4, len(levels) - 0.6))
    axes.grid(axis="y")
    return np.arange(len(levels))


def _line(place: int) -> dict[str, Any]:
    dashes, colour = divmod(place % MOST_CURVES, len(_LINES))
    return {"ls": _DASHES[dashes], "c": _LINES[colour], "marker": _MARKERS[colour]}


def _mean_rpd(intervals: Any) -> str:
    return "Mean RPD (%)" + (", with 95 % Tukey intervals" if intervals else "")
