"""Notice the files that a study's runs write."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sccflow.settings.named_files import files_in


class Writes:
    """Watches files and folders by their sizes and times."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._before = {path: _stamps(path) for path in paths}

    def files(self, path: Path) -> list[Path]:
        """Those at or below a watched path that were written, made or removed since."""
        return sorted({file for file, *_ in self._before[path] ^ _stamps(path)})


def _stamps(path: Path) -> set[tuple[Path, int, int]]:
    stamps = set()
    for file in files_in(path) if path.is_dir() else [path]:
        with suppress(OSError):  # a run may remove it at any moment
            status = file.stat()
            stamps.add((file, status.st_size, status.st_mtime_ns))
    return stamps
