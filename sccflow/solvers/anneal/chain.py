"""One core's simulated annealing, from hot to cold."""

import math

import numpy as np

from sccflow.engine.moves import copy
from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints, Reals2
from sccflow.jit.clock import Clock
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

from .draft import BIAS, FORCED, FREE, HOLD, Draft
from .evaluate import evaluate
from .moves import make_move, move_mix

BATCH = 256  # moves between looks at the clock and the penalty
STEPS = 200  # a round has at least this many temperatures, and its trace at most this many points
# Overruling a rule costs this many temperatures, from the start of a round to its end. Without it,
# exceptions that do no harm at first pile up until no cast can move.
FIRST_TIDINESS, LAST_TIDINESS = 6.0, 1.5


class Chain(Struct):
    draft: Draft
    rng: Random
    clock: Clock
    mix: Ints
    unit: float  # the cost of a typical operation's duration
    penalty: float  # per tick by which a rule is broken
    margin: float  # a half-scheduled move that looks this much too costly is dropped
    focus: float
    halted: bool
    target: float  # a plan this good is optimal

    evaluations: int
    valid: int  # how many of them left a valid plan
    best: float
    best_cells: Ints
    trace: Reals2  # [step]: (share of the round, best)

    def __init__(self, draft: Draft, rng: Random) -> None:
        shop, layout, prices = draft.shop, draft.layout, draft.shop.prices
        price = prices.makespan / 4 + prices.waiting + prices.transit
        price += (prices.earliness + prices.tardiness) * layout.dated
        price += prices.energy * (3 * shop.bake.mean() if shop.ladles else shop.power.mean() / 8)
        unit = (price or 1 / shop.scale) * layout.typical
        super().__init__(
            draft=draft,
            rng=rng,
            clock=Clock(),
            mix=move_mix(layout),
            unit=unit,
            # Ladles are dealt out last, and may repay much.
            margin=unit * (2 if shop.ladles else 0.25),
            best=math.inf,
            best_cells=np.zeros_like(draft.flat_cells),
            trace=np.zeros((STEPS + 1, 2)),
        )


@hot
def cool(chain: Chain, first: float, last: float, moves: int, seconds: float) -> None:
    """Cool from `first` to `last` units, within both limits, and end on the best plan."""
    began, last_move, price = chain.clock.now(), chain.evaluations + moves, chain.unit
    price /= chain.draft.layout.typical
    chain.best, chain.penalty, share, next_refresh = math.inf, 3 * price, 0.0, 0
    most = BATCH if seconds == math.inf else 1
    while True:
        if chain.evaluations >= next_refresh:
            next_refresh = chain.evaluations + 50_000
            _refresh(chain.draft)
            _save_if_best(chain)
        step = int(share * STEPS)
        tried, valid = chain.evaluations, chain.valid
        batch, now = min(last_move - tried, moves // STEPS + 1, most), chain.clock.now()
        tidiness = FIRST_TIDINESS + (LAST_TIDINESS - FIRST_TIDINESS) * share
        _anneal(chain, chain.unit * first * (last / first) ** share, tidiness, batch)
        # Keep the search near the edge of what is valid.
        tried, valid = chain.evaluations - tried, chain.valid - valid
        chain.penalty *= 1.05 if valid < 0.3 * tried else 0.98
        chain.penalty = max(chain.penalty, price / 4)
        if chain.penalty > 300 * price:  # stuck: go back to a valid plan, or shake this one loose
            chain.penalty = 30 * price if chain.best < math.inf else price
            _return_to_best(chain)
        if seconds < math.inf:  # on a huge shop, a full batch would overrun the budget
            most = min(2 * most, BATCH) if chain.clock.now() - now < 0.005 else max(most // 2, 1)
        by_moves = 1 - (last_move - chain.evaluations) / moves
        share = max(by_moves, (chain.clock.now() - began) / seconds)
        chain.trace[step, 0], chain.trace[step, 1] = min(share, 1.0), chain.best
        if share >= 1 or chain.halted or chain.best <= chain.target:
            break
    _return_to_best(chain)


@hot
def _return_to_best(chain: Chain) -> None:
    if chain.best < math.inf:
        copy(chain.best_cells, chain.draft.flat_cells)
    _refresh(chain.draft)


@inline
def _refresh(draft: Draft) -> None:
    evaluate(draft, True, math.inf, 0.0)
    draft.keep()


@hot
def _anneal(chain: Chain, temperature: float, tidiness: float, moves: int) -> None:
    draft, rng, totals, kept = chain.draft, chain.rng, chain.draft.totals, chain.draft.kept
    # A large plan is visited a part at a time, which stays in the processor's cache.
    spread, last_move = min(1.0, 150 / draft.shop.charges), chain.evaluations + moves
    saves_each = draft.shop.charges <= 400  # in a larger plan, copying every gain costs too much
    while chain.evaluations < last_move:
        chain.focus += spread / 4096
        near = chain.focus + spread * rng.unit()
        make_move(draft, chain.mix[rng.below(len(chain.mix))], near - int(near), rng)
        if draft.logged == 0:
            continue
        allowance = -temperature * (math.log(1 - rng.unit()) + tidiness * _exceptions_added(draft))
        hopeless = allowance + chain.margin + chain.penalty * kept.broken()
        hopeful = evaluate(draft, False, hopeless, chain.penalty)
        chain.evaluations += 1
        worsening = totals.objective - kept.objective
        if hopeful and worsening + chain.penalty * (totals.broken() - kept.broken()) <= allowance:
            draft.keep()
        else:
            draft.undo()
        if totals.broken() == 0:
            chain.valid += 1
        if saves_each or chain.evaluations == last_move:
            _save_if_best(chain)


@inline
def _save_if_best(chain: Chain) -> None:
    totals = chain.draft.totals
    if totals.objective < chain.best - 1e-9 * chain.unit and totals.broken() == 0:
        chain.best = totals.objective
        copy(chain.draft.flat_cells, chain.best_cells)


@inline
def _exceptions_added(draft: Draft) -> int:
    """How many more choices overrule the rules after the move that was just made."""
    added, slots = 0, len(draft.place)
    for line in range(0, draft.logged, 2):
        cell, old = draft.log[line], draft.log[line + 1]
        if cell >= BIAS * slots:
            plain = FREE if FORCED * slots <= cell < HOLD * slots else 0
            added += (old == plain) - (draft.flat_cells[cell] == plain)
    return added
