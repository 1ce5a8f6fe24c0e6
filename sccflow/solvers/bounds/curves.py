"""Sums of cost curves that are read at moments known only roughly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from math import fsum, inf
from typing import NamedTuple

import numpy as np

from sccflow.model.constraints import Curve
from sccflow.solvers.bounds.heads_and_tails import Floats, Minutes


class Reading(NamedTuple):
    """`factor` times a curve, read between `soonest` and `latest` after some moment."""

    curve: Curve
    factor: float
    soonest: float
    latest: float


class Profile(NamedTuple):
    """A piecewise-linear function of time."""

    knots: Minutes
    values: Floats
    before: float
    after: float

    def at(self, times: Minutes) -> Floats:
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

    def lowest_between(self, edges: Minutes) -> Floats:
        """The least value from each of the ascending `edges` to the next."""
        values = self.at(edges)
        lows = np.minimum(values[:-1], values[1:])
        cells = np.searchsorted(edges, self.knots) - 1
        inside = (cells >= 0) & (cells < len(lows))
        np.minimum.at(lows, cells[inside], self.values[inside])
        return lows


def least_sum(readings: Iterable[Reading]) -> Profile:
    """A function of the moment that the readings never add up to less than.

    What rises is least at its soonest moment, and what falls at its latest.
    """
    parts: list[Profile] = []
    hinges, level = [], 0.0
    for reading in readings:
        curve, factor, soonest, latest = reading
        if len(curve.knots) > 1:
            parts += _parts(reading)
            continue
        level += factor * curve.values[0]
        before, after = factor * curve.before, factor * curve.after
        if before > 0 or after > 0:
            hinges.append((curve.knots[0] - soonest, max(before, 0), max(after, 0)))
        if before < 0 or after < 0:
            hinges.append((curve.knots[0] - latest, min(before, 0), min(after, 0)))
    total = _sum_of_hinges(sorted(hinges) or [(0, 0, 0)], level)
    if not parts:
        return total
    parts.append(total)
    knots = np.unique(np.concatenate([part.knots for part in parts]))
    values = sum((part.at(knots) for part in parts), np.zeros(len(knots)))
    return Profile(knots, values, net([p.before for p in parts]), net([p.after for p in parts]))


def _sum_of_hinges(hinges: list[tuple[float, float, float]], level: float) -> Profile:
    """Each is a knot with its two slopes. Sums run outwards from it, so that a 0 stays exact."""
    values, slope, value = [level] * len(hinges), 0.0, 0.0
    for i in range(1, len(hinges)):
        slope += hinges[i - 1][2]
        value += slope * (hinges[i][0] - hinges[i - 1][0])
        values[i] += value
    slope = value = 0.0
    for i in range(len(hinges) - 1, 0, -1):
        slope += hinges[i][1]
        value -= slope * (hinges[i][0] - hinges[i - 1][0])
        values[i - 1] += value
    knots, befores, afters = zip(*hinges)
    return Profile(np.array(knots, float), np.array(values, float), net(befores), net(afters))


def net(slopes: Sequence[float]) -> float:
    """Their sum, which is 0 where they cancel but for rounding."""
    total = fsum(slopes)
    return 0.0 if total < 0 and -total <= 1e-15 * max(map(abs, slopes)) else total


@lru_cache(maxsize=1024)
def steepest_fall(curve: Curve, factor: float) -> float:
    return max(0, *(-factor * curve.slope(piece) for piece in range(len(curve.knots) + 1)))


def _parts(reading: Reading) -> Iterator[Profile]:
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
