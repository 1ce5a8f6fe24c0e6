"""A schedule before the checker, in the views that rules need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from pkgutil import resolve_name
from typing import NamedTuple

from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.objective import Paths, waits
from sccflow.model.schedule import Operation, Schedule
from sccflow.model.term import NamedTerm

TOLERANCE = 1e-6


def before(a: float, b: float) -> bool:
    return a <= b - TOLERANCE


def differ(a: float, b: float) -> bool:
    return abs(a - b) >= TOLERANCE


def in_minutes(time: float) -> str:
    return f"{time:.10g}"


class Fault(str):
    """A broken rule as a sentence, which knows the operations at fault."""

    operations: tuple[Operation, ...]

    def __new__(cls, text: str, *operations: Operation) -> Fault:
        fault = super().__new__(cls, text)
        fault.operations = operations
        return fault

    @classmethod
    def of(cls, op: Operation, text: str) -> Fault:
        return cls(f"charge {op.charge} on {op.machine}: {text}", op)


class Visit(NamedTuple):
    charge: Charge
    step: Stage
    op: Operation
    wait: float


@dataclass(frozen=True)
class Case:
    instance: Instance
    schedule: Schedule
    paths: Paths
    moment: Callable[[float], str] = in_minutes
    plugins: tuple[NamedTerm, ...] = ()  # the terms to measure besides the rules' own

    def is_open(self, op: Operation) -> bool:
        """Rules bind only what has not begun."""
        return (op.charge, op.stage) not in self.instance.facts

    @cached_property
    def visits(self) -> list[Visit]:
        """The operations that have not begun, charge after charge."""
        instance = self.instance
        return [
            Visit(charge, step, op, wait)
            for charge in instance.charges
            for path in [self.paths[charge.name]]
            for step, op, wait in zip(instance.route(charge), path, waits(instance, charge, path))
            if self.is_open(op)
        ]

    @cached_property
    def scale(self) -> int:
        """The instance's ticks to a minute."""
        # By name: that module imports all rules, and so this one.
        return resolve_name("sccflow.model.ticks:ticks_per_minute")(self.instance)

    @cached_property
    def added(self) -> dict[tuple[str, str], float]:
        """By charge and step: the minutes that plugins' rules add to its standard time."""
        rules = [named for named in self.instance.rules if named.lengthens]
        return {
            (visit.charge.name, visit.step.name): sum(named.added(self, visit) for named in rules)
            for visit in (self.visits if rules else ())
        }

    @cached_property
    def queues(self) -> dict[str, list[Operation]]:
        queues = defaultdict(list)
        for op in sorted(self.schedule.operations, key=lambda op: (op.start, self.is_open(op))):
            queues[op.machine].append(op)
        return dict(queues)

    def successions(self, machine: str) -> Iterator[tuple[Operation, Operation]]:
        """Each open operation on a machine, after the one that keeps the machine longest."""
        last, free = None, -inf
        for op in self.queues.get(machine, ()):
            if last is not None and self.is_open(op):
                yield last, op
            if op.end >= free:
                last, free = op, op.end

    def pours(self, cast: Cast) -> list[Operation]:
        return [self.paths[charge.name][-1] for charge in cast.charges]

    def find(self, charge: str, step: str) -> Operation | None:
        return next((op for op in self.paths.get(charge, ()) if op.stage == step), None)


def flows(earlier: Operation, later: Operation) -> bool:
    """Whether one casting runs into the next without a break."""
    return earlier.machine == later.machine and not differ(earlier.end, later.start)
