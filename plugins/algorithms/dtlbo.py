"""Teaching and learning on orders or lists: to learn from someone is to cross with them."""

from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of
from sccflow.engine.search import Search

from .crossover import Crossover, Kind
from .neighbours import EITHER, mutate
from .parameters import Members
from .population import Population
from .starts import Start


def dtlbo(search: Search, learners: Members, crossover: Kind, start: Start) -> None:
    _teach(Population(search, learners, start), Crossover(search, crossover, crossover))


@hot
def _teach(school: Population, crossover: Crossover) -> None:
    search, costs = school.search, school.costs
    while search.running():
        for learner in range(len(costs)):
            _learn(school, crossover, learner, best_of(costs))
            _learn(school, crossover, learner, search.rng.other(len(costs), learner))


@hot
def _learn(school: Population, crossover: Crossover, learner: int, model: int) -> None:
    """From a better model by a crossover and a move; from any other by a move alone."""
    if school.costs[model] < school.costs[learner]:
        crossover.cross(school.members[learner], school.members[model], school.trial)
        mutate(school.search, school.trial, EITHER)
        school.challenge(learner)
    else:
        school.try_move(learner, EITHER)
