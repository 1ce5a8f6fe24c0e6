"""Every grouping of a small order book, in the order of their lower bounds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from heapq import heappop, heappush
from itertools import count, pairwise, product, repeat
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.grouping import Grouping, cast_names, formed, grouping_terms, sequencing_faults
from sccflow.model.instance import Charge, Instance, Sequencing
from sccflow.model.objective import Weights, book_price
from sccflow.solvers.bounds.books.entry import jobs_by_case, total
from sccflow.solvers.bounds.books.jobs import book_prices
from sccflow.solvers.bounds.books.orders import Alone, Orders, least_of
from sccflow.solvers.bounds.entry import lower_bound
from sccflow.solvers.terms import least_of_functions

Kinds = tuple[int, ...]  # heats, each by the number of the first that is like it


class _Step(IntEnum):
    """What is done next with a grouping. Among equal bounds, the most advanced comes first."""

    HAND_OUT = 0
    QUICK_BOUND = 1
    SHARE = 2
    ORDER = 3
    SHARE_UNORDERED = 4


class _Cast(NamedTuple):
    kinds: Kinds  # in order
    price: float  # of its tundish, mixing and width changes
    alone: Alone | None  # None where nothing is known


class Groupings:
    """A queue for best-first search. A bound is raised in steps, and only when it is the lowest.

    First come the heats of each cast, then the casters that the casts share, then the heats'
    order, the casters again, and the quick bound of those casts.
    Groupings that differ only by swapping heats that are alike are listed once.
    """

    def __init__(self, book: Instance, weights: Weights) -> None:
        self.book, self.weights, self._serial = book, weights, count()
        self._kinds = _kinds_of(book, weights)
        self._cases = jobs_by_case(book, weights)
        if not all(np.isfinite(jobs.costs).all() for jobs in self._cases):
            self._cases = []
        whole = next((jobs for jobs in self._cases if jobs.case.shop.whole), None)
        self._timing = Orders(book, weights, whole) if whole else None
        self._orders: dict[Kinds, list[_Cast]] = defaultdict(list)  # by the sorted heats
        for cast in self._casts():
            self._orders[tuple(sorted(cast.kinds))].append(cast)
        self._best = {
            heats: _Cast(
                heats,
                min(c.price for c in own),
                least_of([c.alone for c in own if c.alone]) if whole else None,
            )
            for heats, own in self._orders.items()
        }
        self._queue: list[tuple[float, _Step, int, tuple[_Cast, ...]]] = []
        for casts in dict.fromkeys(self._partitions(tuple(sorted(self._kinds)))):
            self._push(self._bound(casts, shares_casters=False), _Step.SHARE_UNORDERED, casts)

    @property
    def bound(self) -> float:
        """On the groupings that have not been handed out."""
        return self._queue[0][0] if self._queue else inf

    def step(self, hands_out: bool = False) -> tuple[float, Grouping] | None:
        """Raise the lowest bound, or hand out its grouping with it where that cannot be done.

        With `hands_out`, do without the quick bound, which many groupings might need in turn.
        """
        bound, step, _, casts = heappop(self._queue)
        if step in (_Step.SHARE_UNORDERED, _Step.SHARE):
            self._push(max(bound, self._bound(casts, shares_casters=True)), _Step(step - 1), casts)
        elif step == _Step.ORDER:
            for ordered in product(*(self._orders[cast.kinds] for cast in casts)):
                pairs = zip(pairwise(casts), pairwise(ordered))
                if all(x.kinds <= y.kinds for (a, b), (x, y) in pairs if a == b):
                    own = self._bound(ordered, shares_casters=False)
                    self._push(max(bound, own), _Step.SHARE, ordered)
        elif step == _Step.HAND_OUT or hands_out or not (casts or self.book.casts):
            return bound, self._named(casts)
        else:
            self._push(max(bound, self._quick_bound(self._named(casts))), _Step.HAND_OUT, casts)
        return None

    def _push(self, bound: float, step: _Step, casts: tuple[_Cast, ...]) -> None:
        heappush(self._queue, (bound, step, next(self._serial), casts))

    def _quick_bound(self, grouping: Grouping) -> float:
        instance, weights = formed(self.book, grouping), self.weights
        price = book_price(weights, grouping_terms(self.book, grouping))
        return price + lower_bound(instance, weights) + least_of_functions(instance, weights)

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
                    yield tuple(sorted((cast, *rest), key=lambda each: each.kinds))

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
            for order, alone in zip(
                orders, self._timing.alone(orders) if self._timing else repeat(None)
            ):
                heats = [book.loose[k].name for k in order]
                terms = grouping_terms(book, {"": heats}) | {"postponed": 0}
                yield _Cast(order, sum(prices[term] * terms[term] for term in terms), alone)

    def _is_allowed(self, rules: Sequencing, heats: list[Charge]) -> bool:
        if any(sequencing_faults(rules, heats)):
            return False
        casting = self.book.stages[-1]
        casters = set(casting.machines).intersection(*(heat.options(casting) for heat in heats))
        return bool(casters) or "continuity" in self.book.soft

    def _bound(self, casts: tuple[_Cast, ...], shares_casters: bool) -> float:
        made, bounds = [kind for cast in casts for kind in cast.kinds], []
        left = list((Counter(self._kinds) - Counter(made)).elements())
        for jobs in self._cases:
            loose = np.flatnonzero(jobs.is_loose)
            parts = [
                *(cast.price for cast in casts),
                *jobs.postponing[loose[left]],
                *jobs.costs[~jobs.is_loose],
            ]
            if self._timing and jobs is self._timing.jobs:
                alone = [cast.alone for cast in casts if cast.alone]
                parts += [
                    *(a.cost for a in alone),
                    self._timing.makespan_cost(alone, shares_casters),
                ]
            else:
                parts += [*jobs.costs[loose[made]], self.weights.makespan * jobs.makespan]
            bounds.append(inf if inf in parts else total(jobs, sum(parts), sum(map(abs, parts))))
        return min(bounds, default=-inf)


def _kinds_of(book: Instance, weights: Weights) -> list[int]:
    """A plugin, or the plan in force, may tell heats apart by their names."""
    if book.rules or weights.weighted() or book.published:
        return list(range(len(book.loose)))
    nameless = [replace(heat, name="", notes={}) for heat in book.loose]
    return [nameless.index(heat) for heat in nameless]
