"""An order book's bound, a small book's optimum, and the heats that are not made."""

import random
import re
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations
from math import inf
from threading import Event

import pytest
from small_books import assert_agrees_with_brute_force, cast_price, drawn, optima

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict
from sccflow.model.checker import judge
from sccflow.model.grouping import formed
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.model.term import NamedTerm, OnMachine, Term
from sccflow.solvers.bounds.books import casts as book_casts
from sccflow.solvers.bounds.books.entry import book_bound
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.grouping.postponement import explain_postponed
from sccflow.solvers.infeasibility.loose_heats import unmakeable

pytestmark = pytest.mark.filterwarnings("ignore::sccflow.model.errors.InputWarning")

WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)
QUICK = {"evaluations": 200_000, "workers": 1}


def heat(name, width=1200, times=None, **more):
    return {"name": name, "grade": name[0], "width": width, "times": times or {"CC": 40}, **more}


def book(*heats, shop=None, **rules):
    tree = {"stages": [{"name": "CC", "machines": ["CC1"]}], "setup": 60, "sequencing": rules}
    return instance_from_dict({**tree, **(shop or {}), "loose": list(heats)})


TWO_CASTERS = {"stages": [{"name": "CC", "machines": ["CC1", "CC2"]}]}


@pytest.mark.parametrize(
    ("heats", "seed"), [*((3, seed) for seed in (1, 2, 4, 6, 7, 13, 15, 19, 30)), (4, 5)]
)
def test_a_small_book_gets_the_optimum_of_all_groupings_and_no_false_bound(heats, seed):
    small, weights = drawn(seed, heats)
    assert_agrees_with_brute_force(small, weights, optima(small, weights))


def scattered(seed, size):
    rng = random.Random(seed)
    heats = [
        heat(
            f"{rng.choice('AAB')}{k}",
            rng.choice([1000, 1100, 1200]),
            {
                "CC": dict.fromkeys(
                    rng.choice([["CC1"], ["CC2"], ["CC1", "CC2"], ["CC1", "CC2"]]), 40
                )
            },
            **rng.choice([{}, {}, {"postpone": 30}, {"postpone": 120}]),
        )
        for k in range(size)
    ]
    rules = {"longest": 3, "shortest": 1 + (seed % 3 == 0), "width_changes": rng.choice([1, 2])}
    mixing = {"A": {"B": 10}, "B": rng.choice([{}, {"A": 40}])}
    return book(
        *heats, shop=TWO_CASTERS, narrower=100, wider=rng.choice([0, 100]), mixing=mixing, **rules
    )


def prices_of_casts(given, weights):
    """By set of heats, for those that can form a cast."""
    prices = {}
    for size in range(1, given.sequencing.longest + 1):
        for heats in combinations(given.loose, size):
            price = min(cast_price(given.sequencing, weights, o) for o in permutations(heats))
            if price < inf and set.intersection(*(set(h.times["CC"]) for h in heats)):
                prices[frozenset(h.name for h in heats)] = price
    return prices


def cheapest_grouping(given, weights):
    prices = prices_of_casts(given, weights)
    for each in given.loose:
        key = frozenset([each.name])
        prices[key] = min(prices.get(key, inf), inf if each.postpone is None else each.postpone)

    @cache
    def least(left):
        options = (s for s in prices if min(left) in s and s <= left) if left else ()
        return min((prices[s] + least(left - s) for s in options), default=inf if left else 0)

    return least(frozenset(each.name for each in given.loose))


def test_the_bound_on_the_grouping_s_terms_is_true_and_close():
    books = [scattered(seed, 10) for seed in range(12)]
    pairs = [(book_bound(b, Weights(), effort=1), cheapest_grouping(b, Weights())) for b in books]
    assert all(bound <= best for bound, best in pairs)
    bounds, optimal = zip(*(pair for pair in pairs if pair[1] < inf))
    assert sum(bounds) > 0.97 * sum(optimal)


@pytest.mark.parametrize("limit", [("_MOST_NODES", 4), ("_MOST_NODES", 1), ("_LONGEST", 2)])
def test_the_coarser_bounds_of_large_books_are_true(monkeypatch, limit):
    monkeypatch.setattr(book_casts, *limit)
    for given in (scattered(seed, 9) for seed in range(1, 6)):
        assert 0 < book_bound(given, Weights(), effort=1) <= cheapest_grouping(given, Weights())


def test_the_bound_knows_whole_casts_and_their_setups():
    given = book(*(heat(f"A{k}") for k in range(9)), longest=4)
    assert book_bound(given, WEIGHTS) == 3 * 100 + 9 * 40 + 2 * 60


def test_the_bound_knows_that_an_overbooked_caster_makes_heats_late_or_postponed():
    given = book(*(heat(f"A{k}", due=200, postpone=150) for k in range(10)))
    best = 100 + 40 + 80 + 120 + 2 * 150  # five are on time, three late and two postponed
    assert 0.75 * best < book_bound(given, Weights(tardiness=1)) <= best


class Bonus(Term):
    def costs(self, instance):
        for cast in instance.casts:
            yield OnMachine(cast.charges[0].name, "CC", "CC1", -500 * (len(cast.charges) == 2))


def test_nothing_is_claimed_of_a_user_s_term_that_may_depend_on_the_casts():
    weights = Weights.having((NamedTerm("bonus", f"{__name__}.Bonus"),))(bonus=1)
    assert book_bound(book(heat("A1"), heat("A2")), weights) == -inf


def test_seven_heats_in_any_order_are_proven_optimal():
    heats = [heat(f"A{k}", times={"BOF": 38 - k, "CC": 40}) for k in range(7)]
    stages = [
        {"name": "BOF", "machines": ["BOF1"]},
        {"name": "CC", "machines": ["CC1"], "stretch": [2, 5]},
    ]
    result = sccflow.solve(book(*heats, shop={"stages": stages}), **QUICK)
    assert result.objective == result.lower_bound == result.bound_for_casts == 100 + 32 + 7 * 40


def test_an_optimal_schedule_of_its_casts_does_not_make_a_book_optimal():
    bounds = []
    heats = [heat(f"{'AB'[k % 2]}{k}", release=50 * k, due=50 * k + 40) for k in range(8)]
    result = sccflow.solve(
        book(*heats), on_progress=lambda p: bounds.append(p.lower_bound), **QUICK
    )
    assert result.lower_bound < result.bound_for_casts == result.objective
    assert not result.optimal
    assert set(bounds) <= {result.lower_bound}


def test_a_stopped_enumeration_says_so():
    (stop := Event()).set()
    with pytest.raises(sccflow.NoPlanFoundError, match="stopped"):
        sccflow.solve(book(heat("A1"), heat("A2")), stop=stop, **QUICK)


ONLY_CC1, ONLY_CC2 = {"CC": {"CC1": 40}}, {"CC": {"CC2": 40}}
SUPPLY = {"supply": {"period": 100, "quantity": 5, "window": 100}}
NIGHTS = {
    "start": "2026-03-02 06:00",
    "repeating_downtime": {"CC1": "every day 22:00-06:00"},
}
STEPS = [heat("A1", 1000), heat("A2", 1100), *(heat(f"A{k}") for k in (3, 4, 5))]


@pytest.mark.parametrize(
    ("heats", "rules", "reason"),
    [
        (
            [heat("A1")],
            {"shortest": 2},
            "a cast needs 2 heats (`shortest`), and the book has too few",
        ),
        ([heat("A1"), heat("B1"), heat("B2")], {"shortest": 2}, "grade that `mixing` allows"),
        ([heat("A1", 900), heat("A2"), heat("A3")], {"shortest": 2}, "`narrower` and `wider`"),
        (STEPS, {"shortest": 3, "narrower": 100, "width_changes": 1}, "`width_changes`"),
        (
            [heat("A1", times=ONLY_CC1), heat("A2", times=ONLY_CC2), heat("A3", times=ONLY_CC2)],
            {"shortest": 2, "shop": TWO_CASTERS},
            "share a caster",
        ),
        ([heat("A1", demand=6), heat("A2")], {"shop": SUPPLY}, "it has a demand of 6"),
        ([heat("A1", times={"CC": 1000}), heat("A2")], {"shop": NIGHTS}, "repeating downtimes"),
    ],
)
def test_a_heat_that_cannot_be_made_is_named_with_the_rule(heats, rules, reason):
    with pytest.raises(sccflow.InfeasibleError) as error:
        sccflow.solve(book(*heats, **rules), **QUICK)
    _, line = str(error.value).splitlines()
    assert "heat A1 must be made, but" in line
    assert reason in line
    result = sccflow.solve(book({**heats[0], "postpone": 9000}, *heats[1:], **rules), **QUICK)
    (notice,) = (notice for notice in result.notices if notice.code == "postponed")
    assert notice.text.startswith("A1 is postponed at a price of 9,000: it cannot be made")
    assert (notice.subject, reason in notice.text) == ("A1", True)


def test_a_larger_book_postpones_what_cannot_be_made():
    heats = [heat("A0", demand=6, postpone=9000), *(heat(f"A{k}") for k in range(1, 9))]
    assert sccflow.solve(book(*heats, shop=SUPPLY, longest=2), **QUICK).terms["postponed"] == 9000


def test_exactly_the_heats_of_no_cast_are_called_unmakeable():
    counts = []
    for seed in range(30):
        given = scattered(seed, 6)
        given = replace(given, sequencing=replace(given.sequencing, shortest=2 + seed % 2))
        in_casts = set().union(*prices_of_casts(given, WEIGHTS))
        assert unmakeable(given).keys() == {each.name for each in given.loose} - in_casts
        counts.append(len(in_casts))
    assert min(counts) < max(counts) == 6


def test_heats_that_each_have_a_cast_but_not_all_at_once_are_refused():
    with pytest.raises(sccflow.InfeasibleError, match="allows no casts that hold all"):
        sccflow.solve(book(heat("A1"), heat("A2"), heat("A3"), shortest=2, longest=2), **QUICK)


def planned(given, casts):
    return replace(repair(formed(given, casts), WEIGHTS, Schedule(())), casts=casts)


@pytest.mark.parametrize(
    ("left_out", "best", "cause"),
    [
        (heat("A9"), [["A1", "A2"], ["B1"], ["A9"]], "a cast of its own"),
        (heat("B9"), [["A1", "A2"], ["B1", "B9"]], "a longer plan"),
        (heat("D9"), [["A1", "A2"], ["B1", "D9"]], "changes of grade or width"),
        (heat("B9", due=0), [["A1", "A2"], ["B1", "B9"]], "its own lateness"),
        (
            heat("D9", 900, due=40, weight=9),
            [["D9"], ["A1", "A2"], ["B1"]],
            "making other heats late",
        ),
    ],
)
def test_the_estimate_for_a_postponed_heat_is_its_cheapest_insertion(left_out, best, cause):
    heats = [heat("A1", due=40), heat("A2", due=80), heat("B1", due=180, weight=2)]
    given = book(*heats, {**left_out, "postpone": 7}, longest=2, mixing={"B": {"D": 70}})
    without = planned(given, {"C1": ("A1", "A2"), "C2": ("B1",)})
    within = planned(given, {f"C{k}": tuple(cast) for k, cast in enumerate(best)})
    before, after = (judge(given, plan, WEIGHTS).objective for plan in (without, within))
    (notice,) = explain_postponed(given, without, WEIGHTS)
    assert re.findall(r"price of (\d+).*estimated (\d+), chiefly for (.*)\.", notice.text) == [
        ("7", f"{after - before + 7:.0f}", cause)
    ]
