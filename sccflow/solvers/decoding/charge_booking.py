"""Book what one charge needs, given when it is poured: machines, a ladle, and steel.

Each step returns 0 if it succeeded. Otherwise it returns the least delay of the cast that might
help, or NEVER where the cast stands in its own way. Style 0 makes the greedy choice, and any other
style disturbs it in a repeatable way.
"""

from math import inf

import numpy as np

from sccflow.engine.moves import best_of
from sccflow.engine.plan import Plan
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.calendars import NO_ROOM, Calendars
from sccflow.solvers.construct.insertion.keys import noise
from sccflow.solvers.construct.insertion.supply import draw_oldest, open_releases
from sccflow.solvers.core.ladle_life import LadleLife


class Bookings(Struct):
    shop: Shop
    plan: Plan
    calendars: Calendars
    ladle_life: LadleLife
    sparing: bool  # if so, ladles are worn evenly, whatever energy that takes
    typical: int  # an operation's mean length
    dead_ends: int  # how many a charge's search may meet
    previous_stage: Ints2  # [stage, charge]
    # [machine], for the charge in hand:
    ideal: Ints  # its start if it never waits
    floor: Ints  # the earliest start that the waiting limits allow
    opens: Ints  # the gap on offer
    latest: Ints
    price: Reals  # [ladle]

    def __init__(self, plan: Plan) -> None:
        shop = plan.shop
        previous = np.full_like(shop.next_stage, -1)
        stages, charges = np.nonzero(shop.duration[:-1])
        previous[shop.next_stage[stages, charges], charges] = stages
        uses = [*(shop.time_on > 0).sum(0), *shop.suits.sum(0), shop.charges]
        longest_lead = max(shop.setup.max(), shop.buffer.max())
        super().__init__(
            shop=shop,
            plan=plan,
            calendars=Calendars(
                uses, shop.available, shop.first_outage, shop.outages, longest_lead
            ),
            ladle_life=LadleLife(shop.suits, shop.life),
            typical=int(shop.duration[shop.duration > 0].mean()),
            dead_ends=4 if (shop.max_wait[1:] < NEVER).any() else 1,
            previous_stage=previous,
            price=np.zeros(shop.ladles),
            **{name: np.zeros(shop.machines) for name in ("ideal", "floor", "opens", "latest")},
        )


@hot
def book_route(state: Bookings, charge: int, patience: int, style: int) -> int:
    """Search depth first from the caster back, for operations as late as possible.

    An operation keeps a range of starts until the route is whole, so that a wait can be spread
    over several stages. The charge waits no more than `patience` in all.
    """
    shop, plan, casting = state.shop, state.plan, state.shop.stages - 1
    stage, caster = casting, plan.machine[casting, charge]
    state.ideal[caster] = state.latest[caster] = plan.start[casting, charge]
    state.floor[caster] = state.opens[caster] = plan.start[casting, charge]
    delay, dead_ends = NEVER, state.dead_ends << style % 4
    while stage != shop.first_stage[charge]:
        later, stage = stage, state.previous_stage[stage, charge]
        shortfall = _offer_gaps(state, charge, stage, later, patience)
        if shortfall:
            delay, dead_ends = min(delay, shortfall), dead_ends - 1
        while not _choose_machine(state, charge, stage, style):
            stage = shop.next_stage[stage, charge]
            if stage == casting or dead_ends == 0:
                return delay
            machine = plan.machine[stage, charge]
            high = state.opens[machine] - 1 if shop.max_wait[stage] < NEVER else NO_ROOM // 4
            _offer_gap(state, charge, stage, machine, high)
    start = state.latest[plan.machine[stage, charge]]
    while stage != casting:
        machine, later = plan.machine[stage, charge], shop.next_stage[stage, charge]
        length, target = shop.time_on[charge, machine], plan.machine[later, charge]
        plan.start[stage, charge] = start
        lead = max(shop.buffer[stage] - length, 0)
        state.calendars.book(machine, start, start + length, lead, shop.cast_of[charge])
        arrival = start + length + shop.buffer[stage] + shop.travel[machine, target]
        stage, start = later, min(state.latest[target], arrival + shop.max_wait[later])
    return 0


@inline
def _offer_gaps(state: Bookings, charge: int, stage: int, later: int, patience: int) -> int:
    """Find each machine's latest gap. Returns 0 if there is any, else the delay that makes one."""
    shop, target = state.shop, state.plan.machine[later, charge]
    earliest = max(state.floor[target], state.opens[target]) - shop.max_wait[later]
    first, stop, found = shop.first_machine[stage], shop.first_machine[stage + 1], False
    for machine in range(first, stop):
        state.latest[machine] = NO_ROOM
        length = shop.time_on[charge, machine]
        if length:
            back = length + shop.buffer[stage] + shop.travel[machine, target]
            state.ideal[machine] = state.ideal[target] - back
            state.floor[machine] = max(earliest - back, state.ideal[machine] - patience)
            _offer_gap(state, charge, stage, machine, state.latest[target] - back)
            found |= state.latest[machine] != NO_ROOM
    if found:
        return 0
    delay, waited = NEVER, state.ideal[target] - state.latest[target]
    for machine in range(first, stop):
        length = shop.time_on[charge, machine]
        if length:
            lead, high = max(shop.buffer[stage] - length, 0), state.ideal[machine] - waited
            low, release, cast = state.floor[machine], shop.release[charge], shop.cast_of[charge]
            delay = min(
                delay, state.calendars.shortfall(machine, length, lead, low, high, release, cast)
            )
    return delay


@inline
def _offer_gap(state: Bookings, charge: int, stage: int, machine: int, high: int) -> None:
    length = state.shop.time_on[charge, machine]
    lead = max(state.shop.buffer[stage] - length, 0)
    low = max(state.floor[machine], state.shop.release[charge])
    state.opens[machine], state.latest[machine] = state.calendars.latest(
        machine, length, lead, low, high
    )


@inline
def _choose_machine(state: Bookings, charge: int, stage: int, style: int) -> bool:
    """The latest start and least wait; on a tie, the gap that leaves least idle time before it."""
    shop, best, best_score = state.shop, -1, 0
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        score = state.latest[machine]
        if score == NO_ROOM:
            continue
        if shop.prices.waiting > shop.prices.transit and style % 2 == 0:
            score -= 3 * (state.ideal[machine] - score)
        if style:
            score += int(noise(style, charge, machine) * state.typical * (style % 5) ** 2 / 8)
        tighter = best >= 0 and score == best_score and state.opens[machine] > state.opens[best]
        if best < 0 or score > best_score or tighter:
            best, best_score = machine, score
    state.plan.machine[stage, charge] = max(best, 0)
    return best >= 0


@hot
def book_ladle(state: Bookings, charge: int, style: int) -> int:
    """Of the suitable ladles that are free, take the one that adds least energy."""
    shop, plan, calendars, cast = (
        state.shop,
        state.plan,
        state.calendars,
        state.shop.cast_of[charge],
    )
    tap, freed, delay = plan.tap(charge), plan.freed(charge), NEVER
    for ladle in range(shop.ladles):
        state.price[ladle] = inf
        if not (shop.suits[charge, ladle] and state.ladle_life.left[ladle]):
            continue
        resource, length = shop.machines + ladle, max(freed + shop.return_time[ladle] - tap, 0)
        if calendars.latest(resource, length, 0, tap, tap)[1] == NO_ROOM:
            delay = min(delay, calendars.shortfall(resource, length, 0, tap, tap, 0, cast))
            continue
        first, last = calendars.first[resource] + 1, calendars.last[resource] - 1
        price = shop.startup[ladle] + shop.bake[ladle] * length
        if first <= last:
            longer = max(calendars.begin[first] - tap, 0) + max(
                tap + length - calendars.end[last], 0
            )
            price = shop.bake[ladle] * longer
        if state.sparing:
            price = -state.ladle_life.left[ladle]
        state.price[ladle] = noise(style, charge, -1 - ladle) if style % 3 == 2 else price
    for _ in range(shop.ladles):
        ladle = best_of(state.price)
        if state.price[ladle] == inf:
            break
        if state.ladle_life.take(charge, ladle):
            plan.ladle[charge] = ladle
            back = max(freed + shop.return_time[ladle], tap)
            calendars.book(shop.machines + ladle, tap, back, 0, cast)
            return 0
        state.price[ladle] = inf
    return delay


@hot
def book_steel(state: Bookings, charge: int, style: int) -> int:
    shop, plan, casting = state.shop, state.plan, state.shop.stages - 1
    releases = open_releases(shop, plan.start[casting, charge], plan.end(casting, charge))
    release = draw_oldest(state.calendars, shop, charge, releases, style)
    if release >= 0:
        plan.draw[charge] = release
        return 0
    # Where steel is short, it also helps if an earlier charge of the cast reaches a new release.
    first = shop.first_charge[shop.cast_of[charge]] if len(releases) else charge
    delay = NEVER
    for earlier in range(first, charge + 1):
        delay = min(delay, shop.period - plan.start[casting, earlier] % shop.period)
    return delay
