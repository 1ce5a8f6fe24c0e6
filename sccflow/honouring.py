"""Refuse a method that cannot keep a plugin's rule, and name those that can."""

from __future__ import annotations

from contextlib import suppress

import yaml

from sccflow.engine.plugin import DecoderChoice, Plugin
from sccflow.formats.plugin_folders import options_in_reach
from sccflow.formats.plugin_modules import resolve_target
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.rules.plugin_rules import NamedRule


def refuse_unhonoured(instance: Instance, algorithm: Plugin, decoder: DecoderChoice) -> None:
    for named in instance.rules:
        if algorithm.is_solver and not algorithm.keeps(named):
            raise _refusal(algorithm.name, named, instance)
        if not algorithm.is_solver and named.lengthens and not decoder.plugin.keeps(named):
            raise _refusal(f"decoder {decoder.plugin.name}", named, instance)


def _refusal(method: str, named: NamedRule, instance: Instance) -> InputError:
    solvers = (x for x in _plugins("algo") if x.is_solver)
    able = [f"algo={x.name}" for x in solvers if all(map(x.keeps, instance.rules))]
    if any(each.lengthens for each in instance.rules):
        decoders = [x.name for x in _plugins("decoder") if not x.lacks(instance)]
        able += [f"algo=sa decoder={name}" for name in decoders]
    else:
        able.append("any algorithm on a decoder, as in algo=sa")
    cure = f"These can: {'; '.join(able)}."
    if not able:
        cure = (
            "Nothing can yet. Give the rule a `constrain` for cpsat, or a decoder that honours it."
        )
    why = "which does not lower to the constraints"
    return InputError(f"{method} cannot keep the rule {named.name}, {why}. {cure}")


def _plugins(group: str) -> list[Plugin]:
    found = []
    for name, file in options_in_reach(group).items():
        with suppress(Exception, SystemExit):  # a variant of another file, or a broken one
            found.append(
                Plugin(name, resolve_target(yaml.safe_load(file.read_bytes())["_target_"]))
            )
    return found
