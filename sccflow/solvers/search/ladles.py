"""Ladles during the search: matched after every move, or only counted over time, by kind."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Flags2, Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.ladle_matching import LadleMatching
from sccflow.solvers.core.problem_data import NONE

from .state import BACK, DETAILED, HARD, IDLE, KIND, LADLE, START, TAP, State
from .tables import Tables

Shorts2 = Annotated[NDArray[np.int16], np.int16, 2]
FEW_CHARGES = 150  # up to which matching after every move is cheap enough
_MOST_SLOTS = 1 << 21


class Ladles(Struct):
    matching: LadleMatching
    matched: bool  # after every move, since counting cannot stand in for it
    any_kind: Ints  # [charge]: NONE

    usable: Flags  # [ladle]: whether it is counted
    fleet: Ints  # [kind]: this many may be away at once
    return_time: Ints  # the longest
    suits: Flags2  # [charge, kind]
    counted: Flags  # [charge]
    slot: int  # ticks
    away: Shorts2  # [kind, slot]
    booked: (
        Ints2  # [place among the changed_trips]: the old kind, tap and return, while a move lasts
    )
    rebooked: int

    def __init__(self, tables: Tables) -> None:
        data, matching = tables.data, LadleMatching(tables.data)
        begun, kind, kinds = matching.begun == 1, matching.kind, len(set(matching.kind.tolist()))
        usable = data.life > data.suits[begun].sum(0)
        returns, suits = np.zeros(kinds, int), np.zeros((data.charges, kinds), bool)
        np.maximum.at(returns, kind, data.return_time)
        np.logical_or.at(suits.T, kind, data.suits.T)
        alike = kinds <= 1 and len(set(data.return_time.tolist())) <= 1
        slot = max(1, tables.typical // 48, tables.horizon * kinds // _MOST_SLOTS)
        # Of the begun trips, a ladle is away for the one that is not poured yet, or else the last.
        poured = data.begun[tables.pour]
        freed = data.earliest[tables.pour] + data.held_to_end * data.time[tables.pour, 0]
        in_order = np.flatnonzero(begun)[np.argsort(np.where(poured, freed, NEVER)[begun])]
        last_trips = dict(zip(matching.ladle[in_order].tolist(), in_order.tolist()))
        counted = ~begun
        counted[list(last_trips.values())] = True
        shared = data.ladles > 0 and (~counted & ~poured).any()
        matched = data.ladles_priced or data.ladles_out or shared
        matched = matched or (not alike and data.charges <= FEW_CHARGES)
        slots = 0 if matched else (tables.horizon + returns.max(initial=0)) // slot + 2
        super().__init__(
            matching=matching,
            matched=matched,
            any_kind=np.full(data.charges, NONE),
            usable=usable,
            fleet=np.bincount(kind, usable),
            return_time=returns,
            suits=suits,
            counted=counted,
            slot=slot,
            away=np.zeros((kinds, slots), np.int16),
            booked=np.zeros((data.charges, 3)),
        )

    @inline
    def is_estimate(self) -> bool:
        """Whether a state may lack ladles although none seem short."""
        return len(self.usable) > 0 and not self.matched

    def allow_for_wear(self) -> None:
        """Counting has missed that ladles wear out: match them, or count on one fewer."""
        kind = self.matching.kind
        counted = np.flatnonzero(self.usable & (self.fleet[kind] > 2))
        if len(self.counted) <= FEW_CHARGES or not len(counted):
            self.matched = len(kind) > 0
        elif not self.matched:
            worn = counted[self.matching.life[counted].argmin()]
            self.usable[worn] = False
            self.fleet[kind[worn]] -= 1


@inline
def _freed(state: State, charge: int) -> int:
    pour = state.tables.pour[charge]
    return state.end(pour) if state.data.held_to_end else state.cells[START, pour]


@hot
def match_ladles(ladles: Ladles, state: State) -> tuple[float, int]:
    """Give each charge before the front a ladle. Returns the cost and the shortage."""
    cells, matching = state.cells, ladles.matching
    for i in range(state.changed_trips.count):
        charge = state.changed_trips.members[i]
        first, pour = state.data.first_task[charge], state.tables.pour[charge]
        idle = cells[START, pour] - state.end(first)
        for task in range(first + 1, pour):
            idle -= state.end(task) - cells[START, task]
        state.write(TAP, charge, state.end(first) if cells[DETAILED, charge] else NEVER)
        state.write(BACK, charge, _freed(state, charge))
        state.write(IDLE, charge, idle)
    kinds = ladles.any_kind if ladles.matched else cells[KIND]
    matching.match(cells[TAP], cells[BACK], cells[IDLE], cells[LADLE], kinds)
    return matching.cost, HARD * (matching.shortage + matching.worn_out * state.tables.typical)


Trip = tuple[int, int, int]  # as counted: the kind, and the slots of the tap and the return


@hot
def count_ladles(ladles: Ladles, state: State) -> None:
    """Book the trips that changed. The cost is by the change, not by the plan's length."""
    shortage = 0
    for i in range(state.changed_trips.count):
        charge = state.changed_trips.members[i]
        old = _booked(state, charge)
        ladles.booked[i, 0], ladles.booked[i, 1], ladles.booked[i, 2] = old
        trip = _trip(ladles, state, charge, old[0])
        grown = _rebook(ladles, old, trip)
        for kind in range(len(ladles.fleet) if not ladles.matching.begun[charge] else 0):
            if grown > 0 and kind != trip[0] and ladles.suits[charge, kind]:
                other = _trip(ladles, state, charge, kind)
                change = _rebook(ladles, trip, other)
                if change < 0:
                    trip = other
                else:
                    change += _rebook(ladles, other, trip)
                grown += change
        state.write(KIND, charge, trip[0])
        state.write(TAP, charge, trip[1])
        state.write(BACK, charge, trip[2])
        shortage += grown
    ladles.rebooked = state.changed_trips.count
    state.totals.shortage += HARD * ladles.slot * shortage


@hot
def uncount_ladles(ladles: Ladles, state: State) -> None:
    for i in range(ladles.rebooked):
        old = ladles.booked[i]
        _rebook(ladles, _booked(state, state.changed_trips.members[i]), (old[0], old[1], old[2]))


@inline
def _booked(state: State, charge: int) -> Trip:
    return state.cells[KIND, charge], state.cells[TAP, charge], state.cells[BACK, charge]


@inline
def _trip(ladles: Ladles, state: State, charge: int, kind: int) -> Trip:
    begun = ladles.matching.begun[charge]
    counts = ladles.counted[charge] and (not begun or ladles.usable[ladles.matching.ladle[charge]])
    if not (counts and state.cells[DETAILED, charge]):
        return kind, 0, 0
    tap = 0 if begun else max(0, state.end(state.data.first_task[charge])) // ladles.slot
    back = -(-(_freed(state, charge) + ladles.return_time[kind]) // ladles.slot)
    return kind, tap, min(max(back, tap + 1), ladles.away.shape[1])


@hot
def _rebook(ladles: Ladles, old: Trip, new: Trip) -> int:
    """Move a trip in the count, and return by how many slots the shortage grew."""
    (was, old_tap, old_back), (kind, tap, back) = old, new
    if kind != was or back <= old_tap or old_back <= tap:
        return _add(ladles, was, old_tap, old_back, -1) + _add(ladles, kind, tap, back, 1)
    grown = _add(ladles, kind, min(tap, old_tap), max(tap, old_tap), 1 if tap < old_tap else -1)
    longer = 1 if back > old_back else -1
    return grown + _add(ladles, kind, min(back, old_back), max(back, old_back), longer)


@inline
def _add(ladles: Ladles, kind: int, low: int, high: int, step: int) -> int:
    away, full, short = ladles.away[kind], ladles.fleet[kind] - (step > 0), 0
    for slot in range(low, high):
        short += away[slot] > full
        away[slot] += step
    return step * short
