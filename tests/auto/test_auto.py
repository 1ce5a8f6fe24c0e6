import threading

import pytest
from outside import SHARED, needs_shared, referee
from shops import random_instance, random_weights

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.schedules.schedule_file import result_to_dict
from sccflow.model.checker import judge
from sccflow.model.objective import Weights
from sccflow.solvers.auto import search_and_prove

OPTIMA = [
    ("pan-2016", "ccabc", 3345),
    ("han-2020-routes", "diverse-routes", 420),
    ("han-2020-ladles", "ladle", 1228.5),
    ("melt-shop", "plant", 551),
]


@pytest.mark.parametrize(("name", "problem", "optimum"), OPTIMA)
def test_it_proves_the_examples_optimal_and_stops(name, problem, optimum):
    result = sccflow.solve(name, problem=problem, evaluations=20_000_000, workers=1)
    assert (result.objective, result.lower_bound, result.optimal) == (optimum, optimum, True)
    assert result.evaluations < 1_000_000


@pytest.mark.parametrize("problem", ["ccabc", "ladle", "just-in-time", "plant"])
def test_one_worker_repeats_exactly(problem):
    a, b = (sccflow.solve(problem=problem, evaluations=60_000, workers=1, seed=3) for _ in "ab")
    assert a.schedule == b.schedule
    assert a.evaluations == b.evaluations <= 60_000


@pytest.mark.parametrize("evaluations", [1, 7, 5_000])
def test_two_workers_share_the_evaluations(evaluations):
    result = sccflow.solve(problem="ccabc", evaluations=evaluations, workers=2)
    assert result.evaluations == evaluations
    assert result.trace[-1].objective == pytest.approx(result.objective)


def test_another_thread_can_fetch_the_best_plan_and_stop_the_search():
    instance, weights = sccflow.load("works-day"), Weights(waiting=1, tardiness=1)
    job = Job(instance, weights, Budget(evaluations=10**7))
    search = threading.Thread(target=search_and_prove, args=(job, 1.0), daemon=True)
    search.start()
    plan = None
    while search.is_alive() and plan is None:
        search.join(0.01)
        held = [meter.schedule() for meter in list(job.meters) if hasattr(meter, "schedule")]
        plan = held[0] if held else None
    job.stop()
    search.join(60)
    assert not search.is_alive()
    assert job.objective <= judge(instance, plan, weights).objective


def test_an_initial_plan_is_never_lost_and_a_poor_one_is_improved():
    good = sccflow.solve(problem="ladle", evaluations=200_000, workers=1)
    assert sccflow.solve(problem="ladle", evaluations=10, initial=good).objective <= good.objective
    poor = sccflow.solve(problem="ladle", evaluations=1, workers=1)
    assert (
        sccflow.solve(problem="ladle", evaluations=20_000, initial=poor).objective < poor.objective
    )


@pytest.mark.parametrize("seed", sorted({*range(12)} - {6}))  # that one has no plan
def test_it_finds_a_plan_for_a_large_shop_with_every_rule_where_one_is_known(seed):
    instance = random_instance(seed, casts=40, share=0.8)
    given = {"weights": vars(random_weights(seed)), "workers": 1}
    known = sccflow.solve(instance, algo="sa", decoder="general", evaluations=50, **given)
    assert sccflow.solve(instance, evaluations=200_000, **given).objective <= known.objective


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("instances/*/*.json")), ids=lambda p: p.stem)
def test_the_referee_agrees_on_the_benchmark_set(path):
    problem = path.parent.name
    result = sccflow.solve(path, problem=problem, evaluations=30_000, workers=1)
    verdict = referee().Verdict(instance_to_dict(result.instance), result_to_dict(result))
    assert verdict.faults == []
    assert verdict.objective(problem) == pytest.approx(result.objective)
    assert verdict.terms == pytest.approx(dict(result.terms))
