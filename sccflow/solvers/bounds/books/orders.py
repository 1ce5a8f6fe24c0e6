"""Bounds for a small order book's casts once their heats are in order, cheap enough for all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.constraints import Constraints, Duration
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.books.jobs import Jobs
from sccflow.solvers.bounds.heads_and_tails import HeadsAndTails

_MOST_CASTS = 4  # that are put on the casters in every way


class Pouring(NamedTuple):
    """A cast alone in the shop. Times are by caster, and infinite where it is barred."""

    ends: tuple[float, ...]  # at the soonest
    lengths: tuple[float, ...]
    family: str | None = None


class Alone(NamedTuple):
    cost: float  # of its heats, at least
    fastest: Pouring
    standard: Pouring  # with no operation cut short, and no downtime


def least_of(casts: Sequence[Alone]) -> Alone:
    """What holds for each of these orders of the same heats."""
    costs, *speeds = zip(*casts)
    ends = (tuple(map(min, zip(*(each.ends for each in own)))) for own in speeds)
    return Alone(min(costs), *(Pouring(end, own[0].lengths) for end, own in zip(ends, speeds)))


class Orders:
    """For the plans that break no cast. A heat is its number among the book's loose ones."""

    def __init__(self, book: Instance, weights: Weights, jobs: Jobs) -> None:
        self.book, self.jobs, self.loose = book, jobs, np.flatnonzero(jobs.is_loose)
        model = jobs.case.shop.model
        shop = HeadsAndTails(_at_standard_times(model))
        self._standard_starts = shop.heads[-1][shop.firsts]
        self._setups = jobs.setups[self.loose[0]].tolist()
        # The least that it costs to cut any operation short by a minute.
        saving = max(task.minute_price for task in model.tasks) + weights.transit
        self._speeding = 0 if weights.weighted() else max(0, weights.stretch - saving)
        self._sharing = cache(self._soonest_end)

    def alone(self, orders: Sequence[tuple[int, ...]]) -> Iterator[Alone]:
        """These have one length."""
        jobs, numbers = self.jobs, self.loose[np.array(orders)]
        ends, standard, costs = np.zeros((3, len(orders), len(self._setups)))
        for column in numbers.T:
            ends = np.maximum(ends, jobs.starts[column]) + jobs.least[column]
            standard = np.maximum(standard, self._standard_starts[column]) + jobs.standard[column]
            for job in np.unique(column).tolist():
                own = (column == job)[:, None] & np.isfinite(ends)
                costs[own] += jobs.flow[job] + jobs.timing(job, ends[own])
        least = np.where(np.isfinite(ends), costs, inf).min(1)
        tables = ends, jobs.least[numbers].sum(1), standard, jobs.standard[numbers].sum(1)
        for order, cost, *rows in zip(orders, least.tolist(), *(t.tolist() for t in tables)):
            # A given cast between two new ones may spare their changeover.
            family = None if self.book.casts else self.book.loose[order[0]].family
            a, b, c, d = map(tuple, rows)
            yield Alone(cost, Pouring(a, b, family), Pouring(c, d, family))

    def makespan_cost(self, casts: Sequence[Alone], shares_casters: bool) -> float:
        """With the price of the stretch by which a plan ends sooner than at standard times."""
        speeds = [cast.fastest for cast in casts], [cast.standard for cast in casts]
        if shares_casters and 1 < len(casts) <= _MOST_CASTS:
            fastest, standard = (self._sharing(tuple(own)) for own in speeds)
        else:
            fastest, standard = (max((min(c.ends) for c in own), default=0) for own in speeds)
        if (fastest := max(fastest, self.jobs.makespan)) == inf:
            return inf
        price = self.jobs.case.shop.model.makespan_price
        return price * fastest + min(price, self._speeding) * max(0, standard - fastest)

    def _soonest_end(self, casts: tuple[Pouring, ...]) -> float:
        """Branch and bound over each cast's caster and place."""
        best, changeover = inf, self.book.changeover

        def extend(
            left: tuple[Pouring, ...], m: int, before: Pouring | None, free: float, end: float
        ) -> None:
            nonlocal best
            if end >= best or m == len(self._setups):
                return
            if not left:
                best = end
                return
            for k, cast in enumerate(left):
                own = cast.ends[m]
                if before is not None:
                    change = changeover.get(before.family or "", {}).get(cast.family or "", 0)
                    own = max(own, free + self._setups[m] + change + cast.lengths[m])
                extend((*left[:k], *left[k + 1 :]), m, cast, own, max(end, own))
            extend(left, m + 1, None, 0, end)

        extend(casts, 0, None, 0, 0)
        return best


def _at_standard_times(model: Constraints) -> Constraints:
    """Without downtime, a minute that is cut from an operation moves no end by more than that."""
    tasks = [
        replace(
            task, durations={m: Duration(d.standard, *d[1:]) for m, d in task.durations.items()}
        )
        for task in model.tasks
    ]
    machines = {name: replace(machine, blocked=()) for name, machine in model.machines.items()}
    return replace(model, tasks=tasks, machines=machines)
