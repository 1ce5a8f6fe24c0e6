"""A particle swarm on orders or lists: a move stands for inertia, a crossover for attraction."""

from sccflow.engine.arrays import Ints2
from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of, copy
from sccflow.engine.search import Search

from .crossover import Crossover, Kind
from .neighbours import EITHER, mutate
from .parameters import Chance, Members
from .population import Population
from .starts import Start


def dpso(
    search: Search,
    particles: Members,
    inertia: Chance,
    cognitive: Chance,
    social: Chance,
    crossover: Kind,
    start: Start,
) -> None:
    bests = Population(search, particles, start)
    chances = float(inertia), float(cognitive), float(social)
    _swarm(bests, bests.members.copy(), Crossover(search, crossover, crossover), chances)


@hot
def _swarm(
    bests: Population, positions: Ints2, crossover: Crossover, chances: tuple[float, float, float]
) -> None:
    search, (inertia, cognitive, social) = bests.search, chances
    while search.running():
        for particle in range(len(positions)):
            position = positions[particle]
            if search.rng.unit() < inertia:
                mutate(search, position, EITHER)
            if search.rng.unit() < cognitive:
                crossover.cross(position, bests.members[particle], position)
            if search.rng.unit() < social:
                crossover.cross(position, bests.members[best_of(bests.costs)], position)
            copy(position, bests.trial)
            bests.challenge(particle)
