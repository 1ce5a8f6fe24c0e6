"""Find the casts and rules behind CP-SAT's proof that no plan exists."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from math import inf

from ortools.sat.python import cp_model

from sccflow.model.instance import Cast, Instance
from sccflow.model.objective import Weights
from sccflow.solvers.exact.allowance import Allowance, Spent
from sccflow.solvers.exact.cp.model import Impossible
from sccflow.solvers.exact.cp.search import new_solver, solve
from sccflow.solvers.exact.cp.shop import ShopModel, TooFine
from sccflow.solvers.exact.cp.suspects import suspects
from sccflow.solvers.infeasibility import listed

_NOTHING = Weights(**dict.fromkeys(asdict(Weights()), 0))


def explain(instance: Instance, allowance: Allowance) -> str:
    """Drop casts, then rules, for as long as what is left has no plan either."""
    with suppress(Spent):
        if instance.changeover and _impossible(
            eased := replace(instance, changeover={}), allowance
        ):
            instance = eased
        needed = [cast for cast in instance.casts if _bridges(instance, cast)]
        # Casts can mostly be poured far apart, so a single one is usually at fault.
        alone = (_only(instance, [cast]) for cast in instance.casts if not needed)
        instance = next((one for one in alone if _impossible(one, allowance)), instance)
        for name in [cast.name for cast in instance.casts if cast not in needed]:
            rest = _only(instance, (cast for cast in instance.casts if cast.name != name))
            if rest.casts and _impossible(rest, allowance):
                instance = rest
        for rule in dict(suspects(instance)):
            without = dict(suspects(instance)).get(rule)
            if without is not None and _impossible(without, allowance):
                instance = without
    names = listed(cast.name for cast in instance.casts)
    who = f"cast {names} cannot" if len(instance.casts) == 1 else f"casts {names} cannot all"
    whole = len(instance.charges) > len(instance.casts) and "continuity" not in instance.soft
    poured = f"{who} be poured without a break" if whole else f"{who} be poured"
    if not (rules := "; ".join(dict(suspects(instance)))):
        return f"{poured} on the machines that the charges may use. Allow others."
    cure = "Loosen one of them, or split the cast." if whole else "Loosen one of them."
    return f"{poured} under these rules together: {rules}. {cure}"


def _impossible(instance: Instance, allowance: Allowance) -> bool:
    try:
        model = (shop := ShopModel(instance, _NOTHING, allowance.check)).model
    except (Impossible, TooFine) as reason:
        return isinstance(reason, Impossible)
    status = solve(new_solver(allowance, share=0.25), model, allowance)
    return status == cp_model.INFEASIBLE and shop.beyond == inf


def _bridges(instance: Instance, cast: Cast) -> bool:
    """Whether pouring it between two others may be quicker than their changeover.

    A shop without it may then have no plan for another reason than the real one.
    """
    casting = instance.stages[-1]
    longest = max(
        (time for row in instance.changeover.values() for time in row.values()), default=0
    )
    return any(
        cast.setup_on(caster) + time - charge.leeway(casting)[0] < longest
        for charge in cast.charges
        for caster, time in charge.options(casting).items()
    )


def _only(instance: Instance, casts: Iterable[Cast]) -> Instance:
    kept = {cast.name: cast for cast in casts}
    charges = {charge.name for cast in kept.values() for charge in cast.charges}
    return replace(
        instance,
        casts=tuple(replace(z, after=tuple(filter(kept.get, z.after))) for z in kept.values()),
        pinned=tuple(pin for pin in instance.pinned if pin.charge in charges),
        begun=tuple(fact for fact in instance.begun if fact.charge in charges),
    )
