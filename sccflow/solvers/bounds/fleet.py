"""The least number of ladles, and the energy that they need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Ladle
from sccflow.solvers.bounds.cast_windows import CastWindows
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Floats, HeadsAndTails, Indices, Minutes
from sccflow.solvers.bounds.ladle_idling import forced_idle

_MOST_GROUPS = 64  # of the narrower ones


@dataclass(frozen=True)
class Group:
    """Some ladles, and the charges that no other ladle suits."""

    ladles: tuple[Ladle, ...]
    charges: Indices


def ladle_groups(
    ladles: Sequence[Ladle], suitable: Mapping[int, frozenset[int]]
) -> tuple[list[Group], list[Group]]:
    """The groups that share no ladle and cover all charges; and narrower ones inside them."""
    suited = defaultdict(list)
    for c, some in suitable.items():
        suited[some].append(c)
    apart: list[frozenset[int]] = []
    for some in suited:
        joined = some.union(*(other for other in apart if other & some))
        apart = [other for other in apart if not other & some] + [joined]

    def group(some: frozenset[int]) -> Group:
        charges = sorted(c for other, charges in suited.items() if other <= some for c in charges)
        return Group(tuple(ladles[x] for x in sorted(some)), np.array(charges))

    inside = sorted((some for some in suited if some not in apart), key=len)[:_MOST_GROUPS]
    return [group(some) for some in apart], [group(some) for some in inside]


def open_groups(model: Constraints) -> tuple[list[Group], float]:
    """The groups apart, for the charges not yet tapped; and the startup of the ladles in use."""
    assert model.fleet is not None
    sets = {some: frozenset(some) for some in set(model.fleet.suitable)}
    suitable, hot = {}, set[int]()
    for path, some in zip(model.paths.values(), model.fleet.suitable):
        if not any(model.tasks[t].begun for t in path):
            suitable[model.tasks[path[0]].charge] = sets[some]
        elif len(some) == 1:
            hot.update(some)
    ladles = [replace(x, startup=0) if i in hot else x for i, x in enumerate(model.fleet.ladles)]
    return ladle_groups(ladles, suitable)[0], sum(model.fleet.ladles[x].startup for x in hot)


def ladles_at_once(shop: HeadsAndTails, group: Group) -> Iterator[tuple[int, int]]:
    """Each cast, and how many of the group's ladles it has in use at once on its best caster."""
    charges = _tapped_upstream(shop, group)
    back = min(ladle.return_time for ladle in group.ladles)
    for own in np.split(charges, np.flatnonzero(np.diff(shop.cast_of[charges])) + 1):
        if len(own) > 1:
            cast, counts = int(shop.cast_of[own[0]]), []
            for caster, *_ in shop.distinct_casters(cast):
                taps = np.sort(shop.longest_offsets[own, caster] - shop.leads[own])
                ready = shop.longest_offsets[own, caster] + back
                if shop.held_to_end:
                    ready += shop.most[shop.casting][own, caster]
                returned = np.searchsorted(np.sort(ready), taps + MARGIN, "right")
                counts.append(int((np.arange(1, len(own) + 1) - returned).max()))
            yield cast, min(counts, default=0)


class FleetCosts:
    """Startup and baking. An earlier makespan needs more ladles, and so costs more of these."""

    def __init__(self, shop: HeadsAndTails, windows: CastWindows) -> None:
        groups, self._spent = open_groups(shop.model) if shop.model.fleet else ([], 0.0)
        self._choices = [_fleet_sizes(shop, windows, group) for group in groups if group.ladles]

    def by(self, ends: Minutes) -> Floats:
        """Their least cost with a makespan of at most each of `ends`."""
        total = np.full(len(ends), self._spent, float)
        for needed, energy in self._choices:
            total += np.where(needed <= ends[:, None] + MARGIN, energy, inf).min(1)
        return total

    def with_makespan(self, least: float, price: float) -> float:
        """Their least sum with a makespan at `price`."""
        ends = np.maximum(least, np.concatenate([[least], *(ends for ends, _ in self._choices)]))
        return float((price * ends + self.by(ends)).min())


def _fewest_ladles(shop: HeadsAndTails, group: Group) -> int:
    """By their lives, and by what one cast has in use at once."""
    trips = len(group.charges)
    lives = sorted((trips if x.life is None else x.life for x in group.ladles), reverse=True)
    fewest = 1 + int(np.searchsorted(np.cumsum(lives), trips))
    return max([fewest, *(count for _, count in ladles_at_once(shop, group))])


def _fleet_sizes(shop: HeadsAndTails, windows: CastWindows, group: Group) -> tuple[Minutes, Floats]:
    """For each number of ladles that could do: the least makespan, and startup plus baking."""
    ladles, trips = group.ladles, len(group.charges)
    most = min(len(ladles), trips)
    sizes = np.arange(min(_fewest_ladles(shop, group), most), most + 1)
    startups = np.cumsum(sorted(ladle.startup for ladle in ladles))[sizes - 1]
    turns = trips - sizes  # every trip but a ladle's first follows a return
    baking = turns * min(x.bake * x.return_time for x in ladles)
    charges = _tapped_upstream(shop, group)
    if not len(charges):
        return np.zeros(len(sizes)), startups + baking
    back, idle = min(x.return_time for x in ladles), np.zeros(len(sizes))
    if len(charges) == trips:
        idle = forced_idle(windows, charges, back, sizes)
        baking = np.maximum(baking, min(x.bake for x in ladles) * (turns * back + idle))
    # The ladles share all trips, and the last to return need not be back by the makespan.
    taps = np.array([(head + time).min(1) for head, time in zip(shop.layer_heads, shop.least)])
    first_tap, pours = shop.at_entry(taps)[charges].min(), shop.shortest[-1, charges]
    held = (shop.leads[charges] + back).sum() + idle
    if shop.held_to_end:
        return first_tap + (held + pours.sum()) / sizes - back, startups + baking
    return first_tap + held / sizes - back + pours.min(), startups + baking


def _tapped_upstream(shop: HeadsAndTails, group: Group) -> Indices:
    """The rows of the group's charges that are still to be tapped, ahead of their casting."""
    paths = list(shop.model.paths.values())
    rows = np.flatnonzero(np.isin(shop.charges, group.charges) & (shop.entry < shop.casting))
    return rows[[shop.routes[row] == paths[shop.charges[row]] for row in rows.tolist()]]


def bakes_of(model: Constraints, charge: int) -> tuple[float, float]:
    """The least and the most that a minute in the charge's ladle costs."""
    if model.fleet is None:
        return 0, 0
    bakes = [model.fleet.ladles[x].bake for x in model.fleet.suitable[charge]] or [0]
    return min(bakes), max(bakes)
