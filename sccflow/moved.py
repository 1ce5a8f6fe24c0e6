"""Keep the import paths of earlier releases working."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "engine": {"jit": "cache clock"},
    "formats": {
        "formats.cells": "dates document table text values workbook yaml_tree",
        "formats.instances": "fields hong instance_file instance_reader plant_tables public",
        "formats.heat_lists": "heat_columns heat_list",
        "formats.schedules": "schedule_csv schedule_file schedule_xlsx",
    },
    "plugins.algorithms": {"solvers.entries": "auto cpsat event_milp milp"},
    "plugins.decoders": {"solvers.decoding": "cast_insertion charge_booking"},
}
MOVED = {
    f"sccflow.{old}.{name}": f"sccflow.{new}.{name}"
    for old, homes in _HOMES.items()
    for new, names in homes.items()
    for name in names.split()
} | {"sccflow.study.sources": "sccflow.sources"}


def released_target(target: str) -> str:
    """A `_target_` as it was first released, which is how a stored study knows it."""
    module, dot, name = target.rpartition(".")
    return next((old for old, new in MOVED.items() if new == module), module) + dot + name


def _new_name(name: str) -> str | None:
    parts = name.split(".")
    new = MOVED.get(".".join(parts[:3]))
    return ".".join([new, *parts[3:]]) if new else MOVED.get(name)


class Forwarder:
    """A finder and loader that answers an old name with the module itself, not a second copy."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        new = _new_name(name)
        return ModuleSpec(name, self, loader_state=new) if new else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
