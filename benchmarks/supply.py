"""`auto` on fresh `resource-tardiness` instances: proofs, their seconds, and gaps.

python benchmarks/supply.py
"""

from statistics import mean

from peers import generate

import sccflow


def main() -> None:
    """Fresh instances with the ranges of Hu, Wu and Wang (2018), 10 s each."""
    print("| Tasks | Proven | Longest s | Mean gap % |\n|---|---|---|---|")
    for tasks in (20, 30, 100):
        results = [
            sccflow.solve(
                generate("resource-tardiness", seed, casters=casters, tasks=tasks),
                problem="resource-tardiness",
                seconds=10,
            )
            for casters in (2, 3, 4)
            for seed in range(101, 102 if tasks > 30 else 106)
        ]
        proven, longest = sum(r.optimal for r in results), max(r.seconds for r in results)
        gap = 100 * mean(result.gap for result in results)
        print(f"| {tasks} | {proven} of {len(results)} | {longest:.2f} | {gap:.2f} |")


if __name__ == "__main__":
    main()
