"""The few constraints that every rule lowers to, and all that a general solver needs to see.

Times are minutes. Prices are in units of the objective, so the weights are already in them.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import NamedTuple

from sccflow.model.instance import Ladle, Resource, Supply


@dataclass(frozen=True, eq=False)
class Curve:
    """A continuous piecewise-linear function. It need not be convex or positive."""

    knots: tuple[float, ...]  # ascending; at least one
    values: tuple[float, ...]  # at the knots
    before: float = 0  # the slope before the first knot
    after: float = 0  # and after the last

    def __call__(self, time: float) -> float:
        i = bisect_right(self.knots, time)
        knot = max(i - 1, 0)
        return self.values[knot] + self.slope(i) * (time - self.knots[knot])

    def slope(self, piece: int) -> float:
        """Piece i ends at knot i."""
        if not 0 < piece < len(self.knots):
            return self.after if piece else self.before
        rise = self.values[piece] - self.values[piece - 1]
        return rise / (self.knots[piece] - self.knots[piece - 1])


def hinge(knot: float, before: float, after: float) -> Curve:
    """0 at `knot`, with these slopes on either side."""
    return Curve((knot,), (0,), before, after)


CLOCK = hinge(0, 1, 1)  # the time itself


class Cost(NamedTuple):
    """`factor` times a curve, read at an operation's start or at its end."""

    curve: Curve
    at_end: bool
    factor: float = 1


class Duration(NamedTuple):
    least: float
    standard: float
    most: float


@dataclass(slots=True)
class Lag:
    """From the end of task `before` to the start of the task that holds the lag.

    The wait is that time less `least` and, on a route, less the travel between the two machines.
    """

    before: int
    least: float = 0
    most_wait: float = inf
    price: float = 0  # of a minute's wait
    excess_price: float = inf  # of a minute beyond `most_wait`, on top; infinite: not allowed


@dataclass(slots=True)
class Joint:
    """The casting starts as casting `before` ends, on its machine, and then needs no gap.

    Otherwise the cast breaks: the casting starts no sooner, on any machine, after the usual gap.
    """

    before: int
    break_price: float = inf  # infinite: not allowed


@dataclass(slots=True)
class Task:
    """An operation. One that has begun has one duration and one start, and no rule binds it."""

    charge: int
    step: str
    durations: Mapping[str, Duration] = field(default_factory=dict)  # by allowed machine
    begun: bool = False
    earliest: float = 0  # of its start
    latest: float = inf
    arrival: Lag | None = None  # from the charge's previous task, unless it is first or has begun
    follows: tuple[Lag, ...] = ()  # from castings to a casting; only their `least` counts
    joint: Joint | None = None
    setups: Mapping[str, float] = field(default_factory=dict)  # by caster; only on a casting
    family: str | None = None
    costs: tuple[Cost, ...] = ()
    machine_costs: Mapping[str, float] = field(default_factory=dict)
    minute_price: float = 0  # of each minute that it runs
    stretch_price: float = 0  # of each minute off its standard time


@dataclass(slots=True)
class Machine:
    """It runs one task at a time. These limits bind only tasks that have not begun."""

    stage: int
    opens: float = 0  # no task starts before; never before the end of those begun on it
    blocked: tuple[tuple[float, float], ...] = ()  # in order and disjoint
    rest: float = 0  # the least time between the ends of two tasks on it
    begun_until: float = -inf  # the last end of the tasks begun on it
    last_poured: int | None = None  # the begun casting that the next one's gap counts from
    approach: float = 0  # the travel to it, where `Constraints.travel` names none


@dataclass(slots=True)
class Fleet:
    """Each charge holds a ladle from the end of its first task until its casting starts or ends.

    Charges whose first task has begun have one suitable ladle, need not find it free, alive or
    in service, and come before all of its other trips. `bake` and `startup` are prices here: see
    `objective.energy_split` for what they are paid on.
    """

    ladles: tuple[Ladle, ...]
    suitable: list[tuple[int, ...]]  # by charge
    held_to_end: bool


@dataclass(slots=True)
class Steel:
    """Each casting lies within the window of a release, and draws its demand from it."""

    supply: Supply
    demands: list[float]  # by charge
    drawn: dict[int, int]  # charge -> release, for begun castings; these may overdraw it


@dataclass(slots=True)
class Constraints:
    """Tasks are numbered charge after charge along each route, charges cast after cast."""

    tasks: list[Task] = field(default_factory=list)
    paths: dict[str, range] = field(default_factory=dict)  # charge -> its tasks, casting last
    machines: dict[str, Machine] = field(default_factory=dict)
    travel: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    changeover: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    makespan_price: float = 0  # of the last end of casting
    fleet: Fleet | None = None
    steel: Steel | None = None
    # No more than the capacity is held at any moment, unless only begun tasks hold it then.
    resources: tuple[Resource, ...] = ()

    def path(self, charge: str) -> list[Task]:
        return [self.tasks[t] for t in self.paths[charge]]

    def casting(self, charge: str) -> Task:
        return self.tasks[self.paths[charge][-1]]

    def find(self, charge: str, step: str) -> Task | None:
        return next((t for t in self.path(charge) if t.step == step), None)

    def open_tasks(self) -> Iterator[Task]:
        return (task for task in self.tasks if not task.begun)

    def trip(self, source: str, target: str) -> float:
        """The travel between two machines."""
        return self.travel.get(source, {}).get(target, self.machines[target].approach)

    def gap(self, before: Task, task: Task, caster: str) -> float:
        """The least time between neighbouring castings that are not joined."""
        if before.family is None or task.family is None:
            return task.setups.get(caster, 0)
        change = self.changeover.get(before.family, {}).get(task.family, 0)
        return task.setups.get(caster, 0) + change

    def minutes(self) -> Iterator[float]:
        """All finite times, which a solver's unit of time must hold."""
        return filter(isfinite, self._moments())

    def _moments(self) -> Iterator[float]:
        for task in self.tasks:
            yield from (task.earliest, task.latest, *task.setups.values())
            if task.begun:  # its end is a given time, and its duration only a noisy difference
                yield from (task.earliest + time.least for time in task.durations.values())
            else:
                yield from (time for duration in task.durations.values() for time in duration)
            for lag in filter(None, (task.arrival, *task.follows)):
                yield from (lag.least, lag.most_wait)
        for curve in {cost.curve for task in self.tasks for cost in task.costs}:
            yield from curve.knots
        for machine in self.machines.values():
            yield from (machine.opens, machine.rest, machine.begun_until, machine.approach)
            yield from (time for span in machine.blocked for time in span)
        for table in (self.travel, self.changeover):
            yield from (time for row in table.values() for time in row.values())
        if self.fleet:
            yield from (ladle.return_time for ladle in self.fleet.ladles)
            yield from (time for ladle in self.fleet.ladles for span in ladle.out for time in span)
        for resource in self.resources:
            yield from (
                time for use in resource.uses for time in (abs(use.after), use.minutes or 0)
            )
        if self.steel:
            yield from (self.steel.supply.period, self.steel.supply.window)
