"""The figures of docs/exact.md: `python benchmarks/exact.py bounds` or `supply`."""

import csv
import sys
import time
from pathlib import Path
from statistics import mean

from sccflow.plugins.generators.resource_tardiness import resource_tardiness

import sccflow
from sccflow.engine.bounds import lower_bound

INSTANCES = Path(__file__).resolve().parents[2] / "shared" / "instances"


def bounds() -> None:
    """The quick bound against the best known plans."""
    if not INSTANCES.is_dir():
        sys.exit(f"skipped: {INSTANCES} is absent")
    sys.path.insert(0, str(INSTANCES.parent))
    from referee import WEIGHTS

    from sccflow.model.objective import Weights

    print("| Instance | Best known | Bound | Gap % | ms |\n|---|---|---|---|---|")
    for row in csv.DictReader((INSTANCES / "reference.csv").read_text().splitlines()):
        name, best = f"{row['problem']}/{row['instance']}", float(row["best_known"])
        instance, began = sccflow.load(INSTANCES / f"{name}.json"), time.process_time()
        bound = lower_bound(instance, Weights(**WEIGHTS[row["problem"]]))
        spent = 1000 * (time.process_time() - began)
        print(f"| {name} | {best:g} | {bound:g} | {100 * (1 - bound / best):.2f} | {spent:.0f} |")


def supply() -> None:
    """Fresh instances with the ranges of Hu, Wu and Wang (2018), 10 s each."""
    print("| Tasks | Proven | Longest s | Mean gap % |\n|---|---|---|---|")
    for tasks in (20, 30, 100):
        results = [
            sccflow.solve(
                resource_tardiness(seed, casters, tasks, (2, 15), (10, 60), (2, 7), 25, 15, 23),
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
    {"bounds": bounds, "supply": supply}.get(sys.argv[-1], lambda: sys.exit(__doc__))()
