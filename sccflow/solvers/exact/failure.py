"""What a run does when another library's solver fails: it keeps its plan and its bound."""

from __future__ import annotations

from sccflow.engine.job import Job
from sccflow.model.errors import NoPlanFoundError
from sccflow.model.notices import warn
from sccflow.solvers.exact.allowance import Spent


class SolverWarning(RuntimeWarning):
    """A solver failed, and the run went on without it."""


class SolverFailure(Spent):
    """It ends a series of solves, as a spent allowance does."""

    def __init__(self, solver: str, reason: object) -> None:
        super().__init__(f"{solver} failed ({reason})")
        self.solver = solver

    def warn(self) -> None:
        message = f"{self}. The run keeps what it has found, which may not be the best."
        warn(message, "solver", self.solver, SolverWarning)

    def end_run(self, job: Job) -> None:
        """For a solver that was the run's only method."""
        if job.schedule is None:
            raise NoPlanFoundError(
                f"{self} before it had a plan, though one may exist. Try algo=auto."
            ) from None
        self.warn()
