"""Sums of cost curves that are read at moments known only roughly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from sccflow.model.constraints import Curve
from sccflow.solvers.bounds.reach import Minutes


class Reading(NamedTuple):
    """`factor` times a curve, read between `soonest` and `latest` after some moment."""

    curve: Curve
    factor: float
    soonest: float
    latest: float


class Profile(NamedTuple):
    """A piecewise-linear function of time."""

    knots: Minutes
    values: Minutes
    before: float
    after: float

    def at(self, times: Minutes) -> Minutes:
        values = np.interp(times, self.knots, self.values)
        if self.before:
            values += self.before * np.minimum(times - self.knots[0], 0)
        if self.after:
            values += self.after * np.maximum(times - self.knots[-1], 0)
        return values

    def lowest(self, low: float, high: float = inf) -> float:
        if low == inf:
            return inf
        if self.after < 0 and high == inf:
            return -inf
        times = np.append(self.knots, [low, high if high < inf else low])
        return float(self.at(np.clip(times, low, max(low, high))).min())

    def lowest_between(self, edges: Minutes) -> Minutes:
        """The least value from each of the ascending `edges` to the next."""
        values = self.at(edges)
        lows = np.minimum(values[:-1], values[1:])
        cells = np.searchsorted(edges, self.knots) - 1
        inside = (cells >= 0) & (cells < len(lows))
        np.minimum.at(lows, cells[inside], self.values[inside])
        return lows


def least_sum(readings: Iterable[Reading]) -> Profile:
    """A function of the moment that the readings never add up to less than."""
    parts = [part for reading in readings for part in _parts(reading)]
    knots = np.unique(np.concatenate([part.knots for part in parts] or [np.zeros(1)]))
    values = sum((part.at(knots) for part in parts), np.zeros(len(knots)))
    before, after = [part.before for part in parts], [part.after for part in parts]
    return Profile(knots, values, net(before), net(after))


def net(slopes: list[float]) -> float:
    """Their sum, which is 0 where they cancel but for rounding."""
    total = fsum(slopes)
    return 0.0 if total < 0 and -total <= 1e-15 * max(map(abs, slopes)) else total


def steepest_fall(curve: Curve, factor: float) -> float:
    return max(0, *(-factor * curve.slope(piece) for piece in range(len(curve.knots) + 1)))


def _parts(reading: Reading) -> Iterator[Profile]:
    """What rises is least at the soonest moment, and what falls at the latest."""
    whole, rising, falling = _split(reading.curve, reading.factor)
    if reading.soonest == reading.latest:
        yield whole._replace(knots=whole.knots - reading.soonest)
        return
    for part, shift in ((rising, reading.soonest), (falling, reading.latest)):
        if part.before or part.after or part.values.any():
            yield part._replace(knots=part.knots - shift)


@lru_cache(maxsize=1024)
def _split(curve: Curve, factor: float) -> tuple[Profile, Profile, Profile]:
    knots, values = np.array(curve.knots, float), factor * np.array(curve.values, float)
    before, after = factor * curve.before, factor * curve.after
    fallen = np.cumsum(np.minimum(np.diff(values, prepend=values[0]), 0))
    return (
        Profile(knots, values, before, after),
        Profile(knots, values - fallen, max(before, 0), max(after, 0)),
        Profile(knots, fallen, min(before, 0), min(after, 0)),
    )
