"""Does replanning pay? The same days are played twice on the benchmark set's floor.

    python benchmarks/replanning.py [SHOP ...] [--days 20] [--first 1] [--seconds 0.3]

`Kept` follows the morning's plan, which has its reserve, to its end. `Replanned` reports to
`sccflow.replan` every 30 minutes, and follows what comes back.
"""

import argparse
import json

from peers import peer, shared

import sccflow

SHOPS = "uneven", "stops", "ladles"
MORNING_SECONDS = 10


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("shops", nargs="*", default=SHOPS)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first day's seed")
    parser.add_argument("--seconds", type=float, default=0.3, help="for each replan")
    options = parser.parse_args()
    folder, seeds = shared("works/uncertain"), range(options.first, options.first + options.days)
    print("| Shop | Kept | Replanned | Ratio | Breaks, kept | Breaks, replanned |")
    print("|---|--:|--:|--:|--:|--:|")
    rows = []
    for name in options.shops:
        path = folder / f"{name}.json"
        morning = sccflow.solve(path, seconds=MORNING_SECONDS, workers=1)
        means = peer("loop").compare(json.loads(path.read_text()), morning, seeds, options.seconds)
        rows.append([means[way][x] for x in ("cost", "breaks") for way in ("kept", "replanned")])
        show(name, *rows[-1])
    show("Together", *map(sum, zip(*rows)))


def show(name: str, kept: float, replanned: float, *breaks: float) -> None:
    costs = f"{kept:,.0f} | {replanned:,.0f} | {replanned / kept:.2f}"
    print(f"| {name} | {costs} | {breaks[0]:.2f} | {breaks[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
