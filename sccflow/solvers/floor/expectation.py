"""The cost of plans on the same simulated days (common random numbers)."""

from __future__ import annotations

import threading
from enum import IntEnum
from math import inf

import numpy as np

from sccflow.engine.job import Budget
from sccflow.jit.arrays import Reals
from sccflow.jit.compiler import hot
from sccflow.model.grouping import Grouping, formed
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.floor.floor import Floor, floor_data
from sccflow.solvers.floor.mishaps import Mishaps
from sccflow.solvers.floor.orders import Orders

_MOST_PLAYED, _PLAYED_A_SECOND = 8e5, 2e5  # tasks, to judge one plan; the second, of the budget


class Series(IntEnum):
    """Days that steer a search must not also judge it."""

    SEARCH = 1
    CHOICE = 2  # among finished plans
    REPORT = 3


def floor_for(data: ProblemData, *series: int, book: Instance | None = None) -> Floor:
    """With a plan of its own, to be filled."""
    return Floor(Orders(Solution(data)), Mishaps(data, *series, book=book))


def days_for(tasks: int, played_tasks: float, least: int, most: int) -> int:
    """As many days as play about so many tasks in all."""
    return int(min(max(played_tasks / max(1, tasks), least), most))


class Surcharge:
    """What the floor adds to the cost of schedules. A book's floor is built for each grouping."""

    def __init__(self, instance: Instance, weights: Weights, days: int, *series: int) -> None:
        self._instance, self._weights, self._days, self._series = instance, weights, days, series
        self._latest: tuple[object, Floor] | None = None

    def __call__(self, schedule: Schedule) -> Reals:
        """Each day's."""
        costs = np.zeros(self._days)
        if not schedule.operations:  # every heat is postponed
            return costs
        (floor := self.floor(schedule.casts)).orders.plan.load(schedule)
        play_days(floor, costs)
        return costs - floor.orders.plan.cost()

    def floor(self, grouping: Grouping) -> Floor:
        book = self._instance if self._instance.loose else None
        casts = book and [tuple(heats) for heats in grouping.values()]
        if self._latest is None or self._latest[0] != casts:
            data = floor_data(formed(self._instance, grouping), self._weights)
            self._latest = casts, floor_for(data, *self._series, book=book)
        return self._latest[1]


class Expectation:
    """A plan's mean cost, by which a job ranks its plans."""

    def __init__(self, instance: Instance, weights: Weights, budget: Budget, seed: int) -> None:
        tasks = sum(len(charge.times) for charge in (*instance.charges, *instance.loose))
        played = min(_MOST_PLAYED, _PLAYED_A_SECOND * (budget.seconds or inf))
        days = days_for(tasks, played, 200, 4000)
        self._surcharge = Surcharge(instance, weights, days, Series.CHOICE, seed)
        self._latest: tuple[Schedule, Reals] | None = None
        self._lock = threading.Lock()

    @property
    def data(self) -> ProblemData:
        """The floor's, for an instance without loose heats."""
        return self._surcharge.floor({}).played.data

    def __call__(self, schedule: Schedule, objective: float) -> float:
        return float(self.costs(schedule, objective).mean())

    def costs(self, schedule: Schedule, objective: float) -> Reals:
        """Each day's. What the floor does not price counts as it does in `objective`, on paper."""
        with self._lock:
            if self._latest is None or self._latest[0] != schedule:
                self._latest = schedule, objective + self._surcharge(schedule)
            return self._latest[1]


@hot
def play_days(floor: Floor, costs: Reals) -> float:
    """Fill in the plan's cost on each of the series' first days, and return their mean."""
    floor.orders.read()
    floor.follow()
    total = 0.0
    for day in range(len(costs)):
        floor.mishaps.draw(day)
        costs[day] = floor.play()
        total += costs[day]
    return total / len(costs)
