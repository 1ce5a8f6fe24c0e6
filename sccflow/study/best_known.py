"""A bench's objectives beside the best known ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sccflow.report.wording import count
from sccflow.study.conditions import listed
from sccflow.study.findings import Findings, least
from sccflow.study.measure import values_of
from sccflow.study.statistics import Array, deviation, mean
from sccflow.study.tables import Cell, Table

_ROUNDING = 1e-4  # per cent: a smaller gain comes from the digits that a file leaves out


@dataclass(frozen=True)
class BesideBestKnown:
    findings: Findings

    @cached_property
    def names(self) -> list[str]:
        return [case.instance.name for case in self.findings.cases]

    @cached_property
    def known(self) -> Array:
        """[case], NaN where the file has none."""
        return np.array([(self.findings.best_known or {}).get(x, np.nan) for x in self.names])

    @cached_property
    def places(self) -> list[int]:
        return np.flatnonzero(np.isfinite(self.known)).tolist()

    @cached_property
    def objectives(self) -> Array:
        return values_of(self.findings.outcomes, "objective")

    @cached_property
    def deviations(self) -> Array:
        """[contender, case, seed]"""
        return deviation(self.objectives, self.known[:, None])

    def table(self) -> Table:
        findings, labels = self.findings, self.findings.labels
        spread = np.array([np.fmin.reduce(self.deviations, 2), mean(self.deviations, 2)])
        best = np.fmin.reduce(self.objectives, axis=(0, 2))
        heads: list[list[Cell]] = [[self.names[i], self.known[i], best[i]] for i in self.places]
        heads.append(["Mean", np.nan, np.nan])
        rows, bold = [], set()
        for row, places in enumerate([*([i] for i in self.places), self.places]):
            own = mean(spread[:, :, places], 2)
            rows.append([*heads[row], *own.T.flat])
            for kind in range(2):
                leaders = least(own[kind], findings.rivals(places))
                bold |= {(row, 3 + 2 * a + kind) for a in leaders}
        columns = ((label, kind) for label in labels for kind in ("min", "mean"))
        return Table(["instance", "best known", "best run", *columns], rows, bold)

    def improvements(self) -> Table:
        """The runs that beat their instance's value, the best of each instance first."""
        labels, seeds = self.findings.labels, self.findings.seeds
        beating = np.argwhere(self.deviations < -_ROUNDING).tolist()
        rows: list[list[Any]] = [
            [self.names[i], labels[a], seeds[s], self.objectives[a, i, s], self.known[i]]
            + [self.deviations[a, i, s]]
            for a, i, s in sorted(beating, key=lambda run: (run[1], self.objectives[*run]))
        ]
        header = ["instance", "algorithm", "seed", "objective", "best known", "deviation"]
        return Table(header, rows)

    def lines(self) -> Iterator[str]:
        """What the terminal says too. Nothing, if the bench has no such file."""
        if self.findings.best_known is None:
            return
        if lacking := [name for name, x in zip(self.names, self.known) if np.isnan(x)]:
            share = f"{len(lacking)} of {count(len(self.names), 'instance')}"
            yield (
                f"No best known value for {share} of problem {self.findings.problem_name}: "
                f"{listed(lacking, 20)}."
            )
        if not self.places:
            return
        means = mean(mean(self.deviations, 2), 1)
        order = [a for a in np.argsort(means, kind="stable") if np.isfinite(means[a])]
        each = [f"{self.findings.labels[a]} {means[a]:z.2f} %" for a in order]
        yield f"Mean deviation from the best known values: {listed(each, 10) or 'no result'}."
        if rows := self.improvements().rows:
            where = listed(list(dict.fromkeys(str(row[0]) for row in rows)))
            yield f"A best known value is beaten by {count(len(rows), 'run')}, on {where}."
        else:
            yield "No run beats a best known value."
