"""Plans of least expected cost."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sharing import with_outages
from uncertain import PLANT, random_shop, two_heats

import sccflow
from sccflow.model.instance import Cast, Charge, Instance, Resource, Stage, Use
from sccflow.model.rules import Rule
from sccflow.model.schedule import Schedule
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.floor.floor import floor_data
from sccflow.solvers.floor.simulation import simulate
from sccflow.solvers.reserve.padding import Padding, delays_of, first_paddings
from sccflow.solvers.reserve.timing import ReserveTiming

ONE = {"workers": 1}


@cache
def works():
    return sccflow.generate(generator="works", seed=4, days=0.3, rules=True, spread=0.12)


@cache
def morning():
    return sccflow.solve(works(), evaluations=300_000, **ONE)


def test_it_finds_the_reserve_that_enumeration_finds():
    instance, plan = two_heats(refining=(-3, 0, 0, 2, 5, 9, 14))

    def later(by):
        ops = (
            replace(op, start=op.start + by, end=op.end + by) if op.stage == "CC" else op
            for op in plan.operations
        )
        return simulate(instance, Schedule(tuple(ops)), PLANT, 20_000).expected

    found = sccflow.solve(instance, evaluations=200_000, **ONE)
    assert (
        simulate(instance, found.schedule, PLANT, 20_000).expected <= min(map(later, range(20))) + 1
    )


def test_reserve_costs_a_little_on_paper_and_saves_much_on_the_floor():
    result, paper = morning(), sccflow.solve(works(), evaluations=50_000, reserve=False, **ONE)
    assert result.reserve and not paper.reserve and paper.unreserved is None
    assert result.lower_bound <= paper.objective < result.objective < 2 * paper.objective
    assert result.expected < 1.2 * result.objective and 5 * result.expected < paper.expected
    assert result.simulation.breaks < 0.02 < 0.3 < result.unreserved.breaks


def test_reserve_allows_for_shared_resources_and_ladles_that_are_out():
    oxygen = Resource("oxygen", 1, (Use(works().stages[0].machines, after=8, minutes=13),))
    shop = with_outages(replace(works(), resources=(oxygen,)), 1)
    result = sccflow.solve(shop, evaluations=100_000, **ONE)
    assert result.reserve and 3 * result.expected < result.unreserved.expected


def with_crane(shop, minutes=4):
    degassers, casters = (stage.machines for stage in shop.stages[-2:])
    return replace(
        shop, resources=(Resource("crane", 1, (Use(degassers + casters, 1, -4, minutes),)),)
    )


def test_reserve_keeps_a_crane_free_for_the_casters():
    shop = sccflow.generate(generator="works", seed=4, days=0.2, spread=0.12)
    result = sccflow.solve(with_crane(shop), evaluations=30_000, **ONE)
    assert result.simulation.breaks < 0.05 and result.unreserved.breaks > 1


def test_only_a_resource_of_casters_is_padded_and_never_beyond_a_casting():
    casting = works().stages[-1]
    shortest = min(min(heat.options(casting).values()) for heat in works().charges)
    oxygen = Resource("oxygen", 1, (Use(works().stages[0].machines, minutes=13),))
    shops = (
        with_crane(works()),
        with_crane(works(), shortest - 1),
        replace(works(), resources=(oxygen,)),
    )
    padded = (Padding(resource=3).shop(shop) for shop in shops)
    assert [shop.resources[0].uses[0].minutes for shop in padded] == [7, shortest, 13]


@pytest.mark.parametrize(("after", "padded"), [(2, [6, 6]), (20, [7, 6]), (32, [7, 4])])
def test_padding_never_runs_into_the_same_casters_next_use(after, padded):
    """The crane brings a full ladle, and takes the empty one away."""
    crane = Resource("crane", 1, (Use(("CC1",), 1, -4, 4), Use(("CC1",), 1, after, 3)))
    cast = Cast("A", (Charge("H1", {"CC": 40}), Charge("H2", {"CC": 40})))
    shop = Instance("crane", (Stage("CC", ("CC1",)),), (cast,), resources=(crane,))
    shop = Padding(resource=3).shop(shop)
    assert sccflow.solve(shop, evaluations=10, **ONE).terms["makespan"] >= 80
    assert [use.minutes for use in shop.resources[0].uses] == padded


def test_a_shop_without_a_crane_spends_no_random_number_on_one():
    rng, twin = np.random.default_rng(1), np.random.default_rng(1)
    first_paddings(delays_of(works()))[0].varied(rng)
    assert rng.normal() == twin.normal(size=7)[-1]
    assert first_paddings(delays_of(with_crane(works())))[0].resource > 0


def test_the_timing_moves_a_crane_away_from_a_casting_that_it_might_delay():
    """X is melted just before H2 needs the crane, and its furnace needs the crane next."""
    stages = (
        Stage("BOF", ("BOF1", "BOF2"), deviations=(0, 0, 1, 2, 3)),
        Stage("LF", ("LF1",)),
        Stage("CC", ("CC1", "CC2")),
    )
    heats = [Charge(name, {"CC": {"CC1": 60}}, due=due) for name, due in (("H1", 60), ("H2", 120))]
    other = Charge("X", {"BOF": 54, "LF": 20, "CC": {"CC2": 20}}, due=94)
    crane = Resource("crane", 1, (Use(("LF1", "CC1"), minutes=5),))
    shop = Instance(
        "crane", stages, (Cast("A", tuple(heats), 30), Cast("B", (other,))), resources=(crane,)
    )
    plan = sccflow.solve(shop, evaluations=2000, reserve=False, **ONE)
    assert plan.simulation.breaks > 0.3
    timing = ReserveTiming(ProblemData(shop, plan.weights), floor_data(shop, plan.weights), 3, 1)
    timing.retimer.solution.load(plan.schedule)
    for step in range(40):
        timing.improve(50, max(0.1, 2 / (step + 2)))
    assert simulate(shop, timing.retimer.solution.schedule(), plan.weights).breaks == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_a_budget_of_evaluations_is_kept_and_repeats(workers):
    first, again = (sccflow.solve(works(), evaluations=30_000, workers=workers) for _ in range(2))
    assert 20_000 < first.evaluations <= 30_010
    assert workers > 1 or first.schedule == again.schedule


def test_without_reserve_the_fields_change_no_plan():
    plain = replace(works(), stages=tuple(replace(s, deviations=()) for s in works().stages))
    ours, theirs = (
        sccflow.solve(x, evaluations=20_000, reserve=False, **ONE) for x in (works(), plain)
    )
    assert ours.schedule == theirs.schedule and theirs.expected is None


@pytest.mark.kernels
def test_it_plans_under_every_rule_and_no_worse_than_on_paper():
    planned = 0
    for seed in range(40):
        instance = random_shop(seed, frozenset(Rule), step=0.5 if seed % 4 == 0 else 1)
        with suppress(sccflow.InfeasibleError, sccflow.NoPlanFoundError):
            result, planned = sccflow.solve(instance, evaluations=3000, **ONE), planned + 1
            assert result.lower_bound <= result.objective + 1e-6
            if result.unreserved:
                assert result.expected <= 1.15 * result.unreserved.expected, seed
                assert bool(instance.supply) <= ("supply" in str(result.simulation.left_out))
    assert planned > 20


def test_a_replan_without_news_changes_nothing():
    for seed in 1, 2:
        again = sccflow.replan(morning(), 150, evaluations=100_000, seed=seed, **ONE)
        assert set(again.schedule.operations) == set(morning().schedule.operations)


def test_a_replan_restores_the_reserve_that_was_used_up():
    paper = sccflow.solve(works(), evaluations=50_000, reserve=False, **ONE)
    kept = sccflow.replan(paper, 100, evaluations=50_000, **ONE)
    restored = sccflow.replan(paper, 100, evaluations=100_000, reserve=True, **ONE)
    assert not kept.reserve and restored.reserve
    assert restored.expected < 0.5 * kept.expected


@pytest.mark.parametrize("problem", ["plant", "time-buffer"])
def test_any_algorithm_on_a_decoder_searches_the_expected_cost(problem):
    shop = sccflow.generate(problem, seed=2, casts=4)
    stages = (*(replace(s, deviations=(-4, 0, 1, 9)) for s in shop.stages[:-1]), shop.stages[-1])
    how = {
        "problem": problem,
        "algo": "sa",
        "evaluations": 4000,
        "scenarios": 200,  # with few, the search fits its own days
        "instance": replace(shop, stages=stages),
    }
    assert sccflow.solve(**how).expected < sccflow.solve(**how, reserve=False).expected


def test_a_solver_that_plans_on_paper_says_so():
    result = sccflow.solve(two_heats(refining=(0, 9))[0], algo="cpsat", **ONE)
    assert result.optimal and not result.reserve and result.expected > result.objective
    assert [notice.code for notice in result.notices] == ["reserve"]


def test_loading_a_solver_takes_nothing_from_the_search(monkeypatch):
    sccflow.solve(shop := two_heats(refining=(0, 9))[0], evaluations=1000, **ONE)  # to compile
    monkeypatch.setattr("sccflow.solvers.auto.import_module", lambda _: time.sleep(0.6))
    assert sccflow.solve(shop, seconds=0.5, **ONE).simulation.breaks == 0


def test_a_short_replan_does_not_load_cpsat(monkeypatch):
    plan = sccflow.solve(two_heats(refining=(0, 9))[0], evaluations=1000, **ONE)
    monkeypatch.setattr("sccflow.solvers.auto.import_module", pytest.fail)
    assert sccflow.replan(plan, 20, seconds=0.2, **ONE).reserve
