"""The enhanced migrating birds optimisation of Han, Tang, Zhang and Cao (2020).

With its three enhancements and its heuristic start switched off, it is the basic MBO.
"""

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search

from .flock import Birds, Flock, Neighbours, temperature_for
from .neighbours import best_move
from .parameters import Count, Factor
from .starts import interleaved_casts


@searches(Encoding.ORDER)
def embo(
    search: Search,
    birds: Birds,
    neighbours: Neighbours,
    shared: Neighbours,
    tours: Count,
    temperature: Factor,
    greedy_leader: bool,
    competition: bool,
    heuristic_start: bool,
) -> None:
    leader = interleaved_casts(search, int(heuristic_start))
    flock = Flock(search, birds, neighbours, shared, leader)
    if not heuristic_start:
        flock.promote_best()
    heat = temperature_for(search, temperature)
    _fly(flock, tours, heat, greedy_leader, competition, flock.orders[0].copy())


@hot
def _fly(
    flock: Flock, tours: int, temperature: float, greedy: bool, competition: bool, trial: Ints
) -> None:
    line = 0
    while flock.search.running():
        for _ in range(tours):
            if greedy:
                _breed_greedily(flock, trial)
            else:
                flock.breed(0, len(flock.neighbours))
            flock.lead()
            flock.follow(temperature)
            if not flock.search.running():
                break
        regroup(flock, line, competition)
        line = 1 - line


@hot
def _breed_greedily(flock: Flock, trial: Ints) -> None:
    """Each of the leader's neighbours is a random charge's best insert or best swap."""
    search, leader = flock.search, flock.orders[flock.birds[0]]
    for row in flock.neighbours:
        flock.costs[row] = best_move(search, leader, search.rng.below(2), trial, flock.orders[row])


@hot
def regroup(flock: Flock, line: int, competition: bool) -> None:
    """The leader drops to the tail of a line, whose first bird, or best bird, takes over."""
    birds, ahead = flock.birds, 0
    if competition:
        flock.sort_lines()
    for place in range(1 + line, len(birds), 2):
        birds[ahead], birds[place] = birds[place], birds[ahead]
        ahead = place
    if competition:
        left = 1 + 2 * flock.search.rng.below((len(birds) - 1) // 2)
        birds[left], birds[left + 1] = birds[left + 1], birds[left]
        flock.sort_lines()
