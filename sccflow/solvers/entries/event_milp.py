"""The event-point MILP of Han, Tang, Zhang and Li (2020), on HiGHS."""

from functools import partial
from typing import Annotated

from msgspec import Meta

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.solvers.exact.milp.events import EventPoints
from sccflow.solvers.exact.milp.search import solve_milp


@solver
def event_milp(job: Job, spare_events: Annotated[int, Meta(ge=0)] | None) -> None:
    solve_milp(job, partial(EventPoints, spare=spare_events))
