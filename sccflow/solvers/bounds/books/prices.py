"""The Lagrangian bound of an order book. It holds at any prices, however they were found."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.books.casts import Cheapest, Graph, Path
from sccflow.solvers.bounds.books.cuts import Cut
from sccflow.solvers.bounds.heads_and_tails import Floats, Minutes, masked

_PERIODS, _MOST_DATES = 48, 24
_MANY_CLASSES = 100


class Prices(NamedTuple):
    heats: Floats  # by node: what a cast earns for a heat
    casters: Floats  # of a minute, by what it adds to the makespan
    bottlenecks: Floats  # likewise
    periods: Floats  # bottlenecks by periods: of a minute's work for a job that ends then
    cuts: Floats

    def towards(self, other: Prices, share: float) -> Prices:
        """`other` may have more cuts."""
        own = self._replace(cuts=np.pad(self.cuts, (0, len(other.cuts) - len(self.cuts))))
        return Prices(*(a + share * (b - a) for a, b in zip(own, other)))


class Priced(NamedTuple):
    prices: Prices  # at which no cast has a profit
    bound: float
    size: float  # of its parts without their signs
    paths: list[Path]  # that earn more than they cost, the best first
    periods: list[int]  # the cheapest for each class


class Relaxation:
    """Jobs that are alike form a class. Each is postponed, or ends in some period and is in a cast.

    The last period has no end. Only prices link the jobs, the casts and the machines' time.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.jobs = graph, (jobs := graph.jobs)
        work = np.array([neck.work for neck in jobs.bottlenecks]).T
        classes = self._classes(work)
        samples = [min(members, key=jobs.soonest.__getitem__) for members in classes]
        self.counts = np.array([len(members) for members in classes])
        self.nodes, self.postponing = graph.node_of[samples], jobs.postponing[samples]
        self.work = np.array([work[members].min(0) for members in classes])  # by bottleneck
        ends = self._period_ends()
        begins = np.append(-inf, ends)
        self.costs = np.array([jobs.timing(j, begins) for j in samples])  # by period
        self.costs += [[jobs.flow[members].mean()] for members in classes]
        self.costs[:, :-1][ends < jobs.soonest[samples, None] - 1e-4] = inf
        self.period_capacities = np.diff([n.capacity(ends) for n in jobs.bottlenecks], prepend=0)
        least = np.array([jobs.makespan])
        self.caster_capacities = np.array([capacity(least)[0] for capacity in jobs.casters])
        self.capacities = np.array([neck.capacity(least)[0] for neck in jobs.bottlenecks])
        self.machines = np.array([len(neck.capacities) for neck in jobs.bottlenecks])
        self.makespan_price = jobs.case.shop.model.makespan_price
        self.cuts: list[Cut] = []
        self.inside = np.zeros((0, len(graph.counts)), bool)  # cuts by nodes

    def _classes(self, work: Minutes) -> list[list[int]]:
        """Where there would be many, a class has the least work and soonest end of its jobs.

        Jobs that must be made may differ in `flow`, since only its sum counts.
        """
        jobs = self.jobs
        traits = [self.graph.node_of, jobs.postponing, np.where(jobs.is_needed, 0, jobs.flow)]
        for compared in [*traits, jobs.soonest, *work.T], traits:
            classes: dict[tuple[float, ...], list[int]] = {}
            keys = zip(map(id, jobs.profiles), *(trait.tolist() for trait in compared))
            for job, key in enumerate(keys):
                classes.setdefault(key, []).append(job)
            if len(classes) <= _MANY_CLASSES:
                break
        return list(classes.values())

    def _period_ends(self) -> Minutes:
        jobs = self.jobs
        if not any(profile.after > 0 for profile in jobs.profiles):
            return np.zeros(0)
        last = max(neck.end_of(neck.work.sum()) for neck in jobs.bottlenecks)
        dates = np.unique([profile.knots[-1] for profile in jobs.profiles if profile.after > 0])
        first = max(dates[0], jobs.soonest.min())
        ends = np.append(
            np.linspace(first, last, _PERIODS), dates[: _MOST_DATES * (len(dates) <= _MOST_DATES)]
        )
        return np.unique(ends[(first <= ends) & (ends < last)])

    def add_cut(self, cut: Cut) -> None:
        self.cuts.append(cut)
        self.inside = np.vstack(
            [self.inside, np.isin(np.arange(len(self.graph.counts)), [*cut.nodes])]
        )

    def first_prices(self) -> Prices:
        """The casters share the price of the makespan."""
        necks, casters = len(self.machines), len(self.caster_capacities)
        minute = self.makespan_price / casters
        periods = np.zeros_like(self.period_capacities)
        heats = minute * self.graph.standard.min(1)
        return Prices(heats, np.full(casters, minute), np.zeros(necks), periods, np.zeros(0))

    def at(self, prices: Prices) -> Priced:
        graph, jobs = self.graph, self.jobs
        heats, casters, necks, periods, cuts = prices = self._admissible(prices)
        cheapest = self._cheapest(prices)
        lengths = np.arange(1, graph.longest + 1)[:, None, None]
        by_heat = (cheapest.costs / lengths).reshape(-1, len(heats))
        # With this added to the price of each heat of a component, none of its casts has a profit.
        margins = np.full(len(heats), inf)
        np.minimum.at(margins, graph.component, by_heat.min(0))
        margins[np.isinf(margins)] = self.postponing.max(where=self.postponing < inf, initial=0)
        heats = heats + margins[graph.component]
        timed = self.costs + self.work @ np.pad(periods, ((0, 0), (0, 1)))
        making = timed.min(1) + self.work @ necks + heats[self.nodes]
        reliefs = (cuts * [cut.relief for cut in self.cuts]) @ self.inside
        parts = np.concatenate(
            [
                self.counts * np.minimum(making, self.postponing - reliefs[self.nodes]),
                cuts * [cut.casts for cut in self.cuts],
                -casters * self.caster_capacities,
                -necks * self.capacities,
                -(periods * self.period_capacities).ravel(),
                [self.makespan_price * jobs.makespan],
            ]
        )
        paths = []
        for node in np.argsort(by_heat.min(0), kind="stable").tolist():
            length, caster = divmod(int(by_heat[:, node].argmin()), len(casters))
            if cheapest.costs[length, caster, node] < -1e-6:
                paths.append(cheapest.path(length + 1, caster, node))
        size = np.abs(parts).sum() + np.abs(prices.heats) @ graph.counts
        latest = timed.shape[1] - 1 - timed[:, ::-1].round(9).argmin(1)
        prices = prices._replace(heats=heats)
        return Priced(prices, float(parts.sum()), float(size), paths, latest.tolist())

    def _admissible(self, prices: Prices) -> Prices:
        """None is negative, an earlier minute is no cheaper, and the makespan has no profit."""
        heats, *others = prices
        casters, necks, periods, cuts = (np.maximum(0, part) for part in others)
        periods = np.minimum.accumulate(periods, 1)
        if (total := casters.sum() + necks @ self.machines) > self.makespan_price:
            casters, necks = (part * self.makespan_price / total for part in (casters, necks))
        return Prices(heats, casters, necks, periods, cuts)

    def _cheapest(self, prices: Prices) -> Cheapest:
        graph, minute = self.graph, prices.casters
        least, standard = (masked(table, table, 0) for table in (graph.least, graph.standard))
        pouring = minute * least + np.minimum(minute, self.jobs.speeding) * (standard - least)
        cuts, inside = prices.cuts[prices.cuts > 0], self.inside[prices.cuts > 0]
        entering = cuts @ inside
        opening = (graph.opening - entering)[:, None] + minute * graph.setups
        staying = np.einsum("cv,cvd->vd", cuts[:, None] * inside, inside[:, graph.before])
        heats = masked(pouring - prices.heats[:, None], graph.least)
        return Cheapest(graph, opening, heats, graph.arc_costs - entering[:, None] + staying)
