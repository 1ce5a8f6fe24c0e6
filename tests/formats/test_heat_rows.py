"""Rows that are no heats are left out with a word, and heats that resemble them stay."""

from pathlib import Path

import pytest
from openpyxl.styles import Font

BOOKS = Path(__file__).parent / "books"


def lines(desk, inserted):
    """The example with a row inserted after each of some rows."""
    rows = desk.heats.splitlines()
    for after in sorted(inserted, reverse=True):
        rows.insert(after + 1, inserted[after])
    return "\n".join(rows)


TOTALS = {
    "worded": {12: "Grand total,,,504,385,165,560,,"},
    "counted": {12: "Total,12,,504,385,165,560,,"},
    "counted in words": {12: ",12 heats,,504,385,165,560,,"},
    "German": {12: ",Summe,,504,385,165,560,,\n,Ø,,42,35,27.5,46.7,,"},
    "Chinese": {4: "A,小计,,163,143,,178,,", 12: "合计,,,504,385,165,560,,"},
    "no word": {12: ",,,504,385,165,560,,"},
    "unknown word": {12: ",Yhteensä,,504,385,165,560,,"},
    "unknown word for a mean": {12: ",Průměr,,42,35,28,47,,"},
    "a mean with zeros": {12: ",Átlag,,42,32.1,13.8,46.7,,"},
    "a sum and a mean": {12: ",Összesen,,504,385,165,560,,\n,Átlag,,42,35,28,47,,"},
    "one column": {12: ",Kokku,,,,,560,,"},
    "on top": {0: ",Wszystkie,,504,385,165,560,,"},
    "subtotals": {4: "A,Mezisoučet,,163,143,0,178,,", 7: "B,Mezisoučet,,129,60,88,146,,"},
    "subtotals by count": {4: "A,4,,163,143,,178,,", 12: "D,2,,76,50,,80,,"},
    "subtotals on top": {0: "A,,,163,143,,178,,", 4: "B,,,129,60,88,146,,"},
    "a cast's mean": {4: "A,Keskiarvo,,40.75,35.75,,44.5,,"},
    "extremes": {12: ",Min,,38,25,25,40,,\n,Max,,46,45,30,52,,"},
    "a stale total without a word": {12: ",12 kpl,,500,380,165,555,,"},
    "a stale total": {12: ",Total (12),,500,380,165,555,,"},
}


@pytest.mark.parametrize("kind", TOTALS)
def test_totals_are_left_out(desk, kind):
    instance, said, told = desk.told(lines(desk, TOTALS[kind]))
    assert desk.is_the_example(instance)
    assert "left out, as a total" in said and told[-1].startswith("  Left out, total: row")


@pytest.mark.parametrize(
    "row",
    [
        "D,Trial,S235,38,25,,40,,",  # the mean of its cast
        "D,H403,S235,76,50,,41,,",
        "D,SUM-7,S235,39,25,,40,,",
        "Total,H501,S235,38,25,,40,,\nTotal,H502,S235,38,25,,40,,",
        "E,Extra,S235,41,33,,47,,",
    ],
)
def test_a_heat_that_resembles_a_total_stays(desk, row):
    instance, said, _ = desk.told(lines(desk, {12: row}))
    assert len(instance.charges) == 13 + row.count("\n") and not said


def test_a_footer_is_passed_over(desk):
    instance, said, _ = desk.told(lines(desk, {12: ",Printed on 2026-03-01"}))
    assert desk.is_the_example(instance) and "row 14 (Printed on 2026-03-01): is no charge" in said


def test_a_row_unlike_the_heats_gets_a_warning(desk):
    assert "row 14 (Cíl): planned as a heat" in desk.told(lines(desk, {12: ",Cíl,,45,30,,50,,"}))[1]


def test_a_heat_as_long_as_two_others_stays(desk):
    desk.shop = "stages: [{name: CC, machines: [CC1]}]"
    text = "Cast,Heat,CC\nA,1,2\nA,2,3\nA,3,5\nB,4,10\nC,5,4\n"
    assert len(desk.told(text)[0].charges) == 5


@pytest.mark.parametrize(
    ("title", "mark", "other"),
    [
        ("Status", "Cancelled by sales", "open"),
        ("Zustand", "storniert", "geplant"),
        ("状态", "已取消", "计划"),
        ("Stav", "zrušeno", "plán"),
        ("Remark", "CANCELED!", ""),
        ("Cancelled", "x", ""),
        ("Cancelled?", "yes", "no"),
        ("Active", "no", "yes"),
        ("State", "deleted", ""),
    ],
)
def test_a_cancelled_heat_is_left_out_and_its_cast_goes_on(desk, title, mark, other):
    desk.shop += "pinned: [{charge: H100, stage: BOF, machine: BOF1}]\n"
    rows = desk.extended(title, [other])
    rows.insert(1, ["A", "H100", "S355", "40", "?", "", "44", "CC1", "", mark])
    for row in rows[2:6]:
        row[0] = row[7] = ""
    instance, said, _ = desk.told(rows)
    assert desk.is_the_example(instance) and not instance.pinned
    assert "row 2 (H100): left out, as cancelled" in said


@pytest.mark.parametrize(
    ("title", "mark"),
    [
        ("Status", "on hold"),
        ("Status", "peruttu"),
        ("Status", "not cancelled"),
        ("Note", "order cancelled, to stock"),
    ],
)
def test_a_heat_in_doubt_is_planned_with_a_warning(desk, title, mark):
    instance, said, _ = desk.told(desk.extended(title, [mark, *[""] * 11]))
    assert desk.is_the_example(instance) and "row 2 (H101): planned, though" in said


def test_a_heading_may_hold_its_cast_s_caster(desk):
    text = "Cast,Heat,BOF,LF,RH,CC,Caster,Setup\nD,,,,,,CC2,75\n,1,40,30,,44,,\n"
    instance, said, _ = desk.told(text)
    assert (instance.casts[0].setup, instance.charges[0].times["CC"], said) == (75, {"CC2": 44}, "")


def test_a_struck_time_and_a_folded_cast_are_read(desk):
    def edit(sheet):
        sheet["E3"].font = Font(strike=True)
        sheet.row_dimensions.group(6, 8, hidden=True)

    instance, said, _ = desk.told(desk.as_xlsx(desk.rows, edit), "heats.xlsx")
    assert desk.is_the_example(instance) and "cell E3 (LF): struck out, but read" in said


# One workbook, saved by LibreOffice in each format: the example under a title, with merged casts,
# dates and times as such, a formula, a hidden sheet, H105 struck out and H204 hidden.
@pytest.mark.parametrize("name", sorted(path.name for path in BOOKS.iterdir()))
def test_every_format_of_workbook(desk, name):
    data = (BOOKS / name).read_bytes()
    instance, said, told = desk.told(data, name)
    assert desk.is_the_example(instance) and instance.charges[0].notes["Order"] == "007"
    assert "(H105): left out, as struck out" in said and "(H204): left out, as hidden" in said
    assert told[0] == f"Read {name}, sheet Heats: 12 heats in 4 casts."
    instance, said, _ = desk.told(data, name, hidden_rows="keep", struck_rows="skip")
    assert [c.name for c in instance.charges if c.name in ("H105", "H204")] == ["H204"] and not said
