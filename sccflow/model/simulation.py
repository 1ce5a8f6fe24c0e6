"""What becomes of a plan on many simulated days."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Distribution:
    mean: float
    deviation: float  # the standard one, between days
    low: float  # one day in twenty is below it
    high: float  # and one in twenty above this


@dataclass(frozen=True)
class Cause:
    """The largest single part of a delay."""

    kind: Literal["overrun", "underrun", "stop", "downtime", "ladle", "resource"]
    machine: str  # where it arose, or the resource; empty for a ladle


@dataclass(frozen=True)
class HeatRisk:
    """Chances on one day, from 0 to 1."""

    breaks: float  # that its cast breaks before it
    late: float
    overwait: float  # that it waits beyond a limit
    cause: Cause | None  # the dearest one; None where the plan has them on paper too
    break_cause: Cause | None  # the most frequent one of that break


@dataclass(frozen=True)
class Simulation:
    """A plan on the floor. Each figure is for one run through the whole plan, called a day."""

    days: int
    cost: Distribution
    terms: dict[str, Distribution]
    casts: dict[str, float] = field(repr=False)  # each one's chance of breaking
    heats: dict[str, HeatRisk] = field(repr=False)
    # What breaks and waits beyond a limit cost on average, by cause, the dearest first.
    causes: list[tuple[Cause, float]] = field(repr=False)
    left_out: tuple[str, ...] = ()  # the instance's rules and terms that the floor does not play

    @property
    def expected(self) -> float:
        return self.cost.mean

    @property
    def breaks(self) -> float:
        """The mean number of places at which a cast breaks."""
        return self.terms["breaks"].mean


@dataclass(frozen=True)
class Unreserved:
    """The best plan on paper that a search with reserve has met, to compare with."""

    objective: float
    expected: float
    breaks: float
