"""Moments as a shift writes them: mostly a time of day, whose day goes without saying."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.values import H_MM, Unreadable, duration, is_number, tidy
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.notices import warn
from sccflow.replanning.in_force import InForce
from sccflow.solvers.infeasibility.wording import moment

DAY = 1440
_JUST_PAST = 120  # minutes before the last replan, in which a time of day does not mean tomorrow
_CLOCK_NUMBER = re.compile(r"([01]?\d|2[0-4])(\.?)([0-5]\d)")
_UNTIL = re.compile(r"[-–—]|\.\.|\b(?:to|until|till)\b", re.I)


class Moments:
    def __init__(self, instance: Instance, settings: ReadSettings) -> None:
        self.instance, self.settings = instance, settings
        spelling = replace(settings, bare_times=settings.bare_times or "clock")
        self.clock = Clock(instance.start, spelling, instance.time_zone)

    def lacks_day(self, text: str) -> bool:
        if self.instance.start is None:
            return False
        if H_MM.fullmatch(text := self._spelt_out(text)):
            return self.clock.settings.bare_times == "clock" and duration(text) <= DAY
        return self.clock.time_of_day(text) is not None

    def nearest(self, text: str, near: float) -> float:
        """The minute of `text`. A time of day is the one that is nearest to `near`."""
        minute = self.clock.minute(self._spelt_out(text))
        if not abs(minute) <= limits.LATEST:
            raise Unreadable(f"'{brief(text)}' is too far from the shop's start.")
        if self.lacks_day(text):
            if days := round((near - minute) / DAY):
                return self.clock.since_start(self.instance.clock(minute) + timedelta(days))
        elif is_number(text) and self.settings.serial_dates is not False:
            # A date that has lost its format counts days, and as minutes would be weeks away.
            dated = self.clock.serial_minute(minute)
            if dated is not None and abs(dated - near) < abs(minute - near):
                return dated
        return minute

    def next(self, text: str, earliest: float) -> float:
        """A time of day is the first from `earliest` on."""
        return self.nearest(text, earliest + DAY / 2 - 0.001)

    def _spelt_out(self, text: str) -> str:
        """0930 and 09.30 may be times of day."""
        text, told = tidy(text), self.settings.clock_numbers
        if self.instance.start is None or not (match := _CLOCK_NUMBER.fullmatch(text)):
            return text
        if told is None and (match[2] or text[0] == "0"):
            raise Unreadable(
                f"'{text}' is {match[1]}:{match[3]} with read.clock_numbers=true, and minutes "
                "with read.clock_numbers=false. Set one, or write a colon."
            )
        return f"{match[1]}:{match[3]}" if told else text


def read_now(
    given: str | float | datetime, plan: InForce, moments: Moments, catch_up: bool = False
) -> float:
    """With `catch_up`, a moment before the plan's own is no error: another replan came first."""
    instance, text = plan.instance, str(given)
    try:
        earliest = max(0, instance.now - _JUST_PAST)
        now, bare = moments.next(text, earliest), moments.lacks_day(text)
    except Unreadable as error:
        raise InputError(f"now: {error}") from None
    if bare and (now > plan.end + DAY / 4 or plan.end - instance.now > 2 * DAY):
        span = f"from {moment(instance, instance.now)} to {moment(instance, plan.end)}"
        example = f"{instance.clock(instance.now):%Y-%m-%d} {text}"
        raise InputError(f'now={text} needs its day, as in now="{example}": the plan runs {span}.')
    if now < instance.now and not catch_up:
        made = "was made for" if instance.now else "starts at"
        raise InputError(
            f"now={text} is too early: the plan in force {made} {moment(instance, instance.now)}."
        )
    return max(now, instance.now)


def read_span(name: str, text: str, now: float, moments: Moments) -> tuple[float, float]:
    """Of an outage: "11:40-13:00", or "until 13:00" and "for 80", which begin now."""
    rest = re.sub(r"^from ", "", text, flags=re.I)
    spans, doubt = dict[tuple[float, float], bool](), ""  # whether the end lacks its day
    for begins, ends, lasts in _halves(rest):
        try:
            start = moments.nearest(begins, now) if begins else now
            end = start + duration(ends) if lasts else moments.next(ends, start)
            spans[start, end] = not lasts and moments.lacks_day(ends)
        except Unreadable as error:
            doubt = f" {error}" if "read." in str(error) or "`start`" in str(error) else doubt
    if len(spans) != 1:
        raise Unreadable(
            f'give the machine and its span, as in "{name} 11:40-13:00", '
            f'"{name} until 13:00" or "{name} for 80".{doubt}'
        )
    (start, end), is_bare = spans.popitem()
    if not max(start, 0) < end <= limits.LATEST:
        raise Unreadable("the outage must end after it begins.")
    if is_bare and end - start > DAY - _JUST_PAST:
        until = moment(moments.instance, end)
        text = f"{name} is down for nearly a day, until {until}. If it is back already, use up=."
        warn(text, "down", name)
    return max(start, 0), end


def _halves(span: str) -> list[tuple[str, str, bool]]:
    """Each way to cut a span in two, and whether the second half is a duration."""
    with suppress(ValueError):
        begins, lasts = re.split(r"\bfor\b", span, flags=re.I)
        return [(begins.strip(), lasts.strip(), True)]
    cuts = _UNTIL.finditer(span[:200])
    return [(span[: cut.start()].strip(), span[cut.end() :].strip(), False) for cut in cuts]
