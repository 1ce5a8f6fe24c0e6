"""Our own solver for any shop. It chooses its methods by the shop's shape."""

from typing import Annotated

from msgspec import Meta

from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.model.instance import Instance
from sccflow.model.rules import Rule, rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.solvers import flow
from sccflow.solvers.exact import partition
from sccflow.solvers.portfolio import HELPFUL, count_operations, search_and_prove


@solver
def auto(job: Job, heat: Annotated[float, Meta(gt=0)]) -> None:
    if partition.applies(job.instance, job.weights):
        partition.solve_partition(job)
    elif count_operations(job.instance) > HELPFUL and flow.applies(job.instance, job.weights):
        flow.solve_flow_shop(job)
    elif _is_works(job.instance):
        from sccflow.solvers.rolling.team import RollingTeam

        search_and_prove(job, RollingTeam(job, heat))
    else:
        from sccflow.solvers.anneal.team import AnnealingTeam

        search_and_prove(job, AnnealingTeam(job, heat))


def _is_works(instance: Instance) -> bool:
    """Whether the annealer lacks a rule, or the order of casts against the clock is what counts."""
    rules = rules_of(instance)
    return not rules <= CLASSIC or (Rule.DOWNTIME in rules and Rule.SUPPLY not in rules)
