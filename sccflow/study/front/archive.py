"""Every plan that the searches came upon, and those of them that no other beats."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sccflow.model.schedule import Schedule

Pair = tuple[float, float]  # a number for each of the two terms


def less(value: float, other: float) -> bool:
    """By more than rounding."""
    return value < other - 1e-6 - 1e-11 * abs(other)


@dataclass(frozen=True, eq=False)
class Point:
    values: tuple[float, ...]  # of the terms that are traded off
    terms: Mapping[str, float]
    schedule: Schedule
    algorithm: str
    decoder: str | None = None
    evaluations: int = 0
    seconds: float = 0

    def cost(self, weights: Pair) -> float:
        return weights[0] * self.values[0] + weights[1] * self.values[1]

    def matches(self, other: Point) -> bool:
        """Whether it is at least as good in both terms."""
        return not any(map(less, other.values, self.values))


class Archive:
    def __init__(self) -> None:
        self.seen: list[tuple[float, ...]] = []
        self.front: list[Point] = []  # the first term rises along it, and the second falls

    def add(self, point: Point) -> None:
        self.seen.append(point.values)
        if not any(kept.matches(point) for kept in self.front):
            unbeaten = [kept for kept in self.front if not point.matches(kept)]
            self.front = sorted([*unbeaten, point], key=lambda kept: kept.values)

    def hull(self) -> list[Point]:
        """The points that are the best for some weighted sum."""
        hull: list[Point] = []
        for point in self.front:
            while len(hull) > 1:
                across = level_weights(hull[-2], point)
                if less(hull[-1].cost(across), point.cost(across)):
                    break
                hull.pop()
            hull.append(point)
        return hull

    def distance(self, left: Point, right: Point) -> float:
        """Between two points of the front, with each term's range counting 1."""
        ranges = level_weights(self.front[0], self.front[-1])
        return sum(gap / whole for gap, whole in zip(level_weights(left, right), ranges))


def level_weights(left: Point, right: Point) -> Pair:
    """Those under which both cost the same."""
    return left.values[1] - right.values[1], right.values[0] - left.values[0]
