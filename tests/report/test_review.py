from dataclasses import replace

import pytest
from plans import large_result, result_of, shift_result

from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.schedule import Operation, Schedule
from sccflow.review.changes import news
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan
from sccflow.review.slack import slack_of


def plan_of(result):
    return Plan(result.instance, result.schedule)


def test_slack_is_the_waits_still_ahead_and_the_slowing_still_unused():
    # A1 is being poured, and cannot be slowed. A2 has used 5 of its 7, and A3 has waited 5 of 60.
    assert slack_of(plan_of(shift_result())) == {"A2": (0, 0), "B2": (0, 7), "A3": (55, 2)}


@pytest.mark.parametrize(
    ("rules", "slowing"),
    [
        ({"downtime": {"CC1": ((273, 300),)}}, 3),
        ({"supply": Supply(500, 1, 274)}, 4),
        ({"pinned": (Pin("B1", "CC", None, 190),)}, 7),
        ({"pinned": (Pin("B2", "CC", None, 230),)}, 0),
    ],
)
def test_a_cast_is_not_slowed_into_downtime_past_its_supply_or_off_a_pin(rules, slowing):
    result = shift_result()
    assert slack_of(Plan(replace(result.instance, **rules), result.schedule))["B2"] == (0, slowing)


def delayed(plan, late, minutes):
    """One cast in which `late` is held up in its first step, and its caster does what it can."""
    operations, free = [], None
    for heat in plan.heats:
        delay = minutes * (heat is late)
        for step in heat.steps[:-1]:
            delay = max(0, delay - step.wait)
            operations.append(
                replace(step.op, start=step.op.start + delay, end=step.op.end + delay)
            )
        start = heat.pour.start if free is None else free
        slowed = 4 * (heat.pour.start < late.pour.start)
        free = start + heat.pour.end - heat.pour.start + slowed
        operations.append(replace(heat.pour, start=start, end=free))
    return Schedule(tuple(operations))


def test_the_checker_agrees_that_a_heat_may_be_late_by_its_slack_and_no_more():
    result = large_result(1)
    *upstream, casting = result.instance.stages
    instance = replace(result.instance, stages=(*upstream, replace(casting, stretch=(0, 4))))
    plan = Plan(instance, result.schedule)
    slacks = slack_of(plan)
    assert len(slacks) == 9
    for heat in plan.heats[1:]:
        for more in (0, 1):
            schedule = delayed(plan, heat, slacks[heat.name].minutes + more)
            faults = judge(instance, schedule, result.weights).faults
            # Slack takes the machines on its way to be free for it.
            assert sum("overlap" not in fault for fault in faults) == more


def late_plan(cast=None, charge=None, first=(0, 0), **rules):
    """The late heat H is melted on BOF2 from 100, and poured on CC2. G is on machines `first`."""
    times = {"BOF": 30, "CC": 40}
    casts = (
        Cast("A", (Charge("G", times),), family="a"),
        Cast("B", (Charge("H", times, due=0, **charge or {}),), 5, "b", **cast or {}),
    )
    stages = (Stage("BOF", ("BOF1", "BOF2")), Stage("CC", ("CC1", "CC2")))
    instance = Instance("late", stages, casts, **rules)
    melts, pours = (40, 70)[first[0]], (90, 70)[first[1]] + 10 * first[0]
    operations = (
        Operation("G", "BOF", f"BOF{first[0] + 1}", melts, melts + 30),
        Operation("G", "CC", f"CC{first[1] + 1}", pours, pours + 40),
        Operation("H", "BOF", "BOF2", 100, 130),
        Operation("H", "CC", "CC2", 130, 170),
    )
    schedule = Schedule(operations, dict.fromkeys("GH", "L"), {"G": 0, "H": 1})
    return plan_of(result_of(instance, schedule))


HOLDUPS = {
    "CC2 pours cast A until minute 110, then needs 20 min of setup and changeover": {
        "first": (0, 1),
        "changeover": {"a": {"b": 15}},
    },
    "heat H needs BOF2, busy with heat G of cast A until minute 100": {"first": (1, 0)},
    "BOF2 is down until minute 100": {"downtime": {"BOF2": ((0, 100),)}},
    "CC2 is not available until minute 130": {"available": {"CC2": 130}},
    "heat H is not released until minute 100": {"charge": {"release": 100}},
    "it may not start before minute 130": {"cast": {"earliest": 130}},
    "it must follow cast A, which ends at minute 130": {"cast": {"after": ("A",)}},
    "heat H is pinned to start on BOF2 at minute 100": {"pinned": (Pin("H", "BOF", None, 100),)},
    "heat H needs ladle L, back from heat G at minute 130": {"ladles": (Ladle("L", None, 40),)},
    "heat H draws on steel released at minute 130": {"supply": Supply(130, 1, 130)},
    "heat H is on BOF2 until minute 130": {"begun": (Fact("H", "BOF", "BOF2", 100, 130),)},
    "it could start at most 20 min sooner: BOF2 is down until minute 80": {
        "downtime": {"BOF2": ((0, 80),)}
    },
}


@pytest.mark.parametrize("text", HOLDUPS)
def test_what_holds_a_late_cast_back(text):
    assert list(holdups(late_plan(**HOLDUPS[text])).values()) == [text]


def test_the_news_agree_with_the_terms():
    result = shift_result()
    changes, breaks, overwaits, newly_late = news(plan_of(result))
    assert [row["Change"] for row in changes.rows] == [
        *("dropped", "added", "added", "CC1 for 45 min, not 40", "CC1 5 min later"),
        "all 50 min later; BOF1 → BOF2; CC1 → CC2",
    ]
    assert len(breaks.rows) == result.terms["breaks"] == 1
    assert sum(row["Over (min)"] for row in overwaits.rows) == result.terms["overwait"]
    assert [row["Heat"].name for row in newly_late.rows] == ["B2", "A3"]  # A1 was late before


def test_a_plan_that_stands_has_no_news():
    result = large_result(2)
    assert news(plan_of(result)) == []
    rules = {"published": result.schedule.operations, "soft": ("max_wait", "continuity")}
    topics = news(Plan(replace(result.instance, **rules), result.schedule))
    assert [(topic.lead[:4], topic.rows, topic.alarm) for topic in topics] == [
        ("None", [], False)
    ] * 4


@pytest.mark.parametrize(("gap", "names"), [(2, ["C1"]), (45, ["C1", "C1 (rest)"])])
def test_reported_castings_that_do_not_quite_meet_are_no_break(gap, names):
    result = large_result(1, stages=1, size=2)
    first, second = result.schedule.operations
    done = (first, replace(second, start=second.start + gap, end=second.end + gap))
    begun = tuple(Fact(**vars(op)) for op in done)
    plan = Plan(replace(result.instance, begun=begun, soft=("continuity",)), Schedule(done))
    assert [run.name for run in plan.runs] == names
    assert news(plan)[0].rows == []
