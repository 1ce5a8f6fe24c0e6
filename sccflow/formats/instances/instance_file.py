"""The instance file, `sccflow-instance/1`."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import YAML_SUFFIXES, json_lines
from sccflow.formats.cells.values import whole_if_possible
from sccflow.formats.instances.hours import hours_text
from sccflow.formats.instances.instance_reader import FORMAT, read_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model.calendar import spelt_out
from sccflow.model.faults import Faults
from sccflow.model.instance import Hours, Instance


def instance_from_dict(tree: Mapping[str, Any], name: str = "instance") -> Instance:
    """A validated instance. `name` serves where the tree has none."""
    return read_instance(tree, name, ReadSettings(), Faults(name))


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """Plain data, without the fields that hold their default."""
    tree = {"format": FORMAT, **_plain(instance)}
    for cast, entry in zip(instance.casts, tree["casts"]):
        if isinstance(cast.setup, Mapping):  # also on a caster that it should not have begun on
            facts = (instance.facts.get((c.name, instance.stages[-1].name)) for c in cast.charges)
            entry["setup"] |= {f.machine: cast.setup_on(f.machine) for f in facts if f}
        elif instance.setup:  # which a cast without a `setup` would get
            entry.setdefault("setup", 0)
    if instance.sequencing is not None:  # spelt out, since an empty mapping reads as none
        tree["sequencing"] = {"shortest": instance.sequencing.shortest} | tree["sequencing"]
    if repeats := spelt_out(instance):
        tree["downtime_from_repeats"] = _plain(repeats)
    for key in (
        "casts",
        "loose",
        "begun",
        "published",
        "published_ladles",
    ):  # the long parts go last
        if key in tree:
            tree[key] = tree.pop(key)
    return tree


def write_instance(instance: Instance, path: str | Path) -> None:
    """As YAML where the file's name says so, else as JSON."""
    tree = instance_to_dict(instance)
    if Path(path).suffix.lower() in YAML_SUFFIXES:
        import yaml

        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(
            tree, Dumper=dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
    else:
        text = json_lines(tree)
    write_atomically(path, text)


def instance_hash(instance: Instance) -> str:
    """The same for the same problem, whatever its file's format, its name or its notes."""
    tree = instance_to_dict(instance)
    del tree["name"]
    tree.pop("downtime_from_repeats", None)
    for charges in (tree.get("loose", ()), *(cast["charges"] for cast in tree["casts"])):
        for charge in charges:
            charge.pop("notes", None)
    return hashlib.sha256(json.dumps(tree, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if type(value) in (int, bool) or isinstance(value, str):
        return value
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, datetime):
        return value.isoformat(" ", "auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, Hours):
        return hours_text(value)
    if not is_dataclass(value):
        return whole_if_possible(value)
    tree = {
        "return" if field.name == "return_time" else field.name: _plain(item)
        for field in fields(value)
        if field.compare
        and (item := getattr(value, field.name)) != field.default
        and (item or field.default_factory is MISSING)
    }
    extras = tree.pop("extras", None)
    return tree | extras if extras else tree
