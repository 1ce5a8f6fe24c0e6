"""Warnings and remarks: sentences for the user that a program can also sort."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sccflow.model.errors import InputWarning


@dataclass(frozen=True)
class Notice:
    text: str
    code: str = "note"  # its kind
    subject: str = ""  # the heat, machine, file or plugin that it is about
    is_warning: bool = False  # if not, it is a remark

    def __str__(self) -> str:
        return self.text

    @staticmethod
    def of(text: object) -> Notice:
        """A plugin's remark is any text."""
        return text if isinstance(text, Notice) else Notice(str(text))


_COLLECTED: ContextVar[list[Notice] | None] = ContextVar("warnings", default=None)


def keep(notice: Notice) -> None:
    """For the result of the call that is under way."""
    if (collected := _COLLECTED.get()) is not None and notice not in collected:
        collected.append(notice)


def warn(
    text: str, code: str, subject: object = "", category: type[Warning] | None = InputWarning
) -> None:
    """Keep the notice for the result. With a `category`, also raise it as a Python warning."""
    keep(Notice(text, code, str(subject), is_warning=True))
    if category:
        warnings.warn(text, category, stacklevel=2)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """The notices of this block, and of threads that run in a copy of its context."""
    token = _COLLECTED.set(collected := list[Notice]())
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)
