"""The user's code and input files as they were when a study started, for its workers."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import NamedTuple

from sccflow.formats.atomic import writing
from sccflow.formats.plugin_modules import SourceLoader, make_importable
from sccflow.sources import digest

MODULES = "modules"  # the folder for those that lie in no config folder
INPUTS = "inputs"  # for copies whose paths take the place of the originals'
WORK = "work"  # a remote run's working folder, where copies have the originals' relative paths
_PACKAGES = "sccflow", "sccflow.plugins", "sccflow.conf"  # a checkout has them side by side


class Module(NamedTuple):
    file: str
    source: bytes


@dataclass(frozen=True)
class Snapshot:
    """A relative path is that of a copy among `files`. An absolute one is the user's own."""

    config_dirs: tuple[str, ...] = ()
    modules: Mapping[str, Module] = field(default_factory=dict)  # by name
    inputs: Mapping[str, str] = field(default_factory=dict)  # by the path in the settings
    files: Mapping[str, bytes] = field(default_factory=dict)
    sccflow: str | None = None  # the sender's `sccflow_digest`, where it may differ
    folders: tuple[str, ...] = ()  # to make, even if they hold no file

    def unpack(self, folder: Path) -> None:
        for name in self.folders:
            with writing(folder / name):
                (folder / name).mkdir(parents=True, exist_ok=True)
        for name, data in self.files.items():
            with writing(file := folder / name):
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(data)

    def install(self, folder: Path) -> None:
        """Have this new process import and read what was unpacked in `folder`."""
        sys.meta_path.insert(0, _Finder(self.modules, folder))
        if any(module.file.startswith(f"{MODULES}/") for module in self.modules.values()):
            sys.path.append(str(folder / MODULES))
        make_importable(folder / name for name in self.config_dirs)
        installed.copies = {path: str(folder / copy) for path, copy in self.inputs.items()}
        installed.other_sccflow = self.sccflow is not None and self.sccflow != sccflow_digest()
        if WORK in self.folders:  # so that no relative path leads to a file of the worker's own
            os.chdir(folder / WORK)
            installed.temporary = folder / WORK, folder / INPUTS


class SnapshotExecutor(Executor):
    """Any other executor's workers read the user's files where they lie."""

    remote: bool  # whether its workers may lack the user's disk

    def use(self, snapshot: Snapshot) -> None:
        """Give it to every worker, before the first run."""
        raise NotImplementedError


@dataclass
class _Installed:
    """What the runs in this process need to know of its snapshot."""

    copies: Mapping[str, str] = field(default_factory=dict)  # by the path in the settings
    other_sccflow: bool = False
    temporary: tuple[Path, ...] = ()  # folders in which what a run writes is lost

    def with_users_paths(self, text: str) -> str:
        for path, copy in self.copies.items():
            text = text.replace(copy, path)
        return text


installed = _Installed()


@cache
def sccflow_digest() -> str:
    """Of its source, wherever it is installed and whatever its line endings."""
    packages = map(import_module, _PACKAGES)
    files = {file for each in packages for file in Path(str(each.__file__)).parent.rglob("*.py")}
    digests = sorted(digest(file.read_bytes().replace(b"\r\n", b"\n")) for file in files)
    return digest(" ".join(digests).encode())


class _Finder:
    """Comes before all others, so neither an edit nor a module of the same name gets in."""

    def __init__(self, modules: Mapping[str, Module], folder: Path) -> None:
        self._modules, self._folder = modules, folder

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if (module := self._modules.get(name)) is None:
            return None
        loader = SourceLoader(name, str(self._folder / module.file), module.source)
        return spec_from_file_location(name, loader.path, loader=loader)
