"""A plan: where and when each operation runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any


@dataclass(frozen=True)
class Operation:
    charge: str
    stage: str
    machine: str
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    operations: tuple[Operation, ...]
    ladles: Mapping[str, str] = field(default_factory=dict)  # charge -> ladle
    draws: Mapping[str, int] = field(default_factory=dict)  # charge -> supply release
    casts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # formed of loose heats


def plain(schedule: Schedule) -> Schedule:
    """A copy in Python's own types. A plugin's may hold NumPy's, or lists that it goes on using."""
    return Schedule(
        tuple(map(_plain_operation, schedule.operations)),
        {str(charge): str(ladle) for charge, ladle in schedule.ladles.items()},
        {str(charge): plain_number(draw) for charge, draw in schedule.draws.items()},
        {str(name): tuple(map(str, heats)) for name, heats in schedule.casts.items()},
    )


def _plain_operation(op: Operation) -> Operation:
    has_plain_names = type(op.charge) is type(op.stage) is type(op.machine) is str
    if has_plain_names and type(op.start) in (int, float) and type(op.end) in (int, float):
        return op
    times = plain_number(op.start), plain_number(op.end)
    return Operation(str(op.charge), str(op.stage), str(op.machine), *times)


def plain_number(number: Any) -> Any:
    return int(number) if isinstance(number, Integral) else float(number)
