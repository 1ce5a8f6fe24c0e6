"""A study's folder reproduce/, which holds all that is needed to run it again elsewhere."""

from __future__ import annotations

import json
import platform
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Literal

import msgspec

from sccflow.formats.atomic import writing
from sccflow.model.errors import InputError
from sccflow.study.resuming import supersede
from sccflow.study.snapshot import WORK, Module, Snapshot, sccflow_digest
from sccflow.version import __version__

FOLDER, _FILE = "reproduce", "record.json"
# Those that can change a run's result or a table's figures.
LIBRARIES = "numpy", "numba", "llvmlite", "scipy", "ortools", "cma", "moocore", "optuna"


@dataclass(frozen=True)
class StoredContender:
    label: str
    settings: dict[str, Any]
    decoder_named: bool
    seeds: int
    levels: dict[str, str]


@dataclass(frozen=True)
class StoredCase:
    copy: str  # the instance as it was solved, with its shop
    group: str
    file: str  # that it was read from


@dataclass(frozen=True, kw_only=True)
class Record:
    """The settings are resolved, so no default or config file of a later day changes them."""

    verb: Literal["bench", "tune"]
    command: str  # as the user gave it, to be read
    commit: str | None = None
    versions: dict[str, str]
    obstacle: str | None = None  # why it cannot be run again
    doubts: list[str] = field(default_factory=list)  # why its tables may then differ
    tables: list[str] = field(default_factory=list)
    experiment: str | None = None
    settings: dict[str, Any]
    keys: dict[str, Any]  # the verb's own
    contenders: list[StoredContender]
    cases: dict[str, list[StoredCase]]  # by key: instances, and a tuning's holdout
    # The parts of its `Snapshot`, whose files lie beside it.
    config_dirs: tuple[str, ...] = ()
    modules: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    folders: tuple[str, ...] = ()


def versions_here(libraries: Iterable[str]) -> dict[str, str]:
    own = {"sccflow": __version__, "sccflow's code": sccflow_digest()}
    own["Python"] = platform.python_version()
    return own | {name: _version(name) for name in libraries if name not in own}


def _version(library: str) -> str:
    try:
        return version(library)
    except (PackageNotFoundError, ValueError):
        return "not installed"


def write_record(study: Path, record: Record, snapshot: Snapshot) -> None:
    """An earlier one that differs moves aside, as the tables that it belongs to do."""
    modules = {name: module.file for name, module in snapshot.modules.items()}
    record = replace(record, config_dirs=snapshot.config_dirs, modules=modules)
    record = replace(record, inputs=dict(snapshot.inputs), folders=snapshot.folders)
    files = {**snapshot.files, _FILE: _encoded(record)}
    folder, draft = study / FOLDER, study / f".{FOLDER}.part"
    if folder.exists() and _files_in(folder) == files:
        return
    shutil.rmtree(draft, ignore_errors=True)
    replace(snapshot, files=files).unpack(draft)
    with writing(folder):
        supersede(study, [folder] if folder.exists() else [])
        draft.rename(folder)


def read_record(study: Path) -> tuple[Record, Snapshot]:
    """This runs none of the folder's code."""
    if not (file := study / FOLDER / _FILE).is_file():
        raise _lacking(study)
    cure = "Get a whole copy of the study's folder."
    try:
        record = msgspec.convert(json.loads(file.read_bytes()), Record)
    except ValueError as error:
        raise InputError(f"{file} is damaged ({error}). {cure}") from None
    files = _files_in(study / FOLDER)
    cases = [case.copy for each in record.cases.values() for case in each]
    needed = [*record.modules.values(), *cases, *record.inputs.values()]
    if lost := [name for name in needed if name not in files and name not in record.folders]:
        raise InputError(f"{study / FOLDER / lost[0]} is missing. {cure}")
    modules = {name: Module(path, files[path]) for name, path in record.modules.items()}
    folders = WORK, *record.folders, *record.config_dirs  # a copy may have dropped empty ones
    if any(Path(name).anchor or ".." in Path(name).parts for name in folders):
        raise InputError(f"{file} is damaged (it names a folder outside the study's). {cure}")
    return record, Snapshot(record.config_dirs, modules, record.inputs, files, None, folders)


def _encoded(record: Record) -> bytes:
    """By Python's own encoder, which keeps inf, and a path that is not UTF-8."""
    return json.dumps(msgspec.to_builtins(record), indent=1).encode() + b"\n"


def _files_in(folder: Path) -> Mapping[str, bytes]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _lacking(study: Path) -> InputError:
    if not (study / "journal.jsonl").is_file():
        return InputError(
            f"{study} holds no bench or tuning. Give study= the folder that has its journal.jsonl. "
            "A single run is repeated by: sccflow -cp RUN -cn config"
        )
    return InputError(
        f"{study} has no {FOLDER}/{_FILE}: the study is not finished, or an earlier release made "
        f"it. Repeat its command with out={study}, where its plugins and files are. That adds the "
        "record, and makes no finished run again."
    )
