"""Judge a schedule by its instance's rules. No decoder shares this code."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite

from sccflow.model.instance import Instance
from sccflow.model.objective import Paths, Weights, ladle_trips, paths_of, terms_of, waits
from sccflow.model.schedule import Schedule

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """The broken rules; where there are none, the objective and its terms."""

    faults: tuple[str, ...]
    terms: Mapping[str, float]
    objective: float | None

    @property
    def valid(self) -> bool:
        return not self.faults


def judge(instance: Instance, schedule: Schedule, weights: Weights) -> Verdict:
    faults = list(_coverage(instance, schedule))
    if not faults:
        paths = paths_of(instance, schedule)
        faults = [
            *_routes(instance, paths),
            *_machines(instance, schedule),
            *_casts(instance, paths),
            *_ladles(instance, schedule, paths),
            *_supply(instance, schedule, paths),
        ]
    if faults:
        return Verdict(tuple(faults), {}, None)
    terms = terms_of(instance, schedule, paths)
    return Verdict((), terms, round(weights.objective(terms), 7))


def _before(a: float, b: float) -> bool:
    return a <= b - TOLERANCE


def _coverage(instance: Instance, schedule: Schedule) -> Iterator[str]:
    wanted = dict.fromkeys((c.name, stage) for c in instance.charges for stage in c.times)
    counts = Counter((op.charge, op.stage) for op in schedule.operations)
    for charge, stage in wanted:
        if (count := counts[charge, stage]) != 1:
            yield f"charge {charge} has {count or 'no'} operations at stage {stage}; it needs one"
    for op in schedule.operations:
        who = f"charge {op.charge} on {op.machine}"
        if (op.charge, op.stage) not in wanted:
            yield f"{who}: the instance has no such charge at stage {op.stage}"
        if not (isfinite(op.start) and isfinite(op.end)):
            yield f"{who}: its start and end must be finite"


def _routes(instance: Instance, paths: Paths) -> Iterator[str]:
    for charge in instance.charges:
        path = paths[charge.name]
        for stage, op, wait in zip(instance.route(charge), path, waits(instance, charge, path)):
            who, options = f"charge {charge.name} on {op.machine}", charge.options(stage)
            if op.machine not in options:
                yield f"{who}: at stage {stage.name} it may only use {', '.join(options)}"
            elif abs(op.end - op.start - options[op.machine]) >= TOLERANCE:
                yield f"{who}: runs {op.end - op.start:.10g} min but needs {options[op.machine]:g}"
            if _before(wait, 0):
                yield f"{who}: starts at {op.start:.10g}, {-wait:.10g} min before it arrives"
            if stage.max_wait is not None and _before(stage.max_wait, wait):
                yield f"{who}: waits {wait:.10g} min, and the limit is {stage.max_wait:g}"
        if _before(path[0].start, charge.release):
            yield (
                f"charge {charge.name} on {path[0].machine}: starts at {path[0].start:.10g}, "
                f"before its release at {charge.release:.10g}"
            )


def _machines(instance: Instance, schedule: Schedule) -> Iterator[str]:
    buffers = {stage.name: stage.buffer for stage in instance.stages}
    queues = defaultdict(list)
    for op in sorted(schedule.operations, key=lambda op: op.start):
        queues[op.machine].append(op)
    for machine, queue in queues.items():
        available = instance.available.get(machine, 0)
        for op in queue:
            who = f"charge {op.charge} on {machine}"
            if _before(op.start, available):
                yield f"{who}: starts before the machine is available at {available:.10g}"
            for low, high in instance.downtime.get(machine, ()):
                if _before(low, op.end) and _before(op.start, high):
                    yield f"{who}: runs while the machine is down from {low:.10g} to {high:.10g}"
        for a, b in pairwise(queue):
            who = f"charges {a.charge} and {b.charge} on {machine}"
            if _before(b.start, a.end):
                yield f"{who}: overlap from {b.start:.10g} to {min(a.end, b.end):.10g}"
            elif _before(b.end, a.end + buffers[a.stage]):
                yield f"{who}: the first is still in the buffer when the second ends"


def _casts(instance: Instance, paths: Paths) -> Iterator[str]:
    blocks = defaultdict(list)
    for cast in instance.casts:
        pours = [paths[charge.name][-1] for charge in cast.charges]
        for a, b in pairwise(pours):
            if a.machine != b.machine or abs(a.end - b.start) >= TOLERANCE:
                yield (
                    f"charge {b.charge} on {b.machine}: breaks cast {cast.name}; "
                    f"it must follow charge {a.charge} on {a.machine} at {a.end:.10g}"
                )
        blocks[pours[0].machine].append((pours[0], pours[-1].end, cast))
    for caster, queue in blocks.items():
        queue.sort(key=lambda block: block[0].start)
        for (_, end, _), (first, _, cast) in pairwise(queue):
            if _before(first.start, end + cast.setup):
                yield (
                    f"charge {first.charge} on {caster}: starts cast {cast.name} at "
                    f"{first.start:.10g}, before its setup ends at {end + cast.setup:.10g}"
                )


def _ladles(instance: Instance, schedule: Schedule, paths: Paths) -> Iterator[str]:
    if not instance.ladles:
        return
    fleet = [ladle.name for ladle in instance.ladles]
    for charge in instance.charges:
        suitable = fleet if charge.ladles is None else charge.ladles
        if schedule.ladles.get(charge.name) not in suitable:
            yield f"charge {charge.name} needs one of the ladles {', '.join(suitable)}"
    trips = ladle_trips(instance, schedule, paths)
    for ladle in instance.ladles:
        uses = trips.get(ladle.name, [])
        if ladle.life is not None and len(uses) > ladle.life:
            yield f"ladle {ladle.name} carries {len(uses)} charges, and its life is {ladle.life}"
        for (_, freed, earlier), (tap, _, later) in pairwise(uses):
            if _before(tap, freed + ladle.return_time):
                yield (
                    f"charge {later} on {paths[later][0].machine}: tapped at {tap:.10g}, but "
                    f"ladle {ladle.name} is back from charge {earlier} at "
                    f"{freed + ladle.return_time:.10g}"
                )


def _supply(instance: Instance, schedule: Schedule, paths: Paths) -> Iterator[str]:
    if (supply := instance.supply) is None:
        return
    drawn: dict[int, float] = defaultdict(float)
    for charge in instance.charges:
        release, pour = schedule.draws.get(charge.name), paths[charge.name][-1]
        who = f"charge {charge.name} on {pour.machine}"
        if release is None or release < 0:
            yield f"{who}: draws from no supply release"
            continue
        opens, closes = release * supply.period, release * supply.period + supply.window
        if _before(pour.start, opens) or _before(closes, pour.end):
            yield f"{who}: casts outside release {release}, open from {opens:.10g} to {closes:.10g}"
        drawn[release] += charge.demand
    for release, amount in drawn.items():
        if _before(supply.quantity, amount):
            yield f"release {release} gives {supply.quantity:g}, but its charges draw {amount:g}"
