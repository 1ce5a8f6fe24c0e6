"""The rules of plugins. Each is a `ShopRule` like the bundled ones, held at arm's length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import ceil, inf, isfinite, isnan
from numbers import Real
from typing import Any

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Duration
from sccflow.model.instance import Charge, Instance
from sccflow.model.named import Named
from sccflow.model.objective import Weights

from .base import Rule, ShopRule
from .case import Case, Fault, Visit, differ


@dataclass(frozen=True)
class NamedRule(Named):
    group = "rule"

    def has(self, method: str) -> bool:
        return self.overrides(method, ShopRule)

    @property
    def lengthens(self) -> bool:
        return self.has("added")

    @property
    def lowers(self) -> bool:
        """Whether the constraints hold all of it, so that every general solver keeps it."""
        return self.has("lower") and not self.needs_ticks

    @property
    def needs_ticks(self) -> bool:
        """Its best plan might lie between ticks, where CP-SAT's proofs would not see it."""
        return self.lengthens or self.has("constrain")

    def listed(self, method: str, argument: object) -> list[Any]:
        with self.blamed():
            found = getattr(self.plugin, method)(argument)
            if isinstance(found, str) or not isinstance(found, Iterable):
                raise self.error(f"`{method}` must yield, or return a list. It gives {found!r}.")
            return list(found)

    def refusals(self, instance: Instance) -> list[str]:
        return self.listed("refusals", instance)

    def faults(self, case: Case) -> list[Fault]:
        found = self.listed("faults", case)
        return [Fault(f"{x} (rule {self.name})", *getattr(x, "operations", ())) for x in found]

    def added_range(self, instance: Instance, charge: Charge, step: str) -> tuple[float, float]:
        with self.blamed():
            least, most = map(float, self.plugin.added_range(instance, charge, step))
        if not -limits.LONGEST <= least <= most <= limits.LONGEST:
            raise self.error(
                f"`added_range` gives ({least:g}, {most:g}) for charge {charge.name} at {step}. "
                f"It must give the least and then the most minutes, at most {limits.LONGEST:,}."
            )
        return least, most

    def added(self, case: Case, visit: Visit) -> float:
        """Rounded up to whole ticks, and cut to its range."""
        least, most = self.added_range(case.instance, visit.charge, visit.step.name)
        if least == most:
            return least
        with self.blamed():
            minutes = float(self.plugin.added(case, visit))
        if not isfinite(minutes):
            raise self.error(f"`added` gives {minutes} for charge {visit.charge.name}.")
        return min(max(ceil(minutes * case.scale - 1e-7) / case.scale, least), most)


class PluginRules(ShopRule):
    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.PLUGINS: any(named.lowers or named.lengthens for named in instance.rules)}

    def minutes(self, instance: Instance) -> Iterable[float]:
        for named in instance.rules:
            for time in named.listed("minutes", instance):
                if not isinstance(time, Real) or isnan(time):
                    raise named.error(f"`minutes` gives {time!r}, which is no number.")
                if isfinite(time):
                    yield float(time)
            for charge in instance.charges if named.lengthens else ():
                for step in charge.times:
                    yield from named.added_range(instance, charge, step)

    def faults(self, case: Case) -> Iterator[Fault]:
        for named in case.instance.rules:
            yield from named.faults(case)
        names = [named.name for named in case.instance.rules if named.needs_ticks]
        for op in (visit.op for visit in case.visits) if names else ():
            if any(differ(t, round(t * case.scale) / case.scale) for t in (op.start, op.end)):
                unit = f"whole multiples of {1 / case.scale:g} min"
                yield Fault.of(op, f"under the rule {names[0]}, its times must be {unit}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for named in instance.rules:
            if named.has("lower"):
                with named.blamed():
                    named.plugin.lower(instance, weights, model)
                    _check_lowered(named, model)
            for charge in instance.charges if named.lengthens else ():
                _widen(named, instance, charge, model)


def _widen(named: NamedRule, instance: Instance, charge: Charge, model: Constraints) -> None:
    """Any length within the range comes free. That is a relaxation, so bounds stay true."""
    for task in model.path(charge.name):
        least, most = named.added_range(instance, charge, task.step)
        if task.begun or least == most == 0:
            continue
        task.stretch_price = 0
        task.durations = {
            machine: Duration(time.least + least, time.standard + least, time.most + most)
            for machine, time in task.durations.items()
        }
        if any(time.least < limits.SHORTEST for time in task.durations.values()):
            raise named.error(f"it may leave charge {charge.name} no time at {task.step}.")


def _check_lowered(named: NamedRule, model: Constraints) -> None:
    """Solvers count on these, and would pass over anything else without a word."""
    castings = {path[-1] for path in model.paths.values()}
    for number, task in enumerate(model.tasks):
        ends = {number, *(lag.before for lag in task.follows)}
        if task.follows and not ends <= castings:
            raise named.error("`follows` may only tie a casting to other castings.")
        if task.arrival and task.arrival.before != number - 1:
            raise named.error("a task's `arrival` must be from its charge's previous task.")
        times = task.earliest, task.latest
        if not (all(isinstance(t, Real) and t > -inf for t in times) and task.earliest < inf):
            raise named.error(f"`earliest` and `latest` must be minutes, and one task has {times}.")
        for machine in task.durations.keys() - model.machines.keys():
            raise named.error(f"a task's `durations` name {machine}, which is no machine.")
        for time in task.durations.values():
            if not (isinstance(time, Duration) and 0 < time.least <= time.standard <= time.most):
                raise named.error(f"{time} is no `Duration` with 0 < least <= standard <= most.")
