"""Charge orders or pairs of lists, with their costs."""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Reals
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy
from sccflow.engine.rng import Random
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .neighbours import mutate
from .starts import Start, first_members


class Population(Struct):
    search: Search
    members: Ints2
    costs: Reals
    trial: Ints
    spare: Ints

    def __init__(self, search: Search, size: int, start: Start) -> None:
        members = first_members(search, size, start)
        super().__init__(
            search=search,
            members=members,
            costs=[search.evaluate(member) for member in members],
            trial=np.zeros(search.size),
            spare=np.zeros(search.size),
        )

    @hot
    def put(self, member: int, candidate: Ints, cost: float) -> None:
        copy(candidate, self.members[member])
        self.costs[member] = cost

    @hot
    def challenge(self, member: int) -> bool:
        """Evaluate the trial, which takes the member's place if it is better."""
        cost = self.search.evaluate(self.trial)
        better = cost < self.costs[member]
        if better:
            self.put(member, self.trial, cost)
        return better

    @hot
    def try_move(self, member: int, move: int) -> bool:
        copy(self.members[member], self.trial)
        mutate(self.search, self.trial, move)
        return self.challenge(member)


@hot
def roulette(costs: Reals, rng: Random) -> int:
    """Draw a member in proportion to its fitness."""
    total = 0.0
    for cost in costs:
        total += _fitness(cost)
    left = total * rng.unit()
    for member in range(len(costs)):
        left -= _fitness(costs[member])
        if left < 0:
            return member
    return len(costs) - 1


@inline
def _fitness(cost: float) -> float:
    """As in Karaboga's bee colony, which allows for negative costs."""
    return 1 / (1 + cost) if cost >= 0 else 1 - cost
