"""The search that forms casts, and the run of an order book around it."""

import threading
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from sccflow.plugins.generators.book import book as generated
from small_books import drawn

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.formats.instances.instance_file import instance_from_dict
from sccflow.model.checker import judge
from sccflow.model.errors import NoPlanFoundError
from sccflow.model.grouping import grouping_faults
from sccflow.model.instance import Resource, Use
from sccflow.model.joining import extended
from sccflow.model.objective import Weights
from sccflow.solvers.grouping import GroupingSearch, propose
from sccflow.solvers.grouping.annealer import Annealer, Style, followers_of
from sccflow.solvers.grouping.drafts import Draft, first_entries
from sccflow.solvers.grouping.heats import Heats
from sccflow.solvers.grouping.moves import anneal

WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)
MOVES = Budget(evaluations=60_000)
QUICK = {"problem": "plant", "evaluations": 60_000, "workers": 1}
BOOK = generated(1, days=1, heats=24, heats_per_day=70, booked=1.5, optional=0.3, longest=6)


def shop(count, blow=30, heat=(), converters=1, **more):
    """Like heats for one caster, which pours each in 40 minutes."""
    stages = [
        {"name": "BOF", "machines": [f"BOF{k + 1}" for k in range(converters)]},
        {"name": "CC", "machines": ["CC1"], "max_wait": 25},
    ]
    loose = [
        {"name": f"H{k}", "times": {"BOF": blow, "CC": 40}, **dict(heat)} for k in range(count)
    ]
    return instance_from_dict({"stages": stages, "setup": 60, "loose": loose, **more})


def sizes(grouping):
    return sorted(map(len, grouping.values()))


def best(book, weights=WEIGHTS, budget=MOVES, **options):
    search = GroupingSearch(Job(book, weights, budget), **options)
    search.run()
    return search.proposals


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(24))
def test_moves_keep_the_casts_valid_and_the_score_exact(seed):
    book, weights = drawn(seed, 12) if seed else (BOOK, WEIGHTS)
    heats = Heats(book, weights, [cast.name for cast in book.casts])
    annealer = Annealer(Job(book, weights, MOVES, seed), heats, followers_of(heats), 0)
    entries = first_entries(heats, None, heats.longest)
    annealer.cool(entries, Style(1, 0.9, heats.longest, True), Budget(evaluations=2000), 0)
    outline = annealer.outline
    for temperature in 100, 1, 0.01:
        outline.load_weight, outline.waiting_weight, outline.upstream.excess_price = 0.5, 1, 1
        anneal(annealer.moves, temperature * heats.unit, 3000, inf)
        draft = Draft.of(outline)
        anneal(annealer.moves, 1.0, 0, inf)
        assert outline.whole_score() == pytest.approx(draft.score, rel=1e-6, abs=1e-4)
        faults = grouping_faults(*extended(book, draft.grouping(heats)))
        assert [fault for fault in faults if "is the least" not in fault] == []
        cast, place = outline.cast_of[heats.open], outline.place_of[heats.open]
        assert np.array_equal(outline.casts.members[cast, place], heats.open)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(12))
def test_every_proposal_costs_what_the_checker_says(seed):
    book, weights = drawn(seed, 9)
    for proposal in best(book, weights, Budget(evaluations=20_000)):
        assert not any(grouping_faults(book, proposal.grouping))
        if proposal.schedule is not None:
            assert judge(book, proposal.schedule, weights).objective == pytest.approx(proposal.cost)


def test_no_cast_is_longer_than_the_converter_can_feed():
    # Each further heat makes the first wait 10 minutes more, and 25 is the limit.
    assert sizes(propose(shop(12, blow=50), WEIGHTS, MOVES, 1)[0]) == [3, 3, 3, 3]
    assert sizes(propose(shop(12), WEIGHTS, MOVES, 1)[0]) == [12]


def test_no_cast_is_longer_than_the_ladles_can_feed():
    ladles = [{"name": name, "return": 70} for name in "AB"]
    book = shop(8, ladles=ladles, ladles_held_until="cast_end")
    assert sizes(propose(book, WEIGHTS, MOVES, 1)[0]) == [2, 2, 2, 2]


def test_no_cast_is_longer_than_a_shared_resource_can_feed():
    oxygen = Resource("oxygen", 1, (Use(("BOF1", "BOF2")),))
    result = sccflow.solve(replace(shop(9, 50, converters=2), resources=(oxygen,)), **QUICK)
    assert sizes(result.schedule.casts) == [3, 3, 3]


def test_a_cast_ends_before_the_casters_downtime():
    book = shop(10, downtime={"CC1": [[200, 400]]}, sequencing={"longest": 8})
    result = sccflow.solve(book, **QUICK)
    assert [len(heats) for heats in result.schedule.casts.values()] == [4, 6]


@pytest.mark.parametrize(("price", "made"), [(30, 0), (50, 5), (500, 10)])
def test_a_heat_is_postponed_where_making_it_costs_more(price, made):
    book = shop(10, heat={"postpone": price, "due": 230})
    result = sccflow.solve(book, **QUICK, weights={"makespan": 0.5})
    assert sum(sizes(result.schedule.casts)) == made


def test_heats_that_the_ladles_do_not_last_for_are_postponed():
    ladles = [{"name": name, "life": 3} for name in "AB"]
    result = sccflow.solve(shop(9, heat={"postpone": 900}, ladles=ladles), **QUICK)
    assert sizes(result.schedule.casts) == [6]


def test_like_heats_are_cast_as_listed():
    (heats,) = propose(shop(9), WEIGHTS, MOVES, 1)[0].values()
    assert heats == tuple(f"H{k}" for k in range(9))


@pytest.mark.parametrize(("extensible", "joined"), [((), 0), (("G",), 2)])
def test_heats_join_a_cast_under_way_as_far_as_sequencing_allows(extensible, joined):
    charges = [{"name": name, "times": {"BOF": 30, "CC": 40}} for name in "abc"]
    begun = [
        {"charge": "a", "stage": "BOF", "machine": "BOF1", "start": 0, "end": 30},
        {"charge": "a", "stage": "CC", "machine": "CC1", "start": 30, "end": 70},
    ]
    given = {"casts": [{"name": "G", "charges": charges}], "begun": begun, "now": 35}
    book = shop(7, sequencing={"longest": 5}, **given)
    grouping = propose(book, WEIGHTS, MOVES, 1, extensible=extensible)[0]
    assert (len(grouping.get("G", ())), len(grouping)) == (joined, 2)


def test_a_count_of_evaluations_repeats_on_two_cores():
    first, again = (sccflow.solve(BOOK, **QUICK | {"workers": 2}) for _ in range(2))
    assert first.schedule == again.schedule
    assert first.evaluations <= 60_000
    assert first.trace[-1].objective == pytest.approx(first.objective)


def test_a_run_is_never_worse_than_the_plan_that_it_starts_from():
    good = sccflow.solve(BOOK, **QUICK)
    assert (
        sccflow.solve(BOOK, **QUICK | {"evaluations": 50}, initial=good).objective <= good.objective
    )


def test_a_stopped_search_still_proposes_casts():
    (stop := threading.Event()).set()
    grouping, *_ = propose(BOOK, WEIGHTS, Budget(seconds=600), 1, stop=stop)
    assert not any(grouping_faults(BOOK, grouping))


def test_ctrl_c_gives_the_best_plan_so_far():
    seen = []

    def interrupt(progress):
        if progress.objective is not None and not seen:
            seen.append(judge(BOOK, progress.schedule, WEIGHTS).objective)
            raise KeyboardInterrupt

    result = sccflow.solve(BOOK, problem="plant", seconds=600, on_progress=interrupt)
    assert result.interrupted
    assert result.objective <= seen[0]


def test_an_initial_plan_that_no_longer_fits_is_named():
    old = sccflow.solve(shop(8), **QUICK)
    result = sccflow.solve(shop(9), **QUICK, initial=old)
    assert sizes(result.schedule.casts) == [9]
    assert "no longer fits (heat H8 is in no cast" in result.remarks[0]


def test_with_reserve_a_cast_leaves_room_before_a_downtime():
    book = shop(10, downtime={"CC1": [[195, 400]]}, sequencing={"longest": 8})
    book = replace(book, stages=(replace(book.stages[0], deviations=(-8, 0, 8)), book.stages[1]))
    results = (sccflow.solve(book, **QUICK, reserve=reserve) for reserve in (False, True))
    assert [sizes(result.schedule.casts) for result in results] == [[4, 6], [3, 7]]


def test_it_plans_with_reserve():
    stages = replace(BOOK.stages[0], deviations=(-2, 0, 9)), *BOOK.stages[1:]
    result = sccflow.solve(replace(BOOK, stages=stages), **QUICK)
    assert result.reserve
    assert result.terms["casts"] == len(result.schedule.casts) > 0
    assert result.expected > 100 * result.terms["casts"]


def test_another_solver_is_given_the_casts_and_says_so():
    result = sccflow.solve(shop(8), **QUICK, algo="cpsat")
    assert sizes(result.schedule.casts) == [8]
    assert "cpsat scheduled them as they were" in " ".join(result.remarks)


def test_casts_that_cannot_be_long_enough_are_an_error_with_a_cure():
    with pytest.raises(NoPlanFoundError, match=r"lower `sequencing\.shortest`"):
        sccflow.solve(shop(9, sequencing={"shortest": 4, "longest": 4}), **QUICK)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_heats_of_one_order_are_cast_in_the_order_of_their_names(seed):
    example = sccflow.load("book")
    heats = tuple(replace(example.loose[0], name=f"4700-{k}") for k in range(1, 10))
    book = replace(example, casts=(), loose=heats)
    result = sccflow.solve(book, evaluations=5000, workers=1, seed=seed)
    pours = [op for op in result.schedule.operations if op.stage == book.stages[-1].name]
    in_order = sorted(pours, key=lambda op: (op.start, op.charge))
    assert [op.charge for op in in_order] == [heat.name for heat in heats]
