"""A shop's `casters`: the widths that each can cast, and how long a heat takes at each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import floor, inf
from typing import Any

from sccflow.formats.cells.values import number, whole_if_possible
from sccflow.formats.instances.plant_fields import PlantFields
from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.rules.audit import unknown
from sccflow.model.validation import check_number


@dataclass(frozen=True)
class Caster:
    least: float = 0  # millimetres
    most: float = inf
    times: tuple[tuple[float, float], ...] = ()  # (width, minutes), the narrowest first

    def takes(self, width: float) -> bool:
        return self.least <= width <= self.most

    def minutes(self, width: float) -> float | None:
        """Linear between the widths given, and the nearest one's beyond them."""
        for (low, before), (high, after) in pairwise(self.times):
            if low < width < high:
                exact = before + (after - before) * (width - low) / (high - low)
                steps = 1 if before % 1 == after % 1 == 0 else 10  # in a minute
                return whole_if_possible(floor(exact * steps + 0.5) / steps)
        return min(self.times, key=lambda pair: abs(pair[0] - width))[1] if self.times else None


def read_casters(value: Any, shop: Instance, fields: PlantFields) -> dict[str, Caster]:
    casters, known = {}, shop.stages[-1].machines if shop.stages else ()
    for name, item in fields.by_machine(value, "casters").items():
        place = f"casters.{brief(name)}"
        if str(name) not in known:
            fields.faults.add("casters", unknown("caster", name, known))
        found = fields.record(item, place, ("widths", "times"))
        least, most = _range(found["widths"], place, fields) if "widths" in found else (0, inf)
        casters[str(name)] = Caster(least, most, _times(found.get("times", {}), place, fields))
    return casters


def _width(value: Any, place: str, fields: PlantFields) -> float:
    width = fields.parsed(number, value, place)
    check_number(fields.faults, place, width, limits.AMOUNT)
    return width


def _range(value: Any, caster: str, fields: PlantFields) -> tuple[float, float]:
    place, told = f"{caster}.widths", fields.faults.count
    if isinstance(value, list | tuple) and len(value) == 2:
        least, most = (_width(item, place, fields) for item in value)
        if least <= most or fields.faults.count > told:
            return least, most
    fields.faults.add(place, "expected millimetres as [least, greatest], as in [900, 1400].")
    return 0, inf


def _times(value: Any, caster: str, fields: PlantFields) -> tuple[tuple[float, float], ...]:
    place, times = f"{caster}.times", {}
    if not isinstance(value, Mapping):
        fields.faults.add(place, "expected minutes by width, as in {900: 56, 1400: 46}.")
        return ()
    for width, minutes in fields.durations(value, place).items():
        own = f"{place}.{brief(width)}"
        check_number(fields.faults, own, minutes, limits.LONGEST, limits.SHORTEST)
        times[_width(width, place, fields)] = minutes
    return tuple(sorted(times.items()))
