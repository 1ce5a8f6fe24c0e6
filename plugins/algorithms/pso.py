"""The particle swarm of Hu, Wu and Wang (2018), on real keys."""

import numpy as np

from sccflow.engine.arrays import Reals2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import best_of, copy
from sccflow.engine.plugin import Encoding, counts_iterations, searches
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .cloud import Cloud, clip
from .parameters import Chance, Count, Factor, Members


@inline
def goes_on(search: Search, done: int, iterations: int, share: float) -> bool:
    """Whether a phase has iterations left or, under any other budget, some of its share."""
    left = done < iterations if search.by_iterations else share >= 1 or search.spent() < share
    return left and search.running()


class Swarm(Struct):
    bests: Cloud  # each particle's best position
    positions: Reals2
    velocities: Reals2
    inertia: float
    cognitive: float
    social: float
    max_speed: float

    def __init__(self, search: Search, particles: int, **weights: float) -> None:
        motion = {name: np.zeros((particles, search.size)) for name in ("positions", "velocities")}
        super().__init__(bests=Cloud(search, particles), **motion, **weights)

    @hot
    def fly(self, iterations: int, share: float) -> None:
        """Algorithm 1, whose first iteration evaluates the random start."""
        self.scatter()
        done = 1
        while goes_on(self.bests.search, done, iterations, share):
            leader = best_of(self.bests.costs)
            for particle in range(len(self.positions)):
                self.accelerate(particle, leader)
            self.update_bests()
            done += 1

    @hot
    def scatter(self) -> None:
        bests, search = self.bests, self.bests.search
        bests.scatter(0, len(bests.costs))
        for particle in range(len(bests.costs)):
            copy(bests.points[particle], self.positions[particle])
            for key in range(search.size):
                self.velocities[particle, key] = self.max_speed * (2 * search.rng.unit() - 1)

    @hot
    def update_bests(self) -> None:
        for particle in range(len(self.positions)):
            copy(self.positions[particle], self.bests.trial)
            self.bests.challenge(particle, False)

    @hot
    def accelerate(self, particle: int, leader: int) -> None:
        """Equations 22 and 23."""
        rng, bests = self.bests.search.rng, self.bests.points
        position, velocity = self.positions[particle], self.velocities[particle]
        for key in range(len(position)):
            speed = self.inertia * velocity[key]
            speed += self.cognitive * rng.unit() * (bests[particle, key] - position[key])
            speed += self.social * rng.unit() * (bests[leader, key] - position[key])
            velocity[key] = min(max(speed, -self.max_speed), self.max_speed)
            position[key] = clip(position[key] + velocity[key])


@counts_iterations
@searches(Encoding.KEYS)
def pso(
    search: Search,
    particles: Members,
    iterations: Count,
    inertia: Factor,
    cognitive: Factor,
    social: Factor,
    max_speed: Chance,
) -> None:
    Swarm(
        search, particles, inertia=inertia, cognitive=cognitive, social=social, max_speed=max_speed
    ).fly(iterations, 1.0)
