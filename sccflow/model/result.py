"""What a run returns."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple

from sccflow.model.grouping import formed, postponed
from sccflow.model.history import History
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.model.simulation import Simulation, Unreserved


class Improvement(NamedTuple):
    """A point of the convergence curve."""

    seconds: float
    evaluations: int
    objective: float


class _Figures(NamedTuple):
    compiling: bool
    spent: float  # share of the budget, 0 to 1
    seconds: float
    evaluations: int
    objective: float | None
    lower_bound: float


class Progress(_Figures):
    """A running search at a glance."""

    fetch: Callable[[], Schedule | None] | None = None

    @property
    def schedule(self) -> Schedule | None:
        """The best plan so far, which has passed the checker. It is built only if asked for."""
        return self.fetch() if self.fetch else None

    def __getstate__(self) -> None:
        """A copy has the figures alone."""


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
    notices: tuple[Notice, ...] = field(default=(), repr=False)  # remarks and warnings, with codes
    id: str = field(default_factory=lambda: secrets.token_hex(6), compare=False)
    parent: str | None = None  # the id of the run that it replans
    config: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)  # resolved
    folder: Path | None = field(default=None, compare=False)  # with its files, if it has any
    simulation: Simulation | None = field(default=None, repr=False)  # where times are uncertain
    reserve: bool = False  # whether the search minimised the expected cost, which `trace` then has
    unreserved: Unreserved | None = field(default=None, repr=False)
    history: History = field(default_factory=History, repr=False, compare=False)
    # For an order book: a bound on the plans with the same casts. `lower_bound` holds for any.
    bound_for_casts: float | None = field(default=None, repr=False)

    def to_frame(self, rows: Literal["operations", "casts", "postponed"] = "operations") -> Any:
        """A pandas DataFrame with a row for each operation, cast or postponed heat."""
        return _above("report.notebook:result_frame")(self, rows)

    def plot(self, width: float = 6.5) -> Any:
        """The Gantt chart as a matplotlib Figure of that many inches."""
        return _above("report.figure:gantt_figure")(self, width)

    def save(self, folder: str | Path) -> Path:
        """Write the files of a run. `sccflow.load_result` reads them back."""
        return _above("app.results:save")(self, folder)

    def _repr_html_(self) -> str:
        return _above("report.notebook:result_html")(self)

    @property
    def casts(self) -> dict[str, tuple[str, ...]]:
        """Each cast's heats in order: the given casts, then those formed of loose heats."""
        casts = formed(self.instance, self.schedule.casts).casts
        return {cast.name: tuple(charge.name for charge in cast.charges) for cast in casts}

    @property
    def postponed(self) -> tuple[str, ...]:
        """The loose heats that this plan leaves out."""
        return tuple(charge.name for charge in postponed(self.instance, self.schedule.casts))

    @property
    def expected(self) -> float | None:
        """The mean objective on the floor, on days that the search did not see."""
        return self.simulation.expected if self.simulation else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(notice.text for notice in self.notices if notice.is_warning)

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


def with_notices(result: Result, *notices: Notice) -> Result:
    """These in place of its own, with `remarks` to match."""
    remarks = tuple(notice.text for notice in notices if not notice.is_warning)
    return replace(result, notices=notices, remarks=remarks)


def _above(name: str) -> Any:
    """By name: an import would make the model, and with it all compiled code, depend on these."""
    return resolve_name(f"sccflow.{name}")
