"""The `ladle` decoder's speed beside `fifo`'s, and how near IMBO comes with it to the best plans.

    python benchmarks/ladle_decoder.py [--seconds 2] [--seeds 3] [--generated]

Times are CPU times. Each search gets the evaluations that `--seconds` of one core allow. The shops
are the benchmark set's, with their best known values. Without it, or with --generated, they are
drawn, and the reference is what `auto` finds in five times as long.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import mean

from peers import SHARED, generate, instance_path, reference

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.request import request_of
from sccflow.config.schema import Settings
from sccflow.engine.job import Budget, Job
from sccflow.model.instance import Instance
from sccflow.runner import Request
from sccflow.solvers.sequence import driver

SIZES = (10, 30), (20, 61), (34, 114)


def settings_of(problem: str) -> Settings:
    return Composer([]).settings(Overrides(values={"problem": problem, "algo": "imbo"}))


def shops(drawn: bool, seconds: float) -> Iterator[tuple[Instance, float]]:
    """Each with its reference value."""
    for casts, charges in SIZES:
        if drawn:
            instance = generate("ladle", 2, casts=casts, charges=charges)
            found = sccflow.solve(instance, problem="ladle", seconds=5 * seconds)
            yield instance, found.objective
            continue
        best = {(row["problem"], row["instance"]): row["best_known"] for row in reference()}
        name = f"{casts}x{charges}"
        yield sccflow.load(instance_path("ladle", name)), float(best["ladle", name])


def search(request: Request, evaluations: int, seed: int) -> tuple[float, float]:
    """IMBO's objective, and its evaluations for each second of CPU time."""
    job = Job(request.instance, request.weights, Budget(evaluations=evaluations), seed)
    began = time.process_time()
    schedule = driver.search(job, request.algorithm, request.decoder.plugin)
    rate = evaluations / (time.process_time() - began)
    return job.offer(schedule), rate


def measure(
    problem: str, instance: Instance, seconds: float, seeds: int
) -> tuple[list[float], float]:
    request = request_of(settings_of(problem), instance, decoder_named=False)
    search(request, 100, 0)  # compiles
    rate = search(request, 10**7 // len(instance.charges), 0)[1]
    runs = [search(request, int(rate * seconds), seed) for seed in range(1, seeds + 1)]
    return [objective for objective, _ in runs], mean(rate for _, rate in runs)


def without_ladles(instance: Instance) -> Instance:
    casts = tuple(
        replace(cast, charges=tuple(replace(charge, ladles=None) for charge in cast.charges))
        for cast in instance.casts
    )
    return replace(instance, casts=casts, ladles=())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--generated", action="store_true")
    options = parser.parse_args()
    print("| Charges | `ladle`, a second | `fifo` | Ratio | Above the reference | Worst seed |")
    print("|--:|--:|--:|--:|--:|--:|")
    means = []
    for instance, best in shops(options.generated or not SHARED.is_dir(), options.seconds):
        objectives, rate = measure("ladle", instance, options.seconds, options.seeds)
        peer = measure("diverse-routes", without_ladles(instance), options.seconds / 4, 1)[1]
        gaps = [objective / best - 1 for objective in objectives]
        means.append(mean(gaps))
        print(
            f"| {len(instance.charges)} | {rate:,.0f} | {peer:,.0f} | {rate / peer:.3f} "
            f"| {mean(gaps):.1%} | {max(gaps):.1%} |",
            flush=True,
        )
    print(f"\nOn average {mean(means):.1%} above the reference.")


if __name__ == "__main__":
    main()
