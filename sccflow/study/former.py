"""Defaults that a release has changed. A study that began with the former ones keeps them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sccflow.config.schema import Settings

# By algorithm and parameter: today's default, and that of release 8f727d4.
_CHANGED: dict[str, dict[str, tuple[Any, Any]]] = {
    "sccflow.plugins.algorithms.imbo.imbo": {"open_casts": ("all", None)},
}


def former_defaults(settings: Settings) -> dict[str, Any]:
    changed = _CHANGED.get(settings.algo["_target_"], {})
    return {key: was for key, (now, was) in changed.items() if settings.algo.get(key) == now}


def as_formerly(settings: Settings) -> Settings:
    return replace(settings, algo=settings.algo | former_defaults(settings))
