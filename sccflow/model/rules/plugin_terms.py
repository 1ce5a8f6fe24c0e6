"""The terms of plugins. Their costs are lowered; a function of the whole plan cannot be."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from sccflow.model.constraints import Constraints, Cost, Curve
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.term import OnEnd, OnMachine, OnStart

from .base import Rule, ShopRule
from .case import Case


def priced(instance: Instance, weights: Weights) -> Instance:
    """The instance as solvers must get it, since they choose their methods by its rules."""
    terms = tuple(named for named, _ in weights.weighted() if named.has_costs)
    return instance if terms == instance.terms else replace(instance, terms=terms)


class PluginTerms(ShopRule):
    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.COSTS: instance.terms}

    def minutes(self, instance: Instance) -> Iterable[float]:
        costs = (cost for named in instance.terms for cost in named.costs(instance))
        curves = {cost.curve for cost in costs if isinstance(cost, OnStart)}
        return (knot for curve in curves for knot in curve.knots)

    def terms(self, case: Case) -> Mapping[str, float]:
        return {named.name: named.value(case.instance, case.schedule) for named in case.plugins}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        alike: dict[tuple[object, ...], Curve] = {}  # solvers hold each curve once
        for named, weight in weights.weighted():
            for cost in named.costs(instance):
                task = model.find(cost.charge, cost.step)
                assert task is not None
                if isinstance(cost, OnMachine):
                    task.machine_costs = {
                        m: task.machine_costs.get(m, 0) + weight * cost.amount * (m == cost.machine)
                        for m in task.durations
                    }
                elif cost.factor:
                    knots, values = tuple(cost.curve.knots), tuple(cost.curve.values)
                    shape = knots, values, cost.curve.before, cost.curve.after
                    curve = alike.setdefault(shape, Curve(*shape))
                    task.costs += (Cost(curve, isinstance(cost, OnEnd), weight * cost.factor),)
