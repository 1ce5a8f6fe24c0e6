"""Replanning an order book."""

from dataclasses import replace

import pytest
from outside import referee

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.formats.schedules.schedule_file import result_to_dict
from sccflow.model.grouping import formed, postponed, sequencing_faults
from sccflow.review.changes import changes
from sccflow.review.plan import Plan

QUICK = {"evaluations": 6000, "workers": 1}


def heat(name, due, **more):
    times = {"BOF": 30, "CC": 40}
    return {"name": name, "grade": name[0], "width": 1200, "times": times, "due": due, **more}


def book(*heats, **rules):
    stages = [{"name": "BOF", "machines": ["BOF1", "BOF2"]}, {"name": "CC", "machines": ["CC1"]}]
    tree = {"stages": stages, "setup": 60, "sequencing": {"longest": 4, **rules}}
    return instance_from_dict({**tree, "loose": list(heats)})


HEATS = [
    *(heat(f"A{k}", 90 + 40 * k) for k in (1, 2, 3)),
    *(heat(f"B{k}", 330 + 40 * k, release=250, postpone=400) for k in (1, 2, 3)),
    heat("D1", 600, postpone=5),
    heat("E1", 600, postpone=5),
]
BOOK = book(*HEATS)


@pytest.fixture(scope="module")
def first():
    result = sccflow.solve(BOOK, **QUICK)
    assert sorted(casts_of(result).values()) == ["A1 A2 A3", "B1 B2 B3"]
    return result


def casts_of(result):
    casts = formed(result.instance, result.schedule.casts).casts
    return {cast.name: " ".join(charge.name for charge in cast.charges) for cast in casts}


def home(result, name):
    return next(cast for cast, heats in casts_of(result).items() if name in heats.split())


def left_out(result):
    return [charge.name for charge in postponed(result.instance, result.schedule.casts)]


def regrouped(result):
    return [notice.text for notice in result.notices if notice.code == "regrouped"]


def test_a_begun_cast_is_given_from_then_on_and_nothing_else_changes(first, tmp_path):
    sccflow.replan(first, 100, out=tmp_path, **QUICK)
    second = sccflow.load_result(tmp_path)
    assert [cast.name for cast in second.instance.casts] == [home(first, "A1")]
    assert list(second.schedule.casts) == [home(first, "B1")]
    for now, edited in (101, None), (102, BOOK), (900, BOOK):
        second = sccflow.replan(second, now, instance=edited, **QUICK)
        assert set(second.schedule.operations) == set(first.schedule.operations)
        assert (casts_of(second), left_out(second)) == (casts_of(first), ["D1", "E1"])
        assert not regrouped(second)


def test_a_rush_order_joins_the_end_of_the_cast_under_way_and_stays_there(first):
    second = sccflow.replan(first, 100, add=book(heat("A9", 250)), **QUICK)
    name = home(first, "A1")
    assert [c.name for z in second.instance.casts for c in z.charges] == ["A1", "A2", "A3", "A9"]
    assert regrouped(second) == [f"Added to the end of cast {name}: A9."]
    assert second.terms["breaks"] == 0
    third = sccflow.replan(second, 105, instance=BOOK, **QUICK)
    assert third.schedule == second.schedule
    fourth = sccflow.replan(third, 110, add=book(heat("A10", 290)), **QUICK)
    assert regrouped(fourth) == ["Cast C3 is new: A10."]  # four is the longest


def test_a_cast_that_was_cut_or_given_is_not_extended(first):
    cut = sccflow.replan(first, 100, cut="A2", **QUICK)
    rushed = sccflow.replan(cut, 101, instance=book(*HEATS, heat("A9", 210)), **QUICK)
    assert casts_of(rushed)[home(first, "A1")] == "A1 A2"
    given = sccflow.solve(formed(BOOK, first.schedule.casts), **QUICK)
    rushed = sccflow.replan(given, 100, add=book(heat("A9", 250)), **QUICK)
    assert casts_of(rushed) == casts_of(first) | {"C3": "A9"}


def test_a_long_outage_postpones_what_has_not_begun(first):
    second = sccflow.replan(first, 100, down="CC1 300-3000", **QUICK)
    assert left_out(second) == ["B1", "B2", "B3", "D1", "E1"]
    assert "now postponed: B1, B2, B3." in regrouped(second)[-1]
    third = sccflow.replan(second, 110, up="CC1", **QUICK)
    assert left_out(third) == ["D1", "E1"]
    frozen = sccflow.replan(first, 100, down="CC1 300-3000", freeze=600, **QUICK)
    assert casts_of(frozen) == casts_of(first)


def test_the_dispatchers_words_take_postponed_heats_and_stay_said(first):
    second = sccflow.replan(first, 100, move="D1 after B3", drop="E1", **QUICK)
    assert "E1 is dropped from the order book." in second.remarks
    third = sccflow.replan(second, 101, instance=BOOK, **QUICK)
    for result in second, third:
        assert casts_of(result)[home(first, "B1")] == "B1 B2 B3 D1"
        assert not result.instance.loose
    paired = sccflow.replan(first, 100, move="D1 after E1", **QUICK)
    assert casts_of(paired)["C3"] == "E1 D1"


def test_a_drop_that_breaks_sequencing_still_leaves_a_plan():
    heats = [heat(f"A{k}", 300 + 40 * k, release=200, width=1400 - 100 * k) for k in (1, 2, 3)]
    for shortest, casts in (1, ["A1", "A3"]), (3, ["A1 A3"]):
        first = sccflow.solve(book(*heats, narrower=100, shortest=shortest), **QUICK)
        second = sccflow.replan(first, 10, drop="A2", **QUICK)
        assert sorted(casts_of(second).values()) == casts


def test_a_plan_without_any_heat_takes_a_rush_order():
    empty = sccflow.solve(book(heat("D1", 600, postpone=5)), **QUICK)
    same = sccflow.replan(empty, 10, **QUICK)
    assert (same.schedule.operations, left_out(same)) == ((), ["D1"])
    assert casts_of(sccflow.replan(same, 20, add=book(heat("A1", 200)), **QUICK)) == {"C1": "A1"}


def test_a_shift_on_a_generated_book_keeps_every_rule():
    result = sccflow.solve("book", **QUICK)
    model = result.instance.loose[0]
    for k, now in enumerate(range(60, 400, 110)):
        rush = replace(model, name=f"R{k}", due=now + 300, postpone=None)
        rushed = replace(result.instance, casts=(), loose=(rush,), begun=(), now=0)
        caster = result.instance.stages[-1].machines[0]
        result = sccflow.replan(result, now, add=rushed, down=f"{caster} for 20", **QUICK)
        assert rush.name in {op.charge for op in result.schedule.operations}
        for cast in result.instance.casts:
            assert not list(sequencing_faults(result.instance.sequencing, cast.charges))
        files = instance_to_dict(result.instance), result_to_dict(result)
        assert not referee().Verdict(*files).faults


def test_a_postponed_heat_that_the_floor_has_begun_gets_a_cast(first):
    actuals = [{"heat": "D1", "machine": "BOF2", "start": 149}]
    second = sccflow.replan(first, 150, actuals=actuals, **QUICK)
    assert (casts_of(second)["C3"], left_out(second)) == ("D1", ["E1"])
    assert not referee().Verdict(instance_to_dict(second.instance), result_to_dict(second)).faults


def test_an_order_that_grows_or_shrinks_is_not_made_again():
    one, two = book(heat("A7", 100)), book(heat("A7-1", 100), heat("A7-2", 100))
    grown = sccflow.replan(sccflow.solve(one, **QUICK), 200, instance=two, **QUICK)
    assert casts_of(grown) == {"C1": "A7", "C2": "A7-2"}
    assert "The list's heat A7-1 is the plan's A7." in grown.remarks
    planned = sccflow.solve(two, **QUICK)
    assert casts_of(sccflow.replan(planned, 200, instance=one, **QUICK)) == casts_of(planned)
    with pytest.raises(sccflow.InputError, match="A7 is an order. .* of its heats: A7-1, A7-2"):
        sccflow.replan(planned, 0, delay="A7 10", **QUICK)
    dropped = sccflow.replan(sccflow.solve(one, **QUICK), 0, instance=two, drop="A7", **QUICK)
    assert "A7 names a heat, so the order's other heats stay: A7-2." in dropped.remarks


def test_an_order_is_dropped_but_for_the_heats_that_are_being_cast():
    orders = book(*(heat(f"A 7-{k}", 200) for k in (1, 2, 3)), heat("B1", 500))
    first = sccflow.solve(orders, **QUICK)
    assert list(casts_of(sccflow.replan(first, 0, drop="a 7", **QUICK)).values()) == ["B1"]
    second = sccflow.replan(first, 40, drop="A 7", **QUICK)
    assert "These heats of order A 7 stay, as their casting has begun: A 7-1." in second.remarks
    third = sccflow.replan(second, 45, instance=orders, **QUICK)
    assert sorted(casts_of(third).values()) == ["A 7-1", "B1"]
    with pytest.raises(sccflow.InputError, match="A 7-1 began pouring"):
        sccflow.replan(third, 50, drop="A 7", **QUICK)


def test_dropped_heats_are_named_in_the_order_of_the_plan():
    times = ({"BOF": {f"BOF{1 + k % 2}": 30}, "CC": 40} for k in range(3))
    heats = [heat(f"A7-{k}", 200, times=each) for k, each in enumerate(times, 1)]
    first = sccflow.solve(book(*heats, heat("B1", 500)), **QUICK)
    in_order = next(x for x in first.schedule.casts.values() if len(x) == 3)
    second = sccflow.replan(first, 0, drop="A7", **QUICK)
    assert f"{', '.join(in_order)} dropped" in changes(Plan.of(second)).lead


def with_listed(name, *heats):
    listed = formed(BOOK, {name: heats})
    return replace(listed, loose=tuple(c for c in BOOK.loose if c.name not in heats))


def test_a_listed_cast_keeps_its_name_and_the_formed_one_is_said_to_yield(first):
    name = home(first, "B1")
    second = sccflow.replan(first, 100, instance=with_listed(name, "D1"), **QUICK)
    assert (casts_of(second)[name], casts_of(second)[f"{name}-2"]) == ("D1", "B1 B2 B3")
    assert regrouped(second)[0].endswith(f"of that name is now {name}-2: B1, B2, B3.")


def test_loose_heats_stay_in_a_listed_cast_only_once_it_has_begun(first):
    assert (
        casts_of(sccflow.replan(first, 100, instance=with_listed("X", "B1"), **QUICK))["X"] == "B1"
    )
    begun = sccflow.replan(first, 100, instance=with_listed("X", "A1"), **QUICK)
    assert casts_of(begun)["X"] == "A1 A2 A3"
    assert any("X has begun, so these heats stay in it: A2, A3." in x for x in begun.remarks)


def test_a_postponed_heat_has_no_cast_to_cut(first):
    remark = "D1 has no cast yet, so there is none to cut."
    assert remark in sccflow.replan(first, 100, cut="D1", **QUICK).remarks


def test_a_rush_order_that_fits_no_cast_is_named_with_the_rule():
    first = sccflow.solve(book(*HEATS[:3], shortest=2), **QUICK)
    with pytest.raises(sccflow.NoPlanFoundError, match="for Z1: a cast needs 2 heats"):
        sccflow.replan(first, 100, add=book(heat("Z1", 250)), **QUICK)
    joined = sccflow.replan(first, 100, add=book(heat("A9", 250)), **QUICK)
    assert casts_of(joined) == {"C1": "A1 A2 A3 A9"}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_regrouping_does_not_swap_heats_that_are_alike(seed):
    order = [heat(f"A7-{k}", 500, release=200) for k in range(1, 8)]
    first = sccflow.solve(book(*order), **QUICK)
    second = sccflow.replan(first, 10, instance=book(*order, longest=3), seed=seed, **QUICK)
    for name, heats in first.schedule.casts.items():
        kept = second.schedule.casts[name][: len(heats)]
        assert kept == heats[: len(kept)]


@pytest.mark.parametrize(("reserve", "sizes"), [(False, [4, 6]), (True, [3, 7])])
def test_new_orders_are_grouped_with_reserve_as_in_a_first_plan(reserve, sizes):
    """Four heats would end 5 minutes before the downtime."""
    whole = book(*(heat(f"A{k}", None) for k in range(10)), longest=8)
    stages = replace(whole.stages[0], deviations=(-8, 0, 8)), whole.stages[1]
    whole = replace(whole, stages=stages, downtime={"CC1": ((195, 400),)})
    first = sccflow.solve(replace(whole, loose=whole.loose[:1]), reserve=reserve, **QUICK)
    more = {"evaluations": 60_000, "workers": 1, "reserve": reserve}
    second = sccflow.replan(first, 0, instance=whole, **more)
    assert sorted(map(len, second.schedule.casts.values())) == sizes
