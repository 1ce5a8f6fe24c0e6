"""The builder as a decoder: keys for each of a shop's casts in, a cost in the shop's unit out."""

from math import inf

import numpy as np

from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct
from sccflow.model.schedule import Schedule
from sccflow.solvers.insertion.builder import Builder
from sccflow.solvers.insertion.casts import KEYS
from sccflow.solvers.timetable import Timetable
from sccflow.solvers.works import Works


class _TimetablePlan(Plan):
    """A plan's own arrays cannot hold second visits or stretch, so they stay empty."""

    def __init__(self, shop: Shop, timetable: Timetable) -> None:
        super().__init__(shop)
        self.timetable, self.retimed = timetable, True

    def schedule(self) -> Schedule:
        return self.timetable.schedule()


class Keyed(Struct):
    shop: Shop
    builder: Builder
    source: Ints  # [key of a chain]: that key of its cast
    keys: Reals


def keyed_builder(shop: Shop) -> tuple[Callback, Plan]:
    builder = Builder(Works(shop.instance, shop.weights))
    shop.allow_for(_dearest(builder.board.works, builder.board.chains.calm))
    casts = shop.cast_of[builder.board.chains.first]
    source = (shop.casts * np.arange(KEYS)[:, None] + casts).ravel()
    state = Keyed(shop=shop, builder=builder, source=source, keys=np.zeros(len(source)))
    return Callback(_decode, state, reals=True), _TimetablePlan(shop, builder.timetable)


@hot
def _decode(state: Keyed, keys: Reals) -> float:
    for key in range(len(state.keys)):
        state.keys[key] = keys[state.source[key]]
    cost = state.builder.build(state.keys)
    return cost / state.shop.cost_unit if cost < inf else INVALID + state.builder.left_out


def _dearest(works: Works, calm: int) -> float:
    """The objective if one task ran at a time, and every price were paid for the whole time."""
    between = works.setup.max() + works.changeover.max() + works.return_time.max(initial=0)
    steps = works.most.max(1) + works.lag + works.travel.max() + between + works.period
    span = calm + np.abs(works.knots).max(initial=0) + steps.sum(dtype=float)
    prices = np.r_[works.minute_price, works.stretch_price, works.wait_price, works.bake]
    prices = np.r_[prices, works.makespan_price, works.excess_price[works.most_wait < NEVER]]
    fees = np.r_[works.break_price, works.machine_cost.max(1), works.startup]
    slope = np.abs(np.r_[works.slopes, works.slope_before]).max(initial=0)
    curve = np.abs(works.values).max(initial=0) + slope * span
    paid = np.abs(prices[prices < inf]).sum() * span + fees[fees < inf].sum()
    return paid + np.abs(works.cost_factor).sum() * curve
