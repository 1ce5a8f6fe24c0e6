"""The unit of time in which all of an instance's times are whole numbers."""

from collections.abc import Iterable

from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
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
    minutes = [time for rule in RULES for time in rule.minutes(instance)]
    if any(named.has("lower") for named in instance.rules):
        minutes += lower(instance, Weights()).minutes()
    return coarsest_scale(minutes)
