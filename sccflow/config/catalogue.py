"""Where config files are found: the user's folders, installed plugins, then sccflow's own."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from sccflow.formats.plugin_folders import make_importable as make_importable
from sccflow.formats.plugin_folders import options_in, standing_folders
from sccflow.model.errors import InputError

GROUPS = ("problem", "algo", "decoder", "budget", "generator", "experiment", "tracking", "executor")


class Catalogue:
    def __init__(self, config_dirs: Iterable[str | Path] = ()) -> None:
        self.config_dirs = tuple(Path(folder).expanduser().resolve() for folder in config_dirs)
        for folder in self.config_dirs:
            if not folder.is_dir():
                raise InputError(f"the config folder {folder} does not exist.")
        make_importable(self.config_dirs)
        self.folders = (*self.config_dirs, *standing_folders())

    def options(self, group: str) -> dict[str, Path]:
        return options_in(self.folders, group)


def description(file: Path) -> str:
    """The first comment at the head of a config file."""
    for line in file.read_text(encoding="utf-8", errors="replace").splitlines():
        if not line.startswith("#"):
            break
        if "@package" not in line:
            return line.lstrip("# ")
    return ""
