"""A draft's choices from scratch or from a plan, and a plan from a draft."""

import heapq

import numpy as np

from sccflow.engine.plan import Plan
from sccflow.engine.shop import NEVER, NUMBER_MASK
from sccflow.jit.arrays import Ints

from .draft import BIAS, FORCED, FREE, HOLD, MACHINE, READY, Draft


def _clear(draft: Draft) -> None:
    draft.cells[[BIAS, HOLD]] = 0
    draft.cells[FORCED] = FREE


def pace_casts(draft: Draft, rng: np.random.Generator) -> None:
    """Start from casts in a sensible order, spaced as their loads allow."""
    shop, layout = draft.shop, draft.layout
    firsts, lengths = shop.first_charge[:-1], layout.length.max(1)
    # Take casts in turn from each group of casters, so that dedicated ones work side by side.
    order = rng.permutation(shop.casts)
    _, group, sizes = np.unique(layout.length > 0, axis=0, return_inverse=True, return_counts=True)
    turn = np.zeros(shop.casts)
    for number, size in enumerate(sizes):
        turn[order[group[order] == number]] = (np.arange(size) + rng.random()) / size
    due = np.minimum.reduceat(shop.due, firsts) if layout.dated else np.zeros(shop.casts)
    release = np.maximum.reduceat(shop.release, firsts)
    # Casts that share ladles follow one another, so that few ladles are hot at once.
    order = np.lexsort((turn, layout.suitable[layout.group[firsts], 0], release, due))
    lead_in = (shop.duration[:-1] + shop.lag[:-1]).sum(0).max()
    busy_until, slack = np.zeros(len(layout.loads)), layout.pace.mean() / 2
    middle = lead_in + lengths.max() / 2
    _clear(draft)
    for cast in order:
        # A resource that has had little to do can only make up for that a little.
        busy_until = busy_until.clip(max(busy_until.max() - slack, release[cast]))
        busy_until += 1.05 * layout.loads[:, cast]
        end = busy_until.max() + middle + lengths[cast] / 2
        draft.cells[READY, layout.casting * shop.charges + cast] = -end


def adopt(draft: Draft, plan: Plan) -> None:
    """Make the choices that lead to `plan`, or to one much like it."""
    shop, layout, cells = draft.shop, draft.layout, draft.cells
    _clear(draft)
    charges = np.arange(shop.charges)
    begin = -plan.start - shop.time_on[charges, plan.machine]
    lasts, casts = shop.first_charge[1:] - 1, layout.casting * shop.charges + np.arange(shop.casts)
    cells[READY, casts] = begin[-1, lasts]
    if not layout.pooled[-1]:
        cells[FORCED, casts] = plan.machine[-1, lasts]
    for stage in range(layout.casting):
        queue = np.flatnonzero(shop.duration[stage])
        queue = queue[np.argsort(begin[stage, queue], kind="stable")]
        slots, following = stage * shop.charges + queue, shop.next_stage[stage, queue]
        ready = layout.lead[layout.after[slots]] - plan.start[following, queue]
        steps = np.arange(len(queue))
        cells[BIAS, slots] = np.maximum.accumulate(ready - steps) + steps - ready
        if not layout.pooled[stage]:
            cells[FORCED, slots] = plan.machine[stage, queue]
        if layout.limited:
            travel = layout.travel[plan.machine[stage, queue], plan.machine[following, queue]]
            is_first = shop.first_stage[queue] == stage
            cells[HOLD, slots] = np.where(is_first, 0, begin[stage, queue] - ready - travel)


def export(draft: Draft, plan: Plan) -> None:
    """Fill `plan` from a draft that is evaluated and kept."""
    shop, layout, cells = draft.shop, draft.layout, draft.cells
    charges = np.arange(shop.charges)
    for stage in range(shop.stages):
        slots = charges + (layout.pours if stage == layout.casting else stage * shop.charges)
        finish = cells[READY, layout.before[slots]] - layout.lead[slots]
        plan.start[stage] = draft.totals.origin - finish
        plan.machine[stage] = cells[MACHINE, slots]
        if not layout.pooled[stage]:
            continue
        queue = draft.queues.entries[stage, 1 : layout.count[stage] + 1] & NUMBER_MASK
        if stage == layout.casting:
            busy_until = finish[shop.first_charge[:-1]] + shop.setup
            plan.machine[stage] += _name_machines(draft, stage, queue, busy_until)[shop.cast_of]
        else:
            plan.machine[stage] += _name_machines(draft, stage, queue, finish)
    plan.ladle[:], plan.draw[:] = draft.ladle, draft.draw


def _name_machines(draft: Draft, stage: int, queue: Ints, busy_until: Ints) -> Ints:
    """The search does not tell interchangeable machines apart; replay its rule to do so."""
    width = draft.shop.first_machine[stage + 1] - draft.shop.first_machine[stage]
    pool, lanes = [(-NEVER, lane) for lane in range(width)], np.zeros_like(busy_until)
    for item, until in zip(queue.tolist(), busy_until[queue].tolist()):
        lanes[item] = heapq.heapreplace(pool, (until, pool[0][1]))[1]
    return lanes
