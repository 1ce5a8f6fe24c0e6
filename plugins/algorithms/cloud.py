"""A population of real keys."""

import numpy as np

from sccflow.engine.arrays import Reals, Reals2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct


@inline
def clip(key: float) -> float:
    return min(max(key, 0.0), 1.0)


class Cloud(Struct):
    search: Search
    points: Reals2
    costs: Reals
    trial: Reals

    def __init__(self, search: Search, size: int) -> None:
        super().__init__(
            search=search,
            points=np.zeros((size, search.size)),
            costs=np.zeros(size),
            trial=np.zeros(search.size),
        )

    @hot
    def scatter(self, first: int, end: int) -> None:
        """Put the points from `first` up to `end` at random places."""
        for point in range(first, end):
            for key in range(len(self.trial)):
                self.points[point, key] = self.search.rng.unit()
            self.costs[point] = self.search.evaluate(self.points[point])

    @hot
    def challenge(self, point: int, wins_ties: bool) -> bool:
        """Clip and evaluate the trial, which takes the point's place if it is better."""
        for key in range(len(self.trial)):
            self.trial[key] = clip(self.trial[key])
        cost = self.search.evaluate(self.trial)
        wins = cost < self.costs[point] or (wins_ties and cost == self.costs[point])
        if wins:
            copy(self.trial, self.points[point])
            self.costs[point] = cost
        return wins
