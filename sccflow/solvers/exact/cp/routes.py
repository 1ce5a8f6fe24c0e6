"""The CP-SAT model's operations: their machines, times and waits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

from ortools.sat.python import cp_model

from sccflow.engine.ticks import ticks_per_minute
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.objective import Paths

Expression = Any  # a whole number, a variable or a linear expression
total = cp_model.LinearExpr.sum


@dataclass(frozen=True)
class Step:
    """One operation. At a pooled stage the first machine stands for any."""

    stage: Stage
    times: Mapping[str, int]
    on: Mapping[str, Any]  # machine -> literal
    start: Expression
    size: Expression
    end: Expression


class Routes:
    """Times are in ticks. The charges in `kept` stay on the machines that they have there."""

    def __init__(
        self, instance: Instance, horizon: float, kept: Paths, checkpoint: Callable[[], None]
    ) -> None:
        self.instance, self.kept, self.checkpoint = instance, kept, checkpoint
        self.model: Any = cp_model.CpModel()
        self.scale = ticks_per_minute(instance)
        self.horizon = ceil(horizon * self.scale)
        self.pooled = {s.name for s in instance.stages if not kept and _alike(instance, s)}
        self.paths: dict[str, list[Step]] = {}
        self.waits: list[Expression] = []
        self.transits: list[Expression] = []
        for cast in instance.casts:
            self._add_cast(cast)

    def ticks(self, minutes: float) -> int:
        return round(minutes * self.scale)

    def moment(self) -> Any:
        return self.model.new_int_var(0, self.horizon, "")

    def choice(self, options: Iterable[str]) -> dict[str, Any]:
        """A literal for each option, of which exactly one holds."""
        options = list(options)
        if len(options) == 1:
            return {options[0]: self.model.new_constant(1)}
        literals = {option: self.model.new_bool_var("") for option in options}
        self.model.add_exactly_one(literals.values())
        return literals

    def chosen(self, values: Mapping[str, int], on: Mapping[str, Any]) -> Expression:
        """The value of the option that is chosen."""
        distinct = sorted(set(values.values()))
        if len(distinct) == 1:
            return distinct[0]
        value = self.model.new_int_var_from_domain(cp_model.Domain.from_values(distinct), "")
        self.model.add(value == total([values[option] * on[option] for option in values]))
        return value

    def bar(self, time: Expression, low: int, high: int, literal: Any) -> None:
        """Where `literal` holds, `time` does not lie from `low` to `high`."""
        allowed = cp_model.Domain(low, high).complement()
        self.model.add_linear_expression_in_domain(time, allowed).only_enforce_if(literal)

    def least_move(self, before: Step, after: Step) -> int:
        travel = min(self.instance.travel(a, b, after.stage) for a in before.on for b in after.on)
        return self.ticks(before.stage.buffer) + self.ticks(travel)

    def _add_cast(self, cast: Cast) -> None:
        casting = self.instance.stages[-1]
        caster = self._machines(casting, self.instance.casters(cast), cast.charges, -1)
        start = self.moment()
        for charge in cast.charges:
            self.checkpoint()
            path = []
            for i, stage in enumerate(self.instance.route(charge)[:-1]):
                on = self._machines(stage, list(charge.options(stage)), [charge], i)
                path.append(self._step(charge, stage, on, self.moment()))
            path.append(self._step(charge, casting, caster, start))
            start = path[-1].end
            if charge is not cast.charges[0]:
                self.model.add(path[-1].size >= self.ticks(casting.buffer))
            self.model.add(path[0].start >= self.ticks(charge.release))
            self.paths[charge.name] = path
            moves = [self._connect(before, after) for before, after in pairwise(path)]
            self.transits += moves + [step.size for step in path[:-1]]

    def _machines(
        self, stage: Stage, allowed: list[str], charges: Iterable[Charge], position: int
    ) -> dict[str, Any]:
        kept = [self.kept[c.name][position].machine for c in charges if c.name in self.kept]
        return self.choice(kept[:1] or (allowed[:1] if stage.name in self.pooled else allowed))

    def _step(self, charge: Charge, stage: Stage, on: dict[str, Any], start: Expression) -> Step:
        options = charge.options(stage)
        times = {machine: self.ticks(options[machine]) for machine in on}
        size = self.chosen(times, on)
        end = start + size if isinstance(size, int) else self.moment()
        self.model.add(end <= self.horizon if isinstance(size, int) else end == start + size)
        available = {m: self.ticks(self.instance.available.get(m, 0)) for m in on}
        if any(available.values()):
            self.model.add(start >= self.chosen(available, on))
        return Step(stage, times, on, start, size, end)

    def _connect(self, before: Step, after: Step) -> Expression:
        """The time from one operation's end to the next one's start."""
        limit = after.stage.max_wait
        wait = self.model.new_int_var(0, self.horizon if limit is None else self.ticks(limit), "")
        self.waits.append(wait)
        between = self.ticks(before.stage.buffer) + self._travel(before, after) + wait
        self.model.add(after.start == before.end + between)
        return between

    def _travel(self, before: Step, after: Step) -> Expression:
        table = {
            a: {b: self.ticks(self.instance.travel(a, b, after.stage)) for b in after.on}
            for a in before.on
        }
        if len(table) == 1:
            return self.chosen(next(iter(table.values())), after.on)
        if all(len(set(row.values())) == 1 for row in table.values()):
            return self.chosen({a: min(row.values()) for a, row in table.items()}, before.on)
        times = sorted({time for row in table.values() for time in row.values()})
        travel = self.model.new_int_var_from_domain(cp_model.Domain.from_values(times), "")
        for a, row in table.items():
            onward = total([time * after.on[b] for b, time in row.items()])
            self.model.add(travel == onward).only_enforce_if(before.on[a])
        return travel


def _alike(instance: Instance, stage: Stage) -> bool:
    """Whether the stage's machines can be swapped freely, so that only their number matters."""
    machines, sources = stage.machines, instance.transport.values()
    times = [charge.options(stage) for charge in instance.charges if stage.name in charge.times]
    return (
        all(len(t) == len(machines) and min(t.values()) == max(t.values()) > 0 for t in times)
        and len({instance.available.get(m, 0) for m in machines}) == 1
        and not any(instance.downtime.get(m) or instance.transport.get(m) for m in machines)
        and all(len({row.get(m, stage.transport) for m in machines}) == 1 for row in sources)
    )
