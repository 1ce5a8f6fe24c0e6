"""Where things lie in gantt.png. Lengths are pixels."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from statistics import median
from typing import NamedTuple

from sccflow.report.picture import HEADING, MARGIN, Type, width_of
from sccflow.report.timeline import Bar, Block, Ghost, Timeline

GROUP, LANE, LEAST = Type(18, True), Type(18), Type(12)
RIGHT, NAME_ROOM = 36, 420
WIDEST, TALLEST = 3600, 2600
UPRIGHT = 13  # the width of a bar that just holds a name on end
LONGEST_UPRIGHT = 190
GHOST = 17
LOAD = 76  # the height of a resource's load


class _Heights(NamedTuple):
    above: float
    bar: float
    below: float


_HEIGHTS = {
    "machine": _Heights(7, 32, 7),
    "caster": _Heights(26, 32, 22),  # under the casts' names, and over the due dates
    "ladle": _Heights(4, 22, 4),
    "supply": _Heights(6, 26, 6),
}


class Layout:
    """Wide and tall enough for every bar's name, unless the plan is too long for that."""

    def __init__(self, timeline: Timeline, beside: Sequence[Layout] = ()) -> None:
        """Its axis of time lies where that of the layouts `beside` it can also lie."""
        lanes = timeline.lanes
        self.begin, self.end = timeline.view
        rooms = (
            max(width_of(lane.group, GROUP) for lane in lanes),
            max(width_of(lane.name, LANE) for lane in lanes),
        )
        left = MARGIN + 36 + round(sum(min(room, NAME_ROOM) for room in rooms))
        for load in timeline.loads:
            room = min(width_of(load.name, GROUP), NAME_ROOM) + width_of(
                f"{load.capacity:,g}", LANE
            )
            left = max(left, MARGIN + 36 + round(room))
        self.left: int = max([left, *(other.left for other in beside)])
        named = [(bar, track.name) for track in timeline.tracks for bar in track.path]
        minutes = [max(bar.end - bar.start, 1e-9) for bar, _ in named]

        def width_for(shortest: float) -> float:
            return self.left + RIGHT + UPRIGHT * (self.end - self.begin) / shortest

        self.names_all = bool(minutes) and width_for(median(minutes)) <= WIDEST
        self.width: int = 1600 if len(timeline.tracks) <= 24 else 2400
        if self.names_all:
            self.width = round(min(WIDEST, max(self.width, width_for(min(minutes)))))
        self.width = max(other.width for other in beside) if beside else self.width
        self.right = self.width - RIGHT

        bars = [_HEIGHTS[lane.kind].bar for lane in lanes]
        for bar, name in named if self.names_all else ():
            if (length := width_of(name, LEAST)) > self.room(bar):
                tall = min(length, LONGEST_UPRIGHT) + 10
                bars[bar.lane] = max(bars[bar.lane], tall * (2 if bar.tier else 1))
        pinned = {bar.lane for bar, _ in named if "pin" in bar.marks}
        haunted = {ghost.lane for ghost in timeline.ghosts}
        above = [max(_HEIGHTS[x.kind].above, 14 * (k in pinned)) for k, x in enumerate(lanes)]
        ghosts = [GHOST * (k in haunted) for k in range(len(lanes))]
        below = [_HEIGHTS[lane.kind].below for lane in lanes]
        heights = [*map(sum, zip(above, bars, ghosts, below))]
        self.squeeze = squeeze = min(1, TALLEST / sum(heights))  # below 1 with very many lanes
        self.edges = [HEADING + squeeze * y for y in accumulate(heights, initial=0)]
        self.heads = [edge + squeeze * y for edge, y in zip(self.edges, above)]
        self.feet = [head + squeeze * y for head, y in zip(self.heads, bars)]
        self.floors = [foot + squeeze * y for foot, y in zip(self.feet, ghosts)]
        self.middles = [(head + foot) / 2 for head, foot in zip(self.heads, self.feet)]
        self.lanes_bottom = round(self.edges[-1])
        self.bottom = self.lanes_bottom + LOAD * len(timeline.loads)

    def x(self, minute: float) -> float:
        share = (minute - self.begin) / (self.end - self.begin)
        return self.left + min(1, max(0, share)) * (self.right - self.left)

    def room(self, bar: Bar | Block | Ghost) -> float:
        """For text."""
        return self.x(bar.end) - self.x(bar.start) - 3

    def box(self, bar: Bar | Block | Ghost) -> tuple[float, float, float, float]:
        """Left, top, right, bottom. A seam parts a bar from the next, if there is room."""
        left, right = sorted((self.x(bar.start), self.x(bar.end)))
        top, middle, foot = self.heads[bar.lane], self.middles[bar.lane], self.feet[bar.lane]
        if isinstance(bar, Ghost):
            top, foot = foot + 6 * self.squeeze, self.floors[bar.lane] + 3 * self.squeeze
        elif isinstance(bar, Bar) and bar.tier:
            top, foot = (top, middle - 1) if bar.tier == 1 else (middle + 1, foot)
        return left, top, right - (right - left > 5), foot
