"""What a series of solves may use of a job's budget."""

from __future__ import annotations

import time
from math import inf

from sccflow.engine.job import Job


class Spent(Exception):
    """The time or the effort is used up, or the job has been stopped."""


class Allowance:
    """`effort` is CP-SAT's deterministic time."""

    def __init__(self, job: Job, seconds: float | None = None, effort: float | None = None) -> None:
        self.job = job
        self.deadline = time.perf_counter() + (inf if seconds is None else seconds)
        self.effort = inf if effort is None else effort

    @property
    def seconds(self) -> float:
        return min(self.deadline - time.perf_counter(), self.job.remaining)

    def check(self) -> None:
        if self.job.stopped or self.seconds <= 0 or self.effort <= 0:
            raise Spent
