"""A shop's shared resources."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sccflow.formats.cells.values import duration, number
from sccflow.formats.instances.plant_fields import Parsers, PlantFields
from sccflow.model import limits
from sccflow.model.instance import Resource, Stage, Use
from sccflow.model.validation import check_size

Machines = Mapping[str, tuple[str, ...]]  # those that a name stands for


def read_resources(
    value: Any, stages: Sequence[Stage], fields: PlantFields
) -> tuple[Resource, ...]:
    items = fields.items(value, "resources")
    check_size(fields.faults, "resources", len(items), limits.RESOURCES)
    meant = {stage.name: stage.machines for stage in stages}
    meant |= {machine: (machine,) for stage in stages for machine in stage.machines}
    return tuple(_resource(item, k, meant, fields) for k, item in enumerate(items, 1))


def _resource(item: Any, position: int, meant: Machines, fields: PlantFields) -> Resource:
    keys = ("name", "capacity", "uses")
    name, found, place = fields.named(item, "resource", f"no. {position}", keys)
    known = fields.faults.count
    capacity = fields.parsed(number, found.get("capacity"), f"{place}, capacity")
    if fields.faults.count > known:
        capacity = limits.AMOUNT  # so that no amount is blamed too
    uses = found.get("uses")
    uses = [uses] if isinstance(uses, Mapping) else fields.items(uses, f"{place}, uses")
    check_size(fields.faults, f"uses of {place}", len(uses), limits.USES)
    read = (_use(use, f"{place}, use no. {k}", meant, fields) for k, use in enumerate(uses, 1))
    return Resource(name, capacity, tuple(read))


def _use(item: Any, place: str, meant: Machines, fields: PlantFields) -> Use:
    parsers: Parsers = {"amount": number, "after": _offset, "minutes": duration}
    found = fields.record(item, place, ("machines", *parsers))
    names = fields.listed(found.get("machines"), f"{place}, machines")
    machines = dict.fromkeys(machine for name in names for machine in meant.get(name, (name,)))
    return Use(tuple(machines), **fields.numbers(found, place, parsers))


def _offset(text: str) -> float:
    """A duration that may have a minus sign, as in -6 min."""
    return -duration(text[1:]) if text[:1] == "-" and text[1:2].isdigit() else duration(text)
