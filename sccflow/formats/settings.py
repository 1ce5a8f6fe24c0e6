"""What a file does not say about itself."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields

from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.validation import check_number
from sccflow.system import pasteable

_CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "bare_times": ("clock", "elapsed"),
    "hidden_rows": ("skip", "keep"),
    "struck_rows": ("skip", "keep"),
    "price_times": ("start", "end"),
}


def advice(key: str, value: str) -> str:
    """A setting as one word of a command line. Put a space after it, and no full stop."""
    word = f"read.{key}={value}"
    return word if re.fullmatch(r"[\w.,=-]+", word) else pasteable([word])


@dataclass(frozen=True)
class ReadSettings:
    """The config node `read`. Where a spelling is None, the file must make it plain."""

    # Rules that the public formats lack, in minutes.
    setup: float | None = None
    transport: float | None = None
    max_wait: float | None = None

    date_order: str | None = None  # of 03/04/2026
    decimal: str | None = None  # the mark in 1,250
    bare_times: str | None = None  # a due date of 10:00: the time of day, or ten hours in
    serial_dates: bool | None = None  # a due date of 46083.5: a spreadsheet's day, or minutes
    encoding: str | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()  # columns to carry as notes, whatever they look like
    clock_numbers: bool | None = None  # a due date of 0930 or 09.30: the time of day, or minutes
    hidden_rows: str | None = None  # of a heat list; None skips them with a warning
    struck_rows: str | None = None
    columns: tuple[str, ...] = ()  # as TITLE:MEANING, for titles that sccflow does not know
    price_area: str | None = None  # which of a table's areas or currencies
    price_times: str | None = None  # whether a price's one time is its interval's start or end

    # What the plant tables hold beyond standard times.
    stretch: bool = False  # their least and greatest times
    cast_order: bool = False  # each caster's casts stay in the order of the cast plan

    def __post_init__(self) -> None:
        faults = Faults("the configuration")
        for key in ("setup", "transport", "max_wait"):
            if (value := getattr(self, key)) is not None:
                check_number(faults, f"read.{key}", value, limits.LONGEST)
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                faults.add(f"read.{key}", f"'{brief(value)}' is unknown. {suggestion('', choices)}")
        for entry in self.columns:
            if not all(entry.rpartition(":")):
                faults.add("read.columns", f"'{brief(entry)}' is not of the form TITLE:MEANING.")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            faults.add("read.encoding", f"'{brief(self.encoding)}' is unknown. Try cp1252 or gbk.")
        faults.raise_any()

    def words(self) -> list[str]:
        """Those that are set, as they are typed on a command line."""
        words = []
        for field in fields(self):
            if (value := getattr(self, field.name)) != field.default:
                text = ",".join(value) if isinstance(value, tuple | list) else str(value)
                words.append(advice(field.name, text.lower() if type(value) is bool else text))
        return words
