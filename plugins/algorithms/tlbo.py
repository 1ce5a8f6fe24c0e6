"""Teaching-learning-based optimisation in its standard form, on real keys."""

import numpy as np

from sccflow.engine.arrays import Reals
from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of, fill
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search

from .cloud import Cloud
from .parameters import Members


@searches(Encoding.KEYS)
def tlbo(search: Search, learners: Members) -> None:
    _hold_classes(Cloud(search, learners), np.zeros(search.size))


@hot
def _hold_classes(school: Cloud, mean: Reals) -> None:
    learners = len(school.costs)
    school.scatter(0, learners)
    while school.search.running():
        fill(mean, 0.0)
        for learner in range(learners):
            for key in range(len(mean)):
                mean[key] += school.points[learner, key] / learners
        for learner in range(learners):
            teacher = school.points[best_of(school.costs)]
            _step(school, learner, teacher, mean, 1 + school.search.rng.below(2))
        for learner in range(learners):
            peer = school.search.rng.other(learners, learner)
            ahead = school.costs[peer] < school.costs[learner]
            better, worse = (peer, learner) if ahead else (learner, peer)
            _step(school, learner, school.points[better], school.points[worse], 1)


@hot
def _step(school: Cloud, learner: int, towards: Reals, away: Reals, factor: int) -> None:
    for key in range(len(towards)):
        pull = school.search.rng.unit() * (towards[key] - factor * away[key])
        school.trial[key] = school.points[learner, key] + pull
    school.challenge(learner, False)
