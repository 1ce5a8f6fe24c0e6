"""Convex costs that a caller adds to a timing, beside those of the problem."""

import numpy as np

from sccflow.jit.arrays import Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.timing.events import Events
from sccflow.solvers.core.timing.prices import WholePrices


class AddedCosts(Struct):
    """Events are numbered as in `Events`, with NONE for time 0. Prices are per tick."""

    dearest: float  # prices are cut off here
    slope: Reals  # [event]: the price of its being later
    count: int  # of the arcs in use
    arcs: Ints2  # (first event, second event, gap)
    price: Reals

    def __init__(self, tasks: int = 0, arcs: int = 0, dearest: float = 0) -> None:
        super().__init__(
            dearest=dearest,
            slope=np.zeros(2 * tasks),
            arcs=np.zeros((arcs, 3)),
            price=np.zeros(arcs),
        )

    @inline
    def charge(self, first: int, second: int, price: float) -> None:
        """Pay for each tick from one event to the other."""
        if first != NONE:
            self.slope[first] -= price
        self.slope[second] += price

    @inline
    def apart(self, first: int, second: int, gap: int, price: float) -> None:
        """Pay for each tick by which `second` is less than `gap` after `first`."""
        arc, self.count = self.count, self.count + 1
        self.arcs[arc, 0], self.arcs[arc, 1], self.arcs[arc, 2] = first, second, gap
        self.price[arc] = min(price, self.dearest)

    @hot
    def add_to(self, events: Events, prices: WholePrices) -> None:
        for event in range(len(self.slope)):
            price = min(max(self.slope[event], -self.dearest), self.dearest)
            events.charge(events.zero, event, prices.whole(price))
        for arc in range(self.count):
            first = events.zero if self.arcs[arc, 0] == NONE else self.arcs[arc, 0]
            second = events.zero if self.arcs[arc, 1] == NONE else self.arcs[arc, 1]
            events.apart(first, second, self.arcs[arc, 2], max(1, prices.whole(self.price[arc])))
