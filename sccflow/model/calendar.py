"""Hours that come back by the shop's clock, as minutes: repeating downtime, and shifts.

Hours begin and end when the clock first reaches their time. So a time that summer time skips is the
moment of the change, and one that comes twice is the first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from heapq import merge
from itertools import islice, repeat
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sccflow.model import limits
from sccflow.model.grouping import singly
from sccflow.model.instance import Cast, Charge, Hours, Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule

DAY, WEEK = 1440, 7 * 1440
WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()
_MINUTE = timedelta(minutes=1)
_NOISE = 1e-6  # minutes, from adding decimals

Span = tuple[float, float]


class Repeat(NamedTuple):
    """A span in `downtime` that a repeat gave, and that goes if the calendar is changed."""

    low: float
    high: float


def with_calendar(instance: Instance, last_date: float = 0) -> Instance:
    """With the repeats in `downtime`, from a day before `now` until well after the open work.

    Earlier repeats are dropped, and later ones kept. `last_date` is a moment until which work may
    be put off for a reason that the instance does not show, such as a price on earliness.
    """
    if not instance.repeating_downtime or instance.start is None:
        return instance
    instance = _without_former_repeats(instance)
    low, high = max(0, instance.now - DAY), _horizon(singly(instance), last_date)
    instance = _without_repeats(instance, until=low) if low else instance
    room = max(0, limits.DOWNTIMES - sum(map(len, instance.downtime.values())))
    return _with_spans(instance, islice(_missing(instance, low, high), room))


def with_calendar_for(instance: Instance, weights: Weights) -> Instance:
    """Where earliness costs, a plan may wait for its last due date."""
    dues = (charge.due or 0 for charge in singly(instance).charges) if weights.earliness else ()
    return with_calendar(instance, max(dues, default=0))


def unlisted_repeats(instance: Instance, schedule: Schedule) -> list[tuple[Span, str]]:
    """The repeats that open operations run into and `downtime` lacks, each with its machine."""
    if not instance.repeating_downtime:
        return []
    met = {
        (span, op.machine)
        for op in schedule.operations
        if 0 <= op.start < op.end <= limits.LATEST and (op.charge, op.stage) not in instance.facts
        for span in _repeats(instance, op.machine, op.start + _NOISE, op.end - _NOISE)
    }
    return sorted(met - _listed(instance))


def with_repeats_met(instance: Instance, schedule: Schedule) -> Instance:
    """As it must be to judge this schedule, however late that runs."""
    instance = _without_former_repeats(instance) if instance.repeating_downtime else instance
    return _with_spans(instance, unlisted_repeats(instance, schedule))


def without_calendar(instance: Instance) -> Instance:
    """With only those spans in `downtime` that do not come from a repeat."""
    return _without_repeats(instance, until=inf) if instance.repeating_downtime else instance


def spelt_out(instance: Instance) -> dict[str, tuple[Span, ...]]:
    """By machine, the spans in `downtime` that come from repeats."""
    found = {
        machine: tuple(
            x for x in spans if isinstance(x, Repeat) or is_repeat_of(instance, machine, x)
        )
        for machine, spans in instance.downtime.items()
        if instance.repeating_downtime
    }
    return {machine: spans for machine, spans in found.items() if spans}


def as_spelt_out(instance: Instance, repeats: Mapping[str, Iterable[Span]]) -> Instance:
    """`repeats` is what `spelt_out` gave, before `start` or the calendar may have been edited."""
    known = {(span, machine) for machine, spans in repeats.items() for span in spans}
    downtime = {
        machine: tuple(Repeat(*span) if (span, machine) in known else span for span in spans)
        for machine, spans in instance.downtime.items()
    }
    return _without_former_repeats(replace(instance, downtime=downtime))


def is_repeat_of(instance: Instance, machine: str, span: Span) -> bool:
    low, high = span
    return (low, high) in _repeats(instance, machine, low, low + 1)


def shift_spans(instance: Instance, low: float, high: float) -> list[tuple[str, float, float]]:
    """(name, from, to) of each shift that overlaps these minutes, in order and not cut to them."""
    found = (
        (name, *span)
        for name, hours in instance.shifts.items()
        for span in _spans(instance, hours, low, high)
    )
    return sorted(found, key=lambda shift: shift[1])


def minutes_of_week(hours: Hours) -> set[int]:
    """Those that it covers, counted from Monday 00:00."""
    starts = (day * DAY + hours.begins for day in hours.days)
    return {minute % WEEK for start in starts for minute in range(start, start + _length(hours))}


@lru_cache(maxsize=256)
def uptimes(repeats: tuple[Hours, ...]) -> tuple[int, ...]:
    """The lengths of a week's spells between these downtimes."""
    down = sorted(set[int]().union(*map(minutes_of_week, repeats)))
    gaps = (b - a - 1 for a, b in zip(down, [*down[1:], down[0] + WEEK])) if down else (WEEK,)
    return tuple(gap for gap in gaps if gap)


def _without_repeats(instance: Instance, until: float) -> Instance:
    return _without(instance, lambda m, span: span[1] <= until and is_repeat_of(instance, m, span))


def _without_former_repeats(instance: Instance) -> Instance:
    return _without(
        instance, lambda m, span: isinstance(span, Repeat) and not is_repeat_of(instance, m, span)
    )


def _without(instance: Instance, goes: Callable[[str, Span], bool]) -> Instance:
    downtime = {}
    for machine, spans in instance.downtime.items():
        if kept := tuple(span for span in spans if not goes(machine, span)):
            downtime[machine] = kept
    return instance if downtime == instance.downtime else replace(instance, downtime=downtime)


def _listed(instance: Instance) -> set[tuple[Span, str]]:
    return {((a, b), machine) for machine, spans in instance.downtime.items() for a, b in spans}


def _length(hours: Hours) -> int:
    return (hours.ends - hours.begins) % DAY or DAY


def _spans(instance: Instance, hours: Hours, low: float, high: float) -> Iterator[Span]:
    """In order, those that overlap the minutes from `low` to `high`."""
    if instance.start is None:
        return
    first, last = (instance.clock(minute).toordinal() for minute in (low, high))
    for day in map(date.fromordinal, range(first - 1, last + 2)):
        if day.weekday() in hours.days:
            begins = datetime.combine(day, time()) + hours.begins * _MINUTE
            ends = begins + _length(hours) * _MINUTE
            a, b = (_minute(instance.start, instance.time_zone, at) for at in (begins, ends))
            if a < b and a < high and low < b:
                yield a, b


@lru_cache(maxsize=8192)
def _minute(start: datetime, time_zone: str | None, shown: datetime) -> float:
    """When the shop's clock first shows this time, or a later one."""
    if time_zone:
        zone = ZoneInfo(time_zone)
        while shown.replace(tzinfo=zone).astimezone(UTC).astimezone(zone).time() != shown.time():
            shown += _MINUTE  # it is skipped
        start, shown = (at.replace(tzinfo=zone).astimezone(UTC) for at in (start, shown))
    minute = (shown - start) / _MINUTE
    return int(minute) if minute.is_integer() else minute


def _repeats(instance: Instance, machine: str, low: float, high: float) -> Iterator[Span]:
    """In order. One that is under way at minute 0 begins there."""
    each = (_spans(instance, h, low, high) for h in instance.repeating_downtime.get(machine, ()))
    return merge(*(((max(0, a), b) for a, b in spans) for spans in each))


def _missing(instance: Instance, low: float, high: float) -> Iterator[tuple[Span, str]]:
    """In order, the repeats that `downtime` lacks, each with its machine."""
    low, high = min(low, limits.LATEST), min(high, limits.LATEST - 2 * DAY)
    known = _listed(instance)
    machines = instance.repeating_downtime
    for entry in merge(*(zip(_repeats(instance, m, low, high), repeat(m)) for m in machines)):
        if entry not in known:
            known.add(entry)
            yield entry


def _with_spans(instance: Instance, entries: Iterable[tuple[Span, str]]) -> Instance:
    added: dict[str, list[Span]] = {}
    for span, machine in entries:
        added.setdefault(machine, []).append(Repeat(*span))
    changed = {
        machine: tuple(sorted([*instance.downtime.get(machine, ()), *spans], key=tuple))
        for machine, spans in added.items()
    }
    return replace(instance, downtime={**instance.downtime, **changed}) if added else instance


def _horizon(instance: Instance, last_date: float) -> float:
    """Time to make the open casts one after another, once nothing holds them back."""
    dates = [last_date, instance.now, *instance.available.values()]
    dates += [fact.end for fact in instance.begun] + [op.end for op in instance.published]
    dates += [pin.start or 0 for pin in instance.pinned] + [z.earliest for z in instance.casts]
    dates += [at for c in instance.charges for at in (c.release, *c.not_before.values())]
    repeats = instance.repeating_downtime
    shares = {machine: sum(uptimes(tuple(own))) / WEEK for machine, own in repeats.items()}
    daily = all(len(set(hours.days)) == 7 for own in repeats.values() for hours in own)
    # Within one period, the work meets every gap that the calendar has.
    needed = sum(_cast_minutes(instance, cast, shares) for cast in instance.casts)
    needed += DAY if daily else WEEK
    outages = [*without_calendar(instance).downtime.values(), *(x.out for x in instance.ladles)]
    free = max(dates)
    for low, high in sorted((low, high) for spans in outages for low, high in spans):
        if low < free + needed:  # a shutdown that lies further ahead delays nothing
            free = max(free, high)
    return free + needed


def _cast_minutes(instance: Instance, cast: Cast, shares: Mapping[str, float]) -> float:
    """With the shop to itself: a setup, one heat's route, and each heat at its slowest step."""
    paces, lead = 0.0, 0.0
    back = max((ladle.return_time for ladle in instance.ladles), default=0)
    for charge in cast.charges:
        if steps := _step_minutes(instance, charge, shares):
            at_once = 1 if instance.resources else len(instance.suitable_ladles(charge)) or inf
            paces += max(*steps, (sum(steps) + back) / at_once)
            paces += instance.supply.period if instance.supply else 0
            lead = max(lead, sum(steps) + back)
    setup = max(map(cast.setup_on, instance.stages[-1].machines))
    changes = (row.get(cast.family or "", 0) for row in instance.changeover.values())
    return paces and paces + lead + setup + max(changes, default=0)


def _step_minutes(instance: Instance, charge: Charge, shares: Mapping[str, float]) -> list[float]:
    """Of its open steps. `shares` is the part of the week in which a machine is up."""
    minutes = []
    for step in instance.route(charge):
        if (charge.name, step.name) not in instance.facts and (options := charge.options(step)):
            share = max(shares.get(machine, 1) for machine in options) or 1
            longest = max(options.values()) + charge.leeway(step)[1]
            minutes.append(longest / share + step.transport + step.buffer)
    return minutes
