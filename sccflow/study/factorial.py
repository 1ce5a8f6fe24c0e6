"""The factorial designs among a bench's algorithms: main effects and interactions of two."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from sccflow.study.design import Contender
from sccflow.study.statistics import Anova, Array, anova, mean, tukey
from sccflow.study.tables import Cell, PValue, Table


@dataclass(frozen=True)
class Factorial:
    name: str
    rpd: Array  # [setting, instance, seed]
    factors: dict[str, list[str]]  # each setting's level
    places: list[int]  # of its settings among the algorithms that it was drawn from

    @cached_property
    def anova(self) -> Anova:
        return anova(self.rpd, self.factors, interactions=True)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(combinations(self.factors, 2))

    def levels(self, factor: str) -> list[str]:
        return list(dict.fromkeys(self.factors[factor]))

    def means(self, *factors: str) -> Array:
        """The mean RPD, with an axis for each factor's levels."""
        own = mean(self.rpd, 2).mean(axis=1)
        cells = [mean(own[members], 0) for members in self._cells(factors)]
        return np.reshape(cells, [len(self.levels(factor)) for factor in factors])

    def half_widths(self, factor: str) -> Array:
        runs = [np.isfinite(self.rpd[members]).sum() for members in self._cells([factor])]
        return tukey(self.anova, np.array(runs))

    def _cells(self, factors: Sequence[str]) -> Iterator[NDArray[np.bool_]]:
        for levels in product(*map(self.levels, factors)):
            matches = [np.array(self.factors[f]) == level for f, level in zip(factors, levels)]
            yield np.all(matches, axis=0)


def factorials(rpd: Array, contenders: Sequence[Contender]) -> list[Factorial]:
    """Grids over the same keys make one design, in which the algorithm is a factor too."""
    designs = []
    for keys in dict.fromkeys(tuple(each.levels) for each in contenders if each.levels):
        places = [i for i, each in enumerate(contenders) if tuple(each.levels) == keys]
        members = [contenders[i] for i in places]
        families = [each.family for each in members]
        factors = {"algorithm": families} | {k: [x.levels[k] for x in members] for k in keys}
        if varied := {name: levels for name, levels in factors.items() if len(set(levels)) > 1}:
            name = ", ".join(dict.fromkeys(families))
            designs.append(Factorial(name, rpd[places], varied, places))
    return designs


def effects_table(design: Factorial) -> Table:
    rows: list[list[Cell]] = []
    bold = set()
    for factor, effect in zip(design.factors, design.anova.effects):
        means = design.means(factor)
        bold |= {(len(rows) + int(i), 2) for i in np.flatnonzero(np.isclose(means, means.min()))}
        test = [effect.f, PValue(effect.p), effect.freedom, design.anova.freedom]
        rows += [[factor, level, x, *test] for level, x in zip(design.levels(factor), means)]
    return Table(["factor", "level", "mean RPD", "F", "p", "df", "residual df"], rows, bold)


def interactions_table(design: Factorial) -> Table:
    rows: list[list[Cell]] = [
        [first, a, second, b, value]
        for first, second in design.pairs
        for (a, b), value in zip(
            product(design.levels(first), design.levels(second)), design.means(first, second).flat
        )
    ]
    return Table(["factor", "level", "second factor", "second level", "mean RPD"], rows)
