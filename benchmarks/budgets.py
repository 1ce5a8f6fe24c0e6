"""How closely a time budget is kept, and how long Jiang's 5,000 evaluations take.

python benchmarks/budgets.py
"""

from statistics import median

from peers import instance_path

import sccflow

CASES = [
    ("ccabc", "ccabc", "s6-z30"),
    ("imbo", "diverse-routes", "34x114"),
    ("embo", "ladle", "34x114"),
    ("cmaes", "time-buffer", "n12"),
    ("psob", "resource-tardiness", "m4-n100"),
    ("auto", "ladle", "34x114"),
    ("auto", "just-in-time", "pr01"),
    ("auto", "resource-tardiness", "m4-n100"),
    ("cpsat", "diverse-routes", "20x61"),
    ("milp", "resource-tardiness", "m2-n14"),
]
SECONDS, SEEDS = 2, (1, 2, 3)


def spent(algo: str, problem: str, name: str, **budget: float) -> list[float]:
    instance = sccflow.load(instance_path(problem, name))
    return [
        sccflow.solve(instance, problem=problem, algo=algo, seed=seed, **budget).seconds
        for seed in SEEDS
    ]


def main() -> None:
    seconds = median(spent("cmaes", "time-buffer", "n12", evaluations=5000))
    print(f"5,000 evaluations of cmaes on time-buffer/n12: {seconds:.2f} s\n")
    print(f"| Algorithm | Instance | Worst miss of {SECONDS} s, in ms |\n|---|---|--:|")
    for algo, problem, name in CASES:
        try:
            misses = [used - SECONDS for used in spent(algo, problem, name, seconds=SECONDS)]
            worst = f"{1000 * max(misses, key=abs):+.0f}"
        except sccflow.NoPlanFoundError:
            worst = "no plan"
        print(f"| {algo} | {problem}/{name} | {worst} |", flush=True)


if __name__ == "__main__":
    main()
