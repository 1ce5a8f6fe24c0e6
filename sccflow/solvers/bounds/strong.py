"""The strong bound: casts compete for the casters, with setups, downtime and due dates."""

from __future__ import annotations

from math import inf

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.discretisation import Discretisation
from sccflow.solvers.bounds.quick import Case

MOST_CASTS, _MOST_PAIRS = 400, 1500  # pairs of a cast and a caster
_HORIZONS, _GROWTH = 5, 1 / 3  # how many are tried, and by what share each is longer


def raise_bound(cases: list[Case], allowance: Allowance, upper: float) -> float:
    """The least bound of the cases, which are in the order of their quick bounds."""
    best = inf
    for case in cases:
        bound, enough = case.quick.objective, min(upper, best)
        if bound < enough and allowance.left and _casters_matter(case):
            bound = max(bound, _casters_bound(case, allowance, enough))
        best = min(best, bound)
    return best if best < inf else cases[0].quick.objective


def _casters_matter(case: Case) -> bool:
    """Not if a greedy plan for the casters alone already meets the quick bound."""
    shop, windows = case.shop, case.windows
    if not 1 < len(shop.members) <= MOST_CASTS or np.isfinite(windows.starts).sum() > _MOST_PAIRS:
        return False
    timed = any(case.costs.curves) or case.costs.timed
    if timed or shop.model.changeover or (windows.latest < inf).any():
        return True
    free = np.full(len(shop.casters), -inf)
    cheapest = case.costs.flow <= case.costs.flow.min(1, keepdims=True)
    choices = cheapest.sum(1)
    for cast in np.lexsort((-shop.lengths.min(1), choices)):  # fewest choices, then longest
        starts = np.maximum(windows.starts[cast], free + windows.setups[cast])[None]
        lengths = shop.lengths[cast, None]
        (ends,) = shop.clear(shop.casting, starts, lengths) + lengths
        caster = np.where(cheapest[cast], ends, inf).argmin()
        free[caster] = ends[caster]
    return bool(free.max() > case.makespan)


def _casters_bound(case: Case, allowance: Allowance, upper: float) -> float:
    discretisation, bound = Discretisation(case), -inf
    horizon = discretisation.horizon()
    for _ in range(_HORIZONS):
        if (problem := discretisation.problem(horizon, allowance)) is None:
            break
        with allowance.compiling():
            # This loads numba, which the quick bound does without.
            from sccflow.solvers.bounds.relaxations import bounds_by_makespan, ends_later

            bounds = bounds_by_makespan(case, problem, allowance, upper - case.settled)
        bound = max(bound, case.total(float(bounds.min())))
        if bound >= upper or not ends_later(bounds):
            break
        horizon += _GROWTH * (horizon - discretisation.begin)  # the best plan may end later
    return bound
