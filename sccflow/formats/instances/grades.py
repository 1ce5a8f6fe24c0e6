"""A shop's `grades`: what a heat list need not repeat for every heat."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sccflow.formats.instances.plant_fields import PlantFields, Time
from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Instance
from sccflow.model.validation import check_number, check_size


@dataclass(frozen=True)
class Grade:
    times: Mapping[str, Time]
    route: tuple[str, ...] | None
    family: str | None
    stretch: Mapping[str, tuple[float, float]]


def read_grades(value: Any, shop: Instance, fields: PlantFields) -> dict[str, Grade]:
    entries = fields.mapping(value, "grades")
    check_size(fields.faults, "grades", len(entries), limits.CHARGES)
    grades = {}
    for name, item in entries.items():
        place = f"grade {brief(name)}"
        found = fields.record(item, place, ("route", "times", "family", "stretch"))
        grades[str(name)] = grade = Grade(
            fields.times(found.get("times"), f"{place}, times"),
            fields.route(found["route"], f"{place}, route") if "route" in found else None,
            fields.text(found["family"], f"{place}, family") if "family" in found else None,
            fields.leeways(found.get("stretch"), f"{place}, stretch"),
        )
        if shop.stages:
            _check(grade, shop, place, fields.faults)
    return grades


def _check(grade: Grade, shop: Instance, place: str, faults: Faults) -> None:
    """Here a fault is told once, in the shop's file, and not for each heat of the grade."""
    machines = {stage.name: stage.machines for stage in shop.stages}
    for step in dict.fromkeys((*grade.times, *(grade.route or ()), *grade.stretch)):
        stage = step if step in machines or "#" not in step else step.rpartition("#")[0]
        if stage not in machines:
            faults.add(place, f"unknown stage '{brief(step)}'. {suggestion(step, machines)}")
            continue
        if step in grade.times and step not in (grade.route or machines):
            faults.add(place, f"has a time for {brief(step)}, which its route lacks.")
        time = grade.times.get(step, {})
        for minutes in time.values() if isinstance(time, Mapping) else (time,):
            check_number(faults, f"{place}, times.{brief(step)}", minutes, limits.LONGEST)
        for machine in time if isinstance(time, Mapping) else ():
            if machine not in machines[stage]:
                hint = suggestion(machine, machines[stage])
                faults.add(place, f"unknown machine '{brief(machine)}'. {hint}")
    if grade.route is not None and grade.route[-1:] != (casting := shop.stages[-1].name,):
        faults.add(f"{place}, route", f"must end with {casting}.")
