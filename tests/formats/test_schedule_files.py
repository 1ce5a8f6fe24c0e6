import csv
import json
import re
from dataclasses import replace
from datetime import datetime

import pytest
from outside import referee
from plans import shift_result

from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.schedules.run_record import stated_by
from sccflow.formats.schedules.schedule_csv import write_schedule_csv
from sccflow.formats.schedules.schedule_file import (
    read_schedule,
    result_to_dict,
    write_schedule,
)
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.model.result import Result
from sccflow.model.schedule import Operation, Schedule

NAMES = ["007", "=1+1", "'=1+1", '@钢, "x"', " -5"]
INSTANCE = Instance(
    "day",
    (Stage("LD", ("+LD",)), Stage("CC", ("CC1",))),
    (Cast("A", tuple(Charge(n, {"LD": 30, "CC": 40.5}, notes={"Start": "=x"}) for n in NAMES)),),
    start=datetime(2026, 3, 2, 6),
    ladles=(Ladle("01"), Ladle("02")),
    supply=Supply(500, 10, 500),
)
SCHEDULE = Schedule(
    tuple(
        Operation(name, stage, machine, begin + 40.5 * k, end + 40.5 * k)
        for k, name in enumerate(NAMES)
        for stage, machine, begin, end in (("LD", "+LD", 0, 30), ("CC", "CC1", 30, 70.5))
    ),
    dict.fromkeys(NAMES, "01"),
    dict.fromkeys(NAMES, 0),
)
WEIGHTS = Weights(makespan=1)
TERMS = judge(INSTANCE, SCHEDULE, WEIGHTS).terms
RESULT = Result(INSTANCE, SCHEDULE, "diverse-routes", WEIGHTS, "x", None, 1, 232.5, TERMS, 0, 1, 1)


@pytest.fixture
def rows(tmp_path):
    write_schedule_csv(RESULT, tmp_path / "schedule.csv")
    with (tmp_path / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def reread(desk, rows, delimiter=","):
    text = desk.as_csv([rows[0].keys(), *(row.values() for row in rows)], delimiter)
    return read_schedule(desk.save("edited.csv", text), INSTANCE)


def test_json_comes_back(tmp_path):
    write_schedule(RESULT, tmp_path / "schedule.json")
    assert read_schedule(tmp_path / "schedule.json", INSTANCE) == SCHEDULE
    assert stated_by(tmp_path / "schedule.json").problem == "diverse-routes"


def test_the_referee_reads_both_files(tmp_path):
    write_schedule(RESULT, tmp_path / "schedule.json")
    written = json.loads((tmp_path / "schedule.json").read_bytes())
    verdict = referee().Verdict(instance_to_dict(INSTANCE), written)
    assert (verdict.faults, verdict.terms) == ([], written["terms"])


def test_json_faults_come_together(desk):
    operation = {"charge": "1", "stage": "LD", "machine": "A", "start": "soon", "end": 1e999}
    path = desk.save("s.json", json.dumps({"operations": [operation, {}], "draws": {"1": 0.5}}))
    with pytest.raises(InputError, match="(?s)4 faults.*operation 1, start.*operation 2.*draws.1"):
        read_schedule(path, INSTANCE)


def test_csv_comes_back_and_holds_no_formula(tmp_path, rows):
    assert (tmp_path / "schedule.csv").read_bytes().startswith(b"\xef\xbb\xbfcharge,")
    assert read_schedule(tmp_path / "schedule.csv", INSTANCE) == SCHEDULE
    assert not any(re.match(r"\s*[-=+@]", cell) for row in rows for cell in row.values())
    assert (rows[1]["end_time"], rows[1]["Start (note)"]) == ("2026-03-02 07:10:30", "'=x")


@pytest.mark.parametrize(("date", "mark"), [("3/2/2026", "."), ("02/03/2026", ",")])
def test_csv_saved_by_a_spreadsheet_is_the_same_plan(desk, rows, date, mark):
    for row in rows:
        for key in ("start", "end"):
            row[f"{key}_time"] = row[f"{key}_time"].replace("2026-03-02", date)[:-3]
            row[key] = row[f"planned_{key}"] = row[key].replace(".", mark)
        row["charge"], row["ladle"] = row["charge"].lstrip("0"), "1"
    assert reread(desk, rows, ";" if mark == "," else ",") == SCHEDULE


def test_csv_saved_as_a_workbook(desk, rows):
    data = desk.as_xlsx([rows[0].keys(), *(row.values() for row in rows)])
    assert read_schedule(desk.save("edited.xlsx", data), INSTANCE) == SCHEDULE


@pytest.mark.parametrize(
    "edit",
    [
        {"start": "5"},
        {"start_time": "2026-03-02 06:05"},
        {"start_time": "6:05"},
        {"start": "2026-03-02 06:05"},
        {"start": "", "start_time": "6:05 AM"},
        {"start": "5", "start_time": "2026-03-02 06:05"},
    ],
)
def test_an_edit_to_either_time_counts(desk, rows, edit):
    rows[0].update(edit)
    assert reread(desk, rows).operations[0].start == 5


def test_edits_that_disagree_are_refused(desk, rows):
    rows[0].update(start="5", start_time="2026-03-02 06:10")
    rows[3]["ladle"] = "02"
    with pytest.raises(InputError, match=r"(?s)G2 \(start_time\).*clear one.*I5 \(ladle\)"):
        reread(desk, rows)


def test_a_table_of_ones_own_needs_four_columns(desk):
    path = desk.save("own.csv", "Machine,Charge,Start,End\ncc1,007,30,70.5\n")
    assert read_schedule(path, INSTANCE).operations == SCHEDULE.operations[1:2]


def table_of(result, tmp_path):
    write_schedule_csv(result, path := tmp_path / "written.csv")
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def read_rows(desk, rows, instance, columns=None):
    columns = columns or list(rows[0])
    text = desk.as_csv([columns, *([row[key] for key in columns] for row in rows)], ",")
    return read_schedule(desk.save("edited.csv", text), instance)


@pytest.mark.parametrize("columns", [None, ("charge", "machine", "start_time", "end_time")])
def test_second_visits_changed_durations_and_the_past_come_back(desk, tmp_path, columns):
    result = shift_result()
    rows = table_of(result, tmp_path)
    read = read_rows(desk, rows[::-1], result.instance, columns)
    assert set(read.operations) == set(result.schedule.operations)


def test_both_files_give_the_slack_and_only_the_terms_that_the_instance_has(tmp_path):
    result = shift_result()
    rows = table_of(result, tmp_path)
    assert list(rows[0]) == [
        *("charge", "cast", "stage", "machine", "start", "end", "start_time", "end_time"),
        *("planned_start", "planned_end", "slack_minutes"),
    ]
    slack = {row["charge"]: int(row["slack_minutes"]) for row in rows if row["slack_minutes"]}
    assert slack == result_to_dict(result)["slack"] == {"A2": 0, "A3": 57, "B2": 7}
    assert "breaks" in result_to_dict(result)["weights"]
    assert "breaks" not in result_to_dict(RESULT)["weights"]


def overnight(day):
    return replace(RESULT, instance=replace(INSTANCE, start=day, time_zone="Europe/Berlin"))


SPRING, AUTUMN = overnight(datetime(2026, 3, 29)), overnight(datetime(2026, 10, 25))


@pytest.mark.parametrize(
    ("result", "ends"),
    [
        (SPRING, ["01:51:00", "03:31:30", "04:12:00"]),
        (AUTUMN, ["01:51:00", "02:31:30+02:00", "02:12:00+01:00"]),
    ],
)
def test_clock_times_come_back_across_a_change_of_summer_time(desk, tmp_path, result, ends):
    rows = table_of(result, tmp_path)
    assert [row["end_time"][11:] for row in rows[3:8:2]] == ends
    for row in rows:
        row["start"] = row["end"] = row["planned_start"] = row["planned_end"] = ""
    assert read_rows(desk, rows, result.instance) == SCHEDULE


@pytest.mark.parametrize(
    ("result", "text", "minute"),
    [
        (SPRING, "2026-03-29 04:00", 180),
        (SPRING, "4:00", 180),
        (SPRING, "1:55", 115),
        (AUTUMN, "2026-10-25 03:00", 240),
        (AUTUMN, "2:15", 195),  # the second, which is nearer to the planned 192
    ],
)
def test_an_edited_clock_time_heeds_summer_time(desk, tmp_path, result, text, minute):
    rows = table_of(result, tmp_path)
    rows[7]["end_time"] = text
    assert read_rows(desk, rows, result.instance).operations[7].end == minute


@pytest.mark.parametrize(
    ("result", "text", "fault"),
    [(SPRING, "2:30", "clocks go forward"), (AUTUMN, "2026-10-25 02:15", "comes twice")],
)
def test_a_time_that_is_skipped_or_doubled_is_refused(desk, tmp_path, result, text, fault):
    rows = table_of(result, tmp_path)
    rows[7]["end_time"] = text
    with pytest.raises(InputError, match=f"H9.*{fault}"):
        read_rows(desk, rows, result.instance)
