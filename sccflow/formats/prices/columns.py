"""Which columns of a price table say when each price holds. Cells count for more than titles."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.table import Row
from sccflow.formats.cells.values import is_number
from sccflow.formats.prices import words
from sccflow.formats.prices.words import spaced
from sccflow.formats.tables.header import Kind
from sccflow.formats.tables.reader import NOTE, Matched
from sccflow.formats.tables.titles import OFFSET, Rank, Title

EPOCH = re.compile(r"[1-4]\d{9}(\d{3})?(\.0*)?")  # seconds or milliseconds since 1970
SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")  # a spreadsheet's date that lost its format
PERIOD = re.compile(r"(?i)(?:he?|hour|stunde)? ?(\d{1,3}) ?(?:q([1-4])|[abx*]|h|\.0*)?")
DATE_AND_HOUR = re.compile(r"(?i)(\d+[-/.]\d+[-/.]\d+) (?:he ?)?(\d\d?)\*?")
_NAMES_ZONE = re.compile(
    r"UTC|GMT|(Europe|America|Asia|Australia)/|(?i:(standard|european|prevailing) time)"
)
_DAY = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_CLOCK = re.compile(
    r"(?i)\d[ab]?[:h]\d\d|\d ?[ap]\.?m\b"
    r"|^\d\d?([ab]|\.\d\d)?\s?[-–]\s?\d\d?([ab]|\.\d\d)?( ?h| uhr)?$"
)
_SPAN = re.compile(r"\d\d ?[-–] ?\d\d?:\d\d$")
_DATED = re.compile(r"\d[-/.年] ?\d+[-/.月] ?\d|\d{8}T|[^\W\d]{3}.*\d{4}|\d-[^\W\d]{3}-\d")


class PriceTable(Kind):
    needs = "a column of times, such as From, and one called Price"
    most_rows = 250_000
    meanings = ("date", "start", "end", "price", "area")

    def meaning(self, title: str) -> tuple[str, Rank] | None:
        text = spaced(title)
        if rank := words.price_rank(title):
            return "price", rank
        if words.END.search(text) and not words.START.search(text):
            return "end", Rank.LIKELY
        if words.TIME.search(text) or words.HOUR.search(text) or words.START.search(text):
            return "start", Rank.LIKELY
        return ("area", Rank.LIKELY) if words.AREA.search(text) else None

    def score(self, cells: Sequence[str]) -> int:
        filled = [cell for cell in cells if cell]
        untitled = len(cells) == 2 and not cells[0]  # as pandas writes its index
        if len(filled) < 2 - untitled or any(map(_is_value, filled)):
            return 0
        found = {meant[0] for meant in map(self.meaning, filled) if meant}
        kinds = ("price" in found) + bool(found & {"start", "end"})
        return 1000 * kinds + len(filled) if kinds else 0

    def goes_on(self, titles: list[Title], row: Row) -> bool:
        return not any(map(_is_value, row.cells))

    def is_name(self, text: str) -> bool:
        return True  # the units of durations mean nothing here


def _is_value(text: str) -> bool:
    return is_number(text) or bool(text[:1].isdigit() and (Clock.is_date(text) or ":" in text))


@dataclass(frozen=True)
class TimeColumns:
    start: Title  # or the whole interval, or its end if `ending`
    end: Title | None
    day: Title | None  # where the dates stand apart from the times
    zones: Title | None  # each row's zone, where they differ
    weekdays: Title | None
    months: Title | None
    part: Title | None  # numbers the intervals within a numbered hour
    zone: tzinfo | None  # that the table names for all its rows
    shop_zone: ZoneInfo | None
    numbered: bool  # `start` counts the hours or periods of a day
    ending: bool | None  # None: the title does not say
    seen: tuple[Title, ...]  # all columns that hold times, used or not


def time_columns(matched: Matched, shop_zone: ZoneInfo | None) -> TimeColumns:
    shapes = {title: _shape(matched, title) for title in matched.titles}
    seen = tuple(title for title, shape in shapes.items() if shape)
    named = {
        meaning: title
        for meaning in ("date", "start", "end")
        for rank, title in matched.claims.get(meaning, ())
        if rank is Rank.NAMED
    }

    def having(*wanted: str) -> list[Title]:
        fit = [title for shape in wanted for title in shapes if shapes[title] == shape]
        return [title for title in fit if not words.NOT_DELIVERY.search(spaced(title.text))]

    times = having("moment", "clock") or having("number") or having("day")
    # A span says more than one time, which may be its start or its end.
    spans = [t for t in having("clock") if matched.mostly(t, _SPAN.search)]
    times = spans if spans and having("day") else times
    dates = [title for title in having("day") if title not in times]
    ends = [named["end"]] if "end" in named else [t for t in times if t in matched.all("end")]
    starts = [named["start"]] if "start" in named else [t for t in times if t not in ends]
    if not (starts or ends):
        lacking = "no column says when each price begins, as 2026-03-02 14:00 does."
        matched.faults.add(
            "", lacking if matched.table.rows else "it has no rows below its header."
        )
        matched.faults.raise_any()

    def is_utc(title: Title) -> bool:
        return words.zone_named(title.text) is UTC

    def doubt(title: Title) -> tuple[int, bool, bool]:
        """UTC is never ambiguous, but needs the shop's zone and a date of its own."""
        usable = bool(shop_zone) and (shapes[title] == "moment" or any(map(is_utc, dates)))
        periods = shapes[title] == "number" and len(set(matched.cells(title))) > 31
        zoned = (-1 if usable else 1) if is_utc(title) else 0
        return zoned, not periods, not words.HOUR.search(spaced(title.text))

    if shop_zone and "start" not in named and any(map(is_utc, ends)):
        # Beside an end in UTC, a bare "Interval" may be that end on the local clock.
        starts = [t for t in starts if is_utc(t) or words.START.search(spaced(t.text))]
    start = min(starts or ends, key=doubt)
    zone = words.zone_named(start.text)
    end = next((t for t in ends if starts and words.zone_named(t.text) in (zone, None)), None)
    zones = _first([t for t in having("zone") if t.column > start.column] or having("zone"))
    if zones and len(stated := set(matched.table.texts(zones.column, matched.table.rows))) == 1:
        zone, zones = zone or words.zone_named(stated.pop()), None
    dates.sort(
        key=lambda t: (is_utc(t) != is_utc(start), not words.DELIVERY.search(spaced(t.text)))
    )
    day = named.get("date") or _first(dates)
    zone = zone or (day and words.zone_named(day.text)) or _zone_above(matched, start)
    ending = None if starts and not words.START.search(spaced(start.text)) else not starts
    if re.fullmatch("settlement ?date", spaced(start.text)):
        # Australia's market stamps each interval with its end, and has no summer time.
        ending = True
        zone = ZoneInfo("Australia/Brisbane") if "Australia" in str(shop_zone) else zone
    numbered = shapes[start] == "number" and end is None
    parts = [t for t in having("number") if numbered and t is not start]
    part = _first([t for t in parts if not words.HOUR.search(spaced(t.text))])
    days = months = None
    if not day and shapes[start] != "moment":
        days = _naming(matched, words.weekdays, words.DAY_TITLE)
        months = _naming(matched, words.months, words.SEASON_TITLE)
        seen += tuple(filter(None, (days, months)))
    return TimeColumns(
        start, end, day, zones, days, months, part, zone, shop_zone, numbered, ending, seen
    )


def _first(titles: list[Title]) -> Title | None:
    return titles[0] if titles else None


def _shape(matched: Matched, title: Title) -> str | None:
    """What its cells look like, if they say when."""
    if title in matched.all(NOTE):
        return None
    cells = [text for text in map(words.in_digits, matched.cells(title)) if re.search(r"\d", text)]

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in cells) > len(cells)

    if mostly(lambda text: EPOCH.fullmatch(text) or DATE_AND_HOUR.fullmatch(text)):
        return "moment" if len(set(cells)) > 1 or len(matched.table.rows) == 1 else None
    if mostly(lambda text: _DATED.search(text) and not is_number(text) or _DAY.fullmatch(text)):
        timed = (re.search(r"\d[:h]\d\d|\d \d\d?\.\d\d$|\d ?[ap]m", x, re.I) for x in cells)
        midnight = (re.search(r"[ T]00:00(:00)?$", text) for text in cells)
        return "moment" if any(timed) and not all(midnight) else "day"
    if mostly(OFFSET.fullmatch):
        return "zone"
    if mostly(_CLOCK.search):
        return "clock"
    if title in (*matched.all("start"), *matched.all("end")):
        if mostly(SERIAL.fullmatch):
            return "day" if all(map(str.isdecimal, cells)) else "moment"
        if mostly(PERIOD.fullmatch):
            return "number"
        if mostly(re.compile(r"[012]?\d\.[0-5][05]").fullmatch):
            return "clock"
    return "zone" if matched.mostly(title, _is_zone) else None


def _naming(
    matched: Matched, parse: Callable[[str], object], titled: re.Pattern[str]
) -> Title | None:
    """The column of weekdays, or of months, even if only its title shows that."""
    for title in matched.titles:
        cells = set(matched.cells(title)) if title not in matched.all("area") else ()
        if cells and 2 * sum(bool(parse(text)) for text in cells) >= len(cells):
            return title
    worded = [t for t in matched.titles if matched.mostly(t, re.compile(r"\D+").fullmatch)]
    return _first(
        [t for t in worded if titled.search(spaced(t.text)) and t not in matched.all(NOTE)]
    )


def _is_zone(text: str) -> bool:
    return bool(words.ZONE_MARK.fullmatch(text) or "/" in text and words.zone_named(text))


def _zone_above(matched: Matched, start: Title) -> tzinfo | None:
    """From a line such as "All hours are in CET", but not from the time of the export."""
    if "local" in spaced(start.text):
        return None
    heading = matched.table.heading
    lines = [x for x in heading if not re.search(r"\d:\d\d", x) or re.search("(?i)times|zone", x)]
    marked = [x for x in lines if words.ZONE_MARK.search(x) or _NAMES_ZONE.search(x)]
    if any(re.search(r"\b(HOEP|OZP|IESO)\b", x) for x in (*heading, *matched.table.header.cells)):
        marked.append("EST")  # Ontario's market has no summer time
    return next(filter(None, map(words.zone_named, marked)), None)
