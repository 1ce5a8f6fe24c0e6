"""The whole model on CP-SAT."""

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.model.schedule import Schedule
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.exact.cpsat import solve_cpsat

_EVALUATIONS_PER_EFFORT = 10_000  # to a second of CP-SAT's deterministic time


@solver
def cpsat(job: Job) -> None:
    evaluations = job.budget.evaluations
    effort = None if evaluations is None else evaluations / _EVALUATIONS_PER_EFFORT
    job.begin()
    # A shop whose casts may break is too large a search without a plan to start from.
    if job.schedule is None and (published := job.instance.published):
        if plan := repair(job.instance, job.weights, Schedule(published)):
            job.offer(plan)
    if job.running:
        solve_cpsat(job, effort=effort, workers=job.workers, alone=True)


vars(cpsat)["is_cp_sat"] = True  # so it keeps what a rule's `constrain` adds
