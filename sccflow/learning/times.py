"""Standard times, and the deviations from them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log, sqrt
from statistics import fmean, median

import numpy as np

from sccflow.learning.records import Record, Records
from sccflow.learning.routes import Heat
from sccflow.model.rules.uncertainty import QUANTILES

_FEW = 5  # operations of a grade, below which the stage's median judges them
_FAR, _FAR_IF_CLASHING = 4, 2.5  # standard deviations of the time's logarithm
_ALWAYS_TRUE = log(1.5)  # an overrun by half is believed, however steady the stage is
_CLASH = 2  # minutes by which a heat may be logged in two places


@dataclass(frozen=True)
class StageTimes:
    operations: int
    mean: float
    spread: float  # the standard deviation about each grade's own mean
    deviations: tuple[float, ...]


def grouped(records: Iterable[Record]) -> dict[str, dict[tuple[str, str], list[float]]]:
    """The minutes by stage, and there by grade and step."""
    groups: dict[str, dict[tuple[str, str], list[float]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        if record.minutes is not None:
            groups[record.stage][record.grade, record.step].append(record.minutes)
    return groups


def set_aside_outliers(records: Records, heats: Sequence[Heat]) -> None:
    """A few slips of an hour would double a spread. A tail that many rows share is real."""
    usual, scales = dict[tuple[str, str], float](), {}
    for stage, groups in grouped(records.all).items():
        overall = median(minutes for own in groups.values() for minutes in own)
        usual |= {key: median(own) if len(own) >= _FEW else overall for key, own in groups.items()}
        gaps = np.concatenate(
            [np.abs(np.log(own) - log(usual[key])) for key, own in groups.items()]
        )
        # Each of these quantiles gives the standard deviation of a normal sample.
        shares = [0.5, 0.9, 0.95][: 1 + (len(gaps) >= 30) + (len(gaps) >= 100)]
        scales[stage] = max(np.quantile(gaps, shares) / [0.674, 1.645, 1.96][: len(shares)])
    clashing = {
        a.row if (a.minutes or 0) > usual.get((a.grade, a.step), 0) * 1.5 else b.row
        for heat in heats
        for a, b in pairwise(heat)
        if (a.start or 0) + (a.minutes or 0) > (b.start or 0) + _CLASH
    }
    for record in records.all:
        if (minutes := record.minutes) is not None:
            far = _FAR_IF_CLASHING if record.row in clashing else _FAR
            typical = usual[record.grade, record.step]
            if abs(log(minutes / typical)) > max(far * scales[record.stage], _ALWAYS_TRUE):
                took = f"{minutes:.4g} min on {record.machine}, where {typical:.3g} is usual."
                records.set_aside(record, f"it takes {took}")


def rounded(minutes: float) -> float:
    return round(minutes) or max(0.1, round(minutes, 1))


def residuals(groups: Iterable[Sequence[float]]) -> list[float]:
    """A small group lies closer to its own mean than to the true one, which is made up for."""
    return [
        (minutes - mean) * sqrt(len(own) / (len(own) - 1))
        for own in groups
        if len(own) > 1
        for mean in [fmean(own)]
        for minutes in own
    ]


def equally_likely(values: Sequence[float]) -> list[float]:
    """The means of equal shares of the sorted values. Unlike quantiles, they keep the mean."""
    if len(values) <= QUANTILES:
        return sorted(values)
    return np.repeat(np.sort(values), QUANTILES).reshape(QUANTILES, -1).mean(axis=1).tolist()


def stage_times(groups: Sequence[Sequence[float]]) -> StageTimes:
    minutes, left = [x for own in groups for x in own], residuals(groups)
    spread = sqrt(fmean(x * x for x in left)) if left else 0
    # What rounding took from the standard times goes to the deviations.
    shift = sum(sum(own) - len(own) * rounded(fmean(own)) for own in groups) / len(minutes)
    digits = None if spread >= 1 else 1
    deviations = tuple(round(x + shift, digits) + 0 for x in equally_likely(left))
    is_told = len(left) >= _FEW and any(deviations)
    return StageTimes(len(minutes), fmean(minutes), spread, deviations if is_told else ())
