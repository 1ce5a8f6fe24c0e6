"""Numbers and durations as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from sccflow.model.faults import brief

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(nan|inf|infinity)", re.I)
_GROUPED = {
    "point": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_GAPS = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
H_MM = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_UNITS = re.compile(
    r"(?:([\d.,]+) ?(?:h|hrs?|hours?|std\.?|stunden?|小时))? ?"
    r"(?:([\d.,]+) ?(?:m|mins?\.?|minute[sn]?|'|分钟?)?)?",
    re.I,
)


class Null(str):
    """YAML's unquoted `null`: no value, but still text where a name is due."""


class Unreadable(ValueError):
    """A value that cannot be read. The message says why; the caller knows where."""


def tidy(text: str) -> str:
    """Plain digits, signs and single spaces."""
    if len(text) > 100:
        raise Unreadable(f"'{brief(text)}' is too long for a number or a time.")
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").split())


def whole_if_possible(value: float) -> float:
    value = float(value)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def decimal_mark(texts: Iterable[str]) -> str | None:
    """`point` or `comma`, where a file's numbers show one mark and never the other."""
    shown = set()
    for text in {text for text in texts if len(text) < 30 and ("," in text or "." in text)}:
        fits = [mark for mark in _GROUPED if _read(tidy(text), mark) is not None]
        if len(fits) == 1:
            shown.update(fits)
    return shown.pop() if len(shown) == 1 else None


@lru_cache(maxsize=8192)
def number(text: str, decimal: str | None = "point") -> float:
    """`decimal` decides only what could be read in two ways, such as 1,250."""
    text = tidy(text)
    point, comma = _read(text, "point"), _read(text, "comma")
    if point is not None and comma is not None and ("," in text or "." in text):
        if decimal is None:
            raise Unreadable(
                f"'{text}' could mean two things. Add read.decimal=point for {point:g}, or "
                f"read.decimal=comma for {comma:g}."
            )
        return whole_if_possible(point if decimal == "point" else comma)
    if (value := comma if point is None else point) is not None:
        return whole_if_possible(value)
    if text.startswith("="):
        raise Unreadable(
            f"'{brief(text)}' is a formula without a saved result. Open the file in a "
            "spreadsheet and save it, or type the value."
        )
    raise Unreadable(f"'{brief(text)}' is not a number.")


@lru_cache(maxsize=8192)
def duration(text: str, decimal: str | None = "point") -> float:
    """Minutes, from 90, 1:30, 1:30:00, 90 min, 1.5 h or 1h30."""
    if len(text) < 16 and text.isdecimal():
        return int(text)
    text = tidy(text)
    if match := H_MM.fullmatch(text):
        seconds = float((match[3] or "0").replace(",", "."))
        return whole_if_possible(int(match[1]) * 60 + int(match[2]) + seconds / 60)
    if is_number(text) or text.startswith("="):
        return number(text, decimal)
    if text and (match := _UNITS.fullmatch(text)):
        hours, minutes = (number(part or "0", decimal) for part in match.groups())
        return whole_if_possible(round(60 * hours + minutes, 9))
    raise Unreadable(f"'{brief(text)}' is not a duration. Write minutes (90) or h:mm (1:30).")


def is_number(text: str) -> bool:
    if len(text) > 100 or ":" in text:
        return False
    text = text if text.isascii() else tidy(text)
    return any(_read(text, mark) is not None for mark in _GROUPED)


def _read(text: str, mark: str) -> float | None:
    text = _GAPS.sub("", text)
    grouping = "," if mark == "point" else "."
    if grouping in text and not _GROUPED[mark].fullmatch(text):
        return None
    text = text.replace(grouping, "").replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) and text.isascii() else None
