"""What a plan says about the shop and the search: load, waits and convergence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from math import isfinite
from typing import NamedTuple

from sccflow.model.grouping import formed
from sccflow.model.instance import Instance
from sccflow.model.objective import energy_split, paths_of
from sccflow.model.result import Result
from sccflow.report.timeline import Timeline

MOST_POINTS = 2000
LADLE_ENERGY = {
    "idle": "full ladles idle",
    "baking": "baking empty ladles",
    "startup": "ladle startup",
}


class Load(NamedTuple):
    """Of a machine or a stage, in minutes between the plan's first start and last end."""

    name: str
    operations: int
    busy: float
    setup: float
    usable: float  # neither down nor yet to become available

    def share(self, minutes: float) -> float:
        return min(1, minutes / self.usable) if self.usable > 0 else 0

    @property
    def utilisation(self) -> float:
        return self.share(self.busy + self.setup)


class StageLoad(NamedTuple):
    total: Load
    machines: list[Load]


class StageWaits(NamedTuple):
    stage: str
    charges: int  # that wait
    total: float
    longest: float
    limit: float | None


class Curve(NamedTuple):
    """(seconds, cost) at each improvement and at the search's end, and the range to show."""

    points: list[tuple[float, float]]
    bottom: float
    top: float
    name: str  # of the cost
    bound: float | None


def stage_loads(instance: Instance, timeline: Timeline) -> list[StageLoad]:
    durations = defaultdict(list)
    setups: dict[int, list[tuple[float, float]]] = defaultdict(list)
    outages: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for track in timeline.tracks:
        for bar in track.path:
            durations[bar.lane].append(bar.end - bar.start)
    for block in timeline.blocks:
        spans = setups if block.kind in ("setup", "changeover") else outages
        spans[block.lane].append((block.start, block.end))
    first, last = timeline.span
    machines = {}
    for lane, name in enumerate(instance.machines):
        down = _covered(outages[lane], first, last)
        setup = _covered(outages[lane] + setups[lane], first, last) - down
        busy = durations[lane]
        machines[name] = Load(name, len(busy), sum(busy), setup, last - first - down)
    stages = []
    for stage in instance.stages:
        loads = [machines[name] for name in stage.machines]
        _, *columns = zip(*loads)
        stages.append(StageLoad(Load(stage.name, *map(sum, columns)), loads))
    return stages


def resource_loads(instance: Instance, timeline: Timeline) -> list[Load]:
    """Of the ladles, in minutes full or returning; of the supply or a resource, in its units."""
    tracks, loads = timeline.tracks, []
    if instance.ladles:
        away = [(track.trip.start, track.trip.end) for track in tracks if track.trip]
        away += [(block.start, block.end) for block in timeline.blocks if block.kind == "return"]
        first, last = timeline.span
        busy = sum(_covered([window], first, last) for window in away)
        loads.append(Load("Ladles", len(tracks), busy, 0, len(instance.ladles) * (last - first)))
    if instance.supply:
        draws = [track.draw or 0 for track in tracks]
        offered = (max(draws, default=0) - min(draws, default=0) + 1) * instance.supply.quantity
        drawn = sum(charge.demand for charge in instance.charges)
        loads.append(Load("Supply", len(tracks), drawn, 0, offered))
    first, last = timeline.span
    for resource, (name, steps, capacity) in zip(
        timeline.plan.constraints.resources, timeline.loads
    ):
        held = sum(x * _covered([(a, b)], first, last) for (a, x), (b, _) in pairwise(steps))
        machines = {machine for use in resource.uses for machine in use.machines}
        users = sum(len(timeline.plan.queues[machine]) for machine in machines)
        loads.append(Load(name, users, held, 0, capacity * (last - first)))
    return loads


def bottleneck(stages: list[StageLoad], resources: list[Load]) -> Load:
    """The stage or resource with the least to spare."""
    return max((*(stage.total for stage in stages), *resources), key=lambda load: load.utilisation)


def stage_waits(instance: Instance, timeline: Timeline) -> list[StageWaits]:
    """The waits still to come, before each stage that a charge reaches from another."""
    waits: dict[str, list[float]] = defaultdict(list)
    for track in timeline.tracks:
        for bar in track.path[1:]:
            waits[instance.stage_of(bar.step).name] += [bar.wait] if bar.wait else []
    return [
        StageWaits(stage.name, len(found), sum(found), max(found, default=0), stage.max_wait)
        for stage in instance.stages
        if (found := waits.get(stage.name)) is not None
    ]


def energy_parts(result: Result) -> list[tuple[str, float]]:
    """The energy term, split by stage and by what the ladles do."""
    instance, schedule = formed(result.instance, result.schedule.casts), result.schedule
    drawn = dict.fromkeys((stage.name for stage in instance.stages), 0.0)
    for op in schedule.operations:
        stage = instance.stage_of(op.stage)
        drawn[stage.name] += stage.power * (op.end - op.start)
    parts = [(f"processing at {stage}", energy) for stage, energy in drawn.items()]
    if instance.ladles:
        split = energy_split(instance, schedule, paths_of(instance, schedule))
        parts += [(name, split[part]) for part, name in LADLE_ENERGY.items()]
    return parts


def convergence_of(result: Result) -> Curve:
    points = [(point.seconds, point.objective) for point in result.trace]
    points = points[:: 1 + len(points) // MOST_POINTS] + points[-1:]
    best = points[-1][1] if result.reserve and points else result.objective
    if not points or abs(points[-1][1] - best) > 1e-6:
        points.append((result.seconds, best))
    end = max(result.seconds, points[-1][0], 0.001)
    points.append((end, best))
    bound = result.lower_bound if isfinite(result.lower_bound) and not result.reserve else None
    low = best if bound is None else bound
    # A wild first plan would flatten the rest of the curve, so it may leave the top of the chart.
    settled = next(value for seconds, value in points if seconds >= 0.01 * end)
    high = min(
        points[0][1], max(low + 3 * (settled - low), settled + 0.1 * abs(settled)) or points[0][1]
    )
    high = min(high, 2 * abs(best) + 1) if result.reserve else high  # plans on paper lie far above
    margin = 0.06 * (high - low) or 0.01 * abs(high) or 1
    name = "expected cost" if result.reserve else "objective"
    return Curve(points, low - margin, high + margin, name, bound)


def _covered(windows: Iterable[tuple[float, float]], first: float, last: float) -> float:
    """The minutes from `first` to `last` that lie in any of `windows`."""
    total, reached = 0.0, first
    for begin, end in sorted(windows):
        begin, end = max(begin, reached), min(end, last)
        if end > begin:
            total, reached = total + end - begin, end
    return total
