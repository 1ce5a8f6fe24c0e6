"""Our own solver for any shop. It chooses its methods by the shop's shape."""

from functools import partial
from typing import Annotated

from msgspec import Meta

from sccflow.engine.job import Job
from sccflow.engine.plugin import keeps_reserve, solver
from sccflow.solvers.auto import HELPFUL, count_operations, search_and_prove
from sccflow.solvers.special import branch_and_price, flow_shop


@solver
@keeps_reserve
def auto(job: Job, heat: Annotated[float, Meta(gt=0)]) -> None:
    if job.expectation is None:
        _on_paper(job, heat)
        return
    from sccflow.solvers.reserve.search import plan_with_reserve

    on_padded = partial(search_and_prove, temperature_factor=heat, proves=False)
    plan_with_reserve(job, partial(_on_paper, heat=heat), on_padded)


def _on_paper(job: Job, heat: float) -> None:
    if branch_and_price.applies(job.instance, job.weights):
        branch_and_price.solve_branch_and_price(job)
    elif count_operations(job.instance) > HELPFUL and flow_shop.applies(job.instance, job.weights):
        flow_shop.solve_flow_shop(job)
    else:
        search_and_prove(job, temperature_factor=heat)
