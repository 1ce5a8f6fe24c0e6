"""The artificial bee colony on orders or lists (Pan 2016, Algorithm 8)."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from sccflow.engine.arrays import Reals
from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of, copy, tournament, worst_of
from sccflow.engine.search import Search

from .neighbours import EITHER, mutate
from .parameters import Count, Members
from .population import Population
from .starts import Start


def abc(
    search: Search,
    sources: Members,
    onlookers: Members,
    limit: Count,
    neighbourhood: Literal["shift", "exchange", "either"],
    scout_moves: Annotated[int, Meta(ge=1, le=1000)] | None,
    start: Start,
) -> None:
    move = ("shift", "exchange", "either").index(neighbourhood)
    colony = Population(search, sources, start)
    _forage(colony, np.zeros(sources), onlookers, limit, move, scout_moves or 0)


@hot
def _forage(
    colony: Population, ages: Reals, onlookers: int, limit: int, move: int, scout_moves: int
) -> None:
    """A source's age counts the cycles since it last improved."""
    search, sources = colony.search, len(ages)
    while search.running():
        for source in range(sources):
            ages[source] = 0 if colony.try_move(source, move) else ages[source] + 1
        for _ in range(onlookers):
            source = tournament(colony.costs, search.rng)
            if colony.try_move(source, move):
                ages[source] = 0
        oldest = worst_of(ages)
        if ages[oldest] >= limit:
            ages[oldest] = 0
            _scout(colony, oldest, scout_moves)


@hot
def _scout(colony: Population, source: int, moves: int) -> None:
    """Replace a source: at random, or by some moves from the best one."""
    copy(colony.members[best_of(colony.costs)], colony.trial)
    if moves == 0:
        colony.search.randomise(colony.trial)
    for _ in range(moves):
        mutate(colony.search, colony.trial, EITHER)
    colony.put(source, colony.trial, colony.search.evaluate(colony.trial))
