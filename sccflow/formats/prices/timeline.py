"""A table's intervals on a clock that never changes, and the shop's minute 0 on that clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise, takewhile

from sccflow.formats.prices.intervals import DAY, HOUR, Interval
from sccflow.model.faults import Faults
from sccflow.model.instance import Instance

Blame = Callable[[Interval, str], None]


def elapsed(intervals: list[Interval], zone: tzinfo | None, blame: Blame) -> list[datetime]:
    """Each start. Without a zone, the rows themselves show where the clocks change."""
    moments: list[datetime] = []
    shift = timedelta(0)
    for before, interval in zip([None, *intervals], intervals):
        start = interval.start
        if start.tzinfo or (zone and start.year > 1):
            moment = _in_zone(interval, start.tzinfo or zone, moments[-1] if moments else None)
        else:
            if before and _clocks_change(before, interval):
                shift += HOUR if start <= before.start else -HOUR
            elif before and start.year == 1 and start < before.start and start.hour == 0:
                shift += DAY
            moment = start.replace(tzinfo=UTC) + shift
        if moments and moment <= moments[-1]:
            fault = "is not later than the row above. Give one price for each interval, in order."
            blame(interval, fault)
        moments.append(moment)
    return moments


def _in_zone(interval: Interval, zone: tzinfo | None, before: datetime | None) -> datetime:
    start, length = interval.start, interval.length
    readings = [start.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]
    if before and length and interval.by_end:
        # Some markets give an end on the clock of its interval, and some on that of the next.
        ends = [(start + length).replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]
        if before + length in (*readings, *(end - length for end in ends)):
            return before + length
    return readings[bool(before and readings[0] <= before)]


def _clocks_change(before: Interval, interval: Interval) -> bool:
    """An hour comes twice or is missing, in a Sunday night of the season."""
    start, step = interval.start, interval.start - before.start
    back = -HOUR < step <= timedelta(0) and 1 <= start.hour <= 3 and not start.minute
    forward = HOUR < step <= 2 * HOUR and 2 <= start.hour <= 4 and not start.minute
    if start.year == 1:  # the table has no dates
        return (back and start.hour == 2) or (forward and start.hour == 3)
    if start.weekday() != 6:
        return False
    autumn = (start.month == 10 and start.day > 24) or (start.month == 11 and start.day < 8)
    spring = start.month == 3 and (start.day > 24 or 7 < start.day < 15)
    return (back and autumn) or (forward and spring)


def check_gaps(intervals: list[Interval], lengths: Sequence[timedelta], blame: Blame) -> None:
    # Starts alone must be evenly spaced, though a table may turn from hours to quarters.
    shortest = min(lengths)
    hours = len(list(takewhile(HOUR.__eq__, lengths)))
    for k, (interval, following) in enumerate(pairwise(intervals)):
        if lengths[k] != (interval.length or (HOUR if 1 < hours > k else shortest)):
            fault = "does not follow on from the row above. Add what is missing, or each row's end."
            blame(following, fault)


def origin(
    instance: Instance,
    zone: tzinfo | None,
    intervals: list[Interval],
    moments: list[datetime],
    faults: Faults,
) -> datetime:
    """The shop's minute 0, on the clock of `moments`."""
    start, first = instance.start, intervals[0].start
    if start is None:
        if first.year > 1 or first.hour or first.minute:
            faults.warn("", "the shop has no `start`, so the table's first row is its minute 0.")
        return moments[0]
    if first.year == 1:
        faults.warn("", f"it has no dates, and is taken to begin on {start:%Y-%m-%d}.")
        start = datetime.combine(first.date(), start.time())
    elif zone is not None:
        return start.replace(tzinfo=zone).astimezone(UTC)
    # Without a zone, the shop's clock is the table's.
    walls = [interval.start.replace(tzinfo=None) for interval in intervals]
    at = next((k for k, wall in enumerate(walls[1:]) if wall > start), len(walls) - 1)
    return moments[at] + (start - walls[at])
