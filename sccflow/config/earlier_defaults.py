"""A study that began under an earlier release goes on with that release's defaults."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from sccflow.app.requests import VerbRequest
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.formats.load import bundle
from sccflow.settings.legacy import BY_CAST, IMBO, LADLE, SEPARATE
from sccflow.settings.schema import Node, Settings

RELEASES = "0.2", "0.1"
_LADLE_KEYS = {"decoder.backward", "decoder.cast_order"}  # which came with 0.3
# Bundled experiments that 0.3 revised, and the keys of theirs that a study takes from its folder.
_REVISED = {
    "han-2020-routes-medium": ("algos", "instances", "budget"),
    "han-2020-ladles-medium": ("algos", "instances", "budget", "generator"),
    "han-2020-ladles-tuning": ("generator",),
}


class LegacyComposer(Composer):
    def __init__(self, today: Composer, release: str, folder: Path) -> None:
        vars(self).update(vars(today))
        self.release, self.folder = release, folder
        self.kept: dict[str, None] = {}  # what to tell the user

    def settings(self, overrides: Overrides) -> Settings:
        settings, typed = super().settings(overrides), overrides.keys
        algo, decoder, generator = settings.algo, settings.decoder, settings.generator
        if self.release == "0.1" and algo["_target_"] == IMBO and "algo.open_casts" not in typed:
            algo = self._was(algo, "open_casts", "all", None)
        if algo["_target_"] == SEPARATE and "algo.decoder" not in typed:
            algo = self._was(algo, "decoder", "ladle", "ladle-by-cast")
        if "generator.ladles" not in typed:
            generator = self._was(generator, "ladles", "enough", "scarce", "The generator")
        if decoder["_target_"] == LADLE and _LADLE_KEYS.isdisjoint(typed):
            decoder = {key: decoder[key] for key in decoder if f"decoder.{key}" not in _LADLE_KEYS}
            decoder |= BY_CAST
            self.kept["The study keeps decoder=ladle-by-cast"] = None
        instance = self._instance(settings.instance)
        return replace(settings, algo=algo, decoder=decoder, generator=generator, instance=instance)

    def keys(self, kind: type[VerbRequest], overrides: Overrides) -> dict[str, Any]:
        keys = super().keys(kind, overrides)
        lists = keys.keys() & {"instances", "holdout"}
        return keys | {key: list(map(self._instance, keys[key])) for key in lists}

    def as_stored(self, overrides: Overrides) -> Overrides:
        """With what a revised experiment was, but for the keys that the user gives."""
        experiment = str(overrides.values.get("experiment"))
        typed = {key.partition(".")[0] for key in overrides.keys}
        file = self.folder / "config.yaml"
        if experiment not in _REVISED or not file.exists():
            return overrides
        stored = yaml.safe_load(file.read_bytes())
        values = {key: stored[key] for key in (stored.keys() & _REVISED[experiment]) - typed}
        if "generator" in values:
            values["generator.ladles"] = values.pop("generator")["ladles"]
        self.kept[f"experiment {experiment} keeps its earlier design"] = None
        return replace(overrides, values=values | dict(overrides.values))

    @property
    def kept_defaults(self) -> list[str]:
        return [f"{kept}, the default when the study in {self.folder} began." for kept in self.kept]

    def _was(self, node: Node, key: str, now: Any, then: Any, who: str = "") -> Node:
        if node.get(key) != now:
            return node
        self.kept[f"{who or node['name']} keeps {key}={'null' if then is None else then}"] = None
        return node | {key: then}

    def _instance(self, entry: Any) -> Any:
        if entry != "ladle-default":
            return entry
        self.kept["ladle-default keeps the ladles of ladle-scarce"] = None
        return str(bundle() / "release-0.2" / "ladle-default.json")
