"""An instance, or a shop, from the tree of a JSON or YAML file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.values import duration, is_number, number
from sccflow.formats.instances.fields import Fields, T, absent
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.schedule import Operation
from sccflow.model.validation import check_casts, check_number, check_shop, check_size

FORMAT = "sccflow-instance/1"
_KEYS = (
    "format name start setup stages transport available downtime casts ladles ladles_held_until "
    "supply changeover pinned now begun published soft"
).split()
_CHARGE_KEYS = (
    "name",
    "times",
    "release",
    "due",
    "ladles",
    "demand",
    "notes",
    "route",
    "stretch",
    "weight",
)
_MOST_ENTRIES = {"times": limits.STAGES, "ladles": limits.LADLES, "notes": limits.NOTES}
_Parsers = Mapping[str, Callable[[str], float]]


@dataclass(frozen=True)
class ShopFile:
    """An instance without casts, and what its casts will need."""

    instance: Instance
    setup: float
    clock: Clock


def read_instance(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> Instance:
    reader = _Reader(tree, settings, faults)
    shop = reader.shop(name)
    if "casts" not in reader.top and "stages" in reader.top:
        faults.add("", "it has no `casts`. If it is a shop, use shop=FILE instance=heats.csv.")
        faults.raise_any()
    instance = replace(shop.instance, casts=reader.casts(shop.setup))
    check_casts(instance, faults)
    faults.raise_any()
    return instance


def read_shop(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> ShopFile:
    reader = _Reader(tree, settings, faults)
    shop = reader.shop(name)
    faults.raise_any()
    if reader.top.get("casts"):
        faults.warn("casts", "the heat list takes their place.")
    return shop


def not_before_start(minute: float, field: str, place: str, faults: Faults) -> float:
    """A date in the past becomes minute 0. Only for a due date does that change the objective."""
    if minute < 0 and field == "due":
        faults.warn(place, "is due before the shop's start. Its lateness counts from the start.")
    return max(minute, 0)


class _Reader(Fields):
    def __init__(self, tree: Any, settings: ReadSettings, faults: Faults) -> None:
        super().__init__(faults)
        if not isinstance(tree, Mapping):
            faults.add("", "this is no instance or shop: it needs the key `stages` at the top.")
            faults.raise_any()
        self.check_format(tree.get("format"), FORMAT)
        self.top = self.record(tree, "", _KEYS)
        self.decimal = settings.decimal
        start = None
        if "start" in self.top:
            parse = partial(date_time, order=settings.date_order)
            start = self.parsed(parse, self.top["start"], "start")
        self.clock = Clock(None if start == 1 else start, replace(settings, decimal="point"))

    def parsed(self, parse: Callable[[str], T], value: Any, place: str) -> T:
        """A point is always the decimal mark here, but 1,250 may mean two things."""
        if isinstance(value, str) and "," in value and is_number(value):
            value = super().parsed(partial(number, decimal=self.decimal), value, place)
        return super().parsed(parse, value, place)

    def shop(self, name: str) -> ShopFile:
        top, start = self.top, self.clock.start
        stages = self.items(top.get("stages"), "stages")
        ladles = self.items(top.get("ladles"), "ladles")
        check_size(self.faults, "stages", len(stages), limits.STAGES)
        check_size(self.faults, "ladles", len(ladles), limits.LADLES)
        held = top.get("ladles_held_until", "cast_start")
        instance = Instance(
            name=self.text(top.get("name", name), "name"),
            stages=tuple(self.stage(item, k) for k, item in enumerate(stages, 1)),
            casts=(),
            start=start and start.replace(tzinfo=None),
            transport={
                source: self.durations(row, place) for source, row, place in self.by("transport")
            },
            available={
                machine: self.moment(value, "available", place)
                for machine, value, place in self.by("available")
            },
            downtime={
                machine: self.spans(value, place) for machine, value, place in self.by("downtime")
            },
            ladles=tuple(self.ladle(item, k) for k, item in enumerate(ladles, 1)),
            ladles_held_until=self.text(held, "ladles_held_until"),  # type: ignore[arg-type]
            supply=self.supply(top["supply"]) if "supply" in top else None,
            changeover={a: self.durations(row, place) for a, row, place in self.by("changeover")},
            now=self.moment(top.get("now", 0), "now", "now"),
            soft=self.names(top.get("soft"), "soft"),  # type: ignore[arg-type]
            pinned=self.operations("pinned", Pin, ("machine", "start")),
            begun=self.operations("begun", Fact, ("ladle", "draw")),
            published=self.operations("published", Operation, ()),
        )
        setup = self.parsed(duration, top.get("setup", 0), "setup")
        check_shop(instance, self.faults)
        check_number(self.faults, "setup", setup, limits.LONGEST)
        return ShopFile(instance, setup if 0 <= setup <= limits.LONGEST else 0, self.clock)

    def operations(self, rule: str, kind: type[T], optional: tuple[str, ...]) -> tuple[T, ...]:
        keys = list(kind.__annotations__)
        required, operations = [key for key in keys if key not in optional], []
        for number_, item in enumerate(self.items(self.top.get(rule), rule), 1):
            place = f"{rule}, no. {number_}"
            values = dict.fromkeys(required, 0) | self.record(item, place, keys, required)
            for key, value in values.items():
                if key in ("start", "end"):
                    values[key] = self.parsed(self.clock.minute, value, f"{place}, {key}")
                elif key == "draw":
                    values[key] = self.parsed(number, value, f"{place}, {key}")
                else:
                    values[key] = self.text(value, f"{place}, {key}")
            operations.append(kind(**values))
        return tuple(operations)

    def leeway(self, value: Any, place: str) -> tuple[float, float]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            self.faults.add(place, "expected minutes as [shorter, longer], as in [2, 7].")
            return 0, 0
        return self.parsed(duration, value[0], place), self.parsed(duration, value[1], place)

    def by(self, rule: str) -> list[tuple[str, Any, str]]:
        """A rule's entries by machine, each with its place."""
        entries = self.by_machine(self.top.get(rule), rule)
        return [(str(key), value, f"{rule}.{brief(key)}") for key, value in entries.items()]

    def by_machine(self, value: Any, place: str) -> Mapping[Any, Any]:
        entries, most = self.mapping(value, place), limits.STAGES * limits.MACHINES_PER_STAGE
        check_size(self.faults, f"machines under {place}", len(entries), most)
        return entries

    def named(
        self, item: Any, kind: str, position: str, keys: tuple[str, ...]
    ) -> tuple[str, dict[str, Any], str]:
        """A record's name, its fields and its place."""
        name = item.get("name") if isinstance(item, Mapping) else None
        place = f"{kind} {brief(name) if isinstance(name, str | int) and name else position}"
        found = self.record(item, place, keys, required=("name",))
        return self.text(found.get("name", position), f"{place}, name"), found, place

    def numbers(self, found: Mapping[str, Any], place: str, parsers: _Parsers) -> dict[str, Any]:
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

    def moment(self, value: Any, field: str, place: str) -> float:
        minute = self.parsed(self.clock.minute, value, place)
        if minute < 0 and self.clock.is_date(str(value)):
            return not_before_start(minute, field, place, self.faults)
        return minute

    def spans(self, value: Any, place: str) -> tuple[tuple[float, float], ...]:
        spans, items = [], self.items(value, place)
        check_size(self.faults, "downtimes", len(items), limits.DOWNTIMES)
        for span in items:
            if not isinstance(span, list | tuple) or len(span) != 2:
                self.faults.add(place, "expected a list of [from, to] pairs, as in [[300, 360]].")
                continue
            begin, end = (self.moment(item, "downtime", place) for item in span)
            if begin or end or not self.clock.is_date(str(span[1])):  # else over before the start
                spans.append((begin, end))
        return tuple(spans)

    def stage(self, item: Any, position: int) -> Stage:
        parsers: _Parsers = dict.fromkeys(("transport", "buffer", "max_wait"), duration)
        parsers = {**parsers, "power": number}
        keys = ("name", "machines", "stretch", *parsers)
        name, found, place = self.named(item, "stage", f"no. {position}", keys)
        machines = self.items(found.get("machines"), f"{place}, machines")
        check_size(self.faults, f"machines at {place}", len(machines), limits.MACHINES_PER_STAGE)
        values = self.numbers(found, place, parsers)
        if "stretch" in found:
            values["stretch"] = self.leeway(found["stretch"], f"{place}, stretch")
        return Stage(name, self.names(machines, f"{place}, machines"), **values)

    def ladle(self, item: Any, position: int) -> Ladle:
        parsers: _Parsers = {"life": number, "return": duration, "bake": number, "startup": number}
        name, found, place = self.named(item, "ladle", f"no. {position}", ("name", *parsers))
        values = self.numbers(found, place, parsers)
        return Ladle(name, return_time=values.pop("return", 0), **values)

    def supply(self, value: Any) -> Supply:
        parsers: _Parsers = {"period": duration, "quantity": number, "window": duration}
        found = self.record(value, "supply", parsers, required=parsers)
        return Supply(**dict.fromkeys(parsers, 1) | self.numbers(found, "supply", parsers))

    def casts(self, setup: float) -> tuple[Cast, ...]:
        items = self.items(self.top.get("casts"), "casts")
        lists = [item.get("charges") for item in items if isinstance(item, dict)]
        count = sum(len(charges) for charges in lists if isinstance(charges, list))
        check_size(self.faults, "charges", count, limits.CHARGES)
        check_size(self.faults, "casts", len(items), limits.CHARGES)
        return tuple(self.cast(item, k, setup) for k, item in enumerate(items, 1))

    def cast(self, item: Any, position: int, setup: float) -> Cast:
        keys = ("name", "charges", "setup", "family", "after", "earliest", "latest")
        name, found, place = self.named(item, "cast", f"no. {position}", keys)
        charges = self.items(found.get("charges"), f"{place}, charges")
        own = found.get("setup", setup)
        window = [key for key in ("earliest", "latest") if key in found]
        return Cast(
            name,
            tuple(self.charge(item, f"no. {k} of {place}") for k, item in enumerate(charges, 1)),
            self.durations(own, f"{place}, setup")
            if isinstance(own, dict)
            else self.parsed(duration, own, f"{place}, setup"),
            self.text(found["family"], f"{place}, family") if "family" in found else None,
            self.names(found.get("after"), f"{place}, after"),
            **{key: self.moment(found[key], key, f"{place}, {key}") for key in window},
        )

    def charge(self, item: Any, position: str) -> Charge:
        name, found, place = self.named(item, "charge", position, _CHARGE_KEYS)
        for key, most in _MOST_ENTRIES.items():
            if isinstance(entries := found.get(key), list | dict) and len(entries) > most:
                check_size(self.faults, f"{key} for {place}", len(entries), most)
        values = self.numbers(found, place, {"demand": number, "weight": number})
        if "route" in found:
            values["route"] = self.names(found["route"], f"{place}, route")
        values["stretch"] = {
            str(step): self.leeway(leeway, f"{place}, stretch.{brief(step)}")
            for step, leeway in self.mapping(found.get("stretch"), f"{place}, stretch").items()
        }
        for key in ("release", "due"):
            if key in found:
                values[key] = self.moment(found[key], key, f"{place}, {key}")
        if "ladles" in found:
            values["ladles"] = self.names(found["ladles"], f"{place}, ladles")
        if "notes" in found:
            values["notes"] = {
                str(title): self.text(note, f"{place}, notes.{brief(title)}")
                for title, note in self.mapping(found["notes"], f"{place}, notes").items()
            }
        place = f"{place}, times"
        times: dict[str, float | Mapping[str, float]] = {
            str(stage): self.durations(time, f"{place}.{brief(stage)}")
            if isinstance(time, dict)
            else self.duration(time, place, stage)
            for stage, time in self.mapping(found.get("times"), place).items()
            if not absent(time)
        }
        return Charge(name, times, **values)
