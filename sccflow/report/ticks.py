"""Round values to mark on a chart's axis."""

from __future__ import annotations

from itertools import pairwise
from math import ceil, floor, inf, log10
from typing import NamedTuple

from sccflow.review.clock import DAY, WallClock

CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY, 2 * DAY, 7 * DAY, 14 * DAY)


class Tick(NamedTuple):
    value: float
    text: str
    day: str = ""  # where the date differs from the previous tick's


def number_ticks(low: float, high: float, most: int) -> list[Tick]:
    least = (high - low) / most
    power = 10.0 ** floor(log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [Tick(value, f"{value:,.12g}") for value in _multiples(low, high, step, 0)]


def clock_ticks(begin: float, end: float, most: int, wall: WallClock) -> list[Tick]:
    """Round clock times, also after the clock has been set forward or back."""
    assert wall.origin is not None
    least = (end - begin) / most
    step = next((s for s in CLOCK_STEPS if s >= least), ceil(least / DAY) * DAY)
    since_midnight = wall.origin.hour * 60 + wall.origin.minute + wall.origin.second / 60
    ticks, previous = [], None
    for (low, lead), (high, _) in pairwise([*wall.leads(begin, end), (inf, 0)]):
        for minute in _multiples(low, min(high, end), step, since_midnight + lead):
            if minute < high and (clock := wall.reading(minute)):
                day = wall.day(minute)
                ticks.append(Tick(minute, f"{clock:%H:%M}", "" if day == previous else day))
                previous = day
    return ticks


def _multiples(low: float, high: float, step: float, offset: float) -> list[float]:
    first, last = ceil((low + offset) / step), floor((high + offset) / step)
    return [k * step - offset for k in range(first, last + 1)]
