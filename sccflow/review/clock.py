"""The clock on the shop's wall, which summer time sets forward and back."""

from __future__ import annotations

from datetime import datetime, timedelta
from math import ceil, floor
from zoneinfo import ZoneInfo

from sccflow.model.instance import Instance
from sccflow.review.words import number

DAY = 1440
_FURTHEST = 100 * 366 * DAY  # only a slip in an edited plan lies beyond, and stays in minutes
_FOLLOWED = 3 * 366 * DAY  # for so long, changes of the clock are looked for


class WallClock:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.origin = self.reading(0)

    def reading(self, minute: float) -> datetime | None:
        """What the clock shows, to the second. None where the instance has no `start`."""
        if self._instance.start is None or not abs(minute) < _FURTHEST:
            return None
        return self._instance.clock(round(minute * 60) / 60).replace(tzinfo=None)

    def doubled(self, minute: float) -> datetime | None:
        """The time with its zone, during the hour that the clock shows twice."""
        if (zone := self._instance.time_zone) and (clock := self.reading(minute)):
            clock = clock.replace(tzinfo=ZoneInfo(zone))
            if clock.utcoffset() != clock.replace(fold=1 - clock.fold).utcoffset():
                return clock
        return None

    def day(self, minute: float) -> str:
        clock = self.reading(minute)
        return f"{clock:%a} {clock.day} {clock:%b}" if clock else ""

    def time(self, minute: float) -> str:
        """The time of day where the instance has a start, else the minute."""
        if (clock := self.reading(minute)) is None:
            return number(minute)
        zone = f" {doubled:%Z}" if (doubled := self.doubled(minute)) else ""
        return f"{clock:%H:%M:%S}{zone}" if clock.second else f"{clock:%H:%M}{zone}"

    def moment(self, minute: float) -> str:
        return f"{self.day(minute)} {self.time(minute)}".lstrip()

    def until(self, start: float, end: float) -> str:
        """The end of a span whose start has been given. Within a day, the time is enough."""
        return self.time(end) if end - start < DAY - 60 else self.moment(end)

    def when(self, minute: float) -> str:
        """A moment, for a sentence."""
        return self.moment(minute) if self.reading(minute) else f"minute {number(minute)}"

    def brief(self, minute: float) -> str:
        """A moment, for a sentence, without its day if that is the day of `now`."""
        is_today = self.reading(minute) and self.day(minute) == self.day(self._instance.now)
        return self.time(minute) if is_today else self.when(minute)

    def lead(self, minute: float) -> int:
        """The minutes by which the clock has been set forward since minute 0."""
        clock = self.reading(minute)
        if clock is None or self.origin is None:
            return 0
        return round((clock - self.origin) / timedelta(minutes=1) - minute)

    def leads(self, begin: float, end: float) -> list[tuple[float, int]]:
        """(from minute, lead): at `begin`, and at each change up to `end`."""
        found = [(begin, self.lead(begin))]
        for low in range(floor(begin), ceil(min(end, begin + _FOLLOWED)), DAY):
            high = low + DAY
            if (lead := self.lead(high)) != found[-1][1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if self.lead(middle) == lead else (middle, high)
                found.append((high, lead))
        return found

    def minutes_showing(self, face: float) -> list[float]:
        """When the clock's face is `face` minutes past `origin`: once, twice or never."""
        leads = {self.lead(face - DAY), self.lead(face + DAY)}
        return sorted(face - lead for lead in leads if self.lead(face - lead) == lead)
