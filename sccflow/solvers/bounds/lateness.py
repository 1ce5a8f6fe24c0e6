"""Bounds from due dates, and from the rate at which stages and supply let charges finish."""

from __future__ import annotations

import numpy as np

from sccflow.model.constraints import Cost
from sccflow.model.instance import Supply
from sccflow.solvers.bounds.heads_and_tails import MARGIN, HeadsAndTails, Indices, Minutes


def is_due_date(cost: Cost) -> bool:
    """Whether it is 0 where a task ends at one moment, and nowhere less."""
    curve = cost.curve
    return (
        cost.at_end
        and cost.factor > 0
        and curve.values == (0,)
        and curve.before <= 0 <= curve.after
    )


def tardiness_bound(
    shop: HeadsAndTails, starts: Minutes, costs: list[list[Cost]], slop: float
) -> float:
    """At best, the first charge to finish is the one due first, and so on."""
    dues, prices = np.zeros((2, len(costs)))
    for row, own in enumerate(costs):
        for curve, _, factor in filter(is_due_date, own):
            dues[row], prices[row] = curve.knots[0], factor * curve.after
    if not len(dated := np.flatnonzero(prices > 0)):
        return 0.0
    late = ranked_ends(shop, starts, dated) - np.sort(dues[dated]) - slop
    return float(prices[dated].min() * np.maximum(0, late).sum())


def ranked_ends(shop: HeadsAndTails, starts: Minutes, charges: Indices) -> Minutes:
    """Bounds on the first, second, ... end of casting among `charges`."""
    pours = shop.shortest[-1, charges]
    alone = (starts[shop.cast_of] + shop.offsets + shop.durations[-1])[charges].min(1)
    ends = np.sort(alone)
    for s, durations in enumerate(shop.durations):
        visiting = shop.visits[s, charges]
        if visiting.any():
            there = charges[visiting]
            tail = (shop.lags[s, there] + pours[visiting]).min() if s < len(shop.lags) - 1 else 0
            work = np.cumsum(np.sort(shop.shortest[s, there])) / durations.shape[1]
            passed = ends[len(charges) - len(there) :]  # those that skip the stage finish first
            np.maximum(passed, shop.heads[s][there].min() + work + tail, out=passed)
    if (steel := shop.model.steel) is not None:
        demands = np.array(steel.demands, float)[shop.charges[charges]]
        ends = np.maximum(ends, _supplied(steel.supply, demands, pours, shop.lengths.shape[1]))
    return ends


def _supplied(supply: Supply, demands: Minutes, pours: Minutes, casters: int) -> Minutes:
    """The supply relaxation: releases are filled with the smallest demands first."""
    releases = _bins(demands, supply.quantity)
    releases = np.maximum(releases, _bins(pours, casters * supply.window))
    return (releases - 1) * supply.period + pours.min()


def _bins(sizes: Minutes, capacity: float) -> Minutes:
    """The least number of bins for any one, two, ... of the items."""
    return np.maximum(1, np.ceil(np.cumsum(np.sort(sizes)) / (capacity + MARGIN)))
