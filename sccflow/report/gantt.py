"""gantt.png: the whole plan in one picture."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby, pairwise
from math import inf
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sccflow.model.result import Result
from sccflow.report.canvas import add_heading, picture, png
from sccflow.report.labels import Label, Labels, shortened, width_of
from sccflow.report.palette import ALERT, BAND, COLOURS, INK, MUTED, RULE, ink_on
from sccflow.report.time_axis import time_ticks
from sccflow.report.timeline import Bar, Block, Timeline
from sccflow.report.wording import outcome_phrase

# Lengths are in pixels.
TOP, BOTTOM, RIGHT = 112, 120, 36
TALLEST = 2600
LANE_HEIGHTS = {"machine": 46, "caster": 80, "ladle": 30, "supply": 34}
BAR_HEIGHTS = {"machine": 32, "caster": 32, "ladle": 22, "supply": 26}
NAME_ROOM = 260
MOST_PATHS = 20  # past this many charges, lines between their operations only clutter

BLOCK_STYLES: dict[str, dict[str, Any]] = {
    "setup": {"label": "setup", "facecolor": "white", "edgecolor": "#8A94A1", "hatch": "/////"},
    "downtime": {"label": "downtime", "facecolor": "#59636F", "edgecolor": "#C9CFD6", "hatch": "xxxx"},
    "unavailable": {"label": "not yet available", "facecolor": "#C9CFD6", "edgecolor": "#C9CFD6"},
    "return": {"label": "ladle returning", "facecolor": "#E4E8ED", "edgecolor": "#AAB2BD"},
    "supply": {"label": "supply window", "facecolor": "#E1EEF7", "edgecolor": "#6E9BBA"},
}  # fmt: skip


def gantt_png(result: Result, timeline: Timeline) -> bytes:
    title = shortened(result.instance.name, 13, 1200)
    names = [title, *(t.name for t in timeline.tracks), *(p.name for p in timeline.pours)]
    names += [lane.name + lane.group for lane in timeline.lanes]
    width = 1600 if len(timeline.tracks) <= 24 else 2400
    lanes = sum(LANE_HEIGHTS[lane.kind] for lane in timeline.lanes)
    with picture(width, TOP + min(lanes, TALLEST) + BOTTOM, names) as figure:
        add_heading(figure, title, outcome_phrase(result))
        chart = _Chart(figure, timeline)
        chart.draw_lanes()
        chart.draw_time(result.instance.start)
        chart.draw_blocks()
        chart.draw_charges()
        chart.draw_casts()
        chart.draw_due_dates()
        chart.draw_legend()
        return png(figure)


class _Chart:
    """Axes with minutes across, and pixels down from the first lane."""

    def __init__(self, figure: Figure, timeline: Timeline) -> None:
        self.figure, self.timeline = figure, timeline
        self.legend: list[Patch | Line2D] = []
        width, height = figure.bbox.size
        lanes = timeline.lanes
        self.name_room = min(NAME_ROOM, max(width_of(lane.name, 9) for lane in lanes))
        self.group_room = min(NAME_ROOM, max(width_of(lane.group, 10) for lane in lanes))
        self.left = 28 + self.group_room + 22 + self.name_room + 14
        self.width, self.height = width - self.left - RIGHT, height - TOP - BOTTOM
        heights = np.array([LANE_HEIGHTS[lane.kind] for lane in lanes])
        self.squeeze = self.height / heights.sum()  # below 1 where there are very many lanes
        self.edges = np.concatenate([[0], heights.cumsum()]) * self.squeeze
        self.halves = np.array([BAR_HEIGHTS[lane.kind] / 2 for lane in lanes]) * self.squeeze
        casters = np.array([lane.kind == "caster" for lane in lanes])  # the cast's name is above
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2 + 5 * casters * self.squeeze
        self.begin, self.end = timeline.view
        self.pixel = (self.end - self.begin) / self.width  # in minutes
        box = self.left / width, BOTTOM / height, self.width / width, self.height / height
        self.axes = figure.add_axes(box, xlim=timeline.view, ylim=(self.height, 0))
        self.axes.set_axis_off()

    def draw_lanes(self) -> None:
        lanes, edge = self.timeline.lanes, self.begin - (self.left - 16) * self.pixel
        groups, names, first, above = [], [], 0, -inf
        runs = groupby(lanes, key=lambda lane: (lane.group, lane.kind))
        for index, ((group, _), members) in enumerate(runs):
            last = first + len(list(members))
            top, bottom = self.edges[first], self.edges[last]
            if index % 2 == 0:
                band = [(edge, top), (self.end, top), (self.end, bottom), (edge, bottom)]
                self._add(PolyCollection([band], facecolor=BAND, zorder=0, clip_on=False))
            text = shortened(group, 10, self.group_room)
            middle = (self.middles[first] + self.middles[last - 1]) / 2
            groups.append(Label(edge + 12 * self.pixel, middle, text, INK, 0))
            first = last
        for lane, middle in zip(lanes, self.middles):
            if middle - above >= 19:
                text, above = shortened(lane.name, 9, self.name_room), middle
                names.append(Label(self.begin - 14 * self.pixel, middle, text, INK, 1))
        Labels(self.axes, groups, 9, bold=True)
        Labels(self.axes, names, 9)

    def draw_time(self, start: datetime | None) -> None:
        ticks = time_ticks(self.begin, self.end, int(self.width / 115), start)
        lines = [[(tick.minute, 0), (tick.minute, self.height)] for tick in ticks]
        lines.append([(self.begin, self.height), (self.end, self.height)])
        self._add(LineCollection(lines, color=RULE, linewidth=0.5, zorder=1, clip_on=False))
        labels = [Label(tick.minute, self.height + 20, tick.text, MUTED) for tick in ticks]
        labels += [Label(tick.minute, self.height + 44, tick.day, MUTED) for tick in ticks]
        if start is None:
            labels.append(Label((self.begin + self.end) / 2, self.height + 46, "minutes", MUTED))
        Labels(self.axes, labels, 8)

    def draw_blocks(self) -> None:
        shown = [b for b in self.timeline.blocks if b.start < self.end and b.end > self.begin]
        for kind, style in BLOCK_STYLES.items():
            if blocks := [block for block in shown if block.kind == kind]:
                self._add(PolyCollection(self._boxes(blocks), linewidth=0.5, zorder=2, **style))
                self.legend.append(Patch(linewidth=0.5, **style))
        windows = [block for block in shown if block.kind == "supply"]
        texts = [block.label for block in windows]
        if not all(self._fits(block, block.label, 7) for block in windows[:-1]):
            texts = [text.rpartition(": ")[2].replace(" of ", "/") for text in texts]
        self._label(windows, texts, [INK] * len(windows))

    def draw_charges(self) -> None:
        tracks, pours = self.timeline.tracks, self.timeline.pours
        owned = [(bar, t) for t in tracks for bar in [*t.path, t.trip] if bar is not None]
        bars = [bar for bar, _ in owned]
        shades = [pours[track.cast].colour for _, track in owned]
        # A white seam parts neighbours, unless it would swallow them.
        typical = float(np.median([bar.end - bar.start for bar in bars])) / self.pixel
        seam = 0.7 if typical > 16 else 0.4 if typical > 6 else 0
        fills = to_rgba_array(COLOURS)[shades]
        boxes = self._boxes(bars)
        self._add(PolyCollection(boxes, facecolor=fills, edgecolor="w", linewidth=seam, zorder=4))
        inks = [ink_on(colour) for colour in COLOURS]
        self._label(bars, [track.name for _, track in owned], [inks[shade] for shade in shades])
        if len(tracks) <= MOST_PATHS:
            moves = [(a, b, track) for track in tracks for a, b in pairwise(track.path)]
            lines = [
                [(a.end, self._foot(a.lane)), (b.start, self._head(b.lane))] for a, b, _ in moves
            ]
            colours = [COLOURS[pours[track.cast].colour] for *_, track in moves]
            self._add(LineCollection(lines, color=colours, linewidth=0.6, alpha=0.55, zorder=3))

    def draw_casts(self) -> None:
        """Each cast's name above its first charge, where the next leaves room."""
        labels = []
        queue = sorted(self.timeline.pours, key=lambda pour: (pour.lane, pour.start))
        for pour, following in zip(queue, [*queue[1:], None]):
            until = following.start if following and following.lane == pour.lane else self.end
            text = shortened(pour.name, 8.5, NAME_ROOM)
            if width_of(text, 8.5) + 4 <= (until - pour.start) / self.pixel and self.squeeze > 0.7:
                labels.append(Label(pour.start, self._head(pour.lane) - 12, text, INK, 0))
        Labels(self.axes, labels, 7.5, bold=True)

    def draw_due_dates(self) -> None:
        tracks, pours = self.timeline.tracks, self.timeline.pours
        dues = [(t.due, t) for t in tracks if t.due is not None and self.begin <= t.due <= self.end]
        if dues:
            size = 6 if len(dues) < 150 else 3.5
            self.axes.scatter(
                [due for due, _ in dues],
                [self._foot(track.path[-1].lane) + 13 * self.squeeze for _, track in dues],
                s=size**2,
                c=to_rgba_array(COLOURS)[[pours[track.cast].colour for _, track in dues]],
                marker="^",
                edgecolors=INK,
                linewidths=0.4,
                zorder=5,
                clip_on=False,
            )
            self.legend.append(Line2D([], [], ls="", marker="^", mfc="w", mec=INK, label="due"))
        if late := [track.path[-1] for track in tracks if track.lateness]:
            below = [self._foot(bar.lane) + 3 * self.squeeze for bar in late]
            lines = [[(bar.start, y), (bar.end, y)] for bar, y in zip(late, below)]
            self._add(LineCollection(lines, color=ALERT, linewidth=2.2, zorder=5))
            self.legend.append(Line2D([], [], color=ALERT, linewidth=2.2, label="cast late"))

    def draw_legend(self) -> None:
        if self.legend:
            corner = self.left / self.figure.bbox.width, 10 / self.figure.bbox.height
            self.figure.legend(handles=self.legend, loc=corner, ncols=len(self.legend), fontsize=8)

    def _add(self, collection: PolyCollection | LineCollection) -> None:
        self.axes.add_collection(collection, autolim=False)

    def _head(self, lane: int) -> float:
        return self.middles[lane] - self.halves[lane]

    def _foot(self, lane: int) -> float:
        return self.middles[lane] + self.halves[lane]

    def _boxes(self, bars: Sequence[Bar | Block]) -> Any:
        lanes = [bar.lane for bar in bars]
        starts = np.array([bar.start for bar in bars])
        ends = np.maximum([bar.end for bar in bars], starts + self.pixel)
        tops, feet = (self.middles - self.halves)[lanes], (self.middles + self.halves)[lanes]
        corners = [(starts, tops), (ends, tops), (ends, feet), (starts, feet)]
        return np.array(corners).transpose(2, 0, 1)

    def _fits(self, bar: Bar | Block, text: str, size: float) -> bool:
        room = (min(bar.end, self.end) - max(bar.start, self.begin)) / self.pixel - 3
        return room > 8 and self.halves[bar.lane] >= size and width_of(text, size) <= room

    def _label(self, bars: Sequence[Bar | Block], texts: list[str], inks: list[str]) -> None:
        """Name the bars that have room, in the largest size that suits most."""
        for size in (8, 7, 6, 5):
            fitting = [entry for entry in zip(bars, texts, inks) if self._fits(*entry[:2], size)]
            if len(fitting) >= 0.95 * len(bars):
                break
        if len(fitting) < 0.5 * len(bars):  # a few stray names would only distract
            return
        labels = []
        for bar, text, ink in fitting:
            centre = (max(bar.start, self.begin) + min(bar.end, self.end)) / 2
            labels.append(Label(centre, self.middles[bar.lane], text, ink))
        Labels(self.axes, labels, size)
