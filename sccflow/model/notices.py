"""Warnings and remarks: sentences for the user that a program can also sort."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sccflow.model.errors import InputWarning


class Notice(str):
    """`code` tells its kind, and `subject` the heat, machine, file or plugin that it is about."""

    code: str
    subject: str

    def __new__(cls, text: object, code: str = "note", subject: object = "") -> Notice:
        notice = super().__new__(cls, text)
        notice.code, notice.subject = code, str(subject)
        return notice

    @staticmethod
    def of(text: object) -> Notice:
        """A plugin's remark is any text."""
        return text if isinstance(text, Notice) else Notice(text)


_COLLECTED: ContextVar[list[Notice] | None] = ContextVar("warnings", default=None)


def warn(
    text: str, code: str, subject: object = "", category: type[Warning] = InputWarning
) -> None:
    """Tell the user now, as a Python warning, and keep the notice for the result."""
    if (collected := _COLLECTED.get()) is not None and text not in collected:
        collected.append(Notice(text, code, subject))
    warnings.warn(text, category, stacklevel=2)


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """The warnings of this block, and of threads that run in a copy of its context."""
    token = _COLLECTED.set(collected := list[Notice]())
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)
