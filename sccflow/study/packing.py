"""Which of the user's files go into a study's snapshot."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import accumulate
from pathlib import Path

from sccflow.formats.cells.text import user_path
from sccflow.formats.plugin_modules import resolve_target
from sccflow.model.notices import warn
from sccflow.settings.named_files import MOST_MEGABYTES, files_in, is_too_large, named_paths
from sccflow.settings.schema import Settings
from sccflow.sources import Source, is_bundled, module_of, source_files
from sccflow.study.folders import OUTPUTS
from sccflow.study.inputs import tables_of
from sccflow.study.snapshot import (
    INPUTS,
    MODULES,
    WORK,
    Module,
    Snapshot,
    installed,
    sccflow_digest,
)

_NEVER_SENT = {OUTPUTS.name}


def snapshot_of(
    settings: Sequence[Settings],
    config_dirs: Sequence[Path],
    remote: bool,
    targets: Sequence[str] = (),
    tables: Sequence[str] = (),
    for_record: bool = False,
) -> Snapshot:
    """On this machine, plugins keep their place beside their data and their compiled code.

    `targets` and `tables` are code and files that no run needs, but a study's record does.
    """
    paths = [*tables, *(path for each in settings for path in tables_of(each))]
    paths += [path for each in settings for path in named_paths(each) if remote]
    paths += installed.copies  # a study that is reproduced hands on those of its record
    gets = "the study's record gets" if for_record else "the workers get"
    files: dict[str, bytes] = {}
    inputs, made = {}, [WORK]
    for number, path in enumerate(dict.fromkeys(paths)):
        original = user_path(installed.copies.get(path, path))
        if original.is_dir() and is_too_large(files_in(original)):
            lost = "the workers do not get it. Give its absolute path on their disks."
            _warn_of_size(path, "the study's record lacks it." if for_record else lost)
            continue
        if remote and not original.anchor and os.pardir not in original.parts:
            copy = f"{WORK}/{original.as_posix()}"
        else:
            copy = inputs[path] = f"{INPUTS}/{number}/{original.name}"
        if original.is_dir():
            made.append(copy)
            files |= _contents(original, files_in(original), copy)
        else:
            files[copy] = original.read_bytes()
    named = {*targets, *(target for each in settings for target in _targets_of(each))}
    sources = _own_sources(set(_modules_of(named)))
    if not remote:
        modules = {name: Module(str(x.file.absolute()), x.data) for name, x in sources.items()}
        return Snapshot(tuple(map(str, config_dirs)), modules, inputs, files)

    copies = {folder: f"config/{number}" for number, folder in enumerate(config_dirs)}
    sources = _top_level_sources(config_dirs) | sources  # a plugin may import one by its name
    modules, folders = {}, dict(copies)
    for name, source in sources.items():
        file = source.file.absolute()
        root = _import_root(name, file)
        place, within = copies.get(root, MODULES), file.relative_to(root)
        if root not in copies and len(within.parts) > 1:  # a package travels with its data
            package = root / within.parts[0]
            if _has_extensions(package):  # built for this machine, so the workers need their own
                continue
            folders[package] = f"{place}/{package.name}"
        modules[name] = Module(f"{place}/{within.as_posix()}", source.data)
    for folder, copy in folders.items():
        if is_too_large(files_in(folder, _NEVER_SENT)):
            cure = "A data file travels if a parameter of the plugin names it."
            _warn_of_size(folder, f"{gets} only its modules and configs. {cure}")
            configs = (x for x in files_in(folder, _NEVER_SENT) if x.suffix == ".yaml")
            files |= _contents(folder, configs, copy)
        else:
            files |= _contents(folder, files_in(folder, _NEVER_SENT), copy)
    files |= {module.file: module.source for module in modules.values()}
    return Snapshot(tuple(copies.values()), modules, inputs, files, sccflow_digest(), tuple(made))


def _targets_of(settings: Settings) -> list[str]:
    nodes = settings.algo, settings.decoder, settings.fallback_decoder
    terms = settings.problem.weights.plugins
    return [*(str(node.get("_target_")) for node in nodes), *(x.target for x in terms)]


def _modules_of(targets: set[str]) -> Iterator[str]:
    """Those on the way to each `_target_`, and those that define one."""
    for target in targets:
        if not is_bundled(target):
            yield from accumulate(target.replace(":", ".").split("."), "{}.{}".format)
            with suppress(Exception):  # a fallback may be broken, as long as no run needs it
                yield module_of(resolve_target(target))


def _own_sources(modules: set[str]) -> dict[str, Source]:
    return {
        name: source
        for name, source in source_files(modules).items()
        if not is_bundled(name) and name != "__main__" and source.file.suffix == ".py"
    }


def _top_level_sources(config_dirs: Sequence[Path]) -> dict[str, Source]:
    names = {file.stem for folder in config_dirs for file in folder.glob("*.py")}
    sources = _own_sources({name for name in names if name.isidentifier()})
    return {name: source for name, source in sources.items() if source.file.parent in config_dirs}


def _import_root(module: str, file: Path) -> Path:
    """The folder on `sys.path` through which the module is found."""
    depth = module.count(".") + (file.name == "__init__.py")
    return file.parents[depth]


def _has_extensions(package: Path) -> bool:
    return any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files_in(package))


def _contents(folder: Path, files: Iterator[Path], copy: str) -> dict[str, bytes]:
    """By their paths in the folder's `copy`."""
    contents = {}
    for file in files:
        with suppress(OSError):  # what cannot be read here, no local run could read either
            contents[f"{copy}/{file.relative_to(folder).as_posix()}"] = file.read_bytes()
    return contents


def _warn_of_size(folder: str | Path, consequence: str) -> None:
    message = f"{folder} holds more than {MOST_MEGABYTES} MB, so {consequence}"
    warn(message, "study", category=RuntimeWarning)
