"""Import the Python files in config folders: those of the folders in force, as they are now.

Earlier calls' folders stay in force, behind the present ones. Python has one module of each name,
so one that a present folder hides is forgotten first.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType
from typing import Any

from sccflow.model.notices import warn


class SourceLoader(SourceFileLoader):
    """Does without .pyc files, which miss an edit that keeps a file's size and second."""

    def __init__(self, name: str, path: str, source: bytes | None = None) -> None:
        """A `source` takes the place of what the file holds."""
        super().__init__(name, path)
        self.imported_source = source  # `sccflow.sources` reads it

    def get_code(self, fullname: str) -> CodeType:
        if self.imported_source is None:
            self.imported_source = self.get_data(self.path)
        return self.source_to_code(self.imported_source, self.path)

    def is_outdated(self) -> bool:
        with suppress(OSError):
            return self.imported_source not in (None, self.get_data(self.path))
        return True


class _Finder:
    """Finds what Python would on `sys.path`, and notes what came from a config folder."""

    def __init__(self) -> None:
        self.folders: tuple[Path, ...] = ()
        self.entries: set[str] = set()  # the names in those folders, without suffixes
        self.added: list[str] = []  # to sys.path
        self.found: dict[str, Path] = {}  # each module's folder
        self.doubted: set[Path] = set()  # whose modules may hold parts of a forgotten one

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        if _top(name) not in self.entries or _top(name) == "sccflow":
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or (folder := self.folder_of(spec)) is None:
            return None
        self.found[name] = folder
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = SourceLoader(name, spec.loader.path)
        return spec

    def folder_of(self, spec: ModuleSpec) -> Path | None:
        places = [spec.origin] if spec.origin else spec.submodule_search_locations or ()
        for place in places:
            file = Path(place).absolute()
            for part in (file, *file.parents):
                if _top(part.name) == _top(spec.name) and part.parent in self.folders:
                    return part.parent
        return None

    def use(self, folders: tuple[Path, ...]) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        others = list(sys.path)
        for entry in self.added:  # the user may have put it in front as well
            with suppress(ValueError):
                del others[-1 - others[::-1].index(entry)]
        self.added = [str(folder) for folder in folders if str(folder) not in others]
        sys.path[:] = others + self.added
        for entry in list(sys.path_importer_cache):  # its listings may lack a new file
            if any(entry.startswith(str(folder)) for folder in (*self.folders, *folders)):
                sys.path_importer_cache.pop(entry, None)
        self.folders = folders
        self.entries = {_top(entry.name) for folder in folders for entry in folder.glob("*")}

    def renew(self, wanted: Iterable[Path], spared: set[Path]) -> None:
        """Forget the modules that are edited or hidden, and those that may hold parts of them.

        After an edit that is all of them. Where one hides another, the rest of an earlier folder
        stays until that folder is `wanted` again. `spared` folders are in use.
        """
        found = dict(self.found)
        edited = {name for name in found if _is_edited(name)}
        hidden = {name for name in found if found[name] not in self.folders or _is_hidden(name)}
        if packages := set(map(_top, edited | hidden)):
            self.doubted = set(self.folders)
        renewed = self.doubted.intersection(self.folders if edited else wanted) - spared
        self.doubted -= renewed
        for name, folder in found.items():
            if _top(name) in packages or folder in renewed:
                del self.found[name]
                sys.modules.pop(name, None)


def _is_edited(name: str) -> bool:
    loader = getattr(sys.modules.get(name), "__loader__", None)
    return isinstance(loader, SourceLoader) and loader.is_outdated()


def _is_hidden(name: str) -> bool:
    """Whether Python would now find another file than the one that it imported."""
    if (spec := getattr(sys.modules.get(name), "__spec__", None)) is None:
        return False
    path = getattr(sys.modules.get(name.rpartition(".")[0]), "__path__", None)
    return getattr(PathFinder.find_spec(name, path), "origin", None) != spec.origin


_finder = _Finder()
_turn = threading.Condition()
_users: list[tuple[int, tuple[Path, ...]]] = []  # each thread within `importable`, and its folders


def folders_in_force() -> tuple[Path, ...]:
    return _finder.folders


def make_importable(config_dirs: Iterable[Path]) -> None:
    """Let a `_target_` name a Python file in these folders, or else in earlier ones.

    Modules that were edited are imported anew.
    """
    with _turn:
        wanted = tuple(Path(folder).resolve() for folder in config_dirs)
        if not wanted and not _finder.folders:
            return
        _turn.wait_for(lambda: not _clash(wanted, _used_by_other_threads()))
        in_use = [folder for _, folders in _users for folder in folders]
        _finder.use(tuple(dict.fromkeys([*wanted, *in_use, *_finder.folders])))
        _finder.renew(wanted, _used_by_other_threads())


def prefer_folders_of(files: Iterable[Path]) -> None:
    """Bring forward the folders in force that hold these config files."""
    holders = [x for file in files for x in file.resolve().parents if x in _finder.folders]
    if holders:
        make_importable(holders)


@contextmanager
def importable(config_dirs: Iterable[Path]) -> Iterator[None]:
    """Like `make_importable`, and the folders stay in force throughout the block.

    A thread whose folders have another module of the same name waits for its turn.
    """
    user = threading.get_ident(), tuple(Path(folder).resolve() for folder in config_dirs)
    with _turn:
        make_importable(user[1])
        _users.append(user)
    try:
        yield
    finally:
        with _turn:
            _users.remove(user)
            _turn.notify_all()


def resolve_target(target: str) -> Any:
    """The function or class that a `_target_` names."""
    name = _top(target.partition(":")[0])
    if name != "sccflow":
        own = PathFinder.find_spec(name, [str(folder) for folder in _finder.folders])
        taken = getattr(import_module(name), "__file__", None)
        if own and own.origin and taken and not Path(own.origin).samefile(taken):
            message = f"{own.origin} is not used, since Python finds {taken} first. Rename it."
            warn(message, "plugin", own.origin)
    try:
        return resolve_name(target)
    except AttributeError:
        # `resolve_name` takes a submodule that fails to import for a missing attribute.
        module = target.rpartition(".")[0]
        if ":" not in target and "." in module and _is_module(module):
            import_module(module)
        raise


def _is_module(name: str) -> bool:
    with suppress(ImportError):
        return find_spec(name) is not None
    return False


def _used_by_other_threads() -> set[Path]:
    me = threading.get_ident()
    return {folder for thread, folders in _users if thread != me for folder in folders}


def _clash(wanted: Sequence[Path], in_use: set[Path]) -> bool:
    others = in_use.difference(wanted)
    return bool(others) and not _module_names(wanted).isdisjoint(_module_names(others))


def _module_names(folders: Iterable[Path]) -> set[str]:
    """Of the top level: files, and folders that hold any."""
    return {
        _top(file.relative_to(folder).parts[0])
        for folder in folders
        for pattern in ("*.py", "*/*.py")
        for file in folder.glob(pattern)
    }


def _top(name: str) -> str:
    return name.partition(".")[0]
