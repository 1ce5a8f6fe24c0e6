"""Bring a draft's times and objective up to date, redoing only what its changes reach."""

from sccflow.engine.plan import due_cost
from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline

from .casts import first_begin, place_casts
from .draft import HOLD, Draft
from .ladles import dispatch
from .stages import serve_each, serve_pooled


@hot
def evaluate(draft: Draft, anew: bool, hopeless: float, penalty: float) -> bool:
    """Return False, and stop early, once the objective looks more than `hopeless` worse.

    With `anew`, trust nothing but the choices: after loading them, or to shed rounding.
    """
    shop, layout, totals, casting = draft.shop, draft.layout, draft.totals, draft.layout.casting
    kept, new_trips = draft.kept, draft.touched(casting) or anew
    if anew:
        draft.forget()
        for row in range(shop.stages + 1):
            draft.low[row], draft.high[row] = 1, layout.count[row] if row <= casting else 1
    for stage in range(casting, -1, -1):
        if not draft.touched(stage):
            continue
        if stage == casting and shop.period:  # what is left of the supply is not kept by place
            draft.low[stage], draft.high[stage] = 1, shop.casts
        draft.resort(stage)
        if stage == casting:
            place_casts(draft, anew)
        elif layout.pooled[stage]:
            serve_pooled(draft, stage)
        else:
            serve_each(draft, stage)
            new_trips = True
        if stage == casting:
            totals.begin = first_begin(draft)
            hopeless -= totals.due - kept.due + shop.prices.makespan * _stretch(draft)
        if totals.running - kept.running + penalty * (totals.excess - kept.excess) > hopeless:
            return False
    if anew:
        totals.running = 0.0
        for stage in range(shop.stages):
            for place in range(1, layout.count[stage] + 1):
                totals.running += draft.trial.costs[stage, place]
    origin = _origin(draft) if layout.floats else 0
    if layout.dated and (anew or origin != totals.origin):
        totals.due = _due_costs(draft, origin)
    totals.origin = origin
    if shop.ladles and (new_trips or draft.touched(casting + 1)):
        dispatch(draft)
    makespan = origin - totals.begin
    totals.objective = layout.fixed_cost + totals.running + totals.due + totals.ladles
    totals.objective += shop.prices.makespan * makespan
    return True


@inline
def _stretch(draft: Draft) -> int:
    """How much longer casting has become: a first guess at the change of makespan."""
    casting, last = draft.layout.casting, draft.shop.casts
    stretch = draft.kept.begin - draft.totals.begin
    if draft.layout.floats and draft.redone[casting] == last:
        old, new = -NEVER, -NEVER
        for lane in range(draft.layout.length.shape[1]):
            old = max(old, draft.queues.free[casting, last, lane])
            new = max(new, draft.trial.free[casting, last, lane])
        stretch += new - old
    return stretch


@inline
def _origin(draft: Draft) -> int:
    """The least shift that puts every machine's first start after it is available."""
    shop, layout = draft.shop, draft.layout
    # Where being early costs, a plan is not pulled forward, only pushed back.
    origin = 0 if layout.dated and shop.prices.earliness else -NEVER
    for stage in range(layout.casting):
        last, first = layout.count[stage], shop.first_machine[stage]
        queues = (
            draft.trial if draft.touched(stage) and draft.redone[stage] == last else draft.queues
        )
        for machine in range(first, shop.first_machine[stage + 1]):
            origin = max(
                origin, queues.free[stage, last, machine - first] + shop.available[machine]
            )
    return origin


@inline
def _due_costs(draft: Draft, origin: int) -> float:
    cost = 0.0
    for charge in range(draft.shop.charges):
        cost += due_cost(
            draft.shop, charge, origin - draft.cells[HOLD, draft.layout.pours + charge]
        )
    return cost
