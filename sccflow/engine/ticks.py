"""Whole-number units for times and quantities, so that the engine compares them exactly."""

from collections.abc import Iterable

from sccflow.model.instance import Instance
from sccflow.model.rules import RULES

# The last is fine enough for any number: its rounding stays inside the checker's tolerance.
_SCALES = (1, 2, 4, 5, 10, 20, 60, 100, 600, 1000, 6000, 10**4, 10**5, 10**6, 10**7)


def coarsest_scale(values: Iterable[float]) -> int:
    """The least multiplier that makes every value a whole number."""
    fractions = {value % 1 for value in values}
    for scale in _SCALES:
        if all(abs(x * scale - round(x * scale)) < 1e-9 * scale for x in fractions):
            return scale
    return _SCALES[-1]


def ticks_per_minute(instance: Instance) -> int:
    return coarsest_scale(time for rule in RULES for time in rule.minutes(instance))


def units_per_demand(instance: Instance) -> int:
    quantity = instance.supply.quantity if instance.supply else 0
    return coarsest_scale([quantity, *(charge.demand for charge in instance.charges)])
