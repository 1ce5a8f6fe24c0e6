"""Whether a study's tables agree with those of its repetition."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

_TIMED = "ranking.csv", "runs.csv"  # the tables that hold clock times


@dataclass(frozen=True)
class Agreement:
    table: str
    difference: str | None = None  # the first
    left_out: tuple[str, ...] = ()  # columns that were not compared

    def __str__(self) -> str:
        if self.difference:
            return f"differs: {self.difference}"
        if self.left_out:
            return f"agrees in every cell; not compared: {', '.join(self.left_out)}"
        return "agrees to the byte"


def tables_among(names: Iterable[str]) -> list[str]:
    """A table's .md and .tex hold the same figures, rounded, and the .tex names the machine."""
    return sorted(name for name in names if name.endswith(".csv") or name == "tuned.yaml")


def compared(table: str, study: Path, repetition: Path) -> Agreement:
    for folder in study, repetition:
        if not (folder / table).is_file():
            return Agreement(table, f"{folder} lacks it")
    then, now = ((folder / table).read_bytes() for folder in (study, repetition))
    if then == now:
        return Agreement(table)
    texts = [data.decode(errors="replace") for data in (then, now)]
    if not table.endswith(".csv"):
        return Agreement(table, _first_line(*texts))
    try:
        old, new = (list(csv.reader(io.StringIO(text, newline=""))) for text in texts)
    except csv.Error:
        return Agreement(table, _first_line(*texts))
    left_out = tuple(filter(_is_clock_time, new[0])) if table in _TIMED else ()
    difference = _first_cell(old, new, left_out)
    return Agreement(table, difference or (None if left_out else _first_line(*texts)), left_out)


def _is_clock_time(column: str) -> bool:
    """A plugin's figure counts too, if it is named like setup_seconds."""
    return column == "seconds" or column.endswith("_seconds")


def _first_cell(old: list[list[str]], new: list[list[str]], left_out: Iterable[str]) -> str | None:
    header = new[0]
    for line, (then, now) in enumerate(zip(old, new), 1):
        for column, was, is_now in zip_longest(header, then, now):
            if was != is_now and (line == 1 or column not in left_out):
                return f"row {line} ({now[0]}), column {column}: was {was!r}, is {is_now!r}"
    return None if len(old) == len(new) else f"it had {len(old)} rows, and has {len(new)}"


def _first_line(then: str, now: str) -> str:
    pairs = enumerate(zip_longest(then.splitlines(True), now.splitlines(True), fillvalue=""), 1)
    found = (f"line {line}: was {old!r}, is {new!r}" for line, (old, new) in pairs if old != new)
    return next(found, "its encoding")
