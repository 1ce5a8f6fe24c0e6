"""`auto` on hybrid flow shops, against the published plans and PyJobShop.

    python benchmarks/flow_shops.py [--seconds 10] [--seed 1] [--fresh SEED] [--only NAME ...]

It runs the 16 shops of Naderi et al. (2023) in flow-shops/. With --fresh it draws shops of the same
sizes, for which nothing is published. PyJobShop, where it is installed, gets the same seconds and
workers. Only --fresh runs without the benchmark set, whose referee otherwise judges every plan.
"""

import argparse
import csv
import random
from collections.abc import Iterator
from dataclasses import asdict
from importlib.util import find_spec
from itertools import pairwise, product
from math import nan
from statistics import mean

from peers import SHARED, peer, shared

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.schedule import Operation

PROBLEM = "diverse-routes"


def published() -> Iterator[tuple[Instance, float]]:
    folder = shared("flow-shops")
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        yield sccflow.load(folder / f"{row['instance']}.json"), float(row["best_published"])


def fresh(seed: int) -> Iterator[tuple[Instance, float]]:
    rng = random.Random(seed)
    for charges, stages, machines in product((50, 100, 150, 200), (5, 10), (3, 5)):
        shop = tuple(
            Stage(f"S{s}", tuple(f"S{s}M{m}" for m in range(machines))) for s in range(stages)
        )
        casts = tuple(
            Cast(f"C{k}", (Charge(str(k), {stage.name: rng.randint(1, 99) for stage in shop}),))
            for k in range(charges)
        )
        yield Instance(f"{charges}x{stages}x{machines}", shop, casts), nan


def pyjobshop(instance: Instance, seconds: float, workers: int) -> list[Operation]:
    """Its plan; empty where it finds none."""
    from pyjobshop import Model

    model, steps = Model(), []
    machines = {name: model.add_machine(name=name) for name in instance.machines}
    for charge in instance.charges:
        job = model.add_job()
        tasks = [model.add_task(job) for _ in instance.stages]
        for stage, task in zip(instance.stages, tasks):
            steps.append((charge.name, stage.name))
            for name, minutes in charge.options(stage).items():
                model.add_mode(task, machines[name], int(minutes))
        for earlier, later in pairwise(tasks):
            model.add_end_before_start(earlier, later)
    model.set_objective(weight_makespan=1)
    found = model.solve(time_limit=seconds, display=False, num_workers=workers).best
    return [
        Operation(*step, instance.machines[task.resources[0]], task.start, task.end)
        for step, task in zip(steps, found.tasks)
    ]


def judged(instance: Instance, operations: list[Operation]) -> float:
    if not operations:
        return nan
    if not SHARED.is_dir():
        objective = sccflow.check(instance, sccflow.Schedule(tuple(operations)), PROBLEM).objective
        assert objective is not None
        return objective
    plan = {"operations": list(map(asdict, operations))}
    verdict = peer("referee").Verdict(instance_to_dict(instance), plan)
    assert not verdict.faults, verdict.faults
    return verdict.objective(PROBLEM)


def summarise(title: str, pairs: list[tuple[float, float]]) -> None:
    if excess := [100 * (ours / theirs - 1) for ours, theirs in pairs if theirs > 0]:
        print(
            f"Against {title}, on {len(excess)} shops: mean {mean(excess):+.2f} %, "
            f"worst {max(excess):+.2f} %, no worse on {sum(value <= 0 for value in excess)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--fresh", type=int, metavar="SEED")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    options, runs = parser.parse_args(), []
    shops = list(published() if options.fresh is None else fresh(options.fresh))
    if not (beside := find_spec("pyjobshop")):
        print("PyJobShop is left out. To run it too: pip install pyjobshop\n")
    print("| Instance | Charges x stages | auto | Bound | Seconds | Published | PyJobShop |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for instance, best in shops:
        if options.only and instance.name not in options.only:
            continue
        limits = {"seconds": options.seconds, "workers": options.workers}
        result = sccflow.solve(instance, problem=PROBLEM, seed=options.seed, **limits)
        assert judged(instance, list(result.schedule.operations)) == result.objective
        rival = judged(instance, pyjobshop(instance, **limits)) if beside else nan
        assert not any(value < result.lower_bound for value in (best, rival))
        runs.append((result, best, rival))
        others = " | ".join(f"{value:g}" if value > 0 else "" for value in (best, rival))
        print(
            f"| {instance.name} | {len(instance.charges)} x {len(instance.stages)} "
            f"| {result.objective:g} | {result.lower_bound:g} | {result.seconds:.2f} | {others} |",
            flush=True,
        )
    print()
    summarise("the published plans", [(result.objective, best) for result, best, _ in runs])
    summarise("PyJobShop", [(result.objective, rival) for result, _, rival in runs])
    summarise("the bound", [(result.objective, result.lower_bound) for result, *_ in runs])


if __name__ == "__main__":
    main()
