"""One run's problem, budget, clock and best plan, shared by all of its threads."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import Protocol

from sccflow.jit.status import COMPILING
from sccflow.model.checker import Verdict, judge
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import FrontPlan, Improvement, Progress, is_proven
from sccflow.model.schedule import Schedule, plain


@dataclass(frozen=True)
class Budget:
    """The search ends at whichever limit comes first."""

    seconds: float | None = None
    evaluations: int | None = None
    # Set where a paper counts iterations: an algorithm that has such counts runs exactly those,
    # and any other keeps to the limits above.
    by_iterations: bool = False


class InvalidPlanError(RuntimeError):
    def __init__(self, fault: str) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"the algorithm made an invalid plan: {self.fault}"


class Meter(Protocol):
    """Compiled code at work, which the job reads for progress.

    It may also have a method `schedule()`, by which another thread gets its best plan.
    """

    @property
    def evaluations(self) -> int: ...

    @property
    def best(self) -> float: ...


class Job:
    """An algorithm calls `begin` once it is compiled, then `offer`s plans and `prove`s bounds."""

    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        budget: Budget,
        seed: int = 1,
        workers: int = 1,
        initial: Schedule | None = None,
    ) -> None:
        self.instance, self.weights, self.budget = instance, weights, budget
        self.seed, self.workers = seed, workers
        self.schedule: Schedule | None = None
        self.verdict: Verdict | None = None
        self.objective = inf
        self.lower_bound = -inf
        # Set where plans are to have reserve: a plan's expected cost, by which it is then ranked.
        self.expectation: Callable[[Schedule, float], float] | None = None
        self.scenarios = 0  # the days on which a decoder then plays each candidate
        self.best = inf  # what the plan is ranked by
        self.unreserved: Schedule | None = None  # the best on paper, if that is another
        self.evaluations = 0
        self.trace: list[Improvement] = []
        self.terms: tuple[str, ...] = ()  # those that are traded off, if a front is sought
        self.front: list[FrontPlan] = []
        self.remarks: list[str | Notice] = []
        self.figures: dict[str, float] = {}
        self.meters: list[Meter] = []
        self.stopped = False
        self.bounded = False  # set by a solver that has sought a strong bound itself
        self._began: float | None = None
        self._ended: float | None = None
        self._stoppers: list[Callable[[], object]] = []
        self._lock = threading.RLock()
        if initial is not None:
            self.offer(initial)

    def begin(self) -> None:
        """Start the budget's clock, unless it runs already."""
        if self._began is None:  # on Windows, `time.monotonic` may move in steps of 16 ms
            self._began = time.perf_counter()

    def excuse(self, seconds: float) -> None:
        """Take time spent compiling off the clock."""
        with self._lock:
            if self._began is not None:
                self._began += seconds

    def end(self) -> None:
        """Stop the clock: what follows is bookkeeping, not search."""
        if self._ended is None:
            self._ended = time.perf_counter()

    @property
    def begun(self) -> bool:
        return self._began is not None

    @property
    def elapsed(self) -> float:
        return 0.0 if self._began is None else (self._ended or time.perf_counter()) - self._began

    @property
    def remaining(self) -> float:
        """Seconds left; infinite under a budget of evaluations alone."""
        return inf if self.budget.seconds is None else max(0, self.budget.seconds - self.elapsed)

    @property
    def proven(self) -> bool:
        """Whether no plan is better. Bounds say nothing of the expected cost."""
        return self.expectation is None and is_proven(self.objective, self.lower_bound)

    @property
    def spent(self) -> float:
        """The share of the budget that is used, 0 to 1."""
        seconds, evaluations = self.budget.seconds, self.budget.evaluations
        by_count = self._count() / evaluations if evaluations else 0
        return min(1, max(by_count, self.elapsed / seconds if seconds else 0))

    @property
    def running(self) -> bool:
        return not (self.stopped or self.proven or self.spent >= 1)

    def shares(self) -> list[int | None]:
        """For each worker that has anything to do, its part of a budget of evaluations."""
        total = self.budget.evaluations
        count = min(self.workers, total or self.workers)
        return [total and (total + i) // count for i in range(count)]

    def offer(self, schedule: Schedule) -> float:
        """Check a plan, keep it if it is the best so far, and return what it is ranked by."""
        schedule = plain(schedule)
        verdict = judge(self.instance, schedule, self.weights)
        if verdict.objective is None:
            raise InvalidPlanError(verdict.faults[0])
        cost = self._rank(schedule, verdict)
        with self._lock:
            if cost < self.best:
                self.schedule, self.verdict = schedule, verdict
                self.objective, self.best = verdict.objective, cost
                self.trace.append(Improvement(self.elapsed, self._count(), cost))
        self._stop_if_proven()
        return cost

    def prove(self, lower_bound: float) -> None:
        """Record that no valid plan has a lower objective."""
        with self._lock:
            self.lower_bound = max(self.lower_bound, float(lower_bound))
        self._stop_if_proven()

    def stop(self) -> None:
        with self._lock:
            self.stopped = True
            stoppers = list(self._stoppers)
        for stopper in stoppers:
            stopper()

    @contextmanager
    def stoppable(self, stopper: Callable[[], object]) -> Iterator[None]:
        """Within this block, Ctrl-C or a proof calls `stopper` from another thread."""
        with self._lock:
            self._stoppers.append(stopper)
            if self.stopped:
                stopper()
        try:
            yield
        finally:
            with self._lock:
                self._stoppers.remove(stopper)

    def progress(self) -> Progress:
        best = min([self.best, *(meter.best for meter in list(self.meters))])
        found = best if best < inf else None
        compiling = COMPILING.is_set()
        now = Progress(compiling, self.spent, self.elapsed, self._count(), found, self.lower_bound)
        now.fetch = self._best_schedule
        return now

    def _best_schedule(self) -> Schedule | None:
        """A meter may hold a better plan than any that was offered. The job stays as it is."""
        with self._lock:
            best, cost = self.schedule, self.best
        for meter in list(self.meters):
            if meter.best < cost and hasattr(meter, "schedule") and (plan := meter.schedule()):
                verdict = judge(self.instance, plan := plain(plan), self.weights)
                if (checked := self._rank(plan, verdict)) < cost:
                    best, cost = plan, checked
        return best

    def _rank(self, schedule: Schedule, verdict: Verdict) -> float:
        if verdict.objective is None:
            return inf
        objective = verdict.objective
        return self.expectation(schedule, objective) if self.expectation else objective

    def _count(self) -> int:
        return int(self.evaluations) + sum(meter.evaluations for meter in list(self.meters))

    def _stop_if_proven(self) -> None:
        if self.begun and self.proven:
            self.stop()
