"""How closely a time budget is kept, and how long Jiang's 5,000 evaluations take.

python benchmarks/budgets.py
"""

from statistics import median

from peers import generate

import sccflow

HAN = {"casts": 34, "charges": 114}
JIANG = {"casts": 12}
HU = {"casters": 4, "tasks": 100}
CASES = [
    ("ccabc", "ccabc", {"stages": 6, "casts": 30}),
    ("imbo", "diverse-routes", HAN),
    ("embo", "ladle", HAN),
    ("cmaes", "time-buffer", JIANG),
    ("psob", "resource-tardiness", HU),
    ("auto", "ladle", HAN),
    ("auto", "just-in-time", {"casts": 6}),
    ("auto", "resource-tardiness", HU),
    ("cpsat", "diverse-routes", {"casts": 20, "charges": 61}),
    ("milp", "resource-tardiness", {"casters": 2, "tasks": 14}),
]
SECONDS, SEEDS = 2, (1, 2, 3)


def runs(algo: str, problem: str, sizes: dict[str, int], **budget: float) -> list[sccflow.Result]:
    instance = generate(problem, 1, **sizes)
    return [
        sccflow.solve(instance, problem=problem, algo=algo, seed=seed, **budget) for seed in SEEDS
    ]


def main() -> None:
    seconds = median(run.seconds for run in runs("cmaes", "time-buffer", JIANG, evaluations=5000))
    print(f"5,000 evaluations of cmaes on 12 casts: {seconds:.2f} s\n")
    print(f"| Algorithm | Problem | Worst miss of {SECONDS} s, in ms |\n|---|---|--:|")
    for algo, problem, sizes in CASES:
        try:
            made = runs(algo, problem, sizes, seconds=SECONDS)
            misses = [run.seconds - SECONDS for run in made if not run.optimal]
            worst = f"{1000 * max(misses, key=abs):+.0f}" if misses else "ends at a proof"
        except sccflow.NoPlanFoundError:
            worst = "no plan"
        print(f"| {algo} | {problem} | {worst} |", flush=True)


if __name__ == "__main__":
    main()
