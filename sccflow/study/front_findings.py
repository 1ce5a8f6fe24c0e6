"""From the fronts of a bench's runs to their indicators and the tables of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sccflow.model.errors import InputError
from sccflow.study.findings import Findings, least
from sccflow.study.indicators import compared, hypervolume, reference_point
from sccflow.study.statistics import Array, mean, standard_deviation
from sccflow.study.tables import Cell, Precise, Table


class Indicator(NamedTuple):
    figure: str
    title: str
    sign: int  # -1 where more is better


INDICATORS = Indicator("hypervolume", "hypervolume", -1), Indicator("igd_plus", "IGD+", 1)


def indicator_named(rank_by: str, allowed: Sequence[Indicator] = INDICATORS) -> str:
    """The default of `rank_by` stands for the first."""
    figures = [each.figure for each in allowed]
    if rank_by not in ("objective", *figures):
        raise InputError(f"with terms=, rank_by must be {' or '.join(figures)}, not {rank_by}.")
    return figures[0] if rank_by == "objective" else rank_by


def with_indicators(outcomes: Any) -> Any:
    """The array of Outcome, [contender, case, seed], with the indicators among their figures."""
    outcomes = outcomes.copy()
    for runs in outcomes.swapaxes(0, 1):
        places = [place for place, run in np.ndenumerate(runs) if run.front]
        fronts = [np.array(runs[place].front) for place in places]
        for place, values in zip(places, compared(fronts) if fronts else ()):
            figures = {each.figure: value for each, value in zip(INDICATORS, values)}
            runs[place] = replace(runs[place], figures=runs[place].figures | figures)
    return outcomes


def hypervolumes(outcomes: Any, baseline: Any) -> Array:
    """In the terms' own units, so that they stay as they are while a tuning goes on.

    The runs of `baseline`, [case, seed], set each instance's reference point.
    """
    volumes = np.full(outcomes.shape, np.nan)
    for (a, i, s), run in np.ndenumerate(outcomes):
        if run.front and (points := [point for each in baseline[i] for point in each.front]):
            volumes[a, i, s] = hypervolume(np.array(run.front), reference_point(np.array(points)))
    return volumes


@dataclass(frozen=True)
class FrontFindings(Findings):
    """Its outcomes come from `with_indicators`, and `rank_by` is one of those."""

    terms: tuple[str, ...] = ()

    @cached_property
    def order(self) -> list[int]:
        (sign,) = (each.sign for each in INDICATORS if each.figure == self.rank_by)
        means = mean(self.values, 2)
        return np.lexsort((sign * mean(means, 1), np.isnan(means).sum(axis=1))).tolist()

    @property
    def measure(self) -> str:
        return f"the fronts of {', '.join(self.terms[:-1])} and {self.terms[-1]}"

    @property
    def legend(self) -> str:
        return "Hypervolume: a share of the joint front's, more is better. IGD+: less is better."

    def summary(self) -> dict[str, float]:
        return {
            f"{each.figure}.{label}": float(value)
            for each in INDICATORS
            for label, value in zip(self.labels, self._overall(each.figure))
        }

    def fronts(self, contender: int, case: int) -> list[Array]:
        return [np.array(run.front) for run in self.outcomes[contender, case] if run.front]

    def ranking(self) -> Table:
        rows: list[list[Cell]] = [[self.labels[a]] for a in self.order]
        rivals, bold = self.rivals(range(len(self.cases)))[self.order], set()
        header = ["algorithm"]
        for each in INDICATORS:
            means = self._overall(each.figure)[self.order]
            spread = mean(standard_deviation(self.figure(each.figure), 2), 1)[self.order]
            bold |= {(row, len(header)) for row in least(each.sign * means, rivals)}
            header += [each.title, f"SD {each.title}"]
            for row, *own in zip(rows, means, spread):
                row += map(Precise, own)
        plans, evaluations, seconds = map(self._overall, ("plans", "evaluations", "seconds"))
        for row, a in zip(rows, self.order):
            failed = sum(run.error is not None for run in self.outcomes[a].flat)
            row += [plans[a], round(np.nan_to_num(evaluations[a])), seconds[a], failed]
        return Table([*header, "plans", "evaluations", "seconds", "failed"], rows, bold)

    def by_indicator(self, indicator: Indicator) -> Table:
        values = self.figure(indicator.figure)
        means, deviations = mean(values, 2), standard_deviation(values, 2)
        rows: list[list[Cell]] = []
        bold = set()
        for i, case in enumerate(self.cases):
            own = np.column_stack([means[:, i], deviations[:, i]])
            rows.append([case.instance.name, *map(Precise, own.flat)])
            bold |= {(i, 1 + 2 * a) for a in least(indicator.sign * means[:, i], self.rivals([i]))}
        columns = ((label, kind) for label in self.labels for kind in ("mean", "SD"))
        return Table(["instance", *columns], rows, bold)

    def runs(self) -> Table:
        """Without the RPD."""
        table = super().runs()
        rows = [[*row[:3], *row[4:]] for row in table.rows]
        return Table([*table.header[:3], *table.header[4:]], rows)

    def points(self) -> Table:
        rows: list[list[Cell]] = [
            [self.labels[a], self.cases[i].instance.name, self.seeds[s], *point]
            for (a, i, s), run in np.ndenumerate(self.outcomes)
            for point in run.front
        ]
        return Table(["algorithm", "instance", "seed", *self.terms], rows)

    def _overall(self, figure: str) -> Array:
        return mean(mean(self.figure(figure), 2), 1)
