"""What Hydra's users expect: added keys, interpolation in out=, and the shell's completion."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

from sccflow.app.requests import OWN_KEYS, VERBS
from sccflow.config.catalogue import GROUPS, ROOT
from sccflow.config.composer import Composer
from sccflow.config.overrides import key_of, parse
from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.settings.keys import keys_of
from sccflow.settings.schema import Settings

_CHOICE = re.compile(r"\$\{hydra[:.]runtime\.choices\.(\w+)\}")
_OPTIONS = "--cfg --config-dir --config-name --config-path --help --info --multirun --package"


def in_our_terms(words: Iterable[str]) -> list[str]:
    """`+note=` is the run's note, and any other key that is added with + is a tag."""
    known, ours = {*keys_of(Settings), *OWN_KEYS, *GROUPS}, []
    known -= {
        "study",
        "sampler",
        "pruner",
        "storage",
    }  # such tags are older than the keys
    for word in words:
        key, text = key_of(word), word.partition("=")[2]
        if key == "hydra/sweeper" and text != "basic":
            raise InputError(
                f"{word} is not supported. `sccflow tune` searches an algorithm's parameters with "
                "Optuna, as in: sccflow tune algo=imbo problem=ladle trials=50"
            )
        if key.isidentifier() and "=" in word and not word.startswith("~"):
            if key == "note":
                word = f"tracking.note={text}"
            elif word.startswith("+") and key not in known:
                word = f"tracking.tags.{key}={text}"
        ours.append(word)
    return ours


def interpolated(out: str, config: dict[str, Any]) -> str:
    """As in runs/${algo.name}-${seed}-${now:%H%M}."""
    from hydra.core.utils import setup_globals
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    setup_globals()
    config = config["tracking"]["tags"] | {"note": config["tracking"]["note"]} | config
    text = _CHOICE.sub(r"${\1.name}", re.sub(r"\$\{hydra[:.]job\.name\}", ROOT, out))
    text = re.sub(r"\$\{(problem|algo|decoder|generator)\}", r"${\1.name}", text)
    try:
        return str(OmegaConf.create(config | {"out": text}).out)
    except OmegaConfBaseException as error:  # a folder may have such a name
        reason = str(error).split("\n")[0]
        warn(f"out={out} is taken as typed: {reason}.", "input", "out")
        return out


def complete(words: Sequence[str]) -> None:
    """Hydra writes the shell's script, which then asks here."""
    if not any(word.startswith("query=") for word in words):
        from sccflow.config.composition import config_errors
        from sccflow.config.hydra_internals import install_completion

        with config_errors():
            install_completion(Composer().hydra.loader(), ROOT, list(words))
        return
    *before, last = os.environ.get("COMP_LINE", " ").split(" ")
    folders = [b for a, b in zip(before, before[1:]) if a in ("-cd", "--config-dir")]
    folders += [word.partition("=")[2] for word in before if word.startswith("--config-dir=")]
    try:
        offers = _offers([word for word in before[1:] if word], last, Composer(folders))
    except InputError:  # a line that is being typed is often wrong
        return
    print("\n".join(offer for offer in offers if offer.startswith(last)))


def _offers(before: Sequence[str], last: str, composer: Composer) -> list[str]:
    key, has_value, _ = last.partition("=")
    if last.startswith("-"):
        return _OPTIONS.split()
    if has_value:  # with nothing on offer, the shell completes a file's name
        names = composer.catalogue.options(key) if key in GROUPS else ()
        return [f"{key}={name}" for name in names]
    if "." in key:
        parent = key.rpartition(".")[0]
        chosen = [word for word in before if key_of(word) in GROUPS and "," not in word]
        node: Any = composer.resolved(parse(chosen))
        for part in parent.split("."):
            node = node.get(part) if isinstance(node, dict) else None
        inner = node.items() if isinstance(node, dict) else ()
        return [f"{parent}.{k}{'.' if isinstance(v, dict) else '='}" for k, v in inner]
    verb = next((word for word in before if word in VERBS), None)
    keys = [f"{key}{'.' if key == 'read' else '='}" for key in VERBS[verb or "solve"].keys()]
    return keys if before else [*VERBS, *keys]
