"""The CMA-ES of Jiang, Tang and Hu, with its boundary penalty and its DE restart."""

import sys
import threading
import warnings
from importlib import import_module
from math import inf, nan
from types import ModuleType
from typing import Annotated

import numpy as np
from msgspec import Meta
from threadpoolctl import threadpool_limits

from sccflow.engine.arrays import Reals, Reals2
from sccflow.engine.compiler import hot
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search

from .cloud import clip
from .parameters import Factor, Tries


def _import_cma() -> ModuleType:
    """Without its optional plotting and statistics, which take seconds to load."""
    alone = threading.active_count() == 1  # another thread might be about to import them
    hidden = [m for m in ("matplotlib.pyplot", "scipy.stats") if alone and m not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with warnings.catch_warnings(action="ignore"):  # it regrets that it cannot plot
            return import_module("cma")
    finally:
        for module in hidden:
            del sys.modules[module]


cma = _import_cma()

_QUIET = {"verbose": -9, "verb_log": 0, "verb_disp": 0, "signals_filename": "", "seed": nan}
# Only numerical trouble ends a run of the library: plateaus are the restart policy's business.
_PATIENT = {"tolfun": 0, "tolfunhist": 0, "tolstagnation": 0, "tolflatfitness": inf, "maxiter": inf}


@searches(Encoding.KEYS)
def cmaes(
    search: Search,
    population: Annotated[int, Meta(ge=4, le=1000)] | None,
    step_size: Annotated[float, Meta(ge=1e-6, le=10)],
    penalty: Factor,
    patience: Annotated[float, Meta(gt=0, le=1)],
    full_covariance_keys: Tries,
) -> None:
    """Algorithm I."""
    rng = np.random.default_rng(search.rng.below(1 << 31))
    options = _options(rng, population, diagonal=search.size > full_covariance_keys)
    mean = rng.random(max(search.size, 2))  # the library needs two keys
    with threadpool_limits(1, "blas"):
        distribution = _Distribution(search, mean, step_size, options)
        while search.running():
            points = distribution.sample()
            costs = _fitness(search, points, penalty)
            distribution.update(costs)
            if distribution.has_stalled(patience):
                points = differential_restart(points, rng)
                mean = points[_fitness(search, points, penalty).argmin()].clip(0, 1)
                distribution = _Distribution(search, mean, step_size, options)


class _Distribution:
    """The library's strategy from one start to the next, and when it last improved."""

    def __init__(
        self, search: Search, mean: Reals, step_size: float, options: dict[str, object]
    ) -> None:
        self.search, self.best, self.improved_at = search, inf, search.spent()
        self.strategy = cma.CMAEvolutionStrategy(mean, step_size, dict(options))

    def sample(self) -> Reals2:
        """Step 1.1."""
        self.samples = self.strategy.ask()
        return np.array(self.samples)

    def update(self, costs: Reals) -> None:
        """Steps 1.2 to 1.4: selection and recombination, step size, covariance."""
        if costs.min() < self.best:
            self.best, self.improved_at = costs.min(), self.search.spent()
        if self.search.running():
            self.strategy.tell(self.samples, costs.tolist())

    def has_stalled(self, patience: float) -> bool:
        """The condition of step 1.5, or numerical trouble."""
        if not self.search.running():
            return False
        stale = self.search.spent() - self.improved_at >= patience
        return stale or (self.strategy.countiter % 10 == 0 and bool(self.strategy.stop()))


def _options(rng: np.random.Generator, population: int | None, diagonal: bool) -> dict[str, object]:
    options: dict[str, object] = _QUIET | _PATIENT
    # The paper's step-size control. The library's choice for many keys would ignore `randn`.
    options["AdaptSigma"], options["CMA_mirrors"] = cma.sigma_adaptation.CMAAdaptSigmaCSA, 0
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    options["CMA_diagonal"] = diagonal
    if population is not None:
        options["popsize"] = population
    return options


def _fitness(search: Search, points: Reals2, penalty: float) -> Reals:
    costs = np.zeros(len(points))
    _penalised_costs(search, points, penalty / search.shop.cost_unit, np.zeros(search.size), costs)
    return costs


def differential_restart(points: Reals2, rng: np.random.Generator) -> Reals2:
    """Algorithm II: half of the points move by a normal multiple of two others' difference."""
    count, moved = len(points), points.copy()
    for point in np.flatnonzero(rng.random(count) < 0.5):
        plus, minus = (point + 1 + rng.choice(count - 1, 2, replace=False)) % count
        moved[point] += rng.standard_normal() * (points[plus] - points[minus])
    return moved


@hot
def _penalised_costs(
    search: Search, points: Reals2, penalty: float, keys: Reals, costs: Reals
) -> None:
    """Equations 20 and 21."""
    search.read_clock()  # the library's time passes between evaluations
    for point in range(len(points)):
        excess = 0.0
        for key in range(points.shape[1]):
            excess += abs(points[point, key] - clip(points[point, key]))
        for key in range(len(keys)):
            keys[key] = clip(points[point, key])
        costs[point] = search.evaluate(keys) + penalty * excess
