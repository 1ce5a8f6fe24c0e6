"""The files and folders that plugins' parameters name, those left at their defaults too."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from inspect import isclass
from itertools import accumulate
from pathlib import Path, PurePath
from typing import Any

from sccflow.formats.cells.text import user_path
from sccflow.formats.plugin_modules import resolve_target
from sccflow.settings.plugins import defaults_of
from sccflow.settings.schema import Node, Settings
from sccflow.sources import digest, is_bundled

MOST_MEGABYTES = 64  # of a folder that is read whole
_NOT_PARAMETERS = "_target_", "name", "space"
# A folder with one of these is a virtual environment, or holds sccflow's results.
_MARKS = {"pyvenv.cfg", "conda-meta", ".sccflow.lock", "journal.jsonl", "mlflow.db"}


def named_paths(settings: Settings) -> list[str]:
    """A bare word is taken for a choice, and the working folder or one above it for no input."""
    nodes = settings.algo, settings.decoder, settings.fallback_decoder
    terms = [
        own_defaults(named.target) | json.loads(named.parameters) for named in settings.extensions
    ]
    choices = [x.get("choices") for x in _dimensions(settings.algo)]  # tuning may pick these
    texts = dict.fromkeys(texts_in([*map(parameters_in, nodes), terms, choices]))
    return [text for text in texts if text != Path(text).stem and _is_input(text)]


def digests_of_paths(settings: Settings) -> dict[str, str]:
    """Of each of the `named_paths` that can be read, but a folder that is too large."""
    digests = {}
    for text in named_paths(settings):
        with suppress(OSError):
            if (path := user_path(text)).is_file():
                digests[text] = digest(path.read_bytes())
            elif not is_too_large(files_in(path)):
                parts = [
                    (file.relative_to(path).as_posix(), digest(file.read_bytes()))
                    for file in files_in(path)
                ]
                digests[text] = digest(json.dumps(sorted(parts)).encode())
    return digests


def parameters_in(plugin: Node) -> Node:
    given = {key: value for key, value in plugin.items() if key not in _NOT_PARAMETERS}
    return own_defaults(str(plugin.get("_target_"))) | given


def own_defaults(target: str) -> dict[str, Any]:
    """Those in the signature of a user's function or class."""
    if not is_bundled(target):
        with suppress(Exception, SystemExit):  # a fallback may be broken, if no run needs it
            plugin: Any = resolve_target(target)
            return defaults_of(plugin.__init__ if isclass(plugin) else plugin)
    return {}


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, PurePath):
        yield os.path.join(os.curdir, value)  # noqa: PTH118  with ./, so it is no bare word
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


def files_in(folder: Path, skipped: Collection[str] = ()) -> Iterator[Path]:
    """But for hidden ones, virtual environments, results, and folders of the `skipped` names."""
    left_out = {"__pycache__", *skipped}
    for parent, folders, files in os.walk(folder):
        if Path(parent) != folder and not _MARKS.isdisjoint([*folders, *files]):
            folders.clear()
            continue
        folders[:] = [x for x in folders if not x.startswith(".") and x not in left_out]
        shown = (Path(parent, name) for name in files if not name.startswith("."))
        yield from (file for file in shown if os.path.isfile(file))  # noqa: PTH113  never raises


def is_too_large(files: Iterator[Path]) -> bool:
    totals = accumulate(file.stat().st_size for file in files)
    return any(total > MOST_MEGABYTES * 2**20 for total in totals)


def _dimensions(algo: Node) -> list[Node]:
    space = algo.get("space")
    return [x for x in space.values() if isinstance(x, dict)] if isinstance(space, dict) else []


def _is_input(text: str) -> bool:
    with suppress(OSError, ValueError):  # any text may come here
        path = user_path(text)
        return path.is_file() or (path.is_dir() and not Path.cwd().is_relative_to(path.resolve()))
    return False
