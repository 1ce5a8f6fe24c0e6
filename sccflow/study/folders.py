"""Where a run's files go. No earlier result and no input is ever overwritten."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from sccflow.model.errors import InputError

OUTPUTS = Path("outputs")


def slug(name: str) -> str:
    """A name as part of a file's name."""
    return re.sub(r"[^\w.=+-]+", "_", name).strip("._")[:48] or "_"


def as_path(text: str) -> Path:
    """A letter that the locale lacks, as in a label from a YAML file, is stored as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return Path(os.fsdecode(text.encode(errors="surrogateescape")))
    return Path(text)


def legible(text: str) -> str:
    """Text from a path or a command line, whose bytes the locale may not have taken for letters."""
    with suppress(UnicodeEncodeError):
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return text.encode(errors="backslashreplace").decode()


def new_folder(*names: str) -> Path:
    """A folder in outputs/ that no other process has, even one started in the same second."""
    stem = "_".join([time.strftime("%Y-%m-%d_%H-%M-%S"), *(slug(name)[:24] for name in names)])
    with _writing_to(OUTPUTS):
        OUTPUTS.mkdir(exist_ok=True)
        for number in count(1):
            folder = OUTPUTS / as_path(stem if number == 1 else f"{stem}-{number}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


def refuse_existing(folder: Path, names: Iterable[str]) -> None:
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder / taken[0]} exists already, and sccflow overwrites nothing. "
            "Give another out=, or move it away."
        )


@contextmanager
def claimed(folder: Path, names: Iterable[str] = ()) -> Iterator[Path]:
    """Hold a folder in which `names` are free. If nothing gets written, it is removed."""
    existed = folder.exists()
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder):
            refuse_existing(folder, names)
            yield folder
    finally:
        if not existed or folder.parent == OUTPUTS:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def locked(folder: Path, wait: bool = False) -> Iterator[None]:
    """Keep other runs from writing to a folder. With `wait`, they take turns."""
    marker = folder / ".sccflow.lock"
    lock = FileLock(marker, timeout=-1 if wait else 0)
    with _writing_to(folder):
        try:
            lock.acquire()
            while not marker.exists():  # its last holder has just removed it
                lock.release()
                lock.acquire()
        except Timeout:
            raise InputError(f"another run is writing to {folder}. Give another out=.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to folder {folder}: {reason}. Give another out=.") from None
