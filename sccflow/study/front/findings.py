"""The front as a table, and what it shows in words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sccflow.report.wording import count, number
from sccflow.study.front.archive import Point, less
from sccflow.study.front.proofs import Proof
from sccflow.study.front.sums import Exploration
from sccflow.study.tables import Cell, Table


@dataclass(frozen=True)
class Findings:
    exploration: Exploration
    dropped: Mapping[str, float]  # the problem's other weights, which counted as 0

    @property
    def terms(self) -> tuple[str, str]:
        return self.exploration.terms

    @property
    def points(self) -> list[Point]:
        return self.exploration.archive.front

    @cached_property
    def proofs(self) -> list[Proof]:
        return [self.exploration.proofs.of(point) for point in self.points]

    @property
    def complete(self) -> bool:
        return self.exploration.proofs.is_complete(self.points)

    @property
    def in_ticks(self) -> str:
        tradeoff = self.exploration.proofs.tradeoff
        ticks = tradeoff.ticks_per_minute if tradeoff else 1
        return "in whole minutes" if ticks == 1 else f"in steps of 1/{ticks} min"

    def folder(self, index: int) -> str:
        return f"plan-{index + 1:0{len(str(len(self.points)))}}"

    def table(self) -> Table:
        shown = [*self.terms, *self._others()]
        rows: list[list[Cell]] = [
            [
                self.folder(index),
                *(float(point.terms[term]) for term in shown),
                self.in_ticks if proof is Proof.IN_TICKS else proof.value,
                point.algorithm,
            ]
            for index, (point, proof) in enumerate(zip(self.points, self.proofs))
        ]
        return Table(["plan", *shown, "proven", "found by"], rows)

    def lines(self) -> list[tuple[str, str]]:
        """Each with its label."""
        lines = [("Front", self.extent()), ("Ends", self._end(0)), ("", self._end(1))]
        if saving := self._saving():
            lines.append(("Saving", saving))
        if len(self.points) > 1:
            lines.append(("Trade", self._trade()))
        return [*lines, ("Weights", self._weights())]

    def extent(self) -> str:
        plans, proofs = count(len(self.points), "plan"), self.exploration.proofs
        if all(proofs.is_least(self.points[0], term) for term in (0, 1)):
            return f"{plans}, proven the best in both terms"
        if self.complete:
            return f"{plans}, proven complete for times {self.in_ticks}"
        full, partly = self.proofs.count(Proof.FULL), self.proofs.count(Proof.IN_TICKS)
        more = f" ({partly} for times {self.in_ticks} only)" if partly else ""
        return f"{plans}, {full + partly or 'none'} proven unbeaten{more}; there may be others"

    def _others(self) -> list[str]:
        return [term for term in self.dropped if all(term in p.terms for p in self.points)]

    def _end(self, term: int) -> str:
        point, proofs = self.points[-term], self.exploration.proofs
        text = f"least {self.terms[term]} {number(point.values[term])}"
        if proofs.is_least(point, term):
            return f"{text}, proven optimal"
        if proofs.floors[term] > -float("inf"):
            return f"{text} (lower bound {number(proofs.floors[term])})"
        return f"{text}, so far"

    def _saving(self) -> str | None:
        """What the second term gains at no cost in the first."""
        if (alone := self.exploration.alone.get(0)) is None:
            return None
        (first, second), (x, y) = self.terms, alone.values
        index = max(i for i, point in enumerate(self.points) if point.matches(alone))
        point = self.points[index]
        made = f"the plan made for {first} alone has {first} {number(x)} and {second} {number(y)}"
        if not less(point.values[1], y):
            return f"{made}; none was found with less {second} at that {first}"
        relation = "lower" if less(point.values[0], x) else "equal"
        saved = _change(y, point.values[1])
        return f"{made}; at {relation} {first}, {self.folder(index)} saves {saved}"

    def _trade(self) -> str:
        (first, second), left, right = self.terms, self.points[0].values, self.points[-1].values
        return (
            f"from {self.folder(0)} to {self.folder(len(self.points) - 1)}, {second} falls by "
            f"{_change(left[1], right[1])} and {first} rises by {_change(left[0], right[0])}"
        )

    def _weights(self) -> str:
        only = f"only {' and '.join(self.terms)} count"
        if not (others := self._others()):
            return f"{only}; the problem weighs nothing else here"
        names = ", ".join(f"{term} ({number(self.dropped[term])})" for term in others)
        return f"{only}; the problem's weights on {names} were set to 0, so see their columns"


def _change(before: float, after: float) -> str:
    size = abs(after - before)
    return number(size) + (f" ({100 * size / before:.3g} %)" if before > 0 <= after else "")
