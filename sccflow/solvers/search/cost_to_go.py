"""The cost to go: what the rest of a plan is likely to cost, from any moment on any caster.

It comes from a Lagrangian relaxation. Each caster picks runs by itself, and earns a run's
multiplier for it. The volume algorithm (Barahona and Anbil, 2000) adjusts the multipliers until
every run is picked about once. It is a guide and no bound: times are coarse, and costs allow for
some delay.

`bounds/lagrangian.py` relaxes the same rule, but can share neither half with this:

- Its subproblem runs forwards, to bound each makespan, and rounds every time down. The beam needs
  the cost of what is left, so this one runs backwards, and interpolates so that slots do not drift.
- Its r-algorithm needs a function that stays the same, and runs in Python. Here the likely makespan
  moves with the multipliers, and workers solve side by side. In its place, the r-algorithm took
  two to four times as long, and plans of three days and a week were 0.6 % dearer.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from sccflow.engine.moves import copy, fill
from sccflow.jit.arrays import Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE

from .casters import measure, price_run
from .state import (
    BEGIN,
    CASTER,
    FINISH,
    State,
)

Reals3 = Annotated[NDArray[np.float64], np.float64, 3]
HUGE = 1e200
_STOP, _IDLE = -1, -2  # what a caster may pick, besides a run


class CostToGo(Struct):
    """The runs that are still to be placed are called items here. Time comes in slots."""

    state: State
    origin: int
    slot: float  # ticks
    delay: int  # that costs allow for
    penalty: float  # of a tick past a window
    end_price: float  # of a tick of any caster's end
    late_price: float  # and of one past the likely makespan
    makespan: float  # in slots

    run: Ints  # [item]
    length: Ints2  # [caster, item]; 0 where not allowed
    soonest: Ints2
    latest: Ints2
    free: Ints  # [caster]: when it may take an item
    eligible: Ints2  # [caster]: its items, then NONE

    cost: Reals3  # [caster, slot, place in `eligible`], where the caster falls free in that slot
    next: Reals3  # and the slot in which it then falls free again
    multiplier: Reals  # [item]
    rest: Reals2  # [caster, slot]: its least cost less multipliers from here on
    regret: Reals3  # [caster, slot, item]: what it adds to that to take the item, now or later
    detour: Reals3  # the same, to take it now

    pick: Ints2  # [caster, slot]
    mass: Reals  # [slot]
    missing: Reals  # [item]: 1 less the times it is picked
    direction: Reals
    centre: Reals

    def __init__(self, state: State, runs: Ints, free: Ints, caution: float, size: float) -> None:
        """Costs allow for a delay of `caution` typical tasks. A table has about `size` entries."""
        data, tables, items = state.data, state.tables, len(runs)
        origin = int(free.min())
        span = 1.15 * (state.totals.makespan - origin) + 10 * tables.typical
        span = min(span, tables.horizon - origin)
        slot = max(tables.typical / 2, span * items * tables.casters / size)
        shape = tables.casters, int(span / slot) + 3
        super().__init__(
            state=state,
            origin=origin,
            slot=slot,
            delay=int(caution * tables.typical),
            penalty=30 * tables.price,
            end_price=0.5 * data.makespan_price / tables.casters,
            late_price=0.5 * data.makespan_price,
            makespan=(state.totals.makespan - origin) / slot,
            run=runs,
            free=free,
            eligible=np.full((tables.casters, items + 1), NONE),
            mass=np.zeros(shape[1]),
            **{n: np.zeros((tables.casters, items)) for n in ("length", "soonest", "latest")},
            **{name: np.empty((*shape, items)) for name in ("cost", "next", "regret", "detour")},
            **{name: np.zeros(shape) for name in ("rest", "pick")},
            **{name: np.zeros(items) for name in ("multiplier", "missing", "direction", "centre")},
        )

    @inline
    def position(self, time: int) -> float:
        return min(max(0.0, (time - self.origin) / self.slot), self.rest.shape[1] - 2.0)

    @inline
    def rest_at(self, caster: int, position: float) -> float:
        slot = int(position)
        low = self.rest[caster, slot]
        return low + (position - slot) * (self.rest[caster, slot + 1] - low)

    @inline
    def begin(self, caster: int, item: int, ready: int) -> int:
        data, start = self.state.data, max(ready, self.soonest[caster, item])
        return data.next_opening(data.first_caster + caster, start, self.length[caster, item])

    @hot
    def price(self, caster: int, item: int, begin: int) -> float:
        cost, excess = price_run(self.state, self.run[item], caster, begin)
        return cost + self.penalty * (excess + max(0, begin - self.latest[caster, item]))


@hot
def solve_relaxation(to_go: CostToGo, iterations: int) -> None:
    _tabulate(to_go)
    _guess_multipliers(to_go)
    tables, multiplier, centre = to_go.state.tables, to_go.multiplier, to_go.centre
    direction, missing = to_go.direction, to_go.missing
    step, best, failures, likely = tables.price * tables.typical, -HUGE, 0, 0.0
    copy(multiplier, centre)
    for iteration in range(iterations):
        afresh = iteration % 16 == 0 and iteration < 0.7 * iterations
        if afresh and iteration:  # a new guess at the makespan changes the value to beat
            to_go.makespan += 0.5 * (likely - to_go.makespan)
            copy(centre, multiplier)
        value, end = _solve(to_go)
        agreement, norm, weight = 0.0, 1e-12, 0.08 if iteration else 1.0
        likely += weight * (end - likely)
        for item in range(len(multiplier)):
            agreement += missing[item] * direction[item]
            direction[item] += weight * (missing[item] - direction[item])
            norm += direction[item] ** 2
        if afresh:
            best = value
        elif value > best:
            best, failures, step = value, 0, step * (1.3 if agreement > 0 else 1.0)
            copy(multiplier, centre)
        else:
            failures += 1
            step *= 0.7 if failures % 8 == 0 else 1.0
        for item in range(len(multiplier)):
            multiplier[item] = centre[item] + step * direction[item] / math.sqrt(norm)
    copy(centre, multiplier)
    _solve(to_go)
    _regrets(to_go)


@hot
def _tabulate(to_go: CostToGo) -> None:
    state, data, slots = to_go.state, to_go.state.data, to_go.rest.shape[1]
    for caster in range(state.tables.casters):
        place = 0
        for item in range(len(to_go.run)):
            run = to_go.run[item]
            length, soonest, latest = measure(state, run, caster)
            to_go.length[caster, item], to_go.latest[caster, item] = length, latest
            to_go.soonest[caster, item] = soonest
            if length == 0:
                continue
            gap = 0
            for other in to_go.run:
                gap += data.gap(other, run, data.first_caster + caster)
            least = data.setup[run, caster]
            gap = (gap // len(to_go.run) + least) // 2
            for slot in range(slots):
                begin = to_go.begin(caster, item, to_go.origin + int(slot * to_go.slot) + gap)
                cost = to_go.price(caster, item, begin)
                for share in range(1, 3 if to_go.delay else 0):
                    later = max(begin, min(begin + share * to_go.delay, latest))
                    cost += (to_go.price(caster, item, later) - cost) / (share + 1)
                end = max((begin + length - to_go.origin) / to_go.slot, slot + 1.0)
                to_go.cost[caster, slot, place] = cost if end < slots - 2 else HUGE
                to_go.next[caster, slot, place] = min(end, slots - 2.0)
            to_go.eligible[caster, place] = item
            place += 1


@hot
def _guess_multipliers(to_go: CostToGo) -> None:
    """A run's cost in the state, and that of its holding up the later ones."""
    state, cells = to_go.state, to_go.state.cells
    for item in range(len(to_go.run)):
        run = to_go.run[item]
        cost = price_run(state, run, cells[CASTER, run], cells[BEGIN, run])[0]
        sooner = price_run(state, run, cells[CASTER, run], cells[BEGIN, run] - state.tables.typical)
        to_go.centre[item] = max(0.0, cost - sooner[0]) / state.tables.typical
        to_go.multiplier[item] = cost
    for item in range(len(to_go.run)):
        run, slope = to_go.run[item], state.data.makespan_price
        for other in range(len(to_go.run)):
            slope += to_go.centre[other] * (cells[BEGIN, to_go.run[other]] >= cells[BEGIN, run])
        busy = cells[FINISH, run] - cells[BEGIN, run] + state.data.setup[run, cells[CASTER, run]]
        to_go.multiplier[item] += slope * busy / state.tables.casters


@hot
def _solve(to_go: CostToGo) -> tuple[float, float]:
    """The relaxation's value at these multipliers, and the mean of the casters' ends."""
    multiplier, mass, slots = to_go.multiplier, to_go.mass, to_go.rest.shape[1]
    value, ends = 0.0, 0.0
    fill(to_go.missing, 1.0)
    for item in range(len(multiplier)):
        value += multiplier[item]
    for caster in range(len(to_go.free)):
        rest, eligible, start = (
            to_go.rest[caster],
            to_go.eligible[caster],
            to_go.position(to_go.free[caster]),
        )
        for slot in range(slots - 1, -1, -1):
            best = to_go.end_price * slot + to_go.late_price * max(0, slot - to_go.makespan)
            best, pick, place = best * to_go.slot, _STOP, 0
            if slot < slots - 2 and rest[slot + 1] < best:
                best, pick = rest[slot + 1], _IDLE
            while slot < slots - 2 and eligible[place] != NONE:
                cost = to_go.cost[caster, slot, place] - multiplier[eligible[place]]
                cost += to_go.rest_at(caster, to_go.next[caster, slot, place])
                best, pick = min(best, cost), place if cost < best else pick
                place += 1
            rest[slot], to_go.pick[caster, slot] = best, pick
        value += to_go.rest_at(caster, start)
        fill(mass, 0.0)
        _send(mass, start, 1.0)
        for slot in range(int(start), slots):
            pick = to_go.pick[caster, slot]
            if pick == _STOP:
                ends += mass[slot] * slot
            elif pick == _IDLE:
                mass[slot + 1] += mass[slot]
            elif mass[slot]:
                to_go.missing[eligible[pick]] -= mass[slot]
                _send(mass, to_go.next[caster, slot, pick], mass[slot])
    return value, ends / len(to_go.free)


@inline
def _send(mass: Reals, position: float, amount: float) -> None:
    slot = int(position)
    mass[slot] += amount * (slot + 1 - position)
    mass[slot + 1] += amount * (position - slot)


@hot
def _regrets(to_go: CostToGo) -> None:
    slots = to_go.rest.shape[1]
    for caster in range(len(to_go.free)):
        for slot in range(slots - 1, -1, -1):
            fill(to_go.regret[caster, slot], HUGE)
            fill(to_go.detour[caster, slot], HUGE)
            for place in range(len(to_go.run)):
                item = to_go.eligible[caster, place]
                if item == NONE:
                    break
                cost = to_go.cost[caster, slot, place] - to_go.multiplier[item]
                cost += to_go.rest_at(caster, to_go.next[caster, slot, place])
                cost -= to_go.rest[caster, slot]
                later = to_go.regret[caster, slot + 1, item] if slot < slots - 1 else HUGE
                if cost > HUGE / 2:  # past the table: worse than anything within it, but possible
                    cost = to_go.penalty * to_go.slot * slots
                to_go.detour[caster, slot, item] = cost
                to_go.regret[caster, slot, item] = max(0.0, min(cost, later))
