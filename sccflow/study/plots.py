"""A study's pictures, as PNG."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from sccflow.report.canvas import picture, png
from sccflow.report.palette import COLOURS, INK, MUTED
from sccflow.study.statistics import Array

_DASHES = ("-", "--", ":")
_LINES = [colour for colour in COLOURS if colour != "#F0E442"]  # yellow is too pale for a line
MOST_CURVES = len(_LINES) * len(_DASHES)


def means_png(labels: Sequence[str], means: Array, half_widths: Array, about: str) -> bytes:
    order = np.argsort(means, kind="stable")
    title = "Mean deviation from the best, with 95 % Tukey intervals"
    with _rows([labels[i] for i in order], title, about) as axes:
        axes.errorbar(
            means[order], range(len(order)), xerr=half_widths[order], fmt="o", color=COLOURS[0]
        )
        axes.set_xlabel("RPD (%); two algorithms differ where their intervals do not overlap")
        return png(axes.figure)


def importance_png(shares: Mapping[str, float], about: str) -> bytes:
    with _rows(list(shares), "Importance of the parameters", about) as axes:
        axes.barh(range(len(shares)), list(shares.values()), height=0.6, color=COLOURS[0])
        axes.set(xlabel="share of the effect on the score", xlim=(0, 1))
        return png(axes.figure)


def convergence_png(shares: Array, curves: Mapping[str, Array], measure: str, about: str) -> bytes:
    with _chart(760, list(curves), "Convergence", about) as axes:
        lines = [
            axes.plot(100 * shares, rpd, _DASHES[i // len(_LINES)], c=_LINES[i % len(_LINES)])[0]
            for i, rpd in enumerate(curves.values())
        ]
        # The first random candidates would flatten all that follows.
        top = max(rpd[len(rpd) // 20] for rpd in curves.values())
        axes.set(xlim=(0, 100), ylim=(0, 1.1 * top or 1), ylabel="mean RPD of the objective (%)")
        axes.set_xlabel(f"{measure}, as a share of the longest run on the instance (%)")
        axes.grid(axis="y")
        axes.legend(lines, list(curves), loc="upper left", bbox_to_anchor=(1.01, 1))
        return png(axes.figure)


def history_png(complete: Mapping[int, float], pruned: Mapping[int, float], about: str) -> bytes:
    with _chart(700, [], "Tuning history", about) as axes:
        best = np.minimum.accumulate(list(complete.values())).tolist()
        last = max([*complete, *pruned])
        axes.axhline(0, color=MUTED, linestyle="--", linewidth=1, label="defaults")
        axes.step([*complete, last], [*best, best[-1]], where="post", c=INK, label="best so far")
        axes.plot(list(complete), list(complete.values()), "o", c=COLOURS[0], label="trial")
        axes.plot(list(pruned), list(pruned.values()), "x", c=COLOURS[1], label="pruned")
        axes.set(xlabel="trial", ylabel="deviation from the defaults (%); lower is better")
        axes.locator_params(axis="x", integer=True)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
        return png(axes.figure)


@contextmanager
def _chart(height: int, labels: Sequence[str], title: str, about: str) -> Iterator[Any]:
    width = 1200 + 10 * min(max(map(len, labels), default=0), 120)
    with picture(width, height, [about, *labels]) as figure:
        figure.set_layout_engine("constrained", rect=(0.01, 0.01, 0.97, 0.99 - 110 / height))
        figure.text(28 / width, 1 - 48 / height, title, size=13, weight="bold")
        figure.text(28 / width, 1 - 82 / height, about, color=MUTED)
        yield figure.add_subplot()


@contextmanager
def _rows(labels: Sequence[str], title: str, about: str) -> Iterator[Any]:
    with _chart(260 + 36 * len(labels), labels, title, about) as axes:
        axes.set_yticks(range(len(labels)), labels, color=INK)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.grid(axis="x")
        yield axes
