"""The quick bound: each cast alone at its cheapest, and the makespan that the work needs."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import cached_property
from math import inf

import numpy as np

from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.costs import Costs
from sccflow.solvers.bounds.fleet import FleetCosts
from sccflow.solvers.bounds.grain import Grain
from sccflow.solvers.bounds.lateness import is_due_date, ranked_ends, tardiness_bound
from sccflow.solvers.bounds.pace import Pace
from sccflow.solvers.bounds.past import past_cost
from sccflow.solvers.bounds.reach import Minutes, Reach, poured
from sccflow.solvers.bounds.rents import with_rents
from sccflow.solvers.bounds.workload import makespan_bound


@dataclass(frozen=True)
class Floor:
    """Values that no valid plan goes below."""

    makespan: float
    objective: float
    besides_makespan: float  # the objective without its makespan term


def lower_bound(instance: Instance, weights: Weights) -> float:
    """No valid plan of `instance` has a lower objective."""
    return floor_of(instance, weights).objective


def floor_of(instance: Instance, weights: Weights) -> Floor:
    """Where it shows that there is no plan, any value is true, and it gives 0."""
    floors = [astuple(case.floor) for case in cases_of(instance, weights)]
    return Floor(*map(min, zip(*floors))) if floors else Floor(0, 0, 0)


def cases_of(instance: Instance, weights: Weights) -> list[Case]:
    """Every valid plan belongs to one: it breaks no cast that could go on, or it breaks some."""
    model = lower(instance, weights)
    grain = Grain(model)
    cases = [whole := Case(Reach(instance, model), grain)]
    if whole.pace.next_break < inf:
        breaks = whole.pace.breaks + whole.pace.next_break
        cases.append(Case(Reach(instance, model, whole=False), grain, breaks))
    return [case for case in cases if case.possible]


class Case:
    def __init__(self, reach: Reach, grain: Grain, extra: float = 0) -> None:
        """Every plan of the case costs `extra` on top of what its model and pace show."""
        self.reach, self.grain, self.pace, self._extra = reach, grain, Pace(reach), extra
        self.possible = bool(np.isfinite(self.pace.starts).any(1).all())
        self.settled = past_cost(reach.model) + extra + self.pace.breaks

    def with_rents(self) -> Case | None:
        """The same plans, seen with a rent on the cheap hours upstream."""
        if (found := with_rents(self.reach.model)) is None:
            return None
        reach = Reach(self.reach.instance, found[0], self.reach.whole)
        return Case(reach, self.grain, self._extra - found[1])

    @cached_property
    def costs(self) -> Costs:
        return Costs(self.reach, self.pace, self.grain.slop)

    @cached_property
    def makespan(self) -> float:
        reach, ends = self.reach, list(poured(self.reach.model))
        if reach.routes:
            ends.append(makespan_bound(reach, self.pace))
            ends.append(ranked_ends(reach, self.pace.starts, np.arange(len(reach.routes)))[-1])
        return self.grain.minutes(max(ends))

    @cached_property
    def floor(self) -> Floor:
        prices = self.reach.model.makespan_price, 0
        rests = (self.fleet.with_makespan(self.makespan, price) for price in prices)
        return Floor(self.makespan, *(self.total(self.casts_cost, rest) for rest in rests))

    @cached_property
    def fleet(self) -> FleetCosts:
        return FleetCosts(self.reach, self.pace)

    def makespan_costs(self, ends: Minutes) -> Minutes:
        """The least cost of makespan and empty ladles, if casting ends no sooner than `ends`."""
        price = self.reach.model.makespan_price
        least = self.fleet.with_makespan(self.makespan, price)
        return np.maximum(least, price * ends + self.fleet.with_makespan(0, 0))

    def total(self, *parts: float) -> float:
        """A bound on the objective, from bounds on all parts that are not yet settled."""
        parts = (self.settled, *parts)
        return self.grain.objective(sum(parts), sum(map(abs, parts)) + self._rebates)

    @cached_property
    def _rebates(self) -> float:
        """Where costs are negative, a small sum hides large terms and their rounding."""
        return 2 * max(0, -self.casts_cost)

    @cached_property
    def casts_cost(self) -> float:
        """A bound on all that `costs` holds."""
        if not self.reach.routes:
            return 0.0
        costs, curves = self.costs, self.costs.curves
        alone = (costs.flow + costs.timing(curves)).min(1).sum()
        late = tardiness_bound(self.reach, self.pace.starts, curves, self.grain.slop)
        if late:
            others = [[cost for cost in own if not is_due_date(cost)] for own in curves]
            alone = max(alone, (costs.flow + costs.timing(others)).min(1).sum() + late)
        return float(alone)
