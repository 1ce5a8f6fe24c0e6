"""Book a group of chains together: place their castings, then serve their charges in turn.

A charge that cannot be served delays its casting, and the group starts over. Where delays do not
help, other styles are tried, and in the end a cast is broken.
"""

from math import inf

import numpy as np

from sccflow.engine.moves import sort_by
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.casting_placement import (
    CastingPlacement,
    place_run,
    runs_on,
)
from sccflow.solvers.construct.insertion.keys import noise
from sccflow.solvers.construct.insertion.ladles import first_tap, hold_ladles, take_ladle
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution
from sccflow.solvers.construct.insertion.resources import book_holdings, first_fit
from sccflow.solvers.construct.insertion.routes import Routes, book_tasks
from sccflow.solvers.construct.insertion.supply import draw_oldest, open_releases
from sccflow.solvers.core.problem_data import NONE

EFFORT = 400  # tries of each charge, on average, after which a search is given up
_STYLES = 64  # tried before a group is given up
_STYLES_PER_CUT = 8
# The first styles are greedy. From these on: with stretch and longer waits; with random choices;
# with charges served in a random order, and without the delay that the keys wish for.
PATIENT, RANDOM, SHUFFLED = 2, 4, 8
_ECHOES = 3  # the same delay so often in a row means that a cast stands in its own way


class Groups(Struct):
    partial: PartialSolution
    placement: CastingPlacement
    routes: Routes
    # What is wished for the group in hand. Styles depart from it.
    salt: int  # of the random styles
    first_style: int
    patience: int
    may_cut: bool
    floor: Ints  # [chain]
    pick: Reals  # [chain]: of a caster; negative: the best

    effort: int  # charges that may still be tried, before the search is given up
    blamed: int  # the charge that could not be placed or served
    lacks_steel: bool
    booked: int  # the lengths of the logs before the group
    taken: int
    size: int
    turn: Ints  # the group's charges
    urgency: Ints  # [charge]

    def __init__(self, partial: PartialSolution) -> None:
        super().__init__(
            partial=partial,
            placement=CastingPlacement(partial),
            routes=Routes(partial),
            **{name: np.zeros(partial.chains.count) for name in ("floor", "pick")},
            **{name: np.zeros(partial.data.charges) for name in ("turn", "urgency")},
        )


@hot
def book_group(state: Groups, group: Ints) -> bool:
    partial, chains = state.partial, state.partial.chains
    state.size, state.booked, state.taken = 0, partial.calendars.booked, partial.ladle_life.taken
    for chain in group:
        for charge in range(chains.first[chain], chains.stop[chain]):
            state.turn[state.size], partial.cut[charge] = charge, False
            state.size += 1
    state.blamed = state.turn[0]
    style, cuts = _search(state, group, _STYLES, state.may_cut), 0
    if style == NONE and state.may_cut:
        # Where a cast must break is not plain, so break it everywhere.
        state.effort = max(state.effort, EFFORT * state.size)
        for charge in state.turn[: state.size]:
            cuts += _cut(partial, charge)
        style = _search(state, group, _STYLES // 4, False) if cuts else NONE
    if style == NONE:
        return False
    _heal(state, group, style)
    for charge in state.turn[: state.size]:
        end = partial.solution.end[partial.data.casting(charge)]
        partial.horizon = max(partial.horizon, end + 2 * partial.data.resources.reach)
    return True


@hot
def _search(state: Groups, group: Ints, styles: int, cutting: bool) -> int:
    """The first style in which the group is booked, or NONE."""
    furthest, style = NONE, 0
    while style < styles and state.effort > 0:
        if _sweep(state, group, style):
            return style
        style, furthest = style + 1, max(furthest, state.blamed)
        if cutting and style % _STYLES_PER_CUT == 0:
            if _cut(state.partial, furthest):
                style = 0
            furthest = NONE
    return NONE


@inline
def _cut(partial: PartialSolution, charge: int) -> bool:
    """Break its cast before the charge, if that is allowed and not done already."""
    cut = runs_on(partial, charge) and partial.data.break_price[partial.data.casting(charge)] < inf
    partial.cut[charge] |= cut
    return cut


@inline
def _heal(state: Groups, group: Ints, style: int) -> None:
    """Of several breaks, one may have made another needless."""
    partial, chains, cuts = state.partial, state.partial.chains, 0
    for charge in state.turn[: state.size]:
        cuts += partial.cut[charge]
    if cuts < 2:
        return
    for chain in group:
        for charge in range(chains.first[chain], chains.stop[chain]):
            if partial.cut[charge]:
                _cancel(state)
                partial.cut[charge], state.effort = False, EFFORT * state.size
                whole = _search(state, group, _STYLES_PER_CUT, False)
                partial.cut[charge] = whole == NONE
                style = style if whole == NONE else whole
    _cancel(state)
    state.effort = NEVER
    _sweep(state, group, style)
    state.effort = EFFORT * partial.data.charges


@hot
def _cancel(state: Groups) -> None:
    state.partial.calendars.undo(state.booked)
    state.partial.ladle_life.undo(state.taken)
    for charge in state.turn[: state.size]:
        state.partial.placed[charge] = False


@inline
def _set_style(state: Groups, group: Ints, style: int) -> None:
    """Late, then early, then both again with stretch and patience; then at random.

    Remainders of the style's number vary the choices independently. Random shares reach beyond 0
    and 1, so that many styles treat all charges alike.
    """
    partial, chains = state.partial, state.partial.chains
    plain = style + state.first_style
    partial.style = plain + state.salt if plain >= RANDOM or (style and state.salt) else 0
    partial.early = float(plain % 2) if plain < RANDOM else 2 * noise(partial.style, 0, 0) - 0.5
    partial.elastic = plain % 8 >= PATIENT or chains.started[group[0]]
    partial.hurried = 3 * noise(partial.style, 0, 1) - 1.5 if style >= RANDOM else 0.0
    partial.machine_noise = (partial.style % 5) ** 2 / 8  # from greedy to arbitrary
    partial.caster_noise = (partial.style % 4) ** 3
    partial.random_ladles = partial.style % 3 == 2
    partial.clears_way = not partial.random_ladles
    partial.lenient = style >= RANDOM
    partial.patience = state.patience
    if style >= PATIENT:
        partial.patience += chains.typical * (1 + (style % 4) ** 2 * state.size // 4)
    for chain in group:
        for charge in range(chains.first[chain], chains.stop[chain]):
            partial.floor[charge] = chains.ready[charge]
        if style < SHUFFLED and not chains.started[chain]:
            first = chains.first[chain]
            partial.floor[first] = max(partial.floor[first], state.floor[chain])


@hot
def _sweep(state: Groups, group: Ints, style: int) -> bool:
    """Delay castings until all are served, or until that plainly does not help."""
    partial, data, chains = state.partial, state.partial.data, state.partial.chains
    _set_style(state, group, style)
    tries, idle_tries, echoes, last = 0, 0, 0, (NONE, 0)
    while echoes < _ECHOES and idle_tries < 16 + 6 * state.size and state.effort > 0:
        state.effort -= state.size
        delay = _serve(state, style) if _place(state, group, style) else NEVER
        if delay == 0:
            return True
        _cancel(state)
        if delay >= NEVER // 2:
            break
        charge, start = state.blamed, partial.solution.start[data.casting(state.blamed)]
        # Steps grow in the end, so that no instance makes the sweep crawl.
        tries += 1
        least_step = tries // (32 + 4 * state.size) * chains.typical // 8
        partial.floor[charge] = start + max(delay, least_step)
        echoed = (charge, delay) == last and runs_on(partial, charge) and not state.lacks_steel
        echoes, last = echoes + 1 if echoed else 0, (charge, delay)
        clear = partial.horizon + partial.patience + chains.tail[data.first_task[charge]]
        idle_tries += start > clear
    return False


@inline
def _place(state: Groups, group: Ints, style: int) -> bool:
    """First the runs that go on from what is being poured, since only one caster can take them."""
    partial, chains = state.partial, state.partial.chains
    for going_on in (True, False):
        for chain in group:
            first, pick = chains.first[chain], -1.0 if style >= RANDOM else state.pick[chain]
            for stop in range(chains.first[chain] + 1, chains.stop[chain] + 1):
                if stop < chains.stop[chain] and not partial.cut[stop]:
                    continue
                in_turn = runs_on(partial, first) == going_on
                if in_turn and not place_run(state.placement, first, stop, pick):
                    state.blamed = state.placement.misfit
                    return False
                first = stop
    if chains.started[group[0]] or len(group) > 1:
        hold_ladles(partial)
    return True


@inline
def _serve(state: Groups, style: int) -> int:
    """Returns 0, or the delay that the blamed charge needs."""
    partial, turn = state.partial, state.turn
    data, chains = partial.data, partial.chains
    way = -1 if style % 8 == 6 else 1  # one style in eight serves the last casting first
    shuffle = chains.typical * (partial.style % 7) // 2  # up to three mean tasks
    for charge in turn[: state.size]:
        urgency = way * partial.solution.start[data.casting(charge)]
        urgency += int(noise(partial.style, charge, -NEVER) * shuffle) if style >= SHUFFLED else 0
        state.urgency[charge] = urgency - NEVER * (chains.anchored[charge] and style % 4 != 3)
    sort_by(turn[: state.size], state.urgency)
    for place in range(state.size if data.resources.count else 0):
        state.blamed, state.lacks_steel = turn[place], False
        delay = _hold_for_casting(partial, data.casting(turn[place]))
        if delay:
            return delay
    for charge in turn[: state.size]:
        state.blamed, delay = charge, _draw_steel(partial, charge) if data.period else 0
        state.lacks_steel = delay > 0
        if delay:
            return delay
        needs_ladle = data.ladles > 0 and not data.begun[data.first_task[charge]]
        tap = first_tap(partial, charge) if needs_ladle else 0
        delay = book_tasks(state.routes, charge, tap) if tap < NEVER else NEVER
        if delay:
            return delay
        if needs_ladle:
            take_ladle(partial, charge)
    return 0


@inline
def _hold_for_casting(partial: PartialSolution, casting: int) -> int:
    """Returns 0, or the delay after which its resources have room."""
    solution, start = partial.solution, partial.solution.start[casting]
    delay = (
        first_fit(partial, solution.machine[casting], start, solution.end[casting] - start) - start
    )
    if delay == 0:
        book_holdings(partial, casting)
    return delay


@inline
def _draw_steel(partial: PartialSolution, charge: int) -> int:
    """Returns 0, or a delay that may help."""
    data, solution, casting = partial.data, partial.solution, partial.data.casting(charge)
    releases = open_releases(data, solution.start[casting], solution.end[casting])
    release = draw_oldest(partial.calendars, data, charge, releases, partial.style)
    if release != NONE:
        solution.draw[charge] = release
        return 0
    # Where steel is short, it also helps if an earlier charge of the cast reaches a new release.
    delay, first = NEVER, charge
    if len(releases) and not partial.cut[charge]:
        first = partial.chains.first[partial.chains.chain_of[charge]]
    for earlier in range(first, charge + 1):
        delay = min(delay, data.period - solution.start[data.casting(earlier)] % data.period)
    return delay
