"""A shop and its casts. Times are minutes from 0."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, Literal
from zoneinfo import ZoneInfo

from sccflow.model.schedule import Operation


@dataclass(frozen=True)
class Stops:
    """Each machine of a stage stops without warning."""

    every: float  # mean minutes from the end of one stop to the next
    lasts: tuple[float, ...]  # equally likely minutes


@dataclass(frozen=True)
class Stage:
    name: str
    machines: tuple[str, ...]
    transport: float = 0
    buffer: float = 0
    max_wait: float | None = None
    power: float = 1
    stretch: tuple[float, float] = (0, 0)  # minutes by which an operation may be shorter, longer
    extras: Mapping[str, Any] = field(default_factory=dict, hash=False)  # the fields of plugins
    deviations: tuple[float, ...] = ()  # equally likely minutes by which an operation runs over
    stops: Stops | None = None


@dataclass(frozen=True)
class Charge:
    name: str
    times: Mapping[str, float | Mapping[str, float]]
    release: float = 0
    due: float | None = None
    ladles: tuple[str, ...] | None = None
    demand: float = 0
    notes: Mapping[str, str] = field(default_factory=dict)  # a heat list's extra columns
    route: tuple[str, ...] | None = None  # its steps; a second visit to LF is the step LF#2
    stretch: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by step
    weight: float = 1
    extras: Mapping[str, Any] = field(default_factory=dict)  # the fields of plugins
    not_before: Mapping[str, float] = field(default_factory=dict)  # by step; a release of its own
    # These four serve to form casts, in a shop with `sequencing` or loose heats.
    grade: str | None = None
    width: float | None = None  # millimetres
    family: str | None = None  # of a new cast that it begins
    postpone: float | None = None  # the price of leaving it out while it is loose; None: it is made

    def options(self, stage: Stage) -> Mapping[str, float]:
        """The machines of `stage` that may run this charge, each with its duration."""
        time = self.times.get(stage.name, {})
        return time if isinstance(time, Mapping) else dict.fromkeys(stage.machines, time)

    def standard(self, step: str, machine: str) -> float:
        """Its time at a step. On a machine that it should not be on, its longest."""
        time = self.times[step]
        return time.get(machine, max(time.values())) if isinstance(time, Mapping) else time

    def leeway(self, stage: Stage) -> tuple[float, float]:
        """The minutes by which its operation at `stage` may be shorter, and longer."""
        return self.stretch.get(stage.name, stage.stretch)


@dataclass(frozen=True)
class Cast:
    name: str
    charges: tuple[Charge, ...]
    setup: float | Mapping[str, float] = 0
    family: str | None = None
    after: tuple[str, ...] = ()
    earliest: float = 0
    latest: float | None = None
    extras: Mapping[str, Any] = field(default_factory=dict, hash=False)  # the fields of plugins

    def setup_on(self, caster: str) -> float:
        return self.setup.get(caster, 0) if isinstance(self.setup, Mapping) else self.setup


@dataclass(frozen=True)
class Sequencing:
    """Which loose heats may share a cast."""

    shortest: int = 1
    longest: int | None = None
    mixing: Mapping[str, Mapping[str, float]] = field(
        default_factory=dict
    )  # grade -> next -> price
    narrower: float = 0  # millimetres by which a heat may be, against the one before it
    wider: float = 0
    width_changes: int | None = None  # the most in one cast


@dataclass(frozen=True)
class Ladle:
    name: str
    life: int | None = None
    return_time: float = 0
    bake: float = 1
    startup: float = 120
    out: tuple[tuple[float, float], ...] = ()  # it takes no tap at t, where from <= t < until


@dataclass(frozen=True)
class Use:
    """An operation on one of `machines` holds `amount` of a resource."""

    machines: tuple[str, ...]
    amount: float = 1
    after: float = 0  # minutes from the operation's start; negative: before it
    minutes: float | None = None  # None: to the operation's end

    def span(self, start: float, end: float) -> tuple[float, float]:
        """From when, and until when, an operation with these times holds it."""
        begin = start + self.after
        return begin, end if self.minutes is None else begin + self.minutes


@dataclass(frozen=True)
class Resource:
    name: str
    capacity: float
    uses: tuple[Use, ...]


@dataclass(frozen=True)
class Hours:
    """Hours by the shop's clock that come back every week."""

    begins: int  # minutes after midnight
    ends: int  # likewise; not above `begins`: on the next day
    days: tuple[int, ...] = (0, 1, 2, 3, 4, 5, 6)  # on which they begin; Monday is 0


@dataclass(frozen=True)
class Supply:
    period: float
    quantity: float
    window: float


@dataclass(frozen=True)
class Pin:
    charge: str
    stage: str
    machine: str | None = None
    start: float | None = None


@dataclass(frozen=True)
class Fact:
    """An operation that is done or under way."""

    charge: str
    stage: str
    machine: str
    start: float
    end: float
    ladle: str | None = None  # on a charge's first operation
    draw: int | None = None  # on its casting
    running: bool = False  # it is under way, and nobody has said when it ends


@dataclass(frozen=True)
class Instance:
    name: str
    stages: tuple[Stage, ...]
    casts: tuple[Cast, ...]
    start: datetime | None = None
    transport: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    available: Mapping[str, float] = field(default_factory=dict)
    downtime: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    ladles: tuple[Ladle, ...] = ()
    ladles_held_until: Literal["cast_start", "cast_end"] = "cast_start"
    supply: Supply | None = None
    changeover: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    pinned: tuple[Pin, ...] = ()
    now: float = 0
    begun: tuple[Fact, ...] = ()
    published: tuple[Operation, ...] = ()
    soft: tuple[Literal["max_wait", "continuity"], ...] = ()
    time_zone: str | None = None  # an IANA name, such as Europe/Berlin; `start` is local time
    extras: Mapping[str, Any] = field(default_factory=dict)  # the fields of plugins
    # Each `term.NamedTerm` whose costs a run weighs, as `rules.plugin_terms.priced` sets them.
    terms: tuple[Any, ...] = field(default=(), compare=False, repr=False)
    # Each `rules.plugin_rules.NamedRule` that binds its plans, as a run's settings choose them.
    rules: tuple[Any, ...] = field(default=(), compare=False, repr=False)
    resources: tuple[Resource, ...] = ()
    # By machine. `downtime` spells it out, as far ahead as a plan may run.
    repeating_downtime: Mapping[str, tuple[Hours, ...]] = field(default_factory=dict)
    shifts: Mapping[str, Hours] = field(default_factory=dict)  # by name
    published_ladles: Mapping[str, str] = field(default_factory=dict)  # by charge
    # An order book. Solvers and rules see it only with its casts formed: see `model.grouping`.
    loose: tuple[Charge, ...] = ()  # in no cast yet, and not among `charges`
    sequencing: Sequencing | None = None
    setup: float | Mapping[str, float] = 0  # of a new cast

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """Every charge, cast after cast."""
        return tuple(charge for cast in self.casts for charge in cast.charges)

    @cached_property
    def machines(self) -> tuple[str, ...]:
        """Every machine, stage after stage."""
        return tuple(machine for stage in self.stages for machine in stage.machines)

    @cached_property
    def facts(self) -> Mapping[tuple[str, str], Fact]:
        """What has begun, by charge and step."""
        return {(fact.charge, fact.stage): fact for fact in self.begun}

    @cached_property
    def _steps(self) -> dict[str, Stage]:
        return {stage.name: stage for stage in self.stages}

    def clock(self, minute: float) -> datetime:
        """What the shop's clocks show, summer time included. In a repeated hour, see `fold`."""
        if self.start is None:
            raise ValueError("the instance has no `start`, so its minutes have no clock time")
        if self.time_zone is None:
            return self.start + timedelta(minutes=minute)
        zone = ZoneInfo(self.time_zone)
        moment = self.start.replace(tzinfo=zone).astimezone(UTC) + timedelta(minutes=minute)
        return moment.astimezone(zone).replace(tzinfo=None)

    def stage_of(self, step: str) -> Stage:
        """The stage that a step such as LF or LF#2 visits."""
        return self._steps.get(step) or self._steps[step.rpartition("#")[0]]

    def route(self, charge: Charge) -> list[Stage]:
        """The charge's steps in order. A second visit is its stage under the step's name."""
        if charge.route is None:
            return [stage for stage in self.stages if stage.name in charge.times]
        return [self._steps.get(s) or replace(self.stage_of(s), name=s) for s in charge.route]

    def gap(self, before: Cast, cast: Cast, caster: str) -> float:
        """The setup and changeover between two neighbours on a caster."""
        if before.family is None or cast.family is None:
            return cast.setup_on(caster)
        return cast.setup_on(caster) + self.changeover.get(before.family, {}).get(cast.family, 0)

    def travel(self, source: str, target: str, stage: Stage) -> float:
        """Transport time from machine `source` to machine `target` of `stage`."""
        return self.transport.get(source, {}).get(target, stage.transport)

    def casters(self, cast: Cast) -> list[str]:
        """The casters that may pour every charge of `cast`."""
        casting = self.stages[-1]
        allowed = [charge.options(casting) for charge in cast.charges]
        return [m for m in casting.machines if all(m in options for options in allowed)]

    def suitable_ladles(self, charge: Charge) -> list[Ladle]:
        if charge.ladles is None:
            return list(self.ladles)
        names = set(charge.ladles)
        return [ladle for ladle in self.ladles if ladle.name in names]
