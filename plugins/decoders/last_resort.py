"""The insertion of the `general` decoder, for an order that a ladle decoder cannot serve."""

import numpy as np

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.callback import Callback
from sccflow.engine.compiler import hot
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.structs import Struct
from sccflow.methods.insertion import KEYS, keyed_insertion


class LastResort(Struct):
    plan: Plan
    charges: int  # of the whole shop
    insertion: Callback
    keys: Reals

    def __init__(self, plan: Plan) -> None:
        super().__init__(
            plan=plan,
            charges=plan.shop.charges,
            insertion=keyed_insertion(plan),
            keys=np.zeros(KEYS * plan.shop.casts),
        )

    @hot
    def place(self, order: Ints) -> float:
        """Place the casts in the order of their first charges, and return the plan's cost."""
        shop, turn = self.plan.shop, 0
        if shop.charges < self.charges:
            return INVALID  # it cannot be refitted, so the caller builds a decoder anew
        self.plan.shortcuts.fallbacks += 1
        for charge in order:
            if charge == shop.first_charge[shop.cast_of[charge]]:
                self.keys[shop.cast_of[charge]] = turn / shop.casts
                turn += 1
        return self.insertion.call(self.keys)
