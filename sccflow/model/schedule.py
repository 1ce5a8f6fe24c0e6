"""A plan: where and when each operation runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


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
