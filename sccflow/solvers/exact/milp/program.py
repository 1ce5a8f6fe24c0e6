"""A mixed-integer linear program as plain lists, and its LP and MPS files.

OR-Tools writes these files with six digits, which changes the optimum of a long horizon.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Literal, NamedTuple

Terms = Iterable[tuple[int, float]]  # (variable, coefficient)
Sense = Literal["=", ">=", "<="]


class Variable(NamedTuple):
    name: str
    low: float
    high: float
    whole: bool


class Row(NamedTuple):
    terms: dict[int, float]
    sense: Sense
    side: float


@dataclass
class Program:
    """Minimises. Variable 0 is fixed at 1, so that sums can hold constants."""

    variables: list[Variable] = field(default_factory=lambda: [Variable("one", 1, 1, False)])
    rows: list[Row] = field(default_factory=list)
    costs: dict[int, float] = field(default_factory=dict)

    def variable(self, name: str, low: float = 0, high: float = inf, whole: bool = False) -> int:
        self.variables.append(Variable(name, low, high, whole))
        return len(self.variables) - 1

    def binary(self, name: str) -> int:
        return self.variable(name, 0, 1, whole=True)

    def require(self, terms: Terms, sense: Sense, side: float = 0) -> None:
        merged = _merged(terms, {})
        side -= merged.pop(0, 0)
        self.rows.append(Row({v: x for v, x in merged.items() if x} or {0: 0}, sense, side))

    def pay(self, weight: float, terms: Terms) -> None:
        _merged(scaled(weight, terms), self.costs)

    def as_lp(self) -> Iterator[str]:
        yield from ("Minimize", " cost:")
        yield from self._sum({v: x for v, x in self.costs.items() if x} or {0: 0})
        yield "Subject To"
        for r, row in enumerate(self.rows):
            yield f" r{r}:" + "\n".join(self._sum(row.terms)) + f" {row.sense} {row.side:.15g}"
        yield "Bounds"
        for name, low, high, _ in self.variables:
            yield f" {low:.15g} <= {name}" + (f" <= {high:.15g}" if high < inf else "")
        yield "General"
        yield from (f" {variable.name}" for variable in self.variables if variable.whole)
        yield "End"

    def as_mps(self) -> Iterator[str]:
        yield from ("NAME sccflow", "ROWS", " N cost")
        columns = [[f"cost {self.costs.get(v, 0):.15g}"] for v in range(len(self.variables))]
        for r, row in enumerate(self.rows):
            yield f" {_MPS_SENSES[row.sense]} r{r}"
            for v, coefficient in row.terms.items():
                columns[v].append(f"r{r} {coefficient:.15g}")
        yield "COLUMNS"
        for whole in (False, True):
            yield from ["    first 'MARKER' 'INTORG'"] * whole
            for variable, entries in zip(self.variables, columns):
                if variable.whole == whole:
                    yield from (f"    {variable.name} {entry}" for entry in entries)
        yield from ("    last 'MARKER' 'INTEND'", "RHS")
        yield from (f"    side r{r} {row.side:.15g}" for r, row in enumerate(self.rows) if row.side)
        yield "BOUNDS"
        for name, low, high, _ in self.variables:
            yield f" LO bound {name} {low:.15g}"
            yield from [f" UP bound {name} {high:.15g}"] * (high < inf)
        yield "ENDATA"

    def _sum(self, terms: dict[int, float]) -> Iterator[str]:
        words = [f" {x:+.15g} {self.variables[v].name}" for v, x in terms.items()]
        return ("".join(words[i : i + 6]) for i in range(0, len(words), 6))  # readers limit lines


_MPS_SENSES = {"=": "E", ">=": "G", "<=": "L"}


def scaled(factor: float, terms: Terms) -> list[tuple[int, float]]:
    return [(variable, factor * coefficient) for variable, coefficient in terms]


def _merged(terms: Terms, into: dict[int, float]) -> dict[int, float]:
    for variable, coefficient in terms:
        into[variable] = into.get(variable, 0) + coefficient
    return into
