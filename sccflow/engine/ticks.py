"""Whole-number units for times and quantities, so that the engine compares them exactly."""

from sccflow.model.instance import Instance
from sccflow.model.ticks import coarsest_scale, ticks_per_minute

__all__ = ["coarsest_scale", "ticks_per_minute", "units_per_demand"]


def units_per_demand(instance: Instance) -> int:
    quantity = instance.supply.quantity if instance.supply else 0
    return coarsest_scale([quantity, *(charge.demand for charge in instance.charges)])
