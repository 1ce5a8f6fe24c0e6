"""A term of the objective that a plugin adds. docs/terms.md describes it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isfinite
from typing import NamedTuple

from sccflow.model.constraints import Curve
from sccflow.model.instance import Instance
from sccflow.model.named import Extension, Named
from sccflow.model.schedule import Schedule


class Moment(float):
    """The type of a field in minutes from the start, which a file may give as a date."""


Series = tuple[tuple[Moment, float], ...]  # (from, value) in order; each holds until the next


class OnStart(NamedTuple):
    """`factor` times a curve, read at the start of a charge's step."""

    charge: str
    step: str
    curve: Curve
    factor: float = 1


class OnEnd(OnStart):
    """The same, read at its end."""


class OnMachine(NamedTuple):
    """What is paid if a charge's step runs on this machine."""

    charge: str
    step: str
    machine: str
    amount: float


class Plot(NamedTuple):
    """Steps under the chart. Each (minute, value) holds until the next."""

    label: str
    steps: Sequence[tuple[float, float]]


class Term(Extension):
    """Override `costs`, or else `value`."""

    def costs(self, instance: Instance) -> Iterable[OnStart | OnMachine]:
        """The costs that add up to the term."""
        return ()

    def value(self, instance: Instance, schedule: Schedule) -> float:
        """The term of a valid plan. Beside `costs`, it is a second opinion that must agree."""
        return sum_of(self.costs(instance), schedule)

    def least(self, instance: Instance) -> float:
        """For a term without `costs`: a value that no plan goes below."""
        return -inf

    def faults(self, instance: Instance) -> Iterable[str]:
        """Why the term cannot be used on this instance, each with its cure."""
        return ()

    def warnings(self, instance: Instance, schedule: Schedule) -> Iterable[str]:
        return ()

    def summary(self, instance: Instance, schedule: Schedule) -> Mapping[str, str]:
        """Lines for the report, by their labels."""
        return {}

    def plots(self, instance: Instance, schedule: Schedule) -> Iterable[Plot]:
        return ()


def sum_of(costs: Iterable[OnStart | OnMachine], schedule: Schedule) -> float:
    found, total = {(op.charge, op.stage): op for op in schedule.operations}, 0.0
    for cost in costs:
        op = found[cost.charge, cost.step]
        if isinstance(cost, OnMachine):
            total += cost.amount * (op.machine == cost.machine)
        else:
            total += cost.factor * cost.curve(op.end if isinstance(cost, OnEnd) else op.start)
    return total


@dataclass(frozen=True)
class NamedTerm(Named):
    group = "term"

    @property
    def term(self) -> Term:
        return self.plugin

    @property
    def has_costs(self) -> bool:
        return self.overrides("costs", Term)

    @property
    def has_value(self) -> bool:
        """Of its own, and not only the sum of its costs."""
        return self.overrides("value", Term)

    def costs(self, instance: Instance) -> list[OnStart | OnMachine]:
        """Checked, so that no solver meets what it cannot hold."""
        charges = {charge.name: charge for charge in instance.charges}
        with self.blamed():
            costs = list(self.term.costs(instance))
            for cost in costs:
                if not isinstance(cost, OnStart | OnMachine):
                    raise self.error(f"`costs` must give OnStart, OnEnd or OnMachine, not {cost}.")
                if cost.charge not in charges or cost.step not in charges[cost.charge].times:
                    raise self.error(f"there is no charge {cost.charge} with a step {cost.step}.")
                if isinstance(cost, OnMachine) and cost.machine not in instance.machines:
                    raise self.error(f"there is no machine {cost.machine}.")
                if not isfinite(cost[3]):
                    raise self.error(f"a cost of charge {cost.charge} is {cost[3]}.")
            if not all(map(_is_sound, {c.curve for c in costs if isinstance(c, OnStart)})):
                raise self.error("a curve needs ascending knots, and a finite value at each.")
        return costs

    def value(self, instance: Instance, schedule: Schedule) -> float:
        with self.blamed():
            value = float(self.term.value(instance, schedule))
        if not isfinite(value):
            raise self.error(f"its value must be finite, not {value}.")
        return value

    def least(self, instance: Instance) -> float:
        with self.blamed():
            least = float(self.term.least(instance))
        if not least < inf:
            raise self.error(f"its least value cannot be {least}.")
        return least


def _is_sound(curve: Curve) -> bool:
    return (
        len(curve.knots) == len(curve.values) > 0
        and all(map(isfinite, (*curve.knots, *curve.values, curve.before, curve.after)))
        and all(a < b for a, b in pairwise(curve.knots))
    )
