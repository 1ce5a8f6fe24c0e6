"""Pan's (2016) longest-processing-time heuristic, and the population that starts from it."""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2
from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of, copy, fill, rank, same, shuffle
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search
from sccflow.engine.shop import Shop
from sccflow.engine.structs import Struct


class Lpt(Struct):
    shop: Shop
    longest_first: Ints
    busy: Ints  # [caster]: how far back from the end it is taken
    start: Ints  # [charge]

    def __init__(self, shop: Shop) -> None:
        lengths = np.add.reduceat(shop.duration[-1], shop.first_charge[:-1])
        super().__init__(
            shop=shop,
            longest_first=np.argsort(-lengths, kind="stable"),
            busy=np.zeros(shop.machines - shop.first_machine[-2]),
            start=np.zeros(shop.charges),
        )

    @hot
    def follow_casts(self, lists: Ints) -> None:
        """Steps 2 to 4: write the charge list that the cast list's casting times call for."""
        shop, charge_list = self.shop, lists[: self.shop.charges]
        fill(self.busy, 0)
        for place in range(len(lists) - 1, shop.charges - 1, -1):
            cast, caster = lists[place], best_of(self.busy)
            for charge in range(shop.first_charge[cast + 1] - 1, shop.first_charge[cast] - 1, -1):
                self.busy[caster] += shop.duration[shop.stages - 1, charge]
                self.start[charge] = -self.busy[caster]
            self.busy[caster] += shop.setup[cast]
        rank(self.start, charge_list)
        for place in range(shop.charges):
            charge_list[place] = shop.cast_of[charge_list[place]]

    def population(self, search: Search, size: int) -> Ints2:
        """Algorithm 2: the LPT cast list, then random ones, distinct as far as there are enough."""
        members = np.zeros((size, self.shop.charges + self.shop.casts), np.int64)
        self.populate(search, members)
        return members

    @hot
    def populate(self, search: Search, members: Ints2) -> None:
        split = self.shop.charges
        for member in range(len(members)):
            cast_list = members[member][split:]
            copy(self.longest_first, cast_list)
            for _ in range(100):
                repeated = False
                for earlier in range(member):
                    repeated |= same(cast_list, members[earlier][split:])
                if not repeated:
                    break
                shuffle(cast_list, search.rng)
            self.follow_casts(members[member])


@searches(Encoding.LISTS)
def lpt(search: Search) -> None:
    """Algorithm 1: a single evaluation."""
    search.evaluate(Lpt(search.shop).population(search, 1)[0])
