"""Where no plan can lie, and what follows from that for the plans that were found."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from math import inf
from typing import TYPE_CHECKING

from sccflow.model.result import is_proven
from sccflow.study.front.archive import Pair, Point, less

if TYPE_CHECKING:
    from sccflow.solvers.exact.tradeoff import Tradeoff

_LARGEST = 1e8  # in a greater sum, rounding could hide a saving in the lighter term


class Proof(Enum):
    NONE = "no"
    IN_TICKS = "in ticks"  # no plan in whole ticks beats it
    FULL = "yes"


class Proofs:
    """A corner is a cap on each term. It is empty if no plan in whole ticks keeps both."""

    def __init__(self, terms: Sequence[str]) -> None:
        self.terms = terms
        self.floors = [-inf, -inf]  # of each term alone
        self.sums: list[tuple[Pair, float]] = []  # two positive weights, and their sum's bound
        self.corners: list[Pair] = []  # those that CP-SAT has found empty
        self.tradeoff: Tradeoff | None = None

    def add_bound(self, weights: Pair, bound: float) -> None:
        if all(weights):
            self.sums.append((weights, bound))
        else:
            term = 0 if weights[0] else 1
            self.floors[term] = max(self.floors[term], bound / weights[term])

    def is_least(self, point: Point, term: int) -> bool:
        return self.floors[term] > -inf and is_proven(point.values[term], self.floors[term] + 1e-7)

    def is_empty(self, corner: Pair) -> bool:
        x, y = corner
        return (
            any(floor > -inf and less(cap, floor) for cap, floor in zip(corner, self.floors))
            or any(x <= a and y <= b for a, b in self.corners)
            or any(bound > -inf and less(a * x + b * y, bound) for (a, b), bound in self.sums)
        )

    def gaps(self, front: Sequence[Point]) -> list[Pair]:
        """The corners that hold all plans that the front lacks: before, between and after."""
        assert self.tradeoff is not None
        first, second = self.tradeoff.measures
        xs = [*(first.below(point.values[0]) for point in front), inf]
        return list(zip(xs, [inf, *(second.below(point.values[1]) for point in front)]))

    def is_complete(self, front: Sequence[Point]) -> bool:
        """Whether each plan in whole ticks is matched by one of these."""
        if self.is_least(front[0], 0) and self.is_least(front[0], 1):
            return True
        return self.tradeoff is not None and all(map(self.is_empty, self.gaps(front)))

    def of(self, point: Point) -> Proof:
        least = [self.is_least(point, term) for term in (0, 1)]
        sums = [(w, bound) for w, bound in self.sums if abs(bound) < _LARGEST * min(w)]
        if all(least) or any(is_proven(point.cost(w), bound) for w, bound in sums):
            return Proof.FULL
        if self.tradeoff is None:
            return Proof.NONE
        (first, second), (x, y) = self.tradeoff.measures, point.values
        beating = (first.below(x), second.at_most(y)), (first.at_most(x), second.below(y))
        if not all(map(self.is_empty, beating)):
            return Proof.NONE
        # Any plan is an average of its roundings to ticks. None of them is worse in a term that
        # is at its least, and none ends after the next whole tick. So one of them would beat it.
        for term, measure in enumerate(self.tradeoff.measures):
            whole = not less(measure.at_most(point.values[term]), point.values[term])
            if whole and (least[term] or self.terms[term] == "makespan"):
                return Proof.FULL
        return Proof.IN_TICKS
