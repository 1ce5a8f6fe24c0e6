"""Give each charge the ladle that costs least to have hot for it."""

from sccflow.engine.moves import copy, fill
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK
from sccflow.jit.compiler import hot, inline

from .draft import FORCED, FREE, HOLD, MACHINE, READY, Draft

_WASTEFUL, _LATE, _WORN_OUT = 1e100, 1e150, 1e200  # ratings above any energy


@hot
def dispatch(draft: Draft) -> None:
    shop, layout, free, uses_left = draft.shop, draft.layout, draft.ladle_free, draft.uses_left
    _order_trips(draft)
    fill(free, -NEVER)
    copy(shop.life, uses_left)
    copy(layout.group_size, draft.unserved)
    energy, shortage, last_lit = 0.0, 0, 0
    for trip in draft.trips:
        charge, begin = trip & NUMBER_MASK, trip >> NUMBER_BITS
        chosen = _choose(draft, charge, begin, last_lit)
        draft.unserved[layout.group[charge]] -= 1
        tap, busy = _trip(draft, charge)
        if free[chosen] == -NEVER:
            energy += shop.startup[chosen] + shop.bake[chosen] * (tap - begin - busy)
        else:
            shortage += max(0, free[chosen] + shop.return_time[chosen] - begin)
            energy += shop.bake[chosen] * (tap - min(free[chosen], begin) - busy)
        shortage += layout.typical if uses_left[chosen] <= 0 else 0
        draft.ladle[charge], free[chosen] = chosen, tap
        uses_left[chosen] -= 1
        last_lit = max(last_lit, layout.ladle_rank[chosen])
    draft.totals.ladles, draft.totals.shortage = shop.prices.energy * energy, shortage


@inline
def _choose(draft: Draft, charge: int, begin: int, last_lit: int) -> int:
    shop, layout, group = draft.shop, draft.layout, draft.layout.group[charge]
    forced = draft.cells[FORCED, layout.first_starts + charge]
    best, chosen, met_cold = 2 * _WORN_OUT, 0, False
    for place in range(shop.ladles):
        ladle = layout.suitable[group, place]
        if ladle < 0 or (met_cold and forced == FREE and layout.ladle_rank[ladle] > last_lit):
            break
        if draft.uses_left[ladle] <= 0:
            rating = _WORN_OUT
        elif draft.ladle_free[ladle] == -NEVER:
            # Once no cold ladle is left, those put aside long ago must bake all the while.
            ample = 2 * layout.life_from[group, place] >= 3 * draft.unserved[group]
            ample |= shop.life[ladle] == shop.charges
            rating, met_cold = shop.startup[ladle] if ample else _WASTEFUL, True
        else:
            gap = begin - draft.ladle_free[ladle]
            late = shop.return_time[ladle] - gap
            rating = _LATE * late if late > 0 else shop.bake[ladle] * gap
        rating = -1.0 if ladle == forced and rating < _LATE else rating
        best, chosen = min(best, rating), ladle if rating < best else chosen
    return chosen


@inline
def _order_trips(draft: Draft) -> None:
    """Here a trip begins where the charge gives up its ladle, and ends at its tap."""
    shop, layout, trips = draft.shop, draft.layout, draft.trips
    for i in range(shop.charges):
        charge = trips[i] & NUMBER_MASK
        slot = layout.pours + charge
        begin = draft.cells[HOLD, slot]
        if not shop.held_to_end and shop.first_stage[charge] != layout.casting:
            begin += shop.time_on[charge, draft.cells[MACHINE, slot]]
        trip, place = begin << NUMBER_BITS | charge, i
        while place and trips[place - 1] > trip:
            trips[place] = trips[place - 1]
            place -= 1
        trips[place] = trip


@inline
def _trip(draft: Draft, charge: int) -> tuple[int, int]:
    """The charge's tap, and how long its ladle needs no gas because a machine heats it."""
    shop, layout, machines = draft.shop, draft.layout, draft.cells[MACHINE]
    first, tap = shop.first_stage[charge], draft.cells[READY, layout.first_starts + charge]
    pour = shop.time_on[charge, machines[layout.pours + charge]]
    if first == layout.casting:
        return tap, pour  # tapped as its casting ends: reserve the ladle for all of that
    busy = pour if shop.held_to_end else 0
    for stage in range(first + 1, layout.casting):
        busy += shop.time_on[charge, machines[stage * shop.charges + charge]]
    return tap - shop.time_on[charge, machines[first * shop.charges + charge]], busy
