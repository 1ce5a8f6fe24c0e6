"""Find the casts and rules behind CP-SAT's proof that no plan exists."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ortools.sat.python import cp_model

from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.solvers.conflicts import listed
from sccflow.solvers.exact.allowance import Allowance, Spent
from sccflow.solvers.exact.cp.search import new_solver, solve
from sccflow.solvers.exact.cp.shop import ShopModel


def explain(instance: Instance, allowance: Allowance) -> str:
    """Drop casts, then rules, for as long as what is left has no plan either."""
    with suppress(Spent):
        # Casts can be poured far apart, so a single one is usually at fault.
        alone = (replace(instance, casts=(cast,)) for cast in instance.casts)
        instance = next((one for one in alone if _impossible(one, allowance)), instance)
        for cast in instance.casts:
            rest = replace(instance, casts=tuple(c for c in instance.casts if c is not cast))
            if rest.casts and _impossible(rest, allowance):
                instance = rest
        for rule in dict(_rules(instance)):
            without = dict(_rules(instance)).get(rule)
            if without is not None and _impossible(without, allowance):
                instance = without
    names = listed(cast.name for cast in instance.casts)
    who = f"cast {names} cannot" if len(instance.casts) == 1 else f"casts {names} cannot all"
    rules = "; ".join(dict(_rules(instance)))
    return (
        f"{who} be poured without a break under these rules together: {rules}. "
        "Loosen one of them, or split the cast."
    )


def _impossible(instance: Instance, allowance: Allowance) -> bool:
    model = ShopModel(instance, Weights(), allowance.check).model
    return solve(new_solver(allowance, share=0.25), model, allowance) == cp_model.INFEASIBLE


def _rules(instance: Instance) -> Iterator[tuple[str, Instance]]:
    """Each rule that can leave no plan, with the instance without it.

    Releases, availability and downtime cannot, since a plan may begin after them all.
    """
    if (supply := instance.supply) is not None:
        yield (
            f"the supply gives {supply.quantity:g} every {supply.period:g} min, "
            f"within a window of {supply.window:g} min",
            replace(instance, supply=None),
        )
    if instance.ladles:
        suited = {x.name: x for c in instance.charges for x in instance.suitable_ladles(c)}
        yield (
            f"each charge needs a suitable ladle among {listed(suited)}",
            replace(instance, ladles=()),
        )
        if lives := [f"{x.name} {x.life}" for x in suited.values() if x.life is not None]:
            lasting = tuple(replace(ladle, life=None) for ladle in instance.ladles)
            yield f"ladle life is limited ({listed(lives)})", replace(instance, ladles=lasting)
    for stage in instance.stages:
        if stage.buffer:
            eased = tuple(replace(s, buffer=0) if s is stage else s for s in instance.stages)
            yield (
                f"charges rest {stage.buffer:g} min after {stage.name}",
                replace(instance, stages=eased),
            )
        if stage.max_wait is not None:
            eased = tuple(replace(s, max_wait=None) if s is stage else s for s in instance.stages)
            yield (
                f"charges may wait {stage.max_wait:g} min before {stage.name}",
                replace(instance, stages=eased),
            )
