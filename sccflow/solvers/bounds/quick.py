"""The quick bound: each cast alone at its cheapest, and the makespan that the work needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from sccflow.model.constraints import Constraints
from sccflow.solvers.bounds.cast_windows import CastWindows
from sccflow.solvers.bounds.costs import Costs
from sccflow.solvers.bounds.fleet import FleetCosts
from sccflow.solvers.bounds.heads_and_tails import Floats, HeadsAndTails, Minutes, poured
from sccflow.solvers.bounds.lateness import is_due_date, ranked_ends, tardiness_bound
from sccflow.solvers.bounds.past import past_cost
from sccflow.solvers.bounds.rounding import Rounding
from sccflow.solvers.bounds.workload import makespan_bound


@dataclass(frozen=True)
class QuickBound:
    """Values that no valid plan goes below."""

    makespan: float
    objective: float
    besides_makespan: float  # the objective without its makespan term


def cases_of(model: Constraints) -> list[Case]:
    """Every valid plan belongs to one: it breaks no cast that could go on, or it breaks some."""
    rounding = Rounding(model)
    cases = [whole := Case(HeadsAndTails(model), rounding)]
    if whole.windows.next_break < inf:
        breaks = whole.windows.breaks + whole.windows.next_break
        cases.append(Case(HeadsAndTails(model, whole=False), rounding, breaks))
    return [case for case in cases if case.possible]


class Case:
    """Some of the valid plans, and bounds on the parts of their cost."""

    def __init__(self, shop: HeadsAndTails, rounding: Rounding, extra: float = 0) -> None:
        """Every plan of the case costs `extra` on top of what its model and its windows show."""
        self.shop, self.rounding, self.windows = shop, rounding, CastWindows(shop)
        self.possible = bool(np.isfinite(self.windows.starts).any(1).all())
        self.settled = past_cost(shop.model) + extra + self.windows.breaks

    @cached_property
    def costs(self) -> Costs:
        return Costs(self.shop, self.windows, self.rounding.slop)

    @cached_property
    def makespan(self) -> float:
        shop, ends = self.shop, list(poured(self.shop.model))
        if shop.routes:
            ends.append(makespan_bound(shop, self.windows))
            ends.append(ranked_ends(shop, self.windows.starts, np.arange(len(shop.routes)))[-1])
        return self.rounding.minutes(max(ends))

    @cached_property
    def quick(self) -> QuickBound:
        fleet, makespan, price = self.fleet, self.makespan, self.shop.model.makespan_price
        return QuickBound(
            makespan=makespan,
            objective=self.total(self.casts_cost, fleet.with_makespan(makespan, price)),
            besides_makespan=self.total(self.casts_cost, fleet.with_makespan(makespan, 0)),
        )

    @cached_property
    def fleet(self) -> FleetCosts:
        return FleetCosts(self.shop, self.windows)

    def makespan_costs(self, ends: Minutes) -> Floats:
        """The least cost of makespan and empty ladles, if casting ends no sooner than `ends`."""
        price = self.shop.model.makespan_price
        least = self.fleet.with_makespan(self.makespan, price)
        return np.maximum(least, price * ends + self.fleet.with_makespan(0, 0))

    def total(self, *parts: float) -> float:
        """A bound on the objective, from bounds on all parts that are not yet settled."""
        parts = (self.settled, *parts)
        return self.rounding.objective(sum(parts), sum(map(abs, parts)) + self._rebates)

    @cached_property
    def _rebates(self) -> float:
        """Where costs are negative, a small sum hides large terms and their rounding."""
        return 2 * max(0, -self.casts_cost)

    @cached_property
    def casts_cost(self) -> float:
        """A bound on all that `costs` holds."""
        if not self.shop.routes:
            return 0.0
        costs, curves = self.costs, self.costs.curves
        alone = (costs.flow + costs.timing(curves)).min(1).sum()
        late = tardiness_bound(self.shop, self.windows.starts, curves, self.rounding.slop)
        if late:
            others = [[cost for cost in own if not is_due_date(cost)] for own in curves]
            alone = max(alone, (costs.flow + costs.timing(others)).min(1).sum() + late)
        return float(alone)
