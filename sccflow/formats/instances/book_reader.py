"""The rules by which a shop forms casts."""

from __future__ import annotations

from typing import Any

from sccflow.formats.cells.values import number
from sccflow.formats.instances.plant_fields import PlantFields
from sccflow.model.faults import brief
from sccflow.model.instance import Sequencing

_NUMBERS = dict.fromkeys(("shortest", "longest", "narrower", "wider", "width_changes"), number)


def read_sequencing(value: Any, fields: PlantFields) -> Sequencing:
    found = fields.record(value, "sequencing", [*_NUMBERS, "mixing"])
    mixing = {
        str(grade): {
            str(following): fields.parsed(number, price, f"{place}.{brief(following)}")
            for following, price in fields.mapping(row, place).items()
        }
        for grade, row in fields.mapping(found.get("mixing"), "sequencing.mixing").items()
        for place in [f"sequencing.mixing.{brief(grade)}"]
    }
    return Sequencing(mixing=mixing, **fields.numbers(found, "sequencing", _NUMBERS))
