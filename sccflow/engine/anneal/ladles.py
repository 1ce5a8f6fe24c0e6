"""Give each charge the ladle that costs least to have hot for it."""

from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy, fill
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK

from .draft import FORCED, HOLD, MACHINE, READY, Draft


@hot
def dispatch(draft: Draft) -> None:
    shop, layout, cells = draft.shop, draft.layout, draft.cells
    free, uses_left = draft.ladle_free, draft.uses_left
    _order_trips(draft)
    fill(free, -NEVER)
    copy(shop.life, uses_left)
    energy, shortage = 0.0, 0
    for trip in draft.trips:
        charge, begin = trip & NUMBER_MASK, trip >> NUMBER_BITS
        forced, suitable = cells[FORCED, layout.first_starts + charge], layout.by_life[charge]
        best, chosen, cold = 1e300, suitable[0], False
        for ladle in suitable:
            if ladle < 0:
                break
            if free[ladle] == -NEVER:
                if cold and ladle != forced:
                    continue  # the first cold ladle is the best of them
                rating, cold = shop.startup[ladle], True
            else:
                gap = begin - free[ladle]
                late = shop.return_time[ladle] - gap
                rating = 1e12 + late if late > 0 else shop.bake[ladle] * gap
            if ladle == forced and rating < 1e12:
                rating = -1.0
            rating = rating if uses_left[ladle] > 0 else 1e15
            best, chosen = min(best, rating), ladle if rating < best else chosen
        tap, busy = _trip(draft, charge)
        if free[chosen] == -NEVER:
            energy += shop.startup[chosen] + shop.bake[chosen] * (tap - begin - busy)
        else:
            shortage += max(0, free[chosen] + shop.return_time[chosen] - begin)
            energy += shop.bake[chosen] * (tap - min(free[chosen], begin) - busy)
        shortage += layout.typical if uses_left[chosen] <= 0 else 0
        draft.ladle[charge], free[chosen] = chosen, tap
        uses_left[chosen] -= 1
    draft.totals.ladles, draft.totals.shortage = shop.prices.energy * energy, shortage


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
