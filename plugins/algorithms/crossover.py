"""Crossovers of permutations, which also serve Pan's charge list and its repeated numbers."""

from typing import Literal, get_args

import numpy as np

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.moves import copy, fill
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

Kind = Literal["one-point", "order", "pmx"]
ONE_POINT, ORDER, PMX = range(3)


class Crossover(Struct):
    search: Search
    charge_kind: int
    cast_kind: int
    mother: Ints  # the parents, with charges in place of cast numbers
    father: Ints
    kept_at: Ints  # [item]: its place in the mother's segment, or -1
    cursor: Ints

    def __init__(self, search: Search, charges: Kind, casts: Kind) -> None:
        super().__init__(
            search=search,
            charge_kind=get_args(Kind).index(charges),
            cast_kind=get_args(Kind).index(casts),
            cursor=np.zeros(search.shop.casts),
            **{name: np.zeros(search.size) for name in ("mother", "father", "kept_at")},
        )

    @hot
    def cross(self, mother: Ints, father: Ints, child: Ints) -> None:
        """Fill `child`, which may be one of the parents."""
        shop = self.search.shop
        self.read(mother, self.mother)
        self.read(father, self.father)
        self.mix(child, 0, shop.charges, self.charge_kind)
        if self.search.two_lists:
            self.mix(child, shop.charges, len(child), self.cast_kind)
            for place in range(shop.charges):
                child[place] = shop.cast_of[child[place]]

    @hot
    def read(self, parent: Ints, unique: Ints) -> None:
        """In a charge list, a cast's n-th appearance is its n-th charge."""
        shop = self.search.shop
        copy(parent, unique)
        for cast in range(shop.casts):
            self.cursor[cast] = shop.first_charge[cast]
        for place in range(shop.charges if self.search.two_lists else 0):
            unique[place] = self.cursor[parent[place]]
            self.cursor[parent[place]] += 1

    @hot
    def mix(self, child: Ints, first: int, end: int, kind: int) -> None:
        """Keep a segment of the mother in place, and take the other items from the father."""
        a, b = self.search.rng.below(end - first), self.search.rng.below(end - first)
        low, high = (0, a) if kind == ONE_POINT else (min(a, b), max(a, b))
        fill(self.kept_at, -1)
        for place in range(first + low, first + high + 1):
            self.kept_at[self.mother[place]] = place
        taken = first
        for place in range(first, end):
            if low <= place - first <= high:
                child[place] = self.mother[place]
            elif kind == PMX:
                item = self.father[place]
                while self.kept_at[item] >= 0:
                    item = self.father[self.kept_at[item]]
                child[place] = item
            else:
                while self.kept_at[self.father[taken]] >= 0:
                    taken += 1
                child[place] = self.father[taken]
                taken += 1
