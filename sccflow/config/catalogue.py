"""Where config files are found: the user's folders, installed plugins, then sccflow's own."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from pathlib import Path

from sccflow.formats.plugin_folders import options_in, standing_folders
from sccflow.formats.plugin_modules import make_importable as make_importable
from sccflow.model.errors import InputError

ROOT = "sccflow"  # the primary config
GROUPS: tuple[str, ...] = ("problem", "algo", "decoder", "budget", "generator", "experiment")
GROUPS += ("tracking", "executor", "sampler", "pruner")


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


def text_of(file: Path, errors: str = "strict") -> str:
    """UTF-8, or what a byte-order mark says: Windows PowerShell's `>` writes UTF-16."""
    data = file.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", errors)


def description(file: Path) -> str:
    """The first comment at the head of a config file."""
    for line in text_of(file, "replace").splitlines():
        if not line.startswith("#"):
            break
        if "@package" not in line:
            return line.lstrip("# ")
    return ""
