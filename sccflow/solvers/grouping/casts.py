"""The casts of a search. A cast never changes: a move forms new ones, and drops the old."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE

from .heats import Heats

MOST_NEW = 8  # casts in a move
TARGET_PRICE = 0.01  # units, so that a target which does no good is dropped


class Casts(Struct):
    """Postponed heats stay in casts too, on a caster after the last, and so can come back whole."""

    heats: Heats
    longest: int
    members: Ints2  # [cast, place]
    size: Ints  # [cast]
    caster: Ints
    target: Ints  # it starts no sooner
    stretch: Ints  # added to its standard length
    price: Reals  # all of its cost that does not depend on its start
    standard: Ints  # its length
    least: Ints
    soonest: Ints  # the window of its start
    latest: Ints
    quiet: Ints  # up to this start, it has no cost by the clock
    taken: Ints

    def __init__(self, heats: Heats) -> None:
        count = heats.data.charges + 2 * MOST_NEW
        width = max([heats.longest, *(len(cast.charges) for cast in heats.book.casts)])
        names = "size caster target stretch price standard least soonest latest quiet".split()
        super().__init__(
            heats=heats,
            longest=heats.longest,
            members=np.zeros((count, width)),
            taken=np.zeros(width),
            **{name: np.zeros(count) for name in names},
        )

    @hot
    def form(self, cast: int, queue: Ints, caster: int) -> int:
        """Take as many heats from the queue's head as may share a cast, and return their number."""
        heats, before = self.heats, queue[0]
        room, changes = self.longest - heats.poured[before], heats.changes[before]
        price, size = 0.0, 1
        self.members[cast, 0] = before
        while size < len(queue):
            heat = queue[size]
            if heats.given[heat]:
                if not (heats.joined[heat] and heat == before + 1):
                    break
                changes = heats.changes[heat]
            else:
                link = heats.link(before, heat)
                changes += heats.width[heat] != heats.width[before]
                if link == np.inf or size >= room or changes > heats.most_changes:
                    break
                price += link
            self.members[cast, size] = before = heat
            size += 1
        if not heats.given[queue[0]]:
            price += heats.cast_price + heats.penalty * max(0, heats.shortest - size)
        if caster == heats.casters:
            price = 0.0
            for place in range(size):
                price += heats.postpone[queue[place]]
        self.size[cast], self.caster[cast] = size, caster
        self.price[cast] = np.inf if heats.joined[queue[0]] else price
        return size

    @hot
    def measure(self, cast: int, target: int, stretch: int) -> None:
        """Its times on its caster. The price becomes infinite where a heat is not allowed there."""
        heats, caster, first = self.heats, self.caster[cast], self.members[cast, 0]
        standard, least, most, soonest, latest, quiet, price = 0, 0, 0, 0, NEVER, NEVER, 0.0
        for place in range(self.size[cast]):
            heat = self.members[cast, place]
            if heats.time[heat, caster] == 0:
                self.price[cast] = np.inf
                return
            soonest = max(soonest, heats.soonest[heat, caster] - most)
            latest = min(latest, heats.latest[heat] - least)
            standard += heats.time[heat, caster]
            least += heats.least[heat, caster]
            most += heats.most[heat, caster]
            quiet = min(quiet, heats.quiet[heat] - standard)
            price += heats.cost[heat, caster]
        stretch = min(max(stretch, least - standard), most - standard)
        price += heats.stretch_price[first] * abs(stretch) + TARGET_PRICE * heats.unit * (
            target > 0
        )
        if heats.continues[first] == caster:
            latest = heats.data.opens[heats.data.first_caster + caster]
        elif heats.continues[first] != NONE:
            price += 10 * heats.penalty
        self.target[cast], self.stretch[cast] = target, stretch
        self.standard[cast], self.least[cast] = standard, least
        self.soonest[cast], self.latest[cast] = soonest, latest
        self.quiet[cast] = min(latest, quiet - max(0, stretch))
        self.price[cast] += price + (self.feeding_cost(cast) if heats.feeding.pools else 0.0)

    @inline
    def feeding_cost(self, cast: int) -> float:
        heats, caster, members = (
            self.heats,
            self.caster[cast],
            self.members[cast][: self.size[cast]],
        )
        cost, unfed = heats.feeding.waits(members, heats.time, caster, self.taken)
        if unfed:
            unfed = heats.feeding.waits(members, heats.most, caster, self.taken)[1]
        return cost + unfed * heats.penalty / 2

    @hot
    def clock_cost(self, cast: int, begin: int, length: int) -> float:
        heats, caster = self.heats, self.caster[cast]
        cost = heats.penalty * max(0, begin - self.latest[cast]) / heats.data.scale / 10
        pace, done, start = length / self.standard[cast], 0, begin
        for place in range(self.size[cast]):
            heat = self.members[cast, place]
            done += heats.time[heat, caster]
            end = begin + int(pace * done)
            if end > heats.quiet[heat]:
                cost += heats.clock_cost(heat, start, end)
            start = end
        return cost
