"""What a rule sees of the CP-SAT model. Times are whole ticks."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol


class OperationVariables(NamedTuple):
    start: Any
    end: Any
    wait: Any  # before it; 0 for a charge's first, and for one that has begun
    on: Mapping[str, Any]  # a literal for each machine that it may use
    begun: bool  # if so it is fixed, and no rule may bind it


class Variables(Protocol):
    sat: Any  # the `CpModel`
    horizon: int  # no operation ends later

    def ticks(self, minutes: float) -> int:
        """The minutes must be among the instance's times, or those of the rule's `minutes`."""

    def operation(self, charge: str, step: str) -> OperationVariables: ...

    def lengthen(self, charge: str, step: str, ticks: Any, factor: float = 1) -> None:
        """Say that the rule's `added` is `factor` times this linear expression."""
