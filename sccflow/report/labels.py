"""Hundreds of short texts as one matplotlib artist, at a fraction of the cost of `Text`s."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import east_asian_width

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties

from sccflow.report.canvas import POINT
from sccflow.report.wording import one_line


class Label(NamedTuple):
    x: float
    y: float  # of its middle
    text: str
    colour: str
    anchor: float = 0.5  # 0 puts its left end at x, 1 its right end


def width_of(text: str, size: float) -> float:
    """About how many pixels `text` takes at `size` points."""
    ems = sum(
        1 if c in "MWmw@%" or east_asian_width(c) in "WF" else 0.36 if c in " .,:;-ilI" else 0.65
        for c in text
    )
    return ems * size * POINT


def shortened(text: str, size: float, room: float) -> str:
    """`text`, cut in the middle until it fits: names tend to differ at their ends."""
    keep, cut = min(len(text) // 2, 100), text
    while width_of(cut, size) > room and keep > 1:
        keep -= 1
        cut = f"{text[:keep]}…{text[-keep:]}"
    return one_line(cut)


class Labels(Artist):
    """Positions are in the data's coordinates, and may lie outside the axes."""

    zorder = 10

    def __init__(self, axes: Axes, labels: Sequence[Label], size: float, bold: bool = False):
        super().__init__()
        self._labels, self._size = labels, size
        self._font = FontProperties(size=size, weight="bold" if bold else "normal")
        axes.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        pen = renderer.new_gc()
        top = renderer.get_canvas_width_height()[1]
        for label in self._labels:
            text = one_line(label.text)
            if not text.strip():
                continue
            x, y = self.get_transform().transform((label.x, label.y))
            if label.anchor:
                width = renderer.get_text_width_height_descent(text, self._font, False)[0]
                x -= label.anchor * width
            pen.set_foreground(label.colour)
            baseline = top - y + 0.36 * self._size * POINT
            renderer.draw_text(pen, round(x), round(baseline), text, self._font, 0)
        pen.restore()
