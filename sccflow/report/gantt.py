"""gantt.png: the whole plan in one picture."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from math import inf

from sccflow.model.result import Result
from sccflow.report.layout import GROUP, LANE, LEAST, LOAD, NAME_ROOM, UPRIGHT, Layout
from sccflow.report.marks import PAINTS, Legend, draw_mark
from sccflow.report.palette import ALERT, BAND, COLOURS, INK, LOADED, MUTED, RULE, ink_on
from sccflow.report.picture import HEADING, MARGIN, Paint, Picture, Type, shortened, width_of
from sccflow.report.ticks import clock_ticks, number_ticks
from sccflow.report.timeline import Bar, Block, Ghost, Timeline
from sccflow.report.wording import number, outcome_phrase

AXIS = 84  # pixels
MOST_ROUTES = 20  # past this many charges, lines between their operations only clutter
CAST, RISK, SMALL = Type(15, True), Type(14), Type(16)


def gantt_png(result: Result | None, timeline: Timeline) -> bytes:
    """Without a `result`, the chart of a plan that was only checked."""
    return _Chart(timeline, timeline.plan.instance.name, result).png()


def aligned_pngs(
    results: Sequence[Result], timelines: Sequence[Timeline], titles: Sequence[str]
) -> list[bytes]:
    """Charts whose axes of time have the same place and length."""
    layouts = [Layout(timeline) for timeline in timelines]
    return [_Chart(*each, layouts).png() for each in zip(timelines, titles, results)]


class _Chart(Layout):
    def __init__(
        self, timeline: Timeline, title: str, result: Result | None, beside: Sequence[Layout] = ()
    ) -> None:
        super().__init__(timeline, beside)
        self.timeline = timeline
        self.blocks = [b for b in timeline.blocks if b.start < self.end and b.end > self.begin]
        self.colours = [COLOURS[pour.colour] for pour in timeline.pours]
        self.legend = Legend({b.kind for b in self.blocks} | timeline.marks, self.left, self.right)
        height = self.bottom + AXIS + self.legend.height
        self.picture = Picture(self.width, height, title, outcome_phrase(timeline.plan, result))

    def png(self) -> bytes:
        self.draw_lanes()
        self.draw_time()
        self.draw_blocks()
        self.draw_loads()
        self.draw_routes()
        self.draw_ghosts()
        self.draw_now()
        self.draw_charges()
        self.draw_casts()
        self.draw_due_dates()
        self.legend.draw(self.picture, self.bottom + AXIS)
        return self.picture.png()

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

    def draw_time(self) -> None:
        picture, most = self.picture, (self.right - self.left) // 115
        if (clock := self.timeline.plan.clock).origin is None:
            ticks = number_ticks(self.begin, self.end, most)
            centre = (self.left + self.right) / 2
            picture.text((centre, self.bottom + 46), "minutes", SMALL, MUTED, 0.5)
        else:
            ticks = clock_ticks(self.begin, self.end, most, clock)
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
                    self.picture.box(*self.box(block), paint)
        windows = [block for block in self.blocks if block.kind == "supply"]
        texts = [block.label for block in windows]
        if not all(self._fits(block, block.label, Type(14)) for block in windows[:-1]):
            texts = [text.rpartition(": ")[2].replace(" of ", "/") for text in texts]
        if type := self._type_for(windows, texts):
            for block, text in zip(windows, texts):
                self._write(block, [(text, type)], INK)

    def draw_loads(self) -> None:
        """Each shared resource under the lanes, below a line at its capacity."""
        picture = self.picture
        for k, load in enumerate(self.timeline.loads):
            foot, height = self.lanes_bottom + LOAD * (k + 1) - 6, LOAD - 24
            picture.text((MARGIN, foot - height / 2), shortened(load.name, GROUP, NAME_ROOM), GROUP)
            for (start, amount), (end, _) in pairwise(load.steps):
                if amount and end > self.begin and start < self.end:
                    paint = Paint(ALERT if amount > load.capacity + 1e-6 else LOADED)
                    top = foot - height * amount / load.top
                    picture.box(self.x(start), top, self.x(end), foot, paint)
            for level in (0, load.capacity):
                y = foot - height * level / load.top
                picture.box(self.left, y, self.right, y, Paint(INK if level else MUTED))
                picture.text((self.left - 14, y), number(level), SMALL, MUTED, 1)
            picture.text((self.right, y - 9), "capacity", Type(12), MUTED, 1)

    def draw_routes(self) -> None:
        tracks = self.timeline.tracks
        for track in tracks if len(tracks) <= MOST_ROUTES and not self.timeline.ghosts else ():
            for before, bar in pairwise(track.path):
                down = bar.lane > before.lane
                leaves, enters = (self.feet, self.heads) if down else (self.heads, self.feet)
                start = self.x(before.end) - 1, leaves[before.lane]
                end = self.x(bar.start), enters[bar.lane]
                self.picture.line(start, end, self.colours[track.cast])

    def draw_ghosts(self) -> None:
        for ghost in self.timeline.ghosts:
            colour = MUTED if ghost.cast is None else self.colours[ghost.cast]
            self.picture.box(*self.box(ghost), Paint("white", colour))
            self._write(ghost, [(ghost.name, Type(11))], MUTED)

    def draw_charges(self) -> None:
        owned = [(bar, t) for t in self.timeline.tracks for bar in (*t.path, t.trip) if bar]
        for bar, track in owned:
            self.picture.box(*self.box(bar), Paint(self.colours[track.cast]))
        now = self.timeline.plan.instance.now
        if now > self.begin:
            self.picture.veil(self.left, HEADING, self.x(now) - 1, self.bottom)
        type = self._type_for([bar for bar, _ in owned], [track.name for _, track in owned])
        inks = [ink_on(colour) for colour in self.colours]
        for bar, track in owned:
            name, ink = track.name, INK if bar.start + bar.end < 2 * now else inks[track.cast]
            for mark in bar.marks:
                draw_mark(self.picture, mark, self.box(bar), ink, self.x(bar.start - bar.wait))
            if type or self.names_all:
                change = f"{bar.stretch:+g}".replace("-", "−")
                texts = [f"{name} ({change})", name] if bar.stretch else [name]
                choices = [(text, size) for text in texts for size in (type or LEAST, LEAST)]
                named = any(
                    self._write(part, choices, ink) for part in (_longer_part(bar, now), bar)
                )
                if not named and self.names_all and bar is not track.trip:
                    self._write_upright(bar, name, ink)

    def draw_casts(self) -> None:
        """Each cast's name above its first charge, unless the one before is in the way.

        Its risk follows, as far as the cast is long enough.
        """
        taken: dict[int, float] = {}
        bars = (bar for track in self.timeline.tracks for bar in track.path)
        pins = {(bar.lane, bar.start) for bar in bars if "pin" in bar.marks}
        for pour in sorted(self.timeline.pours, key=lambda pour: pour.start):
            name = shortened(pour.name, CAST, NAME_ROOM)
            x = self.x(pour.start) + 14 * ((pour.lane, pour.start) in pins)
            until = x + width_of(name, CAST) + 8
            if self.squeeze > 0.7 and x >= taken.get(pour.lane, 0) and until < self.width:
                colour = ALERT if pour.resumed else INK
                self.picture.text((x, self.heads[pour.lane] - 14), name, CAST, colour)
                taken[pour.lane] = until
                room = self.x(pour.end) - until
                for text in (pour.risk, pour.risk.partition(":")[0]) if pour.risk else ():
                    if width_of(text, RISK) <= room:
                        self.picture.text((until, self.heads[pour.lane] - 14), text, RISK, ALERT)
                        break

    def draw_due_dates(self) -> None:
        dated = [(track, track.due) for track in self.timeline.tracks if track.due is not None]
        for track, due in dated:
            if self.begin <= due <= self.end:
                tip = self.x(due), self.floors[track.path[-1].lane] + 5 * self.squeeze
                self.picture.marker(tip, 14 if len(dated) < 150 else 9, self.colours[track.cast])

    def draw_now(self) -> None:
        plan = self.timeline.plan
        if (now := plan.instance.now) and now >= self.begin:
            x = self.x(now)
            self.picture.box(x - 1, HEADING - 4, x + 1, self.bottom + 5, Paint(INK))
            text = f"now, {plan.clock.time(now)}"
            self.picture.text(
                (min(x, self.right - 40), HEADING - 12), text, Type(14, True), INK, 0.5
            )

    def _fits(self, bar: Bar | Block | Ghost, text: str, type: Type) -> bool:
        if (room := self.room(bar)) <= 8:
            return False
        _, top, _, foot = self.box(bar)
        return foot - top > type.size and width_of(text, type) <= room

    def _type_for(self, bars: Sequence[Bar | Block], texts: list[str]) -> Type | None:
        """The largest size that suits nearly all. A few stray names would only distract."""
        for size, share in ((16, 0.9), (14, 0.9), (12, 0.9 - 0.9 * self.names_all), (10, 0.4)):
            if sum(self._fits(*pair, Type(size)) for pair in zip(bars, texts)) >= share * len(bars):
                return Type(size)
        return None

    def _write(self, bar: Bar | Block | Ghost, choices: list[tuple[str, Type]], ink: str) -> bool:
        """The first of `choices` that fits, if any does."""
        left, top, right, foot = self.box(bar)
        for text, type in choices:
            if self._fits(bar, text, type):
                self.picture.text(((left + right) / 2, (top + foot) / 2), text, type, ink, 0.5)
                return True
        return False

    def _write_upright(self, bar: Bar, name: str, ink: str) -> None:
        left, top, right, foot = self.box(bar)
        if foot - top > LEAST.size:
            name, narrow = shortened(name, LEAST, foot - top - 4), right - left < UPRIGHT - 3
            centre = (left + right) / 2, (top + foot) / 2
            self.picture.upright(centre, name, LEAST, INK if narrow else ink, narrow)


def _longer_part(bar: Bar, now: float) -> Bar:
    """A bar under way is pale up to now, and its name reads best on one side of that."""
    if not bar.start < now < bar.end:
        return bar
    return bar._replace(end=now) if bar.start + bar.end < 2 * now else bar._replace(start=now)
