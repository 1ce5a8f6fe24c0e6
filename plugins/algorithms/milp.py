"""A disjunctive mixed-integer program on HiGHS."""

from sccflow.engine.exact.milp.search import solve_milp
from sccflow.engine.job import Job
from sccflow.engine.plugin import solver


@solver
def milp(job: Job) -> None:
    solve_milp(job)
