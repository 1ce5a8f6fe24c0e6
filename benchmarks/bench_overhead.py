"""A bench of many short runs on two workers, with tracking on, against the ideal time.

    python benchmarks/bench_overhead.py [--runs 1000] [--seconds 0.2] [--repeats 1]

The target is a ratio of at most 1.25. Each repeat has a new store, and is timed whole: start-up,
tables and plots too.
"""

import argparse
import csv
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

WORKERS = 2
RUNS_PER_SEED = 10  # two algorithms on the five generated instances of a default bench


def bench(runs: int, seconds: float) -> float:
    words = "bench problem=diverse-routes algos=imbo,mbo out=bench".split()
    words += [f"seeds={runs // RUNS_PER_SEED}", f"budget.seconds={seconds}", f"workers={WORKERS}"]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "sccflow", *words]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        wall = time.perf_counter() - began
        rows = list(csv.DictReader(Path(folder, "bench/runs.csv").read_text().splitlines()))
        with closing(sqlite3.connect(Path(folder, "outputs/mlflow/mlflow.db"))) as store:
            (tracked,) = store.execute("SELECT count(*) FROM runs WHERE status = 'FINISHED'")
    searched = sum(float(row["seconds"]) for row in rows)
    if len(rows) != runs or tracked[0] != runs + 1 or searched < 0.99 * runs * seconds:
        sys.exit(f"{len(rows)} runs, {tracked[0]} tracked, {searched:.1f} s of search: not whole")
    return wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help=f"a multiple of {RUNS_PER_SEED}")
    parser.add_argument("--seconds", type=float, default=0.2)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    bench(RUNS_PER_SEED, options.seconds)  # fills the caches
    wall = median(bench(options.runs, options.seconds) for _ in range(options.repeats))
    ideal = options.runs * options.seconds / WORKERS
    print(f"{options.runs} runs: {wall:.1f} s, ideal {ideal:.1f} s, ratio {wall / ideal:.3f}")


if __name__ == "__main__":
    main()
