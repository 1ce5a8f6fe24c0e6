"""gantt.png: the whole plan in one picture."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate, groupby, pairwise
from math import inf

from sccflow.model.result import Result
from sccflow.report.palette import ALERT, BAND, COLOURS, INK, MUTED, RULE, ink_on
from sccflow.report.picture import HEADING, MARGIN, Paint, Picture, Type, shortened, width_of
from sccflow.report.ticks import clock_ticks, number_ticks
from sccflow.report.timeline import BLOCK_NAMES, Bar, Block, BlockKind, Timeline
from sccflow.report.wording import outcome_phrase

# Lengths are in pixels.
FOOT, RIGHT = 112, 36
TALLEST = 2600
LANE_HEIGHTS = {"machine": 46, "caster": 80, "ladle": 30, "supply": 38}
BAR_HEIGHTS = {"machine": 32, "caster": 32, "ladle": 22, "supply": 26}
NAME_ROOM = 260
MOST_ROUTES = 20  # past this many charges, lines between their operations only clutter

GROUP, LANE, CAST, SMALL = Type(18, True), Type(18), Type(15, True), Type(16)
PAINTS: dict[BlockKind, Paint] = {
    "setup": Paint("white", "#8A94A1", "#8A94A1"),
    "return": Paint("#E4E8ED", "#AAB2BD"),
    "supply": Paint("#E1EEF7", "#6E9BBA"),
    "unavailable": Paint("#C9CFD6"),
    "downtime": Paint("#4A535E", "#4A535E", "#C9CFD6"),
}


def gantt_png(result: Result, timeline: Timeline) -> bytes:
    width = 1600 if len(timeline.tracks) <= 24 else 2400
    height = min(TALLEST, sum(LANE_HEIGHTS[lane.kind] for lane in timeline.lanes))
    picture = Picture(width, HEADING + height + FOOT, result.instance.name, outcome_phrase(result))
    chart = _Chart(picture, timeline)
    chart.draw_lanes()
    chart.draw_time(result.instance.start)
    chart.draw_blocks()
    chart.draw_routes()
    chart.draw_charges()
    chart.draw_casts()
    chart.draw_due_dates()
    chart.draw_legend()
    return picture.png()


class _Chart:
    def __init__(self, picture: Picture, timeline: Timeline) -> None:
        self.picture, self.timeline = picture, timeline
        lanes = timeline.lanes
        self.begin, self.end = timeline.view
        self.blocks = [b for b in timeline.blocks if b.start < self.end and b.end > self.begin]
        self.dated = [t for t in timeline.tracks if t.due is not None]
        self.colours = [COLOURS[pour.colour] for pour in timeline.pours]
        rooms = (
            max(width_of(lane.group, GROUP) for lane in lanes),
            max(width_of(lane.name, LANE) for lane in lanes),
        )
        self.left = MARGIN + 36 + round(sum(min(room, NAME_ROOM) for room in rooms))
        self.right, self.bottom = picture.width - RIGHT, picture.height - FOOT
        heights = [LANE_HEIGHTS[lane.kind] for lane in lanes]
        self.squeeze = (self.bottom - HEADING) / sum(heights)  # below 1 with very many lanes
        self.edges = [HEADING + self.squeeze * y for y in accumulate(heights, initial=0)]
        self.middles, self.heads, self.feet = [], [], []
        for lane, (top, bottom) in zip(lanes, pairwise(self.edges)):
            # A caster's bars sit low, under the casts' names.
            middle = (top + bottom) / 2 + (2 * self.squeeze if lane.kind == "caster" else 0)
            half = self.squeeze * BAR_HEIGHTS[lane.kind] / 2
            self.middles.append(middle)
            self.heads.append(middle - half)
            self.feet.append(middle + half)

    def x(self, minute: float) -> float:
        share = (minute - self.begin) / (self.end - self.begin)
        return self.left + min(1, max(0, share)) * (self.right - self.left)

    def draw_lanes(self) -> None:
        lanes, picture = self.timeline.lanes, self.picture
        first, named = 0, -inf
        groups = groupby(lanes, key=lambda lane: (lane.group, lane.kind))
        for index, ((group, _), members) in enumerate(groups):
            after = first + len(list(members))
            if index % 2 == 0:
                picture.box(16, self.edges[first], self.right, self.edges[after], Paint(BAND))
            middle = (self.middles[first] + self.middles[after - 1]) / 2
            picture.text((MARGIN, middle), shortened(group, GROUP, NAME_ROOM), GROUP)
            first = after
        for lane, middle in zip(lanes, self.middles):
            if middle - named > LANE.size:
                name, named = shortened(lane.name, LANE, NAME_ROOM), middle
                picture.text((self.left - 14, middle), name, LANE, anchor=1)

    def draw_time(self, start: datetime | None) -> None:
        picture, most = self.picture, (self.right - self.left) // 115
        if start is None:
            ticks = number_ticks(self.begin, self.end, most)
            centre = (self.left + self.right) / 2
            picture.text((centre, self.bottom + 46), "minutes", SMALL, MUTED, 0.5)
        else:
            ticks = clock_ticks(self.begin, self.end, most, start)
        picture.box(self.left, self.bottom, self.right, self.bottom, Paint(RULE))
        for tick in ticks:
            x = self.x(tick.value)
            picture.box(x, HEADING, x, self.bottom + 5, Paint(RULE))
            picture.text((x, self.bottom + 20), tick.text, SMALL, MUTED, 0.5)
            picture.text((min(x, self.right - 20), self.bottom + 44), tick.day, SMALL, MUTED, 0.5)

    def draw_blocks(self) -> None:
        for kind, paint in PAINTS.items():
            for block in self.blocks:
                if block.kind == kind:
                    self._box(block, paint)
        windows = [block for block in self.blocks if block.kind == "supply"]
        texts = [block.label for block in windows]
        if not all(self._fits(block, block.label, Type(14)) for block in windows[:-1]):
            texts = [text.rpartition(": ")[2].replace(" of ", "/") for text in texts]
        self._name(windows, texts, [INK] * len(windows))

    def draw_routes(self) -> None:
        tracks = self.timeline.tracks
        for track in tracks if len(tracks) <= MOST_ROUTES else ():
            for before, bar in pairwise(track.path):
                start = self.x(before.end) - 1, self.feet[before.lane]
                end = self.x(bar.start), self.heads[bar.lane]
                self.picture.line(start, end, self.colours[track.cast])

    def draw_charges(self) -> None:
        owned = [(bar, t) for t in self.timeline.tracks for bar in (*t.path, t.trip) if bar]
        paints = [Paint(colour) for colour in self.colours]
        for bar, track in owned:
            self._box(bar, paints[track.cast])
        inks = [ink_on(colour) for colour in self.colours]
        bars, tracks = zip(*owned)
        self._name(bars, [track.name for track in tracks], [inks[track.cast] for track in tracks])

    def draw_casts(self) -> None:
        """Each cast's name above its first charge, unless the one before is in the way."""
        taken: dict[int, float] = {}
        for pour in sorted(self.timeline.pours, key=lambda pour: pour.start):
            name, x = shortened(pour.name, CAST, NAME_ROOM), self.x(pour.start)
            until = x + width_of(name, CAST) + 8
            if self.squeeze > 0.7 and x >= taken.get(pour.lane, 0) and until < self.picture.width:
                self.picture.text((x, self.heads[pour.lane] - 12), name, CAST)
                taken[pour.lane] = until

    def draw_due_dates(self) -> None:
        size = 14 if len(self.dated) < 150 else 9
        for track in self.dated:
            pour, due = track.path[-1], track.due or 0
            foot = self.feet[pour.lane]
            if track.lateness:
                left, right = self._sides(pour)
                self.picture.box(left, foot + 1, right, foot + 1 + 4 * self.squeeze, Paint(ALERT))
            if self.begin <= due <= self.end:
                tip = self.x(due), foot + 5 * self.squeeze
                self.picture.marker(tip, size, self.colours[track.cast])

    def draw_legend(self) -> None:
        picture, x, y = self.picture, float(self.left), self.picture.height - 28
        kinds = {block.kind for block in self.blocks}
        keys = [(name, PAINTS[kind], 8) for kind, name in BLOCK_NAMES.items() if kind in kinds]
        if any(track.lateness for track in self.dated):
            keys.append(("late", Paint(ALERT), 2))
        for name, paint, half in keys:
            picture.box(x, y - half, x + 30, y + half, paint)
            picture.text((x + 40, y), name, SMALL)
            x += 72 + width_of(name, SMALL)
        if self.dated:
            picture.marker((x + 7, y - 8), 14, "white")
            picture.text((x + 24, y), "due", SMALL)

    def _sides(self, bar: Bar | Block) -> tuple[float, float]:
        """A seam parts a bar from the next, unless it would swallow the bar."""
        left, right = self.x(bar.start), self.x(bar.end)
        return left, right - (right - left > 5)

    def _box(self, bar: Bar | Block, paint: Paint) -> None:
        left, right = self._sides(bar)
        self.picture.box(left, self.heads[bar.lane], right, self.feet[bar.lane], paint)

    def _fits(self, bar: Bar | Block, text: str, type: Type) -> bool:
        room = self.x(bar.end) - self.x(bar.start) - 3
        tall = self.feet[bar.lane] - self.heads[bar.lane] > type.size
        return room > 8 and tall and width_of(text, type) <= room

    def _name(self, bars: Sequence[Bar | Block], texts: list[str], inks: list[str]) -> None:
        """Name the bars that have room, in the largest size that suits nearly all."""
        fitting = list(zip(bars, texts, inks))
        for larger in map(Type, (10, 12, 14, 16)):
            kept = [(bar, text, ink) for bar, text, ink in fitting if self._fits(bar, text, larger)]
            if larger.size > 10 and len(kept) < 0.9 * len(bars):
                break
            fitting, type = kept, larger
        if len(fitting) >= 0.4 * len(bars):  # a few stray names would only distract
            for bar, text, ink in fitting:
                centre = sum(self._sides(bar)) / 2, self.middles[bar.lane]
                self.picture.text(centre, text, type, ink, 0.5)
