"""Repeating downtime, shifts, a count of ladles and resources, from the file to the plan."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest

import sccflow
from sccflow.formats.cells.dates import Clock
from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.formats.settings import ReadSettings
from sccflow.model import calendar
from sccflow.model.calendar import shift_spans, with_calendar, without_calendar
from sccflow.model.errors import InfeasibleError, InputError, InputWarning
from sccflow.model.instance import Hours, Resource, Use
from sccflow.model.schedule import Operation, Schedule
from sccflow.model.validation import validate

MONDAY = "start: 2026-03-02 06:00\n"
SHOP = """
stages: [{name: BOF, machines: [BOF1, BOF2]}, {name: CC, machines: [CC1]}]
casts:
  - name: A
    charges:
      - {name: a, times: {BOF: 40, CC: 45}}
      - {name: b, times: {BOF: 40, CC: 45}}
"""
DAILY = tuple(range(7))


@pytest.fixture
def read(tmp_path):
    def read(more, start=MONDAY, shop=SHOP):
        (path := tmp_path / "day.yaml").write_text(f"{start}{shop}{more}\n", encoding="utf-8")
        return sccflow.load(path)

    return read


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("every day 05:30-06:00", [(330, 360, DAILY)]),
        ("5.30 – 6.00 daily", [(330, 360, DAILY)]),
        ("[Tuesdays 08:00-12:00]", [(480, 720, (1,))]),
        ("every Tuesday from 8 am to 12:30 pm", [(480, 750, (1,))]),
        ("weekdays 22:00-02:00", [(1320, 120, (0, 1, 2, 3, 4))]),
        ("Mon, Wed and Fri 23:00-24:00", [(1380, 0, (0, 2, 4))]),
        ("Sat-Mon 11 pm until midnight", [(1380, 0, (0, 5, 6))]),
        ("dienstags 8-12 Uhr", [(480, 720, (1,))]),
        ("Sundays all day", [(0, 0, (6,))]),
        ("Sun 22:00 - Tue 06:00", [(1320, 1320, (6,)), (1320, 360, (0,))]),
        ("{days: [Mon, Thu], from: 22:00, to: 5:30}", [(1320, 330, (0, 3))]),
        ("[{every: day, hours: 05:30-06:00}, [10, 20]]", [(330, 360, DAILY)]),
    ],
)
def test_repeats_are_read_as_typed_and_written_back(read, text, meant):
    instance = read(f"downtime:\n  CC1: {text}")
    assert instance.repeating_downtime == {"CC1": tuple(Hours(*each) for each in meant)}
    spelt = with_calendar(instance)
    assert instance_from_dict(instance_to_dict(spelt)) == spelt == with_calendar(spelt)
    assert without_calendar(spelt) == instance != spelt


@pytest.mark.parametrize(
    "text",
    [
        "{early: 06:00-14:00, night: 22:00-06:00}",
        "{early: [06:00, 14:00], night: 22-6}",
        "[{name: early, from: 6:00, to: 14:00}, {night: 10 pm - 6 am}]",
    ],
)
def test_shifts_are_read_and_written_back(read, text):
    instance = read(f"shifts: {text}")
    assert shift_spans(instance, 0, 1000) == [("early", 0, 480), ("night", 960, 1440)]
    assert instance_from_dict(instance_to_dict(instance)) == instance


def test_short_forms_are_spelt_out(read):
    uses = "[{machines: BOF, after: -6 min, minutes: 6}, {machines: [CC, CC1]}]"
    tree = instance_to_dict(
        read(f"ladles: 14\nresources: [{{name: x, capacity: 1, uses: {uses}}}]")
    )
    assert tree["ladles"] == [{"name": f"L{k}"} for k in range(1, 15)]
    assert tree["resources"][0]["uses"] == [
        {"machines": ["BOF1", "BOF2"], "after": -6, "minutes": 6},
        {"machines": ["CC1"]},
    ]
    out = read("ladles: [{name: L1, out: [[2026-03-01 20:00, 2026-03-02 14:00]]}]")
    assert out.ladles[0].out == ((0, 480),)


def use(text):
    return f"resources: [{{name: power, capacity: 60, uses: [{{{text}}}]}}]"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("downtime: {CC9: daily 05:30-06:00}", "downtime: unknown machine 'CC9'. Did you mean"),
        ("downtime: {CC1: Tuseday 08:00-12:00}", "downtime.CC1: 'tuseday' is no day of the week"),
        ("downtime: {CC1: every other Tuesday 08:00-12:00}", "is no day of the week"),
        ("downtime: {CC1: every 2nd Tuesday 08:00-12:00}", "is not understood"),
        ("downtime: {CC1: Sundays and holidays 08:00-12:00}", "holidays are not known"),
        ("downtime: {CC1: [Mon, Wed 08:00-12:00]}", "'Mon' has no hours"),
        ("downtime: {CC1: 08:00-12:00}", "names no day"),
        ("downtime: {CC1: Mondays 9-5}", "could mean two things"),
        ("downtime: {CC1: Mondays 9:00-5:30}", "could mean two things"),
        ("shifts: {day: 7.30-3}", "could mean two things"),
        ("downtime: {CC1: Mondays 2-4 pm}", "could mean two things"),
        ("downtime: {CC1: Mondays 08:00-25:00}", "'25:00' is no time of day"),
        ("downtime: {CC1: {every: day, from: 1320, to: 1380}}", "'1320' is no time of day"),
        ("downtime: {CC1: [300, 360]}", "expected a list of [from, to] pairs"),
        ("downtime: {CC1: [[2026-02-30 08:00, 2026-03-03 08:00]]}", "is not a date"),
        ("shifts: {a: 06:00-14:30, b: 14:00-22:00}", "b: overlaps shift a on Monday at 14:00"),
        ("shifts: [{a: 06:00-14:00}, {a: 14:00-22:00}]", "shift a: the name is repeated"),
        ("shifts: [early, late]", "each needs a name and hours"),
        ("ladles: 2.5", "ladles: must be a whole number"),
        ("ladles: 1000000000", "the limit is 1,000"),
        ("ladles: [{name: L1, out: [[60, 30]]}]", "ladle L1, out: [60, 30] must end after"),
        (use("machines: [BOF3]"), "resource power, use no. 1: unknown machine 'BOF3'"),
        (use("machines: BOF, amount: 70"), "amount: is 70, above the capacity of 60"),
        (use("machines: BOF, minutes: -5"), "minutes: must not be negative"),
    ],
)
def test_bad_input_is_told_once_with_its_place(read, text, told):
    with pytest.raises(InputError) as error:
        read(text)
    assert "day.yaml: " in str(error.value) and told in str(error.value)


@pytest.mark.parametrize("text", ["downtime: {CC1: daily 05:30-06:00}", "shifts: {a: 6-14}"])
def test_the_clock_needs_a_start(read, text):
    with pytest.raises(InputError, match="the shop's `start`"):
        read(text, start="")


@pytest.mark.parametrize(
    ("fields", "told"),
    [
        ({"repeating_downtime": {"CC1": (Hours(0, 60, (7,)),)}}, "6 for Sunday"),
        ({"repeating_downtime": {"CC1": Hours(0, 60)}}, "a tuple of Hours"),
        ({"shifts": {"early": "06:00-14:00"}}, "shift early: must be Hours"),
        ({"shifts": {"early": Hours(-5, 60)}}, "from 0 to 1439"),
        ({"resources": (Resource("x", 1, (Use(("BOF",)),)),)}, "BOF is a stage"),
        ({"resources": (Resource("x", 1, (Use(("CC1",)),)),) * 2}, "the name is repeated"),
    ],
)
def test_instances_built_in_python_are_checked_too(read, fields, told):
    with pytest.raises(InputError, match=told):
        validate(replace(read(""), **fields))


@pytest.mark.parametrize(
    ("day", "hours", "spans"),
    [
        ("03-28", "05:30-06:00", [(1350, 1380), (2790, 2820)]),
        ("10-24", "05:30-06:00", [(1470, 1500), (2910, 2940)]),
        ("03-28", "02:30-04:00", [(1200, 1260), (2610, 2700)]),
        ("10-24", "02:30-04:00", [(1230, 1380), (2730, 2820)]),
    ],
)
def test_repeats_follow_a_change_of_the_clock(read, day, hours, spans):
    start = f"start: 2026-{day} 06:00\ntime_zone: Europe/Berlin\n"
    instance = with_calendar(read(f"downtime: {{CC1: daily {hours}}}", start), 3000)
    assert list(instance.downtime["CC1"][:2]) == spans


def test_a_plan_that_rolls_on_keeps_as_few_repeats_as_on_its_first_days(read):
    instance = read("downtime: {CC1: [daily 05:30-06:00, [10, 20]]}")
    for day in range(100):
        instance = with_calendar(replace(instance, now=1440 * day))
        spans = instance.downtime["CC1"]
        assert {(10, 20), (1440 * day + 1410, 1440 * day + 1440)} <= {*spans} and len(spans) < 5


@pytest.mark.filterwarnings("ignore:.*the calendar does not give")
def test_a_start_that_is_changed_in_python_moves_the_repeats(read):
    instance = read("downtime: {CC1: Tuesdays 08:00-12:00}")
    ran = sccflow.solve(instance, problem="plant", evaluations=100, workers=1)
    replanned = sccflow.replan(ran, 10, down="CC1 300-310", evaluations=100, workers=1).instance
    for old in instance, ran.instance, replanned, instance_from_dict(instance_to_dict(replanned)):
        later = replace(old, start=instance.start + timedelta(days=1))
        for new in later, instance_from_dict(instance_to_dict(later)):
            spans = {*with_calendar(new).downtime["CC1"]} - {(300, 310)}
            assert {(low % 10080, high % 10080) for low, high in spans} == {(120, 360)}


@pytest.mark.parametrize(
    ("field", "problem"), [("release: 144000", "plant"), ("due: 144100", "just-in-time")]
)
def test_a_plan_far_ahead_keeps_the_repeats(read, tmp_path, field, problem):
    shop = SHOP.replace("45}}", f"45}}, {field}}}")
    instance = read("downtime: {CC1: daily 06:30-08:00}\nshifts: {day: 06:00-18:00}", shop=shop)
    out = tmp_path / "run"
    result = sccflow.solve(instance, problem=problem, evaluations=300, workers=1, out=out)
    pours = [op for op in result.schedule.operations if op.machine == "CC1"]
    assert all(op.start > 143000 and (op.end <= 144030 or op.start >= 144120) for op in pours)
    assert [144030, 144120] in json.loads((out / "instance.json").read_text())["downtime"]["CC1"]
    assert sccflow.load_result(out).objective == result.objective
    heading, *rows = openpyxl.load_workbook(out / "schedule.xlsx")["CC1"].values
    assert heading[2] == "Shift" and [row[2] for row in rows if row[0] == "b"] == ["day"]


def test_a_plan_that_meets_an_unlisted_repeat_is_made_again(read, monkeypatch):
    monkeypatch.setattr(calendar, "_horizon", lambda instance, last_date: last_date)
    instance = read("downtime: {CC1: daily 06:30-08:00}")
    assert sccflow.solve(instance, problem="plant", evaluations=300).terms["makespan"] == 210


@pytest.mark.parametrize(("late", "faults"), [(0, 2), (80, 0)])
def test_check_knows_the_repeats_however_late_the_plan(read, late, faults):
    at = 1440 * 900 + late
    spans = ("a", "BOF", 0, 40), ("a", "CC", 40, 85), ("b", "BOF", 45, 85), ("b", "CC", 85, 130)
    plan = Schedule(tuple(Operation(c, s, f"{s}1", at + a, at + b) for c, s, a, b in spans))
    verdict = sccflow.check(read("downtime: {CC1: daily 06:30-08:00}"), plan, "plant")
    assert ["is down" in fault for fault in verdict.faults] == [True] * faults


def test_a_cast_that_never_fits_is_named(read):
    with pytest.raises(InfeasibleError, match=r"cast A never fits .* CC1 is up for 60 min"):
        sccflow.solve(read("downtime: {CC1: daily 07:00-06:00}"), problem="plant", seconds=1)


@pytest.mark.parametrize(
    ("start", "now", "text", "minute"),
    [
        (datetime(2026, 10, 24, 10), 1500, "10:30", 1530),  # now is 10:00, after 25 hours
        (datetime(2026, 3, 28, 10), 1380, "09:30", 2790),  # and after 23
    ],
)
def test_a_time_of_day_is_the_next_one_after_a_change_of_the_clock(start, now, text, minute):
    clock = Clock(start, ReadSettings(bare_times="clock"), "Europe/Berlin", now=now)
    assert clock.minute(text) == minute


def written(read):
    return instance_to_dict(with_calendar(read("downtime: {CC1: [daily 08:00-09:00, [10, 20]]}")))


@pytest.mark.parametrize(
    ("edit", "repeats"),
    [
        ({}, [(120, 180), (1560, 1620)]),
        ({"start": "2026-03-02 07:00"}, [(60, 120), (1500, 1560)]),
        ({"start": "2026-03-28 06:00", "time_zone": "Europe/Berlin"}, [(120, 180), (1500, 1560)]),
        ({"repeating_downtime": {"CC1": "Tuesdays 08:00-08:30"}}, [(1560, 1590)]),
        ({"repeating_downtime": {"BOF1": "daily 08:00-09:00"}}, []),
        ({"repeating_downtime": {}}, []),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the calendar does not give")
def test_an_edit_of_a_runs_file_leaves_none_of_the_old_repeats(read, edit, repeats):
    edited = with_calendar(instance_from_dict(written(read) | edit))
    assert [x for x in edited.downtime["CC1"] if x[0] < 2000] == [(10, 20), *repeats]


def test_a_repeat_that_is_struck_from_a_runs_file_still_holds_and_says_so(read):
    (tree := written(read))["downtime"]["CC1"].remove([120, 180])
    with pytest.warns(InputWarning, match=r"downtime.CC1: the calendar still gives \[120, 180\],"):
        assert (120, 180) in with_calendar(instance_from_dict(tree)).downtime["CC1"]


@pytest.mark.parametrize("keys", [["downtime_from_repeats"], ["downtime_from_repeats", "downtime"]])
def test_a_span_that_is_listed_as_a_repeat_and_is_none_goes_with_a_warning(read, keys):
    tree = written(read)
    for key in keys:
        tree[key]["CC1"] = [[120, 240] if x == [120, 180] else x for x in tree[key]["CC1"]]
    with pytest.warns(InputWarning, match=r"does not give \[120, 240\]. Such spans are dropped"):
        assert (120, 240) not in instance_from_dict(tree).downtime["CC1"]
