"""Names on their way through a spreadsheet, and the steps that a table leaves unnamed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from sccflow.formats.cells.values import is_number, number
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.schedule import Operation

NOTE_MARK = " (note)"  # after a title, it says that the column is no more than that
_FORMULA_SIGNS = ("=", "+", "-", "@", "'", "＝", "＋", "－", "＠")


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    risky = text.lstrip().startswith(_FORMULA_SIGNS) and not re.fullmatch(r"-\d+(\.\d+)?", text)
    return f"'{text}" if risky else text


def from_text(text: str) -> str:
    """Undoes `as_text`."""
    return text[1:] if text and as_text(text[1:]) == text else text


class Names:
    """Finds a name again after a spreadsheet has had its way with it: 007 comes back as 7."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = {as_text(name): name for name in names}
        self.loose: dict[object, str | None] = {}
        for name in self.exact.values():
            self.loose[self._key(name)] = None if self._key(name) in self.loose else name

    @staticmethod
    def _key(text: str) -> object:
        text = text.lstrip("'").strip()
        return number(text) if len(text) < 16 and is_number(text) else text.casefold()

    def find(self, text: str) -> str:
        """An unknown name stays as it is, for the checker to report."""
        return self.exact.get(text) or self.loose.get(self._key(text)) or brief(text)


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
