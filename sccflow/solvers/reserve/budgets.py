"""Searches within a search, each with a share of its budget."""

from collections.abc import Callable

from sccflow.engine.job import Budget, Job


def solve_within(job: Job, inner: Job, solve: Callable[[Job], None]) -> None:
    with job.stoppable(inner.stop):
        solve(inner)


def part(job: Job, share: float) -> Budget:
    """Of what is left."""
    seconds, count = job.budget.seconds, job.budget.evaluations
    return scaled(Budget(seconds and job.remaining, count and count - job.evaluations), share)


def scaled(budget: Budget, share: float) -> Budget:
    seconds, count = budget.seconds, budget.evaluations
    return Budget(
        None if seconds is None else max(1e-3, share * seconds),
        None if count is None else max(1, round(share * count)),
        budget.by_iterations,
    )
