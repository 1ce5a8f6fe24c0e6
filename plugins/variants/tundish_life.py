"""Tundish life: a caster allows at most so many heats in a cast."""

from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta

from sccflow.engine.rule import Case, Constraints, Fault, ShopRule
from sccflow.model.instance import Cast, Instance
from sccflow.model.objective import Weights

Heats = Annotated[int, Meta(ge=1)]


class TundishLife(ShopRule):
    instance_fields = {"tundish_life": Heats | dict[str, Heats]}  # for all casters, or by caster

    def refusals(self, instance: Instance) -> Iterator[str]:
        lives, casters = instance.extras.get("tundish_life"), instance.stages[-1].machines
        if lives is None:
            yield "the shop has no `tundish_life`. Add it, or rule.tundish-life.tundish_life=6."
        for name in lives.keys() - casters if isinstance(lives, dict) else ():
            yield f"`tundish_life` names {name}. The casters are {', '.join(casters)}."

    def faults(self, case: Case) -> Iterator[Fault]:
        for cast in case.instance.casts:
            for pour in case.pours(cast):
                if case.is_open(pour) and not _lasts(case.instance, pour.machine, cast):
                    yield Fault.of(pour, f"the tundish does not last for cast {cast.name}")
                    break

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        for cast in instance.casts:
            for task in (model.casting(charge.name) for charge in cast.charges):
                allowed = task.durations.items()
                task.durations = {m: time for m, time in allowed if _lasts(instance, m, cast)}


def _lasts(instance: Instance, caster: str, cast: Cast) -> bool:
    lives, heats = instance.extras["tundish_life"], len(cast.charges)
    return heats <= (lives.get(caster, heats) if isinstance(lives, dict) else lives)
