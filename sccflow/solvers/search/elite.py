"""The best plans of all threads."""

from __future__ import annotations

import threading
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.engine.job import Job
from sccflow.jit.arrays import Ints
from sccflow.model.result import Improvement, is_proven
from sccflow.model.schedule import Schedule
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution

_SIZE = 8


class Found(NamedTuple):
    """A valid plan, which no thread changes."""

    objective: float
    start: Ints
    end: Ints
    machine: Ints
    ladle: Ints
    draw: Ints

    @classmethod
    def of(cls, solution: Solution, objective: float) -> Found:
        return cls(objective, *(getattr(solution, name).copy() for name in cls._fields[1:]))

    def fill(self, solution: Solution) -> Solution:
        for name in self._fields[1:]:
            getattr(solution, name)[:] = getattr(self, name)
        return solution

    def with_changes(self, old: Found, new: Found, data: ProblemData) -> Found:
        """This plan with the charges that differ from `old` to `new`. It need not be valid."""
        tasks = (new.start != old.start) | (new.end != old.end) | (new.machine != old.machine)
        changed = np.logical_or.reduceat(tasks, data.first_task[:-1])[data.charge_of]
        return self._replace(
            start=np.where(changed, new.start, self.start),
            end=np.where(changed, new.end, self.end),
            machine=np.where(changed, new.machine, self.machine),
        )


class Elite:
    def __init__(self, job: Job, data: ProblemData, always_valid: bool) -> None:
        self.job, self.data, self.solution = job, data, Solution(data)
        self.always_valid = always_valid
        self.plans: tuple[Found, ...] = ()  # the best first. Read it once: others replace it.
        self.best, self.evaluations = inf, 0  # as a meter of the job's progress
        self._known: object = None  # the job's plan, as last seen
        self._lock = threading.RLock()

    def add(self, found: Found | None, parent: Found | None = None) -> None:
        """A plan takes the place of the one that it was made from, and of those much like it."""
        if found is None:
            return
        with self._lock:
            if found.objective < min(self.job.objective, self.best):
                now = self.job.progress()
                self.job.trace.append(Improvement(now.seconds, now.evaluations, found.objective))
            kin = [plan is parent or self._alike(plan, found) for plan in self.plans]
            if all(found.objective <= p.objective for p, alike in zip(self.plans, kin) if alike):
                others = [plan for plan, alike in zip(self.plans, kin) if not alike]
                self.plans = tuple(sorted([found, *others], key=lambda p: p.objective)[:_SIZE])
                self.best = self.plans[0].objective
        if self.job.schedule is None and not self.always_valid:  # others are looking for one
            self.offer()

    def _alike(self, a: Found, b: Found) -> bool:
        pours = self.data.first_task[1:] - 1
        near = abs(a.start[pours] - b.start[pours]).max() <= 2 * self.data.time[pours].max()
        return bool(near and (a.machine[pours] == b.machine[pours]).all())

    def schedule(self) -> Schedule | None:
        """The best plan, unchecked. Any thread may ask."""
        plans = self.plans
        return plans[0].fill(Solution(self.data)).schedule() if plans else None

    def offer(self) -> None:
        """Checking a plan takes long, so the job gets the best one only when that matters."""
        with self._lock:
            if self.best < self.job.objective - 1e-11 * abs(self.best):
                self.job.offer(self.plans[0].fill(self.solution).schedule())

    def exchange(self) -> None:
        """Take up the job's plan if it is better, and give it ours if that is proven the best."""
        with self._lock:
            schedule = self.job.schedule
            if schedule is not None and schedule is not self._known:
                self._known = schedule
                self.solution.load(schedule)
                if (objective := self.solution.cost()) < self.best:
                    self.add(Found.of(self.solution, objective))
            if is_proven(self.best, self.job.lower_bound):
                self.offer()
