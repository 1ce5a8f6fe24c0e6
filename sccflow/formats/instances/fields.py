"""Take typed fields from a JSON or YAML tree, noting each fault and going on."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from sccflow.formats.cells.values import Null, Unreadable
from sccflow.formats.term_fields import OpenKeys
from sccflow.model.faults import Faults, brief, suggestion

T = TypeVar("T")
STAND_IN: Any = 1  # valid in any numeric field, so that a fault is not reported twice
_PLUGIN = (
    " If it is a field of a term or a rule, install its plugin, or give its folder with "
    "--config-dir."
)


def absent(value: object) -> bool:
    return value is None or type(value) is Null


class Fields:
    def __init__(self, faults: Faults) -> None:
        self.faults = faults

    def mapping(self, value: Any, place: str) -> Mapping[Any, Any]:
        if isinstance(value, Mapping):
            return value
        if not absent(value):
            self._mismatch(value, place, "keys with values")
        return {}

    def record(
        self, value: Any, place: str, keys: Collection[str], required: Collection[str] = ()
    ) -> dict[str, Any]:
        """A mapping with only the known `keys`, and without those that have no value."""
        found = {}
        for key, item in self.mapping(value, place).items():
            if key not in keys:
                hint = suggestion(key, keys)
                # Only a slip in one of our own keys rules out that a plugin is missing.
                if isinstance(keys, OpenKeys) and not suggestion(key, keys.own).endswith("?"):
                    hint += _PLUGIN
                self.faults.add(place, f"unknown key '{brief(key)}'. {hint}")
            elif not absent(item) or (item and key in required):
                found[key] = item
        if absent(value) or isinstance(value, Mapping):
            for key in required:
                if key not in found:
                    self.faults.add(place, f"'{key}' is missing.")
        return found

    def items(self, value: Any, place: str) -> list[Any] | tuple[Any, ...]:
        if isinstance(value, list | tuple):
            return value
        if not absent(value):
            self._mismatch(value, place, "a list in [ ]")
        return ()

    def text(self, value: Any, place: str) -> str:
        if isinstance(value, str) or type(value) in (int, float):
            return str(value)
        self._mismatch(value, place, "text in quotes")
        return f"({place})"

    def names(self, value: Any, place: str) -> tuple[str, ...]:
        return tuple(self.text(item, place) for item in self.items(value, place))

    def parsed(self, parse: Callable[[str], T], value: Any, place: str) -> T:
        if absent(value) or isinstance(value, bool | list | tuple | dict):
            self._mismatch(value, place, "a number or time")
            return STAND_IN
        try:
            return parse(str(value))
        except Unreadable as error:
            self.faults.add(place, str(error))
            return STAND_IN

    def check_format(self, stated: Any, expected: str) -> None:
        """Stop at a file of another kind or version, whose other faults would only confuse."""
        if not absent(stated) and (found := self.text(stated, "format")) != expected:
            newer = found.startswith(expected.rstrip("0123456789"))
            cure = "Upgrade sccflow to read it." if newer else "Is this the right file?"
            self.faults.add("format", f"is '{brief(found)}', not '{expected}'. {cure}")
            self.faults.raise_any()

    def _mismatch(self, value: Any, place: str, expected: str) -> None:
        if isinstance(value, Mapping | list | tuple):
            found = "keys with values" if isinstance(value, Mapping) else "a list"
        else:
            found = "nothing" if absent(value) else f"'{brief(value)}'"
        self.faults.add(place, f"expected {expected}, but found {found}.")
