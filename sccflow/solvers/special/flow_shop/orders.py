"""Anneal the order in which charges enter the shop; later stages serve them as they arrive.

Few plans can be written so, but one move takes a charge anywhere. That settles which charges open
and close the plan, which the sweeps are slow to change.
"""

from __future__ import annotations

import math

import numpy as np

from sccflow.engine.moves import accepts
from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.special.flow_shop.shop import NO_PLAN, FlowShop, Plan


class Orders(Struct):
    """A key holds a time in its high bits and a charge in its low ones, and so sorts by time."""

    shop: FlowShop
    rng: Random
    best: Plan  # since `restart`
    order: Ints
    streams: Ints2  # [step, place]: the keys of the charges as they reach each stage
    busy: Ints  # the keys of the charges on a stage's machines, ascending
    bits: int  # of a charge's number
    coarse: int  # the bits dropped from times that are too fine for a key
    cost: float
    least: int  # the makespan of `best` in those coarser times

    def __init__(self, shop: FlowShop, rng: Random) -> None:
        bits = shop.charges.bit_length()
        longest = int(shop.times.sum(dtype=float) + shop.lags.max(1).sum(dtype=float))
        super().__init__(
            shop=shop,
            rng=rng,
            best=Plan(shop),
            order=np.arange(shop.charges),
            streams=np.zeros((shop.stages + 1, shop.charges)),
            busy=np.zeros(shop.machines.max()),
            bits=bits,
            coarse=max(0, longest.bit_length() + bits - 62),
        )

    @hot
    def restart(self, backwards: bool) -> None:
        for place in range(1, self.shop.charges):
            other = self.rng.below(place + 1)
            self.order[place], self.order[other] = self.order[other], self.order[place]
        self.best.backwards, self.best.makespan = backwards, NO_PLAN
        self.cost, self.least = math.inf, NO_PLAN

    @hot
    def anneal(self, moves: int, temperature: float) -> None:
        order, trial, charges = self.order, self.streams[0], self.shop.charges
        for _ in range(moves):
            for place in range(charges):
                trial[place] = order[place]
            source = self.rng.below(charges)
            target = self.rng.other(charges, source)
            if self.rng.below(2):
                trial[source] = order[target]
            else:
                step = 1 if source < target else -1
                for place in range(source, target, step):
                    trial[place] = order[place + step]
            trial[target] = order[source]
            cost = self._decode()
            if accepts(cost - self.cost, temperature, self.rng):
                self.cost = cost
                for place in range(charges):
                    order[place] = trial[place]

    @inline
    def _decode(self) -> float:
        """The makespan, mixed with the other machines' last ends so that it has few plateaus."""
        shop, backwards, low = self.shop, self.best.backwards, (1 << self.bits) - 1
        for step in range(shop.stages):
            self._serve(step, shop.stage(step, backwards))
        left, lags = self.streams[shop.stages], shop.lags[0 if backwards else shop.stages]
        machines = shop.machines[shop.stage(shop.stages - 1, backwards)]
        makespan, ends = 0, 0.0
        for place in range(shop.charges):
            end = (left[place] >> self.bits) + (lags[left[place] & low] >> self.coarse)
            makespan = max(makespan, end)
        for place in range(shop.charges - machines, shop.charges):
            ends += left[place] >> self.bits
        if makespan < self.least:
            self.least = makespan
            self._keep()
        return (makespan + ends / machines) / 2 * (1 << self.coarse)

    @inline
    def _serve(self, step: int, s: int) -> None:
        """Each charge takes the machine that is free first, so they leave in order of ending."""
        shop, busy, bits, coarse = self.shop, self.busy, self.bits & 63, self.coarse & 63
        arriving, leaving, low = self.streams[step], self.streams[step + 1], (1 << bits) - 1
        times, lags, visits = shop.times[s], shop.lags[s + self.best.backwards], shop.visits[s]
        last, gone = shop.machines[s] - 1, 0
        for i in range(last + 1):
            busy[i] = -1
        for place in range(shop.charges):
            k = arriving[place] & low
            key = arriving[place] + (lags[k] >> coarse << bits)
            if not visits[k]:
                leaving[gone] = key
                gone += 1
                continue
            leaving[gone] = busy[0]
            gone += busy[0] >= 0
            key = max(key, busy[0] & ~low | k) + (times[k] >> coarse << bits)
            for i in range(last):
                busy[i], key = min(busy[i + 1], key), max(busy[i + 1], key)
            busy[last] = key
        for i in range(last + 1):
            if busy[i] >= 0:
                leaving[gone] = busy[i]
                gone += 1

    @hot
    def _keep(self) -> None:
        """Write the streams into `best`, with machines and exact times."""
        shop, plan, free, low = self.shop, self.best, self.busy, (1 << self.bits) - 1
        ready = self.streams[shop.stages]  # no longer needed
        for k in range(shop.charges):
            ready[k] = 0
        for step in range(shop.stages):
            s, served = shop.stage(step, plan.backwards), 0
            for i in range(shop.machines[s]):
                free[i] = 0
            for place in range(shop.charges):
                k, first = self.streams[step, place] & low, 0
                ready[k] += shop.lags[s + plan.backwards, k]
                if shop.visits[s, k]:
                    for i in range(shop.machines[s]):
                        first = i if free[i] < free[first] else first
                    ready[k] = free[first] = max(ready[k], free[first]) + shop.times[s, k]
                    plan.order[s, served], plan.machine[s, k] = k, first
                    served += 1
        plan.makespan = 0
        for k in range(shop.charges):
            end = ready[k] + shop.lags[0 if plan.backwards else shop.stages, k]
            plan.makespan = max(plan.makespan, end)
