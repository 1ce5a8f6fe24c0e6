"""A config key is a dataclass field that also says how it is typed and what it means."""

from __future__ import annotations

from dataclasses import MISSING, Field, field, fields
from enum import Enum, auto
from typing import Any


class Form(Enum):
    """How the command line reads a value."""

    HYDRA = auto()  # by Hydra's grammar
    TEXT = auto()  # as typed
    PATH = auto()  # as typed, but for a leading ~
    LIST = auto()  # paths or names between commas, unless it holds mappings
    REPEATED = auto()  # a list to which each repetition of the key adds
    LABEL = auto()  # as typed, unless it is a list in brackets


def key(meaning: str, default: Any = MISSING, form: Form = Form.HYDRA, kind: Any = None) -> Any:
    """`kind` is its type in a config, where the field can also hold objects of Python's."""
    if form in (Form.TEXT, Form.PATH):
        kind = str | None
    about = {"meaning": meaning, "form": form, "kind": kind}
    if isinstance(default, list | dict):
        return field(default_factory=default.copy, metadata=about)
    return field(default=default, metadata=about)


def keys_of(kind: type) -> dict[str, Field[Any]]:
    return {each.name: each for each in fields(kind) if "meaning" in each.metadata}


def kind_of(key: Field[Any]) -> Any:
    return key.metadata["kind"] or key.type


def default_of(key: Field[Any]) -> Any:
    return key.default if key.default_factory is MISSING else key.default_factory()
