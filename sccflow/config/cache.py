"""What the bundled config files compose to, kept on disk, since Hydra is slow to start."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from sccflow.app.requests import DEFAULTS
from sccflow.formats.atomic import replace_atomically
from sccflow.formats.plugin_folders import standing_folders
from sccflow.model.errors import InputError
from sccflow.sources import digest
from sccflow.system import cache_folder

_KNOWN: dict[str, Any] = {}


def remembered(question: Any, compose: Callable[[], Any]) -> Any:
    name = digest(json.dumps([question, _stamp()]).encode())
    if name not in _KNOWN:
        _KNOWN[name] = _stored(name, compose)
    return _KNOWN[name]


def _stored(name: str, compose: Callable[[], Any]) -> Any:
    if (folder := cache_folder()) is None:
        return compose()
    with suppress(OSError, ValueError):
        return json.loads((folder / f"{name}.config").read_bytes())
    config = compose()
    with suppress(InputError):
        replace_atomically(folder / f"{name}.config", json.dumps(config))
    return config


@cache
def _stamp() -> str:
    """Of all that a composition rests on."""
    files = [*standing_folders()[-1].rglob("*.yaml"), *Path(__file__).parent.glob("*.py")]
    return digest(
        repr([DEFAULTS, *((file.name, file.read_bytes()) for file in sorted(files))]).encode()
    )
