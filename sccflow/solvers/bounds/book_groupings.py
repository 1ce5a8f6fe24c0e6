"""Every grouping of a small order book, in the order of their lower bounds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import count, product
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.grouping import Grouping, cast_names, formed, grouping_terms, sequencing_faults
from sccflow.model.instance import Charge, Instance, Sequencing
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.book import jobs_by_case, total
from sccflow.solvers.bounds.book_jobs import Jobs, book_prices
from sccflow.solvers.bounds.entry import lower_bound
from sccflow.solvers.terms import least_of_functions

Kinds = tuple[int, ...]  # heats, each by the number of the first that is like it


class _Cast(NamedTuple):
    kinds: Kinds  # in order
    price: float  # of its tundish, mixing and width changes
    cost: float  # at least, of its heats
    end: float  # at the soonest


class Groupings:
    """A queue for best-first search. A bound is raised in steps, and only when it is the lowest.

    First come the heats of each cast, then their order, then the quick bound of those casts.
    Groupings that differ only by swapping heats that are alike are listed once.
    """

    def __init__(self, book: Instance, weights: Weights) -> None:
        self.book, self.weights, self._serial = book, weights, count()
        self._kinds = _kinds_of(book, weights)
        self._cases = jobs_by_case(book, weights)
        if not all(np.isfinite(jobs.costs).all() for jobs in self._cases):
            self._cases = []
        self._orders: dict[Kinds, list[_Cast]] = defaultdict(list)  # by the sorted heats
        for cast in self._casts():
            self._orders[tuple(sorted(cast.kinds))].append(cast)
        self._best = {
            heats: _Cast(heats, *(min(values) for values in list(zip(*casts))[1:]))
            for heats, casts in self._orders.items()
        }
        self._queue: list[tuple[float, int, int, tuple[_Cast, ...]]] = [
            (self._bound(casts), 0, next(self._serial), casts)
            for casts in dict.fromkeys(self._partitions(tuple(sorted(self._kinds))))
        ]
        heapify(self._queue)

    @property
    def bound(self) -> float:
        """On the groupings that have not been handed out."""
        return self._queue[0][0] if self._queue else inf

    def step(self, hands_out: bool = False) -> tuple[Grouping, float] | None:
        """Raise the lowest bound, or hand out its grouping with it where that cannot be done.

        With `hands_out`, do without the quick bound, which many groupings might need in turn.
        """
        bound, steps, _, casts = heappop(self._queue)
        if steps == 0:
            for ordered in product(*(self._orders[cast.kinds] for cast in casts)):
                if all(
                    a.kinds <= b.kinds
                    for a, b in zip(ordered, ordered[1:])
                    if sorted(a.kinds) == sorted(b.kinds)
                ):
                    heappush(self._queue, (self._bound(ordered), -1, next(self._serial), ordered))
            return None
        grouping = self._named(casts)
        if steps == -2 or hands_out or not (instance := formed(self.book, grouping)).casts:
            return grouping, bound
        quick = lower_bound(instance, self.weights) + least_of_functions(instance, self.weights)
        quick += self.weights.objective(self.weights.of_book(grouping_terms(self.book, grouping)))
        heappush(self._queue, (max(bound, quick), -2, next(self._serial), casts))
        return None

    def _named(self, casts: tuple[_Cast, ...]) -> Grouping:
        left = defaultdict(list)
        for kind, heat in zip(self._kinds, self.book.loose):
            left[kind].append(heat.name)
        heats = (tuple(left[kind].pop(0) for kind in cast.kinds) for cast in casts)
        return {name: own for own, name in zip(heats, cast_names(self.book))}

    def _partitions(self, heats: Kinds) -> Iterator[tuple[_Cast, ...]]:
        """The first heat is postponed, or cast with some of the others."""
        if not heats:
            yield ()
            return
        first, others = heats[0], Counter(heats[1:])
        if self.book.loose[first].postpone is not None:
            yield from self._partitions(heats[1:])
        for counts in product(*(range(n + 1) for n in others.values())):
            taken = Counter(dict(zip(others, counts)))
            if cast := self._best.get((first, *taken.elements())):
                for rest in self._partitions(tuple((others - taken).elements())):
                    yield tuple(sorted((cast, *rest)))

    def _casts(self) -> Iterator[_Cast]:
        book, rules = self.book, self.book.sequencing or Sequencing()
        counts, prices = Counter(self._kinds), book_prices(self.weights)
        growing = replace(rules, shortest=1)
        orders: list[Kinds] = [()]
        for size in range(1, len(book.loose) + 1):
            longer = ((*o, k) for o in orders for k in counts if o.count(k) < counts[k])
            orders = [o for o in longer if self._is_allowed(growing, [book.loose[k] for k in o])]
            if size < rules.shortest or not orders:
                continue
            for order, cost, end in zip(orders, *self._alone(orders)):
                heats = [book.loose[k].name for k in order]
                terms = grouping_terms(book, {"": heats}) | {"postponed": 0}
                yield _Cast(order, sum(prices[term] * terms[term] for term in terms), cost, end)

    def _is_allowed(self, rules: Sequencing, heats: list[Charge]) -> bool:
        if any(sequencing_faults(rules, heats)):
            return False
        casting = self.book.stages[-1]
        casters = set(casting.machines).intersection(*(heat.options(casting) for heat in heats))
        return bool(casters) or "continuity" in self.book.soft

    def _alone(self, orders: list[Kinds]) -> tuple[list[float], list[float]]:
        """The least cost and end of each of these casts, unbroken and alone in the shop."""
        if not (self._cases and (jobs := self._cases[0]).case.shop.whole):
            return [0.0] * len(orders), [0.0] * len(orders)
        numbers = np.flatnonzero(jobs.is_loose)[np.array(orders)]
        ends, costs = np.zeros((2, len(orders), jobs.least.shape[1]))
        for column in numbers.T:
            ends = np.maximum(ends, jobs.starts[column]) + jobs.least[column]
            for job in np.unique(column).tolist():
                own = (column == job)[:, None] & np.isfinite(ends)
                costs[own] += jobs.flow[job] + jobs.timing(job, ends[own])
        return np.where(np.isfinite(ends), costs, inf).min(1).tolist(), ends.min(1).tolist()

    def _bound(self, casts: tuple[_Cast, ...]) -> float:
        left = list(self._kinds)
        for cast in casts:
            for kind in cast.kinds:
                left.remove(kind)
        return min((self._in_case(jobs, casts, left) for jobs in self._cases), default=-inf)

    def _in_case(self, jobs: Jobs, casts: tuple[_Cast, ...], left: list[int]) -> float:
        loose = np.flatnonzero(jobs.is_loose)
        parts = [
            *(cast.price for cast in casts),
            *jobs.postponing[loose[left]],
            *jobs.costs[~jobs.is_loose],
        ]
        if jobs.case.shop.whole:
            parts += [cast.cost for cast in casts]
            end = max([jobs.makespan, *(cast.end for cast in casts)])
        else:
            parts += [jobs.costs[loose[kind]] for cast in casts for kind in cast.kinds]
            end = jobs.makespan
        if end == inf:
            return inf
        parts.append(jobs.case.shop.model.makespan_price * end)
        return total(jobs, sum(parts), sum(map(abs, parts)))


def _kinds_of(book: Instance, weights: Weights) -> list[int]:
    """A plugin, or the plan in force, may tell heats apart by their names."""
    if book.rules or weights.weighted() or book.published:
        return list(range(len(book.loose)))
    nameless = [replace(heat, name="", notes={}) for heat in book.loose]
    return [nameless.index(heat) for heat in nameless]
