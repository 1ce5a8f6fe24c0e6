"""The event-point MILP of Han, Tang, Zhang and Li (2020), on HiGHS."""

from functools import partial

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.solvers.exact.milp.events import EventPoints
from sccflow.solvers.exact.milp.search import solve_milp

from .parameters import Count


@solver
def event_milp(job: Job, event_points: Count | None) -> None:
    solve_milp(job, partial(EventPoints, points=event_points))
