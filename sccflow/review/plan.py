"""A schedule as the shop sees it: heats step by step, and casts caster by caster."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from itertools import pairwise
from math import isfinite
from typing import Any, NamedTuple, TypeVar

from sccflow.model.constraints import Constraints
from sccflow.model.grouping import formed, postponed
from sccflow.model.history import History
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.lowering import lower
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights, ladle_trips, paths_of, waits
from sccflow.model.result import Result
from sccflow.model.rules.case import Case, flows
from sccflow.model.schedule import Operation, Schedule
from sccflow.model.simulation import Simulation
from sccflow.review.clock import WallClock

T = TypeVar("T")


def tidy(minutes: float) -> float:
    """Without the noise of adding decimals."""
    return round(minutes, 6) + 0


class Step(NamedTuple):
    """An operation, with what the instance says of it."""

    op: Operation
    stage: Stage
    wait: float  # before it
    standard: float | None  # its duration; None on a machine that it may not use
    begun: bool
    pinned: bool
    was: Operation | None  # in the plan in force

    @property
    def stretch(self) -> float:
        """The minutes that it is to run over its standard time; negative if under."""
        if self.begun or self.standard is None:
            return 0
        return tidy(self.op.end - self.op.start - self.standard)

    @property
    def overwait(self) -> float:
        limit = self.stage.max_wait
        return 0 if self.begun or limit is None else max(0, tidy(self.wait - limit))

    @property
    def shift(self) -> float:
        """The minutes that it is to start after its published time."""
        return 0 if self.begun or self.was is None else tidy(self.op.start - self.was.start)

    @property
    def reassigned(self) -> bool:
        return not self.begun and self.was is not None and self.was.machine != self.op.machine

    @property
    def moved(self) -> bool:
        return bool(self.shift) or self.reassigned


@dataclass(frozen=True, eq=False)
class Heat:
    charge: Charge
    cast: Cast
    steps: list[Step]

    @property
    def name(self) -> str:
        return self.charge.name

    @property
    def pour(self) -> Operation:
        return self.steps[-1].op

    def lateness_at(self, end: float) -> float:
        return 0 if self.charge.due is None else max(0, tidy(end - self.charge.due))

    @property
    def lateness(self) -> float:
        return self.lateness_at(self.pour.end)


@dataclass(eq=False)
class Run:
    """Heats poured without a break: a cast, or a part of a broken one."""

    cast: Cast
    heats: list[Heat]
    resumes: Heat | None = None  # the heat after which the cast broke
    follows: Run | None = field(default=None, repr=False)  # on its caster
    setup: float = 0
    changeover: float = 0

    @property
    def name(self) -> str:
        return f"{self.cast.name} (rest)" if self.resumes else self.cast.name

    @property
    def caster(self) -> str:
        return self.heats[0].pour.machine

    @property
    def start(self) -> float:
        return self.heats[0].pour.start

    @property
    def end(self) -> float:
        return self.heats[-1].pour.end

    @property
    def lateness(self) -> float:
        return max(heat.lateness for heat in self.heats)

    @property
    def begun(self) -> bool:
        return self.heats[0].steps[-1].begun


class Pause(NamedTuple):
    """Time in which a machine takes no heat."""

    machine: str
    start: float
    end: float
    kind: str  # setup, changeover, downtime or unavailable
    label: str


class Plan:
    """It may be an edited one with `faults`. A heat that cannot be placed is then `left_out`."""

    def __init__(
        self,
        instance: Instance,
        schedule: Schedule,
        faults: Sequence[str] = (),
        simulation: Simulation | None = None,
        history: History | None = None,
        notices: Sequence[Notice] = (),
    ) -> None:
        self.book, instance = instance, formed(instance, schedule.casts)  # the same, without loose
        self.instance, self.schedule, self.faults = instance, schedule, faults
        self.simulation, self.history = simulation, history or History()
        self.postponed, self.notices = postponed(self.book, schedule.casts), notices
        self.reviews: dict[object, Any] = {}  # see `once`
        self.clock = WallClock(instance)
        self.heats = list(_heats(instance, schedule))
        placed = {heat.name for heat in self.heats}
        self.left_out = [charge.name for charge in instance.charges if charge.name not in placed]

    @staticmethod
    def of(result: Result) -> Plan:
        known = result.simulation, result.history, result.notices
        return Plan(result.instance, result.schedule, (), *known)

    def is_formed(self, cast: Cast) -> bool:
        """Of a book's loose heats, and not given."""
        return cast.name in self.schedule.casts and cast not in self.book.casts

    @cached_property
    def constraints(self) -> Constraints:
        return lower(self.instance, Weights())

    @cached_property
    def first_planned(self) -> dict[tuple[str, str], Operation]:
        """By heat and step."""
        return {(op.charge, op.stage): op for op in self.history.first_planned}

    @cached_property
    def end(self) -> float:
        return max((heat.pour.end for heat in self.heats), default=self.instance.now)

    @cached_property
    def runs(self) -> list[Run]:
        """Caster after caster, in the order of pouring."""
        instance = self.instance
        after = {b.name: a.name for cast in instance.casts for a, b in pairwise(cast.charges)}
        runs: list[Run] = []
        for heat in self.heats:
            last = runs[-1].heats[-1] if runs else None
            if last is None or last.name != after.get(heat.name):
                runs.append(Run(heat.cast, [heat]))
            elif flows(last.pour, heat.pour) or _went_on(last, heat):
                runs[-1].heats.append(heat)
            else:
                runs.append(Run(heat.cast, [heat], last))
        order = {machine: k for k, machine in enumerate(instance.machines)}
        runs.sort(key=lambda run: (order[run.caster], run.start))
        for earlier, run in pairwise(runs):
            if earlier.caster == run.caster:
                run.follows = earlier
                # Where a cast may not break, the break is the fault, and no setup mends it.
                if run.heats[0].name not in after or "continuity" in instance.soft:
                    run.setup = run.cast.setup_on(run.caster)
                    run.changeover = instance.gap(earlier.cast, run.cast, run.caster) - run.setup
        return runs

    @cached_property
    def queues(self) -> dict[str, list[tuple[Heat, Step]]]:
        """Each machine's work, in order."""
        queues: dict[str, list[tuple[Heat, Step]]] = {m: [] for m in self.instance.machines}
        work = ((heat, step) for heat in self.heats for step in heat.steps)
        for heat, step in sorted(work, key=lambda entry: entry[1].op.start):
            queues[step.op.machine].append((heat, step))
        return queues

    @cached_property
    def pauses(self) -> list[Pause]:
        instance = self.instance
        found = [pause for run in self.runs for pause in _preparation(run)]
        for machine, minute in instance.available.items():
            if minute > 0:
                found.append(Pause(machine, 0, minute, "unavailable", "Not yet available"))
        for machine, spans in instance.downtime.items():
            found += [Pause(machine, low, high, "downtime", "Downtime") for low, high in spans]
        return found

    @cached_property
    def trips(self) -> dict[str, list[tuple[float, float, str]]]:
        """Each used ladle's trips, as (tap, time freed, heat)."""
        paths = {heat.name: [step.op for step in heat.steps] for heat in self.heats}
        return ladle_trips(self.instance, self.schedule, paths)

    def former_ladle(self, heat: Heat) -> str | None:
        """Its ladle in the plan in force, if it is still to be tapped and now has another."""
        was = self.instance.published_ladles.get(heat.name)
        is_open = heat.steps[0].op.end > self.instance.now
        return was if is_open and was != self.schedule.ladles.get(heat.name) else None

    @cached_property
    def faults_at(self) -> dict[Operation, list[str]]:
        found = defaultdict(list)
        for fault in self.faults:
            for op in getattr(fault, "operations", ()):
                found[op].append(str(fault))
        return dict(found)


def once(review: Callable[[Plan], T]) -> Callable[[Plan], T]:
    """A plan keeps the answer, which several outputs ask for. They must not change it."""

    @wraps(review)
    def kept(plan: Plan) -> T:
        if review not in plan.reviews:
            plan.reviews[review] = review(plan)
        return plan.reviews[review]

    return kept


def _heats(instance: Instance, schedule: Schedule) -> Iterator[Heat]:
    machines, facts = set(instance.machines), instance.facts
    counts = Counter((op.charge, op.stage) for op in schedule.operations)
    found = {
        (op.charge, op.stage): op
        for op in schedule.operations
        if counts[op.charge, op.stage] == 1
        and op.machine in machines
        and isfinite(op.start + op.end)
    }
    published = {(op.charge, op.stage): op for op in instance.published}
    pinned = {(pin.charge, pin.stage) for pin in instance.pinned}
    is_whole = all((c.name, step) in found for c in instance.charges for step in c.times)
    added = {}
    if instance.rules and is_whole:
        added = Case(instance, schedule, paths_of(instance, schedule)).added
    for cast in instance.casts:
        for charge in cast.charges:
            route = instance.route(charge)
            keys = [(charge.name, stage.name) for stage in route]
            if all(key in found for key in keys):
                path = [found[key] for key in keys]
                steps = [
                    Step(
                        op,
                        stage,
                        max(0, tidy(wait)),
                        time and time + added.get(key, 0),
                        begun=key in facts,
                        pinned=key in pinned and key not in facts,
                        was=published.get(key),
                    )
                    for key, op, stage, wait in zip(
                        keys, path, route, waits(instance, charge, path)
                    )
                    for time in [charge.options(stage).get(op.machine)]
                ]
                yield Heat(charge, cast, steps)


def _went_on(earlier: Heat, later: Heat) -> bool:
    """Reported times seldom meet to the minute. A gap too short for a setup was no break."""
    caster, gap = later.pour.machine, later.pour.start - earlier.pour.end
    same = later.steps[-1].begun and earlier.pour.machine == caster
    return same and gap < later.cast.setup_on(caster)


def _preparation(run: Run) -> Iterator[Pause]:
    """The changeover and the setup, as late as they can be. The past may have cut them short."""
    if (earlier := run.follows) is None:
        return
    ready = max(earlier.end, run.start - run.setup)
    begin = max(earlier.end, ready - run.changeover)
    if begin < ready:
        label = f"Changeover from {earlier.cast.family} to {run.cast.family}"
        yield Pause(run.caster, begin, ready, "changeover", label)
    if ready < run.start:
        yield Pause(run.caster, ready, run.start, "setup", f"Setup for cast {run.name}")
