"""What a run returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule


class Improvement(NamedTuple):
    """A point of the convergence curve."""

    seconds: float
    evaluations: int
    objective: float


class Progress(NamedTuple):
    """A running search at a glance."""

    compiling: bool
    spent: float  # share of the budget, 0 to 1
    seconds: float
    evaluations: int
    objective: float | None
    lower_bound: float


class FrontPlan(NamedTuple):
    """A checked plan that no other of its run beats in all of the terms that are traded off."""

    schedule: Schedule
    terms: Mapping[str, float]


def is_proven(objective: float, lower_bound: float) -> bool:
    """Whether the two differ only by rounding, at whatever scale the weights have."""
    size = abs(lower_bound)
    return objective <= lower_bound + 1e-7 * min(size, 1) + 1e-12 * size


def as_reported(objective: float) -> float:
    """With the digits that the checker gives. Rounding keeps order, so a bound stays a bound."""
    return float(f"{round(objective, 9):.13g}") + 0.0


@dataclass(frozen=True)
class Result:
    """A schedule that has passed the checker, and how it was found."""

    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)
    problem: str
    weights: Weights
    algorithm: str
    decoder: str | None  # None where the algorithm needs none
    seed: int
    objective: float
    terms: Mapping[str, float]
    lower_bound: float
    evaluations: int
    seconds: float
    trace: tuple[Improvement, ...] = field(default=(), repr=False)
    interrupted: bool = False
    remarks: tuple[str, ...] = ()  # for the user, such as a change of decoder
    figures: Mapping[str, float] = field(default_factory=dict)  # an algorithm's own measurements
    front: tuple[FrontPlan, ...] = field(default=(), repr=False)  # where terms are traded off

    @property
    def optimal(self) -> bool:
        return is_proven(self.objective, self.lower_bound)

    @property
    def gap(self) -> float:
        """The share of the objective that a better plan could save at most.

        It exceeds 1 only where costs can be negative, and is infinite without a bound.
        """
        if self.optimal:
            return 0.0
        return (self.objective - self.lower_bound) / abs(self.objective) if self.objective else inf
