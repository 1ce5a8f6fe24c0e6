import io
from dataclasses import replace
from datetime import datetime

import pytest
from openpyxl import load_workbook
from plans import AWKWARD, named_result, shift_result, small_result
from xlsxwriter import Workbook

from sccflow.formats.schedules.schedule_xlsx import workbook_of
from sccflow.formats.schedules.sheets import Book, Row
from sccflow.model.instance import Ladle, Stage
from sccflow.review.plan import Plan
from sccflow.review.topics import Topic


@pytest.fixture
def saved(tmp_path):
    def save(result):
        (tmp_path / "schedule.xlsx").write_bytes(
            workbook_of(Plan(result.instance, result.schedule))
        )
        return load_workbook(tmp_path / "schedule.xlsx")

    return save


def rows(sheet):
    headings, *values = sheet.values
    return [dict(zip(headings, row)) for row in values]


def test_each_machine_has_its_work_in_order_with_clock_times_and_notes(saved):
    book = saved(small_result())
    assert book.sheetnames == ["Charges", "Casts", "BOF1", "BOF2", "CC1", "Ladles"]
    assert [row["Charge"] for row in rows(book["BOF1"])] == [
        *("H1", "H2", "Downtime", "Downtime", "H3")
    ]
    assert [row["Charge"] for row in rows(book["BOF2"])] == ["Unavailable"]
    assert rows(book["CC1"])[1] == {
        "Charge": "H2",
        "Cast": "A",
        "Start": datetime(2026, 3, 2, 23, 50),
        "End": datetime(2026, 3, 3, 0, 30),
        "Minutes": 40,
        "Wait before (min)": 10,
        "From": "BOF1",
        "Due": datetime(2026, 3, 3, 0, 10),
        "Late (min)": 20,
        "Supply release": 0,
        "Ladle": "L2",
        "Slack (min)": 10,
        "Remark": None,
        "Grade": "007",
    }


def test_without_a_start_times_are_minutes(saved):
    book = saved(small_result(start=None))
    last = rows(book["Charges"])[-1]
    assert (last["Route"], last["Start"], last["Casting end"]) == ("BOF1 → CC1", 135, 200)
    trips = [(row["Ladle"], row["Tap"], row["Freed"]) for row in rows(book["Ladles"])]
    assert trips == [("L1", 30, 40), ("L1", 165, 180), ("L2", 60, 80)]


@pytest.mark.parametrize("name", [*AWKWARD, "{=1+1}", "<r>x</r>", "mailto:x", "007"])
def test_names_stay_text(name, saved):
    for sheet in saved(named_result(name)):
        row = rows(sheet)[0]
        assert row.get("Charge", row.get("First")) == row["Cast"] == row.get(name, name) == name
        assert all(cell.data_type != "f" and not cell.hyperlink for line in sheet for cell in line)


def test_sheet_names_are_made_safe_and_distinct(saved):
    result = small_result(ladles=())
    odd = ("a/b", "A:B", "charges", "History", "'", "x" * 40 + "1", "x" * 40 + "2", "😀" * 20)
    stages = (Stage("spare", odd), *result.instance.stages)
    book = saved(replace(result, instance=replace(result.instance, stages=stages)))
    assert book.sheetnames[2:10] == [
        *("a_b", "A_B (2)", "charges (2)", "History (2)", "_"),
        *("x" * 31, "x" * 27 + " (2)", "😀" * 15),
    ]


def test_a_replan_leads_with_its_changes_and_tells_each_machine(saved):
    book = saved(shift_result())
    assert book.sheetnames[:3] == ["Changes", "Charges", "Casts"]
    lines = [[cell for cell in line if cell is not None] for line in book["Changes"].values]
    assert [
        "CC2",
        datetime(2026, 3, 2, 8, 10),
        "X",
        "CC2 no longer has X at 08:10: dropped",
    ] in lines
    assert ["A3", "A", "CC1", datetime(2026, 3, 2, 7, 55), 60, 20, 40] in lines
    assert [(row["Charge"], row["Minutes"], row["Remark"]) for row in rows(book["CC1"])] == [
        ("A1", 40, "under way"),
        ("A2", 45, "cast slower: 45 min, not 40"),
        ("A3", 40, "waits 40 min over the limit; 5 min later than planned"),
        ("Changeover", 15, "Changeover from a to b"),
        ("Setup", 20, "Setup for cast B"),
        ("B1", 40, "pinned; new"),
        ("B2", 40, "new"),
    ]
    assert rows(book["LF1"])[0]["Remark"] == "visit 2"
    casts = [(row["Caster"], row["Cast"], row["Heats"]) for row in rows(book["Casts"])]
    assert casts == [("CC1", "A", 3), ("CC1", "B", 2), ("CC2", "A (rest)", 1)]


def test_the_ladles_list_has_outages_and_changes_of_hands(saved):
    ladles = Ladle("L1"), Ladle("L2"), Ladle("L3", out=((10, 90),))
    book = saved(small_result(start=None, ladles=ladles, published_ladles={"H2": "L3"}))
    assert [(r["Ladle"], r["Charge"], r["Tap"], r["Remark"]) for r in rows(book["Ladles"])][2:] == [
        ("L2", "H2", 60, "in place of L3"),
        ("L3", "Out", 10, None),
    ]
    assert "small, version 1 · made" in book["Ladles"].oddFooter.left.text


def test_clock_times_follow_summer_time(saved):
    book = saved(small_result(start=datetime(2026, 3, 29), time_zone="Europe/Berlin"))
    assert rows(book["Charges"])[-1]["Casting end"] == datetime(2026, 3, 29, 4, 20)


def test_long_texts_have_room_and_do_not_widen_the_other_tables():
    file, long = io.BytesIO(), "word " * 100
    with Workbook(file) as workbook:
        book = Book(workbook, Plan.of(small_result()).clock)
        tables = [{"Change": long}], [{"Heat": "H1", "Change": "BOF1 starts it " * 4}] * 2
        book.add_topics("Topics", [Topic("", "Title", long, rows) for rows in tables])
        book.add_list("List", ["Note", "Price"], [Row({"Note": long, "Price": 123456789.5})])
    topics, listed = load_workbook(file)
    assert topics.column_dimensions["A"].width < 21
    assert {"A2:B2", "A8:B8"} <= set(map(str, topics.merged_cells.ranges))
    assert topics.row_dimensions[8].height >= 60 and topics.row_dimensions[12].height is None
    assert topics.print_title_rows == "$11:$11"
    assert listed.row_dimensions[2].height >= 15 * 500 / 45
    assert listed.column_dimensions["B"].width > 11
