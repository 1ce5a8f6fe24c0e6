"""Round values to mark on a chart's axis."""

from __future__ import annotations

from datetime import datetime
from math import ceil, floor, log10
from typing import NamedTuple

from sccflow.formats.cells.values import clock_time

DAY = 1440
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


def clock_ticks(begin: float, end: float, most: int, start: datetime) -> list[Tick]:
    """Round clock times, in minutes from `start`."""
    least = (end - begin) / most
    step = next((s for s in CLOCK_STEPS if s >= least), ceil(least / DAY) * DAY)
    since_midnight = start.hour * 60 + start.minute + start.second / 60
    ticks, previous = [], None
    for minute in _multiples(begin, end, step, since_midnight):
        clock = clock_time(start, minute)
        day = f"{clock:%a} {clock.day} {clock:%b}"
        ticks.append(Tick(minute, f"{clock:%H:%M}", "" if day == previous else day))
        previous = day
    return ticks


def _multiples(low: float, high: float, step: float, offset: float) -> list[float]:
    first, last = ceil((low + offset) / step), floor((high + offset) / step)
    return [k * step - offset for k in range(first, last + 1)]
