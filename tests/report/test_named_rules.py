"""A plugin's rule is named as a cause, whichever constraint it sets."""

from dataclasses import fields, is_dataclass, replace

import pytest
from plans import late_plan, small_result

from sccflow.model import constraints
from sccflow.model.constraints import Duration, Joint, Lag, hinge
from sccflow.model.instance import Ladle, Resource, Supply, Use
from sccflow.model.rules import ShopRule
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.term import NamedTerm, OnStart, Term
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan
from sccflow.review.slack import limit_phrases, slack_of

# In `late_plan`, tasks 0 and 1 are G's melt and casting, and 2 and 3 are H's.
QUEUED, BEHIND = {"first": (1, 0)}, {"first": (0, 1)}  # H follows G on BOF2; on CC2
LADLE, SUPPLY = {"ladles": (Ladle("L", None, 40),)}, {"supply": Supply(130, 1, 130)}
QUICK_LADLE = {"ladles": (Ladle("L"),)}
OXYGEN = Resource("oxygen", 1, (Use(("BOF1", "BOF2"), minutes=60),))
AMPLE = {"resources": (replace(OXYGEN, capacity=2),)}
LONG = {"BOF2": Duration(30, 30, 30)}


def put(where, **values):
    return lambda model: [setattr(where(model), *pair) for pair in values.items()]


def task(number, **values):
    return put(lambda model: model.tasks[number], **values)


def machine(name, **values):
    return put(lambda model: model.machines[name], **values)


def whole(**values):
    return put(lambda model: model, **values)


def lag(number, **values):
    return put(lambda model: model.tasks[number].arrival, **values)


def ladle(**values):
    return put(lambda model: model.fleet, ladles=(Ladle("L", **values),))


# The fields that a change sets; the change; the plan; and the words before the rule's name.
LATE = [
    ("Task.earliest", task(2, earliest=100), {}, "may not start on BOF2 before minute 100"),
    ("Task.durations", task(2, durations=LONG), QUEUED, "the choice of machines is limited"),
    (
        "Duration.least Duration.standard",
        task(3, durations=dict.fromkeys(("CC1", "CC2"), Duration(41, 41, 41))),
        {},
        "heat H takes 40 min on CC2",
    ),
    ("Task.arrival Lag.least", lag(3, least=0.5), {}, "on CC2 before minute 130.5"),
    ("Constraints.travel", whole(travel={"BOF2": {"CC2": 0.5}}), {}, "before minute 130.5"),
    ("Machine.approach", machine("CC2", approach=0.5), {}, "before minute 130.5"),
    (
        "Lag.most_wait",
        lag(1, most_wait=0),
        QUEUED | {"available": {"CC1": 100}},
        "heat G may wait at most 0 min for CC1",
    ),
    ("Task.follows Lag.before", task(3, follows=(Lag(1),)), {}, "which ends at minute 130"),
    ("Lag.least", task(3, follows=(Lag(1, 1),)), {"cast": {"after": ("A",)}}, "by 1 min"),
    (
        "Task.joint Joint.before",
        task(3, joint=Joint(1)),
        BEHIND | {"moved": (0, 20), "setup": 0, "available": {"CC2": 90}},
        "heat H is poured straight after heat G",
    ),
    ("Task.setups", task(3, setups={"CC2": 20}), BEHIND, "20 min of setup"),
    ("Constraints.changeover", whole(changeover={"a": {"b": 15}}), BEHIND, "and changeover"),
    ("Task.family", task(3, family="c"), BEHIND | {"changeover": {"a": {"c": 15}}}, "changeover"),
    ("Machine.opens", machine("CC2", opens=130), {}, "CC2 is not available until minute 130"),
    ("Machine.blocked", machine("BOF2", blocked=((0, 100),)), {}, "closed until minute 100"),
    (
        "Machine.rest",
        machine("BOF2", rest=60),
        QUEUED | {"moved": (-30, 0)},
        "so soon after heat G",
    ),
    ("Fleet.ladles Ladle.return_time", ladle(return_time=40), QUICK_LADLE, "G at minute 130"),
    ("Ladle.out", ladle(out=((80, 130),)), QUICK_LADLE, "which is out until minute 130"),
    ("Ladle.life", ladle(life=2, return_time=40), LADLE, "the choice of ladles is limited"),
    (
        "Fleet.suitable",
        put(lambda model: model.fleet, suitable=[(0,), (0,)]),
        {"ladles": (*LADLE["ladles"], Ladle("M"))},
        "the choice of ladles is limited",
    ),
    (
        "Fleet.held_to_end",
        put(lambda model: model.fleet, held_to_end=True),
        QUICK_LADLE,
        "back from heat G at minute 130",
    ),
    *(
        (f"Steel.supply Supply.{field}", put(lambda m: m.steel, **SUPPLY), {"supply": old}, "130")
        for field, old in [("period", Supply(100, 1, 130)), ("quantity", Supply(130, 2, 130))]
    ),
    ("Steel.demands", put(lambda model: model.steel, demands=[1, 1]), SUPPLY, "at minute 130"),
    ("Constraints.resources", whole(resources=(OXYGEN,)), {}, "on BOF1 until minute 100"),
    ("Resource.capacity", whole(resources=(OXYGEN,)), AMPLE, "on BOF1 until minute 100"),
    (
        "Resource.uses Use.machines Use.amount Use.after Use.minutes",
        whole(resources=(Resource("oxygen", 2, (Use(("BOF1", "BOF2"), 2, 1, 60),)),)),
        AMPLE,
        "on BOF1 until minute 101",
    ),
]
# In `small_result`, H2 is melted on BOF1 until 60, waits 10 minutes, and is poured from 80 to 120.
SLACK = [
    ("Task.latest", lambda m: setattr(m.casting("H2"), "latest", 0), {}, "H2 must start"),
    ("Machine.blocked", machine("BOF1", blocked=((62, 110),)), {}, "closed from minute 62"),
    (
        "Lag.least",
        lambda m: setattr(m.casting("H2").arrival, "least", 1),
        {},
        "cannot reach CC1 before minute 71",
    ),
    (
        "Duration.most",
        lambda m: setattr(m.casting("H1"), "durations", {"CC1": Duration(40, 40, 42)}),
        {},
        "H1 may take at most 42 min on CC1",
    ),
    (
        "Supply.window",
        put(lambda model: model.steel, supply=Supply(500, 1, 121)),
        {"supply": Supply(500, 1, 500)},
        "the supply window closes at minute 121",
    ),
]
# These hold nothing back: prices, which a rule cannot set; the past; and what only holds others.
NO_LIMITS = """
    Lag.price Lag.excess_price Joint.break_price Task.machine_costs Task.minute_price
    Task.stretch_price Constraints.makespan_price Ladle.bake Ladle.startup
    Task.begun Machine.begun_until Machine.last_poured Steel.drawn
    Task.charge Task.step Machine.stage Ladle.name Resource.name Constraints.tasks
    Constraints.paths Constraints.machines Constraints.fleet Constraints.steel
"""
OF_TERMS = """
    Task.costs Cost.curve Cost.at_end Cost.factor Curve.knots Curve.values Curve.before Curve.after
"""


class Own(ShopRule):
    def lower(self, instance, weights, model):
        self.change(model)


def plugged(plan, change):
    named = NamedRule("own", f"{__name__}.Own")
    named.plugin.change = change
    return Plan(replace(plan.instance, rules=(named,)), plan.schedule)


def test_every_field_of_the_constraints_has_a_case_here():
    """A new constraint needs a `Limit`, an entry in `review.origins`, words, and a case above."""
    classes = [x for x in vars(constraints).values() if isinstance(x, type)] + [Use]
    present = {
        f"{kind.__name__}.{name}"
        for kind in classes
        for name in ([f.name for f in fields(kind)] if is_dataclass(kind) else ())
        or getattr(kind, "_fields", ())
    }
    assert present == {*" ".join([NO_LIMITS, OF_TERMS, *(x[0] for x in LATE + SLACK)]).split()}


@pytest.mark.parametrize(("_", "change", "shop", "words"), LATE, ids=[x[0] for x in LATE])
def test_why_late_names_the_rule(_, change, shop, words):
    (why,) = holdups(plugged(late_plan(**shop), change)).values()
    assert f"{words} (rule own)" in why
    (why,) = holdups(plugged(late_plan(**shop), lambda model: None)).values()
    assert "rule" not in why


@pytest.mark.parametrize(("_", "change", "shop", "words"), SLACK, ids=[x[0] for x in SLACK])
def test_slack_names_the_rule(_, change, shop, words):
    result = small_result(start=None, supply=None)
    *upstream, casting = result.instance.stages
    stages = *upstream, replace(casting, stretch=(0, 5))
    plain = Plan(replace(result.instance, stages=stages, downtime={}, **shop), result.schedule)
    slacks = slack_of(plan := plugged(plain, change))
    assert slacks["H2"].minutes < slack_of(plain)["H2"].minutes
    assert words in (phrase := limit_phrases(plan, slacks)["H2"]) and phrase.endswith("(rule own)")


def test_a_rule_that_binds_elsewhere_is_not_named():
    plan = late_plan(ladles=(Ladle("L", out=((80, 130),)),))
    changes = ladle(out=((0, 5), (80, 130))), task(0, earliest=1), task(3, latest=900)
    assert all("rule" not in str(*holdups(plugged(plan, x)).values()) for x in changes)


class Tariff(Term):
    def costs(self, instance):
        yield OnStart("H", "BOF", hinge(100, -2, 0))


def test_a_term_that_makes_an_earlier_start_dearer_is_named():
    plan = late_plan(downtime={"BOF2": ((0, 80),)})
    terms = (NamedTerm("tariff", f"{__name__}.Tariff"),)
    assert [*holdups(Plan(replace(plan.instance, terms=terms), plan.schedule)).values()] == [
        "it could start at most 20 min sooner, at a price (term tariff): "
        "BOF2 is down until minute 80"
    ]
