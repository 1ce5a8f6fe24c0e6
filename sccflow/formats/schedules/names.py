"""Names on their way through a spreadsheet, and the steps that a table leaves unnamed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from sccflow.formats.cells.dates import month_number
from sccflow.formats.cells.values import is_number, number
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.schedule import Operation

NOTE_MARK = " (note)"  # after a title, it says that the column is no more than that
_FORMULA_SIGNS = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")
# Excel takes the heat 4711-2 for February 4711. It stores that date, and saves Feb-11 in a CSV.
_LIKE_A_MONTH = re.compile(r"\d\d(\d\d)-(0?[1-9]|1[0-2])")
_STORED_MONTH = re.compile(r"(\d{4})-0?(\d\d?)-01 00:00:00")
_SHOWN_MONTH = re.compile(r"([a-z]{3})[- ](\d\d)")


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    risky = text.lstrip().startswith(_FORMULA_SIGNS) and not re.fullmatch(r"-\d+(\.\d+)?", text)
    return f"'{text}" if risky else text


def from_text(text: str) -> str:
    """Undoes `as_text`."""
    return text[1:] if text and as_text(text[1:]) == text else text


def undated(text: str) -> str:
    """4711-2 again, where a workbook holds it as a date."""
    return f"{match[1]}-{match[2]}" if (match := _STORED_MONTH.fullmatch(text)) else text


def shown_month(text: str) -> tuple[str, int] | None:
    """Of a text like Feb-11: the year's last digits, and the month."""
    if match := _SHOWN_MONTH.fullmatch(re.sub("mrz|mär", "mar", text.lower())):
        with suppress(ValueError):
            return match[2], month_number(match[1])
    return None


class Names:
    """Finds a name again after a spreadsheet has had its way with it: 007 comes back as 7."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = {as_text(name): name for name in names}
        self.loose: dict[object, str | None] = {}
        for name in self.exact.values():
            month = _LIKE_A_MONTH.fullmatch(name)
            for key in self._key(name), *([(month[1], int(month[2]))] if month else ()):
                self.loose[key] = None if key in self.loose else name

    @staticmethod
    def _key(text: str) -> object:
        text = text.lstrip("'").strip()
        return number(text) if len(text) < 16 and is_number(text) else text.casefold()

    def find(self, text: str) -> str:
        """An unknown name stays as it is, for the checker to report."""
        found = self.exact.get(text) or self.loose.get(self._key(undated(text)))
        return found or self.loose.get(shown_month(text)) or brief(text)


def with_steps(operations: list[Operation], instance: Instance) -> tuple[Operation, ...]:
    """Where a row names no step, its machine tells the stage, and its time which visit it is."""
    stage_of = {machine: s.name for s in instance.stages for machine in s.machines}
    begun = {(fact.charge, fact.machine, fact.start): fact.stage for fact in instance.begun}
    steps = {charge.name: charge.times for charge in instance.charges}
    taken = {(op.charge, op.stage) for op in operations}
    for k, op in sorted(enumerate(operations), key=lambda entry: entry[1].start):
        if not op.stage:
            stage = stage_of.get(op.machine, "?")
            visits = [stage, *(f"{stage}#{n}" for n in range(2, len(steps.get(op.charge, ())) + 1))]
            left = (
                s for s in visits if s in steps.get(op.charge, ()) and (op.charge, s) not in taken
            )
            step = begun.get((op.charge, op.machine, op.start)) or next(left, stage)
            taken.add((op.charge, step))
            operations[k] = replace(op, stage=step)
    return tuple(operations)
