"""Compose config files with Hydra."""

from __future__ import annotations

import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.errors import OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from sccflow.app.requests import DEFAULTS
from sccflow.config.catalogue import GROUPS, ROOT, Catalogue
from sccflow.config.hydra_internals import load, loader_of
from sccflow.config.overrides import Overrides, form_of, key_of
from sccflow.formats.cells.document import YAML_SUFFIXES
from sccflow.model.errors import InputError, SccflowError
from sccflow.settings.checks import unknown
from sccflow.settings.keys import Form

_GIVEN = "given-by-path"
_NAMED = "problem algo decoder fallback_decoder generator executor sampler pruner".split()
_HYDRA = threading.Lock()  # its singletons and its parser are not made for threads
ConfigStore.instance().store("sccflow_verbs", DEFAULTS)  # conf/sccflow.yaml builds on it


@dataclass(frozen=True)
class Composition:
    catalogue: Catalogue
    root: str
    base: Mapping[str, Any]

    def loader(self, *first: Path) -> ConfigLoader:
        return loader_of([*first, *self.catalogue.folders])

    @contextmanager
    def loading(self, overrides: Overrides) -> Iterator[tuple[ConfigLoader, list[str]]]:
        """A loader, and those of the overrides that Hydra sees."""
        with _HYDRA, config_errors(), tempfile.TemporaryDirectory() as folder:
            choices = {key: name for key, name in overrides.values.items() if key in GROUPS}
            chosen = [self._choose(group, name, Path(folder)) for group, name in choices.items()]
            yield self.loader(Path(folder)), [*chosen, *overrides.words]

    def config(self, words: tuple[str, ...], choices: Mapping[str, str]) -> dict[str, Any]:
        with self.loading(Overrides(words, choices)) as (loader, seen):
            composed = loader.load_configuration(self.root, seen, RunMode.RUN)
            names = dict(composed.hydra.runtime.choices)
            if "decoder@fallback_decoder" not in names:
                raise InputError(f"the defaults of {self.root}.yaml must begin with {ROOT}.")
            names["fallback_decoder"] = names["decoder@fallback_decoder"]
            task = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
            base = {key: node for key, node in self.base.items() if key not in choices}
            verbatim = [key for key in base if key not in GROUPS and form_of(key) != Form.HYDRA]
            names_and_paths = {key: base.pop(key) for key in verbatim}
            if base:
                task = _with_base(task, base, words)
            config: Any = OmegaConf.to_container(task, resolve=True, throw_on_missing=True)
        config |= names_and_paths
        for group in _NAMED:
            if isinstance(config.get(group), dict):
                name = Path(choices[group]).stem if names[group] == _GIVEN else names[group]
                config[group] = {"name": name} | config[group]
        return config

    def option(self, file: Path) -> Any:
        with _HYDRA, config_errors():
            return OmegaConf.to_container(load(file), resolve=True)

    def _choose(self, group: str, name: object, scratch: Path) -> str:
        """Hydra's word for an option. A file given by its path is lent to the search path."""
        options = self.catalogue.options(group)
        if name in options:
            return f"{group}='{name}'"
        if not str(name).endswith(YAML_SUFFIXES):
            raise unknown("option", name, options, f"{group}=")
        file = Path(str(name)).expanduser()
        if not file.is_file():
            raise InputError(f"{group}={name}: there is no such file.")
        (scratch / group).mkdir()
        shutil.copyfile(file, scratch / group / f"{_GIVEN}.yaml")
        return f"{group}={_GIVEN}"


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
