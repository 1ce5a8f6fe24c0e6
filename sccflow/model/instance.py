"""A shop and its casts. Times are minutes from 0."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Literal


@dataclass(frozen=True)
class Stage:
    name: str
    machines: tuple[str, ...]
    transport: float = 0
    buffer: float = 0
    max_wait: float | None = None
    power: float = 1


@dataclass(frozen=True)
class Charge:
    name: str
    times: Mapping[str, float | Mapping[str, float]]
    release: float = 0
    due: float | None = None
    ladles: tuple[str, ...] | None = None
    demand: float = 0
    notes: Mapping[str, str] = field(default_factory=dict)  # a heat list's extra columns

    def options(self, stage: Stage) -> Mapping[str, float]:
        """The machines of `stage` that may run this charge, each with its duration."""
        time = self.times.get(stage.name, {})
        return time if isinstance(time, Mapping) else dict.fromkeys(stage.machines, time)


@dataclass(frozen=True)
class Cast:
    name: str
    charges: tuple[Charge, ...]
    setup: float = 0


@dataclass(frozen=True)
class Ladle:
    name: str
    life: int | None = None
    return_time: float = 0
    bake: float = 1
    startup: float = 120


@dataclass(frozen=True)
class Supply:
    period: float
    quantity: float
    window: float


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

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """Every charge, cast after cast."""
        return tuple(charge for cast in self.casts for charge in cast.charges)

    @cached_property
    def machines(self) -> tuple[str, ...]:
        """Every machine, stage after stage."""
        return tuple(machine for stage in self.stages for machine in stage.machines)

    def route(self, charge: Charge) -> list[Stage]:
        return [stage for stage in self.stages if stage.name in charge.times]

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
