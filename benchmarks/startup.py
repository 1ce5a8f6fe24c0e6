"""Wall time of the quick verbs, and of a warm run beyond its search.

    python benchmarks/startup.py [--repeats 5]

Each figure is the median of alternating runs. Every tracked run gets a new store.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

QUICK = {
    "--help": "--help",
    "list": "list",
    "check": "check schedule={plan}",
}
RUNS = {
    "auto, 2 s": "problem=ccabc budget.seconds=2",
    "auto, ends at a proof": "instance=melt-shop",
    "imbo, 2 s": "problem=ladle algo=imbo budget.seconds=2",
    "lpt, ends at once": "problem=ccabc algo=lpt",
}
TARGETS = {"quick": 1.5, "none": 2.5, "mlflow": 6.0}


def overhead(words: list[str], folder: str) -> float:
    """Seconds of the whole command, less those of its search."""
    began = time.perf_counter()
    subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
    wall = time.perf_counter() - began
    plans = Path(folder).glob("outputs/*/schedule.json")
    return wall - sum(json.loads(plan.read_text())["seconds"] for plan in plans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as kept:
        overhead(["-m", "sccflow", "problem=ccabc", "algo=lpt", "out=run"], kept)
        plan = Path(kept, "run", "schedule.json")
        commands = {("peer: import numba", None): ["-c", "import numba"]}
        for name, line in QUICK.items():
            words = [word.format(plan=plan) for word in line.split()]
            commands[name, TARGETS["quick"]] = ["-m", "sccflow", *words]
        for tracking in ("none", "mlflow"):
            for name, line in RUNS.items():
                words = ["-m", "sccflow", *line.split(), f"tracking={tracking}"]
                commands[f"{name}, tracking={tracking}", TARGETS[tracking]] = words
        times: dict[tuple[str, float | None], list[float]] = {key: [] for key in commands}
        for _ in range(1 + repeats):  # the first round fills the caches
            for key, words in commands.items():
                with tempfile.TemporaryDirectory() as folder:
                    times[key].append(overhead(words, folder))
    print("| Command | Seconds beyond the search | Target |\n|---|--:|--:|")
    for (name, target), seconds in times.items():
        print(f"| {name} | {median(seconds[1:]):.2f} | {target or ''} |")


if __name__ == "__main__":
    main()
