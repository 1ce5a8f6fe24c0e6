"""The cost of plans on the same simulated days (common random numbers)."""

from __future__ import annotations

import threading
from enum import IntEnum
from math import inf

import numpy as np

from sccflow.engine.job import Budget
from sccflow.jit.arrays import Reals
from sccflow.jit.compiler import hot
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


def floor_for(data: ProblemData, *series: int) -> Floor:
    """With a plan of its own, to be filled."""
    return Floor(Orders(Solution(data)), Mishaps(data, *series))


def days_for(tasks: int, played_tasks: float, least: int, most: int) -> int:
    """As many days as play about so many tasks in all."""
    return int(min(max(played_tasks / max(1, tasks), least), most))


class Expectation:
    """A plan's mean cost, by which a job ranks its plans."""

    def __init__(self, instance: Instance, weights: Weights, budget: Budget, seed: int) -> None:
        self.data = floor_data(instance, weights)
        self._floor = floor_for(self.data, Series.CHOICE, seed)
        played = min(_MOST_PLAYED, _PLAYED_A_SECOND * (budget.seconds or inf))
        self._days = days_for(self.data.tasks, played, 200, 4000)
        self._latest: tuple[Schedule, Reals] | None = None
        self._lock = threading.Lock()

    def __call__(self, schedule: Schedule, objective: float) -> float:
        return float(self.costs(schedule, objective).mean())

    def costs(self, schedule: Schedule, objective: float) -> Reals:
        """Each day's. What the floor does not price counts as it does in `objective`, on paper."""
        with self._lock:
            if self._latest is None or self._latest[0] != schedule:
                (plan := self._floor.orders.plan).load(schedule)
                play_days(self._floor, costs := np.zeros(self._days))
                self._latest = schedule, costs + objective - plan.cost()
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
