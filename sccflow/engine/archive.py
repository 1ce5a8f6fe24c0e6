"""The non-dominated candidates of a search."""

from typing import Any

import numpy as np

from sccflow.engine.moves import best_of, copy, count_up
from sccflow.engine.pareto import crowding_distances, no_worse
from sccflow.jit.arrays import Ints, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

CAPACITY = 500  # each plan of a front is checked, and written to a folder


class Archive(Struct):
    """The first `count` rows are its members. Of candidates with equal terms it keeps the first."""

    count: int
    values: Reals2  # [member, term]
    candidates: Reals2
    latest: Reals  # [term]: of the candidate that was decoded last
    members: Ints  # scratch
    distances: Reals

    def __init__(self, terms: int, size: int, capacity: int = CAPACITY) -> None:
        rows = capacity + 1  # a newcomer enters before the most crowded member leaves
        super().__init__(
            values=np.zeros((rows, terms)),
            candidates=np.zeros((rows, size)),
            latest=np.zeros(terms),
            members=np.zeros(rows),
            distances=np.zeros(rows),
        )

    @hot
    def add(self, candidate: Any, values: Reals) -> None:
        for member in range(self.count):
            if no_worse(self.values[member], values):
                return
        for member in range(self.count - 1, -1, -1):
            if no_worse(values, self.values[member]):
                self.remove(member)
        copy(values, self.values[self.count])
        copy(candidate, self.candidates[self.count])
        self.count += 1
        if self.count == len(self.members):
            count_up(self.members)
            crowding_distances(self.values, self.members, self.distances)
            self.remove(best_of(self.distances))

    @inline
    def remove(self, member: int) -> None:
        self.count -= 1
        copy(self.values[self.count], self.values[member])
        copy(self.candidates[self.count], self.candidates[member])
