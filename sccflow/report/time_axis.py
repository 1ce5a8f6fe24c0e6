"""Round times to mark on a chart's axis."""

from __future__ import annotations

from datetime import datetime, timedelta
from math import ceil, floor, log10
from typing import NamedTuple

DAY = 1440
CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY, 2 * DAY, 7 * DAY, 14 * DAY)


class Tick(NamedTuple):
    minute: float
    text: str
    day: str = ""  # where the date differs from the previous tick's


def time_ticks(begin: float, end: float, most: int, start: datetime | None) -> list[Tick]:
    """At most about `most` ticks: clock times where minute 0 has a `start`, else minutes."""
    least = (end - begin) / most
    power = 10.0 ** floor(log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    if start is None:
        return [Tick(minute, f"{minute:,.10g}") for minute in _multiples(begin, end, step, 0)]
    step = next((s for s in CLOCK_STEPS if s >= least), ceil(least / DAY) * DAY)
    since_midnight = start.hour * 60 + start.minute + start.second / 60
    ticks, previous = [], None
    for minute in _multiples(begin, end, step, since_midnight):
        clock = start + timedelta(seconds=round(minute * 60))
        day = f"{clock:%a} {clock.day} {clock:%b}"
        ticks.append(Tick(minute, f"{clock:%H:%M}", "" if day == previous else day))
        previous = day
    return ticks


def _multiples(begin: float, end: float, step: float, offset: float) -> list[float]:
    first, last = ceil((begin + offset) / step), floor((end + offset) / step)
    return [k * step - offset for k in range(first, last + 1)]
