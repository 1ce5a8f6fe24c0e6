"""Our NSGA-II beside pymoo's, on the same decoders and with equal evaluations.

    python benchmarks/beside_pymoo.py [--evaluations 10000] [--seeds 10]

pymoo gets our compiled decoder, crossover and mutation, each called once for a whole generation.
It runs with its elimination of duplicates, which is its default, and without, which is quicker.
Every front is that of all the candidates which a run evaluated. Times are medians of CPU
time, after compiling. Random sampling shows about what the decoder alone takes.
"""

import argparse
import time
from functools import partial

import moocore
import numpy as np
from peers import generate
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover as PymooCrossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from sccflow.plugins.algorithms.crossover import Crossover
from sccflow.plugins.algorithms.neighbours import EITHER, mutate
from sccflow.plugins.algorithms.nsga2 import nsga2
from sccflow.plugins.algorithms.starts import first_members
from sccflow.plugins.decoders.ladle import ladle
from sccflow.plugins.decoders.two_list import two_list
from scipy.stats import mannwhitneyu

from sccflow import Instance
from sccflow.engine.archive import Archive
from sccflow.engine.arrays import Ints, Ints2, Reals2
from sccflow.engine.compiler import hot
from sccflow.engine.job import Budget
from sccflow.engine.search import Search
from sccflow.engine.shop import Shop
from sccflow.model.objective import Weights
from sccflow.solvers.decoding.measuring import with_archive

# The problem and its sizes; then, by problem, its decoder and the terms.
SHOPS = [
    ("ladle", {"casts": 10, "charges": 30}),
    ("ladle", {"casts": 34, "charges": 114}),
    ("ccabc", {"stages": 4, "casts": 10}),
]
DECODERS = {"ladle": ladle, "ccabc": partial(two_list, left_shift=True)}
TERMS = {"ladle": ("makespan", "energy"), "ccabc": ("makespan", "waiting")}
POPULATION, CROSSOVER_RATE, MUTATION_RATE = 100, 0.9, 1.0  # as in conf/algo/nsga2.yaml


@hot
def evaluate_all(search: Search, members: Ints2, values: Reals2) -> None:
    for member in range(len(members)):
        search.evaluate_into(members[member], values[member])


@hot
def cross_all(crossover: Crossover, mothers: Ints2, fathers: Ints2, children: Ints2) -> None:
    for child in range(len(children)):
        crossover.cross(mothers[child], fathers[child], children[child])


@hot
def mutate_all(search: Search, members: Ints2) -> None:
    for member in range(len(members)):
        mutate(search, members[member], EITHER)


@hot
def sample(search: Search, candidate: Ints) -> None:
    while search.running():
        search.randomise(candidate)
        search.evaluate(candidate)


def ours(search: Search) -> None:
    nsga2(search, POPULATION, CROSSOVER_RATE, MUTATION_RATE, "order", "random")


def theirs(search: Search, seed: int, eliminate_duplicates: bool) -> None:
    crossover = Crossover(search, "order", "order")

    class Decoded(Problem):
        def _evaluate(self, members: Ints2, out: dict, *_: object, **__: object) -> None:
            out["F"] = np.empty((len(members), search.terms))
            evaluate_all(search, np.array(members, np.int64), out["F"])

    class Crossed(PymooCrossover):
        def _do(self, _: Problem, parents: np.ndarray, *__: object, **___: object) -> np.ndarray:
            parents = np.array(parents, np.int64, order="C")
            children = np.empty_like(parents)
            for first in (0, 1):
                cross_all(crossover, parents[first], parents[1 - first], children[first])
            return children

    class Mutated(Mutation):
        def _do(self, _: Problem, members: Ints2, *__: object, **___: object) -> Ints2:
            members = np.array(members, np.int64)
            mutate_all(search, members)
            return members

    algorithm = NSGA2(
        POPULATION,
        sampling=first_members(search, POPULATION, "random"),
        crossover=Crossed(2, 2, prob=CROSSOVER_RATE),
        mutation=Mutated(prob=MUTATION_RATE),
        eliminate_duplicates=eliminate_duplicates,
    )
    problem = Decoded(n_var=search.size, n_obj=search.terms, vtype=int)
    minimize(problem, algorithm, ("n_eval", search.most_evaluations), seed=seed)


METHODS = {
    "sccflow": lambda search, _: ours(search),
    "pymoo": lambda search, seed: theirs(search, seed, True),
    "pymoo, keeping duplicates": lambda search, seed: theirs(search, seed, False),
    "random sampling": lambda search, _: sample(search, search.blank()),
}


def run(
    method: str, problem: str, instance: Instance, evaluations: int, seed: int
) -> tuple[Reals2, float]:
    """The front, and the seconds."""
    terms = TERMS[problem]
    decoder = DECODERS[problem](Shop(instance, Weights(**dict.fromkeys(terms, 1))))
    archive = Archive(len(terms), decoder.size)
    measured = with_archive(decoder, terms, archive)
    search = Search(measured, Budget(evaluations=evaluations), seed, archive=archive)
    began = time.thread_time()
    METHODS[method](search, seed)
    seconds = time.thread_time() - began
    assert search.evaluations == evaluations
    return archive.values[: archive.count], seconds


def compare(problem: str, instance: Instance, evaluations: int, seeds: int) -> None:
    for method in METHODS:  # compiles
        run(method, problem, instance, 2 * POPULATION, 0)
    fronts, seconds = ({method: [] for method in METHODS} for _ in range(2))
    for seed in range(1, seeds + 1):
        for method in METHODS:
            front, taken = run(method, problem, instance, evaluations, seed)
            fronts[method].append(front)
            seconds[method].append(taken)
    # Scaled by all of NSGA-II's fronts, so that each of their points counts.
    points = np.vstack([front for own in list(fronts.values())[:-1] for front in own])
    least, extent = points.min(axis=0), np.ptp(points, axis=0).clip(1)
    volumes = {
        method: [moocore.hypervolume((front - least) / extent, ref=1.1) for front in own]
        for method, own in fronts.items()
    }
    for method, own in volumes.items():
        p = mannwhitneyu(own, volumes["sccflow"]).pvalue
        taken, ours_taken = np.median(seconds[method]), np.median(seconds["sccflow"])
        print(
            f"| {problem} | {len(instance.charges)} | {method} | {np.mean(own):.3f} "
            f"| {np.std(own):.3f} | {p:.2f} | {taken:.3f} | {taken / max(ours_taken, 1e-9):.1f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    print("| Problem | Charges | Method | Hypervolume | SD | p | Seconds | Times ours |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    for problem, sizes in SHOPS:
        compare(problem, generate(problem, 1, **sizes), options.evaluations, options.seeds)


if __name__ == "__main__":
    main()
