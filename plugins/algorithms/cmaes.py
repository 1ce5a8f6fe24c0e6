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
    mean, keys = rng.random(max(search.size, 2)), np.zeros(search.size)  # the library needs two
    options: dict[str, object] = _QUIET | _PATIENT
    # The paper's step-size control. The library's choice for many keys would ignore `randn`.
    options["AdaptSigma"], options["CMA_mirrors"] = cma.sigma_adaptation.CMAAdaptSigmaCSA, 0
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    options["CMA_diagonal"] = search.size > full_covariance_keys
    if population is not None:
        options["popsize"] = population

    def fitness(points: Reals2) -> Reals:
        costs = np.zeros(len(points))
        _penalised_costs(search, points, penalty / search.shop.cost_unit, keys, costs)
        return costs

    with threadpool_limits(1, "blas"):
        while search.running():
            strategy = cma.CMAEvolutionStrategy(mean, step_size, dict(options))
            best, improved_at = inf, search.spent()
            while True:
                samples = strategy.ask()
                costs = fitness(points := np.array(samples))
                if costs.min() < best:
                    best, improved_at = costs.min(), search.spent()
                if not search.running() or search.spent() - improved_at >= patience:
                    break
                strategy.tell(samples, costs.tolist())
                if strategy.countiter % 10 == 0 and strategy.stop():
                    break
            points = differential_restart(points, rng)
            mean = points[fitness(points).argmin()].clip(0, 1)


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
