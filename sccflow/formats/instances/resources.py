"""A shop's shared resources."""

from __future__ import annotations

from typing import Any

from sccflow.formats.cells.values import duration, number
from sccflow.formats.instances.plant_fields import Parsers, PlantFields
from sccflow.model.instance import Resource, Use


def read_resources(value: Any, fields: PlantFields) -> tuple[Resource, ...]:
    items = fields.items(value, "resources")
    return tuple(_resource(item, k, fields) for k, item in enumerate(items, 1))


def _resource(item: Any, position: int, fields: PlantFields) -> Resource:
    keys = ("name", "capacity", "uses")
    name, found, place = fields.named(item, "resource", f"no. {position}", keys)
    uses = enumerate(fields.items(found.get("uses"), f"{place}, uses"), 1)
    return Resource(
        name,
        fields.parsed(number, found.get("capacity"), f"{place}, capacity"),
        tuple(_use(use, f"{place}, use no. {k}", fields) for k, use in uses),
    )


def _use(item: Any, place: str, fields: PlantFields) -> Use:
    parsers: Parsers = {"amount": number, "after": duration, "minutes": duration}
    found = fields.record(item, place, ("machines", *parsers))
    machines = fields.listed(found.get("machines"), f"{place}, machines")
    return Use(machines, **fields.numbers(found, place, parsers))
