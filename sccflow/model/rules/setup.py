"""Between two casts a caster needs the later one's setup, and the changeover of their families."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from sccflow.model.constraints import (
    Constraints,
)
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .base import Rule, ShopRule
from .case import Case, Fault, before, flows


class Setup(ShopRule):
    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        families = {cast.family for cast in instance.casts}
        return {
            Rule.CASTER_SETUPS: any(isinstance(cast.setup, Mapping) for cast in instance.casts),
            Rule.CHANGEOVERS: any(
                minutes and {a, b} <= families
                for a, row in instance.changeover.items()
                for b, minutes in row.items()
            ),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        for cast in instance.casts:
            yield from cast.setup.values() if isinstance(cast.setup, Mapping) else (cast.setup,)
        yield from (time for row in instance.changeover.values() for time in row.values())

    def faults(self, case: Case) -> Iterator[Fault]:
        instance, casting = case.instance, case.instance.stages[-1]
        cast_of = {charge.name: cast for cast in instance.casts for charge in cast.charges}
        pairs = [pair for cast in instance.casts for pair in pairwise(case.pours(cast))]
        # Where a cast may not break, the break is the fault and needs no second message.
        joined = {b.charge for a, b in pairs if flows(a, b) or "continuity" not in instance.soft}
        for caster in casting.machines:
            queue = (op for op in case.queues.get(caster, ()) if op.stage == casting.name)
            for a, b in pairwise(queue):
                if b.charge in joined or not case.is_open(b):
                    continue
                cast = cast_of[b.charge]
                if before(b.start, ready := a.end + instance.gap(cast_of[a.charge], cast, caster)):
                    start = f"starts cast {cast.name} at {case.moment(b.start)}"
                    yield Fault.of(b, f"{start}, before its setup ends at {case.moment(ready)}")

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        model.changeover = instance.changeover
        for cast in instance.casts:
            setups = {caster: cast.setup_on(caster) for caster in instance.stages[-1].machines}
            for charge in cast.charges:
                task = model.casting(charge.name)
                task.setups, task.family = setups, cast.family
