from dataclasses import replace
from datetime import timedelta

from plans import large_result, named_result, result_of, shift_result, small_result

from sccflow.model.history import History
from sccflow.model.instance import Ladle
from sccflow.model.schedule import Schedule
from sccflow.report.colouring import heat_colours
from sccflow.report.comparison import comparison_text, plan_text, write_comparison
from sccflow.review.plan import Plan


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def moved(result, minutes):
    operations = result.schedule.operations
    return tuple(replace(op, start=op.start + minutes, end=op.end + minutes) for op in operations)


def test_a_comparison_has_figures_and_then_each_machines_changes():
    a = small_result()
    melt, pour, *rest = a.schedule.operations
    operations = (replace(melt, machine="BOF2"), replace(pour, start=185, end=205), *rest)
    ladles = {**a.schedule.ladles, "H3": "L3"}
    b = result_of(a.instance, replace(a.schedule, operations=operations, ladles=ladles))
    found = lines(comparison_text(a, b, ("one", "two")))
    assert found[1] == "Last casting ends Tue 3 Mar 01:50 Tue 3 Mar 01:55 5 min later"
    assert "Minutes of waiting 15 20 +5" in found
    assert found[-5:] == [
        "From one to two: 4 changes.",
        "BOF2 takes H3 at Tue 3 Mar 00:45, from BOF1",
        "BOF1 no longer has H3 at Tue 3 Mar 00:45: it goes to BOF2",
        "CC1 starts H3 at Tue 3 Mar 01:35, 5 min later",
        "Ladle L3 takes H3 at Tue 3 Mar 01:15, in place of L1",
    ]
    assert "CC1 starts H3 at Tue 3 Mar 01:30, 5 min earlier" in comparison_text(b, a, ("b", "a"))


def test_plans_with_other_starts_are_compared_by_the_clock():
    a = large_result(2)
    instance = replace(a.instance, start=a.instance.start - timedelta(hours=1))
    b = result_of(instance, Schedule(moved(a, 60)))
    text = comparison_text(a, b, ("a", "b"))
    assert "No machine or ladle differs." in text and "later" not in text


def test_plans_of_other_heats_have_a_page_too(tmp_path):
    a, b = small_result(), named_result("<b>x</b>")
    assert "Only a has heats H1, H2, H3." in comparison_text(a, b, ("a", "b"))
    write_comparison(a, b, ("a", "<b>b"), tmp_path / "both.html")
    page = (tmp_path / "both.html").read_text()
    assert page.count("<img") == 2 and "<b>" not in page


def test_the_plan_in_force_says_what_each_machine_does_now_and_next():
    result = shift_result()
    instance = replace(result.instance, ladles=(Ladle("L4", out=((0, 30), (50, 480))),))
    found = lines(plan_text(replace(result, instance=instance)))
    for line in (
        "BOF1 down until 09:20 next B2 at 09:20",
        "CC1 A1 until 07:10 next A2 at 07:10, A3 at 07:55",
        "Down ladle L4 until 14:00",
        "Casts A on CC1, 06:30 to 08:35, 3 of 3 heats left",
    ):
        assert line in found
    assert len(lines(plan_text(large_result(70)))) < 40


def test_casts_keep_their_colours_when_others_leave_or_join_and_when_they_are_cut():
    result = large_result(6)
    gone, cut, joins, *rest = result.instance.casts
    earlier = Plan(replace(result.instance, casts=(gone, cut, *rest)), result.schedule)
    before = heat_colours(earlier)
    halves = replace(cut, charges=cut.charges[:4]), replace(cut, name="X", charges=cut.charges[4:])
    instance = replace(result.instance, casts=(joins, *halves, *rest))
    after = heat_colours(Plan(instance, result.schedule, history=History(colours=before)))
    assert all(after[heat] == before[heat] for heat in after.keys() & before.keys())
    assert len(set(after.values())) == 5
