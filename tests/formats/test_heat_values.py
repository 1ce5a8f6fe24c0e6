"""Values in the units and spellings of real lists, and warnings of the implausible."""

import json
from datetime import datetime, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from outside import SHARED, needs_shared

from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.load import load_instance
from sccflow.model.errors import InputError


@pytest.mark.parametrize(
    ("title", "spell"),
    [
        ("LF (h)", lambda m: f"{m / 60:.10f}"),
        ("LF, hours", lambda m: f"0:{m}"),
        ("LF in Std.", lambda m: f"{m} min"),
        ("LF（秒）", lambda m: "".join(chr(0xFEE0 + ord(digit)) for digit in str(60 * m))),
        ("LF [s]", lambda m: str(60 * m)),
        ("Seconds LF", lambda m: str(60 * m)),
        ("LF_sec", lambda m: str(60 * m)),
        ("LF/小时", lambda m: f"{m / 60:.10f}"),
        ("LF time (mm:ss)", lambda m: f"{m}:00"),
        ("LF (m)", lambda m: f"{m}'"),
    ],
)
def test_units_in_titles(desk, title, spell):
    instance, said, _ = desk.told(desk.edited("LF", title, lambda c: c and spell(int(c))))
    assert desk.is_the_example(instance) and not said


@pytest.mark.parametrize(
    "header",
    [
        "Cast,Heat,BOF,LF,RH,CC,Due\n,,h,h,h,h,",
        "Cast,Heat,Time (h),,,,Due\n,,BOF,LF,RH,CC,",
        ",,Hours per heat (h),,,,\nCast,Heat,BOF,LF,RH,CC,Due",
        ",,Hours,,,,\nCast,Heat,BOF,LF,RH,CC,Due",
        ",,h,h,h,h,\nCast,Heat,BOF,LF,RH,CC,Due",
    ],
)
def test_a_unit_in_another_row_of_the_header(desk, header):
    (charge,) = desk.read(f"{header}\nA,1,0.75,0.5,,1,240\n").charges
    assert (charge.times, charge.due) == ({"BOF": 45, "LF": 30, "CC": 60}, 240)


@pytest.mark.parametrize("zero", ["0", "0.0", "0:00", "0 min", "no", "无"])
def test_zero_skips_a_stage(desk, zero):
    instance, said, _ = desk.told(desk.edited("RH", change=lambda cell: cell or zero))
    assert desk.is_the_example(instance) and not said


@pytest.mark.parametrize(
    ("titles", "day", "hour"),
    [
        ("Due date,Due time", "2026-03-02", "{}:00"),
        ("Due,Time", "02.03.2026", "{}00"),
        ("Due,", "2 Mar 2026", "{}:00:00"),
        ("Date,Due", "2026/3/2", "{}:00"),
        ("Liefertermin,Uhrzeit", "2. März 2026", "{}.00"),
        ("Fällig Datum,Fällig Zeit", "02.03.26", "{}:00 Uhr"),
        ("交货日期,交货时间", "2026年3月2日", "{}时00分"),
        ("Due,\n,,,,,,,,Date,Time", "2026-03-02", "{}:00"),
    ],
)
def test_date_and_time_in_two_columns(desk, titles, day, hour):
    rows = [
        ",".join(row[:-1]) + (f",{day},{hour.format(row[-1][11:13])}" if row[-1] else ",,")
        for row in desk.rows[1:]
    ]
    instance, said, _ = desk.told("\n".join([f"{','.join(desk.rows[0][:-1])},{titles}", *rows]))
    assert desk.is_the_example(instance) and not said


@pytest.mark.parametrize(
    "form",
    [
        "02.03. {}:00",
        "Mo 02.03.2026 {}:00 Uhr",
        "2 Mar {}:00",
        "Mar 2, {}:00",
        "3月2日 {}:00",
        "{} Uhr",
        "{}点",
    ],
)
def test_more_spellings_of_a_moment(desk, form):
    instance, said, _ = desk.told(desk.edited("Due", change=lambda c: c and form.format(c[11:13])))
    assert desk.is_the_example(instance) and not said


def dues(desk, cells, title="Due", **settings):
    rows = [f"A;{k};40;30;20;44;{cell}" for k, cell in enumerate(cells.split())]
    instance, said, _ = desk.told("\n".join([f"Cast;Heat;BOF;LF;RH;CC;{title}", *rows]), **settings)
    return [charge.due for charge in instance.charges], said


@pytest.mark.parametrize(
    ("cells", "as_read", "on_clock"),
    [
        ("0930 1145", [210, 345], [210, 345]),
        ("09.30 11.45", [210, 345], [210, 345]),
        ("9,30 11,45", [210, 345], [210, 345]),
        ("09h30 11h45", [210, 345], [210, 345]),
        ("930 1145", [930, 1145], [210, 345]),
        ("0720 0840", [720, 840], [80, 160]),
        ("0240 0300", [240, 300], [1240, 1260]),
    ],
)
def test_numbers_that_may_be_times_of_day(desk, cells, as_read, on_clock):
    read, said = dues(desk, cells)
    assert (
        read == as_read and f"'{cells.split()[0]}'" in said and "read.clock_numbers=true " in said
    )
    assert dues(desk, cells, clock_numbers=True)[0] == on_clock


@pytest.mark.parametrize("cells", ["240 300 600", "720 840 1200", "275 1130", "0275 0300"])
def test_minutes_stay_minutes(desk, cells):
    assert dues(desk, cells) == ([int(cell) for cell in cells.split()], "")


def test_a_title_says_how_to_read_a_moment(desk):
    assert dues(desk, "930 1145", "Due (hhmm)") == ([210, 345], "")
    assert dues(desk, "4 5,5", "Due (h)") == ([240, 330], "")
    assert "'Due (h)'" in dues(desk, "4 5,5")[1]


def test_a_bare_time_on_the_next_day_gets_a_warning(desk):
    read, said = dues(desk, "23:00 05:30", bare_times="clock")
    assert read == [1020, 1410] and "cell G3 (Due): '05:30' is past on the day" in said


def test_a_workbook_in_the_1904_date_system(desk):
    def edit(sheet):
        sheet.parent.epoch = CALENDAR_MAC_1904
        sheet["I2"] = datetime(2026, 3, 2, 10)
        sheet["I3"] = (datetime(2026, 3, 2, 12) - datetime(1904, 1, 1)) / timedelta(days=1)
        sheet["I4"], sheet["I4"].number_format = 1.25, "h:mm"

    instance = desk.read(desk.as_xlsx(desk.rows[:4], edit), "heats.xlsx", serial_dates=True)
    assert [charge.due for charge in instance.charges] == [240, 360, 1800]


@pytest.mark.parametrize(
    ("row", "column", "cell", "warning"),
    [
        (9, 4, "420", "cell E10 (LF): '420' is far"),
        (2, 3, "4", "cell D3 (BOF): '4' is far"),
        (5, 5, "2:48", "cell F6 (RH): '2:48' is far"),
        (6, 3, "", "row 7 (H202): no time at BOF"),
        (6, 3, "0", "row 7 (H202): no time at BOF"),
        (3, 8, "2027-03-02 11:00", "cell I4 (Due): is 365 days after the shop's start"),
        (3, 8, "2026-02-03 11:00", "cell I4 (Due): is due before the shop's start"),
    ],
)
def test_an_implausible_cell_gets_a_warning(desk, row, column, cell, warning):
    desk.rows[row][column] = cell
    said = desk.told(desk.rows)[1]
    assert warning in said and "\n" not in said


@pytest.mark.parametrize(("cell", "cure"), [("0.75", "'BOF (h)'"), ("40:00", "'BOF (mm:ss)'")])
def test_a_column_in_an_unnamed_unit_gets_a_warning(desk, cell, cure):
    assert cure in desk.told(desk.edited("BOF", change=lambda _: cell))[1]


@needs_shared
def test_the_shared_cases_mean_what_they_should(desk):
    folder, failing = SHARED / "cases", set()
    for case in json.loads((folder / "cases.json").read_text()):
        desk.shop, heats = (folder / case["shop"]).read_text(), folder / case["heats"]
        try:
            instance, said, _ = desk.told(heats.read_bytes(), f"heats{heats.suffix}")
        except InputError as error:
            instance, said = None, str(error)
        if instance and "means" in case:
            right = instance_hash(instance) == instance_hash(load_instance(folder / case["means"]))
        else:
            right = case["or_says"] in said
        failing |= set() if right else {case["heats"]}
    assert not failing
