"""Compare and rank vectors of terms. `values` has a row for each member, and less is better."""

from math import inf

from sccflow.engine.moves import count_up, sort_by
from sccflow.jit.arrays import Ints, Reals, Reals2
from sccflow.jit.compiler import hot, inline


@inline
def no_worse(first: Reals, second: Reals) -> bool:
    """Whether `first` dominates or equals `second`."""
    worse = False
    for term in range(len(first)):
        worse |= first[term] > second[term]
    return not worse


@inline
def dominates(first: Reals, second: Reals) -> bool:
    """Whether `first` is worse in no term, and better in one."""
    worse = better = False
    for term in range(len(first)):
        worse |= first[term] > second[term]
        better |= first[term] < second[term]
    return better and not worse


@hot
def sort_into_fronts(values: Reals2, order: Ints, ranks: Ints) -> None:
    """Fill `ranks` with each member's front, from 0, and `order` with the members by front."""
    count_up(order)
    # In lexicographic order, a member comes after all that dominate it.
    for member in range(1, len(order)):
        place = member
        while place and _precedes(values[member], values[order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = member
    for place in range(len(order)):
        member, rank = order[place], 0
        for earlier in range(place - 1, -1, -1):
            other = order[earlier]
            if ranks[other] >= rank and dominates(values[other], values[member]):
                rank = ranks[other] + 1
        ranks[member] = rank
    sort_by(order, ranks)


@inline
def _precedes(first: Reals, second: Reals) -> bool:
    for term in range(len(first)):
        if first[term] != second[term]:
            return first[term] < second[term]
    return False


@hot
def crowding_distances(values: Reals2, front: Ints, distances: Reals) -> None:
    """Fill `distances` for the members in `front`, which it reorders (Deb et al. 2002)."""
    for member in front:
        distances[member] = 0
    for term in range(values.shape[1]):
        column = values[:, term]
        sort_by(front, column)
        least, greatest = front[0], front[len(front) - 1]
        extent = column[greatest] - column[least]
        if extent > 0:
            distances[least] = distances[greatest] = inf
            for place in range(1, len(front) - 1):
                gap = column[front[place + 1]] - column[front[place - 1]]
                distances[front[place]] += gap / extent
