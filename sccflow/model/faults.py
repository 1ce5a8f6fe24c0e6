"""Gather an input's faults, so that the user learns of them all at once."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches

from sccflow.model.errors import InputError
from sccflow.model.notices import warn

MOST = 200  # past this the file is of the wrong kind, and reading on only takes time
_MOST_WARNINGS = 12


class Faults:
    def __init__(self, source: object) -> None:
        self.source = str(source)
        self._found: list[str] = []
        self._warned: set[str] = set()

    @property
    def count(self) -> int:
        return len(self._found)

    def add(self, place: str, fault: str) -> None:
        self._found.append(f"{place}: {fault}" if place else fault)
        if len(self._found) > MOST:
            self.raise_any()

    def warn(self, place: str, remark: str) -> None:
        if self._found:
            return  # the input will be refused, and this may only follow from a fault
        where = f"{self.source}: {place}" if place else self.source
        message = f"{where}: {remark}"
        if len(self._warned) >= _MOST_WARNINGS:
            message = f"{self.source}: further warnings are not shown."
        if message not in self._warned:
            self._warned.add(message)
            warn(message, "input", where)

    def raise_any(self) -> None:
        found = list(dict.fromkeys(self._found))
        if len(found) == 1:
            raise InputError(f"{self.source}: {found[0]}")
        if found:
            count = f"at least {len(found)}" if len(self._found) > MOST else len(found)
            raise InputError("\n  - ".join([f"{self.source} has {count} faults:", *found]))


def brief(value: object) -> str:
    """A user's value for a message: short, and without control characters."""
    text = str(value)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return text if text.isprintable() else repr(text)[1:-1]


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    names = {name.casefold(): name for name in map(brief, known)}
    if close := get_close_matches(brief(word).casefold(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    listed = ", ".join(list(names.values())[:15]) + (", ..." if len(names) > 15 else "")
    return f"Choose from: {listed}." if names else "The shop defines none."
