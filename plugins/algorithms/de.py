"""Differential evolution, DE/rand/1/bin, the peer that Jiang et al. compare with."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.rng import Random
from sccflow.engine.search import Search

from .cloud import Cloud
from .parameters import Chance, Factor


@searches(Encoding.KEYS)
def de(
    search: Search,
    population: Annotated[int, Meta(ge=4, le=1000)],
    scale: Factor,
    crossover_rate: Chance,
) -> None:
    cloud = Cloud(search, population)
    _evolve(cloud, np.zeros(4, np.int64), float(scale), float(crossover_rate))


@hot
def _evolve(cloud: Cloud, picked: Ints, scale: float, crossover_rate: float) -> None:
    rng, points = cloud.search.rng, cloud.points
    cloud.scatter(0, len(points))
    while cloud.search.running():
        for target in range(len(points)):
            _pick_others(picked, target, len(points), rng)
            base, plus, minus = points[picked[1]], points[picked[2]], points[picked[3]]
            forced = rng.below(len(base))
            for key in range(len(base)):
                crosses = key == forced or rng.unit() < crossover_rate
                mutant = base[key] + scale * (plus[key] - minus[key])
                cloud.trial[key] = mutant if crosses else points[target, key]
            cloud.challenge(target, True)


@hot
def _pick_others(picked: Ints, target: int, count: int, rng: Random) -> None:
    """Fill `picked` with `target` and other members, all different."""
    picked[0], filled = target, 1
    while filled < len(picked):
        picked[filled], fresh = rng.below(count), True
        for earlier in range(filled):
            fresh &= picked[earlier] != picked[filled]
        filled += fresh
