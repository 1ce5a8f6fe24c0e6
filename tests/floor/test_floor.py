"""How the floor follows a plan."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from outside import floor_judge
from sharing import with_outages, with_resources
from uncertain import PLANT, play, random_shop, two_heats

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.instance import Fact, Ladle, Resource, Stops, Use
from sccflow.model.simulation import Cause
from sccflow.review.plan import Plan
from sccflow.review.risk import cast_phrase
from sccflow.solvers.floor.simulation import simulate

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize(
    ("mishaps", "times", "cost"),
    [
        ({}, {("B", "CC"): (110, 150)}, 150 + 5),
        ({("B", "LF"): 5}, {("B", "CC"): (110, 150)}, 150),
        # The caster is slowed, up to its stretch.
        ({("B", "LF"): 9}, {("A", "CC"): (70, 114), ("B", "CC"): (114, 154)}, 154 + 4 + 2 * 4),
        # After that the cast breaks, and the rest follows a setup.
        ({("B", "LF"): 10}, {("B", "CC"): (174, 214)}, 214 + 64 + 2 * 4 + 59 + 10_000),
        # A late treatment is shortened.
        ({("B", "BOF"): 5}, {("B", "LF"): (70, 97)}, 150 + 3 + 2 * 3),
        # Nothing starts early.
        ({("A", "BOF"): -25}, {("A", "LF"): (30, 60)}, 150 + 5 + 25 + 50 * 5),
    ],
)
def test_a_day_worked_out_by_hand(mishaps, times, cost):
    day = play(*two_heats(), mishaps)
    assert times.items() <= day[1].items()
    assert day[0] == cost


def test_a_stop_holds_up_starts_and_a_downtime_whole_operations():
    instance, plan = two_heats()
    assert play(instance, plan, stops={"LF1": [(35, 67)]})[1]["B", "LF"] == (67, 95)
    down = replace(instance, downtime={"LF1": ((95, 120),)})
    assert play(down, plan, {("B", "BOF"): 4})[1]["B", "LF"] == (120, 147)


def test_a_converter_holds_its_heat_for_the_ladle_and_no_longer():
    """The ladle is freed as A's casting starts. That the caster is slowed later is no matter."""
    instance, plan = two_heats(ladles=(Ladle("L"),))
    moved = {("B", "BOF"): (40, 70), ("B", "LF"): (70, 100)}
    operations = [
        replace(op, start=at[0], end=at[1]) if (at := moved.get((op.charge, op.stage))) else op
        for op in plan.operations
    ]
    plan = replace(plan, operations=tuple(operations), ladles={"A": "L", "B": "L"})
    cost, times = play(instance, plan, {("A", "LF"): 2})
    assert (times["B", "BOF"], times["B", "CC"]) == ((40, 72), (112, 152))
    assert cost == 152 + 2 + (2 + 2) + 2 * 2  # B waits in the converter, and before casting
    assert play(instance, plan, {("B", "BOF"): 41})[1]["B", "BOF"] == (40, 111)


def test_a_converter_holds_its_heat_while_the_ladle_is_out():
    instance, plan = two_heats(ladles=(Ladle("K"), Ladle("L", out=((67, 70), (66, 68)))))
    plan = replace(plan, ladles={"A": "K", "B": "L"})
    assert play(instance, plan, {("B", "BOF"): 1})[1]["B", "BOF"] == (35, 70)
    assert play(instance, plan)[1]["B", "BOF"] == (35, 65)


def test_a_delay_is_passed_on_through_a_resource_and_is_blamed_on_it():
    """A's refining takes the crane as it starts, and B's converter needs it five minutes later."""
    instance, plan = two_heats()
    crane = Resource("crane", 1, (Use(("LF1",), minutes=5), Use(("BOF1",), minutes=2)))
    converter = replace(instance.stages[0], deviations=(0, 3))
    instance = replace(instance, resources=(crane,), stages=(converter, *instance.stages[1:]))
    assert play(instance, plan, {("A", "BOF"): 3})[1]["B", "BOF"] == (38, 68)
    # At one time the first machine comes first.
    assert play(instance, plan, {("A", "BOF"): 5})[1]["A", "LF"] == (37, 64)
    crane = replace(
        crane, uses=(Use(("LF1",), after=36, minutes=9), Use(("CC1",), after=5, minutes=1))
    )
    played = simulate(replace(instance, resources=(crane,)), plan, PLANT, 200)
    assert Cause("resource", "crane") in {risk.cause for risk in played.heats.values()}


@pytest.mark.parametrize(("shared", "shops"), [(False, 60), (True, 30)])
def test_it_agrees_with_the_outside_floor_operation_by_operation(shared, shops):
    judge, days, breaks = floor_judge(), 0, 0
    for seed in range(shops):
        instance = random_shop(seed)
        # The other floor differs from its specification on these.
        if instance.ladles and any(len(charge.times) == 1 for charge in instance.charges):
            continue
        if instance.stages[-1].stretch[1] or any(charge.stretch for charge in instance.charges):
            instance = replace(instance, ladles_held_until="cast_end")
        with suppress(sccflow.InfeasibleError, sccflow.NoPlanFoundError):
            how = {"algo": "sa", "reserve": False} if seed % 2 else {}
            plan = sccflow.solve(instance, evaluations=300, workers=1, **how).schedule
            if shared:  # the plan need not keep them, which makes for many more clashes
                instance = with_outages(with_resources(instance, seed), seed)
                if any(map(overlaps_itself, instance.resources)):
                    continue
            tree = {"operations": [vars(op) for op in plan.operations], "ladles": plan.ladles}
            for day in range(4):
                theirs = judge.Floor(instance_to_dict(instance), day)
                theirs.follow(tree)
                cost, times = play(instance, plan, theirs.deviation, theirs.stops)
                wanted = {key: (op["start"], op["end"]) for key, op in theirs.ops.items()}
                assert times == wanted, (seed, day)
                assert cost == pytest.approx((figures := theirs.figures())["cost"]), (seed, day)
                days, breaks = days + 1, breaks + bool(figures["breaks"])
    assert days > 1.5 * shops and breaks > shops / 3


def overlaps_itself(resource):
    machines = [machine for use in resource.uses for machine in use.machines]
    return len(set(machines)) < len(machines)


def test_chances_and_causes_are_those_of_the_deviations():
    instance, plan = two_heats(refining=(0, 0, 0, 10))
    played = simulate(instance, plan, PLANT, 20_000)
    # B breaks the cast if it runs over and A does not. It is late if either does.
    assert played.casts["Z"] == played.heats["B"].breaks == pytest.approx(3 / 16, abs=0.01)
    assert played.heats["B"].late == pytest.approx(7 / 16, abs=0.01)
    assert played.heats["B"].cause == played.causes[0][0] == Cause("overrun", "LF1")
    assert played.expected == pytest.approx(
        PLANT.objective({term: figures.mean for term, figures in played.terms.items()})
    )


def test_stops_come_as_often_as_stated():
    instance, plan = two_heats(stops=Stops(100, (50,)))
    days = [play_first(instance, plan, seed) for seed in (1, 1, 2)]
    assert days[0] == days[1] != days[2]
    assert days[0].causes[0][0] == Cause("stop", "LF1")
    # A waits over its limit only if a stop has begun in the first 30 minutes.
    assert days[0].heats["A"].overwait == pytest.approx(1 - np.exp(-0.3), abs=0.02)


def play_first(instance, plan, seed):
    return simulate(instance, plan, PLANT, 5000, seed)


@pytest.mark.parametrize(
    ("now", "end", "running", "chance"),
    [(90, 95, False, 1 / 4), (98, 98, True, 1 / 2), (98, 98, False, 0)],
)
def test_what_has_run_long_may_run_longer(now, end, running, chance):
    instance, plan = two_heats(refining=(-2, 0, 4, 12))
    ops = [
        replace(op, end=end) if (op.charge, op.stage) == ("B", "LF") else op
        for op in plan.operations
    ]
    begun = [Fact(*vars(op).values(), running=running and op.end == now) for op in ops[:5]]
    shop = replace(instance, now=now, begun=tuple(begun))
    played = simulate(shop, replace(plan, operations=tuple(ops)), PLANT, 5000)
    # A is being poured, and ends at 110 whatever happens. B must leave LF by 100.
    assert played.breaks == pytest.approx(chance, abs=0.03)


def test_a_break_is_not_blamed_on_what_makes_the_heat_wait():
    """B often waits too long, as BOF1 ends early. Only LF1 can make it miss its cast."""
    instance, plan = two_heats(refining=(0, 0, 0, 10))
    converter = replace(instance.stages[0], deviations=(-25, 0))
    instance = replace(instance, stages=(converter, *instance.stages[1:]))
    played = simulate(instance, plan, replace(PLANT, breaks=0), 2000)
    assert played.heats["B"].cause == Cause("underrun", "BOF1")
    assert cast_phrase(Plan(instance, plan, simulation=played), instance.casts[0]).endswith(
        "%: LF1 runs over"
    )
