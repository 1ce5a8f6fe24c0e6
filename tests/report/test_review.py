from dataclasses import replace
from types import SimpleNamespace

import pytest
from plans import WEIGHTS, large_result, late_plan, shift_result, small_result

from sccflow.model.checker import judge
from sccflow.model.history import History
from sccflow.model.instance import (
    Fact,
    Ladle,
    Pin,
    Resource,
    Supply,
    Use,
)
from sccflow.model.rules import ShopRule
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.schedule import Operation, Schedule
from sccflow.review.actuals import shift_review
from sccflow.review.changes import news
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan
from sccflow.review.slack import limit_phrases, slack_of


def plan_of(result):
    return Plan(result.instance, result.schedule)


def test_slack_is_the_waits_still_ahead_and_the_slowing_still_unused():
    # The end of A1 was reported. A2 has used 5 of its 7, and A3 has waited 5 of 60.
    slacks = {name: slack[:2] for name, slack in slack_of(plan_of(shift_result())).items()}
    assert slacks == {"A2": (0, 0), "B2": (0, 7), "A3": (55, 2)}
    running = tuple(replace(fact, running=True) for fact in shift_result().instance.begun)
    slacks = slack_of(plan_of(shift_result(begun=running)))
    assert (slacks["A2"].slowing, slacks["A3"].slowing) == (7, 9)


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
    slack = slack_of(Plan(replace(result.instance, **rules), result.schedule))["B2"]
    assert (slack.waits, slack.slowing, slack.limit is None) == (0, slowing, slowing == 7)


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


HOLDUPS = {
    "CC2 pours cast A until minute 110, then needs 20 min of setup and changeover": {
        "first": (0, 1),
        "changeover": {"a": {"b": 15}},
    },
    "heat H needs BOF2, busy with heat G of cast A until minute 100": {"first": (1, 0)},
    "BOF2 is down until minute 100": {"downtime": {"BOF2": ((0, 100),)}},
    "CC2 is not available until minute 130": {"available": {"CC2": 130}},
    "heat H is not released until minute 100": {"charge": {"release": 100}},
    "cast B may not start before minute 130": {"cast": {"earliest": 130}},
    "cast B must follow cast A, which ends at minute 130": {"cast": {"after": ("A",)}},
    "heat H is pinned to start on BOF2 at minute 100": {"pinned": (Pin("H", "BOF", None, 100),)},
    "heat H needs ladle L, back from heat G at minute 130": {"ladles": (Ladle("L", None, 40),)},
    "heat H draws on steel released at minute 130": {"supply": Supply(130, 1, 130)},
    "heat H is on BOF2 until minute 130": {"begun": (Fact("H", "BOF", "BOF2", 100, 130),)},
    "heat H is delayed, and cannot be on CC2 before minute 130": {
        "charge": {"not_before": {"CC": 130}}
    },
    "heat H needs oxygen on BOF2, which heat G holds on BOF1 until minute 100": {
        "resources": (Resource("oxygen", 1, (Use(("BOF1", "BOF2"), minutes=60),)),)
    },
    "heat H needs ladle L, which is out until minute 130": {
        "ladles": (Ladle("L", out=((80, 130),)),)
    },
    "heat H needs BOF2, busy with heat G of cast A until minute 100, while BOF1 is down until "
    "minute 200; before that, BOF2 is not available until minute 70": {
        "first": (1, 0),
        "downtime": {"BOF1": ((0, 200),)},
        "available": {"BOF2": 70},
    },
    "it could start at most 20 min sooner: BOF2 is down until minute 80": {
        "downtime": {"BOF2": ((0, 80),)}
    },
}


@pytest.mark.parametrize("text", HOLDUPS)
def test_what_holds_a_late_cast_back(text):
    assert list(holdups(late_plan(**HOLDUPS[text])).values()) == [text]


class Crane(ShopRule):
    """On BOF1 from 62, 2 min after H2 has left it."""

    def lower(self, instance, weights, model):
        model.machines["BOF1"].blocked = ((62, 110),)


def plugged(plan, rule):
    named = NamedRule(rule.__name__.lower(), f"{__name__}.{rule.__name__}")
    return Plan(replace(plan.instance, rules=(named,)), plan.schedule)


def test_slack_names_the_rule_or_the_resource_that_cuts_it_short():
    plan = plan_of(small_result(start=None))
    # H1 has the crane as it ends its pour, and H2 would need it to be tapped.
    uses = Use(("BOF1",), after=25, minutes=5), Use(("CC1",), after=24, minutes=16)
    shared = Plan(replace(plan.instance, resources=(Resource("crane", 1, uses),)), plan.schedule)
    assert judge(shared.instance, shared.schedule, WEIGHTS).valid
    for changed, minutes, phrases in (
        (plan, 10, {}),
        (plugged(plan, Crane), 2, {"H2": "BOF1 is closed from minute 62 (rule crane)"}),
        (shared, 4, {"H2": "H1 needs crane at minute 64"}),
    ):
        slacks = slack_of(changed)
        assert (slacks["H2"].minutes, limit_phrases(changed, slacks)) == (minutes, phrases)


def test_a_change_of_ladle_alone_is_news():
    result = small_result()
    rules = {
        "published": result.schedule.operations,
        "published_ladles": {"H1": "L3", "H2": "L3", "H3": "L1"},
    }
    changes = news(Plan(replace(result.instance, now=45, **rules), result.schedule))[0]
    assert changes.lead == "1 heat in another ladle; no casting's start moves."
    assert changes.lines == ["Ladle L2 takes H2 at 23:30, in place of L3"]


@pytest.mark.parametrize(("minutes", "way"), [(5, "earlier"), (-5, "later")])
def test_every_line_says_which_way_a_thing_moved(minutes, way):
    result = large_result(1, size=2)
    operations = result.schedule.operations
    was = tuple(replace(op, start=op.start + minutes, end=op.end + minutes) for op in operations)
    changes = news(Plan(replace(result.instance, published=was), result.schedule))[0]
    assert len(changes.lines) == 1 + len(operations)
    assert all(f"5 min {way}" in text for text in (changes.lead, *changes.lines))


def test_plan_against_actual_and_what_was_said():
    result = shift_result()
    first = (Operation("A1", "BOF", "BOF2", 0, 26), Operation("A1", "CC", "CC1", 32, 72))
    history = History(2, (SimpleNamespace(at=55, text="BOF1 is down."),), first_planned=first)
    said, actual = shift_review(Plan.of(replace(result, history=history)))
    assert said.rows == [{"At": 55, "Said": "BOF1 is down."}]
    assert actual.lead.startswith(
        "5 operations begun: 1 ends 4 min later than first planned; "
        "1 ends 2 min earlier than first planned; 1 on another machine."
    )
    assert shift_review(Plan.of(result)) == []


def test_the_news_agree_with_the_terms():
    result = shift_result()
    changes, breaks, overwaits, newly_late = news(plan_of(result))
    assert [row["Change"] for row in changes.rows] == [
        "CC1 starts A2 at 07:10, for 45 min, not 40",
        "CC1 starts A3 at 07:55, 5 min later",
        "CC1 no longer has A4 at 08:30: it goes to CC2",
        "CC1 takes B1 at 09:10 (new)",
        "CC1 takes B2 at 09:50 (new)",
        "BOF2 no longer has X at 07:40: dropped",
        "BOF2 takes B1 at 08:20 (new)",
        "BOF2 takes A4 at 08:50, from BOF1, 50 min later",
        "BOF1 no longer has A4 at 08:00: it goes to BOF2",
        "BOF1 takes B2 at 09:20 (new)",
        "CC2 no longer has X at 08:10: dropped",
        "CC2 takes A4 at 09:20, from CC1, 50 min later",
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
