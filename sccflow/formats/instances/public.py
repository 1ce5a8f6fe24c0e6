"""What the public formats share: keyed tables, and rules that only the settings can give."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sccflow.formats.cells.table import Layout, Row, label, read_table
from sccflow.formats.cells.values import duration
from sccflow.formats.instances.fields import Fields
from sccflow.formats.instances.instance_reader import read_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance


class Records:
    """A table's rows, each with its cells in the order of `keys` and `values`."""

    def __init__(
        self,
        path: Path,
        keys: tuple[str, ...],
        values: tuple[str, ...],
        settings: ReadSettings,
        faults: Faults,
    ) -> None:
        self.path, self.keys, self.faults = path, keys, faults
        self.titles = (*keys, *values)
        wanted = [label(title) for title in self.titles]
        layout = Layout(
            f"the columns {', '.join(self.titles)}",
            lambda cells: set(wanted) <= set(map(label, cells)),
            limits.CHARGES * limits.STAGES,
        )
        self.table = read_table(path, layout, settings)
        self.table.check_widths(faults, f"{path.name}, ")
        if not self.table.rows:
            faults.warn(path.name, "has no rows.")
        found = [label(cell) for cell in self.table.header.cells]
        self.columns = [found.index(title) for title in wanted]
        self.settings = self.table.spelling(settings, self.columns[len(keys) :])

    def __iter__(self) -> Iterator[tuple[Row, list[str]]]:
        seen: dict[tuple[str, ...], int] = {}
        for row in self.table.rows:
            cells = [_whole(row.at(column)) for column in self.columns]
            key = tuple(cells[: len(self.keys)])
            if not all(cells):
                self.faults.add(self.place(row), f"{self.titles[cells.index('')]} is empty.")
            elif seen.setdefault(key, row.number) != row.number:
                self.faults.add(
                    self.place(row), f"repeats {brief(', '.join(key))} of row {seen[key]}."
                )
            else:
                yield row, cells

    def place(self, row: Row) -> str:
        return f"{self.path.name}, row {row.number}"

    def minutes(self, row: Row, text: str) -> float:
        decimal = self.settings.decimal
        return Fields(self.faults).parsed(lambda t: duration(t, decimal), text, self.place(row))


def _whole(text: str) -> str:
    """A data frame saves the number 15 as 15.0, which must still name machine 15."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def finish(tree: dict[str, Any], name: str, settings: ReadSettings, faults: Faults) -> Instance:
    """The instance of `tree`, with the rules that `settings` add."""
    for stage in tree["stages"][1:]:
        stage.update(transport=settings.transport, max_wait=settings.max_wait)
    instance = read_instance(tree | {"setup": settings.setup}, name, settings, faults)
    if settings.setup is None:
        faults.warn(
            "",
            "this format has no setup time, so 0 is used. Give the rules that it lacks in minutes, "
            "as read.setup=60 read.transport=10 read.max_wait=30 would.",
        )
    return instance
