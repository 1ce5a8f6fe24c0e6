"""The parts of a report that say, by ranks, which algorithms differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sccflow.study import plots
from sccflow.study.comparisons import Pairs, pairs_phrase, plan_sentence
from sccflow.study.document import Document
from sccflow.study.statistics import LEVEL, Array, Comparison, compare, undistinguished
from sccflow.study.tables import Cell, Precise, PValue, Table


@dataclass(frozen=True)
class RankTests:
    found: Comparison
    labels: Sequence[str]
    planned: Pairs
    measure: str
    sign: int  # -1 where more is better, and `found` is of the negated values

    @classmethod
    def of(
        cls, values: Array, labels: Sequence[str], planned: Pairs, measure: str, sign: int = 1
    ) -> RankTests:
        """`values` are as `compare` takes them."""
        pairs = [(labels.index(a), labels.index(b)) for a, b in planned if {a, b} <= set(labels)]
        found = compare(sign * values, pairs if planned else None)
        return cls(found, labels, planned, measure, sign)

    @property
    def friedman(self) -> str:
        """Empty for two algorithms."""
        if len(self.labels) < 3:
            return ""
        return (
            f" Friedman's test on {self.found.blocks}: chi-squared = {self.found.chi_squared:.2f}, "
            f"df = {len(self.labels) - 1}, p = {self.found.friedman:.3g}."
        )

    def critical_difference(self, report: Document, name: str, scope: str) -> None:
        """For two algorithms, Wilcoxon's test says more."""
        if len(self.labels) < 3:
            return
        found = self.found
        about = (
            f"Mean ranks by {self.measure} on {found.blocks}; 1 is best. A bar joins algorithms "
            f"that Nemenyi's test cannot tell apart at {LEVEL}: their ranks differ by less than "
            f"the critical difference, {found.critical_difference:.2f}."
        )
        if found.friedman >= LEVEL:
            about += " Friedman's test finds no difference at all."
        report.text(about)
        groups = undistinguished(found.ranks, found.critical_difference)
        drawn = self.labels, found.ranks, found.critical_difference, groups
        report.plot(plots.critical_difference(name, *drawn, f"{scope}. {about}"))

    def wilcoxon(self, report: Document, name: str, stated: str) -> None:
        found, planned = self.found, self.planned
        notes = [plan_sentence(planned)] if planned else []
        if untested := [pair for pair in planned if not set(pair) <= set(self.labels)]:
            notes.append(f"Not tested, since one side has no result: {pairs_phrase(untested)}.")
        if not found.pairs:
            report.text(" ".join(notes))
            return
        if len(found.pairs) * 2.0 ** (1 - max(pair.untied for pair in found.pairs)) >= LEVEL:
            notes.insert(0, f"With so few, no difference could reach {LEVEL}: add instances.")
        method = (
            f"Wilcoxon's two-sided signed-rank test on {found.blocks}, of which n are not tied, "
            "with Holm's correction."
        )
        report.table(name, self._pairs(), " ".join([method, *notes]), stated)

    def _pairs(self) -> Table:
        labels, means = self.labels, self.sign * self.found.means
        shown: type[float] = float if self.measure == "RPD" else Precise
        header = ["first", "second", f"{self.measure} difference", "p", "Holm's p"]
        rows: list[list[Cell]] = [
            [labels[a], labels[b], shown(means[a] - means[b]), PValue(p), PValue(holm)]
            for a, b, p, holm, _ in self.found.pairs
        ]
        for row, pair in zip(rows, self.found.pairs):
            row += ["yes" if pair.holm < LEVEL else "no", pair.untied]
        return Table([*header, f"differ at {LEVEL}", "n"], rows)
