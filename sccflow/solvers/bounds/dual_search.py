"""Good prices and capacity multipliers, from the r-algorithm on a coarse grid.

In an overbooked shop the prices of all casts that are due by some date must rise together, which
the r-algorithm would take thousands of passes to learn. So its first metric has those directions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from math import inf, sqrt

import numpy as np

from sccflow.solvers.bounds.caster_problem import CAST, CASTER, LENGTH, SETUP, CasterProblem
from sccflow.solvers.bounds.coarse_upstream import CoarseUpstream
from sccflow.solvers.bounds.grid import round_factor
from sccflow.solvers.bounds.heads_and_tails import Floats, masked
from sccflow.solvers.bounds.lagrangian import NO_PLAN, Relaxation
from sccflow.solvers.bounds.quick import Case
from sccflow.solvers.bounds.r_algorithm import Metric, RAlgorithm
from sccflow.solvers.bounds.upstream import Upstream

_FINEST, _COARSEST = 100, 60  # cells for an average cast, before the width is rounded up
_SECONDS = 4e-6  # that the whole search takes for each step of one pass
_HURRIED = 3  # with so many times too little time, multipliers are not looked for
_DATES, _MOST_SETS = 10, 12  # a direction for each date and each set of casters
_BOTTLENECK = 0.9  # the share of the makespan from which a stage's work makes it one
_PASSES, _STALLED = 50, 5e-4  # a smaller share gained in that many passes is no progress
_SPREAD = 0.75  # the first step is the spread of a cast's costs over this power of their number
_ALONE = 0.1  # the share of the first step by which one price may move on its own
_REFINING = 0.35  # the step that starts from good prices, as a share of the first

Dual = Callable[[Floats], tuple[float, Floats]]


class DualSearch:
    def __init__(
        self, problem: CasterProblem, upstream: Upstream, levelling: Floats | None
    ) -> None:
        """`levelling` has the multipliers that are already in the problem's costs, if any."""
        self._levelling = levelling
        self._bottlenecks = _bottlenecks(upstream.case) if levelling is None else {}
        self.problem, self.upstream, self.allowance = problem, upstream, upstream.allowance
        modes, costs = problem.modes, problem.costs
        self._taken = np.full(len(problem.casts), float(problem.cells))  # cells, by cast
        np.minimum.at(self._taken, modes[:, CAST], modes[:, LENGTH] + modes[:, SETUP])
        self._due = np.zeros(len(problem.casts))  # the last of each cast's cheapest starts
        np.maximum.at(self._due, modes[:, CAST], problem.cells - 1 - costs[:, ::-1].argmin(1))
        length = float(self._taken.mean())
        # The coarse grid has `factor` cells in one: as few as the allowance affords.
        affordable = _SECONDS * problem.size / max(self.allowance.left, _SECONDS)
        factor = round_factor(min(max(affordable, length / _FINEST), length / _COARSEST))
        self._hurried = affordable > _HURRIED * factor
        self._factor = int(min(factor, modes[:, LENGTH].min()))
        self._cast_cells = length / self._factor
        # A cast is first priced at its share of the makespan.
        cell_price = upstream.case.shop.model.makespan_price * problem.grid.width
        shares = self._taken * cell_price / len(problem.openings)
        self.prices, self._value = problem.cheapest + shares, -inf
        spreads = costs.max(1, where=costs < inf, initial=-inf) - costs.min(1)
        self.step = float(shares.mean() + spreads.clip(0).mean() / len(shares) ** _SPREAD)
        if levelling is not None and levelling.any():  # then these show the scale of the prices
            self.step = min(self.step, float((levelling * upstream.capacity).sum()) / len(shares))
        self.directions = self._price_directions()

    def improve_prices(self, reserve: float) -> None:
        """Unless a bottleneck's multipliers will set them. It leaves `reserve` of the allowance."""
        if self._bottlenecks and not self._hurried:
            return
        relaxation = Relaxation(self.problem.approximate(self._factor), self.allowance)

        def evaluate(prices: Floats) -> tuple[float, Floats]:
            values = relaxation.solve(prices)
            return float(values.min()), relaxation.trace(prices, int(values.argmin()))[0]

        metric = Metric(np.full(len(self.prices), _ALONE), self.directions)
        ascent = RAlgorithm(self.prices, self.step, metric)
        self._ascend(ascent, evaluate, reserve)
        self.prices, self._value = ascent.best, ascent.value

    def with_multipliers(self, reserve: float) -> tuple[Floats, Floats | None]:
        """Prices, and multipliers by stage and cell unless they promise no higher bound."""
        if self._hurried or self.allowance.left <= reserve or not any(self.upstream.routes):
            return self.prices, None
        coarse = CoarseUpstream(self.upstream, self._factor)
        casts, cells = len(self.prices), coarse.capacity.size
        point = np.pad(self.prices, (0, cells))
        if self._levelling is not None:
            point[casts:] = np.add.reduceat(self._levelling, coarse.firsts, axis=1).ravel()
        directions = np.pad(self.directions, ((0, 0), (0, cells)))
        if self._bottlenecks:
            # Their multipliers are large, and are found before those of single cells.
            together = self._bottleneck_directions(*coarse.capacity.shape)
            directions = np.vstack([directions, *together])
            axes = np.repeat([_ALONE, 0], [casts, cells])
            ascent = RAlgorithm(point, self.step, Metric(axes, directions))
            self._ascend(ascent, coarse.evaluate, (reserve + self.allowance.left) / 2)
            point = np.append(*coarse.split(ascent.best))
        axes = np.repeat([_ALONE / _REFINING, 1 / sqrt(self._cast_cells)], [casts, cells])
        ascent = RAlgorithm(point, _REFINING * self.step, Metric(axes, directions))
        self._ascend(ascent, coarse.evaluate, reserve)
        if not ascent.value - _STALLED * abs(ascent.value) > self._value:
            return self.prices, None
        prices, multipliers = coarse.split(ascent.best)
        multipliers = np.repeat(multipliers / self._factor, self._factor, axis=1)
        return prices, multipliers[:, : self.problem.cells]

    def _ascend(self, ascent: RAlgorithm, evaluate: Dual, reserve: float) -> None:
        values: list[float] = []
        while self.allowance.left > reserve and ascent.value < NO_PLAN and ascent.moved:
            ascent.advance(evaluate)
            self.allowance.take(ascent.effort)
            values.append(ascent.value)
            # The first steps are long, and may take a while to return to the first value.
            patience = _PASSES if values[-1] > values[0] else 2 * _PASSES
            gain = values[-1] - values[-patience] if len(values) > patience else inf
            if gain <= _STALLED * abs(values[-1]):
                return

    def _ramps(self, cells: Floats) -> Floats:
        """Dates by `cells`: 1 at the first cell, falling to 0 at the date."""
        dates = self.problem.cells * np.arange(1, _DATES + 1) / _DATES
        return np.maximum(0, 1 - cells / dates[:, None])

    def _price_directions(self) -> Floats:
        """For a set of casters and a date: the time of those casters is dearer up to that date."""
        problem = self.problem
        allowed = np.zeros((len(problem.casts), len(problem.openings)), bool)
        allowed[problem.modes[:, CAST], problem.modes[:, CASTER]] = True
        common = Counter(map(tuple, allowed.tolist())).most_common(_MOST_SETS)
        sets = [np.ones(len(problem.openings), bool), *(np.array(some) for some, _ in common)]
        ramps = self._ramps(self._due) * self._taken
        directions = np.vstack([ramps * (allowed <= some).all(1) for some in sets])
        return directions / max(1, sqrt((directions**2).sum(0).mean()))

    def _bottleneck_directions(self, stages: int, cells: int) -> Iterator[Floats]:
        """The same for a stage's time: its multipliers rise, and the casts' prices with them."""
        for stage, work in self._bottlenecks.items():
            multipliers = np.zeros((_DATES, stages, cells))
            multipliers[:, stage] = self._ramps(self._factor * np.arange(cells, dtype=float))
            prices = self._ramps(self._due) * work[self.problem.casts]
            prices /= self._factor * self.problem.grid.width
            yield np.hstack([prices, multipliers.reshape(_DATES, -1)]) / self._cast_cells


def _bottlenecks(case: Case) -> dict[int, Floats]:
    """The stages that are busy for most of the makespan, each with its work for each cast."""
    shop, found = case.shop, {}
    for stage, times in enumerate(shop.shortest[:-1]):
        work = np.add.reduceat(masked(times, times, 0), shop.firsts)
        span = case.makespan - shop.heads[stage].min()
        if work.any() and work.sum() > _BOTTLENECK * len(shop.machines[stage]) * span:
            found[stage] = work
    return found
