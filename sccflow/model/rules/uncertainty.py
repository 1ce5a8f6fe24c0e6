"""Operations run over, and machines stop. No plan on paper is bound by this: the floor plays it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import exp, log, sqrt
from statistics import NormalDist, fmean

from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.instance import Instance, Stage, Stops

from .audit import Audit, number_fault
from .base import ShopRule

QUANTILES = 40


def is_uncertain(instance: Instance) -> bool:
    return any(any(stage.deviations) or stage.stops for stage in instance.stages)


def mean_time(instance: Instance, stage: Stage) -> float:
    """Of the standard times of its operations; 0 if it has none."""
    times = [
        fmean(charge.options(step).values())
        for charge in instance.charges
        for step in instance.route(charge)
        if step.machines == stage.machines
    ]
    return fmean(times) if times else 0


def deviations_of(median: float, spread: float) -> tuple[float, ...]:
    """Quantiles of a lognormal time with this median and standard deviation, less the median.

    They are whole minutes, or tenths where the spread is under a minute.
    """
    if not (median and spread):
        return ()
    sigma = sqrt(log((1 + sqrt(1 + 4 * (spread / median) ** 2)) / 2))
    scores = (NormalDist().inv_cdf((k + 0.5) / QUANTILES) for k in range(QUANTILES))
    digits = None if spread >= 1 else 1
    return tuple(round(median * (exp(sigma * score) - 1), digits) + 0 for score in scores)


class Uncertainty(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for stage in audit.instance.stages:
            place = f"stage {brief(stage.name)}"
            audit.add(f"{place}, deviations", _list_fault(stage.deviations, -limits.LONGEST))
            if stage.stops is not None:
                for field, fault in _stop_faults(stage.stops):
                    audit.add(f"{place}, {field}", fault)

    def validate_casts(self, audit: Audit) -> None:
        """The floor leaves a short operation a minute, but the mean one must not need that."""
        for stage in audit.instance.stages if not audit.has_faults else ():
            shortest = min(stage.deviations, default=0)
            if shortest < 0 and 0 < (mean := mean_time(audit.instance, stage)) <= -shortest:
                fault = f"{shortest:g} min leaves nothing of an operation of {mean:.3g} min."
                cure = "They are the minutes by which it runs over, or under."
                audit.add(f"stage {brief(stage.name)}, deviations", f"{fault} {cure}")

    def minutes(self, instance: Instance) -> Iterable[float]:
        for stage in instance.stages:
            yield from stage.deviations
            yield from stage.stops.lasts if stage.stops else ()


def _list_fault(minutes: Sequence[float], least: float) -> str | None:
    if not isinstance(minutes, tuple | list):
        return "must be a list of minutes."
    if len(minutes) > limits.SAMPLES:
        return f"has {len(minutes):,} values, and the limit is {limits.SAMPLES:,}."
    return next(filter(None, (number_fault(x, limits.LONGEST, least) for x in minutes)), None)


def _stop_faults(stops: Stops) -> Iterator[tuple[str, str]]:
    if not isinstance(stops, Stops):
        yield "stops", "must have `every` and `lasts`."
    elif fault := number_fault(stops.every, limits.LATEST):
        yield "stops, every", fault
    elif fault := _list_fault(stops.lasts, limits.SHORTEST):
        yield "stops, lasts", fault
    elif not stops.lasts:
        yield "stops, lasts", "the list is empty. Give the minutes of some stops, as in [15, 40]."
    elif stops.every < max(1, lasting := fmean(stops.lasts)):
        yield (
            "stops",
            f"a stop of {lasting:.3g} min every {stops.every:g} min keeps its machines stopped "
            "most of the time. `every` is the minutes between two stops, as in 4320 or 72 h.",
        )
