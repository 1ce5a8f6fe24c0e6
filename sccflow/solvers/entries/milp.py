"""A disjunctive mixed-integer program on HiGHS."""

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.solvers.exact.milp.search import solve_milp


@solver
def milp(job: Job) -> None:
    solve_milp(job)
