"""The bound from casts on casters: by sets of casts, and by prices."""

import csv
import random
from dataclasses import replace
from itertools import permutations, product

import pytest
from outside import SHARED, needs_shared

from sccflow.formats.load import load_instance
from sccflow.model import lowering
from sccflow.model.constraints import Cost, Curve
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage
from sccflow.model.objective import Weights
from sccflow.model.rules import ShopRule
from sccflow.solvers.bounds import lower_bound, strong_bound, subsets

PLANT = Weights(makespan=1, waiting=1, tardiness=1)
CASTERS = ("CC1", "CC2")


def casters_alone(seed, casts, unit=1):
    rng = random.Random(seed)

    def cast(z):
        times = {"CC": {m: unit * rng.randint(30, 60) for m in rng.sample(CASTERS, 1 + z % 2)}}
        due = unit * rng.randint(50, 60 * casts)
        charges = tuple(Charge(f"{z}.{i}", times, due=due) for i in range(rng.randint(1, 3)))
        setups = {m: unit * rng.randint(5, 30) for m in CASTERS}
        return Cast(f"C{z}", charges, setups, rng.choice("abc"))

    return Instance(
        "casters",
        (Stage("CC", CASTERS),),
        tuple(map(cast, range(casts))),
        downtime={"CC1": ((unit * 200, unit * 260),)},
        changeover={a: {b: unit * rng.choice([0, 90]) for b in "abc"} for a in "abc"},
    )


def optimum(instance):
    """Every order of the casts with every choice of casters, each cast as early as it can be."""

    def cost(order, casters):
        last, late = {}, 0
        for cast, m in zip(order, casters):
            start = last[m][1] + instance.gap(last[m][0], cast, m) if m in last else 0
            pour = cast.charges[0].times["CC"][m]
            for low, high in instance.downtime.get(m, ()):
                start = high if low - pour * len(cast.charges) + 1e-9 < start < high else start
            late += sum(max(0, start + pour * i - c.due) for i, c in enumerate(cast.charges, 1))
            last[m] = cast, start + pour * len(cast.charges)
        return late + max(end for _, end in last.values())

    return min(
        cost(order, casters)
        for order in permutations(instance.casts)
        for casters in product(*map(instance.casters, order))
    )


@pytest.mark.parametrize(("unit", "within"), [(1, 0), (0.1, 0), (1 / 23, 0.01), (997, 0.01)])
def test_few_casts_alone_are_solved(unit, within, monkeypatch):
    for seed in range(4):
        instance = casters_alone(seed, 5, unit)
        best = optimum(instance)
        assert best * (1 - within) - 1e-9 <= strong_bound(instance, PLANT, effort=1) <= best + 1e-9
        with monkeypatch.context() as patched:
            patched.setattr(subsets, "MOST_CASTS", 0)
            assert 0.75 * best <= strong_bound(instance, PLANT, effort=0.03) <= best + 1e-9


def test_prices_come_near_the_sets_on_more_casts(monkeypatch):
    instances = [casters_alone(seed, 12) for seed in range(4)]
    optima = [strong_bound(instance, PLANT, effort=1) for instance in instances]
    monkeypatch.setattr(subsets, "MOST_CASTS", 0)
    for instance, best in zip(instances, optima):
        assert 0.85 * best <= strong_bound(instance, PLANT, effort=0.1) <= best


def test_effort_repeats_and_a_stop_leaves_the_quick_bound():
    instance = casters_alone(1, 30)
    quick, bound = lower_bound(instance, PLANT), strong_bound(instance, PLANT, effort=0.05)
    assert bound == strong_bound(instance, PLANT, seconds=0, effort=0.05) > 1.1 * quick
    assert strong_bound(instance, PLANT, 10, stop=lambda: True) == quick
    assert strong_bound(instance, PLANT, 10, upper=quick) == quick


def test_a_brief_cast_may_spare_a_changeover():
    def cast(family, minutes):
        return Cast(family, (Charge(family, {"CC": minutes}),), family=family)

    casts = (cast("a", 90_000), cast("b", 0.5), cast("c", 90_000))
    changeover = {"a": {"c": 50_000}, "c": {"a": 50_000}}
    instance = Instance("shop", (Stage("CC", ("CC1",)),), casts, changeover=changeover)
    assert strong_bound(instance, PLANT, effort=1) == 180_000.5


def test_a_ladle_that_idles_full_is_not_also_charged_for_idling_empty():
    """The converter's downtime makes two heats wait, in time that the one ladle has to spare."""
    times = {"LD": 10, "LF": 20, "CC": 45}
    heats = tuple(Charge(f"a{i}", times, due=75 + 45 * i) for i in range(3))
    instance = Instance(
        "one ladle",
        (Stage("LD", ("LD1",)), Stage("LF", ("LF1",)), Stage("CC", CASTERS)),
        (Cast("a", heats), Cast("b", (Charge("b", times),))),
        ladles=(Ladle("A", return_time=5),),
        downtime={"LD1": ((40, 70), (85, 115))},
    )
    assert strong_bound(instance, Weights(makespan=1, energy=1, tardiness=1), effort=0.3) == 665


def test_a_supply_is_priced_too():
    instance = load_instance("resource-tardiness-default")
    weights = Weights(tardiness=1)
    assert strong_bound(instance, weights, effort=1) > 1.5 * lower_bound(instance, weights)


def test_heats_cannot_all_be_melted_in_the_cheapest_hour(monkeypatch):
    bill = Curve((0, 60, 120, 180, 240), (0, 300, 360, 540, 1080), after=9)

    class Tariff(ShopRule):
        def lower(self, instance, weights, model):
            for path in model.paths.values():
                model.tasks[path[0]].costs += (Cost(bill, False, -1), Cost(bill, True))

    monkeypatch.setattr(lowering, "RULES", (*lowering.RULES, Tariff()))
    casts = tuple(Cast(name, (Charge(name, {"EAF": 60, "CC": 5}),)) for name in "AB")
    instance = Instance("shop", (Stage("EAF", ("EAF1",)), Stage("CC", CASTERS)), casts)
    assert lower_bound(instance, Weights()) == 60 + 60
    assert strong_bound(instance, Weights(), effort=1) == 60 + 180


@needs_shared
def test_an_overbooked_bottleneck_is_priced():
    instance = load_instance(SHARED / "works" / "bottleneck" / "overbooked-5-days.json")
    assert 0.9 * 46_379 <= strong_bound(instance, PLANT, effort=0.7) <= 46_379


def test_a_plan_may_end_far_beyond_the_first_guess():
    instance = casters_alone(0, 5)
    instance = replace(instance, changeover={a: dict.fromkeys("abc", 400) for a in "abc"})
    assert strong_bound(instance, PLANT, effort=1) == optimum(instance)


@needs_shared
def test_the_works_reach_their_reference_bounds():
    with (SHARED / "works" / "reference.csv").open() as table:
        for row in csv.DictReader(table):
            weeks = ("week", "week-a", "week-b")
            if row["set"] in ("works", "rules", "replan") and row["instance"] not in weeks:
                instance = load_instance(SHARED / "works" / row["set"] / f"{row['instance']}.json")
                best = float(row["best_known"])
                bound = strong_bound(instance, PLANT, effort=0.2)
                assert float(row["lower_bound"] or 0.7 * best) <= bound <= best, row["instance"]
