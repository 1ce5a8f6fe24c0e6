"""How the multi-objective algorithms make a child."""

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.moves import copy
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .crossover import Crossover, Kind
from .neighbours import EITHER, mutate


class Mating(Struct):
    crossover: Crossover
    crossover_rate: float
    mutation_rate: float

    def __init__(
        self, search: Search, crossover: Kind, crossover_rate: float, mutation_rate: float
    ) -> None:
        super().__init__(
            crossover=Crossover(search, crossover, crossover),
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
        )

    @hot
    def breed(self, mother: Ints, father: Ints, child: Ints) -> None:
        search = self.crossover.search
        if search.rng.unit() < self.crossover_rate:
            self.crossover.cross(mother, father, child)
        else:
            copy(mother, child)
        if search.rng.unit() < self.mutation_rate:
            mutate(search, child, EITHER)
