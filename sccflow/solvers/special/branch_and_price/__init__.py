"""Casters alone under a periodic supply: choose each task's release, and prove the choice best.

Branch and price on a set-partitioning model (Barnhart et al. 1998), beside simulated annealing.
"""

from __future__ import annotations

from itertools import accumulate

from sccflow.engine.job import Job
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule, rules_of
from sccflow.solvers.special.branch_and_price.pins import Pins
from sccflow.solvers.special.branch_and_price.units import grids


def applies(instance: Instance, weights: Weights) -> bool:
    """Whether releases are independent of one another, and each holds only a few tasks."""
    supply, stage, charges = instance.supply, instance.stages[-1], instance.charges
    if supply is None or supply.window > supply.period:
        return False
    if rules_of(instance) - {Rule.PINS} != {Rule.SUPPLY}:
        return False
    if weights.makespan or weights.earliness or any(cast.setup for cast in instance.casts):
        return False
    if grids(instance)[0].ticks(supply.period).denominator > 1:  # its rounding would add up
        return False
    pins = Pins(instance)
    if not (pins.can_hold() and len(instance.pinned) == len(pins.operations) < len(charges)):
        return False  # a pin fixes only a machine or a start, or they leave no plan or no choice
    from sccflow.solvers.special.branch_and_price.tasks import MOST_TASKS

    pours = sorted(min(charge.options(stage).values()) for charge in charges)
    demands = sorted(charge.demand for charge in charges)
    fitting = sum(
        load <= len(stage.machines) * supply.window + 1e-5 and drawn <= supply.quantity + 1e-5
        for load, drawn in zip(accumulate(pours), accumulate(demands))
    )
    each_fits = 0 < pours[0] and pours[-1] <= supply.window and demands[-1] <= supply.quantity
    return each_fits and fitting <= MOST_TASKS


def bound(instance: Instance, weights: Weights, seconds: float) -> float | None:
    """A lower bound from the linear relaxation; None where the method does not apply.

    The seconds count from when the kernels are loaded.
    """
    if not weights.tardiness or not applies(instance, weights):
        return None
    from sccflow.solvers.special.branch_and_price.root import root_bound

    return root_bound(instance, weights, seconds)


def solve_branch_and_price(job: Job) -> None:
    """Use the whole budget, or less on a proof. An evaluation is one move of the annealer."""
    from sccflow.solvers.special.branch_and_price.search import search

    search(job)
