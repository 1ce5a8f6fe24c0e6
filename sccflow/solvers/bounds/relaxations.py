"""Which relaxation of the casters' problem gets which part of the allowance."""

from __future__ import annotations

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CasterProblem
from sccflow.solvers.bounds.dual_search import DualSearch
from sccflow.solvers.bounds.heads_and_tails import Floats
from sccflow.solvers.bounds.lagrangian import MakespanBranching, Relaxation
from sccflow.solvers.bounds.levelling import levelling_multipliers
from sccflow.solvers.bounds.quick import Case
from sccflow.solvers.bounds.r_algorithm import Metric
from sccflow.solvers.bounds.subsets import raise_by_subsets
from sccflow.solvers.bounds.upstream import Upstream

_RESERVE = 0.3  # of the allowance, for turning prices and multipliers into a bound
_NEARBY = 0.06  # the step from prices that were good on the coarse grid, as a share of the first


def ends_later(bounds: Floats) -> bool:
    """Whether the least bound is that of the last cell, which stands for all later times."""
    return bool(bounds[:-1].min() > bounds[-1] + 1e-6 * abs(bounds[-1]))


def bounds_by_makespan(
    case: Case, problem: CasterProblem, allowance: Allowance, upper: float
) -> Floats:
    """A bound for each cell in which the makespan may lie. None need rise above `upper`."""
    upstream = Upstream(case, problem, allowance)
    levelling = levelling_multipliers(upstream) if case.costs.timed else None
    if levelling is not None:
        problem = upstream.priced(levelling) or problem
    bounds = problem.makespan_costs + problem.cheapest.sum()
    by_subsets = raise_by_subsets(problem, allowance, bounds, upper)
    too_short = by_subsets and ends_later(bounds)  # a longer horizon comes first
    if bounds.min() >= upper or too_short or not allowance.left:
        return bounds
    search, reserve = DualSearch(problem, upstream, levelling), _RESERVE * allowance.left
    search.improve_prices(reserve)
    candidates = [(Relaxation(problem, allowance), search.prices)]
    prices, multipliers = search.with_multipliers(reserve)
    if multipliers is not None and (priced := upstream.priced(multipliers)):
        if by_subsets:
            raise_by_subsets(priced, allowance, bounds, upper)
        candidates.append((Relaxation(priced, allowance), prices))
    if not by_subsets:
        relaxation, prices = max(candidates, key=lambda pair: pair[0].solve(pair[1]).min())
        metric = Metric(np.ones(len(prices)), search.directions)
        MakespanBranching(relaxation, bounds, _NEARBY * search.step, metric).run(prices, upper)
    return bounds
