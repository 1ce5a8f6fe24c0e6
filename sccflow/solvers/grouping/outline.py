"""Each caster's casts in order, with their times and cost. The stages before it are a fluid."""

import math

import numpy as np

from sccflow.engine.moves import fill
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.search.fluid import keep_load, open_move

from .casts import MOST_NEW, Casts
from .heats import Heats
from .load import Load
from .sequences import Sequences
from .upstream import Upstream


class Outline(Struct):
    """A move `remove`s casts, and `put`s the heats that it has `take`n back as new ones.

    It changes only `tried`, and only from the place `changed` on.
    """

    heats: Heats
    casts: Casts
    load: Load
    upstream: Upstream
    kept: Sequences
    tried: Sequences
    changed: Ints  # [caster]; NONE where the move has left it alone
    cast_of: Ints  # [heat]
    place_of: Ints  # in its cast

    # These relax the problem while the search is hot.
    softness: float  # ticks: the makespan is a log-sum-exp of the casters' ends, on this scale
    strictness: float  # the share that is lost of the time which a cast leaves before a downtime
    load_weight: float
    waiting_weight: float
    packing: float  # a reward for the square of each cast's size, so that short casts empty

    score: float  # without the congestion
    congestion: float  # on the fluid
    waiting: float  # on the machines and for ladles
    price: float  # of the casts
    made: int  # heats
    squares: int
    new_score: float
    new_congestion: float
    new_waiting: float
    new_price: float
    new_made: int
    new_squares: int

    queue: Ints  # the heats that were taken
    queued: int
    spare: Ints  # casts that are not in use; a move forms its own at the end
    spares: int
    formed: int
    dropped: Ints
    drops: int

    def __init__(self, heats: Heats) -> None:
        casts, count = Casts(heats), heats.data.charges
        super().__init__(
            heats=heats,
            casts=casts,
            load=Load(casts),
            upstream=Upstream(casts),
            kept=Sequences(heats.casters, count + MOST_NEW),
            tried=Sequences(heats.casters, count + MOST_NEW),
            changed=np.full(heats.casters, NONE),
            softness=1.0,
            strictness=1.0,
            queue=np.zeros(2 * casts.members.shape[1]),
            spare=np.arange(len(casts.size)),
            spares=len(casts.size),
            dropped=np.zeros(MOST_NEW),
            **{name: np.zeros(count) for name in ("cast_of", "place_of")},
        )

    @hot
    def take(self, cast: int, low: int, high: int) -> None:
        for place in range(low, high):
            self.queue[self.queued] = self.casts.members[cast, place]
            self.queued += 1

    @hot
    def touch(self, caster: int, place: int) -> None:
        if self.changed[caster] == NONE:
            self.changed[caster] = self.tried.count[caster] = self.kept.count[caster]
            for k in range(self.kept.count[caster]):
                self.tried.cast[caster, k] = self.kept.cast[caster, k]
        self.changed[caster] = min(self.changed[caster], place)

    @hot
    def remove(self, cast: int) -> int:
        """Returns the place that it had on its caster."""
        caster, tried, place = self.casts.caster[cast], self.tried, 0
        self.dropped[self.drops] = cast
        self.drops += 1
        self.new_price -= self.casts.price[cast]
        if caster == self.heats.casters:
            return 0
        self.new_made -= self.casts.size[cast]
        self.new_squares -= self.casts.size[cast] ** 2
        self.touch(caster, self.kept.count[caster])
        while tried.cast[caster, place] != cast:
            place += 1
        tried.count[caster] -= 1
        for k in range(place, tried.count[caster]):
            tried.cast[caster, k] = tried.cast[caster, k + 1]
        self.changed[caster] = min(self.changed[caster], place)
        return place

    @hot
    def put(self, caster: int, place: int, target: int, stretch: int) -> None:
        """The queue as one cast, or as several in a row where its heats may not share one."""
        casts, tried, done = self.casts, self.tried, 0
        while done < self.queued and self.new_price < np.inf:
            if self.formed == MOST_NEW:
                self.new_price = np.inf
                break
            self.formed += 1
            cast = self.spare[self.spares - self.formed]
            done += casts.form(cast, self.queue[done : self.queued], caster)
            if caster < self.heats.casters:
                casts.measure(cast, target, stretch)
                self.touch(caster, place)
                place = min(place, tried.count[caster])
                self.changed[caster] = min(self.changed[caster], place)
                for k in range(tried.count[caster], place, -1):
                    tried.cast[caster, k] = tried.cast[caster, k - 1]
                tried.cast[caster, place] = cast
                tried.count[caster] += 1
                self.new_made += casts.size[cast]
                self.new_squares += casts.size[cast] ** 2
                place += 1
            self.new_price += casts.price[cast]
        self.queued = 0

    @hot
    def is_within(self, ceiling: float, margin: float) -> bool:
        """Whether the move's whole score is at most `ceiling`.

        It is given up if it would have to save more than `margin` of the congestion.
        """
        heats, score, end = self.heats, self.new_price, self.heats.begun_until
        if score == np.inf:
            return False
        score += heats.penalty * max(0, self.new_made - heats.most_made)
        score -= self.packing * (self.new_squares - self.new_made * self.casts.longest)
        for caster in range(heats.casters):
            if self.changed[caster] != NONE:
                self.time_casts(caster)
            score += self.cost_on(caster)
            end = max(end, self.end_on(caster))
        score += heats.data.makespan_price * end
        most = ceiling - max(0.0, self.whole_score() - self.score - margin)
        if score > most:
            return False
        total = 0.0
        for caster in range(heats.casters):
            total += math.exp((self.end_on(caster) - end) / self.softness)
        score += heats.data.makespan_price * self.softness * math.log(max(1.0, total))
        if score > most:
            return False
        self.new_score, self.new_congestion = score, self.congestion
        open_move(self.load.fluid)
        if self.load_weight:
            self.reload()
        score += self.load_weight * self.new_congestion
        if score > ceiling - max(0.0, self.waiting_weight * self.waiting - margin):
            return False
        self.new_waiting = 0.0
        if self.waiting_weight:
            for caster in range(heats.casters):
                self.list_castings(caster)
            self.new_waiting = self.upstream.cost((ceiling - score) / self.waiting_weight)
        return score + self.waiting_weight * self.new_waiting <= ceiling

    @inline
    def whole_score(self) -> float:
        return self.score + self.load_weight * self.congestion + self.waiting_weight * self.waiting

    @inline
    def list_castings(self, caster: int) -> None:
        kept, changed = self.kept, self.changed[caster]
        self.upstream.count[caster] = 0
        self.upstream.add(kept, caster, 0, kept.count[caster] if changed == NONE else changed)
        if changed != NONE:
            self.upstream.add(self.tried, caster, changed, self.tried.count[caster])

    @inline
    def end_on(self, caster: int) -> int:
        own = self.kept if self.changed[caster] == NONE else self.tried
        return own.finish[caster, own.count[caster] - 1] if own.count[caster] else 0

    @inline
    def cost_on(self, caster: int) -> float:
        own = self.kept if self.changed[caster] == NONE else self.tried
        return own.cost[caster, own.count[caster] - 1] if own.count[caster] else 0.0

    @inline
    def time_casts(self, caster: int) -> None:
        """Each starts as soon as it can. It is poured faster if it then ends before a downtime."""
        heats, casts, data, tried = self.heats, self.casts, self.heats.data, self.tried
        machine, first = data.first_caster + caster, self.changed[caster]
        free, before, cost = data.begun_until[machine], NONE, 0.0
        if data.last_poured[machine] != NONE:
            before = data.charge_of[data.last_poured[machine]]
        if first:
            free = tried.finish[caster, first - 1] = self.kept.finish[caster, first - 1]
            cost = tried.cost[caster, first - 1] = self.kept.cost[caster, first - 1]
            before = casts.members[tried.cast[caster, first - 1], 0]
        row, last_row = data.first_outage[machine], data.first_outage[machine + 1]
        for place in range(first, tried.count[caster]):
            cast = tried.cast[caster, place]
            heat, length = casts.members[cast, 0], casts.standard[cast] + casts.stretch[cast]
            begin = max(casts.soonest[cast], casts.target[cast])
            if place or (before != NONE and heats.continues[heat] != caster):
                idle = (
                    int(heats.idling * casts.standard[tried.cast[caster, place - 1]])
                    if place
                    else 0
                )
                begin = max(begin, free + max(data.gap(before, heat, machine), idle))
            while row < last_row and begin + length > data.outages[row, 0]:
                room = data.outages[row, 0] - begin
                if room >= casts.least[cast]:
                    cost += heats.stretch_price[heat] * (length - room)
                    length = room
                    break
                begin = max(begin, data.outages[row, 1] - int((1 - self.strictness) * max(0, room)))
                row += 1
            if begin > casts.quiet[cast]:
                cost += casts.clock_cost(cast, begin, length)
            free, before = begin + length, heat
            tried.begin[caster, place], tried.finish[caster, place] = begin, free
            tried.cost[caster, place] = cost

    @inline
    def reload(self) -> None:
        load, tried = self.load, self.tried
        for k in range(self.drops):
            load.move(self.dropped[k], 0, 0)
        for caster in range(self.heats.casters):
            if self.changed[caster] != NONE:
                for k in range(self.changed[caster], tried.count[caster]):
                    load.move(
                        tried.cast[caster, k], tried.begin[caster, k], tried.finish[caster, k]
                    )
        self.new_congestion += load.rise()

    @hot
    def keep(self) -> None:
        """After `is_within`."""
        casts, kept, tried = self.casts, self.kept, self.tried
        for caster in range(self.heats.casters):
            if self.changed[caster] != NONE:
                kept.count[caster] = tried.count[caster]
                for k in range(self.changed[caster], tried.count[caster]):
                    kept.cast[caster, k], kept.cost[caster, k] = (
                        tried.cast[caster, k],
                        tried.cost[caster, k],
                    )
                    cast = tried.cast[caster, k]
                    kept.begin[caster, k] = self.load.begin[cast] = tried.begin[caster, k]
                    kept.finish[caster, k] = self.load.finish[cast] = tried.finish[caster, k]
        for _ in range(self.formed):
            self.spares -= 1
            cast = self.spare[self.spares]
            for place in range(casts.size[cast]):
                self.cast_of[casts.members[cast, place]] = cast
                self.place_of[casts.members[cast, place]] = place
        for k in range(self.drops):
            self.spare[self.spares] = self.dropped[k]
            self.load.finish[self.dropped[k]] = 0
            self.spares += 1
        keep_load(self.load.fluid)
        self.score, self.congestion = self.new_score, self.new_congestion
        self.waiting = self.new_waiting
        self.price, self.made, self.squares = self.new_price, self.new_made, self.new_squares
        self.undo()

    @inline
    def undo(self) -> None:
        fill(self.changed, NONE)
        self.new_price, self.new_made, self.new_squares = self.price, self.made, self.squares
        self.formed, self.drops, self.queued = 0, 0, 0

    @hot
    def append(self, caster: int, target: int, stretch: int) -> None:
        """Put the queue last on a caster, cast by cast. Only `refresh` times them."""
        done, count = 0, self.queued
        while done < count:
            size = self.casts.form(self.spare[self.spares - 1], self.queue[done:count], caster)
            for k in range(size):
                self.queue[k] = self.queue[done + k]
            self.queued = size
            self.put(caster, len(self.cast_of), target, stretch)
            open_move(self.load.fluid)
            self.keep()
            done += size

    @hot
    def refresh(self) -> None:
        """Time and load everything anew, as after a change of what is relaxed."""
        for caster in range(self.heats.casters):
            self.touch(caster, 0)
            self.kept.count[caster] = 0
        self.load.clear()
        self.congestion, self.waiting = 0.0, 0.0
        self.is_within(np.inf, 0.0)
        self.keep()
