"""Rules in a user's folder: those that are right, and those that are not."""

import pytest
from commands import documented_files, plan, write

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
