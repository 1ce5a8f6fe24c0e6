"""Rates by weekday and hour, spelt out for as long as a plan can run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, time, timedelta
from itertools import groupby, product
from typing import NamedTuple

from sccflow.formats.cells.table import Row
from sccflow.formats.cells.values import Unreadable, whole_if_possible
from sccflow.formats.prices import words
from sccflow.formats.prices.columns import DATE_AND_HOUR, EPOCH, TimeColumns
from sccflow.formats.prices.intervals import (
    NO_DAY,
    ends,
    moment,
    period,
    period_starts,
    rounded_end,
)
from sccflow.formats.prices.series import PriceSeries, without_unit
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import Matched, cell_of
from sccflow.formats.tables.titles import says_total
from sccflow.model.faults import brief
from sccflow.model.instance import Instance

_DAY, _WEEK, _YEAR = 1440, 7 * 1440, 366 * 1440
_MINUTE = timedelta(minutes=1)
_MOST_BANDS = 12  # more rows without a day are the hours of one day on an exchange
_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split()


class _Rate(NamedTuple):
    row: Row
    days: frozenset[int]
    months: frozenset[int]
    start: int  # minutes after midnight
    end: int  # at or before `start`, if it passes midnight
    price: float
    otherwise: bool  # it holds only where no other does


def applies(times: TimeColumns, series: PriceSeries) -> bool:
    texts = [row.at(times.start.column) for row in series.rows]
    dated = (re.search(r"\d{4}|\d[./]\d+[./]\d", x) or DATE_AND_HOUR.fullmatch(x) for x in texts)
    if times.day or any(dated) or any(map(EPOCH.fullmatch, texts)):
        return False
    if times.weekdays or times.months or len(series.prices) > 1:
        return True
    try:
        spans = [_span(row, times) for row in series.rows]
    except Unreadable:
        return False
    covered = sum((end - start) % _DAY or _DAY for start, end in spans if end is not None)
    return len(spans) <= _MOST_BANDS and covered == _DAY


def spelt_out(
    matched: Matched,
    times: TimeColumns,
    series: PriceSeries,
    instance: Instance,
    settings: ReadSettings,
) -> list[tuple[float, float, float]]:
    """(from, to, price), in minutes from the shop's start."""
    faults = matched.faults
    if instance.start is None:
        faults.add("", "rates by the hour need the shop's `start`, as in start: 2026-03-02 06:00.")
    rates = list(_rates(matched, times, series, settings))
    faults.raise_any()
    assert instance.start is not None
    shop_zone = times.shop_zone or times.zone or UTC
    zone, zero = times.zone or shop_zone, instance.start.replace(tzinfo=shop_zone).astimezone(UTC)
    horizon, weeks = _horizon(instance), {}
    changes: dict[float, float] = {}
    day = datetime.combine(zero.astimezone(zone).date(), time(), zone)
    while not changes or (day - zero) / _MINUTE < horizon:
        if day.month not in weeks:
            weeks[day.month] = _week([r for r in rates if day.month - 1 in r.months], matched)
        minute = 0
        for price, run in groupby(weeks[day.month][day.weekday() * _DAY :][:_DAY]):
            at = ((day + minute * _MINUTE).astimezone(UTC) - zero) / _MINUTE
            changes[whole_if_possible(max(at, 0))] = price
            minute += len(list(run))
        day += timedelta(days=1)
    starts = [next(run) for _, run in groupby(sorted(changes.items()), key=lambda pair: pair[1])]
    following = [*(at for at, _ in starts[1:]), whole_if_possible((day - zero) / _MINUTE)]
    return [(at, end, price) for (at, price), end in zip(starts, following)]


def _horizon(instance: Instance) -> float:
    """Long enough to make the heats one after another, once all are released."""
    released = max([instance.now, *(charge.release for charge in instance.charges)])
    times = [cast.setup for cast in instance.casts]
    times += [minutes for charge in instance.charges for minutes in charge.times.values()]
    work = sum(max(x.values(), default=0) if isinstance(x, Mapping) else x for x in times)
    work += len(instance.charges) * sum(stage.transport for stage in instance.stages)
    due = max((charge.due or 0 for charge in instance.charges), default=0)
    return min(max(instance.now + _WEEK, released + work, due), instance.now + _YEAR)


def _span(row: Row, times: TimeColumns) -> tuple[int, int | None]:
    first, second = ends(row, times)
    if not re.search(r"\d", first) or re.fullmatch(r"24 ?h(ours)?", first) and not second:
        return 0, _DAY  # all day
    start = (moment(first, NO_DAY).replace(tzinfo=None) - NO_DAY) // _MINUTE % _DAY
    if not second:
        return start, None
    return start, (rounded_end(moment(second, NO_DAY)).replace(tzinfo=None) - NO_DAY) // _MINUTE


def _rates(
    matched: Matched, times: TimeColumns, series: PriceSeries, settings: ReadSettings
) -> Iterator[_Rate]:
    table, faults = matched.table, matched.faults
    rows = [r for r in series.rows if any(re.search(r"\d", r.at(t.column)) for t in series.prices)]
    rows = [row for row in rows if not says_total(row.at(0))]
    spans: list[tuple[int, int | None]] = []
    try:
        if times.numbered:
            starts, length = period_starts([period(row, times) for row in rows], times, settings)
            spans = [(int(at / _MINUTE), int((at + length) / _MINUTE)) for at in starts]
        for row in rows[len(spans) :]:
            spans.append(_span(row, times))
    except Unreadable as error:
        faults.add(table.place(rows[len(spans)], times.start.column), str(error))
        faults.raise_any()
    kinds = _carried_down(rows, times)
    for (row, (start, end), (days, months)), title in product(
        zip(rows, spans, kinds), series.prices
    ):
        if end is None:  # until the next start on such a day
            later = [at for (at, _), kind in zip(spans, kinds) if kind == (days, months)]
            end = min((at for at in later if at > start), default=min(later))
        days = without_unit(title.text) if len(series.prices) > 1 else days
        otherwise = bool(words.OTHERWISE.search(words.folded(f"{days} {ends(row, times)[0]}")))
        on = words.weekdays(days) if days else frozenset(range(7))
        on = frozenset(range(7)) if on is None and otherwise else on
        during = words.months(months) if months else frozenset(range(12))
        if words.HOLIDAYS.search(words.folded(days)):
            faults.warn(f"row {row.number}", "holidays are not known, and count as their weekday.")
        try:
            if on is None or during is None:
                wrong = brief(days if on is None else months)
                raise Unreadable(f"'{wrong}' is not understood. Write it like Mon-Fri, or Jun-Sep.")
            if (price := series.price(row, title)) is not None:
                yield _Rate(row, on, during, start, end, price, otherwise)
        except Unreadable as error:
            faults.add(f"row {row.number}", str(error))


def _carried_down(rows: list[Row], times: TimeColumns) -> list[tuple[str, str]]:
    """Each row's days and months. An empty cell is merged with the one above."""
    kinds = [("", "")]
    for row in rows:
        days, months = (cell_of(row, title) for title in (times.weekdays, times.months))
        kinds.append((days or kinds[-1][0], months or kinds[-1][1]))
    return kinds[1:]


def _week(rates: list[_Rate], matched: Matched) -> list[float]:
    """The price of each minute from Monday. Friday's 22:00-06:00 runs on into Saturday if that
    gives every minute one price, and else stands for Friday's own early hours."""
    for runs_on in True, False:
        held: list[list[_Rate]] = [[] for _ in range(_WEEK)]
        for rate in sorted(rates, key=lambda rate: rate.otherwise):
            length = (rate.end - rate.start) % _DAY or _DAY
            for day, minute in product(rate.days, range(rate.start, rate.start + length)):
                own = held[(day * _DAY + (minute if runs_on else minute % _DAY)) % _WEEK]
                if not (own and (rate.otherwise or own[0].price == rate.price)):
                    own.append(rate)
        if (at := next((k for k, own in enumerate(held) if len(own) != 1), None)) is None:
            break
    if at is not None:
        when = f"{_NAMES[at // _DAY]} {at % _DAY // 60:02}:{at % 60:02}"
        rows = " and ".join(str(rate.row.number) for rate in held[at])
        fault = f"rows {rows} each give a rate for" if rows else "no row gives a rate for"
        matched.faults.add("", f"{fault} {when}. Give each hour of the plan's weeks one rate.")
        matched.faults.raise_any()
    return [own[0].price for own in held]
