"""The Gantt chart for a paper: a matplotlib figure of the timeline that gantt.png also draws."""

from __future__ import annotations

import io
from itertools import groupby
from typing import Any

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sccflow.model.result import Result
from sccflow.report.canvas import DPI, picture
from sccflow.report.marks import PAINTS
from sccflow.report.palette import ALERT, BAND, COLOURS, INK, MUTED, ink_on
from sccflow.report.ticks import clock_ticks
from sccflow.report.timeline import BLOCK_NAMES, Bar, Block, Lane, Timeline, timeline_from
from sccflow.review.plan import Plan

_LANE_INCHES, _FRAME_INCHES, _TALLEST = 0.2, 0.8, 9
_NAMES_INCHES = 1  # left of the lanes
_BAR = 0.72  # of its lane's height
_NAME_POINTS, _LETTER = 6, 0.64  # a name's size, and a letter's width as a share of that
_MOST_CASTS = len(COLOURS)  # in the legend; beyond that, colours repeat


class _Chart(Figure):
    """Jupyter shows it without pyplot, and its PDF has no Type 3 fonts, which publishers refuse."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        from matplotlib import rc_context

        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()


def gantt_figure(result: Result, width: float) -> Figure:
    """Its one axes has minutes along x and a lane for each whole y, so that more can be drawn."""
    timeline = timeline_from(Plan.of(result))
    height = min(_FRAME_INCHES + _LANE_INCHES * len(_rows(timeline)), _TALLEST)
    named = timeline.lanes, timeline.tracks, timeline.pours, timeline.loads
    names = [x.name for own in named for x in own]
    with picture(round(width * DPI), round(height * DPI), names, _Chart) as figure:
        figure.set_layout_engine("constrained")
        axes = figure.add_subplot()
        _frame(axes, timeline, width)
        keys = [*_charges(axes, timeline, width), *_blocks(axes, timeline), *_marks(axes, timeline)]
        keys += _loads(axes, timeline)
        if keys:
            longest = max(len(key.get_label()) for key in keys)
            columns = max(1, int(width * 72 / (7 * _LETTER * longest + 30)))
            figure.legend(handles=keys, loc="outside lower center", ncols=columns, fontsize=7)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def _frame(axes: Any, timeline: Timeline, width: float) -> None:
    lanes, rows, clock = timeline.lanes, _rows(timeline), timeline.plan.clock
    axes.set(xlim=timeline.view, ylim=(len(rows) - 0.5, -0.5))
    size = min(7, 0.8 * 72 * (_TALLEST - _FRAME_INCHES) / len(rows))
    axes.set_yticks(range(len(rows)), rows, size=size)
    axes.tick_params(labelcolor=INK)
    axes.tick_params("x", labelsize=7)
    axes.grid(axis="x")
    if clock.origin is None:
        axes.set_xlabel("Time (min)", color=INK, size=8)
    else:
        ticks = clock_ticks(*timeline.view, max(2, int(1.4 * width)), clock)
        axes.set_xticks([tick.value for tick in ticks], [f"{t.text}\n{t.day}" for t in ticks])
    for index, (_, group) in enumerate(groupby(range(len(lanes)), lambda k: lanes[k].group)):
        if index % 2 == 0:
            members = list(group)
            axes.axhspan(members[0] - 0.5, members[-1] + 0.5, color=BAND, lw=0, zorder=0)


def _charges(axes: Any, timeline: Timeline, width: float) -> list[Any]:
    colours = [COLOURS[pour.colour] for pour in timeline.pours]
    owned = [(bar, track) for track in timeline.tracks for bar in (*track.path, track.trip) if bar]
    fills = [colours[track.cast] for _, track in owned]
    _boxes(axes, [bar for bar, _ in owned], facecolors=fills, edgecolors="white", zorder=3)
    points_a_minute = 72 * (width - _NAMES_INCHES) / (timeline.view[1] - timeline.view[0])
    fitting = [
        (bar, track)
        for bar, track in owned
        if (bar.end - bar.start) * points_a_minute > _LETTER * _NAME_POINTS * len(track.name)
    ]
    for bar, track in fitting if 2 * len(fitting) > len(owned) else ():  # a few would only distract
        ink, middle = ink_on(colours[track.cast]), (bar.start + bar.end) / 2
        axes.text(
            middle,
            bar.lane,
            track.name,
            size=_NAME_POINTS,
            c=ink,
            ha="center",
            va="center_baseline",
        )
    casts = {pour.name: colour for pour, colour in zip(timeline.pours, colours) if not pour.resumed}
    if len(casts) > _MOST_CASTS:
        return [Patch(color=COLOURS[0], label="charge, coloured by cast")]
    return [Patch(color=casts[name], label=f"cast {name}") for name in sorted(casts)]


def _blocks(axes: Any, timeline: Timeline) -> list[Any]:
    keys = []
    for kind, paint in PAINTS.items():
        if blocks := [block for block in timeline.blocks if block.kind == kind]:
            look: Any = {"facecolor": paint.fill, "edgecolor": paint.hatch or paint.edge or "none"}
            look["hatch"] = paint.hatch and "/////"
            _boxes(axes, blocks, **look, zorder=2)
            keys.append(Patch(**look, lw=0.4, label=BLOCK_NAMES[kind]))
    return keys


def _loads(axes: Any, timeline: Timeline) -> list[Any]:
    """Each shared resource has a row under the lanes, with a line at its capacity."""
    keys = []
    for row, load in enumerate(timeline.loads, len(timeline.lanes)):
        foot, scale = row + _BAR / 2, _BAR / load.top
        minutes, tops = [at for at, _ in load.steps], [foot - scale * x for _, x in load.steps]
        axes.fill_between(minutes, tops, foot, step="post", color=MUTED, lw=0, zorder=3)
        line = axes.axhline(foot - scale * load.capacity, c=INK, lw=0.4, ls="--", label="capacity")
        keys = [Patch(color=MUTED, label="load"), line]
    return keys


def _marks(axes: Any, timeline: Timeline) -> list[Any]:
    keys = []
    if late := [track.path[-1] for track in timeline.tracks if track.lateness]:
        lanes, starts, ends = zip(*((bar.lane + 0.44, bar.start, bar.end) for bar in late))
        axes.hlines(lanes, starts, ends, ALERT, lw=1.2, zorder=4)
        keys.append(Line2D([], [], color=ALERT, lw=1.2, label="late"))
    if now := timeline.plan.instance.now:
        keys.append(axes.axvline(now, color=INK, lw=0.8, zorder=4, label="now"))
    return keys


def _boxes(axes: Any, bars: list[Bar] | list[Block], **look: Any) -> None:
    half = _BAR / 2
    corners = [
        [
            (x.start, x.lane - half),
            (x.end, x.lane - half),
            (x.end, x.lane + half),
            (x.start, x.lane + half),
        ]
        for x in bars
    ]
    axes.add_collection(PolyCollection(corners, linewidths=0.4, **look), autolim=False)


def _rows(timeline: Timeline) -> list[str]:
    return [*map(_label, timeline.lanes), *(load.name for load in timeline.loads)]


def _label(lane: Lane) -> str:
    return f"ladle {lane.name}" if lane.kind == "ladle" else lane.name or lane.group
