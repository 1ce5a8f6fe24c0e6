"""Lagrangian relaxation (Fisher, 1981) of the rule that each cast is poured exactly once.

Each caster pours its best sequence, and earns a price for every cast in it. One pass over the
casters bounds every makespan at once. Ranges of the makespan then get prices of their own.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CAST, CasterProblem
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices
from sccflow.solvers.bounds.r_algorithm import Metric, RAlgorithm
from sccflow.solvers.bounds.sequences import BEST, best_sequences, trace_sequences

NO_PLAN = 1e30  # a bound this high shows that there is none
_STEPS, _PYTHON = 2.5, 80_000  # the effort of a step of a pass, and of a pass outside kernels
_PASSES = 50  # for one range at a time
_STALLED = 2e-4  # a smaller share gained in that many passes is no progress
_SETTLED = 3e-3  # prices have settled once they move by less than this share of the first step
_MEMORY = 20  # passes over which the chosen makespans are averaged


class Relaxation:
    def __init__(self, problem: CasterProblem, allowance: Allowance) -> None:
        self.problem, self.allowance = problem, allowance
        self._ends, self._ready = np.empty((2, *problem.openings.shape, 3, problem.cells))
        self._tables = problem.modes, problem.costs, problem.changes, problem.openings
        self._poured = np.empty((len(problem.openings) * problem.cells, 2), np.intp)

    def solve(self, prices: Floats) -> Floats:
        """The bound at these prices, for each cell of the makespan."""
        problem = self.problem
        self.allowance.take(_STEPS * problem.size + _PYTHON)
        best_sequences(*self._tables, prices, self._ends, self._ready)
        earned = self._ready[:, 0, BEST].sum(0)
        earned[-1] += np.minimum(problem.beyond - prices, 0).sum()
        margin = 1e-12 * (abs(earned) + abs(prices).sum())  # for sums whose terms nearly cancel
        return problem.makespan_costs + earned + prices.sum() - margin

    def trace(self, prices: Floats, cell: int) -> tuple[Floats, Indices]:
        """The subgradient of the last solution at `cell`, and the modes and starts poured."""
        problem = self.problem
        count = trace_sequences(*self._tables, prices, self._ends, self._ready, cell, self._poured)
        poured = self._poured[:count]
        pours = np.bincount(problem.modes[poured[:, 0], CAST], minlength=len(prices))
        if cell == problem.cells - 1:
            pours += problem.beyond < prices
        return 1 - pours.astype(float), poured


@dataclass(eq=False)
class Node:
    """The plans whose makespan lies from cell `low` to `high`, with their own prices."""

    low: int
    high: int
    ascent: RAlgorithm
    middle: float = -1  # the mean of the makespans that recent prices chose


class MakespanBranching:
    """Raises `bounds`, by cell of the makespan, in place."""

    def __init__(self, relaxation: Relaxation, bounds: Floats, step: float, metric: Metric) -> None:
        self.relaxation, self.allowance = relaxation, relaxation.allowance
        self.bounds, self.step, self.metric = bounds, step, metric

    def run(self, prices: Floats, upper: float) -> None:
        """Always work on the range with the lowest bound, and split it once that stalls."""
        nodes = [node := self._node(0, len(self.bounds) - 1, prices)]
        upper = min(upper, NO_PLAN)
        while (bound := self._bound(node)) < upper:
            value = node.ascent.value
            settled = self._ascend(node, upper)
            lowest = node.low + self.bounds[node.low : node.high + 1].argmin()
            # Splitting cannot help where settled prices keep choosing the same makespan.
            single = node.low == node.high or abs(node.middle - lowest) < 0.5
            if not self.allowance.left or (settled and single and self._bound(node) <= bound):
                return
            stalled = 0 < node.ascent.value - value < _STALLED * abs(value) < inf
            if (settled or stalled) and node.low < node.high:
                nodes.remove(node)
                cut = min(int(node.middle), node.high - 1)
                for low, high in ((node.low, cut), (cut + 1, node.high)):
                    nodes.append(self._node(low, high, node.ascent.best))
            node = min(nodes, key=self._bound)

    def _node(self, low: int, high: int, prices: Floats) -> Node:
        return Node(low, high, RAlgorithm(prices, self.step, self.metric))

    def _ascend(self, node: Node, upper: float) -> bool:
        """Improve the prices. Whether they have settled."""
        for _ in range(_PASSES):
            node.ascent.advance(partial(self._evaluate, node))
            self.allowance.take(node.ascent.effort)
            if node.ascent.moved < _SETTLED * self.step:
                return True
            if self._bound(node) >= upper or not self.allowance.left:
                break
        return False

    def _bound(self, node: Node) -> float:
        return float(self.bounds[node.low : node.high + 1].min())

    def _evaluate(self, node: Node, prices: Floats) -> tuple[float, Floats]:
        values = self.relaxation.solve(prices)
        np.maximum(self.bounds, values, out=self.bounds)
        cell = node.low + int(values[node.low : node.high + 1].argmin())
        node.middle = cell if node.middle < 0 else node.middle + (cell - node.middle) / _MEMORY
        return float(values[cell]), self.relaxation.trace(prices, cell)[0]
