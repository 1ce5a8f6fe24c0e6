"""Our own solver for any shop. It chooses its methods by the shop's shape."""

from typing import Annotated

from msgspec import Meta

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.solvers.auto import HELPFUL, count_operations, search_and_prove
from sccflow.solvers.special import branch_and_price, flow_shop


@solver
def auto(job: Job, heat: Annotated[float, Meta(gt=0)]) -> None:
    if branch_and_price.applies(job.instance, job.weights):
        branch_and_price.solve_branch_and_price(job)
    elif count_operations(job.instance) > HELPFUL and flow_shop.applies(job.instance, job.weights):
        flow_shop.solve_flow_shop(job)
    else:
        search_and_prove(job, temperature_factor=heat)
