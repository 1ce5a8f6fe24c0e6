"""The group `rule`. A run has those that `rules` lists, and those whose parameters it sets."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from sccflow.config.terms import read_named
from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.named import LEVELS
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.settings.checks import checked, unknown


def with_rules(config: dict[str, Any], files: Mapping[str, Path]) -> dict[str, Any]:
    names, nodes = config.get("rules") or [], config.get("rule") or {}
    if isinstance(nodes, str | list):  # as other groups are chosen
        names, nodes = nodes, {}
    names = checked([names] if isinstance(names, str) else names, list[str], "rules")
    nodes = checked(nodes, dict[str, Any], "rule")
    found = {}
    for name in dict.fromkeys([*(name for name in names if name != "none"), *nodes]):
        if name not in files:
            cure = "The folder of a rule's plugin is given with --config-dir."
            raise InputError(f"{unknown('rule', name, files)} {cure}")
        found[name] = named = read_named(NamedRule, name, files[name], nodes.get(name) or {})
        if not (named.has("faults") or named.lengthens):
            raise named.error("it needs a method `faults` or `added`, by which plans are checked.")
        if named.lengthens != named.has("added_range"):
            raise named.error("`added` and `added_range` go together.")
        _refuse_taken_keys(named)
    settings = {n: json.loads(x.parameters) | json.loads(x.given) for n, x in found.items()}
    return config | {"rules": list(found.values()), "rule": settings}


def _refuse_taken_keys(named: NamedRule) -> None:
    """Their values never reach `extras`, so the rule would bind nothing."""
    for level, part in zip(LEVELS, (Instance, Stage, Cast, Charge)):
        for field in fields(part):
            if field.name in getattr(named.plugin, f"{level}_fields"):
                raise named.error(
                    f"every {level} has `{field.name}` already. Read it as {level}.{field.name}, "
                    "or give your field another name."
                )
