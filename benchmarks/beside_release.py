"""`auto` beside that of another checkout, run after run, on the benchmark set.

    python benchmarks/beside_release.py PEER [SET ...] [--seconds S] [--seeds 3] [--only TEXT ...]

A SET is a folder of instances/ or works/, `flow-shops`, or `pinned`. The last takes the bottleneck
shops and the largest of each folder of instances/, and pins the middle casting of the peer's plan
to its machine and start. Only this checkout gets the pin. The referee judges its plans.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

from peers import refereed, shared

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict

WORKS = ["works", "rules", "replan", "electricity", "bottleneck"]
PEER_RUNS = """
import json, sys, sccflow
for file, problem, seconds, seed in map(json.loads, sys.stdin):
    result = sccflow.solve(file, problem=problem, seconds=seconds, seed=seed)
    pours = [o for o in result.schedule.operations if o.stage == result.instance.stages[-1].name]
    middle = sorted(pours, key=lambda o: o.start)[len(pours) // 2]
    pin = {key: getattr(middle, key) for key in ("charge", "stage", "machine", "start")}
    print(json.dumps([result.objective, result.gap, pin]), flush=True)
"""


def papers() -> list[str]:
    return sorted(folder.name for folder in shared("instances").iterdir() if folder.is_dir())


def shops(name: str) -> Iterator[tuple[Path, str]]:
    """Each with its problem."""
    if name == "pinned":
        yield from shops("bottleneck")
        for folder in papers():
            yield max(shops(folder), key=lambda shop: len(sccflow.load(shop[0]).charges))
        return
    if name == "flow-shops":
        folder, problem = shared(name), "diverse-routes"
    elif name in WORKS:
        folder, problem = shared(f"works/{name}"), name if name == "electricity" else "plant"
    else:
        folder, problem = shared(f"instances/{name}"), name
    yield from ((file, problem) for file in sorted(folder.glob("*.json")))


@cache
def peer_process(peer: Path) -> Any:
    """It waits, idle, between its runs, and ends with this one."""
    env = os.environ | {"PYTHONPATH": str(peer)}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", PEER_RUNS], cwd=peer, env=env, **pipes)


def peer_run(peer: Path, file: Path, *arguments: object) -> Any:
    print(json.dumps([str(file), *arguments]), file=peer_process(peer).stdin, flush=True)
    return json.loads(peer_process(peer).stdout.readline())


def compare(peer: Path, name: str, seconds: float, seeds: int, only: list[str]) -> None:
    print(f"\n| {name} | This, by seed | Peer | Mean % | Worst % | Gap % | Peer's gap % |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    excess = []
    for file, problem in shops(name):
        if not any(text in file.stem for text in only):
            continue
        ours, theirs = [], []
        for seed in range(1, seeds + 1):
            objective, gap, pin = peer_run(peer, file, problem, seconds, seed)
            shop = json.loads(file.read_text()) | ({"pinned": [pin]} if name == "pinned" else {})
            run = refereed(
                sccflow.solve(instance_from_dict(shop), problem=problem, seconds=seconds, seed=seed)
            )
            ours.append((run.objective, run.gap))
            theirs.append((objective, gap))
        own = [100 * (a - b) / abs(b) for (a, _), (b, _) in zip(ours, theirs)]
        excess.append(mean(own))
        values = [" ".join(f"{objective:.7g}" for objective, _ in runs) for runs in (ours, theirs)]
        gaps = [f"{100 * mean(gap for _, gap in runs):.1f}" for runs in (ours, theirs)]
        cells = f"{file.parent.name}/{file.stem}", *values, f"{mean(own):+.2f}", f"{max(own):+.2f}"
        print("|", " | ".join([*cells, *gaps]), "|", flush=True)
    if excess:
        print(f"\nAgainst the peer: mean {mean(excess):+.2f} %, worst shop {max(excess):+.2f} %")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("peer", type=Path)
    parser.add_argument("sets", nargs="*", metavar="SET", help="all, if none is given")
    parser.add_argument("--seconds", type=float, help="10, but 2 for replan")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT")
    options = parser.parse_args()
    for name in options.sets or [*WORKS, *papers(), "flow-shops", "pinned"]:
        seconds = options.seconds or (2 if name == "replan" else 10)
        compare(options.peer.resolve(), name, seconds, options.seeds, options.only)


if __name__ == "__main__":
    main()
