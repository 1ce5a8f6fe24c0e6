"""The front as a table, and what it shows in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sccflow.report.wording import count, number
from sccflow.study.front.archive import Point, less
from sccflow.study.front.proofs import Proof
from sccflow.study.front.sums import Exploration
from sccflow.study.indicators import MOST_EXACT, hypervolume, reference_point
from sccflow.study.statistics import Array
from sccflow.study.tables import Cell, Table


@dataclass(frozen=True)
class Findings:
    terms: Sequence[str]
    points: Sequence[Point]  # the first term rises along them
    dropped: Mapping[str, float]  # the problem's other weights, which counted as 0
    remarks: dict[str, None]
    exploration: Exploration | None = None  # of two terms by many searches; it alone has proofs

    @property
    def searches(self) -> int:
        return self.exploration.searches if self.exploration else 1

    @cached_property
    def values(self) -> Array:
        return np.array([point.values for point in self.points], float)

    @cached_property
    def reference(self) -> Array:
        """Rounded as it is printed, so that a reader gets the same hypervolume from it."""
        return np.ceil(reference_point(self.values).round(6) * 100 - 1e-6) / 100

    @cached_property
    def hypervolume(self) -> float:
        return hypervolume(self.values, self.reference)

    @cached_property
    def proofs(self) -> list[Proof]:
        explored = self.exploration
        return [explored.proofs.of(point) if explored else Proof.NONE for point in self.points]

    @property
    def complete(self) -> bool:
        return self.exploration is not None and self.exploration.proofs.is_complete(self.points)

    @property
    def alone(self) -> Point | None:
        """The plan that was made for the first term alone."""
        return self.exploration.alone.get(0) if self.exploration else None

    @property
    def in_ticks(self) -> str:
        tradeoff = self.exploration and self.exploration.proofs.tradeoff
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
        lines = [("Front", self.extent()), ("Hypervolume", self._hypervolume())]
        lines += [("" if term else "Ends", self._end(term)) for term in range(len(self.terms))]
        if saving := self._saving():
            lines.append(("Saving", saving))
        if len(self.points) > 1 and len(self.terms) == 2:
            lines.append(("Trade", self._trade()))
        return [*lines, ("Weights", self._weights())]

    def extent(self) -> str:
        plans, explored = count(len(self.points), "plan"), self.exploration
        if explored and all(explored.proofs.is_least(self.points[0], term) for term in (0, 1)):
            return f"{plans}, proven the best in both terms"
        if self.complete:
            return f"{plans}, proven complete for times {self.in_ticks}"
        full, partly = self.proofs.count(Proof.FULL), self.proofs.count(Proof.IN_TICKS)
        more = f" ({partly} for times {self.in_ticks} only)" if partly else ""
        return f"{plans}, {full + partly or 'none'} proven unbeaten{more}; there may be others"

    def _others(self) -> list[str]:
        return [term for term in self.dropped if all(term in p.terms for p in self.points)]

    def _hypervolume(self) -> str:
        corner = ", ".join(f"{term} {number(x)}" for term, x in zip(self.terms, self.reference))
        about = "about " * (len(self.terms) > MOST_EXACT)
        return f"{about}{number(self.hypervolume)}, up to the reference point {corner}"

    def _end(self, term: int) -> str:
        point = min(self.points, key=lambda each: each.values[term])
        proofs = self.exploration and self.exploration.proofs
        text = f"least {self.terms[term]} {number(point.values[term])}"
        if proofs and proofs.is_least(point, term):
            return f"{text}, proven optimal"
        if proofs and proofs.floors[term] > -float("inf"):
            return f"{text} (lower bound {number(proofs.floors[term])})"
        return f"{text}, so far"

    def _saving(self) -> str | None:
        """What the second term gains at no cost in the first."""
        if (alone := self.alone) is None:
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
        only = f"only {', '.join(self.terms[:-1])} and {self.terms[-1]} count"
        if not (others := self._others()):
            return f"{only}; the problem weighs nothing else here"
        names = ", ".join(f"{term} ({number(self.dropped[term])})" for term in others)
        return f"{only}; the problem's weights on {names} were set to 0, so see their columns"


def _change(before: float, after: float) -> str:
    size = abs(after - before)
    return number(size) + (f" ({100 * size / before:.3g} %)" if before > 0 <= after else "")
