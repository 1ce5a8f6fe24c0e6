"""The least number of ladles, and the energy that they need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from sccflow.model.instance import Instance, Ladle
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.reach import Indices, Minutes, Reach

_MOST_GROUPS = 64


@dataclass(frozen=True)
class Group:
    """Some ladles, and the charges that no other ladle suits."""

    ladles: tuple[Ladle, ...]
    charges: Indices


def ladle_groups(instance: Instance) -> tuple[list[Group], list[Group]]:
    """The groups that share no ladle and cover all charges; and narrower ones inside them."""
    names = frozenset(ladle.name for ladle in instance.ladles)
    suited = defaultdict(list)
    for c, charge in enumerate(instance.charges):
        suited[names if charge.ladles is None else names.intersection(charge.ladles)].append(c)
    apart: list[frozenset[str]] = []
    for some in suited:
        joined = some.union(*(other for other in apart if other & some))
        apart = [other for other in apart if not other & some] + [joined]

    def group(some: frozenset[str]) -> Group:
        charges = sorted(c for other, charges in suited.items() if other <= some for c in charges)
        return Group(tuple(x for x in instance.ladles if x.name in some), np.array(charges))

    inside = sorted((some for some in suited if some not in apart), key=len)[:_MOST_GROUPS]
    return [group(some) for some in apart], [group(some) for some in inside]


def ladles_at_once(reach: Reach, group: Group) -> Iterator[tuple[int, int]]:
    """Each cast, and how many of the group's ladles it has in use at once on its best caster."""
    charges = _tapped_upstream(reach, group)
    leads = reach.at_entry(reach.lags)
    back = min(ladle.return_time for ladle in group.ladles)
    for own in np.split(charges, np.flatnonzero(np.diff(reach.cast_of[charges])) + 1):
        if len(own) > 1:
            cast, counts = int(reach.cast_of[own[0]]), []
            for caster, *_ in reach.distinct_casters(cast):
                taps = np.sort(reach.offsets[own, caster] - leads[own])
                ready = reach.offsets[own, caster] + back
                if reach.instance.ladles_held_until == "cast_end":
                    ready += reach.durations[-1][own, caster]
                returned = np.searchsorted(np.sort(ready), taps + 1e-5, "right")
                counts.append(int((np.arange(1, len(own) + 1) - returned).max()))
            yield cast, min(counts)


def idle_energy(reach: Reach, waiting: float) -> float:
    """The least energy to keep full ladles hot in transport, in buffers and while waiting."""
    instance, total = reach.instance, 0.0
    bake = {ladle.name: ladle.bake for ladle in instance.ladles}
    bakes = {
        names: [bake[name] for name in bake.keys() & (names or bake)]
        for names in {charge.ladles for charge in instance.charges}
    }
    for charge, moves in zip(instance.charges, reach.moves.tolist()):
        if len(charge.times) > 1:
            total += min(bakes[charge.ladles]) * moves
        else:  # it is tapped as its casting ends, so its idle time is negative
            total -= max(bakes[charge.ladles]) * max(charge.options(instance.stages[-1]).values())
    return total + waiting * min(ladle.bake for ladle in instance.ladles)


def fleet_and_makespan(reach: Reach, makespan: float, weights: Weights) -> float:
    """The least weighted sum of makespan, startup and baking: fewer ladles take longer."""
    choices = [_fleet_sizes(reach, group) for group in ladle_groups(reach.instance)[0]]
    ends = np.maximum(makespan, np.concatenate([ends for ends, _ in choices]))
    total = weights.makespan * ends
    for needed, energy in choices:
        total += np.where(needed <= ends[:, None], weights.energy * energy, inf).min(1)
    return float(total.min())


def _fleet_sizes(reach: Reach, group: Group) -> tuple[Minutes, Minutes]:
    """For each number of ladles that could do: the least makespan, and startup plus baking."""
    ladles, trips = group.ladles, len(group.charges)
    lives = sorted((trips if x.life is None else x.life for x in ladles), reverse=True)
    fewest = 1 + int(np.searchsorted(np.cumsum(lives), trips))
    fewest = max([fewest, *(count for _, count in ladles_at_once(reach, group))])
    most = min(len(ladles), trips)
    sizes = np.arange(min(fewest, most), most + 1)
    startups = np.cumsum(sorted(ladle.startup for ladle in ladles))[sizes - 1]
    energy = startups + (trips - sizes) * min(x.bake * x.return_time for x in ladles)
    charges = _tapped_upstream(reach, group)
    if not len(charges):
        return np.zeros(len(sizes)), energy
    taps = np.array([(head + time).min(1) for head, time in zip(reach.heads, reach.durations)])
    pours, back = reach.shortest[-1, charges], min(ladle.return_time for ladle in ladles)
    held = reach.at_entry(reach.lags)[charges].sum() + back * len(charges)
    rest = reach.at_entry(taps)[charges].min() - back
    if reach.instance.ladles_held_until == "cast_end":
        return rest + (held + pours.sum()) / sizes, energy
    return rest + held / sizes + pours.min(), energy


def _tapped_upstream(reach: Reach, group: Group) -> Indices:
    return group.charges[reach.entry[group.charges] < len(reach.durations) - 1]
