"""A plan as lanes and bars: what gantt.png and the report's chart both draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf
from typing import Literal, NamedTuple

from sccflow.model.instance import Instance
from sccflow.model.objective import Paths, ladle_trips, paths_of, waits
from sccflow.model.schedule import Schedule
from sccflow.report.palette import COLOURS
from sccflow.report.wording import number

MOST_SUPPLY_LANES = 4
MOST_IDLE_RELEASES = 500  # past this, only releases that are drawn from are shown

BlockKind = Literal["setup", "downtime", "unavailable", "return", "supply"]
BLOCK_NAMES: dict[BlockKind, str] = {
    "setup": "setup",
    "downtime": "downtime",
    "unavailable": "not yet available",
    "return": "ladle returning",
    "supply": "supply window",
}


class Lane(NamedTuple):
    name: str
    group: str  # the stage, for a machine
    kind: Literal["machine", "caster", "ladle", "supply"]


class Bar(NamedTuple):
    """A charge on a machine, or in a ladle."""

    lane: int
    start: float
    end: float
    wait: float = 0  # before it


class Block(NamedTuple):
    """A stretch of a lane that is no charge."""

    lane: int
    start: float
    end: float
    kind: BlockKind
    label: str


class Track(NamedTuple):
    """One charge's way through the shop."""

    name: str
    cast: int
    path: list[Bar]
    trip: Bar | None
    due: float | None
    draw: int | None
    notes: Mapping[str, str]

    @property
    def lateness(self) -> float:
        return 0 if self.due is None else max(0, round(self.path[-1].end - self.due, 6))


class Pour(NamedTuple):
    """A cast on its caster."""

    name: str
    lane: int
    start: float
    end: float
    colour: int  # in palette.COLOURS


@dataclass(frozen=True)
class Timeline:
    lanes: list[Lane]
    tracks: list[Track]
    pours: list[Pour]
    blocks: list[Block]
    span: tuple[float, float]  # the first start and the last end
    view: tuple[float, float]  # the span, with minute 0 and due dates where they are near


def timeline_of(instance: Instance, schedule: Schedule) -> Timeline:
    paths = paths_of(instance, schedule)
    lanes = [
        Lane(machine, stage.name, "caster" if stage is instance.stages[-1] else "machine")
        for stage in instance.stages
        for machine in stage.machines
    ]
    lane_of = {lane.name: index for index, lane in enumerate(lanes)}
    trips, blocks = _add_ladles(instance, schedule, paths, lanes)
    tracks = [
        Track(
            charge.name,
            index,
            [
                Bar(lane_of[op.machine], op.start, op.end, max(0, round(wait, 6)))
                for op, wait in zip(paths[charge.name], waits(instance, charge, paths[charge.name]))
            ],
            trips.get(charge.name),
            charge.due,
            schedule.draws.get(charge.name) if instance.supply else None,
            {column: text for column, text in charge.notes.items() if text},
        )
        for index, cast in enumerate(instance.casts)
        for charge in cast.charges
    ]
    pours = _pours(instance, paths, lane_of)
    span = min(track.path[0].start for track in tracks), max(pour.end for pour in pours)
    blocks += _setups(instance, pours)
    blocks += _outages(instance, lane_of)
    blocks += _add_supply(instance, schedule, span[1], lanes)
    return Timeline(lanes, tracks, pours, blocks, span, _view(span, tracks))


def _view(span: tuple[float, float], tracks: list[Track]) -> tuple[float, float]:
    first, last = span
    near = 0.25 * (last - first)
    dues = [t.due for t in tracks if t.due is not None and t.due <= last + near]
    begin = 0 if first <= near else first
    end = max([last, *dues])
    return begin, end + (0.012 * (end - begin) or 1)


def _pours(instance: Instance, paths: Paths, lane_of: Mapping[str, int]) -> list[Pour]:
    """Each cast takes the colour that has been out of the shop longest."""
    routes = [[paths[charge.name] for charge in cast.charges] for cast in instance.casts]
    free_since = [-inf] * len(COLOURS)
    pours = {}
    for index in sorted(range(len(routes)), key=lambda i: min(p[0].start for p in routes[i])):
        first, last = routes[index][0][-1], routes[index][-1][-1]
        colour = free_since.index(min(free_since))
        free_since[colour] = max(free_since[colour], last.end)
        name = instance.casts[index].name
        pours[index] = Pour(name, lane_of[first.machine], first.start, last.end, colour)
    return [pours[index] for index in range(len(routes))]


def _setups(instance: Instance, pours: list[Pour]) -> Iterator[Block]:
    queue = sorted(zip(pours, instance.casts), key=lambda pair: (pair[0].lane, pair[0].start))
    for (earlier, _), (pour, cast) in pairwise(queue):
        if earlier.lane == pour.lane and (setup := cast.setup_on(instance.machines[pour.lane])):
            label = f"Setup for cast {cast.name}"
            yield Block(pour.lane, pour.start - setup, pour.start, "setup", label)


def _outages(instance: Instance, lane_of: Mapping[str, int]) -> Iterator[Block]:
    for machine, minute in instance.available.items():
        if minute > 0:
            yield Block(lane_of[machine], 0, minute, "unavailable", "Not yet available")
    for machine, windows in instance.downtime.items():
        for begin, end in windows:
            yield Block(lane_of[machine], begin, end, "downtime", "Downtime")


def _add_ladles(
    instance: Instance, schedule: Schedule, paths: Paths, lanes: list[Lane]
) -> tuple[dict[str, Bar], list[Block]]:
    """Add a lane for each ladle in use. Returns each charge's trip, and the ways back."""
    trips = ladle_trips(instance, schedule, paths)
    bars, blocks = {}, []
    for ladle in instance.ladles:
        if ladle.name not in trips:
            continue
        lane = len(lanes)
        lanes.append(Lane(ladle.name, "Ladles", "ladle"))
        for tap, freed, charge in trips[ladle.name]:
            bars[charge] = Bar(lane, tap, freed)
            if ladle.return_time:
                back = freed + ladle.return_time
                blocks.append(Block(lane, freed, back, "return", "Return to the converter"))
    return bars, blocks


def _add_supply(
    instance: Instance, schedule: Schedule, makespan: float, lanes: list[Lane]
) -> list[Block]:
    """Add lanes for the supply's windows: several, where windows overlap."""
    if (supply := instance.supply) is None:
        return []
    drawn: dict[int, float] = defaultdict(float)
    for charge in instance.charges:
        drawn[schedule.draws[charge.name]] += charge.demand
    opened = ceil(makespan / supply.period)
    releases = sorted({*drawn, *range(opened if opened <= MOST_IDLE_RELEASES else 0)})
    depth = max(1, min(ceil(supply.window / supply.period), len(releases), MOST_SUPPLY_LANES))
    first = len(lanes)
    lanes += [Lane("", "Supply", "supply")] * depth
    return [
        Block(
            first + position % depth,
            release * supply.period,
            release * supply.period + supply.window,
            "supply",
            f"Release {release}: {number(drawn[release])} of {number(supply.quantity)}",
        )
        for position, release in enumerate(releases)
    ]
