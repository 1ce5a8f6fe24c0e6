"""Valid results of any size for the tests of outputs, made by list scheduling without a search."""

import random
from dataclasses import replace
from datetime import datetime
from math import ceil

from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.model.result import Improvement, Result
from sccflow.model.schedule import Operation, Schedule
from sccflow.review.plan import Plan

AWKWARD = (
    "=1+1",
    "<b>x</b>",
    "</script>",
    "[bold]",
    "$x$",
    "${oc.env:HOME}",
    "转炉一号",
    "$\\frac$",
)
WEIGHTS = Weights(makespan=10, waiting=1)


def result_of(instance, schedule, weights=WEIGHTS, gap=0.0312):
    verdict = judge(instance, schedule, weights)
    assert verdict.valid, verdict.faults
    best = verdict.objective
    trace = tuple(
        Improvement(0.002 * 2**k, 100 * 2**k, best * (1 + 0.05 * (9 - k))) for k in range(10)
    )
    return Result(
        instance, schedule, "plant", weights, "list", None, 1, best, verdict.terms,
        lower_bound=best * (1 - gap), evaluations=123456, seconds=2.0, trace=trace,
    )  # fmt: skip


def small_result(**changes):
    """Two casts on one caster, with one of everything, in figures that can be checked by eye."""
    charges = (
        Charge("H1", {"BOF": 30, "CC": 40}, due=80, demand=2, notes={"Grade": "S355"}),
        Charge("H2", {"BOF": 30, "CC": 40}, due=100, demand=2, notes={"Grade": "007"}),
        Charge("H3", {"BOF": 30, "CC": 20}, demand=1),
    )
    instance = Instance(
        "small",
        (Stage("BOF", ("BOF1", "BOF2")), Stage("CC", ("CC1",), transport=10, max_wait=25)),
        (Cast("A", charges[:2], setup=15), Cast("B", charges[2:], setup=60)),
        start=datetime(2026, 3, 2, 22, 30),
        available={"BOF2": 20},
        downtime={"BOF1": ((70, 100), (90, 110))},
        ladles=(Ladle("L1", return_time=5), Ladle("L2"), Ladle("L3")),
        supply=Supply(100, 5, 130),
    )
    operations = (
        Operation("H3", "BOF", "BOF1", 135, 165),
        Operation("H3", "CC", "CC1", 180, 200),
        Operation("H1", "BOF", "BOF1", 0, 30),
        Operation("H1", "CC", "CC1", 40, 80),
        Operation("H2", "BOF", "BOF1", 30, 60),
        Operation("H2", "CC", "CC1", 80, 120),
    )
    schedule = Schedule(
        operations, {"H1": "L1", "H2": "L2", "H3": "L1"}, {"H1": 0, "H2": 0, "H3": 1}
    )
    return result_of(replace(instance, **changes), schedule)


def late_plan(cast=None, charge=None, first=(0, 0), moved=(0, 0), setup=5, **rules):
    """The late heat H is melted on BOF2 from 100, and poured on CC2. G is on machines `first`."""
    times = {"BOF": 30, "CC": 40}
    casts = (
        Cast("A", (Charge("G", times),), family="a"),
        Cast("B", (Charge("H", times, due=0, **charge or {}),), setup, "b", **cast or {}),
    )
    stages = (Stage("BOF", ("BOF1", "BOF2")), Stage("CC", ("CC1", "CC2")))
    instance = Instance("late", stages, casts, **rules)
    melts = (40, 70)[first[0]] + moved[0]
    pours = (90, 70)[first[1]] + 10 * first[0] + moved[1]
    operations = (
        Operation("G", "BOF", f"BOF{first[0] + 1}", melts, melts + 30),
        Operation("G", "CC", f"CC{first[1] + 1}", pours, pours + 40),
        Operation("H", "BOF", "BOF2", 100, 130),
        Operation("H", "CC", "CC2", 130, 170),
    )
    schedule = Schedule(operations, dict.fromkeys("GH", "L"), {"G": 0, "H": 1})
    return Plan.of(result_of(instance, schedule))


def shift_result(**changes):
    """A replan at minute 60, with one of everything that a running shop adds."""
    plain = {"BOF": 30, "CC": 40}
    twice = {"BOF": 30, "LF": 10, "LF#2": 10, "CC": 40}
    heats = (
        Charge("A1", plain, due=65),
        Charge("A2", twice, route=tuple(twice)),
        Charge("A3", plain, due=150),
        Charge("A4", plain),
    )
    rushed = (Charge("B1", plain), Charge("B2", plain, due=260))
    operations = tuple(
        Operation(*fields)
        for fields in [
            ("A1", "BOF", "BOF1", 0, 30),
            ("A1", "CC", "CC1", 30, 70),
            ("A2", "BOF", "BOF2", 0, 30),
            ("A2", "LF", "BOF2", 30, 40),  # on another stage's machine
            ("A3", "BOF", "BOF1", 25, 55),  # overlaps A1
            ("A2", "LF#2", "LF1", 60, 70),
            ("A2", "CC", "CC1", 70, 115),
            ("A3", "CC", "CC1", 115, 155),
            ("A4", "BOF", "BOF2", 170, 200),
            ("A4", "CC", "CC2", 200, 240),
            ("B1", "BOF", "BOF2", 140, 170),
            ("B1", "CC", "CC1", 190, 230),
            ("B2", "BOF", "BOF1", 200, 230),
            ("B2", "CC", "CC1", 230, 270),
        ]
    )
    was = [
        ("A2", "CC", "CC1", 70, 110),
        ("A3", "CC", "CC1", 110, 150),
        ("A4", "BOF", "BOF1", 120, 150),
        ("A4", "CC", "CC1", 150, 190),
        ("X", "BOF", "BOF2", 100, 130),
        ("X", "CC", "CC2", 130, 170),
    ]
    instance = Instance(
        "shift",
        (
            Stage("BOF", ("BOF1", "BOF2")),
            Stage("LF", ("LF1",)),
            Stage("CC", ("CC1", "CC2"), max_wait=20, stretch=(2, 7)),
        ),
        (Cast("A", heats, 30, "a"), Cast("B", rushed, {"CC1": 20, "CC2": 90}, "b")),
        start=datetime(2026, 3, 2, 6),
        downtime={"BOF1": ((60, 200),)},
        changeover={"a": {"b": 15}},
        pinned=(Pin("B1", "CC", "CC1"),),
        now=60,
        begun=tuple(Fact(**vars(op)) for op in operations[:5]),
        published=(*operations[:6], *(Operation(*fields) for fields in was)),
        soft=("max_wait", "continuity"),
    )
    return result_of(replace(instance, **changes), Schedule(operations))


def named_result(name):
    """One charge, with `name` for everything that has a name."""
    charge = Charge(name, {name: 30}, due=10, notes={name: name})
    instance = Instance(name, (Stage(name, (name,)),), (Cast(name, (charge,)),))
    result = result_of(instance, Schedule((Operation(name, name, name, 0, 30),)))
    return replace(result, problem=name, algorithm=name, remarks=(name,), figures={name: 1})


def large_result(casts, stages=4, machines=3, size=10, prefix=""):
    rng = random.Random(casts)
    shop = tuple(
        Stage(f"S{s + 1}", tuple(f"M{s + 1}{m + 1}" for m in range(machines)), transport=8)
        for s in range(stages)
    )
    free = {machine: 0 for stage in shop for machine in stage.machines}
    operations, made = [], []
    for first in range(0, casts, machines):
        group = range(first, min(casts, first + machines))
        times = {
            (z, i): {s.name: rng.randint(30, 50) for s in shop} for i in range(size) for z in group
        }
        ready = dict.fromkeys(times, 0)
        for (z, i), minutes in times.items():
            for stage in shop[:-1]:
                machine = min(stage.machines, key=free.get)
                start = max(free[machine], ready[z, i])
                free[machine] = end = start + minutes[stage.name]
                operations.append(
                    Operation(f"{prefix}{z * size + i + 1}", stage.name, machine, start, end)
                )
                ready[z, i] = end + stage.transport
        for z, caster in zip(group, shop[-1].machines):
            pours = [times[z, i][shop[-1].name] for i in range(size)]
            start = max(free[caster] + 30, *(ready[z, i] - sum(pours[:i]) for i in range(size)))
            charges = []
            for i, minutes in enumerate(pours):
                name = f"{prefix}{z * size + i + 1}"
                operations.append(Operation(name, shop[-1].name, caster, start, start + minutes))
                free[caster] = start = start + minutes
                due = 240 * ceil(start / 240) - 30
                charges.append(Charge(name, times[z, i], due=due, notes={"Grade": f"G{z % 7}"}))
            made.append(Cast(f"C{z + 1}", tuple(charges), setup=30))
    instance = Instance(f"{casts} casts", shop, tuple(made), start=datetime(2026, 3, 2, 6))
    return result_of(instance, Schedule(tuple(operations)))
