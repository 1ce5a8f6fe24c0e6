"""When each cast can start on each caster, alone in the shop."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.model.constraints import Constraints, Lag
from sccflow.solvers.bounds.heads_and_tails import MARGIN, HeadsAndTails, Minutes, fact_of, masked


class Anchor(NamedTuple):
    """A charge with a task that has begun or cannot be put off: a later casting means waiting."""

    moment: float  # the latest start of casting without any
    lags: list[Lag]  # at which it can wait


class CastWindows:
    """Tables are casts by casters. A start is infinite where the pair is barred."""

    def __init__(self, shop: HeadsAndTails) -> None:
        self.shop = shop
        self.starts = np.maximum.reduceat(shop.heads[-1] - shop.longest_offsets, shop.firsts)
        self.starts = masked(self.starts, shop.lengths)
        self.anchors = {
            row: anchor
            for row, route in enumerate(shop.routes)
            if (anchor := _anchor(shop.model, route))
        }
        latest = np.array([task.latest for task in shop.castings], float)
        for row, (moment, lags) in self.anchors.items():
            patience = sum(lag.most_wait if lag.excess_price == inf else inf for lag in lags)
            latest[row] = min(latest[row], moment + patience)
        self.latest = np.minimum.reduceat(latest[:, None] - shop.offsets, shop.firsts)
        self.setups = np.zeros_like(self.starts)
        self.flows_on = np.zeros(len(shop.firsts), bool)  # it may follow its own cast directly
        self.breaks = 0.0  # the price of those that cannot be avoided
        self.next_break = inf  # the least price of one more
        for cast in range(len(shop.firsts)):
            self._join(cast)
        shop.clear(shop.casting, self.starts, shop.lengths)
        self.orders: list[tuple[int, int]] = []  # a cast, and one that starts after its end
        self._follow()
        self.starts[self.starts > self.latest + MARGIN] = inf

    def _join(self, cast: int) -> None:
        """A cast under way goes on at once if it can. Any other waits for its setup."""
        shop, model = self.shop, self.shop.model
        first, *others = shop.castings[shop.members[cast]]
        prices = [task.joint.break_price for task in others if task.joint]
        self.next_break = min([self.next_break, *prices])
        if (joint := first.joint) and not (shop.whole or joint.break_price == inf):
            self.flows_on[cast] = True
            return
        if joint:  # to a casting that has begun
            caster, end = fact_of(model.tasks[joint.before])
            head = shop.heads[-1][shop.firsts[cast]]
            there = np.array([name == caster for name in shop.casters])
            missed = caster not in first.durations or end + MARGIN < head[there].min() < inf
            if joint.break_price == inf or not missed:
                self.flows_on[cast] = True
                self.next_break = min(self.next_break, joint.break_price)
                self.starts[cast] = np.where(there, np.maximum(self.starts[cast], end), inf)
                self.latest[cast] = np.minimum(self.latest[cast], end)
                return
            self.breaks += joint.break_price
        self.setups[cast] = [first.setups.get(caster, 0) for caster in shop.casters]
        for m, caster in enumerate(shop.casters):
            if (last := model.machines[caster].last_poured) is not None:
                ready = fact_of(model.tasks[last])[1] + self.setups[cast, m]
                self.starts[cast, m] = max(self.starts[cast, m], ready)

    def _follow(self) -> None:
        """Push each cast behind those that it comes after."""
        shop, tasks = self.shop, self.shop.model.tasks
        rows = {route[-1]: row for row, route in enumerate(shop.routes)}
        lags = {}
        for cast, row in enumerate(shop.firsts.tolist()):
            first = shop.castings[row]
            if own := [*first.follows, *([Lag(first.joint.before)] if first.joint else [])]:
                lags[cast] = own
        graph = {
            cast: [int(shop.cast_of[rows[lag.before]]) for lag in own if lag.before in rows]
            for cast, own in lags.items()
        }
        try:
            order = list(TopologicalSorter(graph).static_order())
        except CycleError:
            return
        for cast in order:
            for lag in lags.get(cast, ()):
                if lag.before not in rows:
                    end = fact_of(tasks[lag.before])[1]
                else:
                    other = int(shop.cast_of[row := rows[lag.before]])
                    end = self.ends(other, row).min()
                    if row == shop.members[other].stop - 1 and lag.least >= 0:
                        self.orders.append((other, cast))
                np.maximum(self.starts[cast], end + lag.least, out=self.starts[cast])
            shop.clear(shop.casting, self.starts[cast : cast + 1], shop.lengths[cast : cast + 1])

    def ends(self, cast: int, row: int) -> Minutes:
        """The earliest end of one of a cast's castings, on each caster."""
        return self.starts[cast] + self.shop.offsets[row] + self.shop.durations[-1][row]


def _anchor(model: Constraints, route: range) -> Anchor | None:
    tasks = model.tasks
    first = route.start - (tasks[route.start].arrival is not None)
    fixed = [t for t in range(first, route[-1]) if tasks[t].latest < inf]
    if not fixed:
        return None
    moment, lags = tasks[fixed[-1]].latest, []
    for task in tasks[fixed[-1] + 1 : route.stop]:
        assert task.arrival is not None
        before = tasks[task.arrival.before].durations.items()
        slowest = (d.most + model.trip(a, b) for a, d in before for b in task.durations)
        moment += task.arrival.least + max(slowest, default=0)
        lags.append(task.arrival)
    return Anchor(moment, lags)
