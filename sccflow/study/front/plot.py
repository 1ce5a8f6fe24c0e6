"""The front as a picture."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib import colormaps

from sccflow.report.canvas import picture, png
from sccflow.report.palette import COLOURS, MUTED
from sccflow.report.wording import number, one_line
from sccflow.study.front.findings import Findings
from sccflow.study.front.proofs import Proof

_WIDTH, _HEIGHT = 1200, 800
_LABEL_ROOM = 0.03  # of an axis, between two numbered plans


def pictures(findings: Findings, name: str) -> dict[str, bytes]:
    first, *others = findings.terms
    against = (
        f"{' and '.join(others)} against {first}" if len(others) < 3 else "a line for each plan"
    )
    title = one_line(f"{name}: {against}")
    with picture(_WIDTH, _HEIGHT, [title]) as figure:
        figure.set_layout_engine("constrained", rect=(0.01, 0.01, 0.97, 0.99 - 110 / _HEIGHT))
        figure.text(28 / _WIDTH, 1 - 48 / _HEIGHT, title, size=13, weight="bold")
        figure.text(28 / _WIDTH, 1 - 82 / _HEIGHT, findings.extent(), color=MUTED)
        {1: _two_terms, 2: _three_terms}.get(len(others), _many_terms)(figure, findings)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
        return {"front.png": png(figure), "front.svg": svg.getvalue()}


def _plane(figure: Any, findings: Findings) -> Any:
    axes = figure.add_subplot(xlabel=findings.terms[0], ylabel=findings.terms[1])
    axes.grid()
    axes.margins(0.08)
    return axes


def _two_terms(figure: Any, findings: Findings) -> None:
    axes = _plane(figure, findings)
    _draw_front(axes, findings)
    _draw_beaten(axes, findings)
    _number(axes, findings)
    figure.legend(loc="outside lower center", ncols=3)


def _three_terms(figure: Any, findings: Findings) -> None:
    x, y, third = findings.values.T
    dots = _plane(figure, findings).scatter(x, y, c=third, edgecolors=MUTED, linewidths=0.4)
    figure.colorbar(dots, label=findings.terms[2])


def _many_terms(figure: Any, findings: Findings) -> None:
    """Parallel coordinates: a line for each plan, in the colour of its first term."""
    values, axes = findings.values, figure.add_subplot(yticks=[])
    least, greatest = values.min(axis=0), values.max(axis=0)
    for shares in (values - least) / np.where(greatest > least, greatest - least, 1):
        axes.plot(shares, color=colormaps["viridis"](shares[0]), linewidth=0.8, alpha=0.7)
    for place in range(len(findings.terms)):
        axes.axvline(place, 0.08, 0.92, color=MUTED, linewidth=0.8)
        axes.text(place, -0.03, number(least[place]), ha="center", va="top")
        axes.text(place, 1.03, number(greatest[place]), ha="center")
    axes.set(xticks=range(len(findings.terms)), xticklabels=findings.terms, ylim=(-0.1, 1.1))
    axes.spines[:].set_visible(False)


def _draw_front(axes: Any, findings: Findings) -> None:
    blue, values = COLOURS[0], [point.values for point in findings.points]
    axes.step(*zip(*values), where="post", color=blue, linewidth=1, alpha=0.5)
    looks = {
        Proof.FULL: ("proven unbeaten", "o", blue),
        Proof.IN_TICKS: (f"proven unbeaten {findings.in_ticks}", "D", blue),
        Proof.NONE: ("unbeaten so far", "o", "white"),
    }
    for proof, (label, marker, fill) in looks.items():
        if own := [pair for pair, has in zip(values, findings.proofs) if has is proof]:
            axes.plot(*zip(*own), marker, color=blue, markerfacecolor=fill, label=label, zorder=3)
    if alone := findings.alone:
        label = f"made for {findings.terms[0]} alone"
        axes.plot(*alone.values, "x", color=COLOURS[7], markersize=9, label=label, zorder=2.5)


def _draw_beaten(axes: Any, findings: Findings) -> None:
    """Only those near the front: a search's first plans would squeeze it into a corner."""
    (left, right), (low, high) = limits = axes.get_xlim(), axes.get_ylim()
    seen = findings.exploration.archive.seen if findings.exploration else []
    beaten = set(seen) - {point.values for point in findings.points}
    if near := sorted((x, y) for x, y in beaten if left < x < right and low < y < high):
        axes.plot(*zip(*near), ".", color=MUTED, alpha=0.5, label="beaten", zorder=1)
    axes.set(xlim=limits[0], ylim=limits[1])


def _number(axes: Any, findings: Findings) -> None:
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    last = None
    for index, point in enumerate(findings.points, 1):
        x, y = point.values[0] / (right - left), point.values[1] / (high - low)
        if last is None or max(x - last[0], last[1] - y) > _LABEL_ROOM:
            last = x, y
            offset = {"xytext": (-5, -5), "textcoords": "offset points"}
            axes.annotate(str(index), point.values, ha="right", va="top", **offset)
