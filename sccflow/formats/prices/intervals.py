"""The rows of a price table as intervals in order, on the table's own clock."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise

from sccflow.formats.cells.dates import date_order, date_time
from sccflow.formats.cells.sheet import EPOCH_1900
from sccflow.formats.cells.table import Row
from sccflow.formats.cells.values import Unreadable
from sccflow.formats.prices import words
from sccflow.formats.prices.columns import DATE_AND_HOUR, EPOCH, PERIOD, SERIAL, TimeColumns
from sccflow.formats.prices.series import PriceSeries
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import Matched, cell_of
from sccflow.model.faults import brief
from sccflow.model.instance import Instance

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
NO_DAY = datetime.min + 2 * DAY  # that of a table without dates

_TIME = r"(?i:(\d\d?)[ab]?(?:[:.h](\d\d)(?::00|:59)?)? ?(?:([ap])\.?m\.?|[ab*h]|uhr)?)"
_CLOCK = re.compile(_TIME)
_BARE = re.compile(rf"(?P<a>{_TIME}){words.SPAN_MARK}(?P<b>{_TIME})")
_ONE_HALF = re.compile(rf"(?i)((\d\d?)(?::\d\d)?){words.SPAN_MARK}((\d\d?)(?::\d\d)? ?(p\.?m\.?))")
_TO = re.compile(
    r"\s+(?:[-–—/]|to|bis)\s+|(?<=:\d\d)[-–—](?=\d\d?:\d\d$)(?<!:\d\d:\d\d-)|–"
    r"|(?<=[\dZ])/(?=\d{4}-)"
)


@lru_cache(maxsize=8)  # a row's end is the next one's start
def _date_time(text: str, order: str | None) -> datetime:
    if SERIAL.fullmatch(text):
        return EPOCH_1900 + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    return date_time(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text), order)


@dataclass
class Interval:
    row: Row
    start: datetime
    length: timedelta | None  # if the table states it
    price: float
    by_end: bool = False  # the table gave its end


def read_intervals(
    matched: Matched,
    times: TimeColumns,
    series: PriceSeries,
    instance: Instance,
    settings: ReadSettings,
) -> list[Interval]:
    table, faults = matched.table, matched.faults
    rows = [row for row in series.rows if not _is_aside(row.at(times.start.column))]
    order = settings.date_order or _date_order(rows, times, instance)
    intervals, day = [], NO_DAY
    numbers: list[tuple[int, int | None]] = []
    for row in rows:
        title = series.prices[0]
        try:
            # Rows without a price are yet to be published, or the hour that the clocks skip.
            price = series.price(row, title)
            if times.day and (text := row.at((title := times.day).column)):
                day = _date_time(text, order)
            title = times.start
            if price is None:
                continue
            if both := DATE_AND_HOUR.fullmatch(row.at(title.column)):
                day = date_time(both[1], order)
            if both or times.numbered:
                numbers.append((int(both[2]), None) if both else period(row, times))
                intervals.append(Interval(row, day, None, price))
            else:
                intervals.append(Interval(row, *span(row, times, day, order), price))
        except Unreadable as error:
            faults.add(table.place(row, title.column), str(error))
    faults.raise_any()
    try:
        if not intervals:
            raise Unreadable("it holds no price.")
        if numbers:
            _time_periods(intervals, numbers, times, settings, times.zone or times.shop_zone)
    except Unreadable as error:
        faults.add("", str(error))
        faults.raise_any()
    if len({interval.start.tzinfo is None for interval in intervals}) > 1:
        for interval in intervals:  # only the rows around a change of the clocks name their zone
            interval.start = interval.start.replace(tzinfo=None)
    intervals = _in_order(intervals, whole_dates=times.day is None and not numbers)
    if not numbers and not any(interval.length for interval in intervals):
        _move_ends(intervals, matched, times, settings)
    return intervals


def _is_aside(text: str) -> bool:
    """Such as Baseload, Peak (08-20) or a source, which begin with a word."""
    if not re.search(r"\d", text):
        return True
    worded = re.match(r"[^\W\d]{3}", text) and not PERIOD.fullmatch(text)
    return bool(worded) and not re.search(r"\d{4}.*\d(:\d\d| ?[AaPp][Mm])", text)


def _date_order(rows: list[Row], times: TimeColumns, instance: Instance) -> str | None:
    """As the dates show it, or else the only one in which the table has the plan's day."""
    texts = {row.at((times.day or times.start).column).split(" ")[0] for row in rows}
    if shown := date_order(texts):
        return shown
    if times.start.text.startswith("MTU"):  # ENTSO-E's days come first
        return "dmy"
    fitting = set()
    for order in ("dmy", "mdy") if instance.start else ():
        for text in texts:
            with suppress(Unreadable):
                if date_time(text, order).date() == instance.clock(instance.now).date():
                    fitting.add(order)
    if len(fitting) == 2:  # such as 03/03: the right order gives days that follow each other
        fitting = {order for order in fitting if _are_adjacent(texts, order)}
    return fitting.pop() if len(fitting) == 1 else None


def _are_adjacent(texts: set[str], order: str) -> bool:
    with suppress(Unreadable):
        days = sorted(date_time(text, order) for text in texts if text)
        return all(b - a <= DAY for a, b in pairwise(days))
    return False


def span(
    row: Row, times: TimeColumns, day: datetime, order: str | None = None
) -> tuple[datetime, timedelta | None]:
    """Its start, and its length if it gives one that no change of the clocks can touch."""
    first, second = ends(row, times)
    zone = words.fixed_zone(row.at(times.zones.column)) if times.zones else None
    start = moment(first, day, order)
    start = start.replace(tzinfo=zone) if zone else start
    if not second:
        return start, None
    end = rounded_end(moment(second, start.replace(hour=0, minute=0), order))
    length = (end.replace(tzinfo=None) - start.replace(tzinfo=None)) % DAY
    if HOUR < length <= 2 * HOUR and 0 <= start.hour <= 3 or length >= 23 * HOUR or not length:
        return start, None
    return start, length


def ends(row: Row, times: TimeColumns) -> tuple[str, str]:
    """The texts of its start and its end, which may share a cell."""
    text, end = (words.in_digits(cell_of(row, title)) for title in (times.start, times.end))
    if (half := _ONE_HALF.fullmatch(text)) and int(half[2]) % 12 < int(half[4]) % 12:
        text = f"{half[1]} {half[5]} - {half[3]}"  # 4-9 pm
    if bare := _BARE.fullmatch(text):
        return bare["a"], bare["b"]
    first, second, *_ = *_TO.split(text, maxsplit=1), end
    return first, second


def moment(text: str, day: datetime, order: str | None = None) -> datetime:
    if EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(text[:10]), UTC)
    named = words.ZONE_MARK.search(text)
    text = re.sub(r"(?i)(?:utc|gmt)(?=[+-]\d)", "", words.ZONE_MARK.sub("", text)).strip()
    if clock := _CLOCK.fullmatch(text):
        hour, minute = int(clock[1]), int(clock[2] or 0)
        if clock[3] and hour <= 12:
            hour = hour % 12 + 12 * (clock[3].lower() == "p")
        if minute > 59 or (hour, minute) > (24, 0):
            raise Unreadable(f"'{brief(text)}' is no time of day.")
        found = day + timedelta(hours=hour, minutes=minute)
    else:
        found = _date_time(text, order)
    zone = words.fixed_zone(named[1]) if named else None
    return found.replace(tzinfo=zone) if zone else found


def rounded_end(end: datetime) -> datetime:
    """What lasts until 06:59 ends at 07:00."""
    return end.replace(second=0, microsecond=0) + timedelta(minutes=end.minute % 15 == 14)


def period(row: Row, times: TimeColumns) -> tuple[int, int | None]:
    """Its number in the day, and that within the hour if there is one."""
    text, part = row.at(times.start.column), cell_of(row, times.part)
    if not (found := PERIOD.fullmatch(text)):
        raise Unreadable(f"'{brief(text)}' is not the number of an hour or a period.")
    return int(found[1]), int(found[2] or part) if found[2] or part.isdecimal() else None


def period_starts(
    numbers: list[tuple[int, int | None]], times: TimeColumns, settings: ReadSettings
) -> tuple[list[timedelta], timedelta]:
    """How long after midnight each numbered period begins, and their length."""
    least, most = min(n for n, _ in numbers), max(n for n, _ in numbers)
    title = words.spaced(times.start.text)
    hourly = bool(words.HOUR.search(title)) or not times.numbered or numbers[0][1] is not None
    steps = [step for step in (60, 30, 15, 5) if 23 * 60 <= (most + 1 - least) * step <= 25 * 60]
    if hourly and most <= 25:
        step = HOUR
    elif steps and least <= 1:
        step = timedelta(minutes=steps[0])
    else:
        raise Unreadable("its periods could be of any length. Give a whole day, or their times.")
    ending = settings.price_times == "end" if settings.price_times else times.ending
    if ending is None and least and most * step < DAY and hourly and len(numbers) != 23:
        raise Unreadable(
            "hours that are only numbered may count from 0 or 1. Add read.price_times=start if 1 "
            "is the hour from 01:00, or read.price_times=end if it is the hour until then."
        )
    first = 1 if ending else min(least, 1)
    first = 0 if ending is False and most * step < DAY else first
    parts = [part for _, part in numbers if part is not None]
    if {*parts} in ({0, 30}, {0, 15, 30, 45}):  # minutes
        numbers = [(n, (part or 0) * len({*parts}) // 60) for n, part in numbers]
        parts = [*range(len({*parts}))]
    if not parts or (count := max(parts) + 1 - min(parts)) not in (2, 4, 12):
        return [(n - first) * step for n, _ in numbers], step
    low = min(parts)
    return [(n - first + ((part or 0) - low) / count) * HOUR for n, part in numbers], HOUR / count


def _time_periods(
    intervals: list[Interval],
    numbers: list[tuple[int, int | None]],
    times: TimeColumns,
    settings: ReadSettings,
    zone: tzinfo | None,
) -> None:
    starts, length = period_starts(numbers, times, settings)
    by_day: dict[datetime, list[timedelta]] = defaultdict(list)
    for interval, start in zip(intervals, starts):
        by_day[interval.start].append(start)
    # Where the clocks change, some markets count on to 23 or 25, and some skip or repeat an hour.
    counted = {
        day
        for day, own in by_day.items()
        if day != NO_DAY and {b - a for a, b in pairwise(sorted(own))} == {length}
    }
    for interval, start in zip(intervals, starts):
        day = interval.start
        interval.start, interval.length, interval.by_end = day + start, length, bool(times.ending)
        if zone and day in counted:
            if len(by_day[day]) * length == DAY and zone.utcoffset(day) != zone.utcoffset(
                day + DAY
            ):
                raise Unreadable(
                    f"it has 24 hours on {day:%Y-%m-%d}, when the clocks change in {zone}. If its "
                    "own clock never changes, say so in the title, as in Hour (UTC+1)."
                )
            interval.start = (day.replace(tzinfo=zone).astimezone(UTC) + start).astimezone(zone)
            interval.start = interval.start.replace(tzinfo=None)
        elif start >= DAY or day in counted and _is_short(day.date(), by_day[day], length):
            raise Unreadable(
                "a day has 23 or 25 hours. Give the shop its zone, as in time_zone: Europe/Madrid."
            )


def _is_short(day: date, starts: list[timedelta], length: timedelta) -> bool:
    return day.weekday() == 6 and day.month == 3 and len(starts) * length == 23 * HOUR


def _in_order(intervals: list[Interval], whole_dates: bool) -> list[Interval]:
    """The two readings of an hour that comes twice keep their order."""
    starts = [interval.start for interval in intervals]
    if 2 * sum(b < a for a, b in pairwise(starts)) > len(starts) - 1:
        intervals = intervals[::-1]
    # With the date apart, a day's first rows may be the evening before, so those are not sorted.
    if whole_dates and starts[0].year > 1 and len(set(starts)) == len(starts):
        return sorted(intervals, key=lambda interval: interval.start)
    if intervals[0].start > intervals[-1].start + HOUR and starts[0].year > 1:
        return sorted(intervals, key=lambda interval: interval.start.date())
    return intervals


def _move_ends(
    intervals: list[Interval], matched: Matched, times: TimeColumns, settings: ReadSettings
) -> None:
    """Turn times that end their intervals into starts."""
    steps = Counter(b.start - a.start for a, b in pairwise(intervals) if b.start > a.start)
    step = steps.most_common(1)[0][0] if steps else HOUR
    ending = settings.price_times == "end" if settings.price_times else times.ending
    if (
        ending is None
        and intervals[-1].start.time() == (intervals[0].start - step).time() == time()
    ):
        ending = any("24:00" in interval.row.at(times.start.column) for interval in intervals)
        if not ending and intervals[0].start.tzinfo is None and times.zone is not UTC:
            matched.faults.warn(
                "",
                "its last row is at midnight, so each time may end its interval. They are taken "
                "as starts. Say which they are with read.price_times=end or read.price_times=start",
            )
    for before, interval in pairwise(intervals if ending and times.day else ()):
        if interval.start + DAY == before.start + step:  # 00:00 for 24:00
            interval.start += DAY
    for interval in intervals if ending else ():
        interval.start = rounded_end(interval.start) - step
        interval.length, interval.by_end = step, True
