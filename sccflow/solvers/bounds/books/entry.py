"""A lower bound for an order book, which holds for every grouping and choice of postponed heats."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from sccflow.model.constraints import Constraints, Task
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance, Sequencing
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.books.casts import Graph
from sccflow.solvers.bounds.books.jobs import Jobs, book_prices
from sccflow.solvers.bounds.books.prices import Relaxation
from sccflow.solvers.bounds.heads_and_tails import HeadsAndTails
from sccflow.solvers.bounds.quick import Case
from sccflow.solvers.bounds.rounding import Rounding

_STEPS_TO_PRICE, _STEPS_TO_SOLVE = 8, 25  # for each entry, in an allowance's steps
_STEPS_OF_ROUND = 2e6
_SHARES = (0.15, 0.4, 1)  # of the way from the best prices so far to the linear program's
_CONVERGED = 0.003  # the share of the linear program's value that the bound may still lack


def book_bound(
    book: Instance,
    weights: Weights,
    seconds: float = 1.0,
    upper: float = inf,
    stop: Callable[[], bool] = lambda: False,
    *,
    effort: float | None = None,
) -> float:
    """No valid plan has a lower objective, whatever its casts. The limits are `strong_bound`'s.

    It is minus infinity under a user's term, which may depend on the casts in any way.
    """
    allowance, best = Allowance(seconds, effort, stop), inf
    for jobs in jobs_by_case(book, weights):
        if not np.isfinite(jobs.costs).all():
            return -inf
        graph = Graph(jobs)
        bound = _by_shares(graph)
        if jobs.case.shop.whole and bound < upper:
            bound = max(bound, _by_prices(graph, allowance, upper, effort is None))
        best = min(best, bound)
    return best if best < inf else -inf


def jobs_by_case(book: Instance, weights: Weights) -> list[Jobs]:
    """For the plans that break no cast that could go on, and for the others; none if unknown."""
    if not all(named.is_bundled and named.has_costs for named, _ in weights.weighted()):
        return []
    if any(named.lengthens for named in book.rules):
        # Durations may then depend on the casts, so only the grouping's own terms are bounded.
        is_tapped_late = any(len(heat.times) == 1 for heat in singly(book).charges)
        if weights.weighted() or (weights.energy and book.ladles and is_tapped_late):
            return []  # costs may be negative
        book = replace(book, casts=(), begun=(), pinned=(), published=())
        weights = Weights(stretch=0, breaks=weights.breaks, **book_prices(weights))
    book = replace(book, rules=())
    model = lower(singly(book), weights)
    rounding = _rounding(book, weights, model)
    cases = [whole := Case(HeadsAndTails(model), rounding)]
    if "continuity" in book.soft:
        breaks = whole.windows.breaks + weights.breaks
        cases.append(Case(HeadsAndTails(model, whole=False), rounding, breaks))
    return [Jobs(book, weights, case) for case in cases if case.possible]


def _rounding(book: Instance, weights: Weights, model: Constraints) -> Rounding:
    """The grouping's prices are fixed sums in the objective, as the costs of machines are."""
    prices, mixing = book_prices(weights), (book.sequencing or Sequencing()).mixing
    sums = {prices["casts"], prices["width_changes"], weights.breaks}
    sums |= {prices["mixing"] * price for row in mixing.values() for price in row.values()}
    sums |= {prices["postponed"] * (heat.postpone or 0) for heat in book.loose}
    holder = Task(0, "", machine_costs={str(price): price for price in sums})
    return Rounding(replace(model, tasks=[*model.tasks, holder]))


def _by_shares(graph: Graph) -> float:
    """Each heat is postponed or pays its share of a cast, on whichever casters it is poured."""
    jobs = graph.jobs
    shares = jobs.prices["casts"] * jobs.is_loose * graph.shares[graph.node_of]
    parts = np.minimum(jobs.costs + shares, jobs.postponing)
    parts = np.append(parts, jobs.case.shop.model.makespan_price * jobs.makespan)
    return total(jobs, parts.sum(), np.abs(parts).sum())


def _by_prices(graph: Graph, allowance: Allowance, upper: float, is_timed: bool) -> float:
    """Column generation with smoothed prices (Wentges 1997), and cuts once it has converged."""
    relaxation = Relaxation(graph)
    best = relaxation.at(relaxation.first_prices())
    bound = total(graph.jobs, best.bound, best.size)
    if bound >= upper or not allowance.left:
        return bound
    from sccflow.solvers.bounds.books.master import Master

    master = Master(relaxation)
    while bound < upper and allowance.left:
        if (prices := master.solve(allowance.left if is_timed else inf)) is None:
            break
        allowance.take(_STEPS_TO_SOLVE * master.effort)
        value, has_grown = master.value, False
        for share in _SHARES:
            priced = relaxation.at(best.prices.towards(prices, share))
            allowance.take(_STEPS_OF_ROUND + _STEPS_TO_PRICE * graph.effort)
            has_grown |= master.add_columns(priced)
            best = max(best, priced, key=lambda each: each.bound)
        bound = max(bound, total(graph.jobs, best.bound, best.size))
        if not has_grown or value - best.bound <= _CONVERGED * abs(value):
            has_grown |= master.add_cuts()
        if not has_grown:
            break
    return bound


def total(jobs: Jobs, value: float, size: float) -> float:
    """With what is settled, and made safe against rounding."""
    case = jobs.case
    return case.rounding.objective(float(case.settled + value), float(abs(case.settled) + size))
