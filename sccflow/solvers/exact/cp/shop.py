"""The whole CP-SAT model: routes, machines, ladles, steel, resources and costs."""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, inf

from sccflow.model.checker import judge
from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights, ladle_trips, paths_of
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.schedule import Operation, Schedule
from sccflow.model.ticks import ticks_per_minute
from sccflow.solvers.bounds import quick_bound
from sccflow.solvers.exact.cp.costs import add_costs, add_makespan
from sccflow.solvers.exact.cp.ladles import Ladles, Uses
from sccflow.solvers.exact.cp.machines import Machines
from sccflow.solvers.exact.cp.model import Expression, Model
from sccflow.solvers.exact.cp.objective import Objective
from sccflow.solvers.exact.cp.plugin_rules import add_plugin_rules
from sccflow.solvers.exact.cp.resources import add_resource
from sccflow.solvers.exact.cp.routes import Routes
from sccflow.solvers.exact.cp.steel import add_steel
from sccflow.solvers.exact.grid import FINEST, time_grid
from sccflow.solvers.exact.horizon import horizon_of, last_date, latest_end

_LONGEST = 2**50  # ticks
_GUESSED_HORIZON = 4  # times the usual one, where a rule does not say how long a plan may need


class TooFine(Exception):
    """The horizon has more ticks than CP-SAT can add up."""


class ShopModel:
    """With `times_only`, it keeps the machines, ladles and sequences of `known`.

    Plans that cost more than `ceiling`, the objective of `known`, may be left out.
    With fewer ticks to the minute than the times need, its plans are valid only within a tick.
    With `any_weights` it keeps the best plans of each term too, and the caller sets the objective.
    If `lenient`, a tap may come just as its ladle's outage starts: see `Ladles`.
    `checkpoint` is called often while the model is built, and may raise to give up.
    Raises Impossible or TooFine.
    """

    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        checkpoint: Callable[[], None],
        known: Schedule | None = None,
        times_only: bool = False,
        finest: int = FINEST,
        any_weights: bool = False,
        lenient: bool = False,
    ) -> None:
        self.shop = shop = lower(instance, weights)
        self.known, self.names = known, list(shop.paths)
        paths = paths_of(instance, known) if known else {}
        self.operations = [op for path in paths.values() for op in path]  # by task
        self.uses = self._numbered(ladle_trips(instance, known, paths) if known else {})
        cost = judge(instance, known, weights).objective if known else None
        self.ceiling = inf if cost is None else cost
        floor = quick_bound(instance, weights) if shop.makespan_price else None
        checkpoint()
        own = [named for named in instance.rules if named.has("constrain")]
        date = last_date(shop, any_weights)
        usual = horizon_of(shop, date)
        end = usual + sum(_longest_idle(named, instance) for named in own)
        end = min(end, latest_end(shop, floor, self.ceiling) if floor else inf)
        self.beyond = inf  # no plan that ends after the model's horizon costs less
        if end == inf:
            end, quick = _GUESSED_HORIZON * usual, floor or quick_bound(instance, weights)
            self.beyond = max(quick.objective, quick.besides_makespan + shop.makespan_price * end)
        end = max([end, *(op.end for op in self.operations)])
        grid = time_grid(shop, finest, [1 / ticks_per_minute(instance)] if own else ())
        if end * grid.scale > _LONGEST or (own and not grid.exact):
            raise TooFine
        model = Model(grid, ceil(end * grid.scale) + 1, checkpoint)
        self.model, self.objective = model.sat, Objective(model)
        kept = dict(enumerate(self.operations)) if times_only else {}
        self.routes = routes = Routes(model, self.objective, shop, kept, pools=not (kept or own))
        self.machines = Machines(routes)
        kept_uses = self.uses if times_only else {}
        self.ladles = Ladles(routes, shop.fleet, kept_uses, lenient) if shop.fleet else None
        self.draws = add_steel(routes, shop.steel) if shop.steel else []
        for resource in shop.resources:
            add_resource(routes, resource)
        self.shift = 0.0  # by which the known plan could begin sooner
        add_plugin_rules(routes, instance, weights)
        if not (date or shop.steel or own):  # no plan gains by beginning after minute 0
            model.sat.add_min_equality(0, [path[0].start for path in routes.paths])
            self.shift = min((op.start for op in self.operations), default=0)
        add_costs(routes)
        if floor:
            add_makespan(routes, floor.makespan)
        if not any_weights:
            self.objective.minimize(self.ceiling)

    def hint(self) -> None:
        """Hint the known plan's decisions; the other variables follow from these."""
        if self.known is None:
            return
        scale, pairs = self.routes.model.grid.scale, []
        for step, op in zip(self.routes.steps.values(), self.operations):
            if not step.task.begun:
                pairs.append((step.start, round((op.start - self.shift) * scale)))
                pairs.append((step.end, round((op.end - self.shift) * scale)))
            if len(step.on) > 1:
                pairs += [(on, m == op.machine) for m, on in step.on.items()]
        pairs += [(draw, self.known.draws[name]) for name, draw in zip(self.names, self.draws)]
        pairs += self.ladles.hints(self.uses) if self.ladles else ()
        hints = {x.index: (x, value) for x, value in pairs if hasattr(x, "index")}
        for variable, value in hints.values():
            self.model.add_hint(variable, int(value))

    def read(self, value: Callable[[Expression], int]) -> Schedule:
        machines, grid = self.machines.read(value), self.routes.model.grid
        operations = []
        for t, step in self.routes.steps.items():
            task, span = step.task, (value(step.start) / grid.scale, value(step.end) / grid.scale)
            machine = machines.get(t) or next(iter(step.on))
            if task.begun and not grid.exact:
                span = task.earliest, task.earliest + task.durations[machine].least
            operations.append(Operation(self.names[task.charge], task.step, machine, *span))
        fleet = self.shop.fleet.ladles if self.shop.fleet else ()
        ladles = self.ladles.read(value) if self.ladles else []
        return Schedule(
            tuple(sorted(operations, key=lambda op: (op.start, op.end))),
            {name: fleet[x].name for name, x in zip(self.names, ladles)},
            {name: value(draw) for name, draw in zip(self.names, self.draws)},
        )

    def _numbered(self, trips: dict[str, list[tuple[float, float, str]]]) -> Uses:
        numbers = {name: charge for charge, name in enumerate(self.names)}
        return {
            x: [(tap, freed, numbers[name]) for tap, freed, name in trips.get(ladle.name, [])]
            for x, ladle in enumerate(self.shop.fleet.ladles if self.shop.fleet else ())
        }


def _longest_idle(named: NamedRule, instance: Instance) -> float:
    with named.blamed():
        return max(0.0, float(named.plugin.longest_idle(instance)))
