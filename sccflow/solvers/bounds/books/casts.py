"""The casts that an order book allows, as paths in a graph, and the cheapest at given prices."""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

import numpy as np

from sccflow.model.grouping import mixing_price
from sccflow.model.instance import Charge
from sccflow.solvers.bounds.books.jobs import Jobs
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices

_MOST_NODES = 600  # of loose heats; with more, widths and then grades are not told apart
_LONGEST = 64  # heats in a cast, up to which casts are priced


class Path(NamedTuple):
    """A cast: runs of heats, each of one node."""

    caster: int
    nodes: tuple[int, ...]
    runs: tuple[int, ...]


class Graph:
    """A node is a given cast, or the loose heats of one grade, width and choice of casters.

    A path may come back to a node, and so hold more of its heats than there are. That is a
    relaxation. Where casts may be very long, each heat is a path and pays its share of a cast.
    """

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        heats = self._find_nodes()
        self.loose = len(heats)  # the first nodes
        size, casters = self.node_of.max() + 1, jobs.least.shape[1]
        self.counts = np.bincount(self.node_of)
        self.needed = np.bincount(self.node_of, jobs.is_needed)
        self.least, self.standard, self.setups = np.full((3, size, casters), inf)
        for name in "least", "standard", "setups":
            np.minimum.at(getattr(self, name), self.node_of, getattr(jobs, name))
        self.arcs, changes = self._arcs(heats)
        self.component = np.append(_components(self.arcs), np.arange(self.loose, size))
        is_loose = np.arange(size) < self.loose
        members = np.bincount(self.component, self.counts)[self.component]
        casts = np.ceil(np.bincount(self.component, self.needed)[self.component] / jobs.longest)
        # The least part of a cast that falls to a heat, on average over its component.
        self.shares = np.maximum(1 / np.minimum(members, jobs.longest), casts / members)
        self.opening = jobs.prices["casts"] * is_loose
        self.shortest = np.where(is_loose, jobs.rules.shortest, 1)
        self.longest = int(min(jobs.longest, members.max()))
        self.has_casts = self.longest <= _LONGEST
        if not self.has_casts:
            self.opening = self.opening * self.shares
            self.setups = self.setups / np.minimum(members, jobs.longest)[:, None]
            self.longest, self.shortest = 1, np.ones(size, int)
        self._list_arcs(changes, size)

    def _find_nodes(self) -> list[Charge]:
        """Number each job's node, and return a heat for each node of loose ones."""
        jobs, loose = self.jobs, np.flatnonzero(self.jobs.is_loose).tolist()
        casters = [row.tobytes() for row in np.isfinite(jobs.least[loose])]
        traits = [(heat.grade, heat.width) for heat in jobs.heats if heat]
        keys: list[tuple[Any, ...]] = [(own, *trait) for own, trait in zip(casters, traits)]
        while len(set(keys)) > _MOST_NODES:
            keys = [key[:-1] for key in keys]
        numbers = {key: node for node, key in enumerate(dict.fromkeys(keys))}
        self.node_of = len(numbers) + np.cumsum(~jobs.is_loose) - 1
        self.node_of[loose] = [numbers[key] for key in keys]
        return [Charge("", {}, **dict(zip(("grade", "width"), key[1:]))) for key in numbers]

    def _arcs(self, heats: list[Charge]) -> tuple[Floats, Indices]:
        """From node to node: the price, infinite where it is barred, and whether width changes."""
        rules, prices = self.jobs.rules, self.jobs.prices
        samples = {heat.grade: heat for heat in heats}
        grades = [list(samples).index(heat.grade) for heat in heats]
        table = [[mixing_price(rules, a, b) for b in samples.values()] for a in samples.values()]
        mixing = np.array(table, float)[np.ix_(grades, grades)]
        widths = np.array([heat.width or 0 for heat in heats], float)
        steps = widths - widths[:, None]
        fits = ~np.isnan(mixing) & (-rules.narrower <= steps) & (steps <= rules.wider)
        np.fill_diagonal(fits, False)
        costs = prices["mixing"] * mixing + prices["width_changes"] * (steps != 0)
        return np.where(fits, costs, inf), (steps != 0).astype(np.intp)

    def _list_arcs(self, changes: Indices, size: int) -> None:
        """Each node's arcs in a row, and for each count of width changes the states before."""
        degree = max(1, int(np.isfinite(self.arcs).sum(0).max()))
        before = np.argsort(np.isinf(self.arcs.T), 1, kind="stable")[:, :degree]
        padding = (0, size - self.loose), (0, 0)
        self.before = np.pad(before, padding)
        arcs = np.take_along_axis(self.arcs.T, before, 1)
        self.arc_costs = np.pad(arcs, padding, constant_values=inf)
        most = self.jobs.rules.width_changes
        counts = most is not None and most < self.longest - 1
        steps = np.pad(np.take_along_axis(changes.T, before, 1), padding) * counts
        layers = np.arange(1, (most or 0) * counts + 2)  # layer 0 stands for too many changes
        self.states = (layers[:, None, None] - steps) * size + self.before

    @property
    def effort(self) -> int:
        """The entries that `Cheapest` goes through."""
        return (
            self.longest
            * self.least.shape[1]
            * (self.states.size + self.longest * len(self.counts))
        )

    def price(self, path: Path) -> float:
        nodes = path.nodes
        return float(
            self.opening[nodes[0]] + sum(self.arcs[a, b] for a, b in zip(nodes, nodes[1:]))
        )


class Cheapest:
    """By dynamic programming, the cheapest path of each length and caster that ends at each node.

    `opening` and `heats` are nodes by casters: the cost of beginning there, and of each heat.
    """

    def __init__(self, graph: Graph, opening: Floats, heats: Floats, arcs: Floats) -> None:
        self.graph, states, longest = graph, graph.states, graph.longest
        (size, casters), layers = heats.shape, len(states)
        lengths = np.arange(1, longest + 1)[:, None, None]
        runs = np.where(lengths <= graph.counts, lengths * heats.T, inf)[:, :, None]
        entering = np.empty((longest, casters, layers, size))  # by the heats before the run
        entering[0] = opening.T[:, None]
        ending = np.full((casters, layers + 1, size), inf)
        self._runs, self._arcs = np.zeros((2, *entering.shape), np.intp)
        self.costs = np.empty((longest, casters, size))
        for k in range(longest):
            options = entering[k::-1] + runs[: k + 1]
            self._runs[k], ending[:, 1:] = options.argmin(0) + 1, options.min(0)
            self.costs[k] = np.where(k + 1 >= graph.shortest, ending[:, -1], inf)
            if k + 1 < longest:
                options = ending.reshape(casters, -1).take(states, 1) + arcs
                self._arcs[k + 1] = chosen = options.argmin(-1)
                entering[k + 1] = np.take_along_axis(options, chosen[..., None], -1)[..., 0]

    def path(self, length: int, caster: int, node: int) -> Path:
        states, nodes, runs = self.graph.states, [], []
        layer = len(states) - 1
        while length:
            nodes.append(node)
            runs.append(run := int(self._runs[length - 1, caster, layer, node]))
            if length := length - run:
                state = states[layer, node, self._arcs[length, caster, layer, node]]
                layer, node = divmod(int(state) - states.shape[1], states.shape[1])
        return Path(caster, tuple(nodes[::-1]), tuple(runs[::-1]))


def _components(arcs: Floats) -> Indices:
    """For each node, the lowest that it is connected with."""
    linked = np.isfinite(arcs) | np.isfinite(arcs.T) | np.eye(len(arcs), dtype=bool)
    lowest = np.arange(len(arcs))
    while ((lower := np.where(linked, lowest, len(arcs)).min(1)) < lowest).any():
        lowest = lower[lower]
    return lowest
