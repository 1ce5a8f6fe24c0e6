"""A candidate's terms, the archive, and the front that a run returns."""

import threading
from dataclasses import replace
from functools import cache

import moocore
import numpy as np
import pytest
from commands import documented_files, write
from decoding import DECODERS, random_candidate
from shifts import mid_shift_instance, mixed_instance

from sccflow import InputError, runner
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.archive import Archive
from sccflow.engine.decoder import Decoder
from sccflow.engine.job import Budget, Job
from sccflow.engine.pareto import sort_into_fronts
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.plugin import DecoderChoice, Plugin, honours, multi_objective, solver
from sccflow.engine.shop import Shop
from sccflow.methods.searching import run_search
from sccflow.model.checker import judge
from sccflow.model.objective import GOALS, OF_BOOKS, Weights
from sccflow.settings.run import generated, request_of
from sccflow.solvers.decoding import driver
from sccflow.solvers.decoding.measuring import with_archive
from sccflow.solvers.terms.trading import measured_terms

TERMS = "makespan", "energy"


@cache
def request_for(problem, algo="nsga2"):
    settings = Composer([]).settings(Overrides(values={"algo": algo, "problem": problem}))
    size = {"tasks": 9} if "tasks" in settings.generator else {"casts": 5, "cast_size": [2, 4]}
    request = request_of(settings, generated(settings, 5, **size), decoder_named=False)
    return replace(request, budget=Budget(evaluations=600), lower_bound=-1)


def vectors(result, terms):
    return [tuple(plan.terms[term] for term in terms) for plan in result.front]


def assert_measured_as_checked(build, instance, weights, terms):
    decoder, rng = build(Shop(instance, weights)), np.random.default_rng(1)
    archive = Archive(len(terms), decoder.size)
    measured = with_archive(decoder, terms, archive).callback()
    for _ in range(5):
        if measured.call(random_candidate(decoder, rng)) < INVALID:
            checked = judge(instance, decoder.plan.schedule(), weights).terms
            assert archive.latest == pytest.approx([checked[term] for term in terms], abs=1e-5)
    return archive.count


@pytest.mark.parametrize(
    ("decoder", "problem"),
    [
        ("two-list", "ccabc"),
        ("fifo", "diverse-routes"),
        ("ladle", "ladle"),
        ("ladle-by-cast", "ladle"),
        ("idle-ratio", "time-buffer"),
        ("caster-genes", "resource-tardiness"),
        ("general", "just-in-time"),
    ],
)
def test_every_decoder_s_terms_are_the_checker_s(decoder, problem):
    request = request_for(problem)
    assert assert_measured_as_checked(DECODERS[decoder], request.instance, request.weights, GOALS)


def test_so_are_those_of_a_running_shop_s_rules():
    weights, seen = Weights(makespan=1, tardiness=2), set()
    for seed in range(4, 12):
        instance = (mixed_instance, mid_shift_instance)[seed % 2](seed, step=0.5, share=0.8)
        terms = measured_terms(instance, weights)
        if assert_measured_as_checked(DECODERS["general"], instance, weights, terms):
            seen |= set(terms)
    assert seen == set(vars(weights)) - set(OF_BOOKS)


@pytest.mark.parametrize("price", [0, 1])
def test_so_is_a_plugin_s_term_whether_it_is_weighed_or_not(price):
    request = request_for("electricity")
    weights = replace(request.weights, electricity=price)
    instance = runner.priced(request.instance, weights)
    terms = "electricity", "makespan"
    assert assert_measured_as_checked(DECODERS["general"], instance, weights, terms)


@pytest.mark.parametrize("terms", [2, 4])
def test_fronts_and_the_archive_agree_with_moocore(terms):
    values = np.random.default_rng(terms).integers(12, size=(150, terms)).astype(float)
    archive, small = Archive(terms, 1, 149), Archive(terms, 1, 8)
    for number, row in enumerate(values):
        archive.add(np.array([number]), row)
        small.add(np.array([number]), np.r_[row[:-1], -row[:-1].sum()])  # none beats another
    kept = archive.candidates[: archive.count, 0].astype(int)
    assert sorted(kept) == np.flatnonzero(moocore.is_nondominated(values)).tolist()
    assert small.count == 8 and small.values[:8, 0].min() == 0 and small.values[:8, 0].max() == 11
    order, ranks = np.zeros((2, len(values)), int)
    sort_into_fronts(values, order, ranks)
    expected = moocore.pareto_rank(values)
    assert (ranks == expected - expected.min()).all() and (np.diff(ranks[order]) >= 0).all()


def test_the_front_is_all_that_a_plain_function_saw_unbeaten():
    seen = []

    @multi_objective
    def sample(search):
        while search.running():
            seen.append(search.evaluate_terms(list(search.initial())))
        assert (search.evaluate_terms(search.initial()) > INVALID).all()

    terms = "energy", "waiting", "makespan"
    result = runner.run(replace(request_for("ladle"), algorithm=Plugin("s", sample), terms=terms))
    assert vectors(result, terms) == sorted(map(tuple, moocore.filter_dominated(np.array(seen))))
    for plan in result.front:
        assert judge(result.instance, plan.schedule, result.weights).terms == plan.terms
    assert result.objective == min(result.weights.objective(x.terms) for x in result.front)


@pytest.mark.parametrize("algo", ["nsga2", "moead"])
def test_a_bundled_algorithm_beats_sampling(algo):
    request = replace(request_for("ladle", algo), terms=TERMS, budget=Budget(evaluations=3000))
    once = replace(
        request.algorithm, parameters=request.algorithm.parameters | {"population": 1000}
    )
    sampled = replace(request, algorithm=once, budget=Budget(evaluations=1000))
    found, random = (np.array(vectors(runner.run(x), TERMS)) for x in (request, sampled))
    corner = np.vstack([found, random]).max(axis=0) + 1
    assert moocore.hypervolume(found, ref=corner) > moocore.hypervolume(random, ref=corner)


def test_without_terms_it_trades_off_those_that_the_problem_weighs():
    result = runner.run(request_for("ladle"))
    assert result.front == runner.run(replace(request_for("ladle"), terms=TERMS)).front
    assert "sccflow front terms=makespan,energy" in result.remarks[0]
    alone = runner.run(request_for("diverse-routes"))
    assert len(alone.front) == 1 and "nothing to trade off" in alone.remarks[0]


def test_terms_give_any_algorithm_a_front_and_leave_its_search_alone():
    request = request_for("ladle", "sa")
    usual, traded = runner.run(request), runner.run(replace(request, terms=TERMS))
    assert traded.front and not usual.front and traded.schedule == usual.schedule


def test_a_decoder_with_a_schedule_of_its_own_is_measured_in_python():
    @honours(DECODERS["ladle"].func.rules)
    def own(shop):
        inner = DECODERS["ladle"](shop)
        plan = type("OwnPlan", (Plan,), {"schedule": lambda _: inner.plan.schedule()})(shop)
        return Decoder(inner.encoding, inner.decode, inner.state, plan)

    request = replace(request_for("ladle"), terms=TERMS, budget=Budget(evaluations=150))
    mine = replace(request, decoder=DecoderChoice(Plugin("own", own)))
    assert runner.run(mine).front == runner.run(request).front


@pytest.mark.parametrize(
    ("algorithm", "terms", "told"),
    [
        (lambda s: s.evaluate_terms(s.initial()), (), "mark @multi_objective"),
        (lambda s: s.evaluate_into(s.initial(), np.zeros(1)), TERMS, "exactly search.terms"),
        (lambda s: s.evaluate_terms([0] * s.size), TERMS, "charge 0 stands"),
        (lambda s: None, ("makespan", "breaks"), "nothing that the term breaks measures"),
    ],
)
def test_misuse_is_named(algorithm, terms, told):
    with pytest.raises(InputError, match=told):
        runner.run(replace(request_for("ladle"), algorithm=Plugin("x", algorithm), terms=terms))


def test_the_documented_kernel_runs(cli):
    write(documented_files("plugins.md"))
    words = "problem=ladle", "budget.evaluations=300", "tracking=none", "workers=1"
    assert "traded off" in cli("--config-dir=pareto", "algo=semo", *words)


def test_another_thread_can_fetch_the_best_plan_so_far():
    request, fetched = request_for("ladle"), []

    def search_with(peek):
        job = Job(request.instance, request.weights, Budget(evaluations=40))

        def fetch(search):
            (meter,) = job.meters
            if (schedule := meter.schedule()) is not None:
                fetched.append(judge(job.instance, schedule, job.weights).objective - search.best)

        def sample(search):
            while search.running():
                if peek:
                    (thread := threading.Thread(target=fetch, args=[search])).start()
                    thread.join()
                search.evaluate(search.initial())
            # As if the search were half way through keeping a better one.
            kept = search.best, search.best_candidate[0]
            search.best, search.best_candidate[0] = kept[0] - 1, search.best_candidate[1]
            assert (job.meters[0].schedule() is not None) == peek
            search.best, search.best_candidate[0] = kept

        return driver.search(job, Plugin("sample", sample), request.decoder.plugin)

    assert search_with(True) == search_with(False)
    assert fetched == pytest.approx([0] * 39)


def test_a_solver_can_run_searches_as_its_steps():
    request = request_for("ladle", "sa")

    @solver
    def two_steps(job):
        job.offer(run_search(job, request.algorithm, request.decoder, Weights(energy=1), 0.25))
        assert job.evaluations == 150
        job.offer(run_search(job, request.algorithm, request.decoder))

    assert runner.run(replace(request, algorithm=Plugin("two", two_steps))).evaluations == 600
