"""Run an algorithm on a decoder, as a step of a `@solver`."""

from __future__ import annotations

from dataclasses import replace

from sccflow.engine.job import Budget, Job
from sccflow.engine.plugin import DecoderChoice, Plugin
from sccflow.model.objective import Weights
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.schedule import Schedule
from sccflow.solvers.decoding import driver

__all__ = ["run_search"]


class _Step(Job):
    """A search on the clock of the run's own job."""

    def __init__(self, outer: Job, weights: Weights, budget: Budget, is_last: bool) -> None:
        super().__init__(priced(outer.instance, weights), weights, budget, outer.seed)
        self.outer, self.is_last = outer, is_last
        self.remarks, self.figures = outer.remarks, outer.figures

    def begin(self) -> None:
        super().begin()
        self.outer.begin()

    def excuse(self, seconds: float) -> None:
        super().excuse(seconds)
        self.outer.excuse(seconds)

    def end(self) -> None:
        super().end()
        if self.is_last:
            self.outer.end()


def run_search(
    job: Job,
    algorithm: Plugin,
    decoder: DecoderChoice,
    weights: Weights | None = None,
    share: float = 1,
) -> Schedule | None:
    """The best plan by `weights`, found with this share of what is left of the job's budget.

    The evaluations count for the job, but the plan is not offered to it.
    """
    if not job.running:
        return None
    budget = job.budget
    if budget.seconds is not None:
        budget = replace(budget, seconds=share * job.remaining)
    if budget.evaluations is not None:
        left = budget.evaluations - job.evaluations
        budget = replace(budget, evaluations=max(1, round(share * left)))
    step = _Step(job, weights or job.weights, budget, is_last=share >= 1)
    with job.stoppable(step.stop):
        chosen = driver.choose_decoder(step, decoder)
        schedule = driver.search(step, algorithm, chosen, decoder.timing)
    job.evaluations += step.evaluations
    return schedule
