"""The kinds of value in an instance file: durations, moments, stretch, setups and times."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.values import duration, is_number, number
from sccflow.formats.instances.fields import Fields, T, absent
from sccflow.formats.term_fields import TermFields
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.validation import check_size

Parsers = Mapping[str, Callable[[str], float]]
Time = float | Mapping[str, float]  # the same on all machines, or by machine
NEXT_DAY = "is past on the day of the shop's start, so it is read as the next day's. Add its date."


def not_before_start(minute: float, field: str, place: str, faults: Faults) -> float:
    """A date in the past becomes minute 0, where that leaves its rule's meaning."""
    if minute < 0 and field == "due":
        faults.warn(place, "is due before the shop's start. Its lateness counts from the start.")
    elif minute < 0 and field in ("latest", "pinned"):
        faults.add(place, "is before the shop's start, so it cannot be kept. Correct either.")
    return max(minute, 0)


class PlantFields(Fields):
    def __init__(self, faults: Faults, clock: Clock, decimal: str | None) -> None:
        super().__init__(faults)
        self.clock, self.decimal = clock, decimal
        self.of_terms = TermFields(faults)

    def parsed(self, parse: Callable[[str], T], value: Any, place: str) -> T:
        """A point is always the decimal mark here, but 1,250 may mean two things."""
        if isinstance(value, str) and "," in value and is_number(value):
            value = super().parsed(partial(number, decimal=self.decimal), value, place)
        return super().parsed(parse, value, place)

    def by_machine(self, value: Any, place: str) -> Mapping[Any, Any]:
        entries, most = self.mapping(value, place), limits.STAGES * limits.MACHINES_PER_STAGE
        check_size(self.faults, f"machines under {place}", len(entries), most)
        return entries

    def named(
        self, item: Any, kind: str, position: str, keys: Collection[str]
    ) -> tuple[str, dict[str, Any], str]:
        """A record's name, its fields and its place."""
        name = item.get("name") if isinstance(item, Mapping) else None
        place = f"{kind} {brief(name) if isinstance(name, str | int) and name else position}"
        found = self.record(item, place, self.of_terms.keys(kind, item, keys), required=("name",))
        found["extras"] = self.extras(kind, found, place, keys)
        return self.text(found.get("name", position), f"{place}, name"), found, place

    def extras(
        self, kind: str, found: Mapping[str, Any], place: str, own: Collection[str]
    ) -> dict[str, Any]:
        """The fields of terms among what was found."""
        others = {key: value for key, value in found.items() if key not in own}
        return others and self.of_terms.read(kind, others, place, self.clock)

    def numbers(self, found: Mapping[str, Any], place: str, parsers: Parsers) -> dict[str, Any]:
        return {
            key: self.parsed(parse, found[key], f"{place}, {key}")
            for key, parse in parsers.items()
            if key in found
        }

    def durations(self, value: Any, place: str) -> dict[str, float]:
        entries = self.by_machine(value, place)
        return {str(key): self.duration(item, place, key) for key, item in entries.items()}

    def duration(self, value: Any, place: str, key: str) -> float:
        if type(value) is str and len(value) < 9 and value.isdecimal():
            return int(value)  # nearly every value of a large file
        return self.parsed(duration, value, f"{place}.{brief(key)}")

    def time(self, value: Any, place: str) -> Time:
        if isinstance(value, Mapping):
            return self.durations(value, place)
        return self.parsed(duration, value, place)

    def times(self, value: Any, place: str) -> dict[str, Time]:
        """By step."""
        return {
            str(step): self.durations(time, f"{place}.{brief(step)}")
            if isinstance(time, dict)
            else self.duration(time, place, step)
            for step, time in self.mapping(value, place).items()
            if not absent(time)
        }

    def leeway(self, value: Any, place: str) -> tuple[float, float]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            self.faults.add(place, "expected minutes as [shorter, longer], as in [2, 7].")
            return 0, 0
        return self.parsed(duration, value[0], place), self.parsed(duration, value[1], place)

    def leeways(self, value: Any, place: str) -> dict[str, tuple[float, float]]:
        """By step."""
        entries = self.mapping(value, place).items()
        return {str(step): self.leeway(pair, f"{place}.{brief(step)}") for step, pair in entries}

    def listed(self, value: Any, place: str) -> tuple[str, ...]:
        """Names, of which a single one needs no brackets."""
        return self.names([value] if type(value) in (str, int) else value, place)

    def route(self, value: Any, place: str) -> tuple[str, ...]:
        """A stage that is named again is visited again."""
        return numbered(self.names(value, place))

    def moment(self, value: Any, field: str, place: str) -> float:
        minute = self.parsed(self.clock.minute, value, place)
        if type(value) is str and self.clock.lands_next_day(value, minute):
            self.faults.warn(place, f"'{value}' {NEXT_DAY}")
        if minute < 0 and field not in ("begun", "published") and self.clock.is_date(str(value)):
            return not_before_start(minute, field, place, self.faults)
        return minute


def numbered(visits: Collection[str]) -> tuple[str, ...]:
    """The steps of a route: LF, RH, LF gives LF, RH, LF#2."""
    counts: dict[str, int] = {}
    steps = []
    for stage in visits:
        counts[stage] = count = counts.get(stage, 0) + 1
        steps.append(stage if count == 1 else f"{stage}#{count}")
    return tuple(steps)
