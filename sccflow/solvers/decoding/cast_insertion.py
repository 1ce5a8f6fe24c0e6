"""The `general` decoder on the rules of a `Shop`, whose fixed durations allow a quick insertion.

It chooses each cast's caster and start, delaying it until all of its charges can be booked.
"""

import numpy as np

from sccflow.engine.moves import fill, rank, relocate, sort_by
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.keys import CASTER, DELAY, PATIENCE, STYLE, noise, read_key
from sccflow.solvers.decoding.charge_booking import Bookings, book_ladle, book_route, book_steel

_UNTRIED, _IMPOSSIBLE = -1, -2
_EMPTY_SHOP = 2 * NEVER  # a time at which nothing is booked or down
_STYLES = 400  # tried before a cast is given up
_PASSES = 8


class Insertion(Struct):
    shop: Shop
    plan: Plan
    bookings: Bookings
    length: Ints2  # [cast, caster]: 0 where it may not be used
    ready: Ints2  # [cast, caster]: no earlier start can meet the releases
    just_in_time: Ints2  # [cast, caster]: the start with least earliness and tardiness
    own_style: Ints2  # [cast, caster]: the first style that works in an empty shop
    own_wait: Ints2  # [cast, caster]: the longest that a charge waits there
    most_patience: int
    calm: int  # after this, no machine is down or unavailable
    horizon: int  # after this, nothing is booked either
    order: Ints  # of casts
    turn: Ints  # of the cast's charges
    urgency: Reals  # [charge]
    refused: Ints  # [caster]

    def __init__(self, shop: Shop, plan: Plan | None = None) -> None:
        bookings = Bookings(plan or Plan(shop))
        length, ready, just_in_time = zip(*(_on_casters(shop, z) for z in range(shop.casts)))
        super().__init__(
            shop=shop,
            plan=bookings.plan,
            bookings=bookings,
            length=length,
            ready=ready,
            just_in_time=just_in_time,
            own_style=np.where(length, _UNTRIED, _IMPOSSIBLE),
            own_wait=np.zeros_like(length),
            most_patience=6 * bookings.typical,
            calm=max(shop.available.max(), shop.outages.max(initial=0), shop.release.max()),
            order=np.zeros(shop.casts),
            turn=np.zeros(shop.charges),
            urgency=np.zeros(shop.charges),
            refused=np.zeros(len(length[0])),
        )


def _on_casters(shop: Shop, cast: int) -> tuple[Ints, Ints, Ints]:
    charges = slice(shop.first_charge[cast], shop.first_charge[cast + 1])
    times, prices = shop.time_on[charges, shop.first_machine[-2] :], shop.prices
    ends = times.cumsum(0)
    allowed = (times > 0).all(0) & (times[1:] >= shop.buffer[-1]).all(0)
    arrival = shop.release[charges] + shop.duration[:-1, charges].sum(0)
    ready = (arrival[:, None] - (ends - times)).max(0)
    dated = shop.due[charges] < NEVER
    just_in_time = np.zeros_like(ready)
    if prices.earliness and dated.any():
        on_time = np.sort((shop.due[charges, None] - ends)[dated], axis=0)
        share = prices.earliness / (prices.earliness + prices.tardiness)
        just_in_time = on_time[int(np.ceil(share * len(on_time))) - 1]
    return ends[-1] * allowed, ready, just_in_time


@hot
def insert_casts(state: Insertion, keys: Reals) -> float:
    """Fill the plan and return its cost, or INVALID plus the number of casts left out."""
    shop, bookings = state.shop, state.bookings
    if bookings.ladle_life.lacking:
        return INVALID + shop.casts
    rank(keys[: shop.casts], state.order)
    placed = 0
    # Only worn-out ladles make one cast's fate hang on the others: spare them, and serve it first.
    for attempt in range(_PASSES if bookings.ladle_life.limited else 1):
        bookings.sparing = attempt > 0
        if attempt > 1:
            relocate(state.order, placed, 0)
        placed = _insert_in_order(state, keys, attempt)
        if placed == shop.casts:
            return state.plan.cost()
    return INVALID + shop.casts - placed


@hot
def _insert_in_order(state: Insertion, keys: Reals, attempt: int) -> int:
    shop = state.shop
    state.bookings.calendars.undo(0)
    state.bookings.ladle_life.undo(0)
    state.horizon = state.calm
    # No cast starts before all those of the previous batch, which keeps the search for gaps short.
    batch, floor, next_floor = max(2 * len(state.refused) + 2, 8000 // shop.charges), 0, NEVER
    for place in range(shop.casts):
        start = _insert(state, state.order[place], keys, floor, attempt)
        if start < 0:
            return place
        next_floor = min(next_floor, start)
        if (place + 1) % batch == 0:
            floor, next_floor = next_floor, NEVER
    return shop.casts


@hot
def _insert(state: Insertion, cast: int, keys: Reals, floor: int, attempt: int) -> int:
    """The cast's start, or -1."""
    fill(state.refused, 0)
    while True:
        caster, start = _choose_caster(state, cast, keys, floor)
        if caster < 0:
            return -1
        if state.own_style[cast, caster] == _UNTRIED:
            _rehearse(state, cast, caster)
        if state.own_style[cast, caster] != _IMPOSSIBLE:
            style = int(32 * read_key(keys, STYLE, cast)) - 15
            if style <= 0 or attempt:
                style = state.own_style[cast, caster]
            patience = int(read_key(keys, PATIENCE, cast) ** 3 * state.most_patience)
            start = _sweep(state, cast, caster, start, 0 if attempt else patience, style)
            if start >= 0:
                state.horizon = max(state.horizon, start + state.length[cast, caster])
                return start
        state.refused[caster] = 1


@hot
def _choose_caster(state: Insertion, cast: int, keys: Reals, floor: int) -> tuple[int, int]:
    """The caster that is least late, or the one that the key names, and a start to try from."""
    usable = 0
    for caster in range(len(state.refused)):
        state.refused[caster] |= state.length[cast, caster] == 0
        usable += 1 - state.refused[caster]
    pick = 2 * read_key(keys, CASTER, cast) - 1
    named = int(pick * usable) if pick >= 0 else -1
    shift = 4 * read_key(keys, DELAY, cast) - 3  # -1 to 0: earlier; 0 to 1: later
    best, best_start, best_end = -1, 0, 0
    for caster in range(len(state.refused)):
        if state.refused[caster]:
            continue
        usable -= 1
        if named >= 0 and named != usable:
            continue
        length, aim = state.length[cast, caster], state.just_in_time[cast, caster]
        if -1 < shift < 0:
            aim -= int(shift * shift * aim)
        start = _fit(state, cast, caster, max(aim, floor, state.ready[cast, caster]))
        if shift > 0:
            start += int(shift * shift * state.most_patience)
        if best < 0 or start + length < best_end:
            best, best_start, best_end = caster, start, start + length
    return best, best_start


@inline
def _lead(state: Insertion, cast: int, machine: int) -> int:
    shop = state.shop
    first_pour = shop.time_on[shop.first_charge[cast], machine]
    return max(shop.setup[cast], shop.buffer[shop.stages - 1] - first_pour)


@hot
def _fit(state: Insertion, cast: int, caster: int, start: int) -> int:
    machine = state.shop.first_machine[state.shop.stages - 1] + caster
    lead = _lead(state, cast, machine)
    return state.bookings.calendars.earliest(machine, state.length[cast, caster], lead, start)


@hot
def _rehearse(state: Insertion, cast: int, caster: int) -> None:
    """Learn how the cast can be made when nothing is in its way."""
    shop, bookings, booked = state.shop, state.bookings, state.bookings.calendars.booked
    state.own_style[cast, caster] = _IMPOSSIBLE
    for style in range(_STYLES):
        state.own_wait[cast, caster] = 0
        _pour(state, cast, caster, _EMPTY_SHOP, style)
        whole = True
        for charge in state.turn[: shop.first_charge[cast + 1] - shop.first_charge[cast]]:
            if book_route(bookings, charge, NEVER // 2, style):
                whole = False
                break
            machine = state.plan.machine[shop.first_stage[charge], charge]
            waited = bookings.ideal[machine] - bookings.latest[machine]
            state.own_wait[cast, caster] = max(state.own_wait[cast, caster], waited)
        bookings.calendars.undo(booked)
        if whole:
            state.own_style[cast, caster] = style
            return


@hot
def _sweep(state: Insertion, cast: int, caster: int, start: int, patience: int, style: int) -> int:
    """Delay the cast until it can be booked. Where delays do not help, try other styles."""
    bookings, tries, setbacks = state.bookings, 0, 0
    booked, taken = bookings.calendars.booked, bookings.ladle_life.taken
    patience += state.own_wait[cast, caster]
    clear = state.horizon + (state.shop.stages + 1) * bookings.typical + patience
    while setbacks < _STYLES:
        start = _fit(state, cast, caster, start)
        delay = _book(state, cast, caster, start, patience, style)
        if delay == 0:
            return start
        bookings.calendars.undo(booked)
        bookings.ladle_life.undo(taken)
        tries += 1
        if delay == NEVER or start > clear:
            setbacks += 1
            if setbacks >= 3:
                style = (
                    setbacks if setbacks > 16 and setbacks % 2 else state.own_style[cast, caster]
                )
            if setbacks > 16:
                patience += bookings.typical // 8
        if delay == NEVER:
            delay = bookings.typical // 4 + 1
        # Steps grow in the end, so that no instance makes the sweep crawl.
        start += max(delay, (tries >> 6) * bookings.typical // 8 if start < clear else 0)
        if setbacks == _STYLES // 2:
            start = max(start, clear)
    return -1


@hot
def _pour(state: Insertion, cast: int, caster: int, start: int, style: int) -> None:
    """Note the casting times, and the turn in which charges are booked: in style 0, last first."""
    shop, plan, casting = state.shop, state.plan, state.shop.stages - 1
    machine, first = shop.first_machine[casting] + caster, shop.first_charge[cast]
    turn = state.turn[: shop.first_charge[cast + 1] - first]
    for place in range(len(turn)):
        charge = turn[len(turn) - 1 - place] = first + place
        plan.machine[casting, charge], plan.start[casting, charge] = machine, start
        start += shop.time_on[charge, machine]
        if style:
            state.urgency[charge] = noise(style, charge, NEVER) * (style % 7) - place
    if style:
        sort_by(turn, state.urgency)


@hot
def _book(state: Insertion, cast: int, caster: int, start: int, patience: int, style: int) -> int:
    shop, bookings = state.shop, state.bookings
    first, stop = shop.first_charge[cast], shop.first_charge[cast + 1]
    _pour(state, cast, caster, start, style)
    for charge in range(first, stop if shop.period else first):
        delay = book_steel(bookings, charge, style)
        if delay:
            return delay
    for turn in range(stop - first):
        delay = book_route(bookings, state.turn[turn], patience, style)
        if shop.ladles and not delay:
            delay = book_ladle(bookings, state.turn[turn], style)
        if delay:
            return delay
    machine = shop.first_machine[shop.stages - 1] + caster
    end = start + state.length[cast, caster]
    bookings.calendars.book(machine, start, end, _lead(state, cast, machine), cast)
    return 0
