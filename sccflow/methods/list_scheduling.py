"""A plan that is built forwards, one operation at a time, for decoders that choose durations."""

from typing import Any

import numpy as np

from sccflow.engine.moves import fill
from sccflow.engine.plan import Plan
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline

__all__ = ["ListSchedule"]


class ListSchedule(Plan):
    """It keeps the rules UPSTREAM, LONG_CASTS, SKIPS and MACHINE_TIMES."""

    free: Ints  # [machine]
    ready: Ints  # [charge]: when it reaches its next stage
    unserved: Ints  # [cast]: its charges that `pour` has not come to

    def __init__(self, shop: Shop, **own: Any) -> None:
        sizes = {"free": shop.machines, "ready": shop.charges, "unserved": shop.casts}
        super().__init__(shop, **{name: np.zeros(size) for name, size in sizes.items()}, **own)

    @inline
    def clear(self) -> None:
        fill(self.free, 0)
        fill(self.ready, 0)

    @hot
    def place(self, stage: int, charge: int) -> int:
        """Start it on the machine where it would end first, and return its wait."""
        shop, soonest = self.shop, NEVER
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            start, time = max(self.free[machine], self.ready[charge]), shop.time_on[charge, machine]
            if time and start + time < soonest:
                soonest = start + time
                self.start[stage, charge], self.machine[stage, charge] = start, machine
        is_first = stage == shop.first_stage[charge]
        return 0 if is_first else self.start[stage, charge] - self.ready[charge]

    @inline
    def finish(self, stage: int, charge: int, added: int) -> None:
        """After `place`: it takes this many ticks more than its standard time."""
        self.added[stage, charge] = added
        self.free[self.machine[stage, charge]] = end = self.end(stage, charge)
        self.ready[charge] = end + self.shop.lag[stage, charge]

    @hot
    def pour(self, order: Ints) -> None:
        """Each cast, once the order is past its last charge, takes the caster that ends first."""
        shop = self.shop
        for cast in range(shop.casts):
            self.unserved[cast] = shop.first_charge[cast + 1] - shop.first_charge[cast]
        for charge in order:
            self.unserved[shop.cast_of[charge]] -= 1
            if not self.unserved[shop.cast_of[charge]]:
                self.pour_cast(shop.cast_of[charge])

    @inline
    def pour_cast(self, cast: int) -> None:
        shop, casting = self.shop, self.shop.stages - 1
        charges = range(shop.first_charge[cast], shop.first_charge[cast + 1])
        chosen, begin, soonest = 0, 0, 2 * NEVER
        for caster in range(shop.first_machine[casting], shop.machines):
            start = self.free[caster] + shop.setup[cast] if self.free[caster] else 0
            length = 0
            for charge in charges:
                start = max(start, self.ready[charge] - length)
                length = min(NEVER, length + (shop.time_on[charge, caster] or NEVER))
            if start + length < soonest:
                chosen, begin, soonest = caster, start, start + length
        for charge in charges:
            self.start[casting, charge], self.machine[casting, charge] = begin, chosen
            begin += shop.time_on[charge, chosen]
        self.free[chosen] = begin
