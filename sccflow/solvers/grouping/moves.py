"""The moves on an outline: those of vehicle routing, with a cast as a route, and moves of casts."""

import numpy as np

from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

from .outline import Outline

# The kinds of move, and how often each is drawn.
INSERT_AFTER, INSERT_BEFORE, EXCHANGE, EXCHANGE_TAILS, SPLIT, RELOCATE, SWAP, RETIME = range(8)
SHARES = 20, 20, 22, 15, 6, 7, 7, 3
ELSEWHERE = 0.15  # the chance that a cast whose heats change also changes its place


class Moves(Struct):
    outline: Outline
    rng: Random
    open: Ints  # the heats whose casting has not begun
    followers: Ints2  # [heat]: heats that may follow it, the likeliest first
    follower_count: Ints
    kinds: Ints
    drawn: int  # the first so many of `kinds` are drawn from
    keeps_targets: bool  # whether a cast that moves takes its target along
    typical: int

    @hot
    def draw(self) -> bool:
        """Make a move. False if the draw gives none."""
        outline, rng = self.outline, self.rng
        kind, heat = self.kinds[rng.below(self.drawn)], self.open[rng.below(len(self.open))]
        cast, place = outline.cast_of[heat], outline.place_of[heat]
        if kind == RETIME:
            return self.retime(cast)
        if kind == SWAP:
            return self.swap(cast)
        size = outline.casts.size[cast]
        if kind == RELOCATE:
            return self.cut_out(cast, 0, size)
        if kind == SPLIT:
            return self.cut_out(
                cast, self.segment_start(cast, place + 1), self.segment_end(cast, place)
            )
        if self.follower_count[heat] == 0:
            return False
        follower = self.followers[heat, rng.below(1 + rng.below(self.follower_count[heat]))]
        other, at = outline.cast_of[follower], outline.place_of[follower]
        # The two segments that change places, after which `follower` follows `heat`.
        low, high, other_low, other_high = place + 1, place + 1, at, at
        if kind == EXCHANGE_TAILS:
            high, other_high = size, outline.casts.size[other]
            if rng.below(2):
                low, high, other_low, other_high = 0, place + 1, 0, at
        elif kind == INSERT_AFTER:
            other_high = self.segment_end(other, at)
        elif kind == INSERT_BEFORE:
            low = self.segment_start(cast, place + 1)
        elif rng.below(2):
            other_high = self.segment_end(other, at)
            high = self.segment_end(cast, low) if rng.below(2) else low + other_high - at
        else:
            low = self.segment_start(cast, place + 1)
            other_low = self.segment_start(other, at) if rng.below(2) else at - (high - low)
        high, other_low = min(high, size), max(other_low, 0)
        if cast != other:
            return self.exchange(cast, low, high, other, other_low, other_high)
        if other_low < low:
            low, high, other_low, other_high = other_low, other_high, low, high
        return self.reorder(cast, low, high, other_low, other_high)

    @hot
    def segment_end(self, cast: int, low: int) -> int:
        """A segment has one heat, or all like it, or the rest of the cast, or any number."""
        casts, size, choice = self.outline.casts, self.outline.casts.size[cast], self.rng.below(4)
        high = low + 1 + (self.rng.below(size - low) if choice == 1 and low < size else 0)
        while choice == 2 and high < size and self.alike(casts.members[cast], high):
            high += 1
        return size if choice == 3 else min(high, size)

    @hot
    def segment_start(self, cast: int, high: int) -> int:
        choice = self.rng.below(4)
        low = high - 1 - (self.rng.below(high) if choice == 1 else 0)
        while choice == 2 and low > 0 and self.alike(self.outline.casts.members[cast], low):
            low -= 1
        return 0 if choice == 3 else max(low, 0)

    @inline
    def alike(self, members: Ints, place: int) -> bool:
        heats, before, heat = self.outline.heats, members[place - 1], members[place]
        return heats.grade[before] == heats.grade[heat] and heats.width[before] == heats.width[heat]

    @inline
    def exchange(self, a: int, low: int, high: int, b: int, b_low: int, b_high: int) -> bool:
        """Two segments of different casts change places. Either may be empty."""
        self.splice(a, low, high, b, b_low, b_high)
        if self.outline.new_price == np.inf:
            return False
        self.splice(b, b_low, b_high, a, low, high)
        return True

    @hot
    def splice(self, cast: int, low: int, high: int, other: int, first: int, last: int) -> None:
        """In place of the cast's segment comes the other's."""
        outline = self.outline
        outline.take(cast, 0, low)
        outline.take(other, first, last)
        outline.take(cast, high, outline.casts.size[cast])
        if self.rng.unit() < ELSEWHERE:
            outline.remove(cast)
            self.put_elsewhere(cast)
        else:
            self.put_in_place(cast)

    @inline
    def reorder(self, cast: int, low: int, high: int, later_low: int, later_high: int) -> bool:
        """Two segments of one cast change places."""
        if high > later_low or (high == later_low and (low == high or later_low == later_high)):
            return False
        outline = self.outline
        outline.take(cast, 0, low)
        outline.take(cast, later_low, later_high)
        outline.take(cast, high, later_low)
        outline.take(cast, low, high)
        outline.take(cast, later_high, outline.casts.size[cast])
        self.put_in_place(cast)
        return True

    @hot
    def cut_out(self, cast: int, low: int, high: int) -> bool:
        """A segment becomes a cast elsewhere, or is postponed."""
        outline = self.outline
        outline.take(cast, 0, low)
        outline.take(cast, high, outline.casts.size[cast])
        self.put_in_place(cast)
        outline.take(cast, low, high)
        if self.rng.below(3) == 0 and outline.heats.postpone[outline.queue[0]] < np.inf:
            outline.put(outline.heats.casters, 0, 0, 0)
        else:
            self.put_elsewhere(cast)
        return True

    @inline
    def swap(self, cast: int) -> bool:
        """Two casts change places."""
        outline, caster = self.outline, self.rng.below(self.outline.heats.casters)
        count = outline.kept.count[caster]
        if count == 0:
            return False
        other = outline.kept.cast[caster, min(self.place_near(cast, caster), count - 1)]
        sizes = outline.casts.size
        return other != cast and self.exchange(cast, 0, sizes[cast], other, 0, sizes[other])

    @inline
    def retime(self, cast: int) -> bool:
        """A cast gets another target or pace, or loses one."""
        outline, casts, rng = self.outline, self.outline.casts, self.rng
        caster, target, stretch = casts.caster[cast], casts.target[cast], casts.stretch[cast]
        if caster == outline.heats.casters:
            return False
        place, choice = outline.remove(cast), rng.below(4)
        step = (1 + rng.below(1 + (self.typical << rng.below(6) >> 3))) * (2 * rng.below(2) - 1)
        if choice == 0:
            target = max(0, outline.kept.begin[caster, place] + step)
        elif choice == 1:
            stretch += step
        else:
            target, stretch = (0, stretch) if choice == 2 else (target, 0)
        outline.take(cast, 0, casts.size[cast])
        outline.put(caster, place, target, stretch)
        return target != casts.target[cast] or stretch != casts.stretch[cast]

    @hot
    def put_in_place(self, cast: int) -> None:
        casts = self.outline.casts
        place = self.outline.remove(cast)
        self.outline.put(casts.caster[cast], place, casts.target[cast], casts.stretch[cast])

    @hot
    def put_elsewhere(self, cast: int) -> None:
        caster = self.rng.below(self.outline.heats.casters)
        target = self.outline.casts.target[cast] if self.keeps_targets else 0
        self.outline.put(caster, self.place_near(cast, caster), target, 0)

    @hot
    def place_near(self, cast: int, caster: int) -> int:
        """Mostly at about the cast's time, and else anywhere."""
        kept, own, rng = self.outline.kept, self.outline.casts.caster[cast], self.rng
        if own == self.outline.heats.casters or rng.below(4) == 0:
            return rng.below(kept.count[caster] + 1)
        place = 0
        while kept.cast[own, place] != cast:
            place += 1
        begin, place = kept.begin[own, place], 0
        while place < kept.count[caster] and kept.begin[caster, place] < begin:
            place += 1
        return max(0, place + rng.below(3) - rng.below(3))


@hot
def anneal(moves: Moves, temperature: float, count: int, margin: float) -> None:
    outline = moves.outline
    outline.refresh()
    for _ in range(count):
        if moves.draw():
            ceiling = outline.whole_score() - temperature * np.log(1 - moves.rng.unit())
            if outline.is_within(ceiling, margin):
                outline.keep()
        outline.undo()
