"""The constraints that plugins' rules add to the CP-SAT model."""

from __future__ import annotations

from collections import defaultdict
from math import ceil, isfinite
from numbers import Real
from typing import Any

from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.rules.variables import OperationVariables
from sccflow.solvers.exact.cp.model import Expression, total
from sccflow.solvers.exact.cp.routes import Routes, Step
from sccflow.solvers.exact.grid import simplest

_WIDEST = 2**40  # ticks, before an addition is cut to its range
_SHORT, _LONG = 10**6, 10**9  # denominators: one that suits _WIDEST, and the greatest

Additions = dict[tuple[str, str], list[Expression]]  # by charge and step


def add_plugin_rules(routes: Routes, instance: Instance, weights: Weights) -> None:
    additions: Additions = defaultdict(list)
    for named in instance.rules:
        if named.has("constrain"):
            view = _View(routes, instance, named)
            with named.blamed():
                named.plugin.constrain(instance, view)
            view.collect(additions)
    for charge in instance.charges if additions else ():
        for stage in instance.route(charge):
            if added := additions.get((charge.name, stage.name)):
                step, down = _step(routes, charge.name, stage.name), routes.model.grid.down
                standard = total([down(charge.options(stage)[m]) * on for m, on in step.on.items()])
                shorter, longer = map(down, charge.leeway(stage))
                stretch = routes.model.number(-shorter, longer)
                routes.model.sat.add(step.size == standard + total(added) + stretch)
                for part in stretch, -stretch:
                    routes.objective.pay_minutes(weights.stretch, routes.model.excess(part))


def _step(routes: Routes, charge: str, step: str) -> Step:
    tasks = routes.shop.paths.get(charge, ())
    found = [routes.steps[t] for t in tasks if routes.shop.tasks[t].step == step]
    if not found:
        raise KeyError(f"there is no charge {charge} with a step {step}")
    return found[0]


class _View:
    """See `model.rules.variables.Variables`."""

    def __init__(self, routes: Routes, instance: Instance, named: NamedRule) -> None:
        self._routes, self._instance, self._named = routes, instance, named
        self.sat, self.horizon = routes.model.sat, routes.model.horizon
        self._stated: dict[tuple[str, str], tuple[Expression, float]] = {}

    def ticks(self, minutes: float) -> int:
        ticks = minutes * self._routes.model.grid.scale
        if abs(ticks - round(ticks)) > 1e-6:
            raise self._named.error(f"{minutes:g} min is no whole tick. Yield it from `minutes`.")
        return round(ticks)

    def operation(self, charge: str, step: str) -> OperationVariables:
        own = _step(self._routes, charge, step)
        return OperationVariables(own.start, own.end, own.wait, own.on, own.task.begun)

    def lengthen(self, charge: str, step: str, ticks: Any, factor: float = 1) -> None:
        _step(self._routes, charge, step)
        if not (isinstance(factor, Real) and isfinite(factor)):
            raise self._named.error(f"the `factor` of `lengthen` must be a number, not {factor}.")
        self._stated[charge, step] = ticks, float(factor)

    def collect(self, additions: Additions) -> None:
        """What the rule adds to each operation, as the checker rounds and cuts it."""
        instance, named = self._instance, self._named
        for charge in instance.charges if named.lengthens else ():
            for step in charge.times:
                least, most = map(self.ticks, named.added_range(instance, charge, step))
                if (key := (charge.name, step)) in instance.facts or least == most == 0:
                    continue
                if least == most:
                    additions[key].append(least)
                    continue
                if key not in self._stated:
                    raise named.error(
                        f"`constrain` must `lengthen` charge {charge.name} at {step}."
                    )
                with named.blamed():
                    rounded = self._rounded(*self._stated[key], max(-least, most))
                additions[key].append(self._cut(rounded, least, most))

    def _rounded(self, ticks: Expression, factor: float, reach: int) -> Expression:
        """The product, rounded up. Beyond `reach`, to either side, it need not be exact."""
        above, below = simplest(factor).limit_denominator(_LONG).as_integer_ratio()
        widest = _WIDEST
        if below > _SHORT:  # wide numbers times so many digits would overflow
            enough = ceil((reach + 1) * below / abs(above))
            ticks, widest = self._cut(ticks, -enough, enough), reach + ceil(abs(factor)) + 2
        rounded = self._routes.model.number(-widest, widest)
        slack = below // 10**7  # the checker's, for a float's noise
        self.sat.add_linear_constraint(below * rounded - above * ticks, -slack, below - 1 - slack)
        return rounded

    def _cut(self, value: Expression, least: int, most: int) -> Expression:
        number = self._routes.model.number
        self.sat.add_min_equality(capped := number(-_WIDEST, _WIDEST), [value, most])
        self.sat.add_max_equality(cut := number(least, most), [capped, least])
        return cut
