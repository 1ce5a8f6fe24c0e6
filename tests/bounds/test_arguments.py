"""Each bound on a shop where it alone gives the optimum."""

import csv
from dataclasses import replace

import pytest
from outside import SHARED, needs_shared, referee

from sccflow.formats.load import load_instance
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.solvers.bounds import lower_bound

MAKESPAN = Weights(makespan=1)


def shop(machines, casts, setup=0, charge=None, **rules):
    """`casts` holds each cast's size and its charges' times."""
    stages = tuple(Stage(s, tuple(f"{s}{m}" for m in range(n))) for s, n in machines.items())
    casts = tuple(
        Cast(f"C{z}", tuple(Charge(f"{z}.{i}", times, **charge or {}) for i in range(size)), setup)
        for z, (size, times) in enumerate(casts)
    )
    return Instance("shop", stages, casts, **rules)


def test_a_narrow_stage_starts_the_casters_one_by_one():
    instance = shop({"LD": 1, "CC": 2}, [(1, {"LD": 10, "CC": 100})] * 4)
    assert lower_bound(instance, MAKESPAN) == (400 + 10 + 20) / 2


def test_whole_casts_are_packed_with_their_setups():
    instance = shop({"CC": 2}, [(n, {"CC": 10}) for n in (7, 6, 5, 1)], setup=4)
    assert lower_bound(instance, MAKESPAN) == 114


def test_a_dedicated_caster_takes_all_of_its_casts():
    instance = shop({"CC": 3}, [(2, {"CC": {"CC1": 10}})] * 20, setup=5)
    assert lower_bound(instance, MAKESPAN) == 20 * 20 + 19 * 5


def test_downtime_is_taken_off_a_stage():
    instance = shop(
        {"LD": 1, "CC": 2}, [(1, {"LD": 10, "CC": 1})] * 4, downtime={"LD0": ((20, 90),)}
    )
    assert lower_bound(instance, MAKESPAN) == 111


def test_ladles_are_counted_by_life_and_baked_on_their_way_back():
    ladles = tuple(Ladle(name, life=2, return_time=7) for name in "ABCD")
    instance = shop({"LD": 1, "CC": 1}, [(1, {"LD": 10, "CC": 10})] * 5, ladles=ladles)
    assert lower_bound(instance, Weights(energy=1)) == 100 + 3 * 120 + 2 * 7


def test_a_single_ladle_idles_between_the_pours_of_a_cast():
    times, ladles = {"LD": 10, "LF": 20, "CC": 45}, (Ladle("A", return_time=5),)
    instance = shop({"LD": 1, "LF": 1, "CC": 1}, [(3, times)], ladles=ladles)
    assert lower_bound(instance, Weights(energy=1)) == 225 + 120 + 2 * 25


def test_a_cast_on_the_other_caster_cannot_use_a_ladle_for_a_few_minutes():
    """Each cast has a ladle of its own, which idles for 5 minutes before each of 9 taps."""
    times, ladles = {"LD": 1, "LF": 35, "CC": 45}, tuple(Ladle(x, None, 5) for x in "AB")
    instance = shop({"LD": 2, "LF": 2, "CC": 2}, [(10, times)] * 2, setup=60, ladles=ladles)
    side_by_side = (36 + 450) + 20 * 81 + 2 * 120 + 18 * 5 + 18 * 5
    bound = lower_bound(instance, Weights(makespan=1, energy=1))
    assert side_by_side - 2 * 5 <= bound <= side_by_side


def test_pours_are_cut_short_at_a_price():
    instance = shop({"CC": 1}, [(3, {"CC": 10})], charge={"stretch": {"CC": (2, 5)}})
    assert lower_bound(instance, Weights(makespan=1, stretch=0)) == 24


def test_crossing_routes_keep_two_stages_busy_at_once():
    instance = shop({"RH": 1, "LF": 1, "CC": 2}, [(1, {"RH": 30, "LF": 30, "CC": 5})] * 2)
    first, second = instance.casts
    crossing = replace(second, charges=(replace(second.charges[0], route=("LF", "RH", "CC")),))
    assert lower_bound(instance, MAKESPAN) == 95
    assert lower_bound(replace(instance, casts=(first, crossing)), MAKESPAN) == 65


def test_a_cast_waits_for_those_that_it_comes_after():
    instance = shop({"CC": 2}, [(2, {"CC": 10})] * 2, pinned=(Pin("0.1", "CC", start=50),))
    casts = (instance.casts[0], replace(instance.casts[1], after=("C0",)))
    assert lower_bound(replace(instance, casts=casts), MAKESPAN) == 80


def test_a_cast_whose_next_heat_is_too_late_breaks():
    begun = (Fact("0.0", "LD", "LD0", 0, 30), Fact("0.0", "CC", "CC0", 30, 50))
    rules = {"begun": begun, "now": 35, "soft": ("continuity",)}
    instance = shop({"LD": 1, "CC": 1}, [(2, {"LD": 30, "CC": 20})], setup=40, **rules)
    assert lower_bound(instance, MAKESPAN) == 10_000 + 50 + 40 + 20


def test_a_tapped_heat_waits_for_its_caster():
    rules = {"begun": (Fact("0.0", "LD", "LD0", 0, 30),), "now": 5, "available": {"CC0": 70}}
    instance = shop({"LD": 1, "CC": 1}, [(1, {"LD": 30, "CC": 20})], **rules)
    assert lower_bound(instance, Weights(waiting=1)) == 40


@pytest.mark.parametrize("weight", [1e-6, 3e-6, 0.3, 1e9])
@pytest.mark.parametrize("minutes", [0.1, 43.4782608695652])
def test_a_huge_price_that_no_plan_pays_does_not_blur_a_small_one(weight, minutes):
    instance = shop({"CC": 1}, [(3, {"CC": minutes})], charge={"due": 200})
    bound = lower_bound(instance, Weights(makespan=weight, tardiness=1e9))
    assert 1 - 1e-7 < bound / (3 * minutes * weight) < 1 + 1e-15


def test_a_cast_cannot_meet_the_due_dates_of_all_its_charges():
    instance = shop({"CC": 1}, [(3, {"CC": 10})], charge={"due": 100})
    assert lower_bound(instance, Weights(earliness=1, tardiness=3)) == 30


def test_supply_spreads_the_tasks_over_releases():
    charge, supply = {"due": 0, "demand": 15}, Supply(25, 15, 23)
    instance = shop({"CC": 2}, [(1, {"CC": 5})] * 3, charge=charge, supply=supply)
    assert lower_bound(instance, Weights(tardiness=1)) == 5 + 30 + 55


@needs_shared
def test_no_bound_exceeds_a_best_known_plan():
    with (SHARED / "instances" / "reference.csv").open() as table:
        for row in csv.DictReader(table):
            file = SHARED / "instances" / row["problem"] / f"{row['instance']}.json"
            bound = lower_bound(load_instance(file), Weights(**referee().WEIGHTS[row["problem"]]))
            assert 0 < bound <= float(row["best_known"])
            if row["problem"] != "resource-tardiness":  # there the solver proves the rest
                assert bound == pytest.approx(float(row["lower_bound"]), rel=0.1)
