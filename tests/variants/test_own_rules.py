"""Rules in a user's folder: those that are right, and those that are not."""

from dataclasses import replace

import pytest
from commands import documented_files, plan, write

import sccflow
from sccflow.model.errors import InputError

QUICK = "-cd", "lab", "workers=1", "tracking=none"
SHOP = "instance=han-2020-routes", "problem=diverse-routes"
RULES = '''
from dataclasses import dataclass
from sccflow.engine.compiler import hot
from sccflow.engine.rule import Fault, ShopRule
from sccflow.engine.term import Term


@dataclass
class Opens(ShopRule):
    """The last cast is poured first."""

    def faults(self, case):
        last, *others = (case.pours(cast)[0] for cast in reversed(case.instance.casts))
        if any(other.start < last.start for other in others):
            yield Fault.of(last, "is not first")


@hot
def lead(plan, numbers):
    shop, behind = plan.shop, 0
    starts = plan.start[shop.stages - 1]
    for cast in range(shop.casts):
        last = starts[shop.first_charge[shop.casts - 1]]
        behind = max(behind, last - starts[shop.first_charge[cast]])
    return numbers[0] * behind


class Compiled(Opens):
    def compiled(self, shop):
        return lead, [1]


class Modelled(Opens):
    margin = 0

    def constrain(self, instance, variables):
        casting = instance.stages[-1].name
        *others, last = (variables.operation(z.charges[0].name, casting) for z in instance.casts)
        for other in others:
            variables.sat.add(other.start >= last.start + self.margin)


class Strict(Modelled):
    margin = 10_000


class Loose(Opens):
    def lower(self, instance, weights, model):
        pass


class Late(ShopRule):
    """Later than any horizon that CP-SAT would guess."""

    def faults(self, case):
        return [Fault.of(visit.op, "is early") for visit in case.visits if visit.op.start < 90_000]

    def constrain(self, instance, variables):
        for charge in instance.charges:
            for step in charge.times:
                variables.sat.add(variables.operation(charge.name, step).start >= 90_000)


class Patient(Late):
    def longest_idle(self, instance):
        return 90_000


class Lead(Term):
    def value(self, instance, schedule):
        starts = {op.charge: op.start for op in schedule.operations if op.stage == "CC"}
        firsts = [starts[cast.charges[0].name] for cast in instance.casts]
        return firsts[-1] - min(firsts)


class QuickLead(Lead):
    def compiled(self, shop):
        return lead, [1 / shop.scale]
'''


@pytest.fixture
def lab(cli):
    rules = "Opens Compiled Modelled Strict Loose Late Patient".split()
    files = {f"lab/rule/{name.lower()}.yaml": f"_target_: own_rules.{name}" for name in rules}
    files |= {
        f"lab/term/{x.lower()}.yaml": f"_target_: own_rules.{x}" for x in ("Lead", "QuickLead")
    }
    write(files | {"lab/own_rules.py": RULES})
    return lambda *words, **how: cli(*words, *QUICK, **how)


def test_a_test_alone_sorts_a_decoders_plans_in_python_or_compiled(lab):
    how = *SHOP, "algo=sa", "budget.evaluations=200"
    assert "Rule opens ran as Python, which took" in lab(*how, "rule=opens", "out=slow")
    assert "Python" not in lab(*how, "rule=compiled", "out=quick")
    assert "proven optimal" in lab(*SHOP, "algo=cpsat", "rule=modelled", "out=exact")
    assert plan("exact")["objective"] <= min(plan(x)["objective"] for x in ("slow", "quick"))
    assert "any algorithm on a decoder" in lab(*SHOP, "algo=cpsat", "rule=opens", status=2)


@pytest.mark.parametrize(
    "more", [(), ("decoder=general", "problem=tundish-life", "instance=tundish-life-default")]
)
def test_a_compiled_term_takes_the_search_the_same_way(lab, more):
    how = *(more or SHOP), "algo=sa", "budget.evaluations=200"
    lab(*how, "problem.weights.lead=3", "out=slow")
    assert "misled" not in lab(*how, "problem.weights.quicklead=3", "out=quick")
    assert plan("slow")["operations"] == plan("quick")["operations"]


def test_no_proof_rests_on_a_guessed_horizon(lab):
    assert "ends within" in lab(*SHOP, "algo=cpsat", "rule=late", status=3)
    lab(*SHOP, "algo=cpsat", "rule=patient", "out=run")
    assert plan("run")["lower_bound"] == plan("run")["objective"] > 90_000


def test_a_wrong_rule_returns_no_plan_and_verify_finds_it(lab, cli):
    assert "sccflow verify rule=loose" in lab(*SHOP, "algo=cpsat", "rule=loose", status=2)
    words = "verify", "-cd", "lab", "problem=diverse-routes"
    assert "what it lowers to allows a plan" in cli(*words, "rule=loose", status=1)
    assert "excludes a plan that its test allows" in cli(*words, "rule=strict", status=1)
    assert "no findings" in cli(*words, "rule=modelled")


def test_an_unknown_rule_is_refused_by_name(lab):
    assert "Did you mean 'opens'" in lab("rule=open", status=2)


def test_the_tutorials_rule_runs(cli):
    write(documented_files("variants.md"))
    words = "-cd", "lab", "instance=melt-shop", "rule=deadline", "rule.deadline.deadline=560"
    assert "proven optimal" in cli(*words, "algo=cpsat", "tracking=none")
    assert "no findings" in cli("verify", *words)


def solve_under(body, deviations=()):
    """Two heats, by cpsat, under a rule with this in its class."""
    head = "from sccflow.engine.rule import *\nclass Own(ShopRule):\n"
    head += "    def faults(self, case): return []\n    def constrain(self, i, v): pass\n"
    code = head + "".join(f"    {line}\n" for line in body.splitlines())
    write({"lab/own_rule.py": code, "lab/rule/own.yaml": "_target_: own_rule.Own"})
    shop = sccflow.load("han-2020-routes")
    shop = replace(shop, casts=(replace(shop.casts[0], charges=shop.casts[0].charges[:2]),))
    first, *others = shop.stages
    shop = replace(shop, stages=(replace(first, deviations=deviations), *others))
    how = {"problem": "diverse-routes", "algo": "cpsat", "workers": 1, "config_dir": "lab"}
    return sccflow.solve(shop, rules="own", **how)


def wearing(rate):
    return f"""def added_range(self, i, charge, step): return -5, 5
def added(self, case, visit): return {rate} * visit.op.start
def constrain(self, i, v):
    for c, step in ((c.name, step) for c in i.charges for step in c.times):
        v.lengthen(c, step, v.operation(c, step).start, {rate})"""


@pytest.mark.parametrize("rate", [0.0707106781186547, -0.0123456789, 1e-12])
def test_a_factor_may_have_any_number_of_digits(cli, rate):
    result = solve_under(wearing(rate))
    assert result.lower_bound == result.objective


def test_what_a_rule_adds_is_no_slack_on_the_floor(cli):
    plain, worn = (solve_under(body, deviations=(3,)) for body in ("", wearing(1)))
    losses = [result.simulation.expected - result.objective for result in (plain, worn)]
    assert losses[1] >= losses[0] > 0


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("charge_fields = ['x']", "must give each key's type"),
        ("charge_fields = {'due': float}", "every charge has `due` already"),
        ("def refusals(self, i): return 'no.'", "`refusals` must yield"),
        ("def faults(self, case): pass", "`faults` must yield"),
        ("def minutes(self, i): yield None", "no number"),
        ("def lower(self, i, w, m): m.tasks[0].latest = None", "must be minutes"),
        ("def lower(self, i, w, m): m.tasks[0].durations['X'] = Duration(1, 1, 1)", "no machine"),
        (wearing(None), "must be a number"),
    ],
)
def test_a_slip_in_a_rule_is_named(cli, body, told):
    with pytest.raises(InputError, match=told):
        solve_under(body)
