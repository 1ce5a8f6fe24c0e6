"""Lower bounds on the objective of any valid plan."""

from sccflow.model.instance import Instance
from sccflow.model.objective import Weights


def lower_bound(instance: Instance, weights: Weights) -> float:
    """No valid plan of `instance` has a lower objective."""
    casting = instance.stages[-1]
    pouring = sum(min(charge.options(casting).values()) for charge in instance.charges)
    return weights.makespan * pouring / len(casting.machines)
