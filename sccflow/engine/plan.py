"""A schedule as flat arrays, and its objective."""

from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.schedule import Operation, Schedule

INVALID = 1e15  # a decoder that finds no valid plan returns this, plus how far off it was
_BY_STAGE = "start", "machine", "added"


@inline
def due_cost(shop: Shop, charge: int, end: int) -> float:
    late = end - shop.due[charge]
    cost = shop.prices.tardiness * max(late, 0) + shop.prices.earliness * max(-late, 0)
    return cost if shop.due[charge] < NEVER else 0.0


class Shortcuts(Struct):
    """A decoder counts here the candidates that its own method did not decode."""

    fallbacks: int  # decoded by another method
    cached: int  # answered with a remembered cost


class Plan(Struct):
    shop: Shop
    shortcuts: Shortcuts
    wanted: bool  # while this is off, a decoder may return a cost without filling the arrays
    retimed: bool  # whether its decoder gives it the best times for its sequences
    start: Ints2  # [stage, charge]; means nothing where the stage is skipped
    machine: Ints2
    added: Ints2  # the ticks by which a plugin's rule lengthens it
    ladle: Ints  # [charge]
    draw: Ints
    lit: Ints  # [ladle]: first tap, for `cost`
    last_trip: Ints

    def __init__(self, shop: Shop, **own: Any) -> None:
        """`own` are the fields of a subclass."""
        super().__init__(
            **own,
            shop=shop,
            shortcuts=Shortcuts(),
            **{name: np.zeros((shop.stages, shop.charges)) for name in _BY_STAGE},
            **{name: np.zeros(shop.charges) for name in ("ladle", "draw")},
            **{name: np.zeros(shop.ladles) for name in ("lit", "last_trip")},
        )

    @inline
    def end(self, stage: int, charge: int) -> int:
        time = self.shop.time_on[charge, self.machine[stage, charge]] + self.added[stage, charge]
        return self.start[stage, charge] + time

    @inline
    def tap(self, charge: int) -> int:
        return self.end(self.shop.first_stage[charge], charge)

    @inline
    def freed(self, charge: int) -> int:
        """When the charge gives up its ladle."""
        casting = self.shop.stages - 1
        return self.end(casting, charge) if self.shop.held_to_end else self.start[casting, charge]

    @hot
    def cost(self) -> float:
        """The objective of a valid plan, in units of `shop.cost_unit`."""
        prices = self.shop.prices
        makespan, waiting, transit, _, _, energy, cost = self.totals()
        cost += prices.makespan * makespan + prices.waiting * waiting
        return cost + prices.transit * transit + prices.energy * energy

    @hot
    def goals(self) -> tuple[float, float, float, float, float, float]:
        """The terms of a valid plan, in the order of `GOALS` and in the checker's units."""
        makespan, waiting, transit, early, late, energy, _ = self.totals()
        ticks = self.shop.scale
        return (
            makespan / ticks,
            waiting / ticks,
            transit / ticks,
            early / ticks,
            late / ticks,
            energy,
        )

    @inline
    def totals(self) -> tuple[int, int, int, int, int, float, float]:
        """The goals, with times in ticks, and then the cost of due dates."""
        shop, casting = self.shop, self.shop.stages - 1
        makespan, waiting, transit, early, late, cost, energy = 0, 0, 0, 0, 0, 0.0, 0.0
        for ladle in range(shop.ladles):
            self.lit[ladle] = NEVER
        for k in range(shop.charges):
            stage = first = shop.first_stage[k]
            machine, end, refining = self.machine[stage, k], self.end(stage, k), 0
            tap = end
            energy += shop.power[stage] * (end - self.start[stage, k])
            while stage != casting:
                ready, stage = end + shop.buffer[stage], shop.next_stage[stage, k]
                waiting += (
                    self.start[stage, k] - ready - shop.travel[machine, self.machine[stage, k]]
                )
                machine, end = self.machine[stage, k], self.end(stage, k)
                energy += shop.power[stage] * (end - self.start[stage, k])
                refining += end - self.start[stage, k] if stage != casting else 0
            makespan = max(makespan, end)
            transit += self.start[casting, k] - self.start[first, k]
            cost += due_cost(shop, k, end)
            if shop.due[k] < NEVER:
                early += max(shop.due[k] - end, 0)
                late += max(end - shop.due[k], 0)
            if shop.ladles:
                # A ladle burns gas from its first tap to its last trip, except while it is busy.
                ladle = self.ladle[k]
                energy -= shop.bake[ladle] * (refining + self.freed(k) - self.start[casting, k])
                last = self.last_trip[ladle]
                later = (tap, self.freed(k)) > (self.tap(last), self.freed(last))
                if self.lit[ladle] == NEVER or later:
                    self.last_trip[ladle] = k
                self.lit[ladle] = min(self.lit[ladle], tap)
        for ladle in range(shop.ladles):
            if self.lit[ladle] < NEVER:
                hot_for = self.freed(self.last_trip[ladle]) - self.lit[ladle]
                energy += shop.startup[ladle] + shop.bake[ladle] * hot_for
        return makespan, waiting, transit, early, late, energy, cost

    def schedule(self) -> Schedule:
        shop, instance = self.shop, self.shop.instance
        names = [charge.name for charge in instance.charges]
        charges, stages = np.nonzero(shop.duration.T)
        machines, starts = self.machine[stages, charges], self.start[stages, charges]
        ends = starts + shop.time_on[charges, machines] + self.added[stages, charges]
        times = (starts, ends) if shop.scale == 1 else (starts / shop.scale, ends / shop.scale)
        columns = (column.tolist() for column in (charges, stages, machines, *times))
        return Schedule(
            tuple(
                Operation(names[k], instance.stages[s].name, instance.machines[m], start, end)
                for k, s, m, start, end in zip(*columns)
            ),
            {n: instance.ladles[x].name for n, x in zip(names, self.ladle)} if shop.ladles else {},
            dict(zip(names, self.draw.tolist())) if shop.period else {},
        )

    def load(self, schedule: Schedule) -> None:
        """Take over a valid schedule, its times rounded to ticks."""
        instance, scale = self.shop.instance, self.shop.scale
        charges = {charge.name: k for k, charge in enumerate(instance.charges)}
        stages = {stage.name: s for s, stage in enumerate(instance.stages)}
        ladles = {ladle.name: x for x, ladle in enumerate(instance.ladles)}
        machines = {machine: m for m, machine in enumerate(instance.machines)}
        for op in schedule.operations:
            place = stages[op.stage], charges[op.charge]
            self.start[place], self.machine[place] = round(op.start * scale), machines[op.machine]
            standard = self.shop.time_on[place[1], self.machine[place]]
            self.added[place] = round((op.end - op.start) * scale) - standard
        for name, k in charges.items():
            self.ladle[k] = ladles.get(schedule.ladles.get(name, ""), 0)
            self.draw[k] = schedule.draws.get(name, 0)
