"""Bounds from due dates, and from the pace at which stages and supply let charges finish."""

from __future__ import annotations

from math import inf

import numpy as np

from sccflow.model.instance import Supply
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.reach import Indices, Minutes, Reach


def due_date_costs(reach: Reach, starts: Minutes, weights: Weights) -> Minutes:
    """Casts by casters: the least weighted earliness and tardiness, at the best start."""
    costs = np.zeros_like(starts)
    dues = _dues(reach)
    if not weights.earliness + weights.tardiness:
        return costs
    share = weights.earliness / (weights.earliness + weights.tardiness)
    for cast, members in enumerate(reach.members):
        dated = members.start + np.flatnonzero(dues[members] < inf)
        if len(dated):
            casters = np.flatnonzero(starts[cast] < inf)
            ends = (reach.offsets[dated] + reach.durations[-1][dated])[:, casters]
            punctual = np.sort(dues[dated, None] - ends, 0)  # the starts that suit each charge
            # The cost is convex in the start, and least at this quantile.
            ideal = punctual[min(int(share * len(dated)), len(dated) - 1)]
            late = np.maximum(ideal, starts[cast, casters]) - punctual
            cost = np.maximum(weights.tardiness * late, -weights.earliness * late)
            costs[cast, casters] = cost.sum(0)
    return costs


def tardiness_bound(reach: Reach, starts: Minutes) -> float:
    """At best, the first charge to finish is the one due first, and so on."""
    dues = _dues(reach)
    dated = np.flatnonzero(dues < inf)
    if not len(dated):
        return 0.0
    return float(np.maximum(0, ranked_ends(reach, starts, dated) - np.sort(dues[dated])).sum())


def ranked_ends(reach: Reach, starts: Minutes, charges: Indices) -> Minutes:
    """Bounds on the first, second, ... end of casting among `charges`."""
    pours = reach.shortest[-1, charges]
    alone = (starts[reach.cast_of] + reach.offsets + reach.durations[-1])[charges].min(1)
    ends = np.sort(alone)
    for s, durations in enumerate(reach.durations):
        visiting = reach.visits[s, charges]
        if visiting.any():
            there = charges[visiting]
            tail = (reach.lags[s, there] + pours[visiting]).min() if s < len(reach.lags) - 1 else 0
            work = np.cumsum(np.sort(reach.shortest[s, there])) / durations.shape[1]
            passed = ends[len(charges) - len(there) :]  # those that skip the stage finish first
            np.maximum(passed, reach.heads[s][there].min() + work + tail, out=passed)
    if (supply := reach.instance.supply) is not None:
        demands = np.array([reach.instance.charges[c].demand for c in charges], float)
        ends = np.maximum(ends, _supplied(supply, demands, pours, reach.lengths.shape[1]))
    return ends


def _supplied(supply: Supply, demands: Minutes, pours: Minutes, casters: int) -> Minutes:
    """The supply relaxation: releases are filled with the smallest demands first."""
    releases = _bins(demands, supply.quantity)
    releases = np.maximum(releases, _bins(pours, casters * supply.window))
    return (releases - 1) * supply.period + pours.min()


def _bins(sizes: Minutes, capacity: float) -> Minutes:
    """The least number of bins for any one, two, ... of the items."""
    sizes, capacity = np.sort(sizes), capacity + 1e-5
    bins = np.maximum(1, np.ceil(np.cumsum(sizes) / capacity))
    for most in (1, 2, 3):  # items so large that a bin holds no more of them
        bins = np.maximum(bins, np.ceil(np.cumsum(sizes * (most + 1) > capacity) / most))
    return bins


def _dues(reach: Reach) -> Minutes:
    return np.array([inf if c.due is None else c.due for c in reach.instance.charges], float)
