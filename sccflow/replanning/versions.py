"""A plan's folder as it rolls on: versions that never change, and a pointer to the one in force.

The files at the top are copies of that version's. Replacing the pointer is what puts a version in
force. Until the copies follow, the pointer says so, and readers turn to the version itself.
"""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import msgspec

from sccflow.formats.atomic import replace_atomically, write_atomically, writing
from sccflow.formats.cells.text import user_path
from sccflow.formats.schedules.run_record import read_history
from sccflow.model.errors import InputError
from sccflow.model.history import AnyEvent
from sccflow.model.notices import warn
from sccflow.sources import digest

VERSIONS = "versions"
DATA_NAMES = ("instance.json", "schedule.json", "config.yaml")  # the other files follow from these
UNDO_STEPS = 200
_Stored = TypeVar("_Stored")

Draw = Callable[[Path], object]  # writes a run's files into an empty folder


class Entry(msgspec.Struct, frozen=True):
    """What the log says of a version."""

    number: int
    parent: int | None = None
    now: float = 0
    trial: bool = False
    events: tuple[AnyEvent, ...] = ()


class _Pointer(msgspec.Struct):
    in_force: int
    before: list[int] = []  # those that were in force, the latest last
    copies: dict[str, str] = {}  # the digest of each file at the top
    coming: dict[str, str] | None = None  # likewise for those that are yet to replace them


def located(source: str | Path) -> tuple[Path, int | None]:
    """The folder that `source` is or lies in, and the version that it names, as monday@3 does."""
    path = user_path(source)
    if not path.exists() and (match := re.fullmatch(r"(.+?)/?@([0-9]{1,9})", str(path))):
        if (folder := Path(match[1])).is_dir():
            return folder, int(match[2])
    if not path.exists():
        raise InputError(f"{source}: there is no such folder. Give the out= of a run.")
    folder = path if path.is_dir() else path.parent
    if folder.parent.name == VERSIONS and (folder / "version.json").is_file():
        return folder.parent.parent, int(folder.name)
    return folder, None


class Versions:
    """The caller holds the folder's lock for any change."""

    def __init__(self, folder: Path, names: Sequence[str] = DATA_NAMES) -> None:
        """`names` are those of a run's files."""
        self.folder, self.names, self._store = folder, names, folder / VERSIONS
        self._pointer_file = self._store / "in-force.json"

    @property
    def in_force(self) -> int:
        if pointer := self._pointer():
            return pointer.in_force
        return read_history(self.folder / "schedule.json").version

    @property
    def before(self) -> list[int]:
        return pointer.before if (pointer := self._pointer()) else []

    @property
    def numbers(self) -> list[int]:
        stored = (path.name for path in self._store.glob("[0-9]*"))
        return sorted({self.in_force, *(int(name) for name in stored if name.isdecimal())})

    def entry(self, number: int) -> Entry:
        file = self._store / str(number) / "version.json"
        return _read(file, Entry) if file.is_file() else Entry(number)

    def descends(self, number: int, ancestor: int) -> bool:
        """Whether it is that version, or builds on it through any others."""
        while number > ancestor:
            number = self.entry(number).parent or 0
        return number == ancestor

    def open_trials(self) -> list[int]:
        """Those of the plan in force or of such a trial, the latest last."""
        found = [self.in_force]
        for entry in map(self.entry, self.numbers[-UNDO_STEPS:]):
            if entry.trial and entry.parent in found:
                found.append(entry.number)
        return found[1:]

    def files_of(self, number: int | None = None) -> Path:
        """Where a version's data stand. Those at the top may have been edited since."""
        pointer = self._pointer()
        if number is None:
            is_whole = pointer is None or pointer.coming is None
            return self.folder if is_whole else self._store / str(self.in_force)
        if (stored := self._store / str(number)).is_dir():
            return stored
        if pointer is None and number == self.in_force:
            return self.folder
        first, last = self.numbers[0], self.numbers[-1]
        raise InputError(f"{self.folder} has no version {number}. It has {first} to {last}.")

    def add(self, entry: Entry, draw: Draw) -> Path:
        """Store a version and, unless it is a trial, put it in force. Returns its folder."""
        self._begin()
        draw(draft := self._scratch("draft"))
        # A trial is there to be looked at. Other versions keep only their data.
        stored = self._keep(entry, draft, self.names if entry.trial else DATA_NAMES)
        if entry.trial:
            shutil.rmtree(draft)
            return stored
        self._switch(entry.number, [*self.before, self.in_force], draft)
        return self.folder

    def put_in_force(self, number: int, before: list[int], draw: Draw) -> None:
        """`draw` is needed where the version has only its data."""
        stored, draft = self.files_of(number), self._scratch("draft")
        if not (stored / "schedule.csv").is_file():
            draw(draft)
        with writing(draft):
            _copy(stored, draft, self.names)
        self._switch(number, before, draft)

    def finish(self) -> None:
        """Let the copies at the top follow the pointer, if a process has died before they did."""
        if (pointer := self._pointer()) is None or pointer.coming is None:
            return
        draft, stored = self._store / ".in-force", self._store / str(pointer.in_force)
        with writing(self.folder):
            draft.mkdir(exist_ok=True)
            _copy(stored, draft, DATA_NAMES)
            for name in self.names:
                self._save_if_edited(name, pointer)
            for name in self.names:
                if (draft / name).is_file():
                    (draft / name).replace(self.folder / name)
                elif _digest(self.folder / name) != pointer.coming.get(name):
                    (self.folder / name).unlink(missing_ok=True)  # it shows another version
            self._point(_Pointer(pointer.in_force, pointer.before, pointer.coming))
            shutil.rmtree(draft)

    def _begin(self) -> None:
        """The run that the folder began with keeps all its files, which may have been edited."""
        if self._pointer() is None:
            if not (self._store / str(first := self.in_force)).is_dir():
                self._keep(Entry(first), self.folder, self.names)
            self._point(_Pointer(first, [], self._digests(self.folder)))

    def _keep(self, entry: Entry, source: Path, names: Sequence[str]) -> Path:
        kept, stored = self._scratch("version"), self._store / str(entry.number)
        for name in names:
            if (source / name).is_file():
                write_atomically(kept / name, (source / name).read_bytes())
            elif name in DATA_NAMES[:2]:
                raise InputError(f"{name} could not be written, so the plan in force stays.")
        write_atomically(kept / "version.json", msgspec.json.encode(entry))
        with writing(stored):
            return kept.rename(stored)

    def _switch(self, number: int, before: list[int], draft: Path) -> None:
        pointer, coming = self._pointer(), self._digests(draft)
        assert pointer is not None
        with writing(self._store):
            shutil.rmtree(self._store / ".in-force", ignore_errors=True)
            draft.rename(self._store / ".in-force")
        self._point(_Pointer(number, before[-UNDO_STEPS:], pointer.copies, coming))
        try:
            self.finish()
        except InputError as error:
            cure = "Close what has them open; `sccflow show` then renews them."
            text = f"version {number} is in force, but the files at the top are not all its yet"
            warn(f"{text} ({error.__context__}). {cure}", "file", self.folder)

    def _save_if_edited(self, name: str, pointer: _Pointer) -> None:
        ours = None, pointer.copies.get(name), (pointer.coming or {}).get(name)
        if (found := _digest(file := self.folder / name)) not in ours:
            saved = self._store / "edited" / f"{str(found)[:8]}-{name}"
            replace_atomically(saved, file.read_bytes())
            warn(f"{file} had been edited. That copy is now {saved}.", "file", name)

    def _digests(self, folder: Path) -> dict[str, str]:
        return {name: found for name in self.names if (found := _digest(folder / name))}

    def _scratch(self, name: str) -> Path:
        shutil.rmtree(folder := self._store / f".{name}", ignore_errors=True)
        with writing(folder):
            folder.mkdir(parents=True)
        return folder

    def _pointer(self) -> _Pointer | None:
        return _read(self._pointer_file, _Pointer) if self._pointer_file.is_file() else None

    def _point(self, pointer: _Pointer) -> None:
        replace_atomically(self._pointer_file, msgspec.json.encode(pointer))


def _read(file: Path, kind: type[_Stored]) -> _Stored:
    try:
        return msgspec.json.decode(file.read_bytes(), type=kind)
    except (msgspec.DecodeError, OSError) as error:
        cure = "Restore it, or delete it: the files at the top are then the plan in force."
        raise InputError(f"{file} is not as sccflow writes it ({error}). {cure}") from None


def _copy(source: Path, target: Path, names: Sequence[str]) -> None:
    for name in names:
        if (source / name).is_file():
            shutil.copyfile(source / name, target / name)


def _digest(file: Path) -> str | None:
    return digest(file.read_bytes()) if file.is_file() else None
