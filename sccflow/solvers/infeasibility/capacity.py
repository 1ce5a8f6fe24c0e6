"""Casts that ask more of the casters, stages, ladles or supply than these can ever give."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Cast, Instance, Supply
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.fleet import Group, ladle_groups, ladles_at_once
from sccflow.solvers.bounds.heads_and_tails import HeadsAndTails, Minutes
from sccflow.solvers.infeasibility.queues import queues
from sccflow.solvers.infeasibility.wording import MARGIN, listed


def shortages(instance: Instance) -> list[str]:
    whole = _unbroken_casts(instance)
    found = [*_casters(instance, whole), *_draws(instance, whole), *_ladle_life(instance)]
    plain = _plain_part(instance, whole)
    limits = any(stage.max_wait is not None for stage in plain.stages)
    if plain.casts and (limits or plain.ladles or plain.supply):
        shop = HeadsAndTails(lower(plain, Weights()))
        found += [*_outruns(plain, shop), *_ladle_counts(plain, shop), *_windows(plain, shop)]
    return found


def _unbroken_casts(instance: Instance) -> list[Cast]:
    """Those that may not break, and of which nothing has begun."""
    begun = {fact.charge for fact in instance.begun}
    casts = () if "continuity" in instance.soft else instance.casts
    return [cast for cast in casts if not any(c.name in begun for c in cast.charges)]


def _plain_part(instance: Instance, whole: list[Cast]) -> Instance:
    """The casts with fixed times and the usual route, under only those rules that its heads know.

    If this part has no plan, neither has the whole.
    """

    def is_plain(cast: Cast) -> bool:
        return bool(instance.casters(cast)) and all(
            route == [stage for stage in instance.stages if stage.name in charge.times]
            and not any(any(charge.leeway(step)) for step in route)
            for charge in cast.charges
            for route in [instance.route(charge)]
        )

    soft = "max_wait" in instance.soft
    return Instance(
        instance.name,
        tuple(
            replace(s, max_wait=None if soft else s.max_wait, stretch=(0, 0))
            for s in instance.stages
        ),
        tuple(Cast(cast.name, cast.charges) for cast in whole if is_plain(cast)),
        transport=instance.transport,
        ladles=instance.ladles,
        ladles_held_until=instance.ladles_held_until,
        supply=instance.supply,
    )


def stretched_outruns(instance: Instance, model: Constraints) -> Iterator[str]:
    """A stage has more work for a cast than fits in, however slowly the cast is poured."""
    for cast in _unbroken_casts(instance):
        paths = [model.path(charge.name) for charge in cast.charges]
        if not all(task.durations for path in paths for task in path):
            continue
        visits = defaultdict(list)  # by stage: the task, and its widest span around the casting
        pouring = 0.0
        for path in paths:
            shortest = longest = 0.0  # from the task's start to the casting's
            for later, task in pairwise(path[::-1]):
                lag = later.arrival
                assert lag is not None
                trips = [model.trip(a, b) for a in task.durations for b in later.durations]
                wait = lag.most_wait if lag.excess_price == inf else inf
                least = min(d.least for d in task.durations.values())
                shortest += min(trips) + lag.least + least
                longest += max(trips) + lag.least + wait
                longest += max(d.most for d in task.durations.values())
                stage = instance.stage_of(task.step).name
                visits[stage].append((task, least, longest, pouring - shortest + least))
            pouring += max(d.most for d in path[-1].durations.values())
        for stage, found in visits.items():
            tasks, works, leads, ends = zip(*found)
            machines = {machine for task in tasks for machine in task.durations}
            if (work := sum(works)) > len(machines) * (span := max(leads) + max(ends)) + MARGIN:
                yield (
                    f"cast {cast.name} has {work:g} min of work for {listed(sorted(machines))}, "
                    f"and its slowest pace and longest waits leave {stage} only {span:g} min. "
                    "Split the cast, or allow longer waits."
                )
                break


def _casters(instance: Instance, whole: list[Cast]) -> Iterator[str]:
    casting = instance.stages[-1]
    for cast in whole:
        casters = instance.casters(cast)
        if not casters:
            yield _no_common_caster(instance, cast)
        elif casting.buffer and all(
            any(
                c.options(casting)[m] + c.leeway(casting)[1] < casting.buffer - MARGIN
                for c in cast.charges[1:]
            )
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


def _draws(instance: Instance, whole: list[Cast]) -> Iterator[str]:
    if (supply := instance.supply) is None:
        return
    casting, unbroken = instance.stages[-1], {cast.name for cast in whole}
    for cast in instance.casts:
        casters = instance.casters(cast) if cast.name in unbroken else []
        for charge in cast.charges:
            if (charge.name, casting.name) in instance.facts:
                continue
            who, options = f"charge {charge.name} of cast {cast.name}", charge.options(casting)
            pour = min(options[m] for m in casters or options) - charge.leeway(casting)[0]
            if pour > supply.window + MARGIN:
                yield (
                    f"{who} casts for {pour:g} min, longer than the supply window of "
                    f"{supply.window:g} min. Widen the window, or split the charge."
                )
            if charge.demand > supply.quantity + MARGIN:
                yield (
                    f"{who} has a demand of {charge.demand:g}, and a supply release gives only "
                    f"{supply.quantity:g}. Raise the quantity, or split the charge."
                )


def _ladle_groups(instance: Instance) -> list[Group]:
    number = {ladle.name: x for x, ladle in enumerate(instance.ladles)}
    sets = {
        names: frozenset(number[x] for x in number if names is None or x in names)
        for names in {charge.ladles for charge in instance.charges}
    }
    suitable = {c: sets[charge.ladles] for c, charge in enumerate(instance.charges)}
    apart, inside = ladle_groups(instance.ladles, suitable)
    return apart + inside


def _ladle_life(instance: Instance) -> Iterator[str]:
    if not instance.ladles or not (instance := _untapped(instance)).charges:
        return
    for group in _ladle_groups(instance):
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


def _untapped(instance: Instance) -> Instance:
    """The charges that still need a ladle, and the life that the others have left them."""
    tapped = {fact.charge: fact.ladle for fact in instance.begun if fact.ladle is not None}
    trips = Counter(tapped.values())
    ladles = tuple(
        x if x.life is None else replace(x, life=max(0, x.life - trips[x.name]))
        for x in instance.ladles
    )
    waiting = Cast("", tuple(charge for charge in instance.charges if charge.name not in tapped))
    return Instance(instance.name, instance.stages, (waiting,), ladles=ladles)


def _ladle_counts(instance: Instance, shop: HeadsAndTails) -> Iterator[str]:
    if not instance.ladles:
        return
    for group in _ladle_groups(instance):
        for cast, count in ladles_at_once(shop, group) if group.ladles else ():
            if count > len(group.ladles):
                yield (
                    f"cast {instance.casts[cast].name} needs {count} ladles at once to pour "
                    f"without a break, and has only {listed(x.name for x in group.ladles)}. "
                    "Add a ladle, or split the cast."
                )


def _outruns(instance: Instance, shop: HeadsAndTails) -> Iterator[str]:
    stages = instance.stages
    limits = np.array([[inf if stage.max_wait is None else stage.max_wait] for stage in stages])
    if np.isinf(limits[-1]):  # charges can then be made at leisure and wait for the caster
        return
    waits = np.where(shop.visits, limits, 0)
    for cast in range(len(shop.members)):
        faults = [_outrun(instance, shop, cast, m, waits) for m, *_ in shop.distinct_casters(cast)]
        if all(faults):
            yield faults[0]


def _outrun(instance: Instance, shop: HeadsAndTails, cast: int, caster: int, waits: Minutes) -> str:
    for queue in queues(shop, cast, caster):
        s, charges = queue.stage, queue.charges
        patience = waits[s + 1 :, charges].sum(0)
        earliest = shop.longest_lags[s, charges] + patience - shop.offsets[charges, caster]
        if (queue.turns > np.sort(earliest) + MARGIN).any():
            stage, starts = instance.stages[s], shop.offsets[charges, caster]
            needs = (starts[-1] - starts[0]) / (len(charges) - 1)
            gives = np.maximum(shop.shortest[s, charges], stage.buffer).mean() / queue.machines
            cause = (
                f"needs a charge every {needs:.4g} min; {stage.name} can deliver one every "
                f"{gives:.4g}"
                if needs < gives
                else f"needs some of its charges closer together than {stage.name} can deliver them"
            )
            return (
                f"cast {instance.casts[cast].name} {cause}, and charges may wait "
                f"{patience[patience < inf].max():g}. Split the cast, or allow longer waits."
            )
    return ""


def _windows(instance: Instance, shop: HeadsAndTails) -> Iterator[str]:
    if (supply := instance.supply) is None:
        return
    for z, cast in enumerate(instance.casts):
        members, demands = shop.members[z], [charge.demand for charge in cast.charges]
        too_long = shop.shortest[-1, members].max() > supply.window + MARGIN
        if len(demands) == 1 or too_long or max(demands) > supply.quantity + MARGIN:
            continue  # `_draws` speaks of single charges
        if not any(
            _can_draw(supply, shop.offsets[members, m], shop.durations[-1][members, m], demands)
            for m, *_ in shop.distinct_casters(z)
        ):
            yield (
                f"cast {cast.name} pours for {shop.lengths[z].min():g} min without a break and "
                f"draws {sum(demands):g}; no run of supply windows can hold it ({supply.window:g} "
                f"min and a quantity of {supply.quantity:g} every {supply.period:g} min). "
                "Split the cast, or widen the supply."
            )


def _can_draw(supply: Supply, offsets: Minutes, pours: Minutes, demands: list[float]) -> bool:
    """A cast that fits can be moved earlier until some charge starts as its release opens."""
    for shift in set((offsets % supply.period).tolist()):
        starts = offsets - shift
        lasts = np.floor((starts + MARGIN) / supply.period)
        firsts = np.ceil((starts + pours - supply.window - MARGIN) / supply.period)
        if (firsts <= lasts).all() and _suffices(supply.quantity + MARGIN, firsts, lasts, demands):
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
