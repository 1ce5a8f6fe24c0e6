"""The files, other than its instance, that a run's settings name."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import PurePath
from typing import Any, TypeVar

from sccflow.formats.cells.text import user_path
from sccflow.model.named import Named
from sccflow.model.objective import Weights
from sccflow.settings.named_files import own_defaults, parameters_in, texts_in
from sccflow.settings.schema import Node, Settings

_Named = TypeVar("_Named", bound=Named)


def tables_of(settings: Settings) -> list[str]:
    """Those that sccflow reads itself: tables of prices, and the initial schedule."""
    given = [json.loads(named.given) for named in settings.extensions]
    return [text for text in texts_in([given, settings.initial]) if _is_file(text)]


def with_copies(settings: Settings, copies: Mapping[str, str]) -> Settings:
    """The settings with the paths of these files' copies."""
    if not copies:
        return settings

    def changed(parameters: Node) -> Node:
        return {
            key: _swapped(value, copies)
            for key, value in parameters.items()
            if not isinstance(value, PurePath) and copies.keys() & texts_in(value)
        }

    def node(plugin: Node) -> Node:
        return plugin | changed(parameters_in(plugin))

    def extension(named: _Named) -> _Named:
        parameters = json.loads(named.parameters)
        parameters |= changed(own_defaults(named.target) | parameters)
        given = _swapped(json.loads(named.given), copies)
        return replace(named, parameters=json.dumps(parameters), given=json.dumps(given))

    weights = settings.problem.weights
    if weights.plugins:
        weights = Weights.having(tuple(map(extension, weights.plugins)))(**asdict(weights))
    return replace(
        settings,
        problem=replace(settings.problem, weights=weights),
        rules=list(map(extension, settings.rules)),
        algo=node(settings.algo),
        decoder=node(settings.decoder),
        fallback_decoder=node(settings.fallback_decoder),
        initial=_swapped(settings.initial, copies),
    )


def _swapped(value: Any, copies: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _swapped(item, copies) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_swapped(item, copies) for item in value]
    return copies.get(value, value) if isinstance(value, str) else value


def _is_file(text: str) -> bool:
    with suppress(OSError, ValueError):  # any text may come here
        return user_path(text).is_file()
    return False
