"""The baking area: which ladles are hot, when each is back, and the two rules that choose one."""

import numpy as np

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import fill, mend_order
from sccflow.engine.plan import Plan
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK, Shop
from sccflow.engine.structs import Struct
from sccflow.methods.ladles import LadleLife

COLD = NONE = -1
_TOP = NEVER << NUMBER_BITS


class Bay(Struct):
    shop: Shop
    ladle_life: LadleLife
    source: Ints  # [charge]: its number for `ladle_life`, which knows the whole of a narrowed shop
    by_life: Ints  # the longest first
    lit: int
    heated: Ints  # the first `lit` are the hot ladles
    back: Ints  # [ladle]: when it is in the baking area again, or COLD
    taps: Ints  # [1 + turn]: a time, and the charge beside it

    def __init__(self, shop: Shop) -> None:
        # `shop.life` stops at the number of charges, so it will not do.
        lives = [np.inf if x.life is None else x.life for x in shop.instance.ladles]
        super().__init__(
            shop=shop,
            ladle_life=LadleLife(shop.suits, shop.life),
            source=np.arange(shop.charges),
            by_life=np.argsort(np.negative(lives), kind="stable"),
            taps=np.full(shop.charges + 1, -1),
            **{name: np.zeros(shop.ladles) for name in ("heated", "back")},
        )

    @hot
    def cool(self) -> None:
        self.ladle_life.undo(0)
        self.lit = 0
        fill(self.back, COLD)

    @hot
    def dispatch(self, plan: Plan, charges: Ints) -> bool:
        """Algorithm 3, unless a tap finds no ladle. `charges` are roughly in order of taps."""
        shop = self.shop
        for turn in range(shop.charges):
            self.taps[1 + turn] = plan.tap(charges[turn]) << NUMBER_BITS | charges[turn]
        mend_order(self.taps, 1, shop.charges)
        self.cool()
        for turn in range(1, shop.charges + 1):
            tap, charge = self.taps[turn] >> NUMBER_BITS, self.taps[turn] & NUMBER_MASK
            ladle = self.take_hot(charge, tap)
            if ladle == NONE:
                ladle = self.take_cold(charge)
            if ladle == NONE:
                return False
            plan.ladle[charge] = ladle
            self.back[ladle] = max(plan.freed(charge) + shop.return_time[ladle], tap)
        return True

    @inline
    def take_hot(self, charge: int, tap: int) -> int:
        """Rule 1: of the ladles that are back, the one that has baked for the shortest time."""
        suits, refused = self.shop.suits[charge], _TOP
        while True:
            best = NONE
            for i in range(self.lit):
                ladle = self.heated[i]
                back = self.back[ladle]
                rank = back - self.shop.return_time[ladle] << NUMBER_BITS | NUMBER_MASK - ladle
                best = max(best, rank if (back <= tap) & suits[ladle] & (rank < refused) else NONE)
            if best == NONE:
                return NONE
            ladle, refused = NUMBER_MASK - (best & NUMBER_MASK), best
            if self.spend(charge, ladle):
                return ladle

    @hot
    def take_cold(self, charge: int) -> int:
        """Rule 2: the one with most life left."""
        for ladle in self.by_life:
            usable = self.back[ladle] == COLD and self.shop.suits[charge, ladle]
            if usable and self.spend(charge, ladle):
                self.heated[self.lit] = ladle
                self.lit += 1
                return ladle
        return NONE

    @hot
    def take_next(self, charge: int, by: int) -> int:
        """The hot ladle that is back first, if that is by this time."""
        suits, refused = self.shop.suits[charge], NONE
        while True:
            best = _TOP
            for i in range(self.lit):
                ladle = self.heated[i]
                rank = self.back[ladle] << NUMBER_BITS | ladle
                best = min(best, rank if suits[ladle] & (rank > refused) else _TOP)
            if best == _TOP or best >> NUMBER_BITS > by:
                return NONE
            ladle, refused = best & NUMBER_MASK, best
            if self.spend(charge, ladle):
                return ladle

    @inline
    def kind_of(self, charge: int) -> int:
        """Charges of one kind suit the same ladles."""
        return self.ladle_life.kind[self.source[charge]]

    @inline
    def spend(self, charge: int, ladle: int) -> bool:
        return self.ladle_life.left[ladle] > 0 and self.ladle_life.take(self.source[charge], ladle)
