"""CP-SAT on shops with every rule, against the checker, the referee and other truths."""

import random
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import cache
from itertools import pairwise, permutations, product

import pytest
from ortools.sat.python import cp_model
from outside import needs_shared, referee, shift_yardstick
from shifts import mid_shift_instance, mixed_instance
from shops import random_weights

from sccflow.engine.job import Budget, Job
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.load import load_instance
from sccflow.model.checker import judge
from sccflow.model.constraints import Cost, Curve
from sccflow.model.errors import InfeasibleError, InputError
from sccflow.model.instance import Cast, Charge, Instance, Pin, Stage
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.solvers.bounds import QuickBound
from sccflow.solvers.exact import cpsat
from sccflow.solvers.exact.cp import shop as cp_shop
from sccflow.solvers.exact.milp import export_milp
from sccflow.solvers.special import branch_and_price

PLANT = Weights(makespan=1, waiting=1, tardiness=1)
SEEDS = range(30)


def solve(instance, weights, effort=0.2, initial=None, **named):
    job = Job(instance, weights, Budget(), initial=initial)
    job.begin()
    cpsat.solve_cpsat(job, effort=effort, **named)
    return job


@cache
def solved(seed):
    """Without the quick bound and conflicts, so that the tests below also check those."""
    instance = (mixed_instance, mid_shift_instance)[seed % 2](seed, step=(1, 0.5, 0.1)[seed % 3])
    with pytest.MonkeyPatch.context() as patch, suppress(InfeasibleError):
        patch.setattr(cp_shop, "quick_bound", lambda *_: QuickBound(0, -1e5, -1e5))
        patch.setattr(cpsat, "refuse_conflicts", lambda _: None)
        return solve(instance, random_weights(seed), effort=0.1)
    return None


def proven():
    jobs = [job for job in map(solved, SEEDS) if job and job.proven]
    assert len(jobs) > len(SEEDS) / 2
    return jobs


def optimum_of(shop):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(shop.model) == cp_model.OPTIMAL
    return shop.objective.bound(solver.best_objective_bound), shop.read(solver.value)


def test_the_model_prices_a_plan_as_the_checker_does():
    for job in proven():
        shop = cp_shop.ShopModel(
            job.instance, job.weights, lambda: None, job.schedule, times_only=True
        )
        assert optimum_of(shop)[0] == pytest.approx(job.objective, abs=1e-8)


@needs_shared
def test_the_referee_accepts_the_plans():
    for job in proven():
        verdict = referee().Verdict(instance_to_dict(job.instance), asdict(job.schedule))
        assert not verdict.faults
        assert job.weights.objective(verdict.terms) == pytest.approx(job.objective)


def nudged(job, rng):
    """The plan with some operations moved in time, stretched or put on another machine."""
    plan, charge = job.schedule, rng.choice(job.instance.charges).name
    one, step = rng.choice(plan.operations), rng.choice([-3, -1, -0.1, 0.1, 1, 3])
    machine = rng.choice(job.instance.stage_of(one.stage).machines)
    chosen = rng.choice(
        [
            lambda op, time: op is one,
            lambda op, time: op.charge == charge,
            lambda op, time: time >= one.end,
            lambda op, time: time <= one.start,
        ]
    )
    operations = [
        replace(op, **{k: t + step for k in ("start", "end") if chosen(op, t := getattr(op, k))})
        for op in plan.operations
    ]
    if rng.random() < 0.2:
        operations = [replace(op, machine=machine) if op is one else op for op in plan.operations]
    return replace(plan, operations=tuple(operations))


def test_no_plan_near_a_proven_one_is_better():
    rng, valid = random.Random(1), 0
    for job in proven():
        for _ in range(60):
            verdict = judge(job.instance, nudged(job, rng), job.weights)
            valid += verdict.valid
            assert not verdict.valid or verdict.objective > job.objective - 1e-7
    assert valid > 100


@needs_shared
@pytest.mark.parametrize("seed", range(12))
def test_the_yardstick_finds_the_same_optimum(seed):
    rules = frozenset(Rule) - {Rule.BUFFERS, Rule.SUPPLY}
    instance = (mixed_instance, mid_shift_instance)[seed % 2](seed, rules)
    short = {a: {b: min(x, 2) for b, x in row.items()} for a, row in instance.changeover.items()}
    instance = replace(instance, changeover=short, ladles_held_until="cast_end")
    peer = shift_yardstick().solve("plant", instance_to_dict(instance), 60)
    if peer["infeasible"]:
        with pytest.raises(InfeasibleError):
            solve(instance, PLANT)
    else:
        assert solve(instance, PLANT, effort=5).lower_bound == pytest.approx(peer["objective"])


@pytest.mark.parametrize("seed", range(5))
def test_changeovers_bind_only_neighbours(seed):
    rng = random.Random(seed)
    table = {a: {b: rng.choice([0, 3, 90]) for b in "abcd"} for a in "abcd"}
    casts = tuple(
        Cast(f"C{i}", (Charge(f"H{i}", {"CC": 5}),), rng.randint(0, 4), rng.choice([*"abcd", None]))
        for i in range(6)
    )
    instance = Instance("x", (Stage("CC", ("CC1",)),), casts, changeover=table)
    gaps = (sum(instance.gap(a, b, "CC1") for a, b in pairwise(x)) for x in permutations(casts))
    job = solve(instance, Weights(makespan=1), effort=5)
    assert job.objective == job.lower_bound == 30 + min(gaps)


@pytest.mark.parametrize("seed", range(8))
def test_curves_may_be_negative_and_have_their_lowest_point_late(seed, monkeypatch):
    rng = random.Random(seed)
    stages = (Stage("LD", ("LD1",), stretch=(0, 2)), Stage("CC", ("CC1",), max_wait=3))
    instance = Instance("x", stages, (Cast("C", (Charge("H", {"LD": 4, "CC": 3}),)),))
    weights = Weights(waiting=0.5, transit=0.25)
    shop = lower(instance, weights)
    for task in shop.tasks:
        knots = tuple(sorted(rng.sample(range(150), 6)))
        bill = Curve(knots, tuple(rng.randint(-90, 90) for _ in knots), 0, rng.choice([-1, 2]))
        task.costs += (Cost(bill, False, -1.5), Cost(bill, True, 1.5))
    monkeypatch.setattr(cp_shop, "lower", lambda *_: shop)

    def cost(start, longer, wait):
        spans = (start, start + 4 + longer), (start + 4 + longer + wait, start + 7 + longer + wait)
        costs = ((c, span) for task, span in zip(shop.tasks, spans) for c in task.costs)
        return 2 * longer + 0.5 * wait + sum(c.factor * c.curve(x[c.at_end]) for c, x in costs)

    least = min(cost(*plan) for plan in product(range(200), range(3), range(4)))
    bound, _ = optimum_of(cp_shop.ShopModel(instance, weights, lambda: None))
    assert least - 1e-7 < bound < least + 1e-9


def test_a_model_of_the_times_holds_the_plan_that_it_starts_from():
    for job in proven():
        shop = cp_shop.ShopModel(
            job.instance, job.weights, lambda: None, job.schedule, times_only=True
        )
        _, plan = optimum_of(shop)
        assert judge(job.instance, plan, job.weights).objective == pytest.approx(job.objective)


def test_a_plan_from_another_worker_in_mid_search_does_no_harm():
    """It arrives after the model is built from a poorer one, and is not the best either."""
    instance = load_instance("melt-shop")
    poor, fair = (solve(instance, w).schedule for w in (Weights(earliness=1), Weights(transit=1)))

    class Crowded(Job):
        @contextmanager
        def stoppable(self, stopper):
            self.offer(fair)
            yield

    job = Crowded(instance, PLANT, Budget(), initial=poor)
    cpsat.solve_cpsat(job)
    assert job.objective == job.lower_bound == 551


def two_casts(first=None, second=None, **rules):
    stages = (Stage("LD", ("LD1",)), Stage("CC", ("CC1",)))
    casts = (
        Cast(f"C{i}", (Charge(f"H{i}", {"LD": 10, "CC": 30}, release=1),), **own or {})
        for i, own in enumerate([first, second, None], 1)
    )
    return Instance("x", stages, tuple(casts), **rules)


@pytest.mark.parametrize(
    ("instance", "rules"),
    [
        (
            two_casts({"after": ("C2",)}, {"after": ("C1",)}),
            "cast C1 comes after cast C2; cast C2 comes after cast C1",
        ),
        (
            two_casts({"after": ("C2",), "latest": 70}, {"earliest": 50}),
            "cast C1 comes after cast C2; cast C1 must start by minute 70; "
            "cast C2 may not start before minute 50",
        ),
        (
            two_casts(
                {"latest": 60},
                pinned=(Pin("H2", "CC", "CC1", 50),),
                downtime={"LD1": ((5, 25), (200, 210))},
            ),
            "LD1 is down from minute 5 to minute 25; cast C1 must start by minute 60; "
            "charge H2 is pinned to CC1 to start at minute 50",
        ),
        (
            two_casts(
                {"family": "a", "latest": 50},
                {"family": "b", "latest": 50},
                changeover={"a": {"b": 20}, "b": {"a": 25}},
            ),
            "the changeover from a to b takes 20 min; the changeover from b to a takes 25 min; "
            "cast C1 must start by minute 50; cast C2 must start by minute 50",
        ),
    ],
)
def test_a_proof_of_infeasibility_names_the_rules_at_fault(instance, rules, monkeypatch):
    monkeypatch.setattr(cpsat, "refuse_conflicts", lambda _: None)
    with pytest.raises(InfeasibleError) as refusal:
        solve(instance, Weights(waiting=1), effort=5)
    assert f"casts C1, C2 cannot all be poured under these rules together: {rules}. " in str(
        refusal.value
    )


def test_the_other_exact_solvers_leave_these_rules_to_cpsat():
    instance = two_casts({"after": ("C2",)}, {"latest": 90})
    with pytest.raises(InputError, match="lacks an order among casts; windows .*algo=cpsat"):
        export_milp(instance, PLANT, "lp")
    assert not branch_and_price.applies(instance, Weights(tardiness=1))
