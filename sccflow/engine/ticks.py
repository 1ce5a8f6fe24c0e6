"""Whole-number units for times and quantities, so that the engine compares them exactly."""

from collections.abc import Iterable, Iterator, Mapping

from sccflow.model.instance import Instance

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
    return coarsest_scale(_times(instance))


def units_per_demand(instance: Instance) -> int:
    quantity = instance.supply.quantity if instance.supply else 0
    return coarsest_scale([quantity, *(charge.demand for charge in instance.charges)])


def _times(instance: Instance) -> Iterator[float]:
    for stage in instance.stages:
        yield from (stage.transport, stage.buffer, stage.max_wait or 0)
    for charge in instance.charges:
        yield from (charge.release, charge.due or 0)
        for time in charge.times.values():
            yield from time.values() if isinstance(time, Mapping) else (time,)
    yield from (cast.setup for cast in instance.casts)
    yield from (time for row in instance.transport.values() for time in row.values())
    yield from instance.available.values()
    yield from (time for spans in instance.downtime.values() for span in spans for time in span)
    yield from (ladle.return_time for ladle in instance.ladles)
    if instance.supply:
        yield from (instance.supply.period, instance.supply.window)
