"""Dates and moments in their common spellings. What could mean two things is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from sccflow.formats.cells.sheet import EPOCH_1900
from sccflow.formats.cells.values import (
    H_MM,
    Unreadable,
    duration,
    is_number,
    tidy,
    whole_if_possible,
)
from sccflow.formats.settings import ReadSettings
from sccflow.model.faults import brief

_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")
_GERMAN_MONTHS = (
    "januar februar maerz april mai juni juli august september oktober november dezember"
).split()
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|\w+tag|mittwoch)\.?,? "
)
_NO_YEAR = re.compile(
    r"(?:(?P<first>\d\d?月\d\d?日)|\d\d?\.\d\d?\.|\d\d?/\d\d?"
    r"|\d\d?[-. ]+[^\W\d]{3,}\.?|[a-z]{3,}\.? \d\d?)"
    r"(?=,? ?(?<!\d)\d\d?:\d\d)",
    re.I,
)
_TIME = re.compile(
    r"(?:^|,? at |,? |t)(?P<h>\d{1,2})"
    r"(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|\.(?P<dotted>\d\d)|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})[日.]?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_NAMED = (
    re.compile(r"(?P<d>\d{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]{3,})[-/., ]*(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<m>[a-z]{3,})[-/. ]*(?P<d>\d{1,2})(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<y>\d{4})[-/. ]*(?P<m>[a-z]{3,})[-/. ]*(?P<d>\d{1,2})"),
)


def month_number(word: str) -> int:
    """From the start of its English or German name, in small letters. Else a ValueError."""
    return [name.startswith(word) for name in _MONTHS + _GERMAN_MONTHS].index(True) % 12 + 1


def date_order(texts: Iterable[str]) -> str | None:
    """`dmy` or `mdy`, where a file's dates show one order and never the other."""
    shown: set[str] = set()
    for text in set(texts):
        if not _YEAR_FIRST.match(text) and (match := _YEAR_LAST.search(text[:100])):
            shown.update(o for o, day in (("dmy", match[1]), ("mdy", match[3])) if int(day) > 12)
    return shown.pop() if len(shown) == 1 else None


def date_time(text: str, order: str | None = None) -> datetime:
    """A date, at midnight unless it has a time. It carries a zone only if the text does."""
    text = tidy(text)
    try:
        if _ISO.match(text):
            with suppress(ValueError):
                return datetime.fromisoformat(text)
        rest = _WEEKDAY.sub("", _plain_words(text)).replace("日", "日 ").replace("  ", " ").strip()
        clock = _TIME.search(rest)
        day = _date(rest[: clock.start()] if clock else rest, order, text)
        return _at(day, clock) if clock else day
    except Unreadable:
        raise
    except (ValueError, OverflowError):
        raise Unreadable(
            f"'{brief(text)}' is not a date. Write it like 2026-03-02 14:30."
        ) from None


def _plain_words(text: str) -> str:
    """German and Chinese words of a date, in the forms that the patterns know."""
    text = text.lower().removesuffix("uhr").replace(" um ", " ").replace("mrz", "mar")
    text = re.sub(r"(\d)[时点](?:(\d\d?)分?)?", lambda m: f"{m[1]}:{m[2] or '':0>2}", text)
    text = re.sub(r" ?([上下])午 ?([\d:]+)", lambda m: f" {m[2]} {'ap'[m[1] == '下']}m", text)
    return text.replace("ä", "ae").strip()


def _date(rest: str, order: str | None, text: str) -> datetime:
    if match := _YEAR_FIRST.fullmatch(rest):
        return datetime(int(match[1]), int(match[2]), int(match[3]))
    if match := _YEAR_LAST.fullmatch(rest):
        first, second = int(match[1]), int(match[3])
        if order is None and (match[2] == "." or max(first, second) > 12 or first == second):
            order = "mdy" if second > 12 else "dmy"  # with dots, the day is first everywhere
        if order is None and min(first, second) > 0:
            raise Unreadable(
                f"'{text}' could mean two things. Add read.date_order=dmy for {first} "
                f"{_MONTHS[second - 1].title()}, or read.date_order=mdy for {second} "
                f"{_MONTHS[first - 1].title()}."
            )
        day, month = (first, second) if order == "dmy" else (second, first)
        return datetime(_year(match[4]), month, day)
    for spelling in _NAMED:
        if match := spelling.fullmatch(rest):
            return datetime(_year(match["y"]), month_number(match["m"]), int(match["d"]))
    raise ValueError(rest)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour, minute = int(clock["h"]), int(clock["m"] or clock["dotted"] or 0)
    second = float((clock["s"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if minute > 59 or second >= 60 or (hour, minute) > (24, 0):
        raise ValueError(clock[0])
    if zone := clock["zone"]:
        offset = "Z" if zone.isalpha() else zone
        day = day.replace(tzinfo=time.fromisoformat(f"00:00{offset}").tzinfo)
    return day + timedelta(hours=hour, minutes=minute, seconds=second)


@dataclass(frozen=True)
class Clock:
    """Reads moments as minutes from `start`."""

    start: datetime | None
    settings: ReadSettings
    time_zone: str | None = None  # the instance's; its clocks may change for summer time
    epoch: datetime = EPOCH_1900  # day 0 of a spreadsheet's dates
    now: float = 0  # a time of day is the next one from this minute

    def minute(self, text: str) -> float:
        """From minutes, a time of day or a date. A date before `start` is negative."""
        if _ISO.match(text):  # the usual spelling needs no guessing
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                moment = date_time(text)
            return self.since_start(moment)
        text = tidy(text)
        if H_MM.fullmatch(text):
            return self._bare_time(text)
        if next_one := self.time_of_day(text):
            return self.since_start(next_one)
        if not self.is_date(text):
            return duration(text, self.settings.decimal)
        return self.since_start(self._dated(text))

    def time_of_day(self, text: str) -> datetime | None:
        """The next occurrence of a time that can only be one of the day: 2 pm, 14:30 Uhr."""
        if self.start and re.search(r"[ap]\.?m|uhr|(?<!小)[时点午]|:.*[z+-]|utc|gmt", text, re.I):
            if clock := _TIME.fullmatch(re.sub(r"^(\d\d?)$", r"\1:00", _plain_words(text))):
                with suppress(ValueError):
                    return self._next(_at(self._midnight(), clock))
        return None

    def lands_next_day(self, text: str, minute: float) -> bool:
        """Is `text` a time without a day, which is past on the day of `start`?"""
        if self.start is None or len(text) > 12:
            return False
        bare = H_MM.fullmatch(text) and self.settings.bare_times == "clock"
        if not (bare and duration(text) < 1440 or self.time_of_day(text)):
            return False
        return minute >= self.since_start(self._midnight() + timedelta(days=1))

    @staticmethod
    def is_date(text: str) -> bool:
        """Is it meant as a date or a time of day, and not as a count of minutes?"""
        pattern = r"\d[-/.年] ?\d+[-/.月]|\d{8}T|[a-zä]{3}.*\d\d|\d ?[ap]\.?m|\d月\d|\d/\d.*:"
        return not is_number(text) and bool(re.search(pattern, text[:100], re.I))

    def since_start(self, moment: datetime) -> float:
        if self.start is None:
            raise Unreadable(
                "a date needs the shop's `start`, the date and time of minute 0. Add it, as in "
                "start: 2026-03-02 06:00, or give minutes."
            )
        if self.time_zone:
            zone = ZoneInfo(self.time_zone)
            origin = self.start if self.start.tzinfo else self.start.replace(tzinfo=zone)
            moment = moment if moment.tzinfo else _in_zone(moment, zone)
            return whole_if_possible((moment - origin.astimezone(UTC)).total_seconds() / 60)
        if self.start.tzinfo and not moment.tzinfo:
            moment = moment.replace(tzinfo=self.start.tzinfo)
        elif moment.tzinfo and not self.start.tzinfo:
            raise Unreadable(
                f"'{moment}' has a time zone, and the shop has none. Add one, as in "
                "time_zone: Europe/Berlin, or leave it out here."
            )
        return whole_if_possible((moment - self.start).total_seconds() / 60)

    def is_serial(self, days: float) -> bool:
        """Could this be a spreadsheet's day number, within a year of `start`?"""
        if self.start is None:
            return False
        return abs(days - (self.start.replace(tzinfo=None) - self.epoch) / timedelta(days=1)) < 366

    def serial_minute(self, days: float) -> float | None:
        if not self.is_serial(days):
            return None
        return self.since_start(self.epoch + timedelta(seconds=round(days * 86400)))

    def _dated(self, text: str) -> datetime:
        """A date and time without a year take the one that is nearest to `now`."""
        order = self.settings.date_order
        bare = _WEEKDAY.sub("", text.lower())
        if not (self.start and (match := _NO_YEAR.match(bare))):
            return date_time(text, order)
        day, rest, start = match[0].rstrip("."), bare[match.end() :], self.present()
        mark = "/" if "/" in day else "." if day[-1].isdigit() and "." in day else " "
        moments = []
        for year in (start.year, start.year + 1, start.year - 1):
            dated = f"{year}年{day}" if match["first"] else f"{day}{mark}{year}"
            try:
                moments.append(date_time(f"{dated} {rest.lstrip(', ')}", order))
            except Unreadable as error:
                fault = Unreadable(str(error).replace(f"{mark}{year}", ""))
        if not moments:
            raise fault
        return min(moments, key=lambda moment: abs(moment.replace(tzinfo=None) - start))

    def present(self) -> datetime:
        """What the shop's clocks show at `now`."""
        assert self.start is not None
        start, elapsed = self.start.replace(tzinfo=None), timedelta(minutes=self.now)
        if not (self.time_zone and self.now):
            return start + elapsed
        zone = ZoneInfo(self.time_zone)
        moment = start.replace(tzinfo=zone).astimezone(UTC) + elapsed
        return moment.astimezone(zone).replace(tzinfo=None)

    def _midnight(self) -> datetime:
        return self.present().replace(hour=0, minute=0, second=0, microsecond=0)

    def _next(self, moment: datetime) -> datetime:
        if moment.tzinfo:
            return moment - timedelta(days=(self.since_start(moment) - self.now) // 1440)
        return moment + timedelta(days=moment < self.present())

    def _bare_time(self, text: str) -> float:
        elapsed = duration(text)
        if self.start is None or elapsed > 1440 or self.settings.bare_times == "elapsed":
            return elapsed
        if self.settings.bare_times is None and self.start.time() != time():
            raise Unreadable(
                f"'{text}' could mean two things. Add read.bare_times=clock for the time of day, "
                "or read.bare_times=elapsed for the time since the start. Or add the date."
            )
        return self.since_start(self._next(self._midnight() + timedelta(minutes=elapsed)))


def _in_zone(moment: datetime, zone: ZoneInfo) -> datetime:
    """Where the clocks change, an hour is missing or comes twice."""
    first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if first.utcoffset() == second.utcoffset():
        return first
    if first.timestamp() > second.timestamp():
        raise Unreadable(f"there is no {moment:%Y-%m-%d %H:%M} in {zone}: the clocks go forward.")
    early, late = (each.isoformat(" ", "minutes") for each in (first, second))
    raise Unreadable(
        f"{moment:%Y-%m-%d %H:%M} comes twice in {zone}, as the clocks go back. Write {early} for "
        f"the first, or {late} for the second."
    )
