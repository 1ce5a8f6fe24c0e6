import re
from datetime import datetime, time, timedelta

import pytest

from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.load import load_instance
from sccflow.model.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")
MELT_SHOP = instance_hash(load_instance("melt-shop"))
DUE = r"2026-03-02 (\d\d):00"


@pytest.fixture(autouse=True)
def without_spreads(desk):
    """The example shop has them, and the bundled melt-shop has none."""
    desk.shop = re.sub(r", spread: \d+%", "", desk.shop)


def refusal(desk, data, **settings):
    with pytest.raises(InputError) as caught:
        desk.read(data, **settings)
    return str(caught.value)


def cast_on_first_row(text):
    return re.sub(r"(?m)^[A-D](,H\d0[2-9])", r"\1", text)


FORMS = {
    "clean": lambda t: t,
    "mark": lambda t: t.encode("utf-8-sig"),
    "utf-16 tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "decimal commas": lambda t: t.replace(",", ";").replace(";40;", ";40,0;"),
    "sep line": lambda t: "sep=;\r\n" + t.replace(",", ";"),
    "old mac": lambda t: t.replace("\n", "\r"),
    "headers": lambda t: t.replace("Cast,Charge", " SEQUENCE , Heat No.").replace("BOF", "b o f"),
    "units": lambda t: t.replace("LF,", "LF time (min),").replace("Due", "Due date"),
    "title": lambda t: "Heats; week 10, draft\n\n" + t.replace("\nB,H201", "\n,,,\n\nB,H201"),
    "dashes": lambda t: t.replace(",,", ",-,").replace(",-,30,50", ",–,30,50"),
    "cast once": cast_on_first_row,
    "cast as heading": lambda t: re.sub(r"(?m)^([A-D]),", r"\1\n,", cast_on_first_row(t)),
    "caster once": lambda t: re.sub(r"(H10[2-4].*)CC1", r"\1", t),
    "h:mm": lambda t: t.replace(",44,", ",0:44,").replace(",35,", ",00:35:00,"),
    "due in minutes": lambda t: re.sub(DUE, lambda m: str(60 * int(m[1]) - 360), t),
    "due with dots": lambda t: re.sub(DUE, r"02.03.2026 \1:00", t),
    "due with a month": lambda t: re.sub(DUE, r"2-Mar-26 \1:00", t),
    "due in Chinese": lambda t: re.sub(DUE, r"2026年3月2日 \1:00", t),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_melt_shop(desk, form):
    assert instance_hash(desk.read(FORMS[form](desk.heats))) == MELT_SHOP


@pytest.mark.parametrize(
    ("encoding", "grade"),
    [
        ("cp1252", "Größe"),
        ("cp1252", "é"),
        ("cp1252", "ÖL – 5°"),
        ("gbk", "钢"),
        ("gbk", "低碳钢Q"),
    ],
)
def test_code_pages_are_told_apart(desk, encoding, grade):
    with pytest.warns(InputWarning, match="read.encoding"):
        instance = desk.read(desk.heats.replace("S355", grade).encode(encoding))
    assert instance.charges[0].notes == {"Grade": grade}


def test_another_code_page_must_be_named(desk):
    data = desk.heats.replace("S355", "Сталь").encode("cp1251")
    assert "read.encoding" in refusal(desk, data)
    assert desk.read(data, encoding="cp1251").charges[0].notes == {"Grade": "Сталь"}


def test_a_stray_byte_does_not_garble_utf8(desk):
    data = desk.heats.replace("S355", "Güte").encode().replace(b"X70", b"X\xe9", 1)
    assert "line 9" in refusal(desk, data)


def test_workbook_with_title_merges_dates_and_times(desk):
    def typed(cell):
        return (
            int(cell) if cell.isdigit() else datetime.fromisoformat(cell) if ":" in cell else cell
        )

    def edit(sheet):
        for cells in ("A1:I1", "A3:A6", "A7:A9", "H3:H6", "I7:I9"):
            sheet.merge_cells(cells)
        sheet["D3"], sheet["E3"] = time(0, 40), timedelta(minutes=35)
        sheet.parent.create_sheet("About", 0).append(["Nothing here"])

    rows = [["Heat plan"], *([typed(cell) for cell in row] for row in desk.rows)]
    assert instance_hash(desk.read(desk.as_xlsx(rows, edit), "heats.xlsx")) == MELT_SHOP


def test_two_sheets_need_a_choice(desk):
    data = desk.as_xlsx(desk.rows, lambda sheet: sheet.parent.copy_worksheet(sheet))
    assert "read.sheet" in refusal(desk, data)
    assert instance_hash(desk.read(data, sheet="sheet copy")) == MELT_SHOP


def test_a_formula_without_a_result_is_no_skipped_stage(desk):
    desk.rows[1][4] = "=30+5"
    assert "cell E2 (LF): '=30+5' is a formula" in refusal(desk, desk.as_xlsx(desk.rows))


def test_names_are_kept_as_typed(desk):
    names = ["007", "1e3", "=1+1", "${oc.env:HOME}", "NA"]
    for row, name in zip(desk.rows[1:], names):
        row[1] = name

    def edit(sheet):
        sheet["B2"], sheet["B2"].number_format = 7, "000"

    for data in (desk.as_csv(desk.rows), desk.as_xlsx(desk.rows, edit)):
        assert [charge.name for charge in desk.read(data).charges[:5]] == names


@pytest.mark.parametrize(
    ("due", "setting", "value", "minute"),
    [
        ("03/04/2026 06:00", "date_order", "mdy", 2 * 1440),
        ("03/04/2026 06:00", "date_order", "dmy", 32 * 1440),
        ("1.250", "decimal", "comma", 1250),
        ("1,250", "decimal", "comma", 1.25),
        ("10:00", "bare_times", "clock", 240),
        ("10:00", "bare_times", "elapsed", 600),
        ("46083.5", "serial_dates", True, 360),
        ("46083.5", "serial_dates", False, 46083.5),
    ],
)
def test_the_ambiguous_names_its_cell_and_setting(desk, due, setting, value, minute):
    text = f"cast;charge;BOF;LF;RH;CC;due\nA;1;40;;;44;{due}\n"
    assert re.search(rf"cell G2 \(due\).*read\.{setting}", refusal(desk, text))
    assert desk.told(text, **{setting: value})[0].charges[0].due == minute


def test_other_cells_settle_an_ambiguity(desk):
    text = "cast;charge;BOF;LF;RH;CC;due\nA;1;40,5;;;44;03/04/2026\nA;2;40,125;;;44;13/04/2026\n"
    first, second = desk.told(text)[0].charges
    assert (first.due, second.times["BOF"]) == (32 * 1440 - 360, 40.125)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("BOF", "BOFF"), ("LF", "FL"), ("RH", "RH degasser"), ("Due", "Deu")],
)
def test_a_misspelt_column_is_refused(desk, right, wrong):
    message = refusal(desk, desk.heats.replace(right, wrong, 1))
    assert f"'{wrong}' looks like a misspelling" in message


def test_a_lookalike_beside_its_stage_is_a_note_with_a_warning(desk):
    text = desk.heats.replace("Grade", "LF3").replace("S355", "30")
    text = re.sub("IF|X70|S235", "", text)
    with pytest.warns(InputWarning, match="'LF3' is taken as a note"):
        desk.read(text)
    assert desk.read(text, notes=("LF3",)).charges[0].notes == {"LF3": "30"}


def test_a_stage_without_a_column_gets_a_warning(desk):
    said = desk.told(desk.heats.replace("RH", "Degasser"))[1]
    assert "no column for stage RH" in said and "columns: {Degasser: RH}" in said


def test_machine_columns_setups_and_ladles(desk):
    desk.shop += "ladles: [{name: L1}, {name: L2}, {name: L 3}]\n"
    instance = desk.read(
        "cast,charge,BOF1,BOF2,LF,RH,CC1,CC2,caster,setup,release,demand,ladles\n"
        'A,1,40,,,,44,46,cc2,1:30,15,2.5,"l1, L 3"\n'
        "A,2,41,42,30,,44,47,,,,,L1 L2\n"
    )
    first, second = instance.charges
    assert first.times == {"BOF": {"BOF1": 40}, "CC": {"CC2": 46}}
    assert second.times == {"BOF": {"BOF1": 41, "BOF2": 42}, "LF": 30, "CC": {"CC2": 47}}
    assert (instance.casts[0].setup, first.release, first.demand) == (90, 15, 2.5)
    assert (first.ladles, second.ladles) == (("L1", "L 3"), ("L1", "L2"))


def test_totals_and_overdue_charges_get_warnings(desk):
    text = desk.heats.replace("2026-03-02 10:00", "2026-03-01 10:00", 1) + "Total,,,504,,,548,,\n"
    with pytest.warns(InputWarning) as caught:
        instance = desk.read(text)
    assert (len(instance.charges), instance.charges[0].due, len(caught)) == (12, 0, 2)


def test_all_faults_come_together(desk):
    desk.rows[1][3], desk.rows[2][4], desk.rows[3][6] = "4o", "-5", ""
    desk.rows[4][1], desk.rows[5][7], desk.rows[6][8] = "H101", "CC9", "2026-02-30"
    desk.rows[7].append("5")
    message = refusal(desk, desk.as_csv(desk.rows))
    assert "heats.csv has 7 faults" in message
    for place in ("D2", "E3", "G4", "B5", "H6", "I7", "row 8"):
        assert place in message


def test_an_open_quote_does_not_swallow_rows(desk):
    assert "row 6: not valid CSV" in refusal(desk, desk.heats.replace("IF", '"IF', 1))


def test_a_heat_list_needs_a_shop(desk):
    with pytest.raises(InputError, match="add shop="):
        load_instance(desk.save("heats.csv", desk.heats))


@pytest.mark.parametrize("title", ["Cast", "Sequence"])
def test_a_stage_may_be_named_like_a_column(desk, title):
    desk.shop = desk.shop.replace("name: CC", "name: CAST")
    instance = desk.read(desk.heats.replace("Cast,", f"{title},").replace(",CC,", ",CAST,"))
    assert (instance.casts[1].name, instance.charges[4].times["CAST"]) == ("B", 48)
