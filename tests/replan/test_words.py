"""A dispatcher's words, and that they hold whatever an edited file says. See `monday` for times."""

import shutil
from dataclasses import replace
from datetime import datetime

import pytest
from commands import ROOT, write

import sccflow
from sccflow.config.overrides import parse
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.instance import Cast, Charge, Ladle, Pin
from sccflow.model.objective import Weights
from sccflow.replanning.casts import heats_of
from sccflow.replanning.in_force import InForce
from sccflow.replanning.shift import shift_at
from sccflow.replanning.words import Word
from sccflow.solvers.construct.repair import repair

STORED = ROOT / "tests/released/stored"


def said(plan, now, *words, **news):
    """The plan after these words, such as "drop H103", found by pushing the old one."""
    words = [Word(*w.split(" ", 1)) if isinstance(w, str) else Word("add", w) for w in words]
    shift = shift_at(plan, now, words=words, **news)
    schedule = repair(shift.instance, Weights(makespan=1, waiting=1), plan.schedule)
    return InForce(shift.instance, schedule, history=shift.history)


def casts(plan):
    return {cast.name: " ".join(heats_of(cast)) for cast in plan.instance.casts}


def heat(plan, name):
    return next(charge for charge in plan.instance.charges if charge.name == name)


def more(monday, name, *heats, **fields):
    charges = tuple(Charge(h, {"BOF": 40, "LF": 30, "CC": 45}, **fields) for h in heats)
    return replace(monday.instance, casts=(Cast(name, charges, 60),))


@pytest.fixture
def with_ladles(monday):
    shop = replace(monday.instance, ladles=tuple(Ladle(f"L{k}", 9, 20) for k in range(1, 8)))
    return InForce(shop, repair(shop, Weights(makespan=1), monday.schedule))


def test_a_delay_moves_the_end_under_way_or_else_the_next_start(monday):
    plan = said(monday, "08:00", "delay H103 15", "delay h104 by 10 min", "delay H104 5")
    assert plan.instance.facts["H103", "BOF"].end == 160
    assert heat(plan, "H104").not_before == {"BOF": 167}
    open_ended = [{"heat": "H103", "machine": "BOF1", "start": "07:45"}]
    later = said(plan, "08:10", actuals=open_ended, edited=monday.instance)
    assert later.instance.facts["H103", "BOF"].end == 160
    assert heat(later, "H104").not_before == {"BOF": 167}


def test_again_adds_a_visit_before_casting_and_slow_lengthens_what_is_left(monday):
    stages = tuple(replace(stage, stretch=(2, 5)) for stage in monday.instance.stages)
    monday = replace(monday, instance=replace(monday.instance, stages=stages))
    first = said(monday, "08:40", "again H103 LF 20", "again H103 RH1 10", "slow CC1 5")
    for plan in first, said(first, "08:45", edited=monday.instance):
        charge = heat(plan, "H103")
        assert charge.route == ("BOF", "LF", "LF#2", "RH", "CC")
        assert (charge.times["LF#2"], charge.times["RH"]) == (20, {"RH1": 10})
        assert [heat(plan, h).times["CC"]["CC1"] for h in ("H102", "H103", "H104")] == [44, 51, 49]
        assert charge.stretch["CC"] == charge.stretch["LF#2"] == (0, 5)


@pytest.mark.parametrize(
    ("words", "a", "others"),
    [
        (["drop H103"], "H101 H102 H104", {}),
        (["cut H102"], "H101 H102", {"A-2": "H103 H104"}),
        (["cut H102", "cut H103"], "H101 H102", {"A-2": "H103", "A-3": "H104"}),
        (["cut H102", "drop H103"], "H101 H102", {"A-2": "H104"}),
        (["move H401 after H102"], "H101 H102 H401 H103 H104", {"D": "H402"}),
        (["move H104 before H103"], "H101 H102 H104 H103", {}),
        (["move H103 after H402", "drop H402"], "H101 H102 H104", {"D": "H401 H103"}),
        (["cut H102", "move H401 after H102"], "H101 H102 H401", {"A-2": "H103 H104", "D": "H402"}),
        (["move H401 after H102", "cut H102"], "H101 H102", {"A-2": "H401 H103 H104", "D": "H402"}),
        (["cut H103", "move H401 after H104", "drop H104"], "H101 H102 H103", None),
    ],
)
def test_words_take_effect_in_order_and_outlast_the_old_heat_list(monday, words, a, others):
    others = {"A-2": "H401", "D": "H402"} if others is None else others
    plan = said(monday, "08:00", *words)
    assert casts(plan) == casts(monday) | {"A": a} | others
    assert casts(said(plan, "08:05", edited=monday.instance)) == casts(plan)


def test_a_dropped_heat_keeps_its_machine_and_its_rows_in_the_log_are_passed_over(monday):
    rows = [{"heat": "H103", "machine": "BOF1", "start": "07:45"}]
    plan = said(said(monday, "08:00", "drop H103"), "08:05", actuals=rows, edited=monday.instance)
    assert plan.instance.available["BOF1"] == 145
    assert casts(said(plan, "08:10", more(monday, "E", "H103")))["E"] == "H103"


@pytest.mark.parametrize(
    ("later", "spans"),
    [
        ("up RH1", [(90, 150), (300, 360)]),
        ("down RH1 until 09:00", [(90, 180), (300, 360)]),
        ("down RH1 07:40-09:00", [(100, 180), (300, 360)]),
        ("down RH1 11:00-12:00", [(90, 150), (300, 360), (300, 360)]),
        ("down RH1 14:00-15:00", [(90, 420), (300, 360), (480, 540)]),
    ],
)
def test_a_later_outage_replaces_the_one_it_overlaps_but_never_the_shops(monday, later, spans):
    plan = said(said(monday, "07:30", "down RH1 until 13:00"), "08:30", later)
    assert list(plan.instance.downtime["RH1"]) == spans
    for edited in monday.instance, plan.instance, None:
        assert list(said(plan, "08:35", edited=edited).instance.downtime["RH1"]) == spans


def test_up_leaves_the_shops_own_downtime_and_says_so(monday):
    with pytest.warns(InputWarning, match="the shop itself keeps RH1 down until 12:00"):
        assert said(monday, "11:10", "up RH1").instance.downtime == monday.instance.downtime


def test_a_heat_in_the_converter_gives_up_a_ladle_that_is_out(with_ladles):
    tap = next(op for op in with_ladles.schedule.operations if op.stage == "BOF")
    ladle = with_ladles.schedule.ladles[tap.charge]
    plan = said(with_ladles, tap.start + 1, f"down {ladle} for 600")
    assert plan.schedule.ladles[tap.charge] != ladle
    later = said(plan, tap.start + 2, f"up {ladle}", edited=with_ladles.instance)
    assert {x.name: x.out for x in later.instance.ladles}[ladle] == (
        (tap.start + 1, tap.start + 2),
    )


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("delay H1O3 15", "unknown heat 'H1O3'. Did you mean 'H103'"),
        ("delay H103", "give a number of minutes above 0"),
        ("delay H103 -5", "give a number of minutes above 0"),
        ("delay H101 5", "has been cast"),
        ("again H103 LFF 20", "unknown stage 'LFF'. Did you mean"),
        ("again H103 CC 20", "cast only once"),
        ("drop H102", "H102 began pouring on CC1 at 08:37"),
        ("drop H103 H104", "'H104' is left over"),
        ("move H103 H104", "name the heat and its place"),
        ("move H103 after H101", "H102 has begun pouring"),
        ("move H301 after H103", "H301 may only be cast on CC2, and cast A on CC1"),
        ("cut H101", "H102 began pouring"),
        ("slow CC3 5", "unknown caster 'CC3'"),
        ("up BOF3", "unknown machine 'BOF3'"),
        ("freeze soon", "give a number of minutes"),
    ],
)
def test_a_word_that_cannot_hold_is_refused(monday, word, message):
    with pytest.raises(InputError, match=message):
        said(monday, "08:40", word)


@pytest.mark.parametrize("word", ["delay=H402 7,5", "down=LF1 for 1,5 h", "freeze=7,5"])
def test_a_decimal_comma_is_refused_with_what_to_write(word):
    key, text = word.replace(",", ".").split("=")
    with pytest.raises(InputError, match=f'write {key}="{text}"'):
        parse([word])


def test_a_comma_still_separates_heats_whose_names_are_numbers():
    values = parse(["delay=401 7,402 5", "drop=401,402"]).values
    assert values == {"delay": ["401 7", "402 5"], "drop": ["401", "402"]}


def test_only_a_cast_under_way_can_be_slowed(monday):
    with pytest.raises(InputError, match="no cast is under way on CC2 at 08:00"):
        said(monday, "08:00", "slow CC2 5")


def test_added_casts_stay_and_a_name_is_free_once_its_cast_has_ended(monday):
    with pytest.raises(InputError, match="cast A has not ended"):
        said(monday, "08:00", more(monday, "A", "N1"))
    with pytest.raises(InputError, match="has these heats already: H401"):
        said(monday, "08:00", more(monday, "E", "H401"))
    plan = said(monday, "11:00", more(monday, "A", "N1", "N2"), "move N2 before N1")
    assert casts(plan).items() >= {"A (ended)": "H101 H102 H103 H104", "A": "N2 N1"}.items()
    assert casts(said(plan, "11:05", edited=monday.instance)) == casts(plan)


def test_a_list_may_give_an_ended_casts_name_to_new_heats_again_and_again(monday):
    first, *others = monday.instance.casts
    longer = replace(first, charges=first.charges + more(monday, "A", "N1").charges)
    edited = replace(monday.instance, casts=(longer, *others))
    plan = said(monday, "11:00", edited=edited)
    assert casts(plan)["A"] == "N1"
    assert casts(said(plan, "11:05", edited=edited)) == casts(plan)


def test_what_is_added_is_put_on_the_plans_clock(monday, tmp_path):
    tuesday = replace(more(monday, "E", "N1", due=60), start=datetime(2026, 3, 3, 6))
    assert heat(said(monday, "11:00", tuesday), "N1").due == 1500
    write({(path := tmp_path / "more.csv"): "Cast,Heat,BOF,LF,RH,CC,Due\nE,N1,40,30,20,45,09:00\n"})
    clock = ReadSettings(bare_times="clock")
    with pytest.warns(InputWarning, match="next day"):
        plan = said(monday, "11:00", f"add {path}", settings=clock)
    assert (heat(plan, "N1").due, plan.instance.casts[-1].setup) == (1620, 60)


def test_casts_that_ended_a_day_ago_leave_with_their_wear_kept(with_ladles, monday):
    plan = said(with_ladles, "07:00", "down BOF2 for 20", "delay H401 5")
    plan = said(plan, 2 * 1440, more(monday, "A", "N1"))
    for each in plan, said(plan, 2 * 1440 + 5, edited=with_ladles.instance):
        assert casts(each) == {"A": "N1"}
        assert sum(ladle.life for ladle in each.instance.ladles) == 7 * 9 - 12
        assert not each.instance.downtime
        assert len(each.history.events) == 1


def test_a_time_just_before_the_last_replan_is_not_taken_for_tomorrow(monday):
    plan = said(monday, "08:45")
    with pytest.raises(InputError, match="too early"):
        said(plan, "08:40")
    assert said(plan, "08:40", catch_up=True).instance.now == 165


def test_the_outages_of_release_0_2_are_known_as_the_dispatchers(tmp_path):
    shutil.copytree(STORED.parent / "replanned", tmp_path, dirs_exist_ok=True)
    files = {"instance": STORED / "heats.csv", "shop": STORED / "shop.yaml"}
    result = sccflow.replan(tmp_path / "third", "08:10", up="LF1", evaluations=50, **files)
    expected = {"BOF2": ((180, 420),), "LF1": ((120, 130),), "RH1": ((300, 360),)}
    assert result.instance.downtime == expected


def test_a_heat_whose_name_is_a_number_is_called_a_heat(monday):
    plan = said(monday, "08:00", more(monday, "E", "7", "8"), "drop 7")
    assert plan.history.news[-1].text == "Heat 7 is dropped from cast E."


def test_an_outage_that_ends_just_before_now_gets_a_warning(monday):
    with pytest.warns(InputWarning, match="BOF1 is down for nearly a day"):
        plan = said(monday, "08:00", "down BOF1 Until 07:50")
    assert plan.instance.downtime["BOF1"] == ((120, 1550),)


def test_a_pinned_tap_gives_way_when_all_its_ladles_are_out(with_ladles):
    tap = next(op for op in with_ladles.schedule.operations if op.charge == "H401")
    shop = replace(with_ladles.instance, pinned=(Pin("H401", "BOF", tap.machine, tap.start),))
    first = sccflow.solve(shop, evaluations=50, workers=1)
    down = [f"{ladle.name} {tap.start}-{tap.end + 90}" for ladle in shop.ladles]
    result = sccflow.replan(first, 1, down=down, evaluations=50, workers=1)
    assert any(n.code == "released" and "H401" in n.text for n in result.notices)
