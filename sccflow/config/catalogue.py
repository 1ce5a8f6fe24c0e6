"""Where config files are found: the user's folders, installed plugins, then sccflow's own."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from sccflow.model.errors import InputError, InputWarning

GROUPS = ("problem", "algo", "decoder", "budget", "generator", "experiment", "tracking", "executor")


class Catalogue:
    def __init__(self, config_dirs: Iterable[str | Path] = ()) -> None:
        self.config_dirs = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
        for folder in self.config_dirs:
            if not folder.is_dir():
                raise InputError(f"the config folder {folder} does not exist.")
        make_importable(self.config_dirs)
        self.folders = (*self.config_dirs, *_installed(), _folder_of("sccflow.conf"))

    def options(self, group: str) -> dict[str, Path]:
        """A group's files by name. Of two with one name, the earlier folder's holds."""
        files = (file for folder in self.folders[::-1] for file in (folder / group).glob("*.yaml"))
        return dict(sorted({file.stem: file for file in files}.items()))


def make_importable(config_dirs: Iterable[Path]) -> None:
    """Let a `_target_` name a Python file that lies in a config folder."""
    sys.path += [str(folder) for folder in config_dirs if str(folder) not in sys.path]


def description(file: Path) -> str:
    """The first comment at the head of a config file."""
    for line in file.read_text(encoding="utf-8", errors="replace").splitlines():
        if not line.startswith("#"):
            break
        if "@package" not in line:
            return line.lstrip("# ")
    return ""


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
            warnings.warn(f"plugin {entry.name} is left out: {error}", InputWarning, stacklevel=2)
    return tuple(folders)
