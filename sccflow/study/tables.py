"""A table as CSV, Markdown and LaTeX. Names stay text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan

from sccflow.formats.schedules.schedule_csv import as_text

Cell = str | int | float
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
}


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [as_text(c) if isinstance(c, str) else "" if isnan(c) else f"{c:.10g}" for c in row]
            for row in (self.header, *self.rows)
        )
        return text.getvalue()

    def markdown(self) -> str:
        lines = [[re.sub(r"([\\|<*`$\[])", r"\\\1", cell) for cell in row] for row in self._shown()]
        lines.insert(1, ["--:" if side == "r" else "---" for side in self._sides()])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self) -> str:
        """Needs the package booktabs."""
        escapes = str.maketrans(_LATEX)
        head, *body = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in self._shown()
        )
        begin = rf"\begin{{tabular}}{{{self._sides()}}}"
        lines = [begin, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines) + "\n"

    def plain(self) -> str:
        rows = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows)]
        forms = [f"{'>' if side == 'r' else '<'}{w}" for side, w in zip(self._sides(), widths)]
        return "".join("  ".join(map(format, row, forms)).rstrip() + "\n" for row in rows)

    def _shown(self) -> list[list[str]]:
        return [[_shown(cell) for cell in row] for row in (self.header, *self.rows)]

    def _sides(self) -> str:
        return "".join("l" if isinstance(cell, str) else "r" for cell in self.rows[0])


def _shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return "-" if isnan(cell) else f"{cell:.2f}"
    return " ".join(str(cell).split())
