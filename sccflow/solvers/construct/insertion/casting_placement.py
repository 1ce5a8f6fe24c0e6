"""Place runs, which are castings that follow each other without a break, into the casters' gaps."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.calendars import OUTAGE
from sccflow.solvers.construct.insertion.keys import noise
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution
from sccflow.solvers.core.problem_data import NONE


class CastingPlacement(Struct):
    partial: PartialSolution
    misfit: int  # the furthest charge at which a run did not fit
    last: Ints  # [charge]: the last of the run that it heads
    # [charge], and one more: limits to where it starts and the one before it ends
    low: Ints
    high: Ints
    least: Ints  # [charge]: of its duration
    most: Ints

    def __init__(self, partial: PartialSolution) -> None:
        names = "last", "low", "high", "least", "most"
        super().__init__(partial=partial, **{n: np.zeros(partial.data.charges + 1) for n in names})


@inline
def runs_on(partial: PartialSolution, charge: int) -> bool:
    """Whether its casting is to start as the one before it ends."""
    return partial.data.joint[partial.data.casting(charge)] != NONE and not partial.cut[charge]


@hot
def place_run(state: CastingPlacement, first: int, stop: int, pick: float) -> bool:
    """On the caster where it ends first, or on the one that a `pick` from 0 to 1 names."""
    partial, data, solution = state.partial, state.partial.data, state.partial.solution
    head, casters = data.casting(first), data.machines - data.first_caster
    best, best_score, state.misfit = NONE, 0, first
    for caster in range(data.base[head], data.base[head] + data.lanes[head]):
        if not _fit(state, first, stop, caster):
            continue
        score = solution.end[data.casting(stop - 1)]
        score += (
            4 * partial.chains.typical * (data.machine_cost[head, caster - data.base[head]] > 0)
        )
        spread = noise(partial.style, first, caster) * partial.chains.typical * partial.caster_noise
        score += int(spread)
        if pick >= 0:
            score = (caster - data.first_caster - int(pick * casters)) % casters
        if best == NONE or score < best_score:
            best, best_score = caster, score
    if best == NONE:
        return False
    if best != solution.machine[head]:
        _fit(state, first, stop, best)
    partial.calendars.book(
        best, solution.start[head], solution.end[data.casting(stop - 1)], 0, first
    )
    state.last[first] = stop - 1
    for charge in range(first, stop):
        partial.placed[charge] = True
    return True


@hot
def _fit(state: CastingPlacement, first: int, stop: int, caster: int) -> bool:
    """Give the run its times in the caster's first gap that takes it."""
    partial, data = state.partial, state.partial.data
    solution, calendars = partial.solution, partial.calendars
    head, rest, joined = data.casting(first), data.rest[caster], runs_on(partial, first)
    if joined and solution.machine[data.joint[head]] != caster:
        return False
    for charge in range(first, stop):
        casting = data.casting(charge)
        lane = caster - data.base[casting]
        if not 0 <= lane < data.lanes[casting] or data.time[casting, lane] == 0:
            state.misfit = max(state.misfit, charge)
            return False
        least = data.least[casting, lane] if partial.elastic else data.time[casting, lane]
        state.least[charge] = max(least, rest) if joined or charge > first else least
        state.most[charge] = data.most[casting, lane] if partial.elastic else least
    low, high = partial.floor[first], partial.chains.ceiling[first]
    if joined:
        low = high = solution.end[data.joint[head]]
    low = max(low, data.begun_until[caster] + rest - state.least[first])
    for gap in range(calendars.after(caster, low + state.least[first]), calendars.last[caster] + 1):
        before, after = gap - 1, gap
        while calendars.owner[before] == OUTAGE:
            before -= 1
        while calendars.owner[after] == OUTAGE:
            after += 1
        opens, closes = (
            max(low, calendars.end[gap - 1], calendars.end[before]),
            calendars.begin[gap],
        )
        if opens > high:
            break
        if calendars.owner[before] >= 0:
            setup = data.gap(state.last[calendars.owner[before]], first, caster)
            opens = max(opens, calendars.end[before] + max(setup, rest - state.least[first]))
        elif data.last_poured[caster] != NONE and not joined:
            poured = data.last_poured[caster]
            opens = max(
                opens, solution.end[poured] + data.gap(data.charge_of[poured], first, caster)
            )
        if calendars.owner[after] >= 0:
            setup = data.gap(stop - 1, calendars.owner[after], caster)
            following = data.casting(calendars.owner[after])
            closes = min(closes, calendars.begin[after] - setup, solution.end[following] - rest)
        if _bound(state, first, stop, opens, high, closes):
            _time(state, first, stop, caster)
            return True
    return False


@inline
def _bound(
    state: CastingPlacement, first: int, stop: int, low: int, high: int, closes: int
) -> bool:
    """Carry the limits on times forwards through the run."""
    partial, data = state.partial, state.partial.data
    solution, chains = partial.solution, partial.chains
    for charge in range(first, stop):
        casting = data.casting(charge)
        low, high = max(low, partial.floor[charge]), min(high, chains.ceiling[charge])
        if charge == first and data.joint[casting] != NONE:
            low = max(low, solution.end[data.joint[casting]])
        for row in range(data.first_follow[casting], data.first_follow[casting + 1]):
            if partial.placed[data.charge_of[data.follows[row, 0]]]:
                low = max(low, solution.end[data.follows[row, 0]] + data.follows[row, 1])
        state.low[charge], state.high[charge], fits = low, high, low <= high
        low, high = low + state.least[charge], min(high + state.most[charge], closes, NEVER)
        for row in range(chains.first_follower[charge], chains.first_follower[charge + 1]):
            if partial.placed[data.charge_of[chains.followers[row, 0]]]:
                high = min(
                    high, solution.start[chains.followers[row, 0]] - chains.followers[row, 1]
                )
        if not fits or low > high or state.least[charge] > state.most[charge]:
            state.misfit = max(state.misfit, charge)
            return False
    state.low[stop], state.high[stop] = low, high
    return True


@inline
def _time(state: CastingPlacement, first: int, stop: int, caster: int) -> None:
    """Carry the limits back. Start as early as they allow, with standard times if possible."""
    partial, low, high = state.partial, state.low, state.high
    data, solution = partial.data, partial.solution
    for charge in range(stop - 1, first - 1, -1):
        low[charge] = max(low[charge], low[charge + 1] - state.most[charge])
        high[charge] = min(high[charge], high[charge + 1] - state.least[charge])
    start = low[first]
    for charge in range(first, stop):
        casting = data.casting(charge)
        end = start + max(data.time[casting, caster - data.base[casting]], state.least[charge])
        if noise(partial.style, charge, 1 + NEVER) < partial.hurried:
            end = start + state.least[charge]
        end = min(max(end, low[charge + 1]), high[charge + 1])
        solution.machine[casting], solution.start[casting], solution.end[casting] = (
            caster,
            start,
            end,
        )
        start = end
