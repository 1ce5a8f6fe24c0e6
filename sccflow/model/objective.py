"""The objective's terms and their weights."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise

from sccflow.model.instance import Charge, Instance
from sccflow.model.schedule import Operation, Schedule

Paths = Mapping[str, list[Operation]]


@dataclass(frozen=True)
class Weights:
    makespan: float = 0
    waiting: float = 0
    transit: float = 0
    earliness: float = 0
    tardiness: float = 0
    energy: float = 0

    def objective(self, terms: Mapping[str, float]) -> float:
        return sum(weight * terms[term] for term, weight in asdict(self).items())


def paths_of(instance: Instance, schedule: Schedule) -> Paths:
    """Each charge's operations in processing order. The schedule must hold them all."""
    found = {(op.charge, op.stage): op for op in schedule.operations}
    return {c.name: [found[c.name, s.name] for s in instance.route(c)] for c in instance.charges}


def waits(instance: Instance, charge: Charge, path: list[Operation]) -> list[float]:
    """The wait before each operation of `path`; 0 before the first."""
    return [0.0] + [
        op.start - before.end - left.buffer - instance.travel(before.machine, op.machine, stage)
        for (left, before), (stage, op) in pairwise(zip(instance.route(charge), path))
    ]


def ladle_trips(
    instance: Instance, schedule: Schedule, paths: Paths
) -> dict[str, list[tuple[float, float, str]]]:
    """Each used ladle's trips in order, as (tap, time freed, charge)."""
    trips = defaultdict(list)
    for charge, path in paths.items():
        if instance.ladles and charge in schedule.ladles:
            freed = path[-1].end if instance.ladles_held_until == "cast_end" else path[-1].start
            trips[schedule.ladles[charge]].append((path[0].end, freed, charge))
    return {ladle: sorted(uses) for ladle, uses in trips.items()}


def energy_split(instance: Instance, schedule: Schedule, paths: Paths) -> dict[str, float]:
    power = {stage.name: stage.power for stage in instance.stages}
    split = dict.fromkeys(("processing", "idle", "baking", "startup"), 0.0)
    split["processing"] += sum(power[op.stage] * (op.end - op.start) for op in schedule.operations)
    trips = ladle_trips(instance, schedule, paths)
    for ladle in instance.ladles:
        uses = trips.get(ladle.name, [])
        for tap, _, charge in uses:
            path = paths[charge]
            refining = sum(op.end - op.start for op in path[1:-1])
            split["idle"] += ladle.bake * (path[-1].start - tap - refining)
        split["baking"] += ladle.bake * sum(b[0] - a[1] for a, b in pairwise(uses))
        split["startup"] += ladle.startup if uses else 0
    return split


def terms_of(instance: Instance, schedule: Schedule, paths: Paths) -> dict[str, float]:
    lateness = [paths[c.name][-1].end - c.due for c in instance.charges if c.due is not None]
    terms = {
        "makespan": max(path[-1].end for path in paths.values()),
        "waiting": sum(sum(waits(instance, c, paths[c.name])) for c in instance.charges),
        "transit": sum(path[-1].start - path[0].start for path in paths.values()),
        "earliness": sum(max(0, -late) for late in lateness),
        "tardiness": sum(max(0, late) for late in lateness),
        "energy": sum(energy_split(instance, schedule, paths).values()),
    }
    # Rounding drops the noise of adding decimal minutes; adding 0.0 turns -0.0 into 0.0.
    return {term: round(value, 7) + 0.0 for term, value in terms.items()}
