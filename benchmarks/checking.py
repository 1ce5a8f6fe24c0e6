"""What checking every candidate costs the papers' methods, in evaluations a second.

    python benchmarks/checking.py [--seconds 0.05] [--pairs 21] [--algo sa] [PROBLEM ...]

Each method runs on its paper's decoder and shops, with the check and without it in turn, for
the same seed and evaluations. Times are CPU times, and the cost is the median over the pairs.
"""

import argparse
import time
from statistics import mean, median

from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.job import Budget
from sccflow.engine.search import Search
from sccflow.engine.shop import Shop
from sccflow.runner import Request
from sccflow.settings.run import generated, request_of
from sccflow.solvers.decoding import driver

HAN = [{"casts": 3, "charges": 8}, {"casts": 10, "charges": 30}, {"casts": 34, "charges": 114}]
# Each paper's own method, and shops from its least size to its greatest.
PAPERS = {
    "ccabc": ("ccabc", [{"stages": 3, "casts": 5}, {"stages": 6, "casts": 30}]),
    "diverse-routes": ("imbo", HAN),
    "ladle": ("embo", HAN[1:]),
    "resource-tardiness": ("psob", [{"casters": 2, "tasks": 6}, {"casters": 4, "tasks": 30}]),
    "time-buffer": ("cmaes", [{"casts": 6}, {"casts": 12}]),
}


def request_for(problem: str, algo: str, sizes: dict[str, int]) -> Request:
    settings = Composer().settings(Overrides(values={"problem": problem, "algo": algo}))
    return request_of(settings, generated(settings, 1, **sizes), decoder_named=False)


def seconds_of(request: Request, evaluations: int, checks: bool) -> float:
    encoding = getattr(request.algorithm.function, "encoding", None)
    shop = Shop(request.instance, request.weights)
    decoder = driver.prepare(request.decoder.plugin, shop, encoding, request.decoder.timing)
    search = Search(decoder, Budget(evaluations=evaluations), seed=1)
    search.checks = checks
    began = time.thread_time()
    request.algorithm(search)
    return (time.thread_time() - began) * evaluations / search.evaluations


def measure(request: Request, seconds: float, pairs: int) -> tuple[float, float]:
    """The evaluations a second without the check, and the share of them that it costs."""
    seconds_of(request, 1000, True)  # compiles
    evaluations = max(100, round(seconds * 2000 / seconds_of(request, 2000, True)))
    rates, costs = [], []
    for pair in range(pairs):
        turns = (True, False) if pair % 2 else (False, True)
        taken = {checks: seconds_of(request, evaluations, checks) for checks in turns}
        rates.append(evaluations / taken[False])
        costs.append(1 - taken[False] / taken[True])
    return median(rates), median(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=0.05, help="of each run")
    parser.add_argument("--pairs", type=int, default=21)
    parser.add_argument("--algo", help="in place of each paper's own method")
    parser.add_argument("problems", nargs="*", default=list(PAPERS))
    options = parser.parse_args()
    print("| Problem | Charges | Method | Unchecked, a second | The check costs |")
    print("|---|--:|---|--:|--:|")
    costs = []
    for problem in options.problems:
        own, shops = PAPERS[problem]
        algo = options.algo or own
        for sizes in shops:
            request = request_for(problem, algo, sizes)
            rate, cost = measure(request, options.seconds, options.pairs)
            costs.append(cost)
            size = len(request.instance.charges)
            print(f"| {problem} | {size} | {algo} | {rate:,.0f} | {cost:.1%} |", flush=True)
    print(f"\nOn average {mean(costs):.1%}, and at most {max(costs):.1%}.")


if __name__ == "__main__":
    main()
