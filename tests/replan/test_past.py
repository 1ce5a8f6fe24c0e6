"""What is taken to have begun, from the plan in force, the actuals and outages."""

from dataclasses import replace
from datetime import datetime, time

import openpyxl
import pytest
from openpyxl.styles import Font

from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.instance import Ladle
from sccflow.replanning.shift import shift_at
from sccflow.replanning.words import Word


@pytest.fixture
def past(monday, tmp_path):
    """The facts as {"H101 BOF": (machine, start, end)}, after a table with these lines."""

    def at(now, *lines, header="Heat,Machine,Start,End", plan=monday, **news):
        (path := tmp_path / "actuals.csv").write_text("\n".join([header, *lines]), "utf-8")
        facts = shift_at(plan, now, path, **news).instance.begun
        return {f"{f.charge} {f.stage}": (f.machine, f.start, f.end) for f in facts}

    return at


def test_without_news_all_has_run_as_planned(monday, past):
    started = [op for op in monday.schedule.operations if op.start < 157]
    assert past("08:37") == {f"{o.charge} {o.stage}": (o.machine, o.start, o.end) for o in started}


def test_a_late_operation_pushes_only_what_it_must(past):
    facts = past("08:00", "H101,BOF1,06:20,07:05")
    assert facts["H101 LF"] == ("LF1", 73, 108)
    assert facts["H101 CC"] == ("CC1", 118, 162)
    assert facts["H102 BOF"] == ("BOF1", 65, 106)  # it had 3 minutes to spare
    assert facts["H201 LF"] == ("LF2", 71, 101)
    assert "H101 CC" not in past("07:55", "H101,BOF1,06:20,07:05")


def test_an_empty_end_is_the_standard_time_and_no_earlier_than_now(past):
    assert past("06:30", "H101,BOF1,06:25,")["H101 BOF"] == ("BOF1", 25, 65)
    facts = past("07:20", "H101,BOF1,06:25,")
    assert facts["H101 BOF"] == ("BOF1", 25, 80)
    assert not {"H101 LF", "H102 BOF"} & facts.keys()


def test_a_complete_table_leaves_nothing_to_assume(past):
    assert past("08:00", "H101,BOF2,06:20,07:00", complete=True) == {"H101 BOF": ("BOF2", 20, 60)}


def test_a_row_without_times_has_not_begun(past):
    assert not {"H102 LF", "H102 CC"} & past("08:40", "H102,LF2,,").keys()


def test_the_steps_before_a_reported_one_have_run_in_time_for_it(past):
    assert past("08:10", "H104,LF2,08:05,")["H104 BOF"] == ("BOF1", 75, 117)


def test_a_heat_on_another_machine_displaces_the_one_planned_there(past):
    assert past("07:30", "H101,BOF2,06:20,07:00")["H201 BOF"] == ("BOF2", 60, 103)


def test_a_cast_goes_on_where_it_was_begun(past):
    with pytest.warns(InputWarning, match="heat H201 starts on CC2 while heat H101 is there"):
        facts = past("08:40", "H101,CC2,07:53,08:37", "H201,CC2,08:27,08:30")
    assert facts["H102 CC"] == ("CC2", 157, 201)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Heat No.;Unit;Actual start;Actual end", "h 101;bof-1;2026-03-02 06:25;02.03.2026 07:05"),
        ("Schmelze\tAggregat\tBeginn\tEnde", "H101\tBOF1\t6:25 am\t7:05:00"),
        ("Charge,Machine,Start (plan),Start,End", "H101,BOF1,06:20,06:25,07:05"),
        ("炉次,设备,开始时间,结束时间", "H101,BOF1,25,65"),
        ("charge,machine,start,end,start_time,end_time", "H101,BOF1,25,65,06:25,07:05"),
        ("Heat,Machine,Start,End,Start (actual),End (actual)", "H101,BOF1,20,60,06:25,07:05"),
        ("Heat,Machine,Start,End", "H101,BOF1,46083.267361111,46083.295138889"),
    ],
)
def test_a_table_is_read_in_many_spellings(past, header, line):
    assert past("07:10", line, header=header)["H101 BOF"] == ("BOF1", 25, 65)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["H1011,BOF1,06:20,07:00"],
            r"cell A2 \(Heat\): unknown heat 'H1011'. Did you mean 'H101'",
        ),
        (["H101,BOF3,06:20,07:00"], r"cell B2 \(Machine\): unknown machine 'BOF3'"),
        (["H101,RH1,06:20,07:00"], "cell B2.*does not pass RH"),
        (["H101,BOF1,06:20,06:10"], "cell D2.*06:10 is not after the start, 06:20"),
        (["H101,BOF1,08:20,"], "cell C2.*08:20 is still to come"),
        (["H101,BOF1,05:20,06:10"], "cell C2.*before the shop's start"),
        (["H101,BOF1,,07:00"], "cell C2.*is empty, but the operation has an end"),
        (["H101,BOF1,soon,"], "cell C2.*'soon'"),
        (["H101,BOF1,06.20,"], "cell C2.*read.clock_numbers=true"),
        (["H101,BOF1,06:20,07:00", "H101,BOF2,06:21,07:00"], "cell B3.*rows 2 and 3"),
        (["H101,BOF1,06:20,07:00", ",LF1,06:50,07:30"], "cell C3.*is on BOF1 until 07:00"),
        (["H101,CC1,06:20,07:00", "H101,LF1,07:10,07:30"], "cell C3.*against its route"),
        (["H101,BOF1,,", "H101,LF1,07:10,07:30"], "cell C2.*its step BOF has no start"),
    ],
)
def test_a_fault_names_its_cell(past, lines, message):
    with pytest.raises(InputError, match=f"actuals.csv: {message}"):
        past("08:00", *lines)


def test_a_workbook_is_read_without_its_struck_rows(monday, tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Shift report"],
        ["Heat", "Machine", "Start", "End"],
        ["H101", "BOF2", time(6, 20), time(7)],
        ["H101", "BOF1", time(6, 25), datetime(2026, 3, 2, 7, 5)],
    ):
        book.active.append(row)
    book.active["A3"].font = Font(strike=True)
    book.save(path := tmp_path / "actuals.xlsx")
    with pytest.warns(InputWarning, match="row 3: is struck out"):
        fact = shift_at(monday, "07:10", path).instance.facts["H101", "BOF"]
    assert (fact.machine, fact.start, fact.end) == ("BOF1", 25, 65)


def test_a_complete_table_may_not_skip_a_step(past):
    with pytest.raises(InputError, match="cell C2.*its step BOF is not in the complete table"):
        past("08:00", "H101,LF1,07:10,07:30", complete=True)


def test_a_tap_takes_the_reported_ladle_or_the_planned_one(monday):
    fleet = tuple(Ladle(f"L{k}") for k in range(12))
    ladles = {charge.name: f"L{k}" for k, charge in enumerate(monday.instance.charges)}
    plan = replace(
        monday,
        instance=replace(monday.instance, ladles=fleet),
        schedule=replace(monday.schedule, ladles=ladles),
    )
    row = {"heat": "H101", "machine": "LF1", "start": "07:08", "ladle": "L11"}
    facts = shift_at(plan, "07:10", [row]).instance.facts
    assert (facts["H101", "BOF"].ladle, facts["H102", "BOF"].ladle) == ("L11", "L1")
    with pytest.raises(InputError, match="row 2, ladle: heat H101 has ladle L3 here, and L11"):
        shift_at(
            plan, "07:10", [row, row | {"machine": "BOF1", "start": 20, "end": 60, "ladle": "L3"}]
        )


@pytest.mark.parametrize(
    "text",
    [
        "BOF1 08:40-10:00",
        "bof 1 from 8:40 to 10:00",
        "BOF1 until 10:00",
        "BOF1 for 1h20",
        "BOF1 160-240",
        "BOF1 2026-03-02 08:40 - 2026-03-02 10:00",
    ],
)
def test_an_outage_becomes_downtime(monday, text):
    shift = shift_at(monday, "08:40", words=[Word("down", text)])
    assert shift.instance.downtime == {"RH1": ((300, 360),), "BOF1": ((160, 240),)}
    assert any("H104 had begun on BOF1" in r and "09:14" in r for r in map(str, shift.notices))


def test_nothing_is_assumed_to_have_started_in_an_outage(past):
    assert "H104 BOF" not in past("08:40", words=[Word("down", "BOF1 08:30-10:00")])


@pytest.mark.parametrize(
    ("now", "down", "message"),
    [
        ("05:00", [], "needs its day"),
        ("2026-03-01 08:00", [], "too early: the plan in force starts at 06:00"),
        ("nan", [], "too far"),
        ("08:00", ["BOF3 9:00-10:00"], "unknown machine 'BOF3'"),
        ("08:00", ["BOF1"], "give the machine and its span"),
        ("08:00", ["BOF1 300-200"], "must end after it begins"),
    ],
)
def test_a_bad_moment_is_refused(monday, now, down, message):
    with pytest.raises(InputError, match=message):
        shift_at(monday, now, words=[Word("down", text) for text in down])


def test_times_of_day_cross_midnight_and_summer_time(monday, past):
    night = replace(monday.instance, start=datetime(2026, 3, 28, 23), time_zone="Europe/Berlin")
    facts = past("03:10", "H101,BOF1,23:20,00:01", plan=replace(monday, instance=night))
    assert facts["H101 BOF"] == ("BOF1", 20, 61)
    assert shift_at(replace(monday, instance=night), "03:10").instance.now == 190
    assert shift_at(monday, "0840", settings=ReadSettings(clock_numbers=True)).instance.now == 160
