"""Between two casts a caster needs the later one's setup, and the changeover of their families."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.faults import brief, suggestion
from sccflow.model.instance import Cast, Instance
from sccflow.model.objective import Weights

from .audit import Audit, name_fault, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before, flows


class Setup(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        table = audit.instance.changeover
        audit.size("families under changeover", len(_families(audit.instance)), limits.FAMILIES)
        for source, row in table.items():
            audit.add("changeover", name_fault(source))
            for target, minutes in row.items():
                audit.add(place := f"changeover.{brief(source)}", name_fault(target))
                audit.number(f"{place}.{brief(target)}", minutes, limits.LONGEST)

    def validate_casts(self, audit: Audit) -> None:
        families = _families(audit.instance)
        for cast in audit.instance.casts:
            place = f"cast {brief(cast.name)}, setup"
            if not isinstance(cast.setup, Mapping):
                audit.number(place, cast.setup, limits.LONGEST)
            elif audit.stages:
                _check_by_caster(audit, cast, cast.setup, place)
            if cast.family is None:
                continue
            audit.of_cast(cast, "family", name_fault(cast.family))
            if families and cast.family not in families:
                remark = f"has no family '{brief(cast.family)}', so its casts need no changeover."
                audit.faults.warn("changeover", f"{remark} {suggestion(cast.family, families)}")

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


def _families(instance: Instance) -> dict[str, None]:
    return dict.fromkeys(name for a, row in instance.changeover.items() for name in (a, *row))


def _check_by_caster(audit: Audit, cast: Cast, setups: Mapping[str, float], place: str) -> None:
    casting = audit.instance.stages[-1]
    for caster, minutes in setups.items():
        if caster not in casting.machines:
            audit.add(place, unknown("caster", caster, casting.machines))
        audit.number(f"{place}.{brief(caster)}", minutes, limits.LONGEST)
    # The rest of a broken cast may go to a caster that does not suit the whole.
    suits = any if "continuity" in audit.instance.soft else all
    options = [charge.options(casting) for charge in cast.charges]
    allowed = (caster for caster in casting.machines if suits(caster in own for own in options))
    if missing := [brief(caster) for caster in allowed if caster not in setups]:
        audit.add(place, f"has none for {', '.join(missing)}. Give one for each allowed caster.")
