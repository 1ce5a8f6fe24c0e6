"""`auto` on order books: forming casts and scheduling them at once.

    python benchmarks/books.py FOLDER    its books, against `best_known` in its reference.csv
    python benchmarks/books.py fresh     generated books, against grouping first and then `auto`
    python benchmarks/books.py large     time and memory on a book of 2,000 heats

A day has 10 s and a longer book 30 s. Where the benchmark set is present, its referee judges
every plan.

Both baselines form their casts with sccflow's own annealer, on a simpler book, in half of the time.
`auto` then has the whole time to schedule them, so they take half as long again as the joint run.
`grouped first` knows grades, widths, prices and how far apart a cast's due dates lie. `casters
first` also times the casters, with their downtime. Neither sees the earlier stages or the ladles.
"""

import argparse
import csv
import resource
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean

from peers import generate, refereed

import sccflow
from sccflow import Instance
from sccflow.book_results import as_book
from sccflow.engine.job import Budget
from sccflow.model.grouping import formed
from sccflow.model.instance import Charge
from sccflow.model.objective import Weights
from sccflow.solvers.grouping import propose

DAY_HEATS, DAY_SECONDS, LONGER_SECONDS = 100, 10, 30
# (days, booked). The search was tuned on none of these.
FRESH = [(1, 1), (1, 1), (1, 1.4), (3, 1), (3, 1.3), (7, 1)]
LARGE_HEATS, LARGE_SECONDS = 2000, 45
PLANT = Weights(makespan=1, waiting=1, tardiness=1)
SPREAD_PRICE = 0.03  # of a minute between a heat's due date and its cast's
WORKERS = 2

Simplified = Callable[[Instance], tuple[Instance, Weights]]


def casters_first(book: Instance) -> tuple[Instance, Weights]:
    """Each heat is released when it could first reach a caster."""
    casting = book.stages[-1]

    def lead(heat: Charge) -> float:
        steps = book.route(heat)
        times = sum(min(heat.options(step).values()) for step in steps[:-1])
        return heat.release + times + sum(step.transport for step in steps[1:])

    loose = tuple(
        replace(
            heat,
            times={casting.name: heat.times[casting.name]},
            route=None,
            ladles=None,
            release=lead(heat),
        )
        for heat in book.loose
    )
    downtime = {m: spans for m, spans in book.downtime.items() if m in casting.machines}
    kept = {"sequencing": book.sequencing, "setup": book.setup, "changeover": book.changeover}
    return Instance(book.name, (casting,), (), downtime=downtime, loose=loose, **kept), PLANT


def grouped_first(book: Instance) -> tuple[Instance, Weights]:
    """Casting takes next to no time, so each cast lies at its heats' due dates."""
    casting = replace(book.stages[-1], stretch=(0, 0))
    loose = tuple(
        replace(heat, times={casting.name: dict.fromkeys(heat.options(casting), 1)}, release=0)
        for heat in casters_first(book)[0].loose
    )
    simple = Instance(book.name, (casting,), (), loose=loose, sequencing=book.sequencing)
    return simple, Weights(earliness=SPREAD_PRICE, tardiness=SPREAD_PRICE)


def jointly(book: Instance, seconds: float, seed: int) -> sccflow.Result:
    return refereed(
        sccflow.solve(book, problem="plant", seconds=seconds, seed=seed, workers=WORKERS)
    )


def in_turn(book: Instance, simplified: Simplified, seconds: float, seed: int) -> float:
    grouping = propose(*simplified(book), Budget(seconds / 2), seed, WORKERS)[0]
    try:
        result = sccflow.solve(
            formed(book, grouping), problem="plant", seconds=seconds, seed=seed, workers=WORKERS
        )
    except (sccflow.NoPlanFoundError, sccflow.InfeasibleError):
        return float("inf")
    return refereed(as_book(result, book, grouping)).objective


def of_folder(folder: Path) -> Iterator[tuple[str, Instance, float | None]]:
    if not (table := folder / "reference.csv").is_file():
        raise SystemExit(f"{table} is missing. Give a folder of books, `fresh` or `large`.")
    for row in csv.DictReader(table.read_text().splitlines()):
        name = row["instance"]
        yield name, sccflow.load(folder / f"{name}.json"), float(row["best_known"])


def fresh(draw: int) -> Iterator[tuple[str, Instance, float | None]]:
    for number, (days, booked) in enumerate(FRESH):
        book = generate("plant", draw + number, "book", days=days, booked=booked)
        yield f"{days}-day, booked {booked}, seed {draw + number}", book, None


def compare(
    books: Iterator[tuple[str, Instance, float | None]], options: argparse.Namespace
) -> None:
    """Against a baseline, a seed's run is compared with the baseline's mean over the seeds."""
    print("| Book | At once, by seed | Gap % | Against | Its cost | Mean % | Worst % |")
    print("|---|--:|--:|---|--:|--:|--:|")
    seeds, excess = range(1, options.seeds + 1), dict[str, list[float]]()
    for name, book, known in books:
        if not any(text in name for text in options.only):
            continue
        seconds = options.seconds or (
            DAY_SECONDS if len(book.loose) <= DAY_HEATS else LONGER_SECONDS
        )
        runs = [jointly(book, seconds, seed) for seed in seeds]
        others = (
            {"best known": known}
            if known
            else {
                way.__name__.replace("_", " "): mean(
                    in_turn(book, way, seconds, seed) for seed in seeds
                )
                for way in (grouped_first, casters_first)
            }
        )
        assert max(run.lower_bound for run in runs) <= min(others.values()) + 1e-6
        for other, cost in others.items():
            own = [100 * (run.objective / cost - 1) for run in runs]
            excess.setdefault(other, []).extend(own)
            print(
                f"| {name} | {' '.join(f'{run.objective:.7g}' for run in runs)} "
                f"| {100 * mean(run.gap for run in runs):.1f} | {other} | {cost:.0f} "
                f"| {mean(own):+.1f} | {max(own):+.1f} |",
                flush=True,
            )
    for other, own in excess.items():
        print(f"Against {other}: mean {mean(own):+.2f} %, worst {max(own):+.2f} %")


def large(draw: int) -> None:
    jointly(generate("plant", draw, "book", heats=20), 0.2, 1)  # compiles
    book, began = generate("plant", draw, "book", heats=LARGE_HEATS), time.perf_counter()
    result = sccflow.solve(book, problem="plant", seconds=LARGE_SECONDS, workers=WORKERS)
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    refereed(result)
    print(
        f"{LARGE_HEATS} heats: {len(result.schedule.casts)} casts, "
        f"objective {result.objective:.0f}, gap {100 * result.gap:.1f} %, "
        f"{seconds:.0f} s on the wall, {megabytes:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sets", nargs="+", metavar="FOLDER|fresh|large")
    parser.add_argument("--seconds", type=float, help="for every book")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draw", type=int, default=2027, help="the seed of generated books")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT")
    options = parser.parse_args()
    for name in options.sets:
        if name == "large":
            large(options.draw)
        else:
            compare(fresh(options.draw) if name == "fresh" else of_folder(Path(name)), options)


if __name__ == "__main__":
    main()
