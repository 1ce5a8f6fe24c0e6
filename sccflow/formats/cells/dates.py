"""Dates and moments in their common spellings. What could mean two things is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta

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
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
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
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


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
        rest = _WEEKDAY.sub("", text.lower()).replace("日", "日 ").replace("  ", " ").strip()
        clock = _TIME.search(rest)
        day = _date(rest[: clock.start()] if clock else rest, order, text)
        return _at(day, clock) if clock else day
    except Unreadable:
        raise
    except (ValueError, OverflowError):
        raise Unreadable(
            f"'{brief(text)}' is not a date. Write it like 2026-03-02 14:30."
        ) from None


def _date(rest: str, order: str | None, text: str) -> datetime:
    if match := _YEAR_FIRST.fullmatch(rest):
        return datetime(int(match[1]), int(match[2]), int(match[3]))
    if match := _YEAR_LAST.fullmatch(rest):
        first, second = int(match[1]), int(match[3])
        if order is None and (match[2] == "." or max(first, second) > 12 or first == second):
            order = "mdy" if second > 12 else "dmy"  # with dots, the day is first everywhere
        if order is None and min(first, second) > 0:
            raise Unreadable(
                f"'{text}' is {first} {_MONTHS[second - 1].title()} with read.date_order=dmy, and "
                f"{second} {_MONTHS[first - 1].title()} with read.date_order=mdy. Set one."
            )
        day, month = (first, second) if order == "dmy" else (second, first)
        return datetime(_year(match[4]), month, day)
    for spelling in _NAMED:
        if match := spelling.fullmatch(rest):
            month = [name.startswith(match["m"]) for name in _MONTHS].index(True) + 1
            return datetime(_year(match["y"]), month, int(match["d"]))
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

    def minute(self, text: str) -> float:
        """From minutes, a time of day or a date. A date before `start` is negative."""
        if _ISO.match(text):  # the usual spelling needs no guessing
            return self.since_start(date_time(text))
        text = tidy(text)
        if H_MM.fullmatch(text):
            return self._bare_time(text)
        if not self.is_date(text):
            return duration(text, self.settings.decimal)
        if self.start and (clock := _TIME.fullmatch(text.lower())):
            with suppress(ValueError):
                midnight = self.start.replace(hour=0, minute=0, second=0, microsecond=0)
                return self.since_start(_at(midnight, clock)) % 1440
        return self.since_start(date_time(text, self.settings.date_order))

    @staticmethod
    def is_date(text: str) -> bool:
        """Is it meant as a date or a time of day, and not as a count of minutes?"""
        pattern = r"\d[-/.年] ?\d+[-/.月]|\d{8}T|[a-z]{3}.*\d\d|\d ?[ap]\.?m"
        return not is_number(text) and bool(re.search(pattern, text[:100], re.I))

    def since_start(self, moment: datetime) -> float:
        if self.start is None:
            raise Unreadable(
                "a date needs the shop's `start`, the date and time of minute 0. Add it, as in "
                "start: 2026-03-02 06:00, or give minutes."
            )
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.start.tzinfo)
        elif self.start.tzinfo is None:
            raise Unreadable(
                f"'{moment}' has a time zone, and the shop's `start` has none. Give both a zone, "
                "or neither."
            )
        return whole_if_possible((moment - self.start).total_seconds() / 60)

    def serial_minute(self, days: float) -> float | None:
        """The minute of a spreadsheet's day number, if that lies within a year of `start`."""
        if self.start is None:
            return None
        origin = (self.start.replace(tzinfo=None) - _SPREADSHEET_EPOCH) / timedelta(days=1)
        if not abs(days - origin) < 366:
            return None
        return whole_if_possible(round((days - origin) * 86400) / 60)

    def _bare_time(self, text: str) -> float:
        elapsed = duration(text)
        if self.start is None or elapsed > 1440 or self.settings.bare_times == "elapsed":
            return elapsed
        begun = self.start.hour * 60 + self.start.minute + self.start.second / 60
        if self.settings.bare_times is None and begun:
            raise Unreadable(
                f"'{text}' is a time of day with read.bare_times=clock, and the time since the "
                "start with read.bare_times=elapsed. Set one, or add the date."
            )
        return whole_if_possible(elapsed - begun + (1440 if elapsed < begun else 0))
