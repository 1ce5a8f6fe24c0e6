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
from sccflow.solvers.construct.insertion.builder import Builder
from sccflow.solvers.construct.insertion.keys import KEYS
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution


class _SolutionPlan(Plan):
    """A plan's own arrays cannot hold second visits or stretch, so they stay empty."""

    def __init__(self, shop: Shop, solution: Solution) -> None:
        super().__init__(shop)
        self.solution, self.retimed = solution, True

    def schedule(self) -> Schedule:
        return self.solution.schedule()


class Keyed(Struct):
    shop: Shop
    builder: Builder
    source: Ints  # [key of a chain]: that key of its cast
    keys: Reals


def keyed_builder(shop: Shop) -> tuple[Callback, Plan]:
    builder = Builder(ProblemData(shop.instance, shop.weights))
    shop.allow_for(dearest(builder.partial.data, builder.partial.chains.calm))
    casts = shop.cast_of[builder.partial.chains.first]
    source = (shop.casts * np.arange(KEYS)[:, None] + casts).ravel()
    state = Keyed(shop=shop, builder=builder, source=source, keys=np.zeros(len(source)))
    return Callback(_decode, state, reals=True), _SolutionPlan(shop, builder.solution)


@hot
def _decode(state: Keyed, keys: Reals) -> float:
    for key in range(len(state.keys)):
        state.keys[key] = keys[state.source[key]]
    cost = state.builder.build(state.keys)
    return cost / state.shop.cost_unit if cost < inf else INVALID + state.builder.left_out


def dearest(data: ProblemData, calm: int) -> float:
    """The objective if one task ran at a time, and every price were paid for the whole time."""
    between = data.setup.max() + data.changeover.max() + data.return_time.max(initial=0)
    steps = data.most.max(1) + data.lag + data.travel.max() + between + data.period
    span = calm + np.abs(data.knots).max(initial=0) + steps.sum(dtype=float)
    prices = np.r_[data.minute_price, data.stretch_price, data.wait_price, data.bake]
    prices = np.r_[prices, data.makespan_price, data.excess_price[data.most_wait < NEVER]]
    fees = np.r_[data.break_price, data.machine_cost.max(1), data.startup]
    slope = np.abs(np.r_[data.slopes, data.slope_before]).max(initial=0)
    curve = np.abs(data.values).max(initial=0) + slope * span
    paid = np.abs(prices[prices < inf]).sum() * span + fees[fees < inf].sum()
    return paid + np.abs(data.cost_factor).sum() * curve
