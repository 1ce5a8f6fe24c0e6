"""Hybrid flow shops: casts of one charge, like machines at each stage, and only a makespan."""

from __future__ import annotations

from sccflow.engine.job import Job
from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule, rules_of

RULES = frozenset({Rule.UPSTREAM, Rule.SKIPS, Rule.RELEASES, Rule.BUFFERS})


def applies(instance: Instance, weights: Weights) -> bool:
    """Whether the shop has no rule but `RULES` and one setup for all, and only makespan counts."""
    if not rules_of(instance) <= RULES:
        return False
    model = lower(instance, weights)
    priced = any(
        task.costs
        or task.machine_costs
        or task.minute_price
        or (task.arrival and task.arrival.price)
        for task in model.tasks
    )
    setups = {minutes for task in model.tasks for minutes in task.setups.values()}
    return model.makespan_price > 0 and not priced and len(setups) <= 1


def solve_flow_shop(job: Job) -> None:
    """Use the whole budget, or less on a proof.

    An evaluation is one order of the charges decoded, or one stage swept.
    """
    from sccflow.solvers.special.flow_shop.search import search

    search(job)
