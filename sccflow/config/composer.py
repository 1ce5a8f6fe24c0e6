"""Compose config files and overrides with Hydra, and check the result."""

from __future__ import annotations

import copy
import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.errors import OverrideParseException
from hydra.types import RunMode
from msgspec import to_builtins
from omegaconf import DictConfig, OmegaConf

from sccflow.app.requests import OWN_KEYS, Request
from sccflow.config.catalogue import GROUPS, Catalogue
from sccflow.config.hydra_internals import load, loader_of
from sccflow.config.overrides import Overrides, form_of, key_of
from sccflow.config.terms import with_terms
from sccflow.formats.cells.text import user_path
from sccflow.formats.plugin_modules import prefer_folders_of
from sccflow.model.errors import InputError, SccflowError
from sccflow.settings.checks import checked, unknown
from sccflow.settings.keys import Form, default_of, keys_of, kind_of
from sccflow.settings.schema import Settings

ROOT = "sccflow"
_GIVEN = "given-by-path"
_YAML = ".yaml", ".yml"
_HYDRA = threading.Lock()  # its singletons and its parser are not made for threads
_BUNDLED: dict[object, dict[str, Any]] = {}  # compositions that hold for the whole process
_SHARED_KEYS = set(keys_of(Settings))
_DEFAULTS = {key: default_of(each) for key, each in OWN_KEYS.items()}
ConfigStore.instance().store("sccflow_verbs", _DEFAULTS)  # conf/sccflow.yaml builds on it


class Composer:
    def __init__(
        self,
        config_dirs: Iterable[str | Path] = (),
        base: Mapping[str, Any] | None = None,
        root: str = ROOT,
    ) -> None:
        """`base` holds over the config files, and the overrides hold over it."""
        self.catalogue, self.root, self._base = Catalogue(config_dirs), root, base or {}
        self._composed: dict[object, dict[str, Any]] = {}

    def settings(self, overrides: Overrides) -> Settings:
        config = with_terms(self.config(overrides), self.catalogue.options("term"))
        if strange := config.keys() - _SHARED_KEYS - OWN_KEYS.keys():
            raise unknown("key", min(strange, key=str), [*_SHARED_KEYS, *OWN_KEYS])
        settings = checked({key: config[key] for key in config if key in _SHARED_KEYS}, Settings)
        objects = {key: x for key, x in overrides.objects.items() if key in _SHARED_KEYS}
        return replace(settings, **objects)

    def keys(self, kind: type[Request], overrides: Overrides) -> dict[str, Any]:
        """The verb's own."""
        config, objects = _DEFAULTS | self.config(overrides), overrides.objects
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
        return to_builtins(self.settings(overrides)) | own

    def config(self, overrides: Overrides) -> dict[str, Any]:
        """As the files and the overrides have it, unchecked."""
        values = dict(overrides.values)
        groups = {group: values.pop(group) for group in GROUPS if group in values}
        # A function that is given as a plugin comes with its node.
        nodes = {group: dict(node) for group, node in groups.items() if isinstance(node, dict)}
        choices = {group: str(name) for group, name in groups.items() if group not in nodes}
        config = copy.deepcopy(self._composition(overrides.words, choices)) | nodes
        for dotted, value in values.items():
            _set(config, dotted, to_builtins(value, enc_hook=_unwrapped))
        if "experiment" in choices and overrides.sets_budget:
            # Merged with the experiment's budget, the user's would not be the one that holds.
            alone = {key: value for key, value in overrides.values.items() if key != "experiment"}
            config["budget"] = self.config(Overrides(overrides.words, alone))["budget"]
        elif "budget" not in config:
            config["budget"] = self._default_budget(config.get("algo", {}))
        return config

    def loader(self, *first: Path) -> ConfigLoader:
        return loader_of([*first, *self.catalogue.folders])

    @contextmanager
    def for_hydra(self, overrides: Overrides) -> Iterator[tuple[ConfigLoader, list[str]]]:
        """A loader, and those of the overrides that Hydra sees."""
        with tempfile.TemporaryDirectory() as folder:
            choices = {key: name for key, name in overrides.values.items() if key in GROUPS}
            chosen = [self._choose(group, name, Path(folder)) for group, name in choices.items()]
            yield self.loader(Path(folder)), [*chosen, *overrides.words]

    def _composition(self, words: tuple[str, ...], choices: Mapping[str, str]) -> dict[str, Any]:
        files = [user_path(name) for name in choices.values() if name.endswith(_YAML)]
        # Only sccflow's own files are sure not to change, and to read nothing from outside.
        is_own = len(self.catalogue.folders) == 1 and not (words or files or self._base)
        composed = _BUNDLED if is_own else self._composed
        if (key := (words, tuple(choices.items()))) not in composed:
            if not self.catalogue.config_dirs:
                prefer_folders_of(files)
            with _HYDRA, config_errors():
                composed[key] = self._compose(words, choices)
        return composed[key]

    def _compose(self, words: tuple[str, ...], choices: Mapping[str, Any]) -> dict[str, Any]:
        with self.for_hydra(Overrides(words, choices)) as (loader, seen):
            composed = loader.load_configuration(self.root, seen, RunMode.RUN)
        names = dict(composed.hydra.runtime.choices)
        if "decoder@fallback_decoder" not in names:
            raise InputError(f"the defaults of {self.root}.yaml must begin with {ROOT}.")
        names["fallback_decoder"] = names["decoder@fallback_decoder"]
        task = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
        base = {key: node for key, node in self._base.items() if key not in choices}
        verbatim = [key for key in base if key not in GROUPS and form_of(key) != Form.HYDRA]
        names_and_paths = {key: base.pop(key) for key in verbatim}
        if base:
            task = _with_base(task, base, words)
        config: Any = OmegaConf.to_container(task, resolve=True, throw_on_missing=True)
        config |= names_and_paths
        for group in ("problem", "algo", "decoder", "fallback_decoder", "generator", "executor"):
            if isinstance(config.get(group), dict):
                name = Path(choices[group]).stem if names[group] == _GIVEN else names[group]
                config[group] = {"name": name} | config[group]
        return config

    def _choose(self, group: str, name: object, scratch: Path) -> str:
        """Hydra's word for an option. A file given by its path is lent to the search path."""
        options = self.catalogue.options(group)
        if name in options:
            return f"{group}='{name}'"
        if not str(name).endswith(_YAML):
            raise unknown("option", name, options, f"{group}=")
        file = Path(str(name)).expanduser()
        if not file.is_file():
            raise InputError(f"{group}={name}: there is no such file.")
        (scratch / group).mkdir()
        shutil.copyfile(file, scratch / group / f"{_GIVEN}.yaml")
        return f"{group}={_GIVEN}"

    def _default_budget(self, algo: Mapping[str, Any]) -> Any:
        name, options = algo.get("default_budget", "paper"), self.catalogue.options("budget")
        if name not in options:
            raise unknown("value", name, options, "algo.default_budget=")
        with _HYDRA, config_errors():
            return OmegaConf.to_container(load(options[name]), resolve=True)


@contextmanager
def config_errors() -> Iterator[None]:
    """Whatever Hydra, OmegaConf or YAML raise comes from a file or a word of the user's."""
    try:
        yield
    except SccflowError:
        raise
    except OverrideParseException as error:
        word = error.override.lstrip("+")
        raise InputError(f"cannot read {word}. Put text in quotes: \"key='text'\".") from error
    except Exception as error:
        parts = (str(part).split("\nConfig search path")[0] for part in (error, error.__cause__))
        message = ": ".join(part.strip() for part in parts if part not in ("", "None"))
        raise InputError(f"bad config: {message.replace('++', '')}") from error


def _with_base(task: DictConfig, base: Mapping[str, Any], words: Iterable[str]) -> DictConfig:
    """A node that has a name is whole, and takes the place of the default one."""
    whole = [key for key, node in base.items() if isinstance(node, dict) and "name" in node]
    whole = [key for key in whole if key != "tracking"]  # whose name is the run's
    plain: Any = OmegaConf.to_container(task)
    merged: Any = OmegaConf.merge({k: v for k, v in plain.items() if k not in whole}, base)
    for word in words:
        *parents, last = key_of(word).split(".")
        if key_of(word).startswith(("hydra.", "hydra/")):
            continue
        if word.startswith("~"):
            (OmegaConf.select(merged, ".".join(parents)) or {}).pop(last, None)
        elif word.startswith("++"):
            OmegaConf.update(merged, key_of(word), reduce(getitem, [*parents, last], plain))
    return merged


def _unwrapped(value: Any) -> Any:
    """Callers of the API pass paths and NumPy's numbers."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _set(config: dict[str, Any], dotted: str, value: Any) -> None:
    *parents, last = dotted.split(".")
    for parent in parents:
        if not isinstance(config.get(parent), dict):
            config[parent] = {}
        config = config[parent]
    config[last] = value
