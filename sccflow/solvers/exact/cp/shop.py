"""The whole CP-SAT model: routes, machines, ladles, supply and the objective."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from math import floor, inf
from typing import Any

from sccflow.engine.ticks import units_per_demand
from sccflow.model.checker import terms_of
from sccflow.model.instance import Instance, Supply
from sccflow.model.objective import Weights, paths_of
from sccflow.model.rules import Rule, rules_of
from sccflow.model.schedule import Operation, Schedule
from sccflow.solvers.bounds import floor_of
from sccflow.solvers.exact.cp.ladles import Ladles
from sccflow.solvers.exact.cp.machines import Machines
from sccflow.solvers.exact.cp.routes import Expression, Routes, total
from sccflow.solvers.exact.horizon import horizon_of


class ShopModel:
    """With `free`, the other charges keep the machines, ladles and sequences of `known`.

    `checkpoint` is called often while the model is built, and may raise to give up.
    """

    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        checkpoint: Callable[[], None],
        known: Schedule | None = None,
        free: Collection[str] | None = None,
    ) -> None:
        self.instance, self.known = instance, known
        self.known_paths = paths = paths_of(instance, known) if known else {}
        terms = terms_of(instance, known, paths) if known else {}
        self.floor = floor_of(instance, weights)
        checkpoint()
        horizon = horizon_of(
            instance, weights, self.floor, weights.objective(terms) if known else inf
        )
        kept = {} if free is None else {c: path for c, path in paths.items() if c not in free}
        self.routes = Routes(instance, max(horizon, terms.get("makespan", 0)), kept, checkpoint)
        self.model = self.routes.model
        self.machines = Machines(self.routes)
        self.ladles = Ladles(self.routes, known) if instance.ladles else None
        self.draws = self._add_supply(instance.supply) if instance.supply else {}
        self.shift = 0.0  # by which the known plan could begin sooner
        if not _has_dates(instance, weights):
            self.model.add_min_equality(0, [path[0].start for path in self.routes.paths.values()])
            self.shift = min((path[0].start for path in paths.values()), default=0)
        self.model.minimize(total(list(self._costs(weights))))

    def hint(self) -> None:
        """Hint the known plan's decisions; the other variables follow from these."""
        if self.known is None:
            return
        routes, hints = self.routes, {}
        for charge, path in routes.paths.items():
            for step, op in zip(path, self.known_paths[charge]):
                if hasattr(step.start, "index"):
                    hints[step.start.index] = step.start, routes.ticks(op.start - self.shift)
                if len(step.on) > 1:
                    hints.update({on.index: (on, m == op.machine) for m, on in step.on.items()})
        others = [(draw, self.known.draws[charge]) for charge, draw in self.draws.items()]
        others += self.ladles.hints(self.known, self.known_paths) if self.ladles else ()
        hints.update({variable.index: (variable, value) for variable, value in others})
        for variable, value in hints.values():
            self.model.add_hint(variable, int(value))

    def read(self, value: Callable[[Expression], int]) -> Schedule:
        machines, scale = self.machines.read(value), self.routes.scale
        operations = [
            Operation(
                charge,
                step.stage.name,
                machines[charge, step.stage.name],
                value(step.start) / scale,
                value(step.end) / scale,
            )
            for charge, path in self.routes.paths.items()
            for step in path
        ]
        return Schedule(
            tuple(sorted(operations, key=lambda op: (op.start, op.end))),
            self.ladles.read(value) if self.ladles else {},
            {charge: value(draw) for charge, draw in self.draws.items()},
        )

    def _add_supply(self, supply: Supply) -> dict[str, Any]:
        routes, model, units = self.routes, self.model, units_per_demand(self.instance)
        period, window = routes.ticks(supply.period), routes.ticks(supply.window)
        draws = {c: model.new_int_var(0, routes.horizon // period, "") for c in routes.paths}
        for charge, draw in draws.items():
            pour = routes.paths[charge][-1]
            model.add(pour.start >= period * draw)
            model.add(pour.end <= period * draw + window)
        model.add_cumulative(
            [model.new_fixed_size_interval_var(draw, 1, "") for draw in draws.values()],
            [round(charge.demand * units) for charge in self.instance.charges],
            round(supply.quantity * units),
        )
        return draws

    def _costs(self, weights: Weights) -> Iterator[Expression]:
        routes, model, tick = self.routes, self.model, 1 / self.routes.scale
        if weights.makespan:
            least = min(floor(self.floor.makespan * routes.scale + 1e-6), routes.horizon)
            makespan = model.new_int_var(least, routes.horizon, "")
            ends = [routes.paths[cast.charges[-1].name][-1].end for cast in self.instance.casts]
            model.add_max_equality(makespan, ends)
            yield weights.makespan * tick * makespan
        yield weights.waiting * tick * total(routes.waits)
        yield weights.transit * tick * total(routes.transits)
        for charge in self.instance.charges:
            if charge.due is not None:
                due = routes.ticks(charge.due)
                late = routes.paths[charge.name][-1].end - due
                yield (
                    weights.tardiness
                    * tick
                    * self._excess(late, routes.horizon - due, weights.tardiness)
                )
                yield weights.earliness * tick * self._excess(-late, due, weights.earliness)
        if weights.energy:
            steps = [step for path in routes.paths.values() for step in path]
            yield weights.energy * tick * total([step.stage.power * step.size for step in steps])
            yield weights.energy * total(self.ladles.energy if self.ladles else [])

    def _excess(self, amount: Expression, most: int, weight: float) -> Expression:
        if not weight or most <= 0:
            return 0
        excess = self.model.new_int_var(0, most, "")
        self.model.add(excess >= amount)
        return excess


def _has_dates(instance: Instance, weights: Weights) -> bool:
    """Whether a plan can gain by beginning later than minute 0."""
    dated = {Rule.RELEASES, Rule.AVAILABLE, Rule.DOWNTIME, Rule.SUPPLY}
    return bool(weights.earliness or dated & rules_of(instance))
