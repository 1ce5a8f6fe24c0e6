"""A power exchange's table of prices, as (minute, price per MWh) from the shop's start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise, takewhile
from pathlib import Path
from zoneinfo import ZoneInfo

from sccflow.formats.cells.dates import date_order, date_time
from sccflow.formats.cells.table import Layout, Row, Table, read_table
from sccflow.formats.cells.values import Unreadable, is_number, number, whole_if_possible
from sccflow.formats.price_columns import PriceColumns, header_score, price_columns
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance

Steps = tuple[tuple[float, float], ...]

_LAYOUT = Layout("a column of times, such as From, and one called Price", header_score, 40_000)
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_KEPT = 31 * 1440  # minutes of prices after `now`; a year's would only slow the search
_ZONE = re.compile(r"\s*\(?\b(CEST|CET|MESZ|MEZ|EEST|EET)\b\)?")
_OFFSETS = {"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_TIME = r"(\d\d?)[AaBb]?(?:[:.](\d\d)(?::00)?)? ?[AaBb]?"  # 2A and 2B are the hour that comes twice
_TO = r"\s+(?:[-–—/]|to|bis)\s+|(?<=:\d\d)[-–—](?=\d\d?:\d\d$)(?<!:\d\d:\d\d-)|–"
_UNPUBLISHED = ("", "-", "–", "n/e", "n/a")


@dataclass
class _Interval:
    row: Row
    start: datetime
    length: timedelta | None  # if the table states it
    price: float | None  # None: not published


def read_prices(
    path: Path, instance: Instance, settings: ReadSettings, earlier: Steps | None = None
) -> Steps:
    """An entry for each interval. In mid-shift, `earlier` prices serve until the table begins."""
    faults = Faults(path)
    table = read_table(path, _LAYOUT, replace(settings, sheet=None))
    table.check_widths(faults)
    faults.raise_any()
    columns = price_columns(table, faults)
    intervals = _intervals(table, columns, settings, faults)
    shop_zone = ZoneInfo(instance.time_zone) if instance.time_zone else None
    zone = columns.zone or shop_zone
    if shop_zone is None and instance.start and (zone is UTC or _is_utc(intervals[0].start)):
        faults.add("", "its times are UTC. Give the shop its zone, as in time_zone: Europe/Berlin.")
        faults.raise_any()
    # A table on the clock of a zone that nobody names shows the clocks' changes by its rows.
    moments = _elapsed(intervals, zone, table, columns, faults)
    lengths = [b - a for a, b in pairwise(moments)]
    lengths.append(intervals[-1].length or (lengths[-1] if lengths else _HOUR))
    _check_gaps(intervals, lengths, table, columns, faults)
    origin = _origin(instance, shop_zone or zone, intervals, moments, faults)
    minutes = [whole_if_possible((m - origin).total_seconds() / 60) for m in moments]
    ends = [*minutes[1:], minutes[-1] + lengths[-1].total_seconds() / 60]
    steps = [
        (start, end, interval.price)
        for start, end, interval in zip(minutes, ends, intervals)
        if end > 0 and start < instance.now + _KEPT and interval.price is not None
    ]
    if not steps or steps[0][0] > instance.now or steps[-1][1] <= instance.now:
        first, last = intervals[0].start, intervals[-1].start + lengths[-1]
        faults.add(
            "",
            f"its prices run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, but the plan "
            f"starts at {_start(instance)}. Give a table that covers the start.",
        )
        faults.raise_any()
    return _series(steps, (earlier or ()) if instance.now else ())


def _series(steps: list[tuple[float, float, float]], earlier: Steps) -> Steps:
    """A series is taken to end one step after its last entry, so the last two steps are alike."""
    series = [entry for entry in earlier if entry[0] < max(steps[0][0], 0)]
    series += [(max(start, 0), price) for start, _, price in steps]
    (start, price), end = series[-1], steps[-1][1]
    if len(series) < 2 or start - series[-2][0] != end - start:
        series.append((whole_if_possible((start + end) / 2), price))
    return tuple(series)


def _start(instance: Instance) -> str:
    now = instance.now
    return f"{instance.clock(now):%Y-%m-%d %H:%M}" if instance.start else f"minute {now:g}"


def _is_utc(moment: datetime) -> bool:
    return moment.utcoffset() == timedelta(0)


def _intervals(
    table: Table, columns: PriceColumns, settings: ReadSettings, faults: Faults
) -> list[_Interval]:
    rows = [row for row in table.rows if not _is_aside(row, columns)]
    decimal = replace(table, rows=rows).spelling(settings, [columns.price]).decimal
    dated = [text for c in (columns.day, columns.start) for text in table.texts(c, rows)]
    entsoe = table.header.at(columns.start).startswith("MTU")  # its days come first
    order = settings.date_order or date_order(dated) or ("dmy" if entsoe else None)
    intervals: list[_Interval] = []
    day = None
    for row in rows:
        column = columns.start
        try:
            if text := row.at(columns.day):
                day = date_time(text, order)
            start, length = _span(row, columns, day, order)
            column, price = columns.price, None
            if (text := row.at(column)).lower() not in _UNPUBLISHED:
                text = re.sub(r"(?i)\s*(€|eur)(/mwh)?\s*", "", text)
                price = whole_if_possible(round(number(text, decimal) * columns.factor, 9))
                if not abs(price) <= limits.AMOUNT:
                    raise Unreadable(f"a price must be within {limits.AMOUNT:,} of 0.")
        except Unreadable as error:
            faults.add(table.place(row, column), str(error))
        else:
            intervals.append(_Interval(row, start, length, price))
    # Rows without a price are those yet to be published, or the hour that the clocks skip.
    intervals = [interval for interval in intervals if interval.price is not None]
    faults.raise_any()
    if not intervals:
        faults.add("", "it holds no price.")
    elif len({interval.start.tzinfo is None for interval in intervals}) > 1:
        for interval in intervals:  # only the rows around a change of the clocks name their zone
            interval.start = interval.start.replace(tzinfo=None)
    faults.raise_any()
    return intervals[::-1] if intervals[0].start > intervals[-1].start + _HOUR else intervals


def _is_aside(row: Row, columns: PriceColumns) -> bool:
    """Such as Baseload, Peak (08-20) or a source, which begin with a word, or a row of units."""
    if not any(map(str.isdigit, "".join(row.cells))):
        return True
    text = row.at(columns.start) or row.at(0)
    return bool(re.match(r"[^\W\d]{3}", text)) and not re.search(r"\d{4}.*\d:\d\d", text)


def _span(
    row: Row, columns: PriceColumns, day: datetime | None, order: str | None
) -> tuple[datetime, timedelta | None]:
    text = row.at(columns.start)
    if columns.numbered and is_number(text):
        raise Unreadable("hours that are only numbered may count from 0 or 1. Write 00:00 - 01:00.")
    if bare := re.fullmatch(rf"({_TIME}) ?[-–] ?({_TIME})", text):
        texts = [bare[1], bare[4]]
    else:
        texts = [*re.split(_TO, text, maxsplit=1), row.at(columns.end)][:2]
    start = _moment(texts[0], day, order)
    if not texts[1]:
        return start, None
    end = _moment(texts[1], start.replace(hour=0, minute=0), order)
    length = (end.replace(tzinfo=None) - start.replace(tzinfo=None)) % _DAY
    if _HOUR < length <= 2 * _HOUR and 1 <= start.hour <= 3 or length >= 23 * _HOUR or not length:
        return start, None  # the clocks may change in it
    return start, length


def _moment(text: str, day: datetime | None, order: str | None) -> datetime:
    named = _ZONE.search(text)
    text = _ZONE.sub("", text).removesuffix("(UTC)").strip()
    if time := re.fullmatch(_TIME, text):
        hour, minute = int(time[1]), int(time[2] or 0)
        if minute > 59 or (hour, minute) > (24, 0):
            raise Unreadable(f"'{brief(text)}' is no time of day.")
        moment = (day or datetime.min + _DAY) + timedelta(hours=hour, minutes=minute)
    else:
        moment = date_time(text, order)
    return moment.replace(tzinfo=timezone(_HOUR * _OFFSETS[named[1]])) if named else moment


def _elapsed(
    intervals: list[_Interval],
    zone: tzinfo | None,
    table: Table,
    columns: PriceColumns,
    faults: Faults,
) -> list[datetime]:
    """Each start on a clock that never changes."""
    moments: list[datetime] = []
    shift = timedelta(0)
    for before, interval in zip([None, *intervals], intervals):
        start = interval.start
        if start.tzinfo or (zone and start.year > 1):
            moment = start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC)
            if moments and moment <= moments[-1] and not start.tzinfo:
                moment = start.replace(tzinfo=zone, fold=1).astimezone(UTC)
        else:
            if before and _clocks_change(before, interval):
                shift += _HOUR if start <= before.start else -_HOUR
            elif before and start.year == 1 and start < before.start and start.hour == 0:
                shift += _DAY
            moment = start.replace(tzinfo=UTC) + shift
        if moments and moment <= moments[-1]:
            fault = "is not later than the row above. Give one price for each interval, in order."
            faults.add(table.place(interval.row, columns.start), fault)
        moments.append(moment)
    faults.raise_any()
    return moments


def _clocks_change(before: _Interval, interval: _Interval) -> bool:
    """An hour comes twice or is missing, in a Sunday night of the season."""
    start, step = interval.start, interval.start - before.start
    back = -_HOUR < step <= timedelta(0) and 1 <= start.hour <= 3 and not start.minute
    forward = _HOUR < step <= 2 * _HOUR and 2 <= start.hour <= 4 and not start.minute
    if start.year == 1:  # the table has no dates
        return (back and start.hour == 2) or (forward and start.hour == 3)
    if start.weekday() != 6:
        return False
    autumn = (start.month == 10 and start.day > 24) or (start.month == 11 and start.day < 8)
    spring = start.month == 3 and (start.day > 24 or 7 < start.day < 15)
    return (back and autumn) or (forward and spring)


def _check_gaps(
    intervals: list[_Interval],
    lengths: Sequence[timedelta],
    table: Table,
    columns: PriceColumns,
    faults: Faults,
) -> None:
    # Starts alone must be evenly spaced, though a table may turn from hours to quarters.
    shortest = min(lengths)
    hours = len(list(takewhile(_HOUR.__eq__, lengths)))
    for k, (interval, following) in enumerate(pairwise(intervals)):
        if lengths[k] != (interval.length or (_HOUR if 1 < hours > k else shortest)):
            fault = "does not follow on from the row above. Add what is missing, or each row's end."
            faults.add(table.place(following.row, columns.start), fault)
    faults.raise_any()


def _origin(
    instance: Instance,
    zone: tzinfo | None,
    intervals: list[_Interval],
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
