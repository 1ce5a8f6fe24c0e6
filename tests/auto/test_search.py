"""The search of `auto`: its running totals, its plans, and its strength under every rule."""

from dataclasses import replace
from math import inf
from random import Random

import pytest
from outside import SHARED, needs_shared, referee
from proofs import optimum_that_auto_reaches
from sccflow.plugins.generators.works import works
from sharing import with_outages, with_resources
from shifts import mid_shift_instance, mixed_instance
from shops import random_instance, random_weights

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.engine.shop import NEVER
from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.formats.schedules.schedule_file import result_to_dict
from sccflow.model.checker import judge
from sccflow.model.instance import Resource, Use
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.solvers.search.annealer import _anneal
from sccflow.solvers.search.conversion import export
from sccflow.solvers.search.elite import Found
from sccflow.solvers.search.resequence import resequence
from sccflow.solvers.search.workers import Workers

PLANT = Weights(makespan=1, waiting=1, tardiness=1)
FLOATING = {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.BUFFERS, Rule.MAX_WAIT}
UNLIKE = {Rule.MACHINE_TIMES, Rule.MACHINE_TRANSPORT, Rule.LADLES}
FAMILIES = {
    "all rules": lambda seed: random_instance(seed, casts=5),
    "few rules": lambda seed: random_instance(seed, casts=5, share=0.2),
    "decimals": lambda seed: random_instance(seed, casts=5, step=0.1),
    "floating": lambda seed: random_instance(seed, FLOATING | UNLIKE, casts=5),
    "long": lambda seed: random_instance(seed, FLOATING, casts=60, charges=5, share=0.3),
    "running shop": lambda seed: mixed_instance(seed, casts=6, charges=3),
    "mid-shift": lambda seed: mid_shift_instance(seed, casts=6, charges=3),
    "resources": lambda seed: sharing(random_instance(seed, casts=4, share=0.3), seed),
    "resources in mid-shift": lambda seed: sharing(mid_shift_instance(seed), seed),
}


def sharing(instance, seed):
    return with_resources(with_outages(instance, seed), seed)


def drawn(seed, days=1, converters=2, rules=False):
    return works(seed, days, 72, converters, (4, 8), 1.0, (0, 120), rules)


def worker_for(instance, weights=PLANT, seed=1):
    return Workers(Job(instance, weights, Budget(evaluations=1), seed), 1.0).strategies[0].worker


def searched(instance, weights, evaluations):
    """Without CP-SAT and the first plan by insertion, which would hide a weak search."""
    job = Job(instance, weights, Budget(evaluations=evaluations))
    workers = Workers(job, 1.0)
    job.begin()
    workers.strategies[0].construct()
    workers.strategies[0].improve()
    workers.elite.offer()
    assert workers.elite.best == pytest.approx(job.objective)
    return job.objective


def started(family, seeds):
    """Workers with a first state. A cast under way that can neither go on nor break has none."""
    for seed in range(seeds):
        worker = worker_for(FAMILIES[family](seed), random_weights(seed), seed)
        if worker.start(None):
            yield seed, worker


@pytest.mark.kernels
@pytest.mark.parametrize("family", FAMILIES)
def test_the_totals_after_many_moves_are_what_the_choices_give_anew(family):
    compared = 0
    for seed, worker in started(family, 12):
        state, evaluation, tables = worker.state, worker.evaluation, worker.tables
        fronts = [0, state.totals.makespan // 2] if tables.shape.rolls else []
        for front in *fronts, NEVER:
            worker.focus(front)
            worker.cool(0.3, 0.3, 1)
            for _ in range(10):
                worker.annealer.neighbourhood.survey()
                _anneal(worker.annealer, 0.3, 0.5, 200)
            kept = state.objective(), state.totals.broken()
            assert evaluation.refresh()
            assert (state.objective(), state.totals.broken()) == pytest.approx(kept), seed
            compared += 1
    assert compared >= 10


@pytest.mark.kernels
@pytest.mark.parametrize("family", FAMILIES)
def test_the_best_of_a_round_is_valid_and_costs_what_the_search_believed(family):
    found = 0
    for seed, worker in started(family, 30):
        instance, weights = worker.job.instance, worker.job.weights
        worker.annealer.harsh = True
        worker.cool(0.25, 0.01, 10_000)
        if worker.annealer.lowest == inf or not export(worker.evaluation, worker.solution):
            continue
        found += 1
        verdict = judge(instance, worker.solution.schedule(), weights)
        assert verdict.faults == (), seed
        assert verdict.objective == pytest.approx(worker.annealer.lowest, abs=1e-5), seed
        timed = worker.finish().objective
        assert timed <= verdict.objective + 1e-6, seed
        assert judge(instance, worker.solution.schedule(), weights).objective == pytest.approx(
            timed
        )
    assert found >= 15


@pytest.mark.kernels
@pytest.mark.parametrize("family", ["floating", "long", "running shop"])
def test_a_plan_is_taken_over_without_loss(family):
    compared = 0
    for seed, worker in started(family, 10):
        worker.cool(0.25, 0.01, 5_000)
        if (found := worker.finish()) and not worker.job.instance.supply:
            assert worker.start(found)
            assert worker.state.totals.broken() == 0, seed
            assert worker.state.objective() <= found.objective + 1e-5, seed
            compared += 1
    assert compared >= 4


@pytest.mark.parametrize("draw", [mixed_instance, mid_shift_instance])
@pytest.mark.parametrize("seed", range(20))
def test_auto_reaches_the_optimum_that_cpsat_proves(draw, seed):
    instance, weights = draw(seed), random_weights(seed)
    optimum = optimum_that_auto_reaches(instance, weights, 100_000)
    if optimum is not None and not instance.supply:
        assert optimum - 1e-6 <= searched(instance, weights, 40_000) <= 1.05 * optimum


@pytest.mark.parametrize("seed", sorted({*range(40)} - {35}))  # whose proof takes too long
def test_it_does_so_under_the_papers_rules(seed):
    instance, weights = random_instance(seed, charges=2), random_weights(seed)
    if (optimum := optimum_that_auto_reaches(instance, weights, 300_000)) is not None:
        assert optimum - 1e-6 <= searched(instance, weights, 80_000) <= 1.05 * optimum + 1e-6


@pytest.mark.kernels
@pytest.mark.parametrize("stages", [slice(-1, None), slice(-2, None)])
def test_busy_casters_without_stretch_share_a_crane(stages):
    shop = drawn(3, converters=3)
    machines = tuple(machine for stage in shop.stages[stages] for machine in stage.machines)
    crane = Resource("crane", 1, (Use(machines, after=-6, minutes=6),))
    alone = searched(shop, PLANT, 30_000)
    assert searched(replace(shop, resources=(crane,)), PLANT, 60_000) <= 1.1 * alone


@pytest.mark.kernels
def test_a_cast_that_is_tried_on_a_caster_it_may_not_use_fits_the_list_of_holdings():
    """Only its first heat may go to the casters with the crane, so a move is refused late."""
    only_one = [{"name": f"L{i}", "times": {"BOF": 5, "CC": {"C1": 30}}} for i in range(20)]
    casts = [
        {"name": z, "setup": 5, "charges": [{"name": z, "times": {"BOF": 5, "CC": 30}}, *rest]}
        for z, rest in {"A": [], "B": [], "L": only_one, "D": []}.items()
    ]
    stages = [{"name": "BOF", "machines": ["B"]}, {"name": "CC", "machines": ["C1", "C2", "C3"]}]
    shop = instance_from_dict({"format": "sccflow-instance/1", "stages": stages, "casts": casts})
    crane = Resource("crane", 1, (Use(("C2", "C3"), after=-20, minutes=30),))
    shop = replace(shop, resources=(crane,))
    assert len(worker_for(shop).state.load.held) >= len(shop.charges)
    assert searched(shop, PLANT, 20_000) == 5 + 21 * 30


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(3))
def test_runs_that_wait_for_a_resource_keep_their_times_when_all_are_placed_anew(seed):
    shop = works(seed, 0.5, 72, 3, (1, 5), 1.0, (0, 120), True)
    water = Resource("water", 2, (Use(shop.stages[-1].machines, after=-5, minutes=40),))
    worker = worker_for(replace(shop, resources=(water,)))
    assert worker.start(None, front=0)
    worker.cool(0.3, 0.3, 1)
    for _ in range(1000):
        worker.annealer.neighbourhood.survey()
        _anneal(worker.annealer, 3.0, 0.5, 10)
        kept = worker.state.objective()
        assert worker.evaluation.refresh()
        assert worker.state.objective() == pytest.approx(kept)


def bottleneck():
    """One converter for three casters, and more orders than it can make in time."""
    shop = works(7, 1, 90, 2, (4, 8), 1.3, (0, 120), False)
    first, *others = shop.stages
    casts = [
        replace(z, charges=tuple(replace(c, ladles=None) for c in z.charges)) for z in shop.casts
    ]
    stages = replace(first, machines=first.machines[:1]), *(replace(s, max_wait=60) for s in others)
    return replace(shop, stages=stages, casts=tuple(casts), ladles=(), downtime={}, transport={})


def test_a_pin_on_a_bottleneck_costs_little():
    instance = bottleneck()
    free = sccflow.solve(instance, evaluations=300_000, workers=1)
    pours = sorted(
        (o for o in free.schedule.operations if o.stage == instance.stages[-1].name),
        key=lambda o: o.start,
    )
    middle = pours[len(pours) // 2]
    pin = {key: getattr(middle, key) for key in ("charge", "stage", "machine", "start")}
    pinned = instance_from_dict(instance_to_dict(instance) | {"pinned": [pin]})
    assert not worker_for(pinned).tables.shape.rolls
    assert searched(pinned, PLANT, 1_500_000) <= 1.05 * free.objective


def test_a_replan_on_a_bottleneck_is_as_good_as_the_plan_that_still_holds():
    plan = sccflow.solve(bottleneck(), evaluations=300_000, workers=1)
    again = sccflow.replan(plan, now=300, evaluations=1, workers=1)
    assert not worker_for(again.instance).tables.shape.rolls
    forgotten = replace(again.instance, published=())
    assert searched(forgotten, PLANT, 300_000) <= 1.05 * plan.objective


def test_one_worker_repeats_exactly_and_two_share_the_evaluations():
    a, b = (sccflow.solve("works-day", evaluations=40_000, workers=1, seed=3) for _ in "ab")
    assert a.schedule == b.schedule
    both = sccflow.solve(drawn(1), evaluations=40_001, workers=2)
    assert both.evaluations == 40_001
    assert both.trace[-1].objective == pytest.approx(both.objective)


@pytest.mark.parametrize("evaluations", [1, 50])
def test_the_least_budget_gives_a_plan(evaluations):
    assert sccflow.solve(drawn(2, rules=True), evaluations=evaluations).objective < inf


def test_the_beam_reorders_casts_better_than_annealing_them():
    worker = worker_for(drawn(4, days=5, converters=3))
    worker.start(None, front=0)
    worker.cool(2, 0.1, 20_000)
    annealed = worker.state.objective()
    resequence(worker.evaluation, 0, 20_000, 1, 0, worker.rng)
    assert worker.state.objective() < annealed


@pytest.mark.parametrize("change", ["two kinds", "short lives"])
def test_a_long_plan_counts_ladles_that_differ(change):
    instance = drawn(5, days=3, converters=3)
    names = [ladle.name for ladle in instance.ladles]
    if change == "two kinds":
        casts = [
            replace(z, charges=tuple(replace(c, ladles=tuple(names[:7])) for c in z.charges))
            if i % 3 == 0
            else z
            for i, z in enumerate(instance.casts)
        ]
        instance = replace(instance, casts=tuple(casts))
    else:
        worn = [replace(x, life=3 if i < 2 else None) for i, x in enumerate(instance.ladles)]
        instance = replace(instance, ladles=tuple(worn))
    assert not worker_for(instance).evaluation.ladles.matched
    assert searched(instance, PLANT, 250_000) < sccflow.solve(instance, algo="lpt").objective


@needs_shared
@pytest.mark.parametrize("name", ["works/day-b", "rules/day-a", "rules/week", "replan/converter"])
def test_the_referee_agrees_on_whole_works(name):
    result = sccflow.solve(SHARED / f"works/{name}.json", evaluations=40_000, workers=1)
    verdict = referee().Verdict(instance_to_dict(result.instance), result_to_dict(result))
    assert verdict.faults == []
    assert verdict.objective("plant") == pytest.approx(result.objective)


@pytest.mark.parametrize("now", [None, 1500])
def test_a_plan_of_a_works_is_taken_over_as_it_is_even_with_a_long_past(now):
    plan = sccflow.solve(drawn(6, 2, 3, rules=now is None), evaluations=30_000, workers=1)
    if now:
        plan = sccflow.replan(plan, now=now, evaluations=1, workers=1)
    worker = worker_for(plan.instance)
    worker.solution.load(plan.schedule)
    assert worker.start(Found.of(worker.solution, plan.objective))
    assert worker.state.objective() == pytest.approx(plan.objective)
    assert worker.state.totals.broken() == 0


@pytest.mark.kernels
def test_many_kinds_of_scarce_ladles_fit_the_undo_log():
    rng, names = Random(1), [f"L{i}" for i in range(60)]
    charges = [
        {"name": f"{i}", "times": {"BOF": 5, "CC": 6}, "ladles": rng.sample(names, 54)}
        for i in range(300)
    ]
    shop = {
        "stages": [{"name": "BOF", "machines": ["B"]}, {"name": "CC", "machines": ["C"]}],
        "casts": [{"name": f"Z{i}", "charges": [charge]} for i, charge in enumerate(charges)],
        "ladles": [{"name": name, "return": 2000 + i} for i, name in enumerate(names)],
    }
    worker = worker_for(instance_from_dict({"format": "sccflow-instance/1", **shop}))
    assert worker.start(None)
    assert worker.state.totals.shortage > 0


@pytest.mark.parametrize(("casts", "charges", "optimum"), [(1, 90, 4520), (140, 2, 14020)])
def test_a_single_caster_that_is_never_idle_has_room_before_the_horizon(casts, charges, optimum):
    def cast(z):
        heats = [{"name": f"{z}.{i}", "times": {"BOF": 20, "CC": 50}} for i in range(charges)]
        return {"name": f"Z{z}", "setup": 0, "charges": heats}

    stages = [{"name": "BOF", "machines": ["B"]}, {"name": "CC", "machines": ["C"]}]
    shop = {"format": "sccflow-instance/1", "stages": stages, "casts": [*map(cast, range(casts))]}
    assert searched(instance_from_dict(shop), PLANT, 5_000) == optimum


@pytest.mark.parametrize("instance", [bottleneck(), drawn(1)], ids=["multistart", "rolling"])
def test_an_initial_plan_that_lies_months_ahead_does_not_stop_the_search(instance):
    plan = sccflow.solve(instance, evaluations=20_000, workers=1)
    late = [replace(o, start=o.start + 1e5, end=o.end + 1e5) for o in plan.schedule.operations]
    initial = replace(plan.schedule, operations=tuple(late))
    again = sccflow.solve(instance, evaluations=40_000, workers=1, initial=initial)
    assert again.objective < 1.2 * plan.objective
