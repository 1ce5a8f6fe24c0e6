"""One day's overruns and stops. They depend on the day's number alone, and not on the plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sccflow.engine.rng import Random
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.instance import Charge, Fact, Instance
from sccflow.model.rules.case import before
from sccflow.solvers.core.problem_data import NONE, ProblemData

_MOST_STOPS = 50_000  # of one machine in a day


class Mishaps(Struct):
    """Stops are drawn as a day reaches them, and are kept until the next day is drawn."""

    key: int  # tells one series of days from another
    rng: Random
    scale: int
    now: int
    uncertain: Ints2  # (task, its first row of `values`, their number)
    turns: Ints  # the rows of `uncertain` as they are drawn; NONE passes a random number over
    values: Ints  # equally likely ticks
    every: Reals  # [machine]: mean minutes between its stops; 0 if it has none
    lasts: Ints2  # [machine]: (first row of `values`, their number)

    deviation: Ints  # [task]
    begins: Ints2  # [machine, stop]
    ends: Ints2
    drawn: Ints  # [machine]: its stops so far
    stream: Ints  # [machine]: the state of its own random numbers

    def __init__(self, data: ProblemData, *seed: int, book: Instance | None = None) -> None:
        """With the `book` that it was formed of, a heat runs over alike in every grouping."""
        instance, values, places = data.instance, list[int](), dict[Sequence[float], list[int]]()

        def place(minutes: Sequence[float]) -> list[int]:
            if minutes not in places:
                places[minutes] = [len(values), len(minutes)]
                values.extend(round(x * data.scale) for x in minutes)
            return places[minutes]

        uncertain, rows = list[list[int]](), dict[tuple[str, str], int]()
        for number, task in enumerate(data.model.tasks):
            charge, stage = instance.charges[task.charge], instance.stage_of(task.step)
            fact = instance.facts.get((charge.name, task.step))
            minutes = _still_possible(instance, charge, fact) if fact else stage.deviations
            if any(minutes):
                rows[charge.name, task.step] = len(uncertain)
                uncertain.append([number, *place(tuple(minutes))])
        heats = (*book.charges, *book.loose) if book else ()
        steps = [(heat.name, step) for heat in heats for step in heat.times] or rows
        stops = [stage.stops for stage in instance.stages for _ in stage.machines]
        lasts = [place(tuple(each.lasts)) if each else [0, 0] for each in stops]
        every = [each.every if each else 0 for each in stops]
        serial = (data.most.max(1).sum() + data.earliest.max()) / data.scale + 1440
        room = min(_MOST_STOPS, 32 + int(4 * serial / min(filter(None, every), default=serial)))
        super().__init__(
            key=Random(*seed).state,
            rng=Random(),
            scale=data.scale,
            now=round(instance.now * data.scale),
            uncertain=np.reshape(uncertain, (-1, 3)),
            turns=[rows.get(step, NONE) for step in steps],
            values=values,
            every=every,
            lasts=lasts,
            deviation=np.zeros(data.tasks),
            **{name: np.zeros((data.machines, room)) for name in ("begins", "ends")},
            **{name: np.zeros(data.machines) for name in ("drawn", "stream")},
        )

    @hot
    def draw(self, day: int) -> None:
        rng = self.rng
        rng.state = self.key + day
        rng.state = np.int64(rng.bits())  # type: ignore[assignment]
        for machine in range(len(self.every)):
            self.drawn[machine], self.stream[machine] = 0, np.int64(rng.bits())
        for row in self.turns:
            if row == NONE:
                rng.bits()
                continue
            choice = self.uncertain[row, 1] + rng.below(self.uncertain[row, 2])
            self.deviation[self.uncertain[row, 0]] = self.values[choice]

    @hot
    def clear(self) -> None:
        """The day on which all runs to plan."""
        for row in range(len(self.uncertain)):
            self.deviation[self.uncertain[row, 0]] = 0
        for machine in range(len(self.every)):
            self.drawn[machine], self.begins[machine, 0], self.ends[machine, 0] = 1, NEVER, NEVER

    @inline
    def reach(self, machine: int, stop: int) -> None:
        """Make sure that this stop is drawn. The one before it must be."""
        if stop == self.drawn[machine]:
            self.add_stop(machine, stop)

    @hot
    def add_stop(self, machine: int, stop: int) -> None:
        begin = end = NEVER
        if self.every[machine] and stop + 1 < self.begins.shape[1]:
            self.rng.state = self.stream[machine]
            minutes = 1 + int(-self.every[machine] * math.log(1 - self.rng.unit()))
            begin = (self.ends[machine, stop - 1] if stop else self.now) + minutes * self.scale
            choice = self.lasts[machine, 0] + self.rng.below(self.lasts[machine, 1])
            end, self.stream[machine] = begin + self.values[choice], self.rng.state
        self.begins[machine, stop], self.ends[machine, stop] = begin, end
        self.drawn[machine] = stop + 1


def _still_possible(instance: Instance, charge: Charge, fact: Fact) -> Sequence[float]:
    """By how much a begun operation may yet miss its expected end, having run until now."""
    stage, now = instance.stage_of(fact.stage), instance.now
    if before(now, fact.end):
        return [minutes for minutes in stage.deviations if not before(fact.end + minutes, now)]
    if not fact.running:
        return ()
    overdue = max(0, now - fact.start - _chosen_length(instance, charge, fact))
    longer = [minutes - overdue for minutes in stage.deviations if minutes > overdue]
    # One that has outrun all that is known may run over once more.
    return longer or [minutes for minutes in stage.deviations if minutes > 0]


def _chosen_length(instance: Instance, charge: Charge, fact: Fact) -> float:
    """As planned, but shortened after a late start. Planned stretch is no overrun."""
    standard, key = charge.standard(fact.stage, fact.machine), (fact.charge, fact.stage)
    op = next((op for op in instance.published if (op.charge, op.stage) == key), None)
    if op is None or op.machine != fact.machine:
        return standard
    step = next(step for step in instance.route(charge) if step.name == fact.stage)
    shorter, longer = charge.leeway(step)
    return min(op.end - op.start, standard + longer, max(op.end - fact.start, standard - shorter))
