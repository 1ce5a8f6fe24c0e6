"""An order book as jobs: what each costs at least, and the time that it takes from each stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.constraints import Machine
from sccflow.model.instance import Instance, Sequencing
from sccflow.model.objective import OF_BOOKS, Weights, book_price
from sccflow.solvers.bounds.curves import Profile, Reading, least_sum
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Floats, Minutes, masked, poured
from sccflow.solvers.bounds.quick import Case

_MOST_GROUPS = 6  # of casters
_REFINEMENTS = 5  # of a moment, each to a 256th


class Bottleneck(NamedTuple):
    """Machines that some jobs cannot do without."""

    work: Minutes  # by job
    capacities: list[Callable[[Minutes], Minutes]]  # by machine: for the jobs that end by a moment

    def capacity(self, moments: Minutes) -> Minutes:
        return np.sum([capacity(moments) for capacity in self.capacities], 0)

    def end_of(self, work: float) -> float:
        """No sooner can so much work be cast."""
        low, high = 0.0, 1.0
        while self.capacity(np.array([high]))[0] < work - MARGIN:
            low, high = high, 16 * high
        for _ in range(_REFINEMENTS):
            moments = np.linspace(low, high, 257)
            short = int((self.capacity(moments[1:-1]) < work - MARGIN).sum())
            low, high = moments[short : short + 2]
        return float(low)


class Jobs:
    """A job is a loose heat, or what is left of a given cast. Tables are jobs by casters.

    `case` is of `singly(book)`. Only what holds for a heat in any cast is taken from it.
    """

    def __init__(self, book: Instance, weights: Weights, case: Case) -> None:
        self.case, self.rules = case, book.sequencing or Sequencing()
        self.prices = book_prices(weights)
        shop, windows, costs = case.shop, case.windows, case.costs
        names, loose = list(shop.model.paths), {heat.name: heat for heat in book.loose}
        self.heats = [loose.get(names[c]) for c in shop.charges[shop.firsts].tolist()]
        self.is_loose = np.array([heat is not None for heat in self.heats])
        self.longest = min(self.rules.longest or len(loose), len(loose))
        prices = [heat.postpone if heat else None for heat in self.heats]
        self.postponing = np.array(
            [inf if price is None else self.prices["postponed"] * price for price in prices]
        )
        self.is_needed = np.isinf(self.postponing)
        self.starts, self.setups = windows.starts, windows.setups
        self.least = masked(shop.lengths, self.starts)
        standard = shop.tables(lambda task, m: task.durations[m].standard)[shop.casting]
        self.standard = masked(np.add.reduceat(standard, shop.firsts), self.starts)
        self.soonest = (self.starts + self.least).min(1)  # of its end
        self.speeding = min(costs.stretch_price(j, -1) for j in range(len(self.heats)))
        self.flow = costs.flow.min(1) + self._ladle_costs()
        self._profiles: dict[tuple[object, ...], Profile] = {}
        self.profiles = [self._profile(j) for j in range(len(self.heats))]

    def timing(self, job: int, ends: Minutes) -> Floats:
        """The least of its costs that depend on time, if it ends no sooner than each of `ends`."""
        profile, ends = self.profiles[job], np.maximum(ends, self.soonest[job])
        if profile.after < 0:
            return np.full(ends.shape, -inf)
        ahead = np.append(np.minimum.accumulate(profile.values[::-1])[::-1], inf)
        return np.minimum(profile.at(ends), ahead[np.searchsorted(profile.knots, ends)])

    @cached_property
    def costs(self) -> Floats:
        """Of each job at its best time, without the grouping's terms and the makespan."""
        least: dict[tuple[int, float], float] = {}
        keys = [(id(p), end) for p, end in zip(self.profiles, self.soonest.tolist())]
        for key, profile in zip(keys, self.profiles):
            if key not in least:
                least[key] = profile.lowest(key[1])
        return self.flow + [least[key] for key in keys]

    @cached_property
    def makespan(self) -> float:
        """A bound from the jobs that must be made."""
        ends = [neck.end_of(neck.work[self.is_needed].sum()) for neck in self.bottlenecks]
        return max([0.0, *ends, *self.soonest[self.is_needed], *poured(self.case.shop.model)])

    @cached_property
    def casters(self) -> list[Callable[[Minutes], Minutes]]:
        """The minutes of setup and pouring that each can give by a moment."""
        shop = self.case.shop
        origins, setups = (self.starts - self.setups).min(0), self.setups.max(0)
        return [
            partial(_uptime, shop.model.machines[name], origin, 0, setup)
            for name, origin, setup in zip(shop.casters, origins, setups)
        ]

    @cached_property
    def bottlenecks(self) -> list[Bottleneck]:
        return [*self._caster_groups(), *self._stages()]

    def _caster_groups(self) -> Iterator[Bottleneck]:
        allowed = np.isfinite(self.least)
        shares = np.where(self.is_loose, 1 / self.longest, 1)  # of a setup
        work = (self.least + shares[:, None] * self.setups).min(1)
        whole, *others = {row.tobytes(): row for row in [allowed.any(0), *allowed]}.values()
        for group in [whole, *sorted(others, key=np.count_nonzero)[:_MOST_GROUPS]]:
            confined = ~(allowed & ~group).any(1)
            yield Bottleneck(work * confined, [self.casters[m] for m in np.flatnonzero(group)])

    def _stages(self) -> Iterator[Bottleneck]:
        shop = self.case.shop
        for s in np.flatnonzero(shop.visits[:-1].any(1)).tolist():
            work = np.add.reduceat(np.where(shop.visits[s], shop.shortest[s], 0), shop.firsts)
            tail = (shop.lags[s] + shop.shortest[-1]).min()
            machines = zip(shop.machines[s], shop.heads[s].min(0))
            uptimes = (partial(_uptime, shop.model.machines[m], at, tail, 0) for m, at in machines)
            yield Bottleneck(work, list(uptimes))

    def _ladle_costs(self) -> Floats:
        """A loose heat's ladle is either heated up for it, or baked on its way back."""
        shop = self.case.shop
        if (fleet := shop.model.fleet) is None:
            return np.zeros(len(self.heats))
        trips = [min(x.startup, x.bake * x.return_time) for x in fleet.ladles]
        least = {some: min((trips[x] for x in some), default=0) for some in set(fleet.suitable)}
        return self.is_loose * np.array(
            [least[fleet.suitable[c]] for c in shop.charges[shop.firsts]]
        )

    def _profile(self, job: int) -> Profile:
        """Its costs by the end of its last casting. Jobs that are alike share one."""
        shop, costs = self.case.shop, self.case.costs
        rows, soonest, latest, readings = shop.members[job], -costs.slop, costs.slop, []
        for row in reversed(range(rows.start, rows.stop)):
            durations = shop.castings[row].durations.values()
            least, most = min(d.least for d in durations), max(d.most for d in durations)
            for curve, at_end, factor in costs.curves[row]:
                span = (soonest, latest) if at_end else (soonest - most, latest - least)
                readings.append(Reading(curve, factor, *span))
            soonest, latest = soonest - most, latest - least
        key = tuple((*vars(reading.curve).values(), *reading[1:]) for reading in readings)
        if key not in self._profiles:
            self._profiles[key] = least_sum(readings)
        return self._profiles[key]


def _uptime(machine: Machine, head: float, tail: float, setup: float, moments: Minutes) -> Minutes:
    """From `head` until `tail` before each moment. A setup may be done during each downtime."""
    if head == inf:
        return np.zeros(len(moments))
    ends = np.maximum(moments - tail, head)
    lows, highs = np.maximum(np.reshape(machine.blocked, (-1, 2)).T, head)
    down = np.minimum(highs, ends[:, None]) - lows - setup
    return np.asarray(ends - head - np.maximum(down, 0).sum(1))


def book_prices(weights: Weights) -> dict[str, float]:
    """The weights of a grouping's terms, under the names in `OF_BOOKS`."""
    return {term: book_price(weights, {term: 1}) for term in OF_BOOKS}
