"""What a run's record says of its plugins beside their settings: their defaults and their code."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, entry_points, packages_distributions, version
from typing import Any

from msgspec import to_builtins

from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.notices import warn
from sccflow.settings.checks import checked
from sccflow.settings.named_files import digests_of_paths
from sccflow.settings.plugins import (
    defaults_of,
    fallback_for,
    parameters_of,
    plugins_used,
    rules_for_fallback,
)
from sccflow.settings.schema import Node, Settings
from sccflow.sources import changes, digests_of, is_bundled, module_of, source_files
from sccflow.version import __version__


def with_code(
    record: dict[str, Any], settings: Settings, instance: Instance, files: Mapping[str, str] | None
) -> dict[str, Any]:
    """The record with the parameters that were left at Python's defaults, and the key `code`."""
    settings = replace(settings, fallback_decoder=fallback_for(settings, instance))
    used = plugins_used(settings, falls_back=bool(rules_for_fallback(settings, instance)))
    functions = {group: plugin.function for group, plugin in used.items()}
    record = dict(record)
    if "fallback_decoder" in used:
        record["fallback_decoder"] = dict(settings.fallback_decoder)
    fixed: dict[str, str] = {}
    for group, function in functions.items():
        record[group] = _with_defaults(record[group], function, group, fixed)
    kinds = {(named.group, named.name): type(named.plugin) for named in settings.extensions}
    for (group, name), kind in kinds.items():
        node = _with_defaults(record[group][name], kind.__init__, f"{group}.{name}", fixed)
        record[group] = record[group] | {name: node}
    modules = [*map(module_of, functions.values()), *map(module_of, kinds.values())]
    own = [module for module in modules if not is_bundled(module)]
    code = {"versions": _versions(own), "modules": _digests(own), "defaults": fixed}
    code["files"] = digests_of_paths(settings) if files is None else dict(files)
    return record | {"code": {key: part for key, part in code.items() if part}}


def warn_of_other_code(code: Any, file: object) -> None:
    """`code` is from the record of a run that is to be repeated."""
    modules = code.get("modules") if isinstance(code, dict) else None
    if not isinstance(modules, dict):
        return
    then = {str(module): str(digests) for module, digests in modules.items()}
    now = _digests(list(then))
    # One that cannot be found is an error of its own, if the run still needs it.
    if edited := [module for module in changes(then, now) if module in now]:
        message = f"{', '.join(edited)} changed since the run of {file}, so this one may differ."
        warn(message, "code", file)


def _with_defaults(
    node: Node, function: Callable[..., Any], key: str, fixed: dict[str, str]
) -> Node:
    """A default that no config could give goes to `fixed`, as text."""
    node = dict(node)
    for name, default in defaults_of(function).items():
        if name in node:
            continue
        with suppress(TypeError, InputError):
            written = _as_read(to_builtins(default))
            if _same(checked(written, parameters_of(function)[0][name]), default):
                node[name] = written
                continue
        fixed[f"{key}.{name}"] = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(default))
    return node


def _as_read(value: Any) -> Any:
    """YAML has no tuples."""
    if isinstance(value, Mapping):
        return {key: _as_read(item) for key, item in value.items()}
    return [_as_read(item) for item in value] if isinstance(value, list | tuple) else value


def _same(read: Any, default: Any) -> bool:
    are_numbers = {type(read), type(default)} == {int, float}
    return (are_numbers or type(read) is type(default)) and read == default


def _digests(modules: list[str]) -> dict[str, str]:
    sources = source_files(modules)
    return {name: digests_of(each.data) for name, each in sources.items() if not is_bundled(name)}


def _versions(modules: list[str]) -> dict[str, str]:
    """Of sccflow, and of the installed packages that hold these modules or that they import."""
    own = {name: each for name, each in source_files(modules).items() if not is_bundled(name)}
    used = {*own, *(name for source in own.values() for name in source.imports)}
    tops = {name.partition(".")[0] for name in used} - {"sccflow", *sys.stdlib_module_names}
    versions = {"sccflow": __version__}
    for top in sorted(tops):
        # A module that is not the plugin's own is installed, or else absent.
        versions |= _installed_plugins().get(top, {}) if top in own else _library(top)
    return versions


@cache
def _installed_plugins() -> dict[str, dict[str, str]]:
    """The name and version of each one's distribution, by its top package."""
    return {
        entry.module.partition(".")[0]: {entry.dist.name: entry.dist.version}
        for entry in entry_points(group="sccflow.plugins")
        if entry.dist
    }


@cache
def _library(top: str) -> dict[str, str]:
    try:
        return {top: version(top)}
    except PackageNotFoundError:  # it has another name, which takes half a second to find
        return {name: version(name) for name in packages_distributions().get(top, ())}
