"""What a replan leaves alone, and what gives way before a cast breaks."""

from dataclasses import replace

import pytest
from outside import SHARED, referee

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Pin, Stage
from sccflow.replanning.relaxing import in_doubt
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan
from sccflow.solvers.floor.mishaps import _still_possible

QUICK = {"evaluations": 4000, "workers": 1}


def shop(converters=1, furnaces=1, slower=0, casts="A", **more):
    """Heat A1 is on the converter from 0, at the furnace from 45, and is poured from 85 to 130."""
    stages = (
        Stage("BOF", tuple(f"BOF{k + 1}" for k in range(converters))),
        Stage("LF", tuple(f"LF{k + 1}" for k in range(furnaces)), transport=5, max_wait=30),
        Stage("CC", ("CC1",), transport=10, max_wait=20, stretch=(0, slower)),
    )
    times = {"BOF": 40, "LF": 30, "CC": 45}
    heats = (Cast(z, tuple(Charge(f"{z}{k}", times) for k in range(1, 6)), 60) for z in casts)
    return Instance("shop", stages, tuple(heats), **more)


def at(result, heat, step):
    return next(op for op in result.schedule.operations if (op.charge, op.stage) == (heat, step))


def row(result, heat, step, late=0):
    op = at(result, heat, step)
    end = None if late is None else op.end + late
    return {"heat": heat, "machine": op.machine, "start": op.start, "end": end}


def poor_plan(deviations=()):
    """Its second cast could start 50 minutes sooner."""
    sure = shop(2, slower=6, casts="AB")
    stages = (replace(sure.stages[0], deviations=deviations), *sure.stages[1:])
    best = sccflow.solve(replace(sure, stages=stages), **QUICK)
    last = max(best.schedule.operations, key=lambda op: op.end).charge[0]
    operations = (
        replace(op, start=op.start + 50, end=op.end + 50) if op.charge[0] == last else op
        for op in best.schedule.operations
    )
    return replace(best, schedule=replace(best.schedule, operations=tuple(operations)))


@pytest.mark.parametrize("deviations", [(), (-3, 0, 5)])
def test_without_news_even_a_poor_plan_stays(deviations):
    first = poor_plan(deviations)
    begun = [op for op in first.schedule.operations if op.start < 200]
    rows = [row(first, op.charge, op.stage, 0 if op.end < 200 else None) for op in begun]
    assert sccflow.replan(first, 200, actuals=rows, **QUICK).schedule == first.schedule
    second = sccflow.replan(first, 200, down="LF1 for 70", **QUICK)
    assert sccflow.replan(second, 200, seed=2, **QUICK).schedule == second.schedule
    assert sccflow.replan(first, 200, weights={"makespan": 5}, **QUICK).terms["shifted"] > 100


def test_a_minute_of_news_moves_nothing_by_more():
    first = poor_plan()
    heat = min(first.schedule.operations, key=lambda op: op.start).charge
    second = sccflow.replan(first, 42, actuals=[row(first, heat, "BOF", 1)], **QUICK)
    for old in first.schedule.operations:
        new = at(second, old.charge, old.stage)
        assert new.machine == old.machine
        assert abs(new.start - old.start) <= (old.charge[0] == heat[0])


def test_ladles_stay_where_that_costs_nothing():
    fleet = tuple(Ladle(f"L{k}", return_time=20) for k in range(8))
    first = sccflow.solve(shop(2, casts="AB", ladles=fleet), **QUICK)
    dealt = {c.name: f"L{7 - k % 8}" for k, c in enumerate(first.instance.charges)}
    order = sorted(dealt, key=lambda heat: at(first, heat, "BOF").end)
    schedule = replace(first.schedule, ladles=dict(zip(order, dealt.values())))
    first = replace(first, schedule=schedule)
    second = sccflow.replan(first, 10, down="LF1 for 60", **QUICK)
    assert second.terms["shifted"] > 0
    assert second.schedule.ladles == schedule.ladles
    thrifty = sccflow.replan(first, 10, weights={"energy": 1}, **QUICK)
    assert len(set(thrifty.schedule.ladles.values())) < 8


@pytest.mark.parametrize("start", [None, 135])
def test_a_pin_on_a_dead_machine_gives_way_before_a_cast_breaks(start):
    pins = Pin("A4", "BOF", "BOF1", start), Pin("A5", "LF", "LF1")
    first = sccflow.solve(shop(2, pinned=pins), **QUICK)
    second = sccflow.replan(first, 120, down="BOF1 120-300", **QUICK)
    assert (second.terms["breaks"], at(second, "A4", "BOF").machine) == (0, "BOF2")
    assert second.instance.pinned == pins[1:]
    assert "released: the pin of charge A4" in " ".join(second.remarks)


def test_the_next_casts_pin_gives_way_before_a_slowed_cast_breaks():
    pin = Pin("B1", "CC", "CC1", 370)  # a setup after cast A ends
    first = sccflow.solve(shop(2, casts="AB", pinned=(pin,)), **QUICK)
    second = sccflow.replan(first, 100, slow="CC1 5", **QUICK)
    assert (second.terms["breaks"], at(second, "B1", "CC").start) == (0, 390)
    assert "released: the pin of charge B1" in " ".join(second.remarks)
    assert list(in_doubt(first.instance, first.schedule, first.instance, {"A5"})) == [[pin]]


def test_the_heat_being_poured_is_slowed_again_and_again_unless_its_end_was_reported():
    first = sccflow.solve(shop(slower=6), **QUICK)
    late = [row(first, "A2", "LF", 2)]
    second = sccflow.replan(first, 100, actuals=late, **QUICK)
    assert (second.terms["breaks"], at(second, "A1", "CC").end) == (0, 132)
    assert "Slow CC1: heat A1 is to end 2 min later" in " ".join(second.remarks)
    if SHARED.is_dir():
        operations = [vars(op) for op in second.schedule.operations]
        verdict = referee().Verdict(instance_to_dict(second.instance), {"operations": operations})
        assert not verdict.faults
    for now in 110, 133:  # the second is after the end that was assumed
        third = sccflow.replan(second, now, actuals=[row(first, "A2", "LF", 5)], **QUICK)
        assert (third.terms["breaks"], at(third, "A1", "CC").end) == (0, 135)
    told = sccflow.replan(first, 100, actuals=[*late, row(first, "A1", "CC")], **QUICK)
    assert (told.terms["breaks"], at(told, "A1", "CC").end) == (1, 130)
    vain = sccflow.replan(first, 100, actuals=[row(first, "A2", "LF", 7)], **QUICK)
    assert (vain.terms["breaks"], at(vain, "A1", "CC").end) == (1, 130)


def test_it_is_slowed_where_only_that_and_another_machine_together_save_the_cast():
    first = sccflow.solve(shop(2, slower=6), **QUICK)
    dead = at(first, "A3", "BOF").machine
    other = {"BOF1": "BOF2", "BOF2": "BOF1"}[dead]
    second = sccflow.replan(first, 88, down=[f"{dead} 88-400", f"{other} 88-99"], **QUICK)
    assert (second.terms["breaks"], at(second, "A1", "CC").end) == (0, 133)


def test_a_freeze_holds_for_one_replan_unless_it_costs_a_break():
    first = sccflow.solve(shop(2, ladles=tuple(Ladle(f"L{k}") for k in range(5))), **QUICK)
    own, later = (at(first, heat, "BOF").machine for heat in ("A1", "A3"))
    assert at(sccflow.replan(first, 0, down=f"{own} for 20", **QUICK), "A1", "BOF").machine != own
    held = sccflow.replan(first, 0, down=f"{own} for 20", freeze=60, **QUICK)
    assert (at(held, "A1", "BOF").machine, at(held, "A1", "BOF").start) == (own, 20)
    assert held.instance.casts[0].charges == first.instance.casts[0].charges
    assert not held.instance.pinned
    assert not held.optimal
    assert judge(held.instance, held.schedule, held.weights).objective == held.objective
    moved = sccflow.replan(first, 88, down=f"{later} for 200", freeze=60, **QUICK)
    assert moved.terms["breaks"] == 0
    assert "change machine, order or ladle: A3" in " ".join(moved.remarks)


def test_a_freeze_leaves_no_pins_in_the_simulation():
    held = sccflow.replan(poor_plan((-3, 0, 5)), 10, freeze=60, down="LF1 for 60", **QUICK)
    assert held.simulation.left_out == ()


def test_what_was_released_stays_so_while_the_files_have_it_unchanged(tmp_path):
    pin = Pin("A4", "BOF", "BOF1", 135)
    listed = shop(2, casts="AB", pinned=(pin,))
    listed = replace(listed, casts=(listed.casts[0], replace(listed.casts[1], latest=370)))
    first = sccflow.solve(listed, **QUICK)
    sccflow.replan(first, 120, down=["BOF1 120-300", "CC1 320-400"], out=tmp_path, **QUICK)
    second = sccflow.load_result(tmp_path)
    assert (second.instance.pinned, second.instance.casts[1].latest) == ((), None)
    third = sccflow.replan(second, 121, **QUICK)
    for _ in range(2):
        third = sccflow.replan(third, 122, instance=listed, **QUICK)
        assert third.schedule == second.schedule
        assert (third.instance.pinned, third.instance.casts[1].latest) == ((), None)
        assert "released earlier" in " ".join(third.remarks)
    later = replace(listed.casts[1], latest=900)
    changed = replace(listed, pinned=(), casts=(listed.casts[0], later))
    fourth = sccflow.replan(third, 123, instance=changed, **QUICK)
    assert fourth.instance.casts[1].latest == 900
    assert (fourth.history.released_pins, fourth.history.released_windows) == ((), {})


@pytest.mark.parametrize(
    ("news", "upset"),
    [
        ({"delay": "A1 15"}, "heat A1 was delayed on BOF1 until minute 55"),
        ({"down": "LF1 40-60"}, "LF1 was down from minute 40 to minute 60"),
        ({"again": "A1 LF 15"}, "heat A1 was given 15 more min on LF1"),
        ({"start": 0}, "heat A1 ended on BOF1 15 min later than first planned"),
        ({"start": 15}, "heat A1 began on BOF1 15 min later than first planned"),
    ],
)
def test_why_late_names_the_upset(news, upset):
    cast = shop().casts[0]
    heats = tuple(replace(c, due=130 + 45 * k) for k, c in enumerate(cast.charges))
    first = sccflow.solve(replace(shop(), casts=(replace(cast, charges=heats),)), **QUICK)
    if "start" in news:
        news = {"actuals": [row(first, "A1", "BOF", 15) | news]}
    second = sccflow.replan(first, 30, **news, **QUICK)
    if "delay" in news:  # said once, though the heat is still there
        assert [*holdups(Plan.of(second)).values()] == [upset]
    for now in second.instance.now + 62, 140:  # before the cast has begun, and after
        (why,) = holdups(Plan.of(sccflow.replan(second, now, **QUICK))).values()
        assert why.endswith(upset)


def test_why_late_names_the_later_heat_for_which_a_cast_was_held():
    cast = shop().casts[0]
    due = replace(cast, charges=(replace(cast.charges[0], due=130), *cast.charges[1:]))
    first = sccflow.solve(replace(shop(), casts=(due,)), **QUICK)
    second = sccflow.replan(first, 82, delay="A3 25", **QUICK)
    (why,) = holdups(Plan.of(sccflow.replan(second, 140, **QUICK))).values()
    assert why.startswith("it began at")
    assert "heat A3 was delayed" in why


def test_planned_stretch_is_not_taken_for_an_overrun():
    """Planned at 12 minutes over its standard time and 1 overdue, it can take only 1 more."""
    sure = shop(slower=2)
    furnace = replace(sure.stages[1], stretch=(0, 12), deviations=(0, 2, 2))
    stages = sure.stages[0], furnace, sure.stages[2]
    first = sccflow.solve(replace(sure, stages=stages), reserve=False, **QUICK)
    times = {("A1", "BOF"): (0, 40), ("A1", "LF"): (45, 87)}
    operations = (
        replace(op, start=start, end=end)
        for op in first.schedule.operations
        for start, end in [times.get((op.charge, op.stage), (op.start + 12, op.end + 12))]
    )
    first = replace(first, schedule=replace(first.schedule, operations=tuple(operations)))
    second = sccflow.replan(first, 88, actuals=[row(first, "A1", "LF", None)], **QUICK)
    charge, fact = second.instance.charges[0], second.instance.facts["A1", "LF"]
    assert _still_possible(second.instance, charge, fact) == [1, 1]


def test_an_old_cast_stays_while_a_complete_table_lists_it():
    early, late = shop(casts="AB").casts
    first = sccflow.solve(replace(shop(), casts=(early, replace(late, earliest=2000))), **QUICK)
    rows = [row(first, op.charge, op.stage) for op in first.schedule.operations if op.end < 1800]
    assert len(sccflow.replan(first, 1800, actuals=rows, **QUICK).instance.casts) == 1
    whole = sccflow.replan(first, 1800, actuals=rows, complete=True, **QUICK)
    assert whole.schedule == first.schedule
