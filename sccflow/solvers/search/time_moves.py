"""Moves of runs in time, after which list scheduling gives them their casters anew.

They suit a bottleneck upstream. Casters then have time to spare, and what counts is how the runs
of all casters are staggered.
"""

import numpy as np

from sccflow.engine.moves import fill
from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE

from .casters import is_under_way, measure
from .sequence_moves import step
from .state import (
    BEGIN,
    CASTER,
    FINISH,
    LATEST,
    NEXT,
    PREVIOUS,
    SOONEST,
    TAIL,
    TARGET,
    State,
)

_MOST_DISPLACED = 60  # later runs that may change caster; any beyond them are pushed
# What two swapped runs keep of each other's place. With OUTER_ENDS the pair spans what it did.
BEGINS, ENDS, MIDDLES, OUTER_ENDS, MAKES_ROOM = range(5)
_SWAP_STYLES = BEGINS, ENDS, MIDDLES, MIDDLES, OUTER_ENDS, OUTER_ENDS, MAKES_ROOM, MAKES_ROOM
# Where a run is reinserted. With the last two, the runs in between close its gap.
IN_TURN, BESIDE, BY_PACE, BY_CHANCE = range(4)


class Timeline(Struct):
    """The runs of all casters, by their begin."""

    state: State
    count: int
    runs: Ints  # [place]
    outdated: bool  # whether runs have moved since `merge`

    wanted: Ints  # [run]: the begin that a move asks for
    listed: Ints  # the move's runs, in that order
    last: Ints  # [caster]: its last run so far, or its own node
    free: Ints  # when that run ends
    after: Ints  # its first run that is not listed, or its own node

    def __init__(self, state: State) -> None:
        charges, casters = state.data.charges, state.tables.casters
        super().__init__(
            state=state,
            **{name: np.zeros(charges) for name in ("runs", "wanted", "listed")},
            **{name: np.zeros(casters) for name in ("last", "free", "after")},
        )

    @hot
    def merge(self) -> None:
        """Read the runs off the casters."""
        cells, charges, count = self.state.cells, self.state.data.charges, 0
        for node in range(charges, charges + self.state.tables.casters):
            run, old = cells[NEXT, node], count - 1
            while run != node:
                count, run = count + 1, cells[NEXT, run]
            run, place = cells[PREVIOUS, node], count - 1
            while run != node:
                if old >= 0 and cells[BEGIN, self.runs[old]] > cells[BEGIN, run]:
                    self.runs[place], old = self.runs[old], old - 1
                else:
                    self.runs[place], run = run, cells[PREVIOUS, run]
                place -= 1
        self.count, self.outdated = count, False

    @inline
    def update(self) -> None:
        if self.outdated and self.state.tables.breakable:
            self.merge()
        elif self.outdated:
            _sort(self.runs[: self.count], self.state.cells[BEGIN])
            self.outdated = False

    @inline
    def slide(self, low: int, high: int, ticks: int) -> None:
        for place in range(low, high + 1):
            self.wanted[self.runs[place]] = self.state.cells[BEGIN, self.runs[place]] + ticks


@hot
def _sort(runs: Ints, times: Ints) -> None:
    """They are nearly in order."""
    for i in range(1, len(runs)):
        run, place = runs[i], i
        while place and times[runs[place - 1]] > times[run]:
            runs[place] = runs[place - 1]
            place -= 1
        runs[place] = run


@inline
def _length(state: State, run: int) -> int:
    return state.cells[FINISH, run] - state.cells[BEGIN, run]


@inline
def _pace(state: State, run: int) -> int:
    """How long the run keeps the scarcest resource busy."""
    return int(state.tables.paced_until[state.cells[TAIL, run] + 1] - state.tables.paced_until[run])


@hot
def slide(line: Timeline, low: int, high: int, ticks: int) -> None:
    line.slide(low, high, ticks)
    _reassign_casters(line, low, high)


@hot
def swap(line: Timeline, low: int, high: int, rng: Random) -> None:
    state, early, late = line.state, line.runs[low], line.runs[high]
    style = _SWAP_STYLES[rng.below(len(_SWAP_STYLES))]
    longer = _length(state, late) - _length(state, early)
    sooner, later = state.cells[BEGIN, early], state.cells[BEGIN, late]
    line.slide(low + 1, high - 1, 0)
    if style == ENDS:
        sooner, later = sooner - longer, later + longer
    elif style == MIDDLES:
        sooner, later = sooner - longer // 2, later + longer // 2
    elif style >= OUTER_ENDS:
        later += longer
        if style == MAKES_ROOM:
            line.slide(low + 1, high - 1, _pace(state, late) - _pace(state, early))
    line.wanted[early], line.wanted[late] = later, sooner
    _reassign_casters(line, low, _past_fixed_run(line, low, high) if style == MAKES_ROOM else high)


@hot
def reinsert(line: Timeline, source: int, target: int, rng: Random) -> None:
    state, run, other, style = line.state, line.runs[source], line.runs[target], rng.below(4)
    low, high, begin = min(source, target), max(source, target), state.cells[BEGIN, other]
    line.slide(low, high, 0)
    if style == IN_TURN:  # the casters push the others
        begin += 1 if source < target else -1
    elif style == BESIDE:
        begin += step(state, rng)
        begin += _length(state, other) if rng.below(2) else -_length(state, run)
    else:
        room = _pace(state, run) if style == BY_PACE else int(rng.unit() * _length(state, run))
        line.slide(low, high, -room if source < target else room)
        if source < target:
            begin += _pace(state, other) - room
    line.wanted[run] = begin
    _reassign_casters(line, low, _past_fixed_run(line, low, high) if style >= BY_PACE else high)


@hot
def _past_fixed_run(line: Timeline, low: int, high: int) -> int:
    """Where a run in between cannot make room, all later ones make up for it.

    Returns the last place that has a wanted begin.
    """
    cells, last = line.state.cells, line.count - 1
    for place in range(low + 1, high):
        run = line.runs[place]
        if cells[SOONEST, run] >= cells[LATEST, run]:
            ticks, here = line.wanted[run] - cells[BEGIN, run], line.wanted[run]
            for other in line.runs[low : high + 1]:
                line.wanted[other] -= ticks if line.wanted[other] > here else 0
            line.slide(high + 1, last, -ticks)
            return last
    return high


@hot
def _reassign_casters(line: Timeline, low: int, high: int) -> None:
    """Put the runs at these places back on the casters, in the order of their wanted begins."""
    state, cells, runs, wanted = line.state, line.state.cells, line.runs, line.wanted
    least, most = cells[BEGIN, runs[high]], cells[BEGIN, runs[low]]
    for run in runs[low : high + 1]:
        wanted[run] = max(min(wanted[run], cells[LATEST, run]), cells[SOONEST, run])
        if is_under_way(state, run):
            wanted[run] = cells[BEGIN, run]
        least, most = min(least, wanted[run]), max(most, wanted[run])
    while low > 0 and cells[BEGIN, runs[low - 1]] > least:
        low -= 1
        line.slide(low, low, 0)
    while high + 1 < line.count and cells[BEGIN, runs[high + 1]] < most:
        high += 1
        line.slide(high, high, 0)
    _take_off(line, low, high)
    _sort(line.listed[: high - low + 1], wanted)
    for run in line.listed[: high - low + 1]:
        _put_on(line, run)
    for place in range(high + 1, min(line.count, high + _MOST_DISPLACED)):
        if not _collides(line):
            break
        line.after[cells[CASTER, runs[place]]] = cells[NEXT, runs[place]]
        line.slide(place, place, 0)
        _put_on(line, runs[place])
    for caster in range(len(line.last)):
        state.anchor(line.after[caster])
        state.link(line.last[caster], line.after[caster])
    state.by_target = True


@inline
def _take_off(line: Timeline, low: int, high: int) -> None:
    """List the runs at these places, and find each caster's runs before and after them."""
    cells, missing = line.state.cells, len(line.last)
    fill(line.last, NONE)
    for place in range(low - 1, -1, -1):
        caster = cells[CASTER, line.runs[place]]
        if line.last[caster] == NONE:
            line.last[caster], missing = line.runs[place], missing - 1
            if missing == 0:
                break
    for caster in range(len(line.last)):
        if line.last[caster] == NONE:
            line.last[caster] = line.state.data.charges + caster
        line.free[caster] = cells[FINISH, line.last[caster]]
        line.after[caster] = cells[NEXT, line.last[caster]]
    for place in range(low, high + 1):
        run = line.listed[place - low] = line.runs[place]
        line.after[cells[CASTER, run]] = cells[NEXT, run]


@inline
def _ready(line: Timeline, run: int, caster: int) -> int:
    data, last = line.state.data, line.last[caster]
    machine = data.first_caster + caster
    if last >= data.charges:
        return data.begun_until[machine] + data.setup[run, caster]
    return line.free[caster] + data.gap(line.state.cells[TAIL, last], run, machine)


@inline
def _collides(line: Timeline) -> bool:
    for caster in range(len(line.last)):
        run = line.after[caster]
        if run < line.state.data.charges:
            if _ready(line, run, caster) > line.state.cells[BEGIN, run]:
                return True
    return False


@hot
def _put_on(line: Timeline, run: int) -> None:
    """On its own caster if that is free in time, else on the one that delays it least."""
    state, own, wanted = line.state, line.state.cells[CASTER, run], line.wanted[run]
    chosen, length = own, _length(state, run)
    begin = max(wanted, _ready(line, run, own))
    begin = state.data.next_opening(state.data.first_caster + own, begin, length)
    if is_under_way(state, run):
        begin = wanted
    for caster in range(len(line.last) if begin > wanted else 0):
        needs, soonest = length, 0
        if not state.tables.any_caster[run]:
            needs, soonest, _ = measure(state, run, caster)
        there = max(wanted, soonest, _ready(line, run, caster))
        there = state.data.next_opening(state.data.first_caster + caster, there, needs)
        if needs and 8 * there + needs < 8 * begin + length:  # a delay counts more than a length
            chosen, begin, length = caster, there, needs
    if state.write(CASTER, run, chosen) and not state.tables.any_caster[run]:
        state.mark_changed(run)
    state.write(TARGET, run, wanted)
    state.link(line.last[chosen], run)
    line.last[chosen], line.free[chosen] = run, begin + length
