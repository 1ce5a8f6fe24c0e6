"""The ladle decoders under IMBO: their speed beside `fifo`'s, and how near the best plan they come.

    python benchmarks/ladle_decoder.py [--evaluations 300000] [--seeds 3] [--generated]

Times are CPU times. The shops are the default instance and the benchmark set's, whose ladles are
scarce. Without that set, or with --generated, such shops are drawn. The reference is the set's best
known value, or else what `auto` finds in 10 s.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import mean
from typing import NamedTuple

import numpy as np
from peers import SHARED, generate, instance_path, reference

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.job import Budget, Job
from sccflow.engine.shop import Shop
from sccflow.model.instance import Instance
from sccflow.runner import Request
from sccflow.settings.run import request_of
from sccflow.solvers.decoding import driver

SIZES = (10, 30), (20, 61), (34, 114)
REFERENCE_SECONDS = 10
DECODERS = {
    "`ladle`": {},
    "by stage": {"decoder.backward": "by-stage"},
    "`ladle-by-cast`": {"decoder": "ladle-by-cast"},
}


class Run(NamedTuple):
    objective: float
    rate: float  # evaluations for each second of CPU time
    shortcuts: float  # the share of them from a fallback or a cache


def shops(drawn: bool) -> Iterator[tuple[str, Instance, float]]:
    """Each with its name and its reference value."""

    def solved(instance: Instance) -> tuple[Instance, float]:
        result = sccflow.solve(instance, problem="ladle", seconds=REFERENCE_SECONDS)
        return instance, result.objective

    yield "default", *solved(sccflow.load("ladle-default"))
    for casts, charges in SIZES:
        name = f"{casts}x{charges}"
        if drawn:
            yield name, *solved(generate("ladle", 2, casts=casts, charges=charges, ladles="scarce"))
            continue
        best = {(row["problem"], row["instance"]): row["best_known"] for row in reference()}
        yield name, sccflow.load(instance_path("ladle", name)), float(best["ladle", name])


def request_for(problem: str, instance: Instance, keys: dict[str, str]) -> Request:
    settings = Composer([]).settings(Overrides(values={"problem": problem, "algo": "imbo"} | keys))
    request = request_of(settings, instance, decoder_named=False)
    search(request, 100, 0)  # compiles
    return request


def search(request: Request, evaluations: int, seed: int) -> Run:
    job = Job(request.instance, request.weights, Budget(evaluations=evaluations), seed)
    began = time.process_time()
    schedule = driver.search(job, request.algorithm, request.decoder.plugin)
    rate = evaluations / (time.process_time() - began)
    return Run(job.offer(schedule), rate, sum(job.figures.values()))


def different_costs(request: Request) -> int:
    """Among 200 random orders of the charges within their casts."""
    shop, rng = Shop(request.instance, request.weights), np.random.default_rng(0)
    decoder = request.decoder.plugin(shop).callback()
    orders = (np.argsort(shop.cast_of + rng.random(shop.charges)) for _ in range(200))
    return len({decoder.call(order) for order in orders})


def without_ladles(instance: Instance) -> Instance:
    casts = tuple(
        replace(cast, charges=tuple(replace(charge, ladles=None) for charge in cast.charges))
        for cast in instance.casts
    )
    return replace(instance, casts=casts, ladles=())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--evaluations", type=int, default=300_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--generated", action="store_true")
    options = parser.parse_args()
    long, short = options.evaluations, max(1, options.evaluations // 100)
    seeds = range(1, options.seeds + 1)
    print(
        f"| Shop | Decoder | Costs | Shortcuts | Speed | After {short:,} | After {long:,} | Worst |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name, instance, best in shops(options.generated or not SHARED.is_dir()):
        fifo = request_for("diverse-routes", without_ladles(instance), {})
        peer = mean(search(fifo, long, seed).rate for seed in seeds)
        for label, keys in DECODERS.items():
            request = request_for("ladle", instance, keys)
            early = [search(request, short, seed).objective / best - 1 for seed in seeds]
            runs = [search(request, long, seed) for seed in seeds]
            late = [run.objective / best - 1 for run in runs]
            print(
                f"| {name} | {label} | {different_costs(request)} "
                f"| {mean(run.shortcuts for run in runs):.0%} "
                f"| 1/{peer / mean(run.rate for run in runs):.1f} "
                f"| {mean(early):.1%} | {mean(late):.1%} | {max(late):.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
