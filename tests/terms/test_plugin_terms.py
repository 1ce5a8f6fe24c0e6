"""Terms written outside the package, as a user would."""

import json
import pickle
from dataclasses import replace
from itertools import product
from math import inf
from pathlib import Path
from random import Random

import pytest
from commands import ROOT, documented_files, plan, rows, tracked, write

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict, write_instance

LAB = "--config-dir=mill"
MONDAY = LAB, "instance=mill/monday.yaml", "problem.weights.reheating=300", "workers=1"
QUICK = "algo=sa", "budget.evaluations=300"
OTHERS = """
from typing import Annotated
from msgspec import Meta
from sccflow.engine.term import *

class Crews(Term):
    def __init__(self, least: float | None = None, broken: bool = False):
        self.floor, self.broken = least, broken
    def value(self, instance, schedule):
        return len({op.machine for op in schedule.operations}) / (not self.broken) - 10
    def least(self, instance):
        return super().least(instance) if self.floor is None else self.floor

class Rebate(Term):
    stage_fields = {"rebate": dict[str, Annotated[float, Meta(ge=0)]]}
    charge_fields = {"hot_charged": bool, "tonnes": float, "order": str}
    def costs(self, instance):
        for charge in instance.charges:
            for step in instance.route(charge):
                for machine, amount in step.extras.get("rebate", {}).items():
                    yield OnMachine(charge.name, step.name, machine, -amount)
            yield OnStart(charge.name, "CC", hinge(100.25, -1, 3))

class Liar(Rebate):
    def value(self, instance, schedule):
        return 1e6

class Restless(Term):
    calls = 0
    def value(self, instance, schedule):
        self.calls += 1
        return self.calls

class Drifting(Term):
    calls = 0
    def costs(self, instance):
        self.calls += 1
        yield OnEnd(instance.charges[0].name, "CC", hinge(0, 0, self.calls))

class Lost(Term):
    def costs(self, instance):
        yield OnEnd("nobody", "CC", hinge(0, 0, 1))
"""


@pytest.fixture(autouse=True)
def mill(cli):
    in_place = "## Tutorial: a term" in (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    files = documented_files("plugins.md" if in_place else "terms.md")
    write({name: text for name, text in files.items() if name.startswith("mill/")})
    write({"mill/other_terms.py": OTHERS})
    for kind in ("Crews", "Rebate", "Liar", "Lost", "Restless", "Drifting"):
        write({f"mill/term/{kind.lower()}.yaml": f"_target_: other_terms.{kind}\n"})


def twins(**stage):
    """Two of each machine, and two heats."""
    stages = [{"name": "BOF", "machines": ["B1", "B2"], **stage}]
    stages += [{"name": "CC", "machines": ["C1", "C2"]}]
    casts = [{"name": k, "charges": [{"name": k, "times": {"BOF": 5, "CC": 5}}]} for k in "ab"]
    write({"twins.json": json.dumps({"stages": stages, "casts": casts})})
    return "twins.json"


def solve(instance, weights, **more):
    more = {"evaluations": 400, "workers": 1} | more
    return sccflow.solve(instance, weights=weights, config_dir="mill", **more)


def enumerated(melts, pours, slots):
    """Heats 0 and 1 are one cast, and heat 2 another, with a setup of 1."""

    def gas(end, slot):
        return 1 if end > slot else min(1, (slot - end) / 4)

    best = inf
    for a, b in product(range(17), repeat=2):
        starts = a, a + pours[0], b
        ends = [start + pour for start, pour in zip(starts, pours)]
        if not (ends[1] + 1 <= b or ends[2] + 1 <= a):
            continue
        fixed = max(ends) + 9 * sum(map(gas, ends, slots))
        for taps in product(*(range(melt, start + 1) for melt, start in zip(melts, starts))):
            spans = sorted((tap - melt, tap) for tap, melt in zip(taps, melts))
            if spans[0][1] <= spans[1][0] and spans[1][1] <= spans[2][0]:
                best = min(best, fixed + sum(starts) - sum(taps))
    return best


@pytest.mark.parametrize("seed", range(4))
def test_auto_with_the_tutorial_s_term_reaches_the_enumerated_optimum(seed):
    assert len(Path("mill/reheating.py").read_text().splitlines()) <= 30
    rng = Random(seed)
    melts, pours, slots = (rng.choices(r, k=3) for r in (range(1, 4), range(1, 4), range(5, 15)))
    heats = [
        {"name": f"h{k}", "times": {"BOF": melts[k], "CC": pours[k]}, "rolling": slots[k]}
        for k in range(3)
    ]
    stages = [{"name": "BOF", "machines": ["B"]}, {"name": "CC", "machines": ["C"]}]
    casts = [{"name": "A", "charges": heats[:2]}, {"name": "B", "charges": heats[2:]}]
    write({"tiny.json": json.dumps({"setup": 1, "stages": stages, "casts": casts})})
    cooling = {"reheating": {"cooling": 4}}
    result = solve("tiny.json", {"reheating": 9}, term_parameters=cooling, evaluations=20_000)
    assert result.objective == pytest.approx(enumerated(melts, pours, slots))
    assert result.lower_bound <= result.objective
    assert pickle.loads(pickle.dumps(result)) == result
    assert sccflow.check(result.instance, result, config_dir="mill").objective == result.objective


def test_a_run_is_tracked_checked_and_replanned_with_its_term(cli):
    assert "reheating" in cli(*MONDAY, *QUICK, "term.reheating.cooling=90", "out=a")
    value = plan("a")["terms"]["reheating"]
    assert tracked()[1][0].data.metrics["reheating"] == value > 0
    assert "reheating" in Path("a/report.html").read_text(encoding="utf-8")
    verdict = sccflow.check("a/instance.json", "a/schedule.json", config_dir="mill")
    assert verdict.terms["reheating"] == value
    assert "(weight 300)" in cli("check", LAB, "schedule=a/schedule.json")
    cli("replan", LAB, "plan=a", "now=10", *QUICK, "out=b", "tracking=none")
    assert plan("b")["term_settings"] == plan("a")["term_settings"]
    assert "The gas that reheats slabs" in cli("list", LAB)


def test_a_bench_ranks_by_a_term_in_its_workers(cli):
    words = "instances=mill/monday.yaml", "algos=sa,lpt", "budget.evaluations=50", "seeds=1"
    told = cli("bench", LAB, *words, "rank_by=reheating", "workers=2", "tracking=none", "out=b")
    assert "by reheating" in told and "no run reports" not in told
    assert all(float(row["reheating"]) > 0 for row in rows("b/runs.csv"))


def test_without_its_plugin_a_field_is_refused_with_a_hint(cli):
    told = cli("instance=mill/monday.yaml", status=2)
    assert "charge A1: unknown key 'rolling'" in told and "--config-dir" in told
    assert "--config-dir" in cli("problem.weights.reheating=1", status=2)
    assert "Did you mean 'reheating'?" in cli(LAB, "problem.weights.reheatin=1", status=2)
    assert "term.reheating.colling" in cli(*MONDAY, "term.reheating.colling=1", status=2)


def test_fields_keep_their_types_through_files():
    shop = sccflow.load("mill/monday.yaml", config_dir="mill")
    assert [charge.extras for charge in shop.charges] == [{"rolling": t} for t in (210, 240, 105)]
    for name in ("again.json", "again.yaml"):
        write_instance(shop, name)
        assert sccflow.load(name) == shop
    with pytest.raises(sccflow.InputError, match=r"stage BOF, rebate: expected float >= 0"):
        sccflow.load(twins(rebate={"B1": -1}))
    with pytest.raises(sccflow.InputError, match="unknown key 'rolling'"):
        instance_from_dict(json.loads(Path(twins(rolling=1)).read_text()))


def test_a_heat_list_s_columns_become_fields(recwarn):
    shop = Path("mill/monday.yaml").read_text().partition("casts:")[0]
    header = "Cast;Heat;BOF;CC;Rolling;Hot charged;Tonnes (t);Order;Remark\n"
    heats = "A;A1;35;40;02.03.2026 09:30;yes;212,5;007;rush\nA;A2;35;40;;no;-;8;\n"
    write({"shop.yaml": shop, "heats.csv": header + heats})
    first, second = sccflow.load("heats.csv", "shop.yaml", config_dir="mill").charges
    assert first.extras == {"rolling": 210, "hot_charged": True, "tonnes": 212.5, "order": "007"}
    assert second.extras == {"hot_charged": False, "order": "8"}
    assert first.notes == {"Remark": "rush"} and not recwarn
    write({"heats.csv": header + heats.replace("212,5", "lots")})
    with pytest.raises(sccflow.InputError, match="cell G2.*'lots'"):
        sccflow.load("heats.csv", "shop.yaml")


@pytest.mark.parametrize("algo", ["auto", "cpsat"])
def test_negative_costs_and_knots_between_minutes_are_met_exactly(algo):
    result = solve(twins(rebate={"B2": 90}), {"rebate": 2, "waiting": 0}, algo=algo)
    assert result.terms["rebate"] == -180
    assert result.objective == 105.25 - 360 and result.optimal


def test_a_function_of_the_plan_is_optimised_and_claims_no_bound(cli):
    words = LAB, f"instance={twins()}", "problem.weights.crews=100", "tracking=none"
    assert "with no proven bound" in cli(*words, *QUICK, "problem=ccabc", "out=a")
    assert plan("a")["lower_bound"] is None and not plan("a")["optimal"]
    assert "No bound is proven" in Path("a/report.html").read_text(encoding="utf-8")
    assert "algo=sa" in cli(*words, status=2)

    shop = sccflow.load("twins.json")
    casts = [replace(cast, charges=(replace(cast.charges[0], due=20),)) for cast in shop.casts]
    shop, least = replace(shop, casts=tuple(casts)), {"crews": {"least": -8}}
    free, crewed = (
        solve(shop, {"crews": weight}, algo="pso", term_parameters=least) for weight in (0, 100)
    )
    assert (free.terms["crews"], free.objective) == (-6, 10)
    assert crewed.terms["crews"] < -6 and crewed.lower_bound == 10 - 800
    assert crewed.trace[-1].objective == pytest.approx(crewed.objective)


@pytest.mark.parametrize(
    ("name", "parameters", "algo", "message"),
    [
        ("crews", {"broken": True}, "sa", r"term crews: ZeroDivisionError.*other_terms.py:\d"),
        ("crews", {"least": 0}, "sa", "below its least"),
        ("liar", {}, "sa", "its costs add up to"),
        ("restless", {}, "sa", "^term restless: one plan has the value .* and then"),
        ("drifting", {}, "sa", "^term drifting: one plan has the value .* and then"),
        ("drifting", {}, "auto", "^term drifting: one plan has the value .* and then"),
        ("lost", {}, "sa", "no charge nobody"),
        ("rebate", {}, "milp", "lacks the costs of a plugin's term"),
    ],
)
def test_what_cannot_be_trusted_or_solved_is_refused(name, parameters, algo, message):
    with pytest.raises(sccflow.InputError, match=message):
        solve(twins(), {name: 1}, algo=algo, term_parameters={name: parameters})


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        ("term=electricity problem=electricity", 0, "term electricity: no findings on 3 shops.\n"),
        ("term=reheating instance=mill/monday.yaml", 0, "Nothing shows whether its costs"),
        ("term=reheating", 2, "has none of the fields of term reheating (rolling)"),
        ("term=crews", 0, "term crews: no findings"),
        ("term=crews term.crews.least=0", 1, "false bound"),
        ("term=crews term.crews.broken=true", 1, "ZeroDivisionError"),
        ("term=liar instance=twins.json", 1, "its costs add up to"),
        ("term=restless", 1, "does not repeat"),
        ("term=drifting", 1, "does not repeat"),
        ("term=restles", 2, "Did you mean 'restless'?"),
    ],
)
def test_verify_tries_a_term(cli, words, status, text):
    twins(rebate={"B2": 90})
    assert text in cli("verify", LAB, *words.split(), status=status)
