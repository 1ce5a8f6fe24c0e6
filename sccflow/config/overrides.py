"""The words `key=value` of a command line.

Paths and names bypass Hydra's grammar and OmegaConf's interpolation: they stay as typed.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sccflow.app.requests import OWN_KEYS
from sccflow.config.catalogue import GROUPS
from sccflow.model.errors import InputError
from sccflow.settings.keys import Form, keys_of
from sccflow.settings.schema import Settings

_FORMS = {name: each.metadata["form"] for name, each in (keys_of(Settings) | OWN_KEYS).items()}
_FORMS |= dict.fromkeys((*GROUPS, "executor.address"), Form.TEXT)
_FORMS |= dict.fromkeys(("tracking.experiment", "tracking.name", "tracking.note"), Form.TEXT)
_FORMS |= {"tracking.store": Form.PATH, "read.notes": Form.LIST, "read.columns": Form.LIST}
_KEY = re.compile(r"[\w.\-/@ ]+")
_WITH_MINUTES = ("delay", "again", "slow", "down", "freeze")  # no item of theirs is a bare number
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d+\s*(?:min\w*|h)?\s*(?:$|[,\]'\"]))")


@dataclass(frozen=True)
class Overrides:
    words: tuple[str, ...] = ()  # in Hydra's grammar
    values: Mapping[str, Any] = field(default_factory=dict)  # by group or dotted key, verbatim
    objects: Mapping[str, Any] = field(default_factory=dict)  # by key; they bypass the config
    order: tuple[str, ...] = ()  # the key of each item that a repeated key has added

    def __or__(self, values: Mapping[str, Any]) -> Overrides:
        return replace(self, values={**self.values, **values})

    def with_objects(self, **objects: Any) -> Overrides:
        return replace(self, objects={**self.objects, **objects})

    @property
    def keys(self) -> list[str]:
        return [*map(key_of, self.words), *self.values, *self.objects]

    @property
    def sets_budget(self) -> bool:
        return not {"budget", "budget.seconds", "budget.evaluations"}.isdisjoint(self.keys)


def key_of(word: str) -> str:
    return word.partition("=")[0].lstrip("+~")


def form_of(key: str, text: str = "") -> Form:
    form = _FORMS.get(key, Form.TEXT if key.startswith(("read.", "tracking.tags.")) else Form.HYDRA)
    has_mappings = text.lstrip("[ ").startswith("{") or ",{" in text.replace(" ", "")
    if (form == Form.LIST and has_mappings) or (form == Form.LABEL and text.startswith("[")):
        return Form.HYDRA
    return form


def parse(words: Iterable[str]) -> Overrides:
    typed, values, order = [], dict[str, Any](), list[str]()
    for word in words:
        key, text = key_of(word), word.partition("=")[2]
        key = "rules" if key == "rule" else key  # as any other group is chosen
        if key in ("hydra.run.dir", "hydra.sweep.dir"):
            raise InputError(f"{key} has no effect here. Use out={text}.")
        if word.startswith("~") or key.startswith(("hydra.", "hydra/")):
            typed.append(word)
        elif "=" not in word or not _KEY.fullmatch(key):
            raise InputError(f"{word} is not of the form key=value, as in instance={word}.")
        elif not text:
            raise InputError(f"{key}= lacks a value.")
        elif key == "term":
            raise InputError(f"a term is chosen by its weight: use problem.weights.{text}=1.")
        elif key in _WITH_MINUTES and (meant := _DECIMAL_COMMA.sub(".", text)) != text:
            raise InputError(
                f'{key}="{text}": a comma separates items. For a decimal, write {key}="{meant}".'
            )
        elif (form := form_of(key, text)) in (Form.LIST, Form.REPEATED):
            values[key] = [*(values.get(key, ()) if form == Form.REPEATED else ()), *_items(text)]
            order += [key] * len(_items(text)) if form == Form.REPEATED else []
        elif form != Form.HYDRA:
            values[key] = _text(text, form == Form.PATH)
        else:
            typed.append(f"++{key}={text}")  # the schema refuses wrong keys, with better advice
    return Overrides(tuple(typed), values, order=tuple(order))


def split(text: str) -> list[str]:
    """The parts between commas; a quoted part, or the path of a file that exists, is kept whole."""
    return [text] if os.path.lexists(text) else re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", text)


def _items(text: str) -> list[str | None]:
    bracketed = text[0] + text[-1] == "[]" and not os.path.lexists(text)
    return [_text(item, is_path=True) for item in split(text[1:-1] if bracketed else text)]


def _text(text: str, is_path: bool) -> str | None:
    if text == "null":
        return None
    if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"":  # quoted for Hydra, from habit
        text = text[1:-1]
    # A shell leaves the ~ of key=~/file alone. Path.expanduser would raise on ~draft.csv.
    return os.path.expanduser(text) if is_path else text  # noqa: PTH111
