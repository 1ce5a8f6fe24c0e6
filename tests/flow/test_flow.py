import random
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import permutations

import pytest
from outside import SHARED, needs_shared, referee
from shifts import mid_shift_instance
from shops import random_instance

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.engine.rng import Random
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.objective import GOALS, Weights
from sccflow.model.rules import Rule, rules_of
from sccflow.solvers.special.flow_shop import RULES, applies, solve_flow_shop
from sccflow.solvers.special.flow_shop.orders import Orders
from sccflow.solvers.special.flow_shop.shop import FlowShop, Plan
from sccflow.solvers.special.flow_shop.sweeps import Sweeps

MAKESPAN = Weights(makespan=1)


def one_setup(instance):
    setup = instance.casts[0].setup
    return replace(instance, casts=tuple(replace(cast, setup=setup) for cast in instance.casts))


def mixed_shop(seed, charges=7, step=1):
    return one_setup(random_instance(seed, RULES, casts=charges, step=step))


def shop_of(times, machines, **charge):
    names = [f"S{s}" for s in range(len(times[0]))]
    return Instance(
        "flow",
        tuple(Stage(name, tuple(f"{name}M{m}" for m in range(machines))) for name in names),
        tuple(
            Cast(f"C{k}", (Charge(str(k), dict(zip(names, row)), **charge),))
            for k, row in enumerate(times)
        ),
    )


def drawn_shop(seed, charges=30, stages=5, machines=3, **charge):
    rng = random.Random(seed)
    times = [[rng.randint(1, 99) for _ in range(stages)] for _ in range(charges)]
    return shop_of(times, machines, **charge)


def solved(instance, evaluations, **given):
    job = Job(instance, MAKESPAN, Budget(evaluations=evaluations), **given)
    solve_flow_shop(job)
    return job


def swept(instance, *annealing):
    """The makespan of a random order, and that after the sweeps."""
    shop, rng = FlowShop(instance, MAKESPAN), Random(1)
    orders, sweeps = Orders(shop, rng), Sweeps(shop, rng)
    orders.restart(False)
    orders.anneal(1, 0.0)
    sweeps.start(orders.best)
    sweeps.anneal(*annealing)
    return orders.best.makespan, sweeps.best.makespan


def test_it_applies_only_where_it_has_every_rule():
    for rule in Rule:
        for seed in range(3):
            instance = one_setup(mid_shift_instance(seed, RULES | {rule}, share=1))
            assert applies(instance, MAKESPAN) == (rules_of(instance) <= RULES), rule
    shop = drawn_shop(1)
    assert not applies(
        replace(shop, casts=(replace(shop.casts[0], setup=5), *shop.casts[1:])), MAKESPAN
    )


@pytest.mark.parametrize("term", [term for term in GOALS if term != "makespan"])
def test_it_applies_only_where_makespan_alone_counts(term):
    shop = drawn_shop(1, due=500)
    assert applies(shop, Weights(makespan=0.5))
    assert not applies(shop, Weights(makespan=1, **{term: 1}))
    assert not applies(shop, Weights())


def test_asking_loads_no_compiler():
    code = "import sys, sccflow.solvers.special.flow_shop; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("step", [1, 0.25, 1 / 7])
def test_the_kernels_time_plans_as_the_checker_does(step):
    def check(plan):
        verdict = judge(instance, plan.schedule(), weights)
        assert verdict.faults == ()
        assert verdict.objective == pytest.approx(shop.objective(plan.makespan), abs=1e-6)

    for seed in range(30):
        instance, weights = mixed_shop(seed, 1 + seed % 9, step), Weights(makespan=2.5)
        assert applies(instance, weights)
        shop, rng = FlowShop(instance, weights), Random(seed)
        orders, sweeps, again = Orders(shop, rng), Sweeps(shop, rng), Plan(shop)
        orders.restart(seed % 2 == 1)
        orders.anneal(20, 1.0)
        check(orders.best)
        sweeps.start(orders.best)
        for stages in (1, 5, 12):
            sweeps.anneal(stages, 1 / shop.scale, 0.5)
            check(sweeps.plan)
        check(sweeps.best)
        again.read(sweeps.best.schedule())
        assert again.makespan == sweeps.best.makespan


@pytest.mark.parametrize("seed", range(8))
def test_it_reaches_the_optimum_that_cpsat_proves(seed):
    instance = mixed_shop(seed, charges=6)
    proof = sccflow.solve(
        instance, problem="diverse-routes", algo="cpsat", evaluations=5_000, workers=1
    )
    assert proof.optimal
    assert solved(instance, 30_000).objective == proof.objective


def test_sweeps_find_a_plan_in_which_one_charge_overtakes_another():
    times = [[1, 4, 4, 1], [4, 1, 1, 4]]
    for order in permutations(times):
        ends = [0] * 5
        for row in order:
            for s, minutes in enumerate(row, 1):
                ends[s] = max(ends[s], ends[s - 1]) + minutes
        assert ends[-1] == 14
    assert swept(shop_of(times, machines=1), 1000, 0.2, 0.5) == (14, 12)


@pytest.mark.parametrize("release", [0, 3000])
def test_sweeps_shorten_a_plan_however_late_it_starts(release):
    before, after = swept(drawn_shop(1, release=release), 5000, 0.4, 0.02)
    assert after < before - 30


@pytest.mark.parametrize("evaluations", [1, 2, 7, 1003, 20_001])
def test_a_budget_of_evaluations_is_exact_and_repeats(evaluations):
    a, b = (solved(drawn_shop(2), evaluations, seed=3) for _ in "ab")
    assert a.schedule == b.schedule
    assert a.evaluations == solved(drawn_shop(2), evaluations, workers=3).evaluations == evaluations
    assert min(point.objective for point in a.trace) == a.objective
    assert not a.meters


def test_an_initial_plan_is_kept_or_bettered():
    good = solved(drawn_shop(3), 50_000)
    for evaluations in (1, 300):
        assert solved(drawn_shop(3), evaluations, initial=good.schedule).objective <= good.objective


def test_it_stops_at_the_bound():
    job = Job(shop_of([[5, 5]] * 6, 2), MAKESPAN, Budget(evaluations=10**9), workers=2)
    job.prove(20)
    solve_flow_shop(job)
    assert job.proven
    assert job.evaluations < 10**6


def test_it_shows_progress_and_stops_when_told():
    job = Job(drawn_shop(4), MAKESPAN, Budget(seconds=600), workers=2)
    search = threading.Thread(target=solve_flow_shop, args=(job,), daemon=True)
    search.start()
    while search.is_alive() and job.progress().evaluations < 1000:
        search.join(0.01)
    shown, plan = job.progress().objective, job.meters[0].schedule()
    job.stop()
    search.join(60)
    assert not search.is_alive()
    assert job.objective <= judge(job.instance, plan, MAKESPAN).objective <= shown


@needs_shared
def test_the_referee_passes_a_plan_for_a_published_shop():
    instance = sccflow.load(SHARED / "flow-shops/hfs-283.json")
    job = solved(instance, 100_000)
    plan = {"operations": [vars(op) for op in job.schedule.operations]}
    verdict = referee().Verdict(instance_to_dict(instance), plan)
    assert not verdict.faults
    assert verdict.objective("diverse-routes") == job.objective <= 1.02 * 859
