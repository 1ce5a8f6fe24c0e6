"""A Lagrangian bound: each caster pours what it likes, and earns a price for every cast.

One pass over the casters bounds every makespan at once. Ranges of the makespan then get prices
of their own.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.ascent import Ascent
from sccflow.solvers.bounds.sequences import BEST, best_sequences, count_pours
from sccflow.solvers.bounds.lanes import CAST, LENGTH, SETUP, Lanes
from sccflow.solvers.bounds.reach import Minutes

_PYTHON = 50_000  # the steps that a pass takes outside its kernels
_SKETCH = 30  # cells that an average cast fills in a sketch
_PASSES = 50  # for one range at a time
_SETTLED = 1e-4  # of the first step: prices that move less have found their best
_ENDLESS = 1e30  # a bound this high shows that there is no plan


def raise_by_auction(lanes: Lanes, allowance: Allowance, bounds: Minutes, upper: float) -> None:
    """Raise the bound for each cell of the makespan, in place, until the least is `upper`."""
    taken = np.full(len(lanes.beyond), float(lanes.cells))
    np.minimum.at(taken, lanes.ways[:, CAST], lanes.ways[:, LENGTH] + lanes.ways[:, SETUP])
    # A cast is first priced at its share of the makespan.
    rate = max(0, lanes.spans[-1] - lanes.spans[-2]) / len(lanes.openings)
    prices = lanes.cheapest + rate * taken
    finite = np.where(lanes.costs < inf, lanes.costs, -inf).max(1) - lanes.costs.min(1)
    step = 2 * float(np.mean(rate * taken) + finite.mean() / len(taken))
    if not step:
        return
    factor = min(int(taken.mean() / _SKETCH), lanes.ways[:, LENGTH].min())
    if factor > 1:
        sketch = lanes.sketch(factor)
        bid = Bid(0, sketch.cells - 1, Ascent(prices, step))
        auction = Auction(sketch, allowance, np.full(sketch.cells, -inf), step)
        auction.ascend(bid, 15 * len(prices), _ENDLESS, allowance.left * 0.4, 30)
        prices = bid.ascent.best
    first = Ascent(prices, step * 0.03 if factor > 1 else step)
    auction = Auction(lanes, allowance, bounds, step)
    auction.branch(Bid(0, lanes.cells - 1, first), min(upper, _ENDLESS))


@dataclass
class Bid:
    """Prices for the plans whose makespan lies from cell `low` to `high`."""

    low: int
    high: int
    ascent: Ascent
    middle: float = -1  # the mean of the makespans that recent prices chose


class Auction:
    def __init__(self, lanes: Lanes, allowance: Allowance, bounds: Minutes, step: float) -> None:
        self.lanes, self.allowance, self.bounds, self.step = lanes, allowance, bounds, step
        self._tables = np.empty((2, *lanes.openings.shape, 3, lanes.cells))

    def ascend(
        self, bid: Bid, passes: int, enough: float, reserve: float = 0, roughness: float = 1
    ) -> bool:
        """Improve the prices, leaving `reserve` of the allowance. Whether they have settled."""
        for _ in range(passes):
            if self._bound(bid) >= enough or self.allowance.left <= reserve:
                break
            bid.ascent.advance(partial(self._try, bid))
            if bid.ascent.moved < roughness * _SETTLED * self.step:
                return True
        return False

    def branch(self, root: Bid, upper: float) -> None:
        """Always work on the range with the lowest bound, and split it once that stalls."""
        bids = [root]
        while self.allowance.left:
            bid = min(bids, key=self._bound)
            bound, value = self._bound(bid), bid.ascent.value
            if bound >= upper:
                return
            settled = self.ascend(bid, _PASSES, upper)
            stalled = 0 < bid.ascent.value - value < 2e-4 * abs(value)
            cut = min(int(bid.middle), bid.high - 1)
            if settled and (
                cut < bid.low
                or self._bound(bid) <= bound
                and abs(bid.middle - self._lowest(bid)) < 0.5
            ):
                return
            if (settled or stalled) and cut >= bid.low:
                bids.remove(bid)
                for low, high in ((bid.low, cut), (cut + 1, bid.high)):
                    if self.bounds[low : high + 1].min() < inf:
                        bids.append(Bid(low, high, Ascent(bid.ascent.best, self.step * 0.03)))

    def _lowest(self, bid: Bid) -> int:
        return bid.low + int(self.bounds[bid.low : bid.high + 1].argmin())

    def _bound(self, bid: Bid) -> float:
        return float(self.bounds[bid.low : bid.high + 1].min())

    def _try(self, bid: Bid, prices: Minutes) -> tuple[float, Minutes]:
        """The bid's bound at these prices, and how often each cast is then missing."""
        lanes, (ends, ready) = self.lanes, self._tables
        given = lanes.ways, lanes.costs, lanes.changes, lanes.openings, prices, ends, ready
        best_sequences(*given)
        earned, savings = ready[:, 0, BEST].sum(0), np.minimum(lanes.beyond - prices, 0)
        earned[-1] += savings.sum()
        # The margin covers the rounding of sums whose terms nearly cancel.
        values = lanes.spans + earned * (1 + 1e-12) + (prices.sum() - 1e-12 * abs(prices).sum())
        np.maximum(self.bounds, values, out=self.bounds)
        cell = bid.low + int(values[bid.low : bid.high + 1].argmin())
        bid.middle = cell if bid.middle < 0 else bid.middle + (cell - bid.middle) / 20
        pours = 1.0 * (savings < 0) * (cell == lanes.cells - 1)
        count_pours(*given, cell, pours)
        self.allowance.take(1.5 * lanes.size + _PYTHON + 2 * len(prices) ** 2)
        return float(values[cell]), 1 - pours
