"""Run CP-SAT within a job's limits."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from math import inf
from typing import Any

from ortools.sat.python import cp_model

from sccflow.engine.job import Job


class Spent(Exception):
    """The time or the effort is used up, or the job has been stopped."""


class Allowance:
    """The seconds and the deterministic effort that a series of solves may use."""

    def __init__(self, job: Job, seconds: float | None, effort: float | None) -> None:
        self.job = job
        self.deadline = time.monotonic() + min(job.remaining, inf if seconds is None else seconds)
        self.effort = inf if effort is None else effort

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    def check(self) -> None:
        if self.job.stopped or self.seconds <= 0 or self.effort <= 0:
            raise Spent

    def solver(self, share: float = 1.0) -> Any:
        """A solver on one core, limited to a share of what is left."""
        self.check()
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = max(0, share * self.seconds)
        parameters.max_deterministic_time = share * self.effort
        parameters.num_workers, parameters.random_seed = 1, self.job.seed % 2**31
        parameters.catch_sigint_signal = False
        parameters.absolute_gap_limit = 0
        return solver

    def solve(self, solver: Any, model: Any, found: Callable[[Any], object] | None = None) -> Any:
        """The solver's status. `found` gets each solution, as a function from variable to value."""
        done = threading.Event()

        def insist() -> None:
            while not done.is_set():  # a request that comes before the search begins is lost
                solver.stop_search()
                done.wait(0.005)

        try:
            with self.job.stoppable(lambda: threading.Thread(target=insist, daemon=True).start()):
                status = solver.solve(model, found and _Listener(found))
        finally:
            done.set()
        self.effort -= solver.deterministic_time
        return status


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, found: Callable[[Any], object]) -> None:
        super().__init__()
        self.found = found

    def on_solution_callback(self) -> None:
        self.found(self.value)
