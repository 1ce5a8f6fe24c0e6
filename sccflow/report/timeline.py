"""A plan as lanes and bars: what gantt.png and the report's chart both draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil
from typing import Literal, NamedTuple

from sccflow.model.schedule import Operation
from sccflow.report.colouring import heat_colours
from sccflow.review.book import grade_and_width
from sccflow.review.limits import spells_of
from sccflow.review.plan import Heat, Plan, Step, tidy
from sccflow.review.remarks import remarks_on
from sccflow.review.risk import cast_phrase, heat_phrase, main_cause
from sccflow.review.slack import limit_phrases, slack_of
from sccflow.review.words import number

EMPTY_SPAN = 480  # minutes that the chart shows where every heat is postponed
MOST_SUPPLY_LANES = 4
MOST_IDLE_RELEASES = 500  # past this, only releases that are drawn from are shown

BLOCK_NAMES = {
    "setup": "setup",
    "changeover": "changeover",
    "downtime": "downtime",
    "unavailable": "not yet available",
    "return": "ladle returning",
    "supply": "supply window",
}
MARK_NAMES = {
    "stretch": "longer or shorter than standard",
    "pin": "pinned",
    "ghost": "place in the plan in force",
    "overwait": "wait over the limit",
    "break": "cast breaks",
    "fault": "breaks a rule",
    "late": "late",
    "risk": "heat at risk",
    "cause": "where its delay mostly arises",
    "due": "due",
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
    stretch: float = 0  # minutes over its standard time
    marks: tuple[str, ...] = ()  # of MARK_NAMES
    tier: int = 0  # where bars overlap: 1 takes the lane's upper half, and 2 the lower
    step: str = ""
    remarks: tuple[str, ...] = ()


class Ghost(NamedTuple):
    """Where the plan in force has an operation that has since moved, or been dropped."""

    lane: int
    start: float
    end: float
    name: str
    cast: int | None


class Block(NamedTuple):
    """A stretch of a lane that is no charge."""

    lane: int
    start: float
    end: float
    kind: str  # of BLOCK_NAMES
    label: str


class Track(NamedTuple):
    """One charge's way through the shop."""

    name: str
    cast: int  # in the pours
    path: list[Bar]
    trip: Bar | None
    due: float | None
    draw: int | None
    notes: Mapping[str, str]
    slack: float | None
    limit: str | None = None  # of its slack

    @property
    def lateness(self) -> float:
        return 0 if self.due is None else max(0, round(self.path[-1].end - self.due, 6))


class Pour(NamedTuple):
    """A cast on its caster, or a part of a broken one."""

    name: str
    lane: int
    start: float
    end: float
    colour: int  # in palette.COLOURS
    resumed: bool
    risk: str  # its chance of breaking, and why; empty if that is slight


class Profile(NamedTuple):
    """Of a shared resource. Each (minute, amount held) holds until the next."""

    name: str
    steps: list[tuple[float, float]]
    capacity: float

    @property
    def top(self) -> float:
        """The past may have held more than there is."""
        return max([self.capacity, *(amount for _, amount in self.steps)]) or 1


@dataclass(frozen=True)
class Timeline:
    plan: Plan
    lanes: list[Lane]
    tracks: list[Track]
    pours: list[Pour]
    blocks: list[Block]
    ghosts: list[Ghost]
    span: tuple[float, float]  # the first start and the last end
    view: tuple[float, float]  # the span, with minute 0 and due dates where they are near
    loads: list[Profile]

    @property
    def marks(self) -> set[str]:
        """Those of MARK_NAMES that the chart has."""
        found = {mark for track in self.tracks for bar in track.path for mark in bar.marks}
        dated = any(track.due is not None for track in self.tracks)
        return found | {mark for mark, has in (("ghost", self.ghosts), ("due", dated)) if has}


def timeline_from(plan: Plan, kept: Mapping[str, int] | None = None) -> Timeline:
    """`kept` has colours by heat, in place of those of the plan before."""
    instance = plan.instance
    lanes = [
        Lane(machine, stage.name, "caster" if stage is instance.stages[-1] else "machine")
        for stage in instance.stages
        for machine in stage.machines
    ]
    lane_of = {lane.name: index for index, lane in enumerate(lanes)}
    trips, blocks = _add_ladles(plan, lanes)
    pour_of = {heat.name: index for index, run in enumerate(plan.runs) for heat in run.heats}
    slacks, tiers = slack_of(plan), _tiers(plan)
    limited = limit_phrases(plan, slacks)
    broken = {run.resumes for run in plan.runs if not run.begun}

    def bar(heat: Heat, step: Step) -> Bar:
        op, risk = step.op, heat_phrase(plan, heat)
        cause = main_cause(plan.simulation.heats[heat.name]) if plan.simulation and risk else None
        marks = {
            "stretch": step.stretch,
            "pin": step.pinned,
            "overwait": step.overwait,
            "break": op is heat.pour and heat in broken,
            "fault": op in plan.faults_at,
            "late": op is heat.pour and heat.lateness,
            "risk": op is heat.pour and risk,
            "cause": op is not heat.pour and cause and cause.machine == op.machine,
        }
        return Bar(
            lane_of[op.machine],
            op.start,
            op.end,
            0 if step.begun else step.wait,
            step.stretch,
            tuple(mark for mark, has in marks.items() if has),
            tiers.get(op, 0),
            op.stage,
            (*remarks_on(plan, heat, step), *([risk] if risk and op is heat.pour else ())),
        )

    tracks = [
        Track(
            heat.name,
            pour_of[heat.name],
            [bar(heat, step) for step in heat.steps],
            trips.get(heat.name),
            heat.charge.due,
            plan.schedule.draws.get(heat.name) if instance.supply else None,
            _notes(plan, heat),
            slacks[heat.name].minutes if heat.name in slacks else None,
            limited.get(heat.name),
        )
        for heat in plan.heats
    ]
    colours = heat_colours(plan, kept)
    pours = [
        Pour(
            run.name,
            lane_of[run.caster],
            run.start,
            run.end,
            colours[run.heats[0].name],
            bool(run.resumes),
            "" if run.resumes else cast_phrase(plan, run.cast),
        )
        for run in plan.runs
    ]
    ghosts = [
        Ghost(lane_of[op.machine], op.start, op.end, op.charge, pour_of.get(op.charge))
        for op in _left_behind(plan)
        if op.machine in lane_of
    ]
    times = [time for track in tracks for bar in track.path for time in (bar.start, bar.end)]
    span = (min(times), max(times)) if times else (instance.now, instance.now + EMPTY_SPAN)
    blocks += [Block(lane_of[p.machine], p.start, p.end, p.kind, p.label) for p in plan.pauses]
    blocks += _add_supply(plan, lanes)
    shown = span[0], max([span[1], *(ghost.end for ghost in ghosts)])
    return Timeline(
        plan, lanes, tracks, pours, blocks, ghosts, span, _view(shown, tracks), _loads(plan)
    )


def _notes(plan: Plan, heat: Heat) -> dict[str, str]:
    own = grade_and_width(plan, heat.charge)
    texts = {title: x if isinstance(x, str) else f"{x:g}" for title, x in own.items()}
    return texts | {column: text for column, text in heat.charge.notes.items() if text}


def _view(span: tuple[float, float], tracks: list[Track]) -> tuple[float, float]:
    first, last = span
    near = 0.25 * (last - first)
    dues = [t.due for t in tracks if t.due is not None and t.due <= last + near]
    begin = 0 if 0 <= first <= near else first
    end = max([last, *dues])
    return begin, end + (0.012 * (end - begin) or 1)


def _loads(plan: Plan) -> list[Profile]:
    operations, loads = [step.op for heat in plan.heats for step in heat.steps], []
    for resource in plan.constraints.resources:
        spells = list(spells_of(resource, operations))
        steps = [(low, tidy(sum(holding.amount for holding in held))) for low, _, held in spells]
        steps += [(high, 0) for _, high, _ in spells[-1:]]
        loads.append(Profile(resource.name, steps, resource.capacity))
    return loads


def _tiers(plan: Plan) -> dict[Operation, int]:
    """The past and an edited plan may hold overlaps, in which neither bar may hide the other."""
    tiers: dict[Operation, int] = {}
    for queue in plan.queues.values():
        longest = None
        for op in (step.op for _, step in queue):
            if longest and op.start < longest.end - 1e-6:
                tiers[op] = 3 - tiers.setdefault(longest, 1)
            if longest is None or op.end > longest.end:
                longest = op
    return tiers


def _left_behind(plan: Plan) -> Iterator[Operation]:
    instance = plan.instance
    yield from (s.was for heat in plan.heats for s in heat.steps if s.was and s.moved)
    wanted = {(charge.name, step) for charge in instance.charges for step in charge.times}
    for op in instance.published:
        if (op.charge, op.stage) not in wanted and op.end > instance.now:
            yield op


def _add_ladles(plan: Plan, lanes: list[Lane]) -> tuple[dict[str, Bar], list[Block]]:
    """Add a lane for each ladle in use or out. Returns the trips, the ways back and the outages."""
    bars, blocks = {}, []
    for ladle in plan.instance.ladles:
        outages = [(low, high) for low, high in ladle.out if low < plan.end]
        if ladle.name not in plan.trips and not outages:
            continue
        lane = len(lanes)
        lanes.append(Lane(ladle.name, "Ladles", "ladle"))
        blocks += [Block(lane, *span, "downtime", "Out: it takes no tap") for span in outages]
        for tap, freed, charge in plan.trips.get(ladle.name, ()):
            bars[charge] = Bar(lane, tap, freed)
            if ladle.return_time:
                back = freed + ladle.return_time
                blocks.append(Block(lane, freed, back, "return", "Return to the converter"))
    return bars, blocks


def _add_supply(plan: Plan, lanes: list[Lane]) -> list[Block]:
    """Add lanes for the supply's windows: several, where windows overlap."""
    if (supply := plan.instance.supply) is None:
        return []
    drawn: dict[int, float] = defaultdict(float)
    for charge in plan.instance.charges:
        if charge.name in plan.schedule.draws:
            drawn[plan.schedule.draws[charge.name]] += charge.demand
    opened = ceil(plan.end / supply.period)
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
