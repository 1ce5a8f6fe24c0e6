"""The three-level decoder of Han, Tang, Zhang and Cao (2020): FIFO, backward pass, ladle rules.

The paper takes it that a ladle is always at hand. Where none is, taps are delayed here.
"""

import numpy as np

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.callback import Callback
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import best_of, copy, fill, sort_by
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.shop import NEVER, Shop
from sccflow.engine.structs import Struct
from sccflow.model.rules import Rule
from sccflow.solvers.insertion import KEYS, Insertion, insert_casts
from sccflow.solvers.wear import Wear

from .fifo import RULES, Fifo, fifo, lay_out

_COLD = -1
_OUT = 4 * NEVER  # ranks a ladle that cannot serve
_ROUNDS = 64
_STALLS = 3  # rounds in which the first shortage stays put: the casts then wait for each other


class Ladles(Struct):
    shop: Shop
    fifo: Fifo
    wear: Wear
    last_resort: Callback
    keys: Reals
    order: Ints  # as laid out
    by_tap: Ints
    tap: Ints  # [charge]
    back: Ints  # [ladle]: when it is in the baking area again
    life_rank: Ints  # [ladle]: `shop.life` stops at the number of charges, so it will not do
    choice: Ints  # [ladle]: the least is taken
    met: Ints  # [cast]: its charges met in the candidate
    listed: Ints  # [cast]: those put in `order`
    arrivals: Ints  # casts as they are first met


@honours(RULES | {Rule.LADLES})
def ladle(shop: Shop) -> Decoder:
    if not shop.ladles:
        return fifo(shop)
    layout = Fifo(shop)
    lives = [np.inf if x.life is None else x.life for x in shop.instance.ladles]
    state = Ladles(
        shop=shop,
        fifo=layout,
        wear=Wear(shop),
        life_rank=np.unique(lives, return_inverse=True)[1],
        last_resort=Callback(insert_casts, Insertion(shop, layout.plan), reals=True),
        keys=np.zeros(KEYS * shop.casts),
        **{name: np.zeros(shop.charges) for name in ("order", "by_tap", "tap")},
        **{name: np.zeros(shop.ladles) for name in ("back", "choice")},
        **{name: np.zeros(shop.casts) for name in ("met", "listed", "arrivals")},
    )
    return Decoder(Encoding.ORDER, decode, state, layout.plan)


@hot
def decode(state: Ladles, order: Ints) -> float:
    shop = state.shop
    if state.wear.lacking:
        return INVALID + shop.casts
    casters = shop.machines - shop.first_machine[shop.stages - 1]
    copy(order, state.order)
    for attempt in range(3 if casters > 1 else 2):
        if attempt:
            _regroup(state, order, casters if attempt == 1 else 1)
        if _delay_taps(state):
            return state.fifo.plan.cost()
    for place in range(shop.casts):
        state.keys[state.arrivals[place]] = place / shop.casts
    return state.last_resort.call(state.keys)


@hot
def _delay_taps(state: Ladles) -> bool:
    """Lay out the order again and again, until no ladle is short or the delays stop helping."""
    copy(state.shop.release, state.fifo.release)
    furthest, stalls = -1, 0
    for _ in range(_ROUNDS):
        lay_out(state.fifo, state.order)
        served = _dispatch(state)
        if served == state.shop.charges:
            return True
        furthest, stalls = max(furthest, served), 0 if served > furthest else stalls + 1
        if stalls == _STALLS:
            break
    return False


@hot
def _dispatch(state: Ladles) -> int:
    """Algorithm 3. Returns how many taps pass before one has to be delayed."""
    shop, plan, wear, served = state.shop, state.fifo.plan, state.wear, state.shop.charges
    for charge in range(shop.charges):
        state.tap[charge] = plan.tap(charge)
    copy(state.order, state.by_tap)
    sort_by(state.by_tap, state.tap)
    wear.undo(0)
    fill(state.back, _COLD)
    for turn in range(shop.charges):
        charge = state.by_tap[turn]
        tap = state.tap[charge]
        for ladle in range(shop.ladles):
            back = state.back[ladle]
            baked = tap - back + shop.return_time[ladle]
            choice = baked if back <= tap else 2 * NEVER + back  # rule 1; else the first back
            choice = NEVER - state.life_rank[ladle] if back == _COLD else choice  # rule 2
            state.choice[ladle] = choice if shop.suits[charge, ladle] else _OUT
        while True:
            ladle = best_of(state.choice)
            if wear.left[ladle] and wear.take(charge, ladle):
                break
            state.choice[ladle] = _OUT
        delay = max(state.back[ladle] - tap, 0)
        if delay:
            served = min(served, turn)
            state.fifo.release[charge] = plan.start[shop.first_stage[charge], charge] + delay
        plan.ladle[charge] = ladle
        state.back[ladle] = max(plan.freed(charge) + shop.return_time[ladle], tap + delay)
    return served


@hot
def _regroup(state: Ladles, order: Ints, most_open: int) -> None:
    """Put each cast's charges in casting order, and hold back casts while too many are open."""
    shop, arrived, admitted, finished, place = state.shop, 0, 0, 0, 0
    fill(state.met, 0)
    fill(state.listed, 0)
    for charge in order:
        cast = shop.cast_of[charge]
        if not state.met[cast]:
            state.arrivals[arrived] = cast
            arrived += 1
        state.met[cast] += 1
        while True:
            if state.listed[cast] == 0:
                if admitted == arrived or admitted - finished == most_open:
                    break
                cast = state.arrivals[admitted]
                admitted += 1
            while state.listed[cast] < state.met[cast]:
                state.order[place] = shop.first_charge[cast] + state.listed[cast]
                state.listed[cast] += 1
                place += 1
            finished += shop.first_charge[cast] + state.listed[cast] == shop.first_charge[cast + 1]
            if admitted == arrived:
                break
            cast = state.arrivals[admitted]
