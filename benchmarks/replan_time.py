"""What a warm replan takes beyond its reported search, beside another checkout's.

    python benchmarks/replan_time.py [PEER] [--days 1] [--seeds 3]

The command is tracked and writes all its files. The API is timed as a whole program, and in that
program's second call. Run `python -m compileall` on both checkouts first, as an installer does.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean, median

HERE = Path(__file__).resolve().parents[1]
NOWS = 300, 600, 1100  # the minutes of the replans
PLANNING_SECONDS, SECONDS = 3, 2
WARM_UP = True
PROGRAM = """
import sys, time, sccflow
now, down, seed, seconds = sys.argv[1:]
for _ in range(2):
    began = time.time()
    result = sccflow.replan("plan", now, down=down, seed=int(seed), seconds=float(seconds))
    print(began, time.time(), result.seconds, result.objective)
"""


def python(checkout: Path, folder: str, *words: str) -> str:
    env = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.check_output([sys.executable, *words], cwd=folder, env=env, text=True)


def replans(checkout: Path, folder: str, now: int, seed: int) -> dict[str, tuple[float, float]]:
    """For each way: the seconds beyond the search, and the objective."""
    down, out = f"BOF1 {now + 10}-{now + 160}", tempfile.mkdtemp(dir=folder)
    words = f"now={now}", f"down={down}", f"seed={seed}", f"budget.seconds={SECONDS}", f"out={out}"
    began = time.time()
    python(checkout, folder, "-m", "sccflow", "replan", "plan=plan", *words)
    ended = time.time()
    plan = json.loads(Path(out, "schedule.json").read_text())
    found = {"command line": (ended - began - plan["seconds"], plan["objective"])}
    lines = python(checkout, folder, "-c", PROGRAM, str(now), down, str(seed), str(SECONDS))
    first, second = ([*map(float, line.split())] for line in lines.splitlines())
    found["API, a new program"] = first[1] - ended - first[2], first[3]
    found["API, its next call"] = second[1] - second[0] - second[2], second[3]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("peer", type=Path, nargs="?", default=HERE)
    parser.add_argument("--days", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    checkouts, runs = (HERE, options.peer.resolve()), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        drawn = "generator=works", f"generator.days={options.days}", "generator.rules=true"
        python(HERE, folder, "-m", "sccflow", "generate", *drawn, "out=shop.json")
        planned = "instance=shop.json", f"budget.seconds={PLANNING_SECONDS}", "out=plan"
        python(HERE, folder, "-m", "sccflow", *planned)
        for checkout in checkouts if WARM_UP else ():
            replans(checkout, folder, NOWS[0], 0)
        for seed in range(1, options.seeds + 1):
            for now in NOWS:
                both = [replans(checkout, folder, now, seed) for checkout in checkouts]
                for way in both[0]:
                    runs[way].append((*both[0][way], *both[1][way]))
    print("| Way | Median s | Peer's | Ratio | Objective against the peer's, mean | Worst |")
    print("|---|--:|--:|--:|--:|--:|")
    for way, rows in runs.items():
        ours, theirs = (median(row[column] for row in rows) for column in (0, 2))
        excess = [100 * (row[1] / row[3] - 1) for row in rows]
        times = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.2f}"
        print(f"| {way} | {times} | {mean(excess):+.2f} % | {max(excess):+.2f} % |")


if __name__ == "__main__":
    main()
