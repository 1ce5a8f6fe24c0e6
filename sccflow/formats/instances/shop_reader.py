"""All of an instance but its casts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, replace
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.values import Unreadable, duration, number
from sccflow.formats.instances.book_reader import read_sequencing
from sccflow.formats.instances.fields import STAND_IN, T, absent
from sccflow.formats.instances.hours import is_repeat, read_repeat, read_shifts
from sccflow.formats.instances.plant_fields import Parsers, PlantFields, Time
from sccflow.formats.instances.resources import read_resources
from sccflow.formats.instances.uncertainty import Spread, read_uncertainty
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.calendar import as_spelt_out, is_repeat_of
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Fact, Hours, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.rules.audit import span_fault
from sccflow.model.schedule import Operation
from sccflow.model.validation import check_number, check_shop, check_size

Spans = tuple[tuple[float, float], ...]


class ShopReader(PlantFields):
    def __init__(self, top: Mapping[str, Any], settings: ReadSettings, faults: Faults) -> None:
        super().__init__(faults, Clock(None, replace(settings, decimal="point")), settings.decimal)
        self.top = top
        self.spreads: dict[str, Spread] = {}  # by stage
        zone, start = self.time_zone(), None
        if "start" in top:
            moment = self.parsed(
                partial(date_time, order=settings.date_order), top["start"], "start"
            )
            start = None if moment == 1 else moment
        if zone and start and start.tzinfo and 1 < start.year < 9999:
            start = start.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
        self.clock = replace(self.clock, start=start, time_zone=zone)

    def time_zone(self) -> str | None:
        if "time_zone" not in self.top:
            return None
        name = self.text(self.top["time_zone"], "time_zone")
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            zones = sorted(available_timezones())
            cities = [zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}")]
            hint = suggestion(cities[0] if cities else name, zones)
            hint = hint if hint.endswith("?") else "Name it like Europe/Berlin."
            self.faults.add("time_zone", f"'{brief(name)}' is unknown. {hint}")
            return None

    def shop(self, name: str, keys: Collection[str]) -> Instance:
        top, start = self.top, self.clock.start
        listed = self.items(top.get("stages"), "stages")
        check_size(self.faults, "stages", len(listed), limits.STAGES)
        stages = tuple(self.stage(item, k) for k, item in enumerate(listed, 1))
        downtime, repeats = self.downtime()
        held = top.get("ladles_held_until", "cast_start")
        ladles_in_force = top.get("published_ladles")
        instance = Instance(
            name=self.text(top.get("name", name), "name"),
            stages=stages,
            casts=(),
            start=start and start.replace(tzinfo=None),
            time_zone=self.clock.time_zone,
            transport={
                source: self.durations(row, place) for source, row, place in self.by("transport")
            },
            available={
                machine: self.moment(value, "available", place)
                for machine, value, place in self.by("available")
            },
            downtime=downtime,
            repeating_downtime=repeats,
            shifts=read_shifts(top.get("shifts"), self),
            ladles=self.fleet(top.get("ladles")),
            ladles_held_until=self.text(held, "ladles_held_until"),  # type: ignore[arg-type]
            supply=self.supply(top["supply"]) if "supply" in top else None,
            changeover={a: self.durations(row, place) for a, row, place in self.by("changeover")},
            now=self.moment(top.get("now", 0), "now", "now"),
            soft=self.listed(top.get("soft"), "soft"),  # type: ignore[arg-type]
            pinned=self.operations("pinned", Pin),
            begun=self.operations("begun", Fact),
            published=self.operations("published", Operation),
            published_ladles={
                str(charge): self.text(ladle, f"published_ladles.{brief(charge)}")
                for charge, ladle in self.mapping(ladles_in_force, "published_ladles").items()
            },
            resources=read_resources(top.get("resources"), stages, self),
            sequencing=read_sequencing(top["sequencing"], self) if "sequencing" in top else None,
            extras=self.extras("instance", top, "", keys),
        )
        check_shop(instance, self.faults)
        return self.with_current_repeats(instance)

    def with_current_repeats(self, shop: Instance) -> Instance:
        """A run's file spells its repeats out, and may have been edited since."""
        repeats = {}
        for machine, value, place in self.by("downtime_from_repeats"):
            repeats[machine] = self.spans(value, place)
            for fault in filter(None, (span_fault(x, "downtime") for x in repeats[machine])):
                self.faults.add(place, fault)
        if self.faults.count or not repeats:
            return shop
        for machine, spans in repeats.items():
            place = f"downtime.{brief(machine)}"
            current = {span for span in spans if is_repeat_of(shop, machine, span)}
            if removed := current - {*shop.downtime.get(machine, ())}:
                self.faults.warn(
                    place,
                    f"the calendar still gives {_some(removed)}, which you changed or removed "
                    "here. Change it under `repeating_downtime`.",
                )
            if former := {*spans} - current:
                self.faults.warn(
                    place,
                    f"the calendar does not give {_some(former)}. Such spans are dropped, and the "
                    "repeats are worked out anew. To keep one, list it under `downtime` alone.",
                )
        return as_spelt_out(shop, repeats)

    def setup(self, shop: Instance) -> Time:
        """That of casts which give none. What is faulty is left out, so as to be told once."""
        setup = self.time(self.top.get("setup", 0), "setup")
        if not isinstance(setup, Mapping):
            check_number(self.faults, "setup", setup, limits.LONGEST)
            return setup if 0 <= setup <= limits.LONGEST else 0
        casters = shop.stages[-1].machines if shop.stages else ()
        for caster, minutes in setup.items():
            check_number(self.faults, f"setup.{brief(caster)}", minutes, limits.LONGEST)
            if caster not in casters:
                unknown = f"unknown caster '{brief(caster)}'. {suggestion(caster, casters)}"
                self.faults.add("setup", unknown)
        return {m: t if 0 <= t <= limits.LONGEST else 0 for m, t in setup.items() if m in casters}

    def operations(self, rule: str, kind: type[T]) -> tuple[T, ...]:
        """The entries of `pinned`, `begun` or `published`."""
        needed = {each.name: each.default is MISSING for each in fields(kind)}  # type: ignore[arg-type]
        required = [key for key in needed if needed[key]]
        items = self.items(self.top.get(rule), rule)
        check_size(self.faults, f"entries under {rule}", len(items), limits.OPERATIONS)
        operations = []
        for position, item in enumerate(items, 1):
            place = f"{rule}, no. {position}"
            values = self.record(item, place, needed, required)
            for key, value in values.items():
                if key in ("start", "end"):
                    values[key] = self.moment(value, rule, f"{place}, {key}")
                elif key == "running":
                    values[key] = self.parsed(_truth, str(value), f"{place}, {key}")
                elif key == "draw":
                    values[key] = self.parsed(number, value, f"{place}, {key}")
                else:
                    values[key] = self.text(value, f"{place}, {key}")
            if all(key in values for key in required):
                operations.append(kind(**values))
        return tuple(operations)

    def by(self, rule: str) -> list[tuple[str, Any, str]]:
        """A rule's entries by machine, each with its place."""
        entries = self.by_machine(self.top.get(rule), rule)
        return [(str(key), value, f"{rule}.{brief(key)}") for key, value in entries.items()]

    def downtime(self) -> tuple[dict[str, Spans], dict[str, tuple[Hours, ...]]]:
        """By machine, the single spans and the repeats. A run writes the two apart."""
        single: dict[str, Spans] = {}
        repeats: dict[str, tuple[Hours, ...]] = {}
        for machine, value, place in (*self.by("downtime"), *self.by("repeating_downtime")):
            is_one = isinstance(value, str | Mapping) and not absent(value)
            items = [value] if is_one else self.items(value, place)
            check_size(self.faults, "downtimes", len(items), limits.DOWNTIMES)
            if found := [x for x in items if is_repeat(x)]:
                own = (hours for x in found for hours in read_repeat(x, place, self))
                repeats[machine] = tuple(dict.fromkeys((*repeats.get(machine, ()), *own)))
            if (pairs := [x for x in items if not is_repeat(x)]) or not found:
                single[machine] = single.get(machine, ()) + self.spans(pairs, place)
        return single, repeats

    def spans(self, value: Any, place: str) -> Spans:
        spans, items = [], self.items(value, place)
        check_size(self.faults, "downtimes", len(items), limits.DOWNTIMES)
        for span in items:
            if not isinstance(span, list | tuple) or len(span) != 2:
                self.faults.add(place, "expected a list of [from, to] pairs, as in [[300, 360]].")
                continue
            begin, end = (self.moment(item, "downtime", place) for item in span)
            if begin == end == STAND_IN and span[0] != span[1]:
                continue  # their faults are told
            if begin or end or not self.clock.is_date(str(span[1])):  # else over before the start
                spans.append((begin, end))
        return tuple(spans)

    def stage(self, item: Any, position: int) -> Stage:
        parsers: Parsers = dict.fromkeys(("transport", "buffer", "max_wait"), duration)
        parsers = {**parsers, "power": number}
        keys = ("name", "machines", "stretch", "deviations", "spread", "stops", *parsers)
        name, found, place = self.named(item, "stage", f"no. {position}", keys)
        machines = self.items(found.get("machines"), f"{place}, machines")
        check_size(self.faults, f"machines at {place}", len(machines), limits.MACHINES_PER_STAGE)
        values = self.numbers(found, place, parsers)
        if "stretch" in found:
            values["stretch"] = self.leeway(found["stretch"], f"{place}, stretch")
        values |= read_uncertainty(found, place, self) | {"extras": found["extras"]}
        if spread := values.pop("spread", None):
            self.spreads[name] = spread
        return Stage(name, self.names(machines, f"{place}, machines"), **values)

    def fleet(self, value: Any) -> tuple[Ladle, ...]:
        """From a list, or from a count of ladles that are alike."""
        if absent(value) or not isinstance(value, str | int | float):
            items = self.items(value, "ladles")
            check_size(self.faults, "ladles", len(items), limits.LADLES)
            return tuple(self.ladle(item, k) for k, item in enumerate(items, 1))
        count = self.parsed(number, value, "ladles")
        if not isinstance(count, int) or count < 1:
            fault = f"must be a whole number from 1, or a list of ladles, not {brief(value)}."
            self.faults.add("ladles", fault)
            return ()
        check_size(self.faults, "ladles", count, limits.LADLES)
        return tuple(Ladle(f"L{k}") for k in range(1, count + 1))

    def ladle(self, item: Any, position: int) -> Ladle:
        parsers: Parsers = {"life": number, "return": duration, "bake": number, "startup": number}
        keys = ("name", "out", *parsers)
        name, found, place = self.named(item, "ladle", f"no. {position}", keys)
        values = self.numbers(found, place, parsers)
        values["out"] = self.spans(found.get("out"), f"{place}, out")
        return Ladle(name, return_time=values.pop("return", 0), **values)

    def supply(self, value: Any) -> Supply:
        parsers: Parsers = {"period": duration, "quantity": number, "window": duration}
        found = self.record(value, "supply", parsers, required=parsers)
        return Supply(**dict.fromkeys(parsers, 1) | self.numbers(found, "supply", parsers))


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise Unreadable(f"'{brief(text)}' is neither true nor false.")
    return text.lower() == "true"


def _some(spans: Collection[tuple[float, float]]) -> str:
    (low, high), more = min(spans), len(spans) - 1
    return f"[{low:.10g}, {high:.10g}]" + (f" and {more} more" if more else "")
