"""A table as CSV, Markdown and LaTeX. Names stay text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import isnan

from sccflow.formats.schedules.schedule_csv import as_text

Cell = str | int | float
_PAGE_WIDTH, _FIGURE_WIDTH = 80, 8  # in letters, beside the names of the rows
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
    "[": "{[}",
    **{character: f"\\{character}" for character in "&%$#_{}"},
}


class PValue(float):
    """Shown to three significant digits."""


class Precise(float):
    """Shown to four decimals, since it lies between 0 and about 1."""


@dataclass(frozen=True)
class Table:
    header: Sequence[str | tuple[str, str]]  # a pair is a group of columns, and one in it
    rows: Sequence[Sequence[Cell]]
    bold: Collection[tuple[int, int]] = ()  # rows and columns
    last_in_csv: Sequence[str] = ()  # columns that would shift those which programs count on
    wrapped: Mapping[int, float] = field(default_factory=dict)  # columns' shares of a page's width

    @property
    def names(self) -> list[str]:
        return [name if isinstance(name, str) else " ".join(name) for name in self.header]

    def csv(self) -> str:
        text, names = io.StringIO(), self.names
        order = sorted(range(len(names)), key=lambda column: names[column] in self.last_in_csv)
        csv.writer(text, lineterminator="\n").writerows(
            [_stored(row[column]) for column in order] for row in (names, *self.rows)
        )
        return text.getvalue()

    def markdown(self) -> str:
        lines = [[as_markdown(cell) for cell in row] for row in self._shown()]
        for row, column in self.bold:
            lines[row + 1][column] = f"**{lines[row + 1][column]}**"
        lines.insert(1, ["--:" if side == "r" else "---" for side in self._sides()])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def latex(self, caption: str = "") -> str:
        """A tabular, which needs the package booktabs. The caption is a comment above it."""
        body = [[_typeset(cell) for cell in row] for row in self.rows]
        for row, column in self.bold:
            body[row][column] = rf"\textbf{{\boldmath {body[row][column]}}}"
        panels = self._panels()
        sides = "".join(
            rf"p{{{self.wrapped[i]}\linewidth}}" if i in self.wrapped else self._sides()[i]
            for i in panels[0]
        )
        lines = [rf"% \caption{{{_typeset(caption)}}}"] if caption else []
        lines.append(rf"\begin{{tabular}}{{{sides}}}")
        for panel in panels:
            lines += [r"\midrule" if panel is not panels[0] else r"\toprule"]
            lines += [*_head([self.header[i] for i in panel]), r"\midrule"]
            lines += [_line([row[i] for i in panel]) for row in body]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def plain(self) -> str:
        rows = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows)]
        forms = [f"{'>' if side == 'r' else '<'}{w}" for side, w in zip(self._sides(), widths)]
        return "".join("  ".join(map(format, row, forms)).rstrip() + "\n" for row in rows)

    def _panels(self) -> list[list[int]]:
        """Groups that a page has no width for go below, with the other columns repeated."""
        groups: dict[str, list[int]] = {}
        for column, name in enumerate(self.header):
            groups.setdefault("" if isinstance(name, str) else name[0], []).append(column)
        repeated, rest = groups.pop("", []), [i for group in groups.values() for i in group]
        if not rest:
            return [repeated]
        size = len(rest) // len(groups)
        widest = max(_FIGURE_WIDTH * size, *map(len, groups))
        step = size * max(1, _PAGE_WIDTH // widest)
        return [repeated + rest[i : i + step] for i in range(0, len(rest), step)]

    def _shown(self) -> list[list[str]]:
        return [[_shown(cell) for cell in row] for row in (self.names, *self.rows)]

    def _sides(self) -> str:
        return "".join("l" if isinstance(cell, str) else "r" for cell in self.rows[0])


def as_markdown(text: str) -> str:
    return re.sub(r"([\\|<*`$\[])", r"\\\1", text)


def _stored(cell: Cell) -> str:
    return as_text(cell) if isinstance(cell, str) else "" if isnan(cell) else f"{cell:.10g}"


def _shown(cell: Cell) -> str:
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    if isnan(cell):
        return "-"
    if isinstance(cell, PValue):
        return "< 0.001" if cell < 0.001 else f"{cell:#.3g}"
    if isinstance(cell, Precise):
        return f"{cell:z.4f}"
    return f"{cell:z.2f}" if abs(cell) < 1e12 else f"{cell:.2e}"


def _typeset(cell: Cell) -> str:
    text = _shown(cell).translate(str.maketrans(_LATEX))
    if isinstance(cell, str):
        return text
    return "--" if isnan(cell) else re.sub("^-", "$-$", text)


def _head(header: Sequence[str | tuple[str, str]]) -> list[str]:
    """LaTeX's row of the columns' names, under one of their groups' if they have any."""
    cells, rules, done = [], [], 0
    for group, own in groupby("" if isinstance(x, str) else x[0] for x in header):
        width = len(list(own))
        cells.append(rf"\multicolumn{{{width}}}{{c}}{{{_typeset(group)}}}")
        rules += [rf"\cmidrule(lr){{{done + 1}-{done + width}}}"] if group else []
        done += width
    names = _line([_typeset(x if isinstance(x, str) else x[1]) for x in header])
    return [_line(cells), " ".join(rules), names] if rules else [names]


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
