"""No exact solver claims more than is true, however fine the times or wide the weights."""

import random
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from itertools import permutations

import pytest
from shifts import mid_shift_instance, mixed_instance
from shops import random_instance

from sccflow.engine.job import Budget, Job
from sccflow.formats.load import load_instance
from sccflow.model.checker import judge
from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.objective import GOALS, Weights
from sccflow.model.result import is_proven
from sccflow.model.rules import Rule
from sccflow.model.rules.base import CLASSIC
from sccflow.model.schedule import Operation, Schedule
from sccflow.solvers.exact.cpsat import solve_cpsat
from sccflow.solvers.exact.milp.search import solve_milp
from sccflow.solvers.special.branch_and_price import applies, solve_branch_and_price

NOT_MINUTES = {"power", "bake", "life", "weight", "demand", "quantity", "draw"}


def cpsat(job):
    solve_cpsat(job, effort=0.2)


def solved(solve, instance, weights):
    job = Job(instance, weights, Budget(evaluations=200_000))
    job.begin()
    solve(job)
    return job


def wide_weights(rng, terms=GOALS):
    chosen = rng.sample(terms, rng.randint(1, 3))
    digits = rng.choice([lambda: rng.randint(-6, 9), lambda: rng.uniform(-6, 9)])
    return Weights(**{term: 10.0 ** digits() for term in chosen})


def slowed(value, factor):
    """With every time multiplied, and with them every term but those that count things."""
    if is_dataclass(value):
        names = {field.name for field in fields(value)} - NOT_MINUTES
        return replace(value, **{name: slowed(getattr(value, name), factor) for name in names})
    if isinstance(value, Mapping):
        return {key: slowed(item, factor) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(slowed(item, factor) for item in value)
    return value * factor if isinstance(value, int | float) else value


def check(job, optimum, minutes):
    """The bound is true, and it and the plan are within what so many minutes can cost."""
    assert job.lower_bound <= optimum + 1e-9 + 1e-12 * abs(optimum)
    near = minutes * sum(getattr(job.weights, term) for term in GOALS) + 1e-6 * abs(optimum) + 1e-9
    assert optimum - near <= job.lower_bound <= job.objective <= optimum + near


@pytest.mark.parametrize(
    ("solve", "seed"), [(cpsat, s) for s in range(20)] + [(solve_milp, s) for s in range(4)]
)
def test_against_every_order_on_one_caster(solve, seed):
    rng = random.Random(seed)
    weights = wide_weights(rng, ("makespan", "tardiness", "energy"))

    def minutes(most):
        return round(rng.uniform(1, most), (3, 7, 13)[seed % 3])

    charges = [Charge(x, {"CC": minutes(40)}, minutes(60), minutes(300)) for x in "ABCDE"]
    casts = tuple(Cast(charge.name, (charge,), minutes(9)) for charge in charges)

    def cost(order):
        end, late = float("-inf"), 0
        for cast in order:
            (charge,) = cast.charges
            end = max(end + cast.setup, charge.release) + charge.times["CC"]
            late += max(0, end - charge.due)
        energy = sum(charge.times["CC"] for charge in charges)
        return weights.objective({"makespan": end, "tardiness": late, "energy": energy})

    job = solved(solve, Instance("x", (Stage("CC", ("CC1",)),), casts), weights)
    check(job, min(map(cost, permutations(casts))), 1e-4)


def supplied(seed):
    instance = random_instance(seed, {Rule.SUPPLY}, casts=7, share=1)
    casts = tuple(replace(cast, setup=0) for cast in instance.casts)
    return replace(instance, casts=casts, supply=Supply(20, 6, 19))


@pytest.mark.parametrize(
    ("solve", "draw", "seed"),
    [(cpsat, lambda s: mixed_instance(s, casts=2), seed) for seed in range(12)]
    + [(cpsat, lambda s: mid_shift_instance(s, casts=2), seed) for seed in [*range(12, 23), 119]]
    + [(solve_milp, lambda s: random_instance(s, CLASSIC - {Rule.LADLES}, 2), s) for s in range(3)],
)
def test_a_slower_clock_scales_the_optimum(solve, draw, seed):
    """Whole minutes have many ties, all of which then fall between ticks."""
    rng, instance = random.Random(seed), draw(seed)
    weights, factor = wide_weights(rng), rng.uniform(1, 2)
    counted = {term: factor * asdict(weights)[term] for term in ("breaks", "reassigned")}
    try:
        plain = solved(cpsat, instance, weights)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solved(solve, slowed(instance, factor), weights)
        return
    job = solved(solve, slowed(instance, factor), replace(weights, **counted))
    check(job, factor * plain.objective, 1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_branch_and_price_with_fine_times(seed):
    rng, instance = random.Random(seed), supplied(seed)
    weights = Weights(tardiness=10 ** rng.uniform(-6, 9), energy=10 ** rng.uniform(-6, 9))
    casts = slowed(instance.casts, rng.uniform(0.3, 1))
    instance = replace(instance, casts=casts)
    assert applies(instance, weights)
    check(
        solved(solve_branch_and_price, instance, weights),
        solved(cpsat, instance, weights).objective,
        1e-4,
    )


@pytest.mark.parametrize("tardiness", [1, 1e5, 1e9])
@pytest.mark.parametrize("time", [43.4782608695652, 43.4782618695653])
def test_one_fine_time_in_the_melt_shop(time, tardiness):
    shop = load_instance("melt-shop")
    first, second, *others = shop.casts[0].charges
    second = replace(second, times={**second.times, "BOF": time})
    cast = replace(shop.casts[0], charges=(first, second, *others))
    job = Job(
        replace(shop, casts=(cast, *shop.casts[1:])), Weights(1, 1, 0, 0, tardiness), Budget()
    )
    solve_cpsat(job, effort=2)
    assert 551 - 1e-3 < job.lower_bound <= job.objective < 558
    assert job.objective - job.lower_bound < 1e-3


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9, -1e-6, -1e9])
def test_a_proof_allows_only_for_rounding(scale):
    assert is_proven(551 * scale + 1e-13 * abs(scale), 551 * scale)
    assert not is_proven(551 * scale + 0.01 * abs(scale), 551 * scale)
    assert not is_proven(551 * scale, float("-inf"))


def one_ladle(**more):
    """Two charges that only cast, so that each frees the ladle before it is tapped."""
    casts = tuple(Cast(name, (Charge(name, {"CC": t}),)) for name, t in (("A", 10), ("B", 5)))
    stages, ladles = (Stage("CC", ("CC1", "CC2")),), (Ladle("L"),)
    return Instance("tie", stages, casts, ladles=ladles, **more)


def ending(a, b):
    operations = Operation("A", "CC", "CC1", a - 10, a), Operation("B", "CC", "CC2", b - 5, b)
    return Schedule(operations, {"A": "L", "B": "L"})


def test_taps_of_one_ladle_may_be_less_than_a_tick_apart():
    instance, weights = one_ladle(), Weights(energy=1)
    job = solved(cpsat, instance, weights)
    assert job.lower_bound <= judge(instance, ending(10, 9.99), weights).objective
    assert job.objective <= judge(instance, ending(10, 9), weights).objective


def test_taps_of_one_ladle_may_tie():
    instance = one_ladle(pinned=(Pin("A", "CC", start=0), Pin("B", "CC", start=5)))
    job = solved(cpsat, instance, weights := Weights(energy=1))
    assert job.lower_bound <= job.objective == judge(instance, ending(10, 10), weights).objective
