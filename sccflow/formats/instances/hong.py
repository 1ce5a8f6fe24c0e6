"""The four files of an instance of Hong, Moon, Lee, Lee and Pinedo (2022)."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from sccflow.formats.cells.document import read_document
from sccflow.formats.instances.fields import Fields
from sccflow.formats.instances.public import Records, finish
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Instance
from sccflow.model.validation import check_size

_PARTS = ("_mc_env.json", "_cast.json", "_duedate.json", "_pt.csv")


def hong_prefix(path: Path) -> Path | None:
    """The files' common prefix, given that or any one of them."""
    part = next((part for part in _PARTS if path.name.endswith(part)), None)
    if part is None and os.path.isfile(path):  # noqa: PTH113  never raises
        return None
    prefix = str(path).removesuffix(part or "_")
    others = [other for other in _PARTS if other != part]
    found = part == _PARTS[0] or any(os.path.isfile(prefix + other) for other in others)  # noqa: PTH113
    return Path(prefix) if found else None


def read_hong(prefix: Path, settings: ReadSettings) -> Instance:
    faults = Faults(f"{prefix}_*")
    shop, plan, dues, times = (Path(f"{prefix}{part}") for part in _PARTS)
    stages = _groups(shop, "stage_seq", settings, faults)
    casts = _groups(plan, "cast_seq", settings, faults)
    check_size(faults, "charges", sum(map(len, casts.values())), limits.CHARGES)
    due = Fields(faults).mapping(_document(dues, settings), dues.name)
    stage_of = {machine: stage for stage, machines in stages.items() for machine in machines}
    routes: dict[str, dict[str, dict[str, Any]]] = {c: {} for cast in casts.values() for c in cast}
    records = Records(times, ("ch_id", "mc_id"), ("pt",), settings, faults)
    strays = dict.fromkeys(charge for charge in due if charge not in routes)
    for row, (charge, machine, time) in records:
        if machine not in stage_of:
            unknown = f"unknown machine '{brief(machine)}'. {suggestion(machine, stage_of)}"
            faults.add(records.place(row), unknown)
        elif charge in routes:
            routes[charge].setdefault(stage_of[machine], {})[machine] = records.minutes(row, time)
        else:
            strays[charge] = None
    if strays:
        faults.warn(plan.name, f"no cast lists charge {brief(', '.join(strays))}; it is left out.")
    if undated := [charge for charge in routes if charge not in due]:
        faults.warn(dues.name, f"charge {brief(', '.join(undated))} has no due date.")
    charges = {c: {"name": c, "times": route, "due": due.get(c)} for c, route in routes.items()}
    tree = {
        "stages": [{"name": name, "machines": machines} for name, machines in stages.items()],
        "casts": [{"name": n, "charges": [charges[c] for c in cast]} for n, cast in casts.items()],
    }
    return finish(tree, prefix.name, settings, faults)


def _document(path: Path, settings: ReadSettings) -> Any:
    faults = Faults(path)
    tree = read_document(path, faults, settings.encoding)
    faults.raise_any()
    return tree


def _groups(
    path: Path, order: str, settings: ReadSettings, faults: Faults
) -> dict[str, tuple[str, ...]]:
    """A file of named lists, in the order that its key `order` gives."""
    fields = Fields(faults)
    tree = fields.mapping(_document(path, settings), path.name)
    if order not in tree:
        faults.add(path.name, f"the key '{order}' is missing.")
        faults.raise_any()
    names = fields.names(tree[order], f"{path.name}, {order}")
    check_size(faults, f"names in {order}", len(names), limits.CHARGES)
    if len(set(names)) < len(names):
        faults.add(path.name, f"{order} repeats a name.")
    for name in sorted((tree.keys() - {order}) ^ set(names)):
        faults.add(path.name, f"'{brief(name)}' must both have a list and stand in {order}.")
    return {name: fields.names(tree.get(name), f"{path.name}, {brief(name)}") for name in names}
