"""A table of prices as (minute, price per MWh) from the shop's start."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta, tzinfo
from itertools import pairwise
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

from sccflow.formats.cells.values import whole_if_possible
from sccflow.formats.prices import time_of_use, words
from sccflow.formats.prices.columns import PriceTable, TimeColumns, time_columns
from sccflow.formats.prices.intervals import HOUR, Interval, read_intervals
from sccflow.formats.prices.series import PriceSeries, choose_series
from sccflow.formats.prices.timeline import check_gaps, elapsed, origin
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import Matched, read_matched
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice, keep

Steps = tuple[tuple[float, float], ...]
_Priced = list[tuple[float, float, float]]  # from, to, price

_KEPT = 31 * 1440  # minutes of prices after `now`; a year's would only slow the search
_UNITS = {1: "per MWh", 1000: "per kWh", 10: "cents per kWh", 0.01: "cents per MWh"}
_USUAL = 1, 3000  # limits of the median price of a MWh, in euros or dollars


def read_prices(
    path: Path, instance: Instance, settings: ReadSettings, earlier: Steps | None = None
) -> Steps:
    """An entry for each interval. In mid-shift, `earlier` prices serve until the table begins."""
    matched = read_matched(path, PriceTable(), replace(settings, sheet=None))
    shop_zone = ZoneInfo(instance.time_zone) if instance.time_zone else None
    times = time_columns(matched, shop_zone)
    series = choose_series(matched, times, settings)
    if time_of_use.applies(times, series):
        zone = times.zone or shop_zone
        steps = time_of_use.spelt_out(matched, times, series, instance, settings)
        when = "the same each week"
    else:
        intervals = read_intervals(matched, times, series, instance, settings)
        zone = intervals[0].start.tzinfo or times.zone or shop_zone
        steps = _steps(matched, times, intervals, instance)
        when = f"each at its interval's {'end' if intervals[0].by_end else 'start'}"
    _tell(matched, series, steps, f"Times from '{brief(times.start.text)}', {when}", zone, instance)
    return _series(steps, (earlier or ()) if instance.now else ())


def _steps(
    matched: Matched, times: TimeColumns, intervals: list[Interval], instance: Instance
) -> _Priced:
    faults = matched.faults

    def blame(interval: Interval, fault: str) -> None:
        faults.add(matched.table.place(interval.row, times.start.column), fault)

    shop_zone = times.shop_zone
    zone, first = times.zone or shop_zone, intervals[0].start
    stated = first.tzinfo or (None if isinstance(zone, ZoneInfo) else zone)
    if shop_zone is None and instance.start and stated and not stated.utcoffset(first):
        faults.add("", "its times are UTC. Give the shop its zone, as in time_zone: Europe/Berlin.")
    faults.raise_any()
    moments = elapsed(intervals, zone, blame)
    faults.raise_any()
    lengths = [b - a for a, b in pairwise(moments)]
    lengths.append(intervals[-1].length or (lengths[-1] if lengths else HOUR))
    check_gaps(intervals, lengths, blame)
    faults.raise_any()
    zero = origin(instance, shop_zone or zone, intervals, moments, faults)
    edges = [*moments, moments[-1] + lengths[-1]]
    minutes = [whole_if_possible((moment - zero) / timedelta(minutes=1)) for moment in edges]
    steps = [
        (start, end, interval.price)
        for (start, end), interval in zip(pairwise(minutes), intervals)
        if end > 0 and start < instance.now + _KEPT
    ]
    if not steps or steps[0][0] > instance.now or steps[-1][1] <= instance.now:
        last = intervals[-1].start + lengths[-1]
        faults.add(
            "",
            f"its prices run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, but the plan "
            f"starts at {_shown(instance, instance.now)}. Give a table that covers the start.",
        )
        faults.raise_any()
    return steps


def _tell(
    matched: Matched,
    series: PriceSeries,
    steps: _Priced,
    times: str,
    zone: tzinfo | None,
    instance: Instance,
) -> None:
    """Say what was read, so that the user can see if it is what they meant."""
    title, path = series.prices[0], Path(matched.faults.source)
    row = next(row for row in series.rows if any(map(str.isdigit, row.at(title.column))))
    factor = words.unit_factor(unit := series.unit(row, title))
    taken = _UNITS[factor] if factor else "taken to be per MWh"
    columns = ", ".join(f"'{brief(each.text)}'" for each in series.prices)
    rows = f" for {', '.join(map(brief, series.cells))}" if series.cells else ""
    clock = f"in {zone}" if zone else "on the shop's clock"
    first, last = (f"{p:g} at {_shown(instance, max(at, 0))}" for at, _, p in (steps[0], steps[-1]))
    text = f"Prices from {brief(path.name)}: {columns}{rows}, {taken}. {times}, {clock}."
    keep(Notice(f"{text} A MWh costs {first}, and {last}.", "prices", str(path)))
    usual = median(abs(price) for _, _, price in steps)
    known = words.in_hard_currency(unit)
    if (0 < usual < _USUAL[0] and (known or not factor)) or (usual > _USUAL[1] and known):
        doubt = f"read as {taken.removeprefix('taken to be ')}, a MWh costs about {usual:g}."
        cure = "If that is wrong, put the unit in the title, as in Price (ct/kWh)."
        matched.faults.warn(f"'{brief(title.text)}'", f"{doubt} {cure}")


def _series(steps: _Priced, earlier: Steps) -> Steps:
    """A series is taken to end one step after its last entry, so the last two steps are alike."""
    series = [entry for entry in earlier if entry[0] < max(steps[0][0], 0)]
    series += [(max(start, 0), price) for start, _, price in steps]
    (start, price), end = series[-1], steps[-1][1]
    if len(series) < 2 or start - series[-2][0] != end - start:
        series.append((whole_if_possible((start + end) / 2), price))
    return tuple(series)


def _shown(instance: Instance, minute: float) -> str:
    return f"{instance.clock(minute):%Y-%m-%d %H:%M}" if instance.start else f"minute {minute:g}"
