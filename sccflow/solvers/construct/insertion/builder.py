"""Build a solution under every constraint, chain after chain in order of priority."""

from math import inf

import numpy as np

from sccflow.engine.moves import fill, rank, relocate, sort_by
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.groups import EFFORT, RANDOM, Groups, book_group
from sccflow.solvers.construct.insertion.keys import (
    CASTER,
    DELAY,
    KEYS,
    PATIENCE,
    PRIORITY,
    STYLE,
    read_key,
)
from sccflow.solvers.construct.insertion.ladles import hold_ladles
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution
from sccflow.solvers.construct.insertion.supply import draw
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing import Retimer

_PASSES, _PASSES_PER_ORDER = 12, 4
_FIRST_TO_BREAK, _FIRST_TO_JOIN = 6, 8  # passes: any cast may break; urgent chains form one group
_SETBACKS = 3  # times that a chain which cannot wait has earlier ones booked anew
_BATCH_WORK = 8000  # chains in a batch times charges: a small shop is one batch
_MOST_STARTS, _STARTS_WORK = 16, 4000  # tries for a first plan; and tries times tasks
_FRUITLESS_STARTS = 4  # after which a first plan is given up
_STYLE_STEPS, _GREEDY_STEPS = 16, 8  # of the style's key; the lower half start from style 0
_ATTEMPT_SALT, _KEY_SALT = 1009, 1e6  # keep the random styles of attempts, and of keys, apart
_MOST_PATIENCE, _TIGHT = 6, 4  # in mean tasks: the longest wait, and the slack of an urgent chain
_BEGIN, _BOOKED, _TAKEN = range(3)  # the columns of `Builder.marks`
_STARTED, _URGENT, _OTHER = range(3)  # chains are booked in this order, and the first together


class Builder(Struct):
    """Its keys have a column for each chain."""

    solution: Solution
    partial: PartialSolution
    groups: Groups
    retimer: Retimer
    solver: Callback  # by address, so that it is compiled once and not into every caller
    left_out: int  # chains, where the last keys gave no plan
    together: int  # so many chains, at the head of the order, make one group
    order: Ints
    turn: Ints  # [chain]
    marks: Ints2  # [place in the order]: where its group begins, and the logs' lengths there

    def __init__(self, data: ProblemData) -> None:
        solution = Solution(data)
        partial = PartialSolution(solution)
        self.address = 0  # not known until the struct is built
        solver = Callback(_build, self, reals=True)
        super().__init__(
            solution=solution,
            partial=partial,
            groups=Groups(partial),
            retimer=Retimer(solution),
            solver=solver,
            marks=np.zeros((partial.chains.count, 3)),
            **{name: np.zeros(partial.chains.count) for name in ("order", "turn")},
        )
        solver.state = self.address

    @inline
    def build(self, keys: Reals) -> float:
        """Fill the solution, with the best times for its orders. Returns its cost, or infinity."""
        return self.solver.call(keys)

    def plain_keys(self) -> Reals:
        """The chain that is due first goes first, and all else is greedy."""
        chains, keys = self.partial.chains, np.zeros((KEYS, self.partial.chains.count))
        order = np.lexsort((chains.ready[chains.first], np.minimum(chains.due, chains.deadline)))
        keys[PRIORITY, order] = np.arange(chains.count) / max(chains.count, 1)
        keys[PATIENCE] = 0.5
        return keys.ravel()


def first_plan(data: ProblemData) -> Solution | None:
    """A valid solution, quickly. It tries again where it finds none, or one with a broken cast."""
    builder, rng = Builder(data), np.random.default_rng(0)
    keys = best_keys = plain = builder.plain_keys()
    best = inf
    for attempt in range(min(_MOST_STARTS, 2 + _STARTS_WORK // data.tasks)):
        cost = builder.build(keys)
        if cost < best and not builder.partial.cut.any():
            return builder.solution
        if cost < best:
            best, best_keys = cost, keys
        if best == inf and attempt + 1 == _FRUITLESS_STARTS:
            break
        # Nearly the same order, in other styles.
        noise = rng.random((KEYS, len(builder.order)))
        noise[[DELAY, CASTER]] *= 0.6
        noise[PRIORITY] = plain[: len(builder.order)] + noise[PRIORITY] * 4 / len(builder.order)
        keys = noise.ravel()
    return builder.solution if best < inf and builder.build(best_keys) < inf else None


@hot
def _build(state: Builder, keys: Reals) -> float:
    partial, chains, order = state.partial, state.partial.chains, state.order
    state.left_out = chains.count
    if partial.ladle_life.lacking:
        return inf
    for attempt in range(_PASSES):
        state.groups.effort = EFFORT * (partial.data.charges + 20)
        if attempt % _PASSES_PER_ORDER == 0:
            _choose_order(state, keys, attempt)
        placed = _book_in_order(state, keys, attempt)
        state.left_out = min(state.left_out, chains.count - placed)
        if placed == chains.count:
            return state.retimer.retime()
        # The chain that failed goes first. If it did so already, it joins those that have started.
        failed = chains.chain_of[state.groups.blamed]
        while order[placed] != failed:
            placed += 1
        alone = placed == 0 and state.groups.size == chains.stop[failed] - chains.first[failed]
        if alone and attempt >= 2 and not partial.ladle_life.limited:
            break
        relocate(order, placed, 0 if placed <= state.together else state.together)
        state.together += placed == state.together
    return inf


@inline
def _choose_order(state: Builder, keys: Reals, attempt: int) -> None:
    """Later attempts go by deadlines, and the last book all chains that have one together."""
    data, chains, turn = state.partial.data, state.partial.chains, state.turn
    order = state.order[: chains.count]
    rank(keys[: chains.count], order)
    for place in range(chains.count):
        chain = order[place]
        deadline, pinned = chains.deadline[chain], False
        for charge in range(chains.first[chain], chains.stop[chain]):
            pinned |= chains.anchored[charge]
        tight = pinned or deadline - chains.ready[chains.first[chain]] < _TIGHT * chains.typical
        kind = _URGENT if tight or (attempt and deadline < NEVER) else _OTHER
        if chains.started[chain] or (attempt >= _FIRST_TO_JOIN and kind == _URGENT):
            kind = _STARTED
        time = min(max(deadline, 0), NEVER // 2) if attempt and kind != _OTHER else NEVER // 2
        turn[chain] = kind * NEVER + time + (place + 1) * (chains.count + 1)
    for _ in range(chains.count):
        pulled = False
        for chain in range(chains.count):
            for row in chains.follower_rows(chain):
                later = turn[chains.chain_of[data.charge_of[chains.followers[row, 0]]]]
                pulled |= turn[chain] >= later
                turn[chain] = min(turn[chain], later - 1)
        if not pulled:
            break
    sort_by(order, turn)
    state.together = 0
    for chain in order:
        state.together += turn[chain] < _URGENT * NEVER


@inline
def _book_in_order(state: Builder, keys: Reals, attempt: int) -> int:
    """Returns how many chains were booked."""
    partial, data, chains, marks = (
        state.partial,
        state.partial.data,
        state.partial.chains,
        state.marks,
    )
    _clear(partial)
    partial.sparing = partial.ladle_life.limited and (attempt > 0 or not data.ladles_priced)
    # No chain starts before all those of the previous batch, which keeps the search for gaps short.
    batch = max(2 * (data.machines - data.first_caster) + 2, _BATCH_WORK // data.charges)
    placed, stop, floor, next_floor, setbacks = 0, max(state.together, 1), 0, NEVER, 0
    while placed < chains.count:
        group = state.order[placed:stop]
        pressed = chains.deadline[state.order[stop - 1]] < NEVER
        for place in range(placed, stop):
            marks[place, _BEGIN] = placed
            marks[place, _BOOKED] = partial.calendars.booked
            marks[place, _TAKEN] = partial.ladle_life.taken
        _wish(state, group, keys, floor, attempt + setbacks)
        last_resort = not setbacks and (placed == 0 or not pressed)  # no setback will follow
        state.groups.may_cut = attempt >= _FIRST_TO_BREAK or last_resort
        if book_group(state.groups, group):
            next_floor = min(
                next_floor, partial.solution.start[data.casting(chains.first[group[0]])]
            )
            placed, stop, setbacks = stop, stop + 1, 0
            if placed % batch == 0:
                floor, next_floor = next_floor, NEVER
        elif placed and setbacks < _SETBACKS and (pressed or setbacks):
            # It cannot wait, so those before it are booked anew, together with it.
            placed, setbacks = marks[max(placed - 1 - setbacks, 0), _BEGIN], setbacks + 1
            partial.calendars.undo(marks[placed, _BOOKED])
            partial.ladle_life.undo(marks[placed, _TAKEN])
            for chain in state.order[placed:stop]:
                fill(partial.placed[chains.first[chain] : chains.stop[chain]], False)
        else:
            break
    return placed


@inline
def _wish(state: Builder, group: Ints, keys: Reals, floor: int, attempt: int) -> None:
    """Read the keys. After a failed pass, they no longer delay a chain or name its caster."""
    chains, groups = state.partial.chains, state.groups
    for chain in group:
        pressed = chains.deadline[chain] < NEVER or len(chains.follower_rows(chain)) > 0
        delay = 0.0 if attempt else max(4 * read_key(keys, DELAY, chain) - 3, 0.0)
        aim = min(chains.due[chain], chains.deadline[chain], state.partial.horizon)
        groups.floor[chain] = max(0 if pressed else floor, int(delay * aim))
        groups.pick[chain] = -1.0 if attempt else 2 * read_key(keys, CASTER, chain) - 1
    style = read_key(keys, STYLE, group[0])
    groups.first_style = max(int(_STYLE_STEPS * style) + 1 - _GREEDY_STEPS, 0)
    groups.salt = _ATTEMPT_SALT * attempt
    groups.salt += int(style * _KEY_SALT) if groups.first_style >= RANDOM else 0
    groups.patience = int(read_key(keys, PATIENCE, group[0]) ** 3 * _MOST_PATIENCE * chains.typical)


@inline
def _clear(partial: PartialSolution) -> None:
    data = partial.data
    partial.calendars.undo(0)
    partial.ladle_life.undo(0)
    partial.horizon = partial.chains.calm
    hold_ladles(partial)
    for charge in range(data.charges):
        partial.placed[charge] = data.begun[data.casting(charge)]
        if partial.placed[charge] and data.period:
            draw(partial.calendars, data, charge, data.drawn[charge])
