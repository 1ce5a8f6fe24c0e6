"""Prices as the whole numbers that the simplex needs, and cost curves as its arcs."""

from math import inf

import numpy as np

from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.timing.events import Events

_ALL_PRICES = 2.0**60  # no flow exceeds their sum, which leaves it well below HARD
_REACH = 12  # knots followed on either side, along a curve that is not convex


class WholePrices(Struct):
    data: ProblemData
    unit: float  # whole prices in one of the objective's: as many as cannot overflow
    arcs: int  # the most that the curves add
    reach: Ints  # [cost]
    lowest: Reals  # [curve]: of its slopes
    highest: Reals

    def __init__(self, data: ProblemData, added: float = 0) -> None:
        """`added` is the most that further prices sum to."""
        spans = zip(data.slope_before, data.first_knot, data.first_knot[1:])
        slopes = [[before, *data.slopes[low:high].tolist()] for before, low, high in spans]
        rising = np.array([row == sorted(row) for row in slopes], bool)
        falling = np.array([row == sorted(row, reverse=True) for row in slopes], bool)
        curves, knots = data.cost_curve, np.diff(data.first_knot)[data.cost_curve]
        convex = np.where(data.cost_factor > 0, rising[curves], falling[curves])
        steepest = np.array([max(map(abs, row)) for row in slopes])[curves]
        total = _fixed_prices(data) + 3 * steepest @ np.abs(data.cost_factor) + added
        super().__init__(
            data=data,
            unit=_ALL_PRICES / max(total, 1e-200),
            arcs=np.where(convex, knots, np.minimum(knots, 2 * _REACH + 2)).sum(),
            reach=np.where(convex, knots, _REACH),
            lowest=[min(row) for row in slopes],
            highest=[max(row) for row in slopes],
        )

    @inline
    def whole(self, price: float) -> int:
        return int(np.rint(price * self.unit))

    @hot
    def add_curve(self, events: Events, cost: int, event: int, time: int) -> None:
        """Price an event by a convex function that meets the curve at `time`, and is nowhere below.

        Away from `time` it takes on each slope that is steeper, and so equals a convex curve.
        """
        data, curve = self.data, self.data.cost_curve[cost]
        factor, low, high = (
            data.cost_factor[cost],
            data.first_knot[curve],
            data.first_knot[curve + 1],
        )
        ahead, stop = low, high  # the first knot after `time`
        while ahead < stop:
            middle = (ahead + stop) >> 1
            ahead, stop = (middle + 1, stop) if data.knots[middle] <= time else (ahead, middle)
        present = self.whole(
            factor * (data.slopes[ahead - 1] if ahead > low else data.slope_before[curve])
        )
        events.charge(events.zero, event, present)
        for way in (1, -1):
            slope, knot = way * present, ahead if way > 0 else ahead - 1
            for step in range(min(self.reach[cost] + 1, high - ahead if way > 0 else ahead - low)):
                piece = knot if way > 0 else knot - 1
                beyond = data.slopes[piece] if piece >= low else data.slope_before[curve]
                if step == self.reach[cost]:
                    beyond = self.highest[curve] if way * factor > 0 else self.lowest[curve]
                steeper = way * self.whole(factor * beyond) - slope
                if steeper > 0:
                    first, second = (event, events.zero) if way > 0 else (events.zero, event)
                    events.apart(first, second, -way * int(np.rint(data.knots[knot])), steeper)
                    slope += steeper
                knot += way


def _fixed_prices(data: ProblemData) -> float:
    """The sum of all but the curves' prices, each as often as nodes and arcs may carry it."""
    soft = data.excess_price[data.excess_price < inf]
    by_task = data.wait_price + np.abs(data.minute_price) + 3 * data.stretch_price
    bake = 2 * data.tasks * data.bake.max(initial=0)
    return data.makespan_price + by_task.sum() + soft.sum() + bake
