"""Hold config values to their types, and say by name what is wrong."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgspec

from sccflow.model.errors import InputError
from sccflow.model.faults import brief, suggestion


def unknown(what: str, name: object, known: Collection[str], prefix: str = "") -> InputError:
    return InputError(f"unknown {what} {prefix}{brief(name)}. {suggestion(name, known)}")


def checked(value: Any, kind: Any, key: str = "") -> Any:
    """`value` as a `kind`. `key` is its place in the config."""
    if isinstance(kind, type) and is_dataclass(kind):
        if isinstance(value, kind):
            return value
        required = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
        kinds = get_type_hints(kind, include_extras=True)
        kinds |= {f.name: f.metadata["kind"] for f in fields(kind) if f.metadata.get("kind")}
        return kind(**checked_keys(value, kinds, required, key))
    if get_origin(kind) is list and isinstance(value, list):
        return [checked(item, get_args(kind)[0], f"{key}[{i}]") for i, item in enumerate(value)]
    for option in get_args(kind):
        if is_dataclass(option) and isinstance(value, Mapping):
            return checked(value, option, key)
    try:
        # The command line gives read.* as text, so that a sheet may be named 007.
        return msgspec.convert(value, kind, strict=not key.startswith("read."))
    except msgspec.ValidationError as error:
        if choices := _choices(kind):
            raise unknown("value", value, choices, f"{key}=") from None
        reason = re.sub(r" - at `\$.*", "", str(error)).replace("`", "")
        raise InputError(f"{key} cannot be {value!r}: {reason[0].lower()}{reason[1:]}.") from None


def checked_keys(
    node: Any, kinds: Mapping[str, Any], required: Collection[str], key: str
) -> dict[str, Any]:
    prefix = f"{key}." if key else ""
    if not isinstance(node, Mapping):
        raise InputError(f"{key} cannot be {node!r}: it holds the keys {', '.join(kinds)}.")
    for name in node:
        if name not in kinds:
            raise unknown("key", name, kinds, prefix)
    if absent := [prefix + name for name in required if name not in node]:
        raise InputError(f"the config lacks {', '.join(absent)}.")
    return {name: checked(value, kinds[name], prefix + name) for name, value in node.items()}


def _choices(kind: Any) -> list[str]:
    """The words that a Literal, or an optional one, allows."""
    if get_origin(kind) is Literal:
        return [str(choice) for choice in get_args(kind)]
    options = [option for option in get_args(kind) if option is not type(None)]
    return _choices(options[0]) if len(options) == 1 or get_origin(kind) is Annotated else []
