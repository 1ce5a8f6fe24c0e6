"""The linear relaxation of set partitioning over casts, which finds prices for `Relaxation`."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from sccflow.solvers.bounds.books.casts import Path
from sccflow.solvers.bounds.books.cuts import Cut, violated
from sccflow.solvers.bounds.books.prices import Priced, Prices, Relaxation
from sccflow.solvers.bounds.heads_and_tails import Floats

_CUTS_AT_ONCE, _MOST_CUTS = 30, 300
_GLOP = "use_preprocessing:false"


class Master:
    """Its rows are numbered in the order of the fields of `Prices`, after one for each class."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.graph = relaxation, relaxation.graph
        self.lp: Any = pywraplp.Solver.CreateSolver("GLOP")
        self.lp.SetSolverSpecificParametersAsString(_GLOP)
        self.classes = [self.lp.Constraint(n, n) for n in relaxation.counts.tolist()]
        self.heats = [self.lp.Constraint(0, 0) for _ in self.graph.counts]
        self.casters = self._limits(relaxation.caster_capacities)
        self.bottlenecks = self._limits(relaxation.capacities)
        self.periods = [self._limits(own) for own in relaxation.period_capacities]
        self.cuts: list[Any] = []
        self.paths: dict[
            tuple[Path, bool], Any
        ] = {}  # the variables, by path and whether it hurries
        self.timed: set[tuple[int, int]] = set()  # classes and periods that have a variable
        self.values: Floats = np.zeros(0)
        rises = [*zip(self.bottlenecks, relaxation.machines), *((r, 1) for r in self.casters)]
        self._variable(relaxation.makespan_price, rises)
        for rows in self.periods:  # time that is not used is there for later jobs
            for earlier, later in pairwise(rows):
                self._variable(0, [(earlier, -1), (later, 1)])
        self.postponed = {
            k: self._variable(price, [(self.classes[k], 1)])
            for k, price in enumerate(relaxation.postponing.tolist())
            if price < inf
        }
        self._add_first_columns()

    def _add_first_columns(self) -> None:
        """Casts of one heat always make a solution. Where they are too short, they are dear."""
        relaxation, graph = self.relaxation, self.graph
        for k, costs in enumerate(relaxation.costs):
            self._add_period(k, len(costs) - 1)
            self._add_period(k, int(np.flatnonzero(costs <= costs.min())[-1]))
        usual = graph.opening.max() + relaxation.makespan_price * graph.jobs.makespan
        fine = 10 * (1 + usual + max(relaxation.postponing[list(self.postponed)], default=0))
        for node, caster in np.argwhere(np.isfinite(graph.least)).tolist():
            self._add_path(Path(caster, (node,), (1,)), False, fine * (graph.shortest[node] > 1))
            if (run := int(min(graph.counts[node], graph.longest))) >= graph.shortest[node]:
                self._add_path(Path(caster, (node,), (run,)), False)

    def solve(self, seconds: float) -> Prices | None:
        if seconds < inf:
            self.lp.SetTimeLimit(int(1000 * seconds) + 1)
        if self.lp.Solve() != self.lp.OPTIMAL:
            return None
        self.lp.FillSolutionResponseProto(response := linear_solver_pb2.MPSolutionResponse())
        self.values, duals = np.array(response.variable_value), np.array(response.dual_value)
        shape = self.relaxation.period_capacities.shape
        rows = self.classes, self.heats, self.casters, self.bottlenecks
        sizes = [*map(len, rows), shape[0] * shape[1]]
        _, heats, casters, necks, periods, cuts = np.split(duals, np.cumsum(sizes))
        return Prices(heats, casters, necks, periods.reshape(shape), cuts)

    @property
    def value(self) -> float:
        """Of the last solution, if nothing has been added since."""
        least = self.relaxation.makespan_price * self.graph.jobs.makespan
        return float(self.lp.Objective().Value() + least)

    @property
    def effort(self) -> int:
        """Roughly the entries that the last solution went through."""
        return int(
            (10 + self.lp.iterations()) * (self.lp.NumVariables() + self.lp.NumConstraints())
        )

    def add_columns(self, priced: Priced) -> bool:
        """Returns whether any was new."""
        count = self.lp.NumVariables()
        for path in priced.paths:
            self._add_path(
                path, bool(priced.prices.casters[path.caster] > self.graph.jobs.speeding)
            )
        for k, period in enumerate(priced.periods):
            self._add_period(k, period)
        return bool(self.lp.NumVariables() > count)

    def add_cuts(self) -> bool:
        """Those that the last solution breaks. Returns whether there are any."""
        relaxation, graph = self.relaxation, self.graph
        if not graph.has_casts or len(self.cuts) >= _MOST_CUTS:
            return False
        size, values = len(graph.counts), np.pad(self.values, (0, self.lp.NumVariables()))
        visits, flows, postponed = np.zeros(size), np.zeros_like(graph.arcs), np.zeros(size)
        for (path, _), variable in self.paths.items():
            if value := values[variable.index()]:
                np.add.at(visits, list(path.nodes), value)
                for arc in pairwise(path.nodes):
                    flows[arc] += value
        for k, variable in self.postponed.items():
            postponed[relaxation.nodes[k]] += values[variable.index()]
        cuts = violated(graph, visits[: graph.loose], flows, postponed)[:_CUTS_AT_ONCE]
        for cut in cuts:
            self._add_cut(cut)
        return bool(cuts)

    def _add_cut(self, cut: Cut) -> None:
        self.relaxation.add_cut(cut)
        self.cuts.append(row := self.lp.Constraint(cut.casts, inf))
        for (path, _), variable in self.paths.items():
            if not cut.nodes.isdisjoint(path.nodes):
                arcs = pairwise((-1, *path.nodes))
                row.SetCoefficient(
                    variable, sum(b in cut.nodes and a not in cut.nodes for a, b in arcs)
                )
        for k, variable in self.postponed.items():
            if cut.relief and self.relaxation.nodes[k] in cut.nodes:
                row.SetCoefficient(variable, cut.relief)

    def _add_path(self, path: Path, hurries: bool, fine: float = 0) -> None:
        if (path, hurries) in self.paths:
            return
        graph, (caster, nodes, runs) = self.graph, path
        counts = dict.fromkeys(nodes, 0)
        for node, run in zip(nodes, runs):
            counts[node] += run
        least, standard = (
            sum(run * table[node, caster] for node, run in counts.items())
            for table in (graph.least, graph.standard)
        )
        saved = (standard - least) * hurries
        entries = [(self.heats[node], count) for node, count in counts.items()]
        entries.append((self.casters[caster], saved - standard - graph.setups[nodes[0], caster]))
        if self.cuts:
            inside = self.relaxation.inside[:, nodes]
            entered = inside[:, 0] + (inside[:, 1:] > inside[:, :-1]).sum(1)
            entries += [(self.cuts[c], entered[c]) for c in np.flatnonzero(entered).tolist()]
        cost = graph.price(path) + graph.jobs.speeding * saved + fine
        self.paths[path, hurries] = self._variable(cost, entries)

    def _add_period(self, k: int, period: int) -> None:
        if (k, period) in self.timed:
            return
        self.timed.add((k, period))
        relaxation = self.relaxation
        entries = [(self.classes[k], 1.0), (self.heats[relaxation.nodes[k]], -1)]
        for row, rows, work in zip(self.bottlenecks, self.periods, relaxation.work[k].tolist()):
            entries += [(own, -work) for own in (row, *rows[period : period + 1]) if work]
        self._variable(relaxation.costs[k, period], entries)

    def _limits(self, capacities: Floats) -> list[Any]:
        """Work counts as negative in them, so that their prices are positive."""
        return [self.lp.Constraint(-capacity, inf) for capacity in capacities.tolist()]

    def _variable(self, cost: float, entries: Iterable[tuple[Any, float]]) -> Any:
        variable = self.lp.NumVar(0, inf, "")
        self.lp.Objective().SetCoefficient(variable, float(cost))
        for row, coefficient in entries:
            row.SetCoefficient(variable, float(coefficient))
        return variable
