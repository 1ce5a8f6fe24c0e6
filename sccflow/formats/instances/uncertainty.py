"""A stage's `deviations`, `spread` and `stops`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sccflow.formats.cells.values import Unreadable, duration, number
from sccflow.formats.instances.plant_fields import PlantFields
from sccflow.model.faults import Faults, brief
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance, Stops
from sccflow.model.rules.uncertainty import deviations_of, mean_time

_SURELY_MINUTES = 0.5  # a bare spread below this may be meant as a share


class Spread(NamedTuple):
    """It stands for deviations, once the casts tell the stage's mean time."""

    amount: float
    is_share: bool  # of that mean; else minutes


def read_uncertainty(found: Mapping[str, Any], place: str, fields: PlantFields) -> dict[str, Any]:
    values: dict[str, Any] = {}
    if "deviations" in found:
        values["deviations"] = _minutes(found["deviations"], f"{place}, deviations", fields)
    if "spread" in found and "deviations" in found:
        fields.faults.add(place, "has both `spread` and `deviations`. Keep one of them.")
    elif "spread" in found:
        values["spread"] = _spread(found["spread"], f"{place}, spread", fields)
    if "stops" in found:
        place, keys = f"{place}, stops", ("every", "lasts")
        stops = fields.record(found["stops"], place, keys, required=keys)
        if len(stops) == len(keys):
            told = fields.faults.count
            every = fields.parsed(duration, stops["every"], f"{place}, every")
            lasts = stops["lasts"] if isinstance(stops["lasts"], list | tuple) else [stops["lasts"]]
            lasts = _minutes(lasts, f"{place}, lasts", fields)
            values["stops"] = Stops(every, lasts) if fields.faults.count == told else None
    return values


def with_deviations(instance: Instance, spreads: Mapping[str, Spread], faults: Faults) -> Instance:
    stages = list(instance.stages)
    for index, stage in enumerate(stages):
        if (spread := spreads.get(stage.name)) and (mean := mean_time(singly(instance), stage)):
            minutes = spread.amount * (mean if spread.is_share else 1)
            if minutes >= mean:
                faults.add(
                    f"stage {brief(stage.name)}, spread",
                    f"is {minutes:.3g} min, and an operation there takes only {mean:.3g}. Give the "
                    "standard deviation of its time, as in 10% or 4.",
                )
            stages[index] = replace(stage, deviations=deviations_of(mean, minutes))
    faults.raise_any()
    return replace(instance, stages=tuple(stages)) if spreads else instance


def _minutes(value: Any, place: str, fields: PlantFields) -> tuple[float, ...]:
    if isinstance(value, list | tuple) and not value:
        fields.faults.add(place, "the list is empty. Give some minutes, or leave it out.")
    return tuple(fields.parsed(duration, item, place) for item in fields.items(value, place))


def _spread(value: Any, place: str, fields: PlantFields) -> Spread | None:
    def parse(text: str) -> Spread:
        bare = text.strip().removeprefix("±").removeprefix("+/-").strip()
        try:
            if bare.endswith(("%", "％")):
                return Spread(number(bare[:-1].strip(), fields.decimal) / 100, True)
            return Spread(duration(bare), False)
        except Unreadable:
            raise Unreadable(f"'{brief(text)}' is no spread. Write 10% or minutes (4).") from None

    if not isinstance(spread := fields.parsed(parse, value, place), Spread):
        return None
    if not 0 <= spread.amount < float("inf"):
        fields.faults.add(place, f"cannot be {brief(value)}. Write 10% or minutes (4).")
    elif 0 < spread.amount < _SURELY_MINUTES and not spread.is_share:
        share = f"{100 * spread.amount:g}%"
        fields.faults.warn(place, f"is read as {spread.amount:g} min. For a share, write {share}.")
    return spread
