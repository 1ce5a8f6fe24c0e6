"""`auto` against the best known plans, CP-SAT and the papers' methods in C++.

    python benchmarks/quality.py [--seconds 10] [--peers] [--fresh SEED] [--only TEXT ...]

Without --fresh it runs the benchmark set, against reference.csv. With it, it draws new instances
from the generators, and the best known plan is the better of the peers'. --peers, which --fresh
implies, gives CP-SAT three times `auto`'s seconds on each instance, and the paper's method as many.
Without the benchmark set only --fresh runs, and sccflow's own `cpsat`, `ccabc` and `imbo` are the
peers.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from statistics import mean
from typing import Any

from peers import SHARED, generate, instance_path, peer, refereed, reference

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict

NATIVE = {"ccabc": "ccabc", "diverse-routes": "imbo"}
HAN = [{"casts": 5, "charges": 18}, {"casts": 15, "charges": 47}, {"casts": 30, "charges": 96}]
FRESH = {
    "ccabc": [{"stages": 3, "casts": 10}, {"stages": 5, "casts": 15}, {"stages": 6, "casts": 25}],
    "diverse-routes": HAN,
    "just-in-time": [{"casts": 2}, {"casts": 3}, {"casts": 5}],
    "ladle": HAN,
    "plant": [{"stages": 3, "casts": 6}, {"stages": 6, "casts": 14}],
    "resource-tardiness": [{"casters": 3, "tasks": tasks} for tasks in (20, 30, 100)],
    "time-buffer": [{"casts": 6}, {"casts": 12}],
}


@dataclass
class Case:
    problem: str
    name: str
    instance: sccflow.Instance
    best: float = inf
    optimal: bool = False  # whether `best` is known to be
    rivals: list[float] = field(default_factory=list)


def benchmark_set() -> Iterator[Case]:
    for row in reference():
        problem, name, best = row["problem"], row["instance"], float(row["best_known"])
        rivals = [float(row[column]) for column in ("cpsat_30s", "paper_cpp_10s") if row[column]]
        instance = sccflow.load(instance_path(problem, name))
        yield Case(problem, name, instance, best, best == float(row["lower_bound"]), rivals)


def fresh_set(seed: int) -> Iterator[Case]:
    for problem, all_sizes in FRESH.items():
        for number, sizes in enumerate(all_sizes):
            name = "x".join(map(str, sizes.values()))
            yield Case(problem, name, generate(problem, seed + number, **sizes))


def outside_peers(case: Case, seconds: float) -> list[dict[str, Any]]:
    data = instance_to_dict(case.instance)
    for cast in data["casts"]:
        cast.setdefault("setup", 0)
    found = [peer("cpsat").solve(case.problem, data, 3 * seconds)]
    if case.problem in NATIVE:
        found.append(peer("native").run(NATIVE[case.problem], data, seconds))
    return found


def own_peers(case: Case, seconds: float) -> list[dict[str, Any]]:
    def run(algo: str, seconds: float) -> dict[str, Any]:
        try:
            found = sccflow.solve(case.instance, problem=case.problem, algo=algo, seconds=seconds)
        except sccflow.NoPlanFoundError:
            return {"objective": None, "optimal": False}
        return {"objective": found.objective, "optimal": found.optimal}

    method = NATIVE.get(case.problem)
    return [run("cpsat", 3 * seconds), *([run(method, seconds)] if method else [])]


def run_peers(case: Case, seconds: float) -> str:
    found = (outside_peers if SHARED.is_dir() else own_peers)(case, seconds)
    costs = [inf if run["objective"] is None else run["objective"] for run in found]
    case.rivals += costs
    if case.best == inf:
        case.best, case.optimal = min(costs), found[0]["optimal"]
    return " / ".join(f"{cost:g}" for cost in costs)


def judged(case: Case, seconds: float, seed: int) -> sccflow.Result:
    result = refereed(
        sccflow.solve(case.instance, problem=case.problem, seconds=seconds, seed=seed)
    )
    assert result.lower_bound <= min(case.best, *case.rivals) + 1e-6
    return result


def summarise(runs: list[tuple[Case, sccflow.Result]]) -> None:
    excess = [100 * (result.objective / case.best - 1) if case.best else 0 for case, result in runs]
    open_cases = [value for value, (case, _) in zip(excess, runs) if not case.optimal]
    optima = [result.objective <= case.best + 1e-6 for case, result in runs if case.optimal]
    beaten = sum(result.objective > min(case.rivals) + 1e-6 for case, result in runs)
    print(f"\nAgainst the best known: mean {mean(excess):+.2f} %, worst {max(excess):+.2f} %")
    print(f"Where no optimum is known: mean {mean(open_cases or [0]):+.2f} %")
    print(f"Known optima reached: {sum(optima)} of {len(optima)}; worse than a peer: {beaten}")
    print(f"Proven optimal: {sum(result.optimal for _, result in runs)} of {len(runs)}")
    print(f"Mean proven gap: {100 * mean(result.gap for _, result in runs):.2f} %")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peers", action="store_true")
    parser.add_argument("--fresh", type=int, metavar="SEED")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT")
    options, runs = parser.parse_args(), []
    print("| Instance | auto | Bound | Gap % | Seconds | Best known | CP-SAT / paper's method |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for case in benchmark_set() if options.fresh is None else fresh_set(options.fresh):
        name = f"{case.problem}/{case.name}"
        if not any(text in name for text in options.only):
            continue
        beside = run_peers(case, options.seconds) if options.peers or not case.rivals else ""
        result = judged(case, options.seconds, options.seed)
        runs.append((case, result))
        print(
            f"| {name} | {result.objective:g} | {result.lower_bound:g} | {100 * result.gap:.2f} "
            f"| {result.seconds:.2f} | {case.best:g} | {beside} |",
            flush=True,
        )
    summarise(runs)


if __name__ == "__main__":
    main()
