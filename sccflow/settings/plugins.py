"""From a config's `_target_` to the function that it names, with checked parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, get_type_hints

from sccflow.engine.plugin import Plugin
from sccflow.formats.plugin_modules import resolve_target
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.rules.plugin_terms import priced
from sccflow.settings.checks import checked_keys
from sccflow.settings.in_memory import InMemory
from sccflow.settings.schema import Node, Settings

# Keys that sccflow reads itself, and does not pass on.
_RESERVED = {"algo": ("space", "default_budget"), "decoder": ("timing",)}
FOR_BOOKS = {"_target_": "sccflow.plugins.decoders.book.book", "name": "book"}


def load_plugin(node: Node, group: str) -> Plugin:
    name, target = str(node["name"]), node.get("_target_")
    if not isinstance(target, str | InMemory):
        raise InputError(f"{group} {name} lacks `_target_`, the dotted name of its function.")
    try:
        function = target.function if isinstance(target, InMemory) else resolve_target(target)
        kinds, required, takes_any = parameters_of(function)
    except (Exception, SystemExit) as error:  # importing runs someone else's code
        raise InputError(
            f"{group} {name}: cannot load {target}: {type(error).__name__}: {error}. "
            "Its module must be installed, or lie in the folder given to --config-dir."
        ) from error
    reserved = dict.fromkeys(("_target_", "name", *_RESERVED.get(group, ())), Any)
    allowed = (dict.fromkeys(node, Any) if takes_any else {}) | kinds | reserved
    values = checked_keys(node, allowed, required, group)
    return Plugin(name, function, {key: values[key] for key in values if key not in reserved})


def rules_for_fallback(settings: Settings, instance: Instance) -> frozenset[str]:
    """Those of the instance that the decoder lacks. None for a solver, which has no decoder."""
    if load_plugin(settings.algo, "algo").is_solver:
        return frozenset()
    instance = replace(priced(instance, settings.problem.weights), rules=tuple(settings.rules))
    return load_plugin(settings.decoder, "decoder").lacks(instance)


def fallback_for(settings: Settings, instance: Instance) -> Node:
    """The decoder that stands in. On an order book, it must form casts."""
    if instance.loose and not load_plugin(settings.fallback_decoder, "decoder").forms_casts:
        return dict(FOR_BOOKS)
    return settings.fallback_decoder


def plugins_used(settings: Settings, falls_back: bool) -> dict[str, Plugin]:
    """By their groups."""
    used = {"algo": load_plugin(settings.algo, "algo")}
    if not used["algo"].is_solver:
        for group in ("decoder", "fallback_decoder") if falls_back else ("decoder",):
            used[group] = load_plugin(getattr(settings, group), "decoder")
    return used


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Of its parameters after the first."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    return {p.name: p.default for p in parameters if p.default is not p.empty}


@lru_cache(maxsize=256)
def parameters_of(function: Callable[..., Any]) -> tuple[dict[str, Any], list[str], bool]:
    """After the first: their types, those without a default, and whether `**others` follows."""
    annotated = getattr(function, "func", function)  # of a partial
    is_object = not (inspect.isroutine(annotated) or inspect.isclass(annotated))
    hints = get_type_hints(
        type(annotated).__call__ if is_object else annotated, include_extras=True
    )
    parameters = list(inspect.signature(function).parameters.values())[1:]
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return (
        {p.name: hints.get(p.name, Any) for p in named},
        [p.name for p in named if p.default is p.empty],
        any(p.kind == p.VAR_KEYWORD for p in parameters),
    )
