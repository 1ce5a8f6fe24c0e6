"""Work that is longer than any spell between a machine's repeating downtimes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf

from sccflow.model.calendar import DAY, uptimes
from sccflow.model.instance import Hours, Instance
from sccflow.solvers.infeasibility.wording import MARGIN, Conflict, listed


def never_fitting(instance: Instance) -> Iterator[Conflict]:
    if not instance.repeating_downtime:
        return
    casting = instance.stages[-1]
    for cast in instance.casts:
        pours = dict.fromkeys(instance.casters(cast), 0.0)
        for charge in cast.charges:
            for step in instance.route(charge):
                if (charge.name, step.name) in instance.facts:
                    continue
                least = {m: t - charge.leeway(step)[0] for m, t in charge.options(step).items()}
                if finding := _misfit(instance, least):
                    what = f"charge {charge.name} at {step.name}"
                    yield Conflict(f"{what} {finding}", "Shorten the downtime.")
                if step.name == casting.name:
                    pours = {caster: total + least[caster] for caster, total in pours.items()}
        if len(cast.charges) > 1 and "continuity" not in instance.soft:
            if not any((charge.name, casting.name) in instance.facts for charge in cast.charges):
                if finding := _misfit(instance, pours):
                    yield Conflict(f"cast {cast.name} {finding}", "Split the cast.")


def _misfit(instance: Instance, minutes: Mapping[str, float]) -> str | None:
    """`minutes` is the least that the work takes on each machine."""
    spells = {machine: _longest_spell(instance, machine) for machine in minutes}
    if not minutes or any(minutes[machine] <= spells[machine] + MARGIN for machine in minutes):
        return None
    each = (f"{m} is up for {spells[m]:g} min at most and it takes {minutes[m]:g}" for m in minutes)
    return f"never fits between the repeating downtimes: {listed(each)}"


def _may_be_skipped(hours: Hours) -> bool:
    """Clocks go forward between 23:00 and 04:00."""
    return not 240 <= hours.begins < 1380 and 0 < (hours.ends - hours.begins) % DAY <= 60


def _longest_spell(instance: Instance, machine: str) -> float:
    repeats = tuple(instance.repeating_downtime.get(machine, ()))
    if not repeats:
        return inf
    if not instance.time_zone:
        return max(uptimes(repeats), default=0)
    # A change of the clock adds an hour to a spell, or skips a short downtime at night.
    kept = tuple(hours for hours in repeats if not _may_be_skipped(hours))
    return max(uptimes(kept), default=0) + 60 if kept else inf
