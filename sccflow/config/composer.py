"""From overrides to checked settings and keys. Hydra is loaded only where it is needed."""

from __future__ import annotations

import copy
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec import to_builtins

from sccflow.app.requests import DEFAULTS, OWN_KEYS, VerbRequest
from sccflow.config.cache import remembered
from sccflow.config.catalogue import GROUPS, ROOT, Catalogue
from sccflow.config.overrides import Overrides
from sccflow.config.rules import with_rules
from sccflow.config.terms import with_terms
from sccflow.formats.cells.document import YAML_SUFFIXES
from sccflow.formats.cells.text import user_path
from sccflow.formats.plugin_modules import prefer_folders_of
from sccflow.model.errors import InputError
from sccflow.model.objective import book_terms, listed_weights, usual_weights
from sccflow.settings.checks import checked, unknown
from sccflow.settings.keys import keys_of, kind_of
from sccflow.settings.schema import Settings

if TYPE_CHECKING:
    from sccflow.config.composition import Composition

_SETTINGS = keys_of(Settings)
_PLAIN_WORD = re.compile(
    r"\+\+((?:budget\.|problem\.weights\.)?\w+)=(true|false|(?:0|[1-9]\d*)(?:\.\d+)?)"
)


class Composer:
    def __init__(
        self,
        config_dirs: Iterable[str | Path] = (),
        base: Mapping[str, Any] | None = None,
        root: str = ROOT,
    ) -> None:
        """`base` holds over the config files, and the overrides hold over it."""
        self.catalogue, self.root, self._base = Catalogue(config_dirs), root, base or {}
        self._known: dict[object, dict[str, Any]] = {}
        # sccflow's own files interpolate nothing, so what they compose to can be kept.
        self._is_bundled = len(self.catalogue.folders) == 1 and root == ROOT and not base

    def settings(self, overrides: Overrides) -> Settings:
        config = with_terms(self.config(overrides), self.catalogue.options("term"))
        if config.get("rules") or config.get("rule"):
            config = with_rules(config, self.catalogue.options("rule"))
        if strange := config.keys() - _SETTINGS.keys() - OWN_KEYS.keys():
            raise unknown("key", min(strange, key=str), [*_SETTINGS, *OWN_KEYS])
        settings = checked({key: config[key] for key in config if key in _SETTINGS}, Settings)
        objects = {key: x for key, x in overrides.objects.items() if key in _SETTINGS}
        return replace(settings, **objects)

    def keys(self, kind: type[VerbRequest], overrides: Overrides) -> dict[str, Any]:
        """The verb's own."""
        config, objects = DEFAULTS | self.config(overrides), overrides.objects
        return {
            key: objects[key] if key in objects else checked(config[key], kind_of(each), key)
            for key, each in keys_of(kind).items()
        }

    def value(self, key: str, overrides: Overrides) -> Any:
        """Of a top-level key, unchecked. One that the user gave takes no composing."""
        given = {**overrides.values, **overrides.objects}
        return given[key] if key in given else self.config(overrides).get(key)

    def resolved(self, overrides: Overrides) -> dict[str, Any]:
        """Every verb's keys, to be shown."""
        own = {key: value for key, value in self.config(overrides).items() if key in OWN_KEYS}
        for key, value in own.items():
            checked(value, kind_of(OWN_KEYS[key]), key)
        settings = self.settings(overrides)
        shown, weights = to_builtins(settings), settings.problem.weights
        usual = usual_weights(weights)  # no instance is read here, so a book's show once changed
        is_changed = any(getattr(weights, term) != usual[term] for term in book_terms(weights))
        shown["problem"]["weights"] = listed_weights(weights, is_changed)
        return shown | {"rules": [named.name for named in settings.rules]} | own

    def config(self, overrides: Overrides) -> dict[str, Any]:
        """As the files and the overrides have it, unchecked."""
        words, values = overrides.words, dict(overrides.values)
        groups = {group: values.pop(group) for group in GROUPS if group in values}
        # A function that is given as a plugin comes with its node.
        nodes = {group: dict(node) for group, node in groups.items() if isinstance(node, dict)}
        choices = {group: str(name) for group, name in groups.items() if group not in nodes}
        has_file = any(name.endswith(YAML_SUFFIXES) for name in choices.values())
        if self._is_bundled and not has_file and (plain := _plain_values(words)):
            words, values = (), plain | values
        config = copy.deepcopy(self._composed(words, choices)) | nodes
        for dotted, value in values.items():
            _set(config, dotted, to_builtins(value, enc_hook=_unwrapped))
        if "experiment" in choices and overrides.sets_budget:
            # Merged with the experiment's budget, the user's would not be the one that holds.
            alone = {key: value for key, value in overrides.values.items() if key != "experiment"}
            config["budget"] = self.config(Overrides(overrides.words, alone))["budget"]
        elif "budget" not in config:
            config["budget"] = self._default_budget(config.get("algo", {}))
        return config

    @cached_property
    def hydra(self) -> Composition:
        from sccflow.config.composition import Composition

        return Composition(self.catalogue, self.root, self._base)

    def _composed(self, words: tuple[str, ...], choices: Mapping[str, str]) -> dict[str, Any]:
        files = [user_path(name) for name in choices.values() if name.endswith(YAML_SUFFIXES)]
        if self._is_bundled and not (words or files):
            return remembered(choices, lambda: self.hydra.config((), choices))
        if (key := (words, tuple(choices.items()))) not in self._known:
            if not self.catalogue.config_dirs:
                prefer_folders_of(files)
            self._known[key] = self.hydra.config(words, choices)
        return self._known[key]

    def _default_budget(self, algo: Mapping[str, Any]) -> Any:
        name, options = algo.get("default_budget", "paper"), self.catalogue.options("budget")
        if name not in options:
            raise unknown("value", name, options, "algo.default_budget=")
        read = lambda: self.hydra.option(options[name])  # noqa: E731
        return dict(remembered(f"budget {name}", read)) if self._is_bundled else read()


def _plain_values(words: tuple[str, ...]) -> dict[str, Any] | None:
    """By key, if each word sets one to a number, true or false. Those need no grammar."""
    matches = [_PLAIN_WORD.fullmatch(word) for word in words]
    return {x[1]: json.loads(x[2]) for x in matches if x} if all(matches) else None


def _unwrapped(value: Any) -> Any:
    """Callers of the API pass paths and NumPy's numbers."""
    if callable(value):
        raise InputError(f"a parameter cannot be a function, as {value!r} is: give plain data.")
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _set(config: dict[str, Any], dotted: str, value: Any) -> None:
    *parents, last = dotted.split(".")
    for parent in parents:
        if not isinstance(config.get(parent), dict):
            config[parent] = {}
        config = config[parent]
    config[last] = value
