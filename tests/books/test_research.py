"""An order book as a problem for researchers: its decoder, the studies, and users' terms."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
import yaml
from commands import cli as cli
from commands import plan, tracked, write
from sccflow.plugins.decoders.book import book as book_decoder
from sharing import with_resources
from shifts import mid_shift_instance, mixed_instance
from shops import random_weights

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.plan import INVALID
from sccflow.engine.shop import Shop
from sccflow.formats.instances.instance_file import instance_from_dict, instance_hash
from sccflow.model.checker import judge
from sccflow.model.objective import OF_BOOKS, Weights
from sccflow.settings.trading import trading
from sccflow.solvers.decoding.books import decoder as decoding
from sccflow.solvers.floor.expectation import Surcharge
from sccflow.study.design import Case, Contender
from sccflow.study.outcome import outcome_of
from sccflow.study.task import Task, perform
from sccflow.verify.books import loosened
from sccflow.verify.decoders import cost_of

WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)
QUICK = "budget.evaluations=60", "tracking=none"


def heat(name, grade="A", width=1000, melt=30, **more):
    return {"name": name, "grade": grade, "width": width, "times": {"BOF": melt, "CC": 40}, **more}


def tiny(heats, sequencing=(), **more):
    casters = {"name": "CC", "machines": ["CC1"], "max_wait": 5}
    stages = [{"name": "BOF", "machines": ["BOF1"]}, casters]
    tree = {"stages": stages, "setup": 60, "sequencing": dict(sequencing), "loose": heats}
    return instance_from_dict(tree | more)


def decoded(book, order=None, open_casts=None):
    """The casts, each as its heats' names in a row."""
    decoder = book_decoder(Shop(book, WEIGHTS), open_casts)
    cost = cost_of(decoder, np.array(order or range(decoder.size)), wanted=True)
    if cost >= INVALID:
        return None
    assert judge(book, schedule := decoder.plan.schedule(), WEIGHTS).objective == cost
    return ["".join(heats) for heats in schedule.casts.values()]


def random_book(seed):
    dice = Random(seed)
    shop = (mixed_instance, mid_shift_instance)[seed % 2](seed, casts=4, step=(1, 0.5, 1)[seed % 3])
    book = loosened(with_resources(shop, seed) if seed % 5 == 0 else shop, dice)
    return replace(book, sequencing=replace(book.sequencing, shortest=dice.choice((1, 1, 2))))


@pytest.mark.kernels
def test_a_cost_is_the_checker_s_objective_under_any_rules():
    plans = joined = postponed = 0
    for seed in range(60):
        book, weights = random_book(seed), replace(random_weights(seed), mixing=seed % 3)
        decoder, rng = book_decoder(Shop(book, weights)), np.random.default_rng(seed)
        for _ in range(4 if book.loose else 0):
            order = rng.permutation(decoder.size)
            cost = cost_of(decoder, order, wanted=False)
            assert cost_of(decoder, order, wanted=True) == cost, seed
            if cost < INVALID:
                verdict = judge(book, schedule := decoder.plan.schedule(), weights)
                assert not verdict.faults, seed
                assert cost * decoder.plan.shop.cost_unit == pytest.approx(verdict.objective), seed
                plans, postponed = plans + 1, postponed + (verdict.terms["postponed"] > 0)
                joined += any(len(heats) > 1 for heats in schedule.casts.values())
    assert plans > 80 and joined > 40 and postponed > 10


def test_regrouping_in_place_gives_the_plan_of_a_builder_made_anew(monkeypatch):
    book, rng = sccflow.load("book"), np.random.default_rng(1)
    in_place = book_decoder(Shop(book, WEIGHTS))
    monkeypatch.setattr(decoding, "_is_built_anew", lambda _: True)
    anew = book_decoder(Shop(book, WEIGHTS))
    orders = [rng.permutation(anew.size) for _ in range(8)]
    ratios = [cost_of(in_place, x, False) / cost_of(anew, x, False) for x in orders]
    assert np.median(ratios) == 1  # a postponed heat still counts in the mean task's length


def test_an_order_is_split_under_the_sequencing_rules():
    heats = [heat("a"), heat("b", "B"), heat("c", width=900), heat("d", "B"), heat("e", width=800)]
    assert decoded(tiny(heats)) == ["a", "bd", "c", "e"]
    assert decoded(tiny(heats, {"narrower": 100})) == ["ace", "bd"]
    assert decoded(tiny(heats, {"narrower": 100}), [3, 0, 1, 4, 2]) == ["db", "ac", "e"]
    assert decoded(tiny(heats, {"narrower": 100}), open_casts=1) == list("abcde")
    assert decoded(tiny(heats, {"narrower": 100, "longest": 2})) == ["ac", "bd", "e"]
    assert decoded(tiny(heats, {"narrower": 100, "width_changes": 1})) == ["ac", "bd", "e"]
    assert decoded(tiny(heats[:2], {"mixing": {"A": {"B": 20}}})) == ["ab"]
    assert decoded(tiny(heats[:2], {"mixing": {"A": {"B": 200}}})) == ["a", "b"]


def test_a_cast_does_not_run_late_to_await_a_heat():
    assert decoded(tiny([heat("a", due=100), heat("b", release=900)])) == ["a", "b"]
    assert decoded(tiny([heat("a", due=2000), heat("b", release=900)])) == ["ab"]


@pytest.mark.parametrize("soft", [[], ["continuity"]])
def test_a_cast_that_the_converter_cannot_feed_is_cut(soft):
    assert decoded(tiny([heat(name, melt=44) for name in "abcd"], soft=soft)) == ["ab", "cd"]


def test_heats_are_postponed_where_that_is_cheaper_or_the_only_way():
    late = [heat("a"), heat("b", due=0, postpone=50), heat("c", "B", postpone=9000)]
    assert decoded(tiny(late)) == ["a", "c"]
    assert decoded(tiny(late, {"shortest": 2})) == ["ab"]
    assert decoded(tiny([heat("a", postpone=1)])) == []
    assert decoded(tiny([heat("a")], {"shortest": 2})) is None
    worn = [{"name": "L1", "life": 1}, {"name": "L2", "life": 1}, {"name": "L3", "life": 1}]
    heats = [heat("a"), *(heat(name, postpone=9000) for name in "bcd")]
    assert decoded(tiny(heats, ladles=worn)) == ["abc"]


def test_a_plain_function_searches_a_book_and_the_decoder_is_chosen_for_it():
    def sampler(search):
        while search.running():
            search.evaluate(search.initial())

    result = sccflow.solve("book", algo=sampler, evaluations=30)
    assert (result.decoder, result.evaluations) == ("book", 30)
    assert "Used decoder book" in " ".join(result.remarks)
    assert result.trace[-1].objective == result.objective > result.lower_bound
    assert sccflow.check("book", result).objective == result.objective
    again = sccflow.solve("book", algo="lpt", initial=result)
    assert again.objective <= result.objective


def test_what_cannot_form_casts_is_refused(cli):
    told = cli("instance=book", "algo=sa", "decoder=general", *QUICK, status=2)
    assert "loose heats" in told and "Use decoder=book" in told
    assert "the MILP cannot form casts" in cli("export", "problem=book", status=2)
    with pytest.raises(sccflow.InfeasibleError, match="heat a must be made"):
        sccflow.solve(tiny([heat("a")], {"shortest": 2}), algo="sa", evaluations=5)


def test_a_plugin_s_rule_binds_the_casts_that_are_formed():
    book = tiny([heat(name) for name in "abcd"], tundish_life=2)
    result = sccflow.solve(book, problem="book", algo="sa", evaluations=3, rules=["tundish-life"])
    assert [len(heats) for heats in result.schedule.casts.values()] == [2, 2]


def test_the_fingerprint_covers_the_book_s_fields():
    book = sccflow.load("book")
    changes = {"grade": "X", "width": 1, "family": "pipe", "postpone": 1}
    others = [
        replace(book, loose=(replace(book.loose[0], **{key: value}), *book.loose[1:]))
        for key, value in changes.items()
    ]
    others += [replace(book, setup=1), replace(book, loose=book.loose[1:])]
    changes = {"shortest": 2, "longest": 7, "mixing": {}, "narrower": 1, "wider": 1}
    for key, value in (changes | {"width_changes": 0}).items():
        others.append(replace(book, sequencing=replace(book.sequencing, **{key: value})))
    assert len({instance_hash(each) for each in (book, *others)}) == 1 + len(others)


def test_a_study_s_gap_is_from_the_bound_for_every_grouping():
    values = {"problem": "book", "algo": "sa", "budget.evaluations": 400, "workers": 1}
    contender = Contender("sa", Composer([]).settings(Overrides(values=values)), False, 1)
    result, _ = perform(Task("run", contender, Case(sccflow.load("book"), "book", None), 1), ())
    outcome = outcome_of(replace(result, bound_for_casts=result.objective))
    objective, bound = outcome.figures["objective"], outcome.figures["lower_bound"]
    assert 0 < bound < objective and outcome.figures["postponed"] > 0
    assert outcome.figures["gap"] == pytest.approx((objective - bound) / objective)
    assert not outcome.remarks


@pytest.mark.parametrize("algo", ["nsga2", "sa"])
def test_a_front_makes_every_heat_unless_it_trades_postponing(algo):
    keys = {"problem": "book", "algo": algo, "evaluations": 150, "trials": 2}
    front = sccflow.front("book", terms=["casts", "mixing"], **keys)
    assert {each.terms["postponed"] for each in front.plans} == {0}
    assert len(front.plans) > 1 and "postponed by choice" in " ".join(front.findings.remarks)
    cheap = {"problem.weights.postponed": 0.1}
    front = sccflow.front("book", terms=["postponed", "makespan"], settings=cheap, **keys)
    assert max(each.terms["postponed"] for each in front.plans) > 0


def test_verify_tries_plugins_on_books(cli, monkeypatch):
    monkeypatch.setattr("sccflow.verify.decoders.small_shops", lambda *_: [])  # `general`'s part
    told = cli("verify", "problem=book", "algo=sa", "decoder=book")
    assert "algo sa" in told and "decoder book" in told


LAB = "--config-dir=lab"
TERMS = """
from sccflow.engine.term import Curve, OnStart, Term

class Longest(Term):
    charge_fields = {"grade": int, "width": str, "family": int, "postpone": bool}

    def value(self, instance, schedule):
        graded = sum(charge.extras.get("grade", 0) for charge in instance.charges)
        return max(len(cast.charges) for cast in instance.casts) + graded

class Heads(Term):
    def costs(self, instance):
        for cast in instance.casts:
            yield OnStart(cast.charges[0].name, "CC", Curve((0,), (0,), 1, 1))
"""


def lab(**kinds):
    nodes = {f"lab/term/{name}.yaml": f"_target_: own_terms.{x}" for name, x in kinds.items()}
    write({"lab/own_terms.py": TERMS, **nodes})


def recorded_weights(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())["problem"]["weights"]


def test_only_a_book_s_run_records_its_weights(cli):
    cli("instance=melt-shop", "algo=sa", "budget.evaluations=5", "out=a")
    params = {key.rpartition(".")[2] for key in tracked()[1][0].data.params}
    assert {*recorded_weights("a"), *plan("a")["weights"], *params}.isdisjoint(OF_BOOKS)
    assert "width_changes" not in cli("--cfg", "job")
    cli("problem=book", "algo=sa", "budget.evaluations=5", "out=b")
    run = tracked()[1][1].data
    assert float(run.params["problem.weights.casts"]) == recorded_weights("b")["casts"] == 100
    assert run.metrics["casts"] == len(plan("b")["casts"])


def test_a_user_s_terms_and_fields_keep_their_names(cli):
    lab(**dict.fromkeys(OF_BOOKS, "Longest"))
    own = {"grade": 3, "width": "wide", "family": 2, "postpone": True}
    casts = [{"name": "Z", "charges": [{"name": "a", "times": {"CC": 40}, **own}]}]
    write({"a.json": json.dumps({"stages": [{"name": "CC", "machines": ["C"]}], "casts": casts})})
    weights = {"casts": 100, "mixing": 1, "postponed": 2}
    words = [f"problem.weights.{term}={weight}" for term, weight in weights.items()]
    cli(LAB, "instance=a.json", "algo=sa", *words, *QUICK, "out=a")
    assert plan("a")["objective"] == 40 + 103 * 4
    assert [*recorded_weights("a").items()][-4:] == [("reassigned", 3), *sorted(weights.items())]
    assert sccflow.load("a/instance.json", config_dir="lab").charges[0].extras == own
    assert "452" in cli("check", LAB, "schedule=a/schedule.json")


@pytest.mark.parametrize("kind", ["Longest", "Heads"])
def test_a_user_s_term_sees_the_casts_that_are_formed(cli, kind):
    lab(casts=kind)
    keys = {"algo": "sa", "evaluations": 12, "config_dir": "lab"}
    result = sccflow.solve("book", weights={"casts": 2, "book_casts": 70}, **keys)
    terms, formed = result.terms, result.schedule.casts.values()
    starts = {op.charge: op.start for op in result.schedule.operations if op.stage == "CC"}
    heads = starts["4700-1"] + sum(starts[heats[0]] for heats in formed)
    assert terms["casts"] == (heads if kind == "Heads" else max(map(len, formed)))
    assert terms["book_casts"] == len(formed)
    others = ("makespan", "waiting", "tardiness", "mixing", "postponed")
    cost = sum(map(terms.get, others)) + 15 * terms["width_changes"] + 2 * terms["casts"]
    assert result.trace[-1].objective == result.objective == cost + 70 * len(formed)
    assert sccflow.check("book", result, config_dir="lab").objective == result.objective


def test_a_study_knows_a_user_s_term_whose_weight_is_the_book_s_default(cli):
    lab(mixing="Longest")
    settings = Composer(["lab"]).settings(Overrides(values={"problem.weights.mixing": 1}))
    plain = Contender("sa", settings, False, 1).identity[1]["weights"]
    terms = "makespan", "mixing"
    traded = Contender("sa", trading(settings, terms), False, 1, terms=terms).identity[1]["weights"]
    for weights in plain, traded:
        assert weights["mixing"] == 1
        assert weights.keys().isdisjoint({"book_mixing", "casts", "width_changes", "postponed"})


def test_a_book_s_run_does_not_take_up_a_term_that_it_left_alone(cli):
    lab(casts="Longest")
    cli(LAB, "problem=book", "algo=sa", "problem.weights.book_casts=70", *QUICK, "out=a")
    assert (plan("a")["weights"]["casts"], plan("a")["terms"]["casts"]) == (
        70,
        len(plan("a")["casts"]),
    )
    stored = sccflow.check("a/instance.json", "a/schedule.json", config_dir="lab")
    cli(LAB, "-cp", "a", "-cn", "config", "tracking=none", "out=b")
    assert stored.objective == plan("a")["objective"] == plan("b")["objective"]


def uncertain(heats, **more):
    book = tiny(heats, **more)
    return replace(book, stages=(replace(book.stages[0], deviations=(-9, 0, 9)), book.stages[1]))


def test_an_algorithm_on_the_decoder_searches_the_expected_cost():
    """The order of the due dates is best on paper, and its cast is the likeliest to break."""
    book = uncertain([heat("X", due=70), heat("Y", melt=40, due=110), heat("Z", melt=5, due=150)])
    how = {"problem": "book", "algo": "sa", "evaluations": 40}
    paper, safe = (sccflow.solve(book, reserve=reserve, **how) for reserve in (False, True))
    assert (paper.reserve, safe.reserve) == (False, True)
    assert paper.objective < safe.objective
    assert safe.expected < 0.85 * paper.expected


def test_a_heat_runs_over_alike_in_every_grouping():
    book = uncertain([heat(name, postpone=1) for name in "WXYZ"])
    surcharge, overruns = Surcharge(book, WEIGHTS, 1, 1), []
    for grouping in {"C1": "WXYZ"}, {"C1": "Z", "C2": "X"}:
        mishaps, heats = surcharge.floor(grouping).mishaps, "".join(grouping.values())
        for day in range(20):
            mishaps.draw(day)
            overruns.append([mishaps.deviation[2 * heats.index(name)] for name in "XZ"])
    assert overruns[:20] == overruns[20:] and len({*map(tuple, overruns)}) > 4
