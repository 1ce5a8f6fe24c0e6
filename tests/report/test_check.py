from pathlib import Path

import pytest
from openpyxl import load_workbook
from plans import small_result

from sccflow.report.files import VIEW_NAMES, write_run


@pytest.fixture
def edit(cli):
    write_run(small_result(), Path("run"), "", full=False)
    file = Path("run/schedule.csv")
    return lambda old, new: file.write_bytes(file.read_bytes().replace(old.encode(), new.encode()))


def test_a_valid_plan_is_told_by_the_clock_and_drawn_only_on_request(cli, edit):
    told = " ".join(cli("check", "schedule=run/schedule.csv").split())
    assert "Ends Tue 3 Mar 01:50" in told and "cast A, heat H2, 20 min" in told
    assert "energy" not in told
    assert [path.name for path in Path().iterdir()] == ["run"]
    cli("check", "schedule=run/schedule.csv", "out=seen")
    assert "keeps every rule" in Path("seen/report.html").read_text("utf-8")
    assert "exists already" in cli("check", "schedule=run/schedule.csv", "out=seen", status=2)


def test_faults_are_told_by_the_clock_and_marked_in_the_files(cli, edit):
    edit("BOF1,135,165", "BOF1,100,130")
    fault = "runs while the machine is down from Tue 3 Mar 00:00 to Tue 3 Mar 00:20"
    assert fault in cli("check", "schedule=run/schedule.csv", "out=seen", status=1)
    assert {path.name for path in Path("seen").iterdir()} == set(VIEW_NAMES)
    book = load_workbook("seen/schedule.xlsx")
    assert book.sheetnames[0] == "Faults"
    for sheet in ("Faults", "BOF1"):
        assert any(row[0] == "H3" and fault in str(row) for row in book[sheet].values)


def test_a_heat_that_cannot_be_placed_is_named_and_the_rest_drawn(cli, edit):
    edit("BOF1,135,165", "BOF9,135,165")
    cli("check", "schedule=run/schedule.csv", "out=seen", status=1)
    assert "for want of a machine or a time: heat H3" in Path("seen/report.html").read_text("utf-8")
    edit("BOF1", "BOF9")
    assert "nothing to draw" in cli("check", "schedule=run/schedule.csv", "out=none", status=1)


def test_a_lone_schedule_needs_its_instance(cli):
    stored = Path(__file__).parents[1] / "released/stored/run/schedule.json"
    Path("schedule.json").write_bytes(stored.read_bytes())
    assert "instance=" in cli("check", "schedule=schedule.json", status=2)
    for words in ("simulate",), ("replan", "now=07:00"):
        assert "instance.json is missing" in cli(*words, "plan=schedule.json", status=2)
