"""Quick proofs that an instance has no valid plan, in the planner's words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Cast, Instance, Supply
from sccflow.solvers.bounds.fleet import ladle_groups, ladles_at_once
from sccflow.solvers.bounds.queues import queues
from sccflow.solvers.bounds.reach import Minutes, Reach

_MARGIN = 1e-5  # beyond the checker's tolerance, so that a refusal is never wrong
_MOST_SHOWN = 20


def refuse_conflicts(instance: Instance) -> None:
    """Raise InfeasibleError with every conflict found. Silence is no proof of a plan."""
    conflicts = [*_casters(instance), *_draws(instance), *_ladle_life(instance)]
    limits = any(stage.max_wait is not None for stage in instance.stages)
    if limits or instance.ladles or instance.supply:
        pourable = tuple(cast for cast in instance.casts if instance.casters(cast))
        if pourable:
            reach = Reach(replace(instance, casts=pourable))
            conflicts += [*_outruns(reach), *_ladle_counts(reach), *_windows(reach)]
    if conflicts:
        raise no_plan_exists(instance, conflicts)


def no_plan_exists(instance: Instance, conflicts: list[str]) -> InfeasibleError:
    lines = [f"  - {conflict}" for conflict in conflicts[:_MOST_SHOWN]]
    if len(conflicts) > _MOST_SHOWN:
        lines.append(f"  and {len(conflicts) - _MOST_SHOWN} more")
    return InfeasibleError("\n".join([f"no plan exists for {instance.name}:", *lines]))


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _casters(instance: Instance) -> Iterator[str]:
    casting = instance.stages[-1]
    for cast in instance.casts:
        casters = instance.casters(cast)
        if not casters:
            yield _no_common_caster(instance, cast)
        elif casting.buffer and all(
            any(c.options(casting)[m] < casting.buffer - _MARGIN for c in cast.charges[1:])
            for m in casters
        ):
            yield (
                f"cast {cast.name} pours a charge in less than the {casting.buffer:g} min that the "
                f"one before rests in the buffer after {casting.name}. Shorten that buffer."
            )


def _no_common_caster(instance: Instance, cast: Cast) -> str:
    casting, narrowing = instance.stages[-1], []
    left = set(casting.machines)
    for charge in cast.charges:
        options = charge.options(casting)
        if not left <= options.keys():
            left &= options.keys()
            narrowing.append(f"charge {charge.name} may only use {listed(options)}")
    return (
        f"cast {cast.name} has no common caster: {'; '.join(narrowing)}. "
        "Allow one caster for all of its charges, or split the cast."
    )


def _draws(instance: Instance) -> Iterator[str]:
    if (supply := instance.supply) is None:
        return
    for cast in instance.casts:
        casters = instance.casters(cast)
        for charge in cast.charges:
            who, options = (
                f"charge {charge.name} of cast {cast.name}",
                charge.options(instance.stages[-1]),
            )
            pour = min((options[m] for m in casters or options), default=0)
            if pour > supply.window + _MARGIN:
                yield (
                    f"{who} casts for {pour:g} min, longer than the supply window of "
                    f"{supply.window:g} min. Widen the window, or split the charge."
                )
            if charge.demand > supply.quantity + _MARGIN:
                yield (
                    f"{who} has a demand of {charge.demand:g}, and a supply release gives only "
                    f"{supply.quantity:g}. Raise the quantity, or split the charge."
                )


def _ladle_life(instance: Instance) -> Iterator[str]:
    if not instance.ladles:
        return
    apart, inside = ladle_groups(instance)
    for group in apart + inside:
        life = sum(inf if ladle.life is None else ladle.life for ladle in group.ladles)
        if life < len(group.charges):
            charges = listed(instance.charges[c].name for c in group.charges)
            if not group.ladles:
                yield f"no ladle suits charge {charges}. Name one of the shop's ladles."
                continue
            yield (
                f"too little ladle life: {listed(x.name for x in group.ladles)} can carry {life:g} "
                f"more in all, and {len(group.charges)} charges have no other ladle ({charges}). "
                "Add a ladle, or let these charges use others."
            )


def _ladle_counts(reach: Reach) -> Iterator[str]:
    if not reach.instance.ladles:
        return
    apart, inside = ladle_groups(reach.instance)
    for group in apart + inside:
        for cast, count in ladles_at_once(reach, group) if group.ladles else ():
            if count > len(group.ladles):
                yield (
                    f"cast {reach.instance.casts[cast].name} needs {count} ladles at once to pour "
                    f"without a break, and has only {listed(x.name for x in group.ladles)}. "
                    "Add a ladle, or split the cast."
                )


def _outruns(reach: Reach) -> Iterator[str]:
    stages = reach.instance.stages
    limits = np.array([[inf if stage.max_wait is None else stage.max_wait] for stage in stages])
    if np.isinf(limits[-1]):  # charges can then be made at leisure and wait for the caster
        return
    waits = np.where(reach.visits, limits, 0)
    for cast in range(len(reach.members)):
        faults = [_outrun(reach, cast, m, waits) for m, *_ in reach.distinct_casters(cast)]
        if all(faults):
            yield faults[0]


def _outrun(reach: Reach, cast: int, caster: int, waits: Minutes) -> str:
    for queue in queues(reach, cast, caster):
        s, charges = queue.stage, queue.charges
        patience = waits[s + 1 :, charges].sum(0)
        earliest = reach.longest_lags[s, charges] + patience - reach.offsets[charges, caster]
        if (queue.turns > np.sort(earliest) + _MARGIN).any():
            stage, starts = reach.instance.stages[s], reach.offsets[charges, caster]
            needs = (starts[-1] - starts[0]) / (len(charges) - 1)
            gives = np.maximum(reach.shortest[s, charges], stage.buffer).mean() / queue.machines
            cause = (
                f"needs a charge every {needs:.4g} min; {stage.name} can deliver one every "
                f"{gives:.4g}"
                if needs < gives
                else f"needs some of its charges closer together than {stage.name} can deliver them"
            )
            return (
                f"cast {reach.instance.casts[cast].name} {cause}, and charges may wait "
                f"{patience[patience < inf].max():g}. Split the cast, or allow longer waits."
            )
    return ""


def _windows(reach: Reach) -> Iterator[str]:
    if (supply := reach.instance.supply) is None:
        return
    for z, cast in enumerate(reach.instance.casts):
        members, demands = reach.members[z], [charge.demand for charge in cast.charges]
        too_long = reach.shortest[-1, members].max() > supply.window + _MARGIN
        if len(demands) == 1 or too_long or max(demands) > supply.quantity + _MARGIN:
            continue  # `_draws` speaks of single charges
        if not any(
            _can_draw(supply, reach.offsets[members, m], reach.durations[-1][members, m], demands)
            for m, *_ in reach.distinct_casters(z)
        ):
            yield (
                f"cast {cast.name} pours for {reach.lengths[z].min():g} min without a break and "
                f"draws {sum(demands):g}; no run of supply windows can hold it ({supply.window:g} "
                f"min and a quantity of {supply.quantity:g} every {supply.period:g} min). "
                "Split the cast, or widen the supply."
            )


def _can_draw(supply: Supply, offsets: Minutes, pours: Minutes, demands: list[float]) -> bool:
    """A cast that fits can be moved earlier until some charge starts as its release opens."""
    for shift in set((offsets % supply.period).tolist()):
        starts = offsets - shift
        lasts = np.floor((starts + _MARGIN) / supply.period)
        firsts = np.ceil((starts + pours - supply.window - _MARGIN) / supply.period)
        if (firsts <= lasts).all() and _suffices(supply.quantity + _MARGIN, firsts, lasts, demands):
            return True
    return False


def _suffices(quantity: float, firsts: Minutes, lasts: Minutes, demands: list[float]) -> bool:
    """Whether the releases would do if a charge could draw from all that are open for it."""
    drawn = -inf
    for first, last, demand in zip(firsts.tolist(), lasts.tolist(), demands):
        drawn = max(drawn, first * quantity) + demand
        if drawn > (last + 1) * quantity:
            return False
    return True
