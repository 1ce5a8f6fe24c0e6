"""convergence.png: the best objective over the search, above the proven bound."""

from __future__ import annotations

from itertools import pairwise

from sccflow.model.result import Result
from sccflow.report.analysis import convergence_of
from sccflow.report.palette import COLOURS, INK, MUTED, RULE
from sccflow.report.picture import MARGIN, Paint, Picture, Type, width_of
from sccflow.report.ticks import number_ticks
from sccflow.report.wording import gap_phrase, number, search_phrase
from sccflow.review.risk import rounded

WIDTH, HEIGHT = 1200, 640
KEY, TOP, BOTTOM, RIGHT = 124, 150, 560, 1150  # pixels
TYPE = Type(16)
CURVE, GAP = Paint(COLOURS[0]), Paint("#E6F1F8")


def convergence_png(result: Result) -> bytes:
    bound = (curve := convergence_of(result)).bound
    picture = Picture(WIDTH, HEIGHT, f"{result.instance.name}: convergence", search_phrase(result))
    levels = number_ticks(curve.bottom, curve.top, 8)
    left = MARGIN + 12 + max(width_of(level.text, TYPE) for level in levels)
    seconds = curve.points[-1][0]

    def x(second: float) -> float:
        return left + (RIGHT - left) * second / seconds

    def y(value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * min(1, (value - curve.bottom) / (curve.top - curve.bottom))

    steps = list(pairwise((x(second), y(value)) for second, value in curve.points))
    if bound is not None:
        for (x0, y0), (x1, _) in steps:
            picture.box(x0, y0, x1, y(bound), GAP)
    for tick in levels:
        picture.box(left, y(tick.value), RIGHT, y(tick.value), Paint(RULE))
        picture.text((left - 12, y(tick.value)), tick.text, TYPE, MUTED, 1)
    for tick in number_ticks(0, seconds, 8):
        picture.box(x(tick.value), TOP, x(tick.value), BOTTOM + 5, Paint(RULE))
        picture.text((x(tick.value), BOTTOM + 20), tick.text, TYPE, MUTED, 0.5)
    picture.text(((left + RIGHT) / 2, BOTTOM + 50), "seconds of search", TYPE, MUTED, 0.5)

    for (x0, y0), (x1, y1) in steps:
        if y0 > TOP:  # a first plan far worse than the rest lies above the chart
            picture.box(x0 - 1, y0 - 1, x1 + 2, y0 + 2, CURVE)
        picture.box(x1 - 1, y0, x1 + 2, y1 + 2, CURVE)
    found, level = steps[-1][0]
    picture.box(found - 4, level - 4, found + 5, level + 5, CURVE)

    best = f"best objective: {number(result.objective)}, {gap_phrase(result)}"
    if result.reserve:
        best = f"best {curve.name}, on the search's own days: {rounded(curve.points[-1][1])}"
    picture.box(left, KEY - 1, left + 32, KEY + 2, CURVE)
    picture.text((left + 44, KEY), best, TYPE)
    if bound is not None:
        _dashes(picture, left, RIGHT, y(bound))
        beside = left + width_of(best, TYPE) + 84
        _dashes(picture, beside, beside + 32, KEY)
        picture.text((beside + 44, KEY), f"lower bound: {number(bound)}", TYPE)
    return picture.png()


def _dashes(picture: Picture, left: float, right: float, y: float) -> None:
    for x in range(round(left), round(right), 12):
        picture.box(x, y - 1, min(x + 7, right), y + 1, Paint(INK))
