"""The config folders in reach, and their terms and rules, whose fields an instance may hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sccflow.formats.plugin_modules import folders_in_force, resolve_target
from sccflow.model.errors import InputError
from sccflow.model.named import LEVELS, Extension
from sccflow.model.notices import warn
from sccflow.model.rules import ShopRule
from sccflow.model.term import Term

_BASES: dict[str, type] = {"term": Term, "rule": ShopRule}


def standing_folders() -> tuple[Path, ...]:
    """Those of installed plugins, then sccflow's own."""
    return *_installed(), _folder_of("sccflow.conf")


def options_in(folders: Iterable[Path], group: str) -> dict[str, Path]:
    """A group's files by name. Of two with one name, the earlier folder's holds."""
    files = (file for folder in [*folders][::-1] for file in (folder / group).glob("*.yaml"))
    return dict(sorted({file.stem: file for file in files}.items()))


def options_in_reach(group: str) -> dict[str, Path]:
    return options_in((*folders_in_force(), *standing_folders()), group)


def extensions_in_reach(*groups: str) -> dict[tuple[str, str], type[Extension]]:
    """By group and name."""
    kinds = {}
    for group in groups or _BASES:
        for name, file in options_in_reach(group).items():
            try:
                kinds[group, name] = read_extension(file, group)[0]
            except InputError as error:  # it must not disable the rest
                warn(f"{error} Its fields are unknown.", "plugin")
    return kinds


def read_extension(file: Path, group: str) -> tuple[type[Any], dict[str, Any]]:
    """The class that the YAML of a term or a rule names, and all of its keys."""
    import yaml

    try:
        node = yaml.safe_load(file.read_bytes())
        if not (isinstance(node, dict) and isinstance(node.get("_target_"), str)):
            raise ValueError("it lacks `_target_`, the dotted name of its class")
        kind = resolve_target(node["_target_"])
    except (Exception, SystemExit) as error:  # importing runs someone else's code
        raise InputError(f"{file}: cannot load it: {type(error).__name__}: {error}.") from error
    if not (isinstance(kind, type) and issubclass(kind, _BASES[group])):
        base = f"sccflow.engine.{group}.{_BASES[group].__name__}"
        raise InputError(f"{file}: {node['_target_']} must extend {base}.")
    for level in LEVELS:
        if not _holds_types(getattr(kind, f"{level}_fields")):
            raise InputError(
                f"{file}: `{level}_fields` of {kind.__name__} must give each key's type, as in "
                '{"cooling": float}.'
            )
    return kind, node


def _holds_types(fields: Any) -> bool:
    return isinstance(fields, Mapping) and all(
        isinstance(key, str) and not isinstance(kind, str | int | float | list | dict)
        for key, kind in fields.items()
    )


def _folder_of(package: str) -> Path:
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise ImportError(f"{package} is not a package")
    return Path(next(iter(spec.submodule_search_locations)))


@cache
def _installed() -> tuple[Path, ...]:
    folders = []
    for entry in sorted(entry_points(group="sccflow.plugins"), key=lambda entry: entry.name):
        try:
            folders.append(_folder_of(entry.module))
        except Exception as error:  # someone else's code, which must not disable the rest
            warn(f"plugin {entry.name} is left out: {error}", "plugin")
    return tuple(folders)
