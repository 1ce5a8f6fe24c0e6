"""Give each charge a ladle, in order of tapping: the one that costs least to have hot."""

import numpy as np

from sccflow.engine.moves import copy, fill, mend_order
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import inline, separate
from sccflow.jit.structs import Struct
from sccflow.solvers.core.ladle_life import number_rows
from sccflow.solvers.core.problem_data import NONE, ProblemData

_WASTEFUL, _LATE, _WORN_OUT = 1e100, 1e150, 1e200  # ratings above any price
_AMPLE = 1.5  # cold ladles are plenty if their lives are this many times the trips to come


class LadleMatching(Struct):
    """A greedy matching. Charges that the same ladles suit form a group."""

    data: ProblemData
    fixed: bool  # if so, it only prices the ladles that `ladle` holds
    kind: Ints  # [ladle]: the same for those that suit the same open charges
    group: Ints  # [charge]
    group_size: Ints
    suitable: Ints2  # [group]: its ladles, cheapest to light and longest life first; then NONE
    life_from: Ints2  # [group, place in `suitable`]: the life of that ladle and of those after it
    begun: Ints  # [charge]: 1 if it is tapped already, and so has its ladle

    ladle: Ints  # [charge]: the result
    cost: float
    shortage: int  # ticks by which ladles are late
    worn_out: int  # trips beyond their ladles' lives

    trips: Ints  # tap << NUMBER_BITS | charge, in order, behind a value below them all
    freed: Ints  # [ladle]: when it was last emptied; -NEVER while it is cold
    ready: Ints
    life: Ints
    unserved: Ints  # [group]
    first_cold: Ints  # [group]: no ladle before this place in `suitable` is cold
    lit: Ints  # the ladles that are lit and have life left
    lit_count: int

    def __init__(self, data: ProblemData, fixed: bool = False) -> None:
        begun = data.begun[data.first_task[:-1]]
        by_rank = np.lexsort((-data.suits.sum(0), -data.life, data.startup))
        group = number_rows(data.suits)
        suitable = np.full((group.max() + 1, data.ladles + 1), NONE)
        for row, charge in zip(suitable, np.unique(group, return_index=True)[1]):
            ladles = by_rank[data.suits[charge, by_rank]]
            row[: len(ladles)] = ladles
        lives = np.append(data.life, 0)[suitable]
        super().__init__(
            data=data,
            fixed=fixed,
            kind=number_rows(data.suits[~begun].T),
            group=group,
            group_size=np.bincount(group),
            suitable=suitable,
            life_from=lives[:, ::-1].cumsum(1)[:, ::-1],
            begun=begun,
            ladle=suitable[group, 0].clip(0),
            trips=np.r_[-(1 << 63), np.arange(data.charges)],
            **{name: np.zeros(len(suitable)) for name in ("unserved", "first_cold")},
            **{name: np.zeros(data.ladles) for name in ("freed", "ready", "life", "lit")},
        )

    @separate
    def match(self, tap: Ints, freed: Ints, idle: Ints, wish: Ints, kind: Ints) -> None:
        """All arguments are by charge. A charge whose `tap` is NEVER is left out.

        `idle` is how long its full ladle is on no machine. `wish` is a ladle that it takes if
        that is back, and `kind` one that it keeps to; either may be NONE.
        """
        data = self.data
        self.order_trips(tap, freed)
        fill(self.freed, -NEVER)
        fill(self.ready, -NEVER)
        copy(data.life, self.life)
        copy(self.group_size, self.unserved)
        fill(self.first_cold, 0)
        cost, shortage, worn_out, self.lit_count = 0.0, 0, 0, 0
        for place in range(data.charges):
            charge = self.charge_at(place)
            tapped, emptied, ladle = tap[charge], freed[charge], self.ladle[charge]
            if tapped == NEVER:
                continue
            if self.begun[charge]:  # such trips may overlap
                emptied = max(emptied, self.freed[ladle])
            elif not self.fixed:
                ladle = self.ladle[charge] = self.choose(charge, tapped, wish[charge], kind[charge])
                shortage += max(0, self.lateness(ladle, tapped))
                worn_out += self.life[ladle] <= 0
            if self.freed[ladle] == -NEVER:
                cost = cost + data.startup[ladle] + data.bake[ladle] * idle[charge]
                self.lit[self.lit_count], self.lit_count = ladle, self.lit_count + 1
            else:
                cost += data.bake[ladle] * (idle[charge] + max(0, tapped - self.freed[ladle]))
            self.freed[ladle], self.ready[ladle] = emptied, emptied + data.return_time[ladle]
            self.life[ladle] -= 1
            self.unserved[self.group[charge]] -= 1
            if self.life[ladle] <= 0:
                self.retire(ladle)
        self.cost, self.shortage, self.worn_out = cost, shortage, worn_out

    @inline
    def charge_at(self, place: int) -> int:
        """In the order of the last matching's trips."""
        return self.trips[place + 1] & NUMBER_MASK

    @inline
    def order_trips(self, tap: Ints, freed: Ints) -> None:
        """Begun trips first; then by tap, and on a tie the one that is freed sooner."""
        count = self.data.charges
        for place in range(1, count + 1):
            charge = self.trips[place] & NUMBER_MASK
            self.trips[place] = (tap[charge] - NEVER * self.begun[charge]) << NUMBER_BITS | charge
        mend_order(self.trips, 1, count)
        for last in range(2, count + 1):
            trip, place = self.trips[last], last
            tapped = trip >> NUMBER_BITS
            while tapped != NEVER and (self.trips[place - 1] >> NUMBER_BITS) == tapped:
                if freed[self.trips[place - 1] & NUMBER_MASK] <= freed[trip & NUMBER_MASK]:
                    break
                self.trips[place], place = self.trips[place - 1], place - 1
            self.trips[place] = trip

    @inline
    def lateness(self, ladle: int, tap: int) -> int:
        """Positive where the ladle is not back for this tap, or is out of service."""
        if self.data.ladles_out:
            return self.data.next_tap(ladle, max(self.ready[ladle], tap)) - tap
        return self.ready[ladle] - tap

    @inline
    def retire(self, ladle: int) -> None:
        for i in range(self.lit_count):
            if self.lit[i] == ladle:
                self.lit_count -= 1
                self.lit[i] = self.lit[self.lit_count]
                return

    @inline
    def choose(self, charge: int, tap: int, wish: int, kind: int) -> int:
        """Of equally cheap ladles, the one with most life left. If all are worn out, any."""
        if wish != NONE and self.lateness(wish, tap) <= 0 and self.life[wish] > 0:
            return wish
        chosen, best = self.cold_ladle(self.group[charge], kind, tap)
        for ladle in self.lit[: self.lit_count]:
            if self.data.suits[charge, ladle] and (kind == NONE or self.kind[ladle] == kind):
                late, baking = self.lateness(ladle, tap), tap - self.freed[ladle]
                rating = _LATE * late if late > 0 else self.data.bake[ladle] * baking
                if rating < best or (rating == best and self.life[ladle] > self.life[chosen]):
                    best, chosen = rating, ladle
        return chosen

    @inline
    def cold_ladle(self, group: int, kind: int, tap: int) -> tuple[int, float]:
        """The group's first that is in service, or else soonest is, with its rating."""
        data, suitable = self.data, self.suitable[group]
        soonest, best = max(0, suitable[0]), _WORN_OUT
        for place in range(self.first_cold[group], data.ladles):
            ladle = suitable[place]
            if ladle == NONE:
                break
            if self.freed[ladle] != -NEVER or self.life[ladle] <= 0:
                self.first_cold[group] += place == self.first_cold[group]
            elif kind == NONE or self.kind[ladle] == kind:
                late = self.lateness(ladle, tap)
                if late > 0:
                    if _LATE * late < best:
                        soonest, best = ladle, _LATE * late
                    continue
                # Once no cold ladle is left, those put aside long ago must bake all the while.
                ample = self.life_from[group, place] >= _AMPLE * self.unserved[group]
                ample |= self.life[ladle] == data.charges or not data.ladles_priced
                return ladle, data.startup[ladle] if ample else _WASTEFUL
        return soonest, best
