"""Steel comes in periodic releases. Each casting lies within one, and draws from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import floor

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Steel
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .audit import Audit, count_fault, number_fault
from .base import Rule, ShopRule
from .case import TOLERANCE, Case, Fault, before


class Supply(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        if supply := audit.instance.supply:
            audit.number("supply, period", supply.period, limits.LATEST, limits.SHORTEST)
            audit.number("supply, window", supply.window, limits.LATEST, limits.SHORTEST)
            audit.number("supply, quantity", supply.quantity, limits.AMOUNT)
        for place, fact in audit.entries("begun", audit.instance.begun):
            if fact.draw is None:
                continue
            if not supply or fact.stage != audit.casting:
                audit.add(place, "only a casting in a shop with `supply` has a `draw`.")
            elif audit.number(f"{place}, draw", fact.draw, limits.LATEST):
                audit.add(f"{place}, draw", count_fault(fact.draw))

    def validate_casts(self, audit: Audit) -> None:
        for charge in audit.instance.charges:
            audit.of_charge(charge, ("demand",), number_fault(charge.demand, limits.AMOUNT))

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.SUPPLY: instance.supply is not None}

    def minutes(self, instance: Instance) -> Iterable[float]:
        return (instance.supply.period, instance.supply.window) if instance.supply else ()

    def faults(self, case: Case) -> Iterator[Fault]:
        if (supply := case.instance.supply) is None:
            return
        drawn: dict[int, float] = defaultdict(float)
        pours, facts = defaultdict(list), _begun_draws(case.instance)
        for charge in case.instance.charges:
            release, pour = case.schedule.draws.get(charge.name), case.paths[charge.name][-1]
            if release is None or release < 0:
                yield Fault.of(pour, "draws from no supply release")
                continue
            drawn[release] += charge.demand
            if charge.name in facts:
                if release != facts[charge.name]:
                    yield Fault.of(pour, f"it has drawn from release {facts[charge.name]}")
                continue
            pours[release].append(pour)
            opens, closes = release * supply.period, release * supply.period + supply.window
            if before(pour.start, opens) or before(closes, pour.end):
                span = f"from {case.moment(opens)} to {case.moment(closes)}"
                yield Fault.of(pour, f"casts outside release {release}, open {span}")
        for release, ops in pours.items():
            if before(supply.quantity, amount := drawn[release]):
                text = f"gives {supply.quantity:g}, but its charges draw {amount:g}"
                yield Fault(f"release {release} {text}", *ops)

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        if instance.supply is not None:
            drawn = {model.casting(c).charge: k for c, k in _begun_draws(instance).items()}
            model.steel = Steel(instance.supply, [c.demand for c in instance.charges], drawn)


def _begun_draws(instance: Instance) -> dict[str, int]:
    """A begun casting that names no release drew from the last to open before its start."""
    assert instance.supply is not None
    period = instance.supply.period
    return {
        fact.charge: floor((fact.start + TOLERANCE) / period) if fact.draw is None else fact.draw
        for fact in instance.begun
        if fact.stage == instance.stages[-1].name
    }
