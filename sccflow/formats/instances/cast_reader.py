"""The casts of an instance file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sccflow.formats.cells.values import number
from sccflow.formats.instances.plant_fields import PlantFields, Time
from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.validation import check_size

_CAST_KEYS = "name charges setup family after earliest latest".split()
_CHARGE_KEYS = "name times release due ladles demand notes route stretch weight not_before".split()
_BOOK_KEYS = "grade", "width", "family", "postpone"
_MOST_ENTRIES = {"ladles": limits.LADLES, "notes": limits.NOTES}
_MOST_ENTRIES |= dict.fromkeys(("times", "route", "stretch", "not_before"), limits.STAGES)


def read_loose(value: Any, fields: PlantFields) -> tuple[Charge, ...]:
    items = fields.items(value, "loose")
    check_size(fields.faults, "charges", len(items), limits.CHARGES)
    return tuple(_charge(x, f"no. {k} of loose", fields, True) for k, x in enumerate(items, 1))


def read_casts(
    value: Any, shop: Instance, setup: Time, fields: PlantFields, is_book: bool = False
) -> tuple[Cast, ...]:
    items = fields.items(value, "casts")
    lists = [item.get("charges") for item in items if isinstance(item, dict)]
    count = sum(len(charges) for charges in lists if isinstance(charges, list))
    check_size(fields.faults, "charges", count, limits.CHARGES)
    check_size(fields.faults, "casts", len(items), limits.CHARGES)
    return tuple(_cast(item, k, shop, setup, fields, is_book) for k, item in enumerate(items, 1))


def _cast(
    item: Any, position: int, shop: Instance, setup: Time, fields: PlantFields, is_book: bool
) -> Cast:
    name, found, place = fields.named(item, "cast", f"no. {position}", _CAST_KEYS)
    items = enumerate(fields.items(found.get("charges"), f"{place}, charges"), 1)
    charges = tuple(_charge(item, f"no. {k} of {place}", fields, is_book) for k, item in items)
    own = fields.time(found["setup"], f"{place}, setup") if "setup" in found else setup or 0
    if isinstance(own, Mapping) and setup and shop.stages:  # the shop's serves the other casters
        casters = shop.stages[-1].machines
        own = {**(setup if isinstance(setup, Mapping) else dict.fromkeys(casters, setup)), **own}
    window = [key for key in ("earliest", "latest") if key in found]
    return Cast(
        name,
        charges,
        own,
        fields.text(found["family"], f"{place}, family") if "family" in found else None,
        fields.listed(found.get("after"), f"{place}, after"),
        **{key: fields.moment(found[key], key, f"{place}, {key}") for key in window},
        extras=found["extras"],
    )


def _charge(item: Any, position: str, fields: PlantFields, is_book: bool) -> Charge:
    keys = [*_CHARGE_KEYS, *_BOOK_KEYS] if is_book else _CHARGE_KEYS
    name, found, place = fields.named(item, "charge", position, keys)
    for key, most in _MOST_ENTRIES.items():
        if isinstance(entries := found.get(key), list | dict) and len(entries) > most:
            check_size(fields.faults, f"{key} for {place}", len(entries), most)
    values = fields.numbers(found, place, {"demand": number, "weight": number})
    for key, read in (
        ("route", fields.route),
        ("stretch", fields.leeways),
        ("ladles", fields.names),
    ):
        if key in found:
            values[key] = read(found[key], f"{place}, {key}")
    for key in ("release", "due"):
        if key in found:
            values[key] = fields.moment(found[key], key, f"{place}, {key}")
    if "not_before" in found:
        values["not_before"] = {
            str(step): fields.moment(value, "release", f"{place}, not_before.{brief(step)}")
            for step, value in fields.mapping(found["not_before"], f"{place}, not_before").items()
        }
    if "notes" in found:
        values["notes"] = {
            str(title): fields.text(note, f"{place}, notes.{brief(title)}")
            for title, note in fields.mapping(found["notes"], f"{place}, notes").items()
        }
    values["extras"] = found["extras"]
    if is_book and (own := {key: found[key] for key in _BOOK_KEYS if key in found}):
        values |= fields.numbers(own, place, {"width": number, "postpone": number})
        values |= {k: fields.text(own[k], f"{place}, {k}") for k in ("grade", "family") if k in own}
        # A plugin may have a field of such a name too.
        values["extras"] = found["extras"] | fields.of_terms.shared("charge", own, fields.clock)
    return Charge(name, fields.times(found.get("times"), f"{place}, times"), **values)
