"""Place the touched stretch of casts on the casters."""

from sccflow.engine.moves import copy, fill
from sccflow.engine.plan import due_cost
from sccflow.engine.shop import NEVER, NUMBER_MASK
from sccflow.jit.compiler import hot, inline

from .draft import FORCED, FREE, HOLD, MACHINE, READY, Draft
from .stages import clear_of_downtime, hand_on


@hot
def place_casts(draft: Draft, anew: bool) -> None:
    shop, layout, cells, casting = draft.shop, draft.layout, draft.cells, draft.layout.casting
    first, width = shop.first_machine[casting], layout.length.shape[1]
    fill(draft.drawn, 0)
    place = draft.low[casting]
    previous = draft.queues.free[casting, place - 1]
    for place in range(draft.low[casting], shop.casts + 1):
        free = draft.trial.free[casting, place]
        copy(previous, free)
        cast = draft.trial.entries[casting, place] & NUMBER_MASK
        slot = casting * shop.charges + cast
        lane = 0 if layout.pooled[casting] else _choose_caster(draft, cast, place)
        length, caster = layout.length[cast, lane], first + lane
        begin, excess = max(free[lane], cells[READY, slot]), 0
        if not layout.floats:
            begin = _next_opening(draft, cast, caster, begin)
            excess = max(0, begin + length + shop.available[caster])
            excess += _too_early(draft, cast, caster, begin)
        opening = shop.time_on[shop.first_charge[cast], caster]
        free[lane] = begin + length + max(shop.setup[cast], shop.buffer[casting] - opening)
        for i in range(1, width if layout.pooled[casting] else 0):
            free[i - 1], free[i] = min(free[i - 1], free[i]), max(free[i - 1], free[i])
        draft.book(casting, place, shop.prices.energy * shop.power[casting] * length, excess)
        if draft.write(HOLD, slot, begin) | draft.write(MACHINE, slot, caster) | anew:
            _pour(draft, cast, caster, begin)
        if draft.rejoins(casting, place):
            break
        previous = free
    draft.redone[casting] = place


@inline
def _choose_caster(draft: Draft, cast: int, place: int) -> int:
    """The forced caster, or the one on which the cast is nearest to its time."""
    shop, layout, casting = draft.shop, draft.layout, draft.layout.casting
    first, slot = shop.first_machine[casting], casting * shop.charges + cast
    if draft.cells[FORCED, slot] != FREE:
        return draft.cells[FORCED, slot] - first
    best, chosen = 1 << 62, 0
    for lane in range(layout.length.shape[1]):
        length = layout.length[cast, lane]
        if length:
            begin = max(draft.trial.free[casting, place, lane], draft.cells[READY, slot])
            begin = clear_of_downtime(shop, first + lane, begin, length)
            over = 0 if layout.floats else max(0, begin + length + shop.available[first + lane])
            rating = 64 * over + 8 * begin + length
            best, chosen = min(best, rating), lane if rating < best else chosen
    return chosen


@hot
def _next_opening(draft: Draft, cast: int, caster: int, begin: int) -> int:
    """The first time from `begin` that avoids downtime and finds supply, which is then drawn."""
    shop = draft.shop
    length = draft.layout.length[cast, caster - shop.first_machine[draft.layout.casting]]
    while True:
        begin = clear_of_downtime(shop, caster, begin, length)
        step = _draw(draft, cast, caster, -begin) if shop.period else 0
        if step == 0:
            return begin
        begin += step


@hot
def _draw(draft: Draft, cast: int, caster: int, end: int) -> int:
    """Draw for a cast that ends at this clock time, or say how much sooner it should try."""
    shop, drawn, last = draft.shop, draft.drawn, draft.shop.first_charge[cast + 1] - 1
    for charge in range(last, shop.first_charge[cast] - 1, -1):
        start = end - shop.time_on[charge, caster]
        if start < 0:
            return 0  # before the first release: that counts as excess
        release, oldest = start // shop.period, max(0, -((shop.window - end) // shop.period))
        # Releases far apart may share a counter, which errs on the safe side.
        while (
            release >= oldest and drawn[release % len(drawn)] + shop.demand[charge] > shop.quantity
        ):
            release -= 1
        if release < oldest:
            for served in range(charge + 1, last + 1):
                drawn[draft.draw[served] % len(drawn)] -= shop.demand[served]
            return end - ((oldest - 1) * shop.period + shop.window) if oldest else start + 1
        draft.draw[charge] = release
        drawn[release % len(drawn)] += shop.demand[charge]
        end = start
    return 0


@inline
def _too_early(draft: Draft, cast: int, caster: int, begin: int) -> int:
    """By how much the cast's charges are poured before their releases."""
    shop, excess = draft.shop, 0
    for charge in range(shop.first_charge[cast + 1] - 1, shop.first_charge[cast] - 1, -1):
        begin += shop.time_on[charge, caster]
        excess = max(excess, begin + shop.release[charge])
    return excess


@inline
def _pour(draft: Draft, cast: int, caster: int, begin: int) -> None:
    shop, layout, totals = draft.shop, draft.layout, draft.totals
    for charge in range(shop.first_charge[cast + 1] - 1, shop.first_charge[cast] - 1, -1):
        slot = layout.pours + charge
        if layout.dated:
            totals.due += due_cost(shop, charge, totals.origin - begin)
            totals.due -= due_cost(shop, charge, totals.origin - draft.cells[HOLD, slot])
        if layout.dated or shop.ladles:
            draft.write(HOLD, slot, begin)
        begin += shop.time_on[charge, caster]
        hand_on(draft, slot, caster, begin)


@inline
def first_begin(draft: Draft) -> int:
    """When the first cast begins here: the plan's end."""
    casting, begin = draft.layout.casting, NEVER
    for place in range(1, draft.shop.casts + 1):
        changed = draft.low[casting] <= place <= draft.high[casting]
        entry = (draft.trial if changed else draft.queues).entries[casting, place]
        slot = casting * draft.shop.charges + (entry & NUMBER_MASK)
        if draft.cells[READY, slot] >= begin:
            break
        begin = min(begin, draft.cells[HOLD, slot])
    return begin
