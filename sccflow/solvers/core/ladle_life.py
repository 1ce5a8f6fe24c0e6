"""The ladles' residual lives, spent so that every charge still to come can have a ladle."""

import numpy as np

from sccflow.engine.moves import fill
from sccflow.jit.arrays import Flags2, Ints, Ints2
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct


def number_rows(rows: Flags2) -> Ints:
    """Equal rows get the same number, in order of first appearance."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], int)


class LadleLife(Struct):
    """Each charge without a ladle has one trip set aside.

    That is a bipartite matching, kept by augmenting paths (Ahuja, Magnanti and Orlin 1993, 12.3).
    """

    limited: bool  # whether any ladle can wear out
    lacking: int  # charges for which no trip is left
    left: Ints  # [ladle]: residual life
    spare: Ints  # [ladle]: the part of it that is not set aside
    charges: int
    kind: Ints  # [charge]: charges that suit the same ladles are of one kind
    suits: Flags2  # [kind, ladle]
    aside: Ints2  # [kind, ladle]
    taken: int
    log: Ints2  # [trip taken]: kind and ladle
    frontier: Ints
    reached_from: Ints  # [ladle]
    reached_by: Ints  # [ladle]: the kind whose trip moves to it

    def __init__(self, suitable: Flags2, life: Ints) -> None:
        """`suitable` is by charge and ladle, for the charges that have no ladle yet."""
        kind = number_rows(suitable)
        suits = suitable[np.unique(kind, return_index=True)[1]]
        super().__init__(
            limited=bool((life < suitable.sum(0)).any()),
            left=life.copy(),
            spare=life.copy(),
            charges=len(kind),
            kind=kind,
            suits=suits,
            aside=np.zeros(suits.shape),
            log=np.zeros((len(kind), 2)),
            frontier=np.zeros(len(life)),
            reached_from=np.zeros(len(life)),
            reached_by=np.zeros(len(life)),
        )
        if self.limited:
            self.set_aside()

    @hot
    def set_aside(self) -> None:
        for kind in self.kind[: self.charges]:
            self.lacking += 1
            for ladle in range(len(self.left)):
                if self.suits[kind, ladle] and self.make_spare(ladle):
                    self.spare[ladle] -= 1
                    self.aside[kind, ladle] += 1
                    self.lacking -= 1
                    break

    @hot
    def take(self, charge: int, ladle: int) -> bool:
        """Spend a trip of a suitable ladle, unless another charge cannot do without it."""
        kind = self.kind[charge]
        if self.limited and self.aside[kind, ladle]:
            self.aside[kind, ladle] -= 1
        elif self.limited:
            own = 0
            while not self.aside[kind, own]:
                own += 1
            self.aside[kind, own] -= 1
            self.spare[own] += 1
            if not self.make_spare(ladle):
                self.aside[kind, own] += 1
                self.spare[own] -= 1
                return False
            self.spare[ladle] -= 1
        self.left[ladle] -= 1
        self.log[self.taken, 0], self.log[self.taken, 1] = kind, ladle
        self.taken += 1
        return True

    @hot
    def undo(self, taken: int) -> None:
        """Give back all but the first `taken` trips."""
        for trip in range(taken, self.taken):
            self.aside[self.log[trip, 0], self.log[trip, 1]] += 1
            self.left[self.log[trip, 1]] += 1
        self.taken = taken

    @hot
    def make_spare(self, wanted: int) -> bool:
        """Move trips that are set aside to other ladles, until `wanted` has one to spare."""
        fill(self.reached_from, -1)
        self.frontier[0] = self.reached_from[wanted] = wanted
        done, count = 0, 1
        while done < count:
            ladle = self.frontier[done]
            done += 1
            if self.spare[ladle]:
                self.spare[ladle] -= 1
                self.spare[wanted] += 1
                while ladle != wanted:
                    self.aside[self.reached_by[ladle], ladle] += 1
                    self.aside[self.reached_by[ladle], self.reached_from[ladle]] -= 1
                    ladle = self.reached_from[ladle]
                return True
            for kind in range(len(self.aside)):
                for other in range(len(self.left) if self.aside[kind, ladle] else 0):
                    if self.suits[kind, other] and self.reached_from[other] < 0:
                        self.reached_from[other], self.reached_by[other] = ladle, kind
                        self.frontier[count] = other
                        count += 1
        return False
