"""Plans with reserve on the floor, beside plans for padded times.

    python benchmarks/reserve.py [uncertain | fresh | buffers | speed] [--seconds S] [--seeds 3]

`uncertain` takes the benchmark set's shops and their best paddings, and `fresh` draws shops and
tries the paddings itself. The share is (cost - paper) / (padded - paper), where paper is the best
objective for the standard times. Where the benchmark set is present, its floor plays the 500 days.
`buffers` sets Jiang, Tang and Hu's time buffers beside the reserve, and `speed` times both floors.
"""

import argparse
import csv
import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import mean

import numpy as np
import peers
from peers import peer, refereed, shared

import sccflow
from sccflow import Instance, Result, Schedule
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.rules.uncertainty import deviations_of, mean_time
from sccflow.solvers.floor.expectation import floor_for, play_days
from sccflow.solvers.floor.floor import floor_data
from sccflow.solvers.floor.simulation import simulate
from sccflow.solvers.reserve.padding import Padding

DAYS, FIRST_DAY = 500, 1001
FRESH = [
    {"spread": 0.07},
    {"spread": 0.14},
    {"spread": 0.11, "converters": 2},
    {"spread": 0.11, "stops_every": 4320},
    {"spread": 0.11, "stops_every": 4320, "days": 2},
]
# Minutes before casting, on each operation, and before a downtime.
PADDINGS = (0, 0, 0), (4, 0, 10), (8, 0, 20), (4, 3, 10), (8, 3, 20), (12, 3, 20), (12, 6, 30)
BUFFERS, BUFFER_SHOPS, BUFFER_CASTS = (0, 5, 10, 15, 20), 3, 6
SPREADS = {"LD": 0.05, "LF": 0.15, "RH": 0.15}  # as papers assume


def played(shop: Instance, schedule: Schedule, run: Result) -> tuple[float, float]:
    """The mean cost and breaks."""
    if not peers.SHARED.is_dir():
        days = simulate(shop, schedule, run.weights, DAYS, FIRST_DAY)
        return days.expected, days.breaks
    plan = {"operations": [vars(op) for op in schedule.operations], "ladles": schedule.ladles}
    means = peer("floor").play(instance_to_dict(shop), plan, DAYS, FIRST_DAY)
    return means["cost"], means["breaks"]


def listed() -> Iterator[tuple[Instance, float, float]]:
    folder = shared("works/uncertain")
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        shop = sccflow.load(folder / f"{row['instance']}.json")
        yield shop, float(row["nominal_on_paper"]), float(row["padded"])


def fresh(seconds: float) -> Iterator[tuple[Instance, float, float]]:
    """The best padding is chosen on other days than it is judged on."""
    for seed, sizes in enumerate(FRESH, 101):
        shop = sccflow.generate(generator="works", seed=seed, rules=True, heats_per_day=62, **sizes)
        shop = replace(shop, name=", ".join(f"{key} {value}" for key, value in sizes.items()))
        shop = replace(shop, pinned=(), casts=tuple(replace(z, latest=None) for z in shop.casts))
        plans, runs = [], []
        for casting, operation, downtime in PADDINGS:
            padding = Padding(operation, 0, casting + operation, 0, downtime)
            runs.append(sccflow.solve(padding.shop(shop), seconds=seconds / 4, reserve=False))
            plans.append(padding.removed(shop, runs[-1].schedule))
        best = min(plans, key=lambda plan: simulate(shop, plan, runs[0].weights).expected)
        yield shop, runs[0].objective, played(shop, best, runs[0])[0]


def compare(shops: Iterator[tuple[Instance, float, float]], seconds: float, seeds: int) -> None:
    print(
        "| Shop | On paper | Padded | With reserve | Share, by seed | Breaks | `expected` off % |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    shares, errors = [], []
    for shop, paper, padded in shops:
        runs = [refereed(sccflow.solve(shop, seconds=seconds, seed=s + 1)) for s in range(seeds)]
        costs, breaks = zip(*(played(shop, run.schedule, run) for run in runs))
        shares += (own := [(cost - paper) / (padded - paper) for cost in costs])
        errors += (off := [abs(run.expected / cost - 1) for run, cost in zip(runs, costs)])
        cells = shop.name, f"{paper:,.0f}", f"{padded:,.0f}", f"{mean(costs):,.0f}"
        cells += " ".join(f"{x:.2f}" for x in own), f"{mean(breaks):.2f}", f"{100 * mean(off):.1f}"
        print("|", " | ".join(cells), "|", flush=True)
    print(f"\nShare: mean {mean(shares):.2f}, worst {max(shares):.2f}.", end=" ")
    print(f"`expected` is off by {100 * mean(errors):.1f} % on average.")


def buffers(seconds: float) -> None:
    """A plan that was made with buffers is played without them, so that they absorb delays."""
    rows: dict[str, list[tuple[float, float, float]]] = {}
    for seed in range(1, BUFFER_SHOPS + 1):
        shop = sccflow.generate("time-buffer", seed=seed, casts=BUFFER_CASTS, buffer=0)
        means = {stage.name: mean_time(shop, stage) for stage in shop.stages}
        spreads = {name: deviations_of(means[name], x * means[name]) for name, x in SPREADS.items()}
        stages = [replace(stage, deviations=spreads.get(stage.name, ())) for stage in shop.stages]
        shop, runs = replace(shop, stages=tuple(stages)), {}
        for minutes in BUFFERS:
            resting = (*(replace(stage, buffer=minutes) for stage in stages[:-1]), stages[-1])
            how = {"problem": "time-buffer", "algo": "cmaes", "reserve": False}
            runs[f"CMA-ES, buffers of {minutes} min"] = sccflow.solve(
                replace(shop, stages=resting), **how
            )
        how = {"problem": "time-buffer", "seconds": seconds}
        runs["CMA-ES on the expected cost"] = sccflow.solve(shop, algo="cmaes", **how)
        runs["`auto` with reserve"] = sccflow.solve(shop, **how)
        for name, run in runs.items():
            days = simulate(shop, run.schedule, run.weights, 4 * DAYS, FIRST_DAY)
            rows.setdefault(name, []).append((run.objective, days.expected, days.breaks))
    print("| Plan | On paper | Expected | Breaks |\n|---|--:|--:|--:|")
    for name, figures in rows.items():
        paper, expected, breaks = np.mean(figures, axis=0)
        print(f"| {name} | {paper:,.0f} | {expected:,.0f} | {breaks:.2f} |")


def speed() -> None:
    for shop, _, _ in listed():
        run = sccflow.solve(shop, seconds=1)
        floor = floor_for(floor_data(shop, run.weights), 1)
        floor.orders.plan.load(run.schedule)
        play_days(floor, np.zeros(1))
        plan = {"operations": [vars(op) for op in run.schedule.operations]}
        plan["ladles"] = run.schedule.ladles
        began = time.process_time()
        play_days(floor, np.zeros(20_000))
        ours, began = (time.process_time() - began) / 20_000, time.process_time()
        peer("floor").play(instance_to_dict(shop), plan, 20)
        theirs = (time.process_time() - began) / 20
        print(f"{shop.name}: {1e6 * ours:.1f} µs a day, {theirs / ours:,.0f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["uncertain", "fresh", "buffers", "speed"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if options.what == "buffers":
        buffers(options.seconds)
    elif options.what == "speed":
        speed()
    else:
        shops = listed() if options.what == "uncertain" else fresh(options.seconds)
        compare(shops, options.seconds, options.seeds)


if __name__ == "__main__":
    main()
