"""Order books as planners have them, and the files that their runs write."""

import csv
import io
import re
import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import Workbook

import sccflow
from sccflow.cli.main import run as command
from sccflow.formats.instances.instance_file import (
    instance_from_dict,
    instance_hash,
    write_instance,
)
from sccflow.formats.load import bundle, load_described
from sccflow.formats.schedules.casts_csv import write_casts_csv
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.grouping import formed
from sccflow.model.schedule import Operation, Schedule
from sccflow.report.files import write_run

SHOP, ORDERS = ((bundle() / f"book-{name}").read_text() for name in ("shop.yaml", "heats.csv"))
PLAIN_SHOP = (bundle() / "shop.yaml").read_text()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(rows, shop=SHOP, **settings):
    """The instance, its warnings as one text, and the lines that say what was read."""
    Path("heats.csv").write_text(rows.replace("|", "\n"), encoding="utf-8")
    Path("shop.yaml").write_text(shop, encoding="utf-8")
    return told("heats.csv", "shop.yaml", **settings)


def told(heats, shop, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance, lines = load_described(heats, shop, ReadSettings(**settings))
    return instance, "\n".join(str(each.message) for each in caught), lines


def names(heats):
    return [heat.name for heat in heats]


def casts(instance):
    return {cast.name: names(cast.charges) for cast in instance.casts}


def rows_of(path):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8-sig"))))


def save(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        (writer := csv.DictWriter(file, rows[0])).writeheader()
        writer.writerows(rows)


def test_the_bundled_list_is_the_bundled_book():
    book, said, lines = read(ORDERS)
    assert instance_hash(book) == instance_hash(sccflow.load("book"))
    assert not said
    assert lines[0] == "Read heats.csv: 19 loose heats and 3 heats in 1 cast."


@pytest.mark.parametrize(
    "rows",
    [
        "Heat,Grade,Width,Heats,Postpone|7,S355,1250,2,90",
        "Cast,Heat,Grade,Width (mm),No. of heats,Postponement price (€)|,7,s355,1250,2,90",
        "Cast,Order,Steel grade,Slab width (m),Quantity (t),Postpone cost|tbd,7,S355,1.25,290,€90",
        "Order No.,Grade,Width,Tonnes,Postpone|7,S355,220 x 1250,305 t,90",
        'Order,Grade,Width,Postpone|7,S355,1.250,90|7,S355,"1,250",90',
        "Order,Grade,Width,Heats,Postpone|7,S355,1250x220x9000,2,90",
        "Order,Grade,Section,Heats,Postpone (€/heat)|7,S355,1250X220X9.5,2,90",
        "Order,Grade,Format,Width,Heats,Postpone per heat|7,S355,900 x 200,1.250 x 220,2,90",
        "Order,Grade,Width,Postpone|7,S355,1250 mm,90|7,〃,〃,90",
        "Order,Grade,Width,Weight,Postpone|,,cm,kg,|7,S355,125,300000,90",
        "Auftrag;Güte;Breite;Schmelzen;Verschiebekosten|7;S355;1250,0;2;90",
        "订单号,钢种,宽度,炉数,延期成本|7,S355,1250,2,90|合计,,,2,",
    ],
)
def test_spellings_of_one_order(rows):
    book, said, _ = read(rows)
    assert names(book.loose) == ["7-1", "7-2"]
    assert not book.casts
    assert not said or "as a total" in said
    for heat in book.loose:
        assert (heat.grade, heat.width, heat.family) == ("S355", 1250, "structural")
        assert heat.postpone == 90
        assert heat.times == {"BOF": 40, "LF": 35, "CC": {"CC1": 49, "CC2": 50}}


def test_the_shop_names_its_own_titles():
    shop = SHOP + "columns: {Zakázka: order, Šířka: width, Tun: tonnes, Odklad: postpone}"
    book, said, _ = read("Zakázka,Grade,Šířka,Tun,Odklad|7,IF,1000,300,5", shop)
    assert [(c.name, c.width, c.postpone) for c in book.loose] == [
        (f"7-{k}", 1000, 5) for k in "12"
    ]
    assert not said


@pytest.mark.parametrize(("tonnes", "heats"), [(5, 1), (150, 1), (157, 1), (160, 2), (450, 3)])
def test_tonnes_are_rounded_up_to_heats(tonnes, heats):
    assert len(read(f"Order,Grade,Width,Tonnes|7,IF,1000,{tonnes}")[0].loose) == heats


def test_a_rows_time_goes_before_the_casters_and_that_before_the_grades():
    shop = SHOP.replace("{BOF: 43, RH: 30}", "{BOF: 43, RH: 30, CC: {CC2: 70}}")
    book = read("Heat,Grade,Width,CC|a1,IF,1100,|a2,IF,,|a3,S235,1500,33|a4,S235,1200,33", shop)[0]
    assert [c.times["CC"] for c in book.loose] == [{"CC2": 53}, {"CC2": 70}, {"CC2": 33}, 33]


def test_loose_heats_take_nothing_from_their_neighbours():
    book = read("Cast,Heat,Grade,Width,Caster,Pos|,1,IF,1200,CC1,1|,2,IF,1200,,2|,3,IF,1200,,1")[0]
    assert [list(c.times["CC"]) for c in book.loose] == [["CC1"], ["CC1", "CC2"], ["CC1", "CC2"]]


def test_given_casts_stay():
    rows = "Cast,Heat,Grade,Width,Heats,Position|A,1,IF,1200,2,2|,2,IF,1200,,|A,3,IF,1250,,1"
    book, said, _ = read(rows)
    assert (casts(book), names(book.loose)) == ({"A": ["3", "1-1", "1-2"]}, ["2"])
    assert book.casts[0].family == "ultra-low-carbon"
    assert not said


def test_a_heading_names_the_cast_up_to_an_empty_row():
    book = read("Cast,Heat,Grade,Width|A,,,|,1,IF,1200|,2,IF,1200|,,,|,3,IF,1200")[0]
    assert (casts(book), names(book.loose)) == ({"A": ["1", "2"]}, ["3"])


@pytest.mark.parametrize(
    ("rows", "heats", "warning"),
    [
        ("Order,Grade,Width,Qty|7,IF,1000,3", 3, "'Qty' is read as a number of heats"),
        ("Order,Grade,Width,Weight|7,IF,1000,300", 2, "'Weight' is read as tonnes"),
        ("Order,Grade,Width,Tonnes|7,IF,1000,|8,IF,1000,300", 3, "D2 .* the row is one heat"),
        ("Cast,Heat,Grade,Width|A,1,IF,1000|,2,IF,1000", 1, "cast A above it has just one row"),
        ("Heat,Grade,Width,Setup|1,IF,1000,90", 1, "its 'Setup' is not used"),
        ("Heat,Grade,Width,CC|1,IF,1000,40|2,IF,,40", 2, r"row 3 \(2\): has no width"),
        ("Order,Grade,Width,Tonnes|7,IF,1000,1.500", 1, "is read as 1.5 t"),
        ("Heat,Grade,CC|1,IF,40", 1, "no loose heat has a width"),
        ("Heat,Grade,Width,Postpone|1,IF,1000,|2,IF,1800,9", 2, "2 is 1800 mm wide.* postponed"),
    ],
)
def test_doubts_are_told(rows, heats, warning):
    book, said, _ = read(rows)
    assert len(book.loose) == heats
    assert re.search(warning, said)


def test_tonnes_need_a_heat_size():
    book, said, _ = read("Order,Grade,Width,Tonnes|7,IF,1000,300", SHOP.replace("heat_size", "#"))
    assert [heat.notes["Tonnes"] for heat in book.loose] == ["300"]
    assert "give the shop a `heat_size`" in said


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("Heat,Grade,Width|1,IF,1800", "C2 .*1 is 1800 mm wide.* CC1 casts 900 to 1400"),
        ("Heat,Grade,Width|1,IF,wide", "C2 .*'wide' is not a number"),
        ("Heat,Grade,Width|1,IF,-5", "C2 .*must not be negative"),
        ("Heat,Grade,Width|1,IF,1000|2,,1000", "B3 .*needs a 'grade'"),
        ("Heat,Width|1,1000", "needs a 'grade'"),
        ("Heat,Grade,Width|1,IF,", "C2 .*Give the width, or a casting time"),
        ("Heat,Grade,Width", "it lists no heat"),
        ("Heat,Grade,Width|1,IF,1000|,IF,1000", "csv: cell A3 .*is empty. Name the heat"),
        ("Heat,Grade,Width|1,IF,1000|1,IF,1000", "A3 .*row 2 has a heat 1 too"),
        ("Heat,Grade,Width,Heats|1,IF,1000,1.5", "D2 .*no number of heats"),
        ("Heat,Grade,Width,Heats|1,IF,1000,999999999", "the limit is 10,000"),
        ("Heat,Grade,Width,Tonnes|1,IF,1000,inf", "D2 .*finite"),
        ("Heat,Grade,Width,Postpone|1,IF,1000,yes", "D2 .*'yes' is no price"),
        ("Heat,Grade,Width,Postpone|1,IF,1000,-1", "D2 .*must not be negative"),
        ("Heat,Grade,Widht,CC|1,IF,1000,40", "misspelling of the column 'width'"),
        ("Heat,Grade,Width,Width|1,IF,1000,900", "both mean width"),
        ("Heat,Grade,Section|1,IF,north", "or a column 'width'. Taken as notes: Section.$"),
    ],
)
def test_faults_of_a_list(rows, fault):
    with pytest.raises(InputError, match=fault):
        read(rows)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("  CC1: {", "  CC9: {", "unknown caster 'CC9'"),
        ("[900, 1400]", "[1400, 900]", r"casters.CC1.widths: expected millimetres as \[least"),
        ("{900: 56, 1400: 46}", "50", "casters.CC1.times: expected minutes by width"),
        ("900: 56", "900: 0", "casters.CC1.times.900: must be at least"),
        ("heat_size: 150", "heat_size: 0", "heat_size: must be at least"),
        (SHOP[SHOP.index("sequencing") :], "", "casters: serves an order book. Add `sequencing`"),
    ],
    ids=range(6),
)
def test_faults_of_a_shop(old, new, fault):
    with pytest.raises(InputError, match=fault):
        read(ORDERS, SHOP.replace(old, new))


def test_without_sequencing_a_list_means_what_it_did():
    rows = "Cast,Heat,Width,Tonnes,Postpone,BOF,LF,RH,CC|" + "|".join(
        f"{cast},H{k},1200,450,no,40,30,25,44" for k, cast in enumerate(("A", "A", ""))
    )
    instance, said, _ = read(rows, PLAIN_SHOP)
    assert (casts(instance), instance.loose) == ({"A": ["H0", "H1", "H2"]}, ())
    heat = instance.charges[0]
    assert (heat.width, heat.notes) == (None, {"Width": "1200", "Tonnes": "450", "Postpone": "no"})
    assert re.search("has no cast, and is planned in the one above.*`sequencing`", said)
    with pytest.raises(InputError, match="needs a column 'cast'.*`sequencing`"):
        read("Heat,BOF,LF,RH,CC|H1,40,30,25,44", PLAIN_SHOP)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    files = {"shop": bundle() / "book-shop.yaml"}
    result = sccflow.solve(bundle() / "book-heats.csv", evaluations=100, workers=1, **files)
    write_run(result, folder, "{}", full=False)
    return replace(result, folder=folder)


def by_name(instance):
    """What a heat list must bring back, whatever the order and the notes that it adds."""
    return (
        {cast.name: replace(cast, charges=names(cast.charges)) for cast in instance.casts},
        {heat.name: replace(heat, notes={}) for heat in (*instance.charges, *instance.loose)},
    )


def as_edited(book, grouping):
    made = {heat for heats in grouping.values() for heat in heats}
    left = tuple(heat for heat in book.loose if heat.name not in made)
    return replace(formed(book, grouping), loose=left)


@pytest.mark.parametrize("own", [False, True])
def test_the_casts_of_a_run_are_a_heat_list(run, own):
    shop = run.folder / "instance.json" if own else bundle() / "book-shop.yaml"
    again, said, _ = told(run.folder / "casts.csv", shop)
    assert by_name(again) == by_name(as_edited(run.instance, run.schedule.casts))
    assert not said


def test_edited_casts_are_kept_and_warned_of(run):
    rows = rows_of(run.folder / "casts.csv")
    for row in rows:
        row["Cast"] = "mine" if row["Heat"] in ("4713-1", "4716") else ""
    save("casts.csv", rows)
    with pytest.warns(InputWarning, match="cast mine breaks `sequencing`"):
        result = sccflow.solve(
            "casts.csv", shop=run.folder / "instance.json", evaluations=100, workers=1, out="b"
        )
    assert sorted(casts(result.instance)["mine"]) == ["4713-1", "4716"]
    with pytest.warns(InputWarning, match="cast mine breaks `sequencing`"):
        assert sccflow.check(result.instance, "b/schedule.csv").valid


def awkward_book():
    def heat(name, **fields):
        return {"name": name, "times": {"BOF": 40, "LF": 30.125, "CC": 45}} | fields

    twice = {"BOF": 40, "LF": {"LF2": 31}, "LF#2": {"LF1": 12}, "CC": {"CC1": 44}}
    given = [heat("007", due=90.5), heat("Total", notes={"Caster": "CC2", "Status": "cancelled"})]
    stages = [{"name": s, "machines": [f"{s}1", f"{s}2"]} for s in ("BOF", "LF", "CC")]
    tree = {
        "start": "2026-10-25 00:00",
        "time_zone": "Europe/Berlin",
        "stages": stages,
        "ladles": 3,
        "setup": 50,
        "casts": [
            {"name": "open", "charges": given, "family": "x", "setup": {"CC1": 5}, "latest": 900},
            {"name": "B", "charges": [heat("b1")], "after": "open", "setup": 0, "earliest": 200},
        ],
        "loose": [
            heat("=1", grade="S355+N", width=1250.5, weight=50, release=150, family="y"),
            heat("2", grade="S355N", times=twice, route=["BOF", "LF", "LF", "CC"], postpone=0),
            heat("3", stretch={"CC": [1, 2]}, not_before={"LF": 70}, ladles=["L1", "L3"]),
            heat("4, rush", times={"CC": 45}, grade="s355n", postpone=12.5, notes={"Width": "-"}),
        ],
    }
    return instance_from_dict(tree), {"C1": ("3", "=1")}


def generated_book():
    book = sccflow.generate(generator="book", seed=2)
    return book, {f"C{k}": names(book.loose[3 * k : 3 * k + 3]) for k in range(20)}


@pytest.mark.parametrize("draw", [awkward_book, generated_book])
def test_a_book_from_json_loses_nothing_in_casts_csv(draw):
    book, grouping = draw()
    castings = (Operation(c.name, "CC", "CC1", 0, 1) for c in formed(book, grouping).charges)
    write_casts_csv(book, Schedule(tuple(castings), casts=grouping), "casts.csv")
    write_instance(book, "instance.json")
    again, wanted = told("casts.csv", "instance.json")[0], as_edited(book, grouping)
    assert by_name(again) == by_name(wanted)
    for heat, other in zip((*wanted.charges, *wanted.loose), (*again.charges, *again.loose)):
        assert heat.notes.items() <= other.notes.items()
    with pytest.raises(InputError, match=r"add shop=instance\.json"):
        sccflow.load("casts.csv")


def test_with_its_instance_a_list_needs_only_casts_and_heats():
    Path("casts.csv").write_text("Cast,Heat,Due\nZ,4711-1,\nZ,4712-1,100\n,4719,\n")
    book, _, lines = told("casts.csv", "book")
    known = {heat.name: replace(heat, due=None) for heat in sccflow.load("book").loose}
    assert book.charges == (known["4711-1"], replace(known["4712-1"], due=100))
    assert book.loose == (known["4719"],)
    assert "only in the shop's file: 4700-1" in lines[-1]


def test_a_schedule_table_carries_the_grouping(run):
    assert sccflow.check(run.instance, run.folder / "schedule.csv").objective == run.objective


def test_check_judges_an_edited_grouping(run):
    rows = rows_of(run.folder / "schedule.csv")

    def faults(edited):
        save("edited.csv", edited)
        return "\n".join(sccflow.check(run.instance, "edited.csv").faults)

    assert not faults(rows[::-1])
    assert "may not follow" in faults(
        [r | {"cast": "A" if r["cast"] == "A" else "Z"} for r in rows]
    )
    assert "4716 is in no cast" in faults([row for row in rows if row["charge"] != "4716"])
    with pytest.raises(InputError, match="charge 4716: is a loose heat, so its rows must name"):
        faults([row | {"cast": ""} if row["charge"] == "4716" else row for row in rows])


def test_a_users_own_casts_csv_is_never_overwritten(run):
    Path("casts.csv").write_text("mine")
    with pytest.raises(InputError, match=r"casts\.csv"):
        run.save(".")
    assert Path("casts.csv").read_text() == "mine"


def test_init_writes_a_book_and_convert_reads_it(capsys):
    assert not command(["init", "book=true"])
    assert not command(["convert", "shop=shop.yaml", "instance=heats.csv", "out=b.yaml"])
    assert "19 loose charges and 3 charges in 1 cast" in capsys.readouterr().out
    assert instance_hash(sccflow.load("b.yaml")) == instance_hash(sccflow.load("book"))


@pytest.mark.parametrize(
    ("rows", "words", "loose"),
    [
        ("Order,Grade,Width,Tonnes,BOF,CC|7,A,1200,300,40,45|8,B,1100,150,40,45", [], 3),
        ("Heat,Grade,Postpone,BOF,CC|H1,A,30,40,45|H2,A,30,40,45", [], 2),
        ("Cast,Heat,BOF,CC|A,H1,40,45|,H2,40,45", [], 0),
        ("Cast,Heat,BOF,CC|A,H1,40,45|,H2,40,45", ["book=true"], 1),
        ("Kolada,Heat,Width,BOF,CC|A,H1,900,40,45|A,H2,900,40,45|B,H3,900,40,45", [], 0),
    ],
)
def test_init_drafts_the_shop_of_a_book(rows, words, loose):
    Path("list.csv").write_text(rows.replace("|", "\n"))
    assert not command(["init", "instance=list.csv", *words])
    instance = told("list.csv", "shop.yaml")[0]
    assert (len(instance.loose), names(instance.stages)) == (loose, ["BOF", "CC"])
    assert bool(instance.sequencing) == bool(loose)


def test_the_generator_draws_books_of_any_size_and_load():
    def draw(seed, **parameters):
        return sccflow.generate(generator="book", seed=seed, **parameters)

    assert draw(1) == draw(1) != draw(2)
    assert [len(draw(1, **size).loose) for size in ({"heats": 1}, {"days": 2})] == [1, 140]
    usual, tight = (sum(c.due for c in draw(1, booked=x).loose) for x in (1, 1.5))
    assert tight < 0.8 * usual
    with pytest.raises(InputError, match="2000 is the most"):
        draw(1, days=31)


@pytest.mark.parametrize(
    ("titles", "cells", "heats", "warning"),
    [
        ("Order,Volume", "1,300", 1, "'Volume' is taken as a note, so each order is one heat"),
        ("Order,Open t", "1,300", 1, "columns: {Open t: tonnes}"),
        ("Order,Optional", "1,yes", 1, "so every heat must be made"),
        ("Order,Penalty", "1,50", 1, "columns: {Penalty: postpone}"),
        ("Heat,Tonnes", "H1,160", 2, "`heat_size` of 150 t, so the row is 2 heats"),
        ("Heat,Order,Tonnes", "H1,7,450", 3, "so the row is 3 heats"),
        ("Order,Tonnes", "1,20", 1, "is read as 20 t, and made as a heat of 150 t"),
        ("Order,Tonnes", "1,15150", 101, "makes 101 heats of one row"),
        ("Order,Tonnes,Heats", "1,900,2", 2, "would be 6 heats, but the row's count of 2 holds"),
        ("Order,Tonnes,Heats", "1,320,2", 2, ""),
        ("Order,Heats", "1,2,S355,1300|2,", 3, "is empty, so the row is one heat"),
        ("Order,Heats required", "1,2", 1, "columns: {Heats required: count}"),
        ("Order,Demand", "1,300", 1, "is read as the demand on `supply`"),
        ("Order,Weight (lb)", "1,300000", 1, "so each order is one heat"),
        ("Order,Slabs", "1,12", 1, "so each order is one heat"),
        ("Order,Demand (t)", "1,300", 1, "so each order is one heat"),
        ("Order,Postpone", "1,1,S355,1300|2,0", 2, "is read as a price, and not as yes or no"),
        ("Order,Postpone", "1,9,S355,1300|2,0", 2, "leaving the heat out costs nothing"),
        ("Order,Postpone", "1,1.250", 1, "is read as 1.25."),
        ("Order,Postpone", "1,0,S355,1300|2,12.500", 2, "is read as 12.5."),
        ("Order,Postpone", "1,1.000", 1, "is read as 1. Write thousands"),
        ("Order,Tonnes,Heats", "1,148,4", 4, ""),
        ("No.,Order", "1,71,S355,1300|2,72,S355,1300|3,73", 3, ""),
        ("No.,Order", "1,71,S355,1300|3,72,S355,1300|2,73", 3, "so each order is one heat"),
        ("Order,Cast", "1,#DIV/0!", 0, "planned as a given cast named '#DIV/0!'"),
        ("Order,Postpone (days)", "1,2", 1, "'Postpone (days)' is taken as a note"),
        ("Order,Cast", "1,#N/A,S355,1300|2,not yet", 2, ""),
        ("Order,Cast", "1,0", 0, "planned as a given cast named '0'"),
        ("Order,Heats,Cast", "1,2,A,S355,1300|2,1,,S355,1300|3,2,B,S355,1300|4,1,", 2, "one row"),
        ("ï»¿Cast,Order", "A,1", 0, ""),
        ("Heat", "Feb-11", 1, "a spreadsheet may have made it of one like 4711-1"),
        ("Order,Ordered tonnes", "1,300", 2, ""),
        ("Order,Tonnes,Customer", "1,160,4400", 2, ""),
    ],
)
def test_no_quantity_or_price_is_misread_without_a_word(titles, cells, heats, warning):
    book, warned, _ = read(f"{titles},Grade,Width|{cells},S355,1300")
    assert len(book.loose) == heats
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("Grade,Width,Tonnes|S355,1300,300", r"needs the columns heat \(or order\)"),
        ("Order,Grade,Width|1,IF,2500", "1 is 2500 mm wide, and fits no caster"),
    ],
)
def test_a_book_is_refused_in_the_words_of_a_book(rows, fault):
    with pytest.raises(InputError, match=fault):
        read(rows)


def test_heats_that_excel_has_taken_for_months_keep_their_names():
    write_instance(read("Order,Grade,Width,Heats|4711,IF,1000,2")[0], "instance.json")
    Path("saved.csv").write_text("Cast,Heat\nA,Feb-11\nA,Jan-11")
    book, said, _ = told("saved.csv", "instance.json")
    assert (casts(book), said) == ({"A": ["4711-2", "4711-1"]}, "")
    workbook = Workbook()
    workbook.active.append(["Cast", "Heat", "Grade", "Width"])
    for month in 2, 1:
        workbook.active.append(["A", datetime(4711, month, 1), "IF", 1000])
    workbook.save("saved.xlsx")
    for shop in "instance.json", "shop.yaml":
        assert casts(told("saved.xlsx", shop)[0]) == {"A": ["4711-2", "4711-1"]}
    workbook.active.append([None, datetime(4712, 3, 1), "IF", 2500])
    workbook.save("saved.xlsx")
    with pytest.raises(InputError, match="4712-3 is 2500 mm wide"):
        told("saved.xlsx", "shop.yaml")


def test_a_rush_order_asks_for_the_shop_that_an_instance_file_lacks():
    quick = {"evaluations": 2000, "workers": 1}
    write_instance(read("Order,Grade,Width|1,IF,1300")[0], "instance.json")
    plan = sccflow.solve("heats.csv", shop="instance.json", **quick)
    Path("rush.csv").write_text("Order,Grade,Width\n2,IF,1300")
    with pytest.raises(InputError, match="as in shop=shop.yaml"):
        sccflow.replan(plan, 0, add="rush.csv", **quick)
    plan = sccflow.replan(plan, 0, add="rush.csv", shop="shop.yaml", **quick)
    assert {op.charge for op in plan.schedule.operations} == {"1", "2"}


def test_a_drafted_shop_is_said_to_lack_the_minutes_of_its_grades(capsys):
    Path("list.csv").write_text("Order,Grade,Tonnes\n1,IF,300")
    assert not command(["init", "instance=list.csv"])
    assert "minutes for CC in the shop's `grades`" in "".join(capsys.readouterr())
