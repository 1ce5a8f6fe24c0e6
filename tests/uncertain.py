"""Shops with mishaps, and days on which the test chooses them."""

import random
from dataclasses import replace

from shifts import mid_shift_instance, mixed_instance

from sccflow.engine.shop import NEVER
from sccflow.model.instance import Cast, Charge, Instance, Stage, Stops
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.model.schedule import Operation, Schedule
from sccflow.solvers.floor.expectation import floor_for
from sccflow.solvers.floor.floor import floor_data

PLANT = Weights(makespan=1, waiting=1, tardiness=1)


def random_shop(seed, rules=frozenset(Rule) - {Rule.SUPPLY}, step=1):
    rng = random.Random(seed)
    draw = mid_shift_instance if seed % 3 == 0 else mixed_instance
    instance = draw(seed, rules, casts=4, charges=3, step=step)

    def uncertain(stage):
        deviations = tuple(step * rng.randint(-4, 9) for _ in range(rng.randint(1, 6)))
        stops = Stops(rng.randint(40, 200), (5, rng.randint(1, 30))) if rng.random() < 0.5 else None
        return replace(stage, deviations=deviations if rng.random() < 0.8 else (), stops=stops)

    return replace(instance, stages=tuple(map(uncertain, instance.stages)))


def two_heats(refining=(), stops=None, **changes):
    """A and B, cast from 70 to 110 and on to 150. B is planned to arrive at 105."""
    stages = (
        Stage("BOF", ("BOF1",)),
        Stage("LF", ("LF1",), max_wait=20, stretch=(3, 0), deviations=refining, stops=stops),
        Stage("CC", ("CC1",), transport=10, stretch=(0, 4)),
    )
    times = {"BOF": 30, "LF": 30, "CC": 40}
    cast = Cast("Z", (Charge("A", times), Charge("B", times, due=150)), setup=60)
    rows = [("A", "BOF", 0), ("A", "LF", 30), ("A", "CC", 70)]
    rows += [("B", "BOF", 35), ("B", "LF", 65), ("B", "CC", 110)]
    plan = Schedule(tuple(Operation(c, s, f"{s}1", at, at + times[s]) for c, s, at in rows))
    return replace(Instance("two", stages, (cast,)), **changes), plan


def play(instance, plan, deviations=(), stops=(), weights=PLANT):
    """The day's cost, and each operation's start and end."""
    floor = floor_for(data := floor_data(instance, weights), 1)
    floor.orders.plan.load(plan)
    floor.orders.read()
    floor.follow()
    mishaps, names = floor.mishaps, list(data.model.paths)
    for number, task in enumerate(data.model.tasks):
        given = dict(deviations).get((names[task.charge], task.step), 0)
        mishaps.deviation[number] = 0 if task.begun else given * data.scale
    for number, machine in enumerate(instance.machines):
        spans = [*dict(stops).get(machine, ())[: mishaps.begins.shape[1] - 1], (NEVER, NEVER)]
        mishaps.drawn[number] = count = len(spans)
        mishaps.begins[number, :count], mishaps.ends[number, :count] = zip(*spans)
    cost = floor.play()
    return cost, {(o.charge, o.stage): (o.start, o.end) for o in floor.played.schedule().operations}
