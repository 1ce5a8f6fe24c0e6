"""Each column is read as what it is, by its title or its cells, or else the planner is told."""

import re
import shlex

import pytest

from sccflow.config.overrides import parse
from sccflow.model.errors import InputError
from sccflow.model.instance import Pin

HEADERS = [
    "Cast No.,Heat ID,Steel grade,BOF time,LF time,RH time,Casting time,CCM,Required by",
    "SEQ_NO,HEAT_NO,GRADE,BOF_MIN,LF_MIN,RH_MIN,CC_MIN,CASTER_ID,DUE_DATE",
    "Casting sequence,Melt,Quality,Converter,Ladle furnace,RH treatment,Cast time,Unit,Needed by",
    "Cast,Heat #,Grade,Time BOF,Time LF,Time RH,Time CC,Strand,Planned delivery date",
    "Sequenz,Schmelze,Güte,Konverter,Pfannenofen,RH,Gießzeit,Gießanlage,Liefertermin",
    "Sequenz-Nr.,Schmelzen-Nr.,Stahlsorte,Dauer BOF,LF-Dauer,RH [Min.],CC,SGA,Faellig am",
    "Gießfolge,Chargennummer,Werkstoff,BOF,LF,RH,Strangguss (min),Anlage,Fälligkeitsdatum",
    "浇次号,炉次号,钢种,转炉（分钟）,LF精炼,RH处理时间,连铸,铸机号,交货时间",
    "浇次编号,熔炼号,钢号,转炉时间,LF,RH,浇注时间,连铸机,要求完成时间",
    "浇次 Cast,炉次 Heat,钢种 Grade,转炉 BOF,LF,RH,连铸 CC,铸机 Caster,交货期 Due",
    "Cast / Sequenz,Heat / Schmelze,Grade,BOF,LF,RH,CC,МНЛЗ,Due (local)",
    "Cast,Charge,Grade,BOF,LF,RH,CC,Castr,Due",
    "Cast,Charge,Grade,BOF,LF,RH,CC,,Due",
    "Cast,Charge,Grade,BOF,LF,RH,CC,Caster,Due\n,,,min,min,[min],(min),,dd.mm.yyyy hh:mm",
    "Cast,Charge,Grade,BOF,LF,RH,CC,Caster,Due\nUnit,-,-,min,min,min,min,-,date",
    "Cast,Charge,Grade,Minutes,,,,Caster,Due\n,,,BOF,LF,RH,CC,,",
    "Cast,Heat,Steel,BOF,LF,RH,CC,Caster,Due\nNo.,No.,grade,time,time,time,time,No.,date",
    "Heat data,,,Process times (min),,,,Plan,\nCast,Charge,Grade,BOF,LF,RH,CC,Caster,Due",
    ",,,Times,,,,Caster,Due\nCast,Charge,Grade,BOF,LF,RH,CC,,",
    "浇次,炉次,钢种,转炉,LF,RH,连铸,铸机,交货期\nCast,Heat,Grade,BOF,LF,RH,CC,Caster,Due",
    "Cast,Charge,Grade,BOF,LF,RH,CC,Caster,Due\nSerie,Tavba,Jakost,BOF,LF,RH,CC,Stroj,Termín",
    "Cast,Charge,Grade,Times,,,,Caster,Due\n,,,BOF,LF,RH,CC,,\n,,,min,min,min,min,,",
    "Date:,2 March,Shift,8 h\nCast,Charge,Grade,BOF,LF,RH,CC,Caster,Due",
    ",Heat list S\nCast,Charge,Grade,BOF,LF,RH,CC,Caster,Due",
    "Cast,Charge,Grade,Converter,LF,RH,Caster,Caster no,Due",
    "Cast,Charge,Grade,BOF,LF,RH,CC,Caster,Sollende\n,,,minuty,minuty,minuty,minuty,,",
    "Sequence:,12,Caster:,CC1\n\nCast,Charge,Grade,BOF,LF,RH,CC,Caster,Due",
]


@pytest.mark.parametrize("header", HEADERS)
def test_common_headers_need_no_setting(desk, header):
    instance, said, _ = desk.told(header + desk.heats[desk.heats.index("\n") :])
    assert desk.is_the_example(instance) and not said


@pytest.mark.parametrize(
    "title", ["Caster", "Caster No.", "CCM", "CC unit", "连铸机号", "Gießanlage"]
)
@pytest.mark.parametrize("form", ["{}", "No. {}", "{}#", "{}号", "CCM {}", "0{}", "{}.0", "cc-{}"])
def test_casters_by_number(desk, title, form):
    rows = desk.edited("Caster", title, lambda cell: cell and form.format(cell[-1]))
    instance, said, _ = desk.told(rows)
    assert desk.is_the_example(instance) and not said


def test_casters_by_number_under_an_unknown_title_get_a_warning(desk):
    said = desk.told(desk.edited("Caster", "Stroj", lambda cell: cell[2:]))[1]
    desk.shop += re.search(r"columns: \{Stroj: .*?\}", said)[0]
    assert desk.is_the_example(desk.told(desk.edited("Caster", "Stroj", lambda cell: cell[2:]))[0])


def test_machines_by_letter(desk):
    desk.shop = desk.shop.replace("LF1, LF2", "LF-A, LF-B")
    assert desk.told(desk.extended("LF unit", "B"))[0].charges[0].times["LF"] == {"LF-B": 35}


def test_a_stage_s_own_title_may_hold_its_machines(desk):
    rows = desk.edited("Caster", "CC", lambda cell: cell[2:])
    rows[0][6] = "Casting time"
    assert desk.is_the_example(desk.told(rows)[0])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Piec", "BOF1||bof 2|BOF1/BOF2"),
        ("Converter", "1||2|1 or 2"),
        ("BOF No.", "1|any|2|1+2"),
        ("转炉号", "1#||2#|1#、2#"),
        ("BOF", "BOF1|-|BOF2|BOF1, BOF2"),
    ],
)
def test_a_column_of_machines_limits_their_stage(desk, title, cells):
    instance, said, lines = desk.told(desk.extended(title, cells))
    times = [charge.times["BOF"] for charge in instance.charges[:4]]
    assert times == [{"BOF1": 40}, 41, {"BOF2": 40}, {"BOF1": 42, "BOF2": 42}]
    assert not said and f"{title} = machines at BOF" in lines[1]


def test_a_slip_among_machines_is_refused(desk):
    with pytest.raises(InputError, match=r"cell J4 \(Piec\): unknown BOF machine 'BOF7'"):
        desk.told(desk.extended("Piec", "BOF1|BOF2|BOF7|BOF1"))


def test_machines_under_a_merged_title(desk):
    text = "Cast,Heat,BOF,,LF,RH,CC,\n,,1,2,,,CC1,CC2\nA,1,40,42,30,20,,50\n"
    (charge,) = desk.read(text).charges
    assert charge.times == {"BOF": {"BOF1": 40, "BOF2": 42}, "LF": 30, "RH": 20, "CC": {"CC2": 50}}


@pytest.mark.parametrize("title", ["Route", "Weg", "工艺路线", "Cesta"])
@pytest.mark.parametrize("mark", ["-", " > ", "→", ", ", "/", " ", "+", "_", " -> ", "—"])
def test_routes(desk, title, mark):
    rows = [[*desk.rows[0], title]]
    rows += [
        [*desk.rows[k], mark.join(s.split())] for k, s in ((1, "BOF LF CC"), (5, "LD rh LF CCM"))
    ]
    instance, said, _ = desk.told(rows)
    assert [c.route for c in instance.charges] == [None, ("BOF", "RH", "LF", "CC")] and not said


@pytest.mark.parametrize(
    ("route", "steps", "warning"),
    [
        ("RH+LF", "BOF RH LF CC", ""),
        ("BOF-LF-CC", "BOF LF CC", "the route has no RH"),
        ("BOF-ARS-RH-LF-CC", "BOF RH LF CC", "no stage 'ARS'"),
        ("BOF-LF-RH-LF-CC", "BOF LF RH LF#2 CC", "LF#2 has no time of its own"),
    ],
)
def test_a_route_that_differs_from_the_times(desk, route, steps, warning):
    instance, said, _ = desk.told([[*desk.rows[0], "Route"], [*desk.rows[5], route]])
    assert [stage.name for stage in instance.route(instance.charges[0])] == steps.split()
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("route", "fault"), [("BOF-RJ-LF-CC", "'RJ'"), ("BOF-CC-LF-RH", "last step")]
)
def test_a_faulty_route_names_its_cell(desk, route, fault):
    with pytest.raises(InputError, match=f"cell J2.*{fault}"):
        desk.told([[*desk.rows[0], "Route"], [*desk.rows[5], route]])


@pytest.mark.parametrize("title", ["LF#2", "LF (2nd)", "2nd LF", "LF"])
def test_a_second_visit_has_its_own_column(desk, title):
    text = f"Cast,Heat,BOF,LF,RH,{title},CC,Route\nA,1,40,30,20,12,50,BOF2-LF-RH-LF-CC\n"
    (charge,) = desk.read(text).charges
    assert charge.times == {"BOF": {"BOF2": 40}, "LF": 30, "RH": 20, "LF#2": 12, "CC": 50}
    assert charge.route == ("BOF", "LF", "RH", "LF#2", "CC")


def test_without_such_a_route_lf_2_is_a_machine(desk):
    (charge,) = desk.read("Cast,Heat,BOF,LF#1,LF#2,RH,CC\nA,1,40,30,32,,50\n").charges
    assert charge.times["LF"] == {"LF1": 30, "LF2": 32}


@pytest.mark.parametrize(
    "title", ["Position", "Pos.", "Nr", "#", "Seq", "Sequence No", "Heat No", "Reihenfolge", "炉序"]
)
def test_positions_put_heats_in_order(desk, title):
    rows = desk.extended(title, "1|2|3|4|1|2|3|1|2|3|1|2")
    shuffled = [rows[k] for k in (0, 4, 7, 1, 10, 3, 12, 5, 8, 2, 9, 6, 11)]
    instance, said, _ = desk.told(shuffled)
    assert desk.is_the_example(instance) and not said


def test_the_columns_of_a_cast(desk):
    desk.shop += (
        "changeover: {soft: {hard: 25}}\npinned: [{charge: H201, stage: CC, machine: CC2}]\n"
    )
    instance, said, _ = desk.told(
        "Cast,Heat,BOF,LF,RH,CC,Rüstzeit (h),Family,After,Gießbeginn,Earliest cast start,"
        "Latest cast start,Not before,Weight\n"
        "A,H101,40,30,,44,,Soft,,,2026-03-02 08:00,,,3\n"
        "B,H201,40,30,,44,1.5,hard,A,,,2026-03-02 14:00,2026-03-02 06:30,\n"
        "B,H202,40,30,,44,,,,2026-03-02 13:00,,,,0.5\n"
        "C,H301,40,30,,44,,soft,a + B,,,,,1\n"
    )
    casts = [(z.setup, z.family, z.after, z.earliest, z.latest) for z in instance.casts]
    assert casts == [
        (60, "soft", (), 120, None),
        (90, "hard", ("A",), 0, 480),
        (60, "soft", ("A", "B"), 0, None),
    ]
    assert [(c.weight, c.release) for c in instance.charges] == [(3, 0), (1, 30), (0.5, 0), (1, 0)]
    assert instance.pinned == (Pin("H201", "CC", "CC2", 420),) and not said


ORDINARY = {
    "Customer": "Müller|ACME|Total",
    "Width": "1250|1500",
    "Thickness": "40|60",
    "Tonnes": "45|52.5",
    "Weight": "152|148.5",
    "Weight (t)": "5|8",
    "Gewicht": "45|60",
    "Hmotnost": "150|155",
    "Order": "4713|4711|4712",
    "Order no": "0930|1015",
    "Pos": "10",
    "No.": "|".join(map(str, range(1, 13))),
    "Slabs": "6|8",
    "Strands": "2|1",
    "Shift": "A|B|C",
    "Material no.": "1.4301|1.0570",
    "Temp (°C)": "1540|1555",
    "Width min": "40|45",
    "Mn min": "1.2|0.8",
    "Slag": "removed|",
    "Superheat": "25|30",
    "Cast speed": "1.2|1.4",
    "Size": "250x1500|220x1250",
    "Status": "planned|released",
    "Family": "x|y",
    "Delivery": "80001234|80001235",
    "Remarks": "urgent||see CC1",
    "宽度": "1250|1500",
    "重量": "45|50",
}


@pytest.mark.parametrize("title", ORDINARY)
def test_an_ordinary_column_is_a_note_without_a_word(desk, title):
    instance, said, _ = desk.told(desk.extended(title, ORDINARY[title]))
    assert desk.is_the_example(instance) and not said
    assert instance.charges[0].notes[title] == ORDINARY[title].split("|")[0]


DOUBTFUL = {
    "Termín dodání": "2.3.2026 11:30|",
    "Start": "09:30|10:15",
    "Ready (plan), shop's": "0930|1015",
    "Dátum": "46083.5|46083.75",
    "Delivery date": "2026-03-09",
    "Earliest start": "week 10",
    "VD": "|||22",
    "Продувка": "18|25",
    "Holding (min)": "2|3",
    "Pořadí": "4|3|2|1|3|2|1|3|2|1|2|1",
    "Seq": "2|1|2|4",
    "Priority": "1|2|3",
    "Weight": "12.4|15.1",
    "Route": "R1|R2",
    "Not on": "LF1||",
    "Previous caster": "CC2",
    "Preparation": "5|10|15",
    "Hint": "BOF1|BOF1|urgent",
    "Line": "1|2",
}


@pytest.mark.parametrize("title", DOUBTFUL)
def test_a_doubtful_note_gets_a_warning_whose_cures_work(desk, title):
    rows = desk.extended(title, DOUBTFUL[title], desk.extended("Created on", "1 Feb 2026"))
    instance, said, _ = desk.told(rows)
    assert desk.is_the_example(instance) and f"'{title}' is taken as a note" in said
    words = shlex.split(re.search(r"add (\S+) to say so", said)[1])
    assert not desk.told(rows, notes=tuple(parse(words).values["read.notes"]))[1]
    keys = re.findall(r"columns: \{(.*): [\w ]+\}", said)
    desk.shop += f"columns: {{{': note, '.join(keys)}: note}}\n"
    assert not desk.told(rows)[1]


def test_a_plant_s_own_titles(desk):
    rows = desk.edited("BOF", "Doba (s)", lambda cell: str(60 * int(cell)))
    rows[0] = "Серия,Плавка,Марка,Doba (s),Печь,Вакуум,Разливка,Ручей,Срок".split(",")
    with pytest.raises(InputError, match="no header row.*columns: "):
        desk.told(rows)
    desk.shop += (
        "columns: {серия: cast, Плавка: heat, Doba: BOF, Печь: LF, Вакуум: RH, Разливка: CC,\n"
        "  Ручей: caster, Срок: due}\n"
    )
    instance, said, lines = desk.told(rows)
    assert desk.is_the_example(instance) and not said
    assert lines == [
        "Read heats.csv: 12 heats in 4 casts.",
        "  Columns: Серия = cast, Плавка = charge, Ручей = caster, Срок = due",
        "  Times: Doba (s) = BOF in s, Печь = LF, Вакуум = RH, Разливка = CC",
        "  Notes: Марка",
    ]


def test_unknown_titles_get_the_entry_that_would_name_them(desk):
    text = desk.heats.replace("Cast,Charge", "Kolada,Tavba")
    with pytest.raises(InputError) as caught:
        desk.told(text)
    desk.shop += re.search(r"columns: .*", str(caught.value))[0]
    assert desk.is_the_example(desk.told(text)[0])


def test_an_unknown_meaning_is_the_shop_s_fault(desk):
    desk.shop += "columns: {Termin: deu}\n"
    with pytest.raises(InputError, match="shop.yaml: columns.Termin: unknown meaning.*'due'"):
        desk.told(desk.heats)


GRADES = """
changeover: {plain: {clean: 20}}
grades:
  S355: {times: {BOF: 40, LF: 35, CC: {CC1: 44, CC2: 46}}, family: plain}
  IF:
    route: [BOF, RH, LF, RH, CC]
    times: {BOF: 43, RH: 28, LF: 30, RH#2: 10, CC: 48}
    family: clean
    stretch: {CC: [0, 5]}
"""


@pytest.mark.parametrize("title", ["Grade", "Jakost"])
def test_a_row_s_own_cell_goes_before_its_grade(desk, title):
    desk.shop += GRADES
    instance, said, _ = desk.told(
        f"Cast,Heat,{title},LF,RH,Caster\nA,1,s 355,,,2\nA,2,,38,20,\nA,3,S355,-,,\n"
        "B,4,IF,,,\nB,5,IF,0,25,\n"
    )
    assert [c.times for c in instance.charges] == [
        {"BOF": 40, "LF": 35, "CC": {"CC2": 46}},
        {"BOF": 40, "LF": 38, "RH": 20, "CC": {"CC2": 46}},
        {"BOF": 40, "CC": {"CC2": 46}},
        {"BOF": 43, "RH": 28, "LF": 30, "RH#2": 10, "CC": 48},
        {"BOF": 43, "RH": 25, "RH#2": 10, "CC": 48},
    ]
    assert [c.route for c in instance.charges[2:4]] == [None, ("BOF", "RH", "LF", "RH#2", "CC")]
    assert [cast.family for cast in instance.casts] == ["plain", "clean"]
    assert instance.charges[3].stretch == {"CC": (0, 5)} and not said


def test_a_first_heat_without_numbers_is_not_taken_for_more_header(desk):
    desk.shop += GRADES + "columns: {Kolada: cast, Tavba: charge}\n"
    instance, said, _ = desk.told("Kolada,Tavba,Jakost,Pec,Stroj\nD,Alfa,IF,BOF1,CC1\n")
    assert instance.charges[0].times["CC"] == {"CC1": 48} and not said


def test_a_column_of_empty_weights_does_not_excuse_lateness(desk):
    assert desk.is_the_example(desk.told(desk.extended("Weight", "0"))[0])


def test_two_columns_of_numbers_that_are_both_called_sequence(desk):
    rows = [f"{cells},40,30,,44" for cells in ("7,2,b", "7,1,a", "8,1,c", "8,2,d")]
    casts = desk.read("\n".join(["Sequence,Seq,Heat,BOF,LF,RH,CC", *rows])).casts
    assert [z.name + "".join(c.name for c in z.charges) for z in casts] == ["7ab", "8cd"]


def test_a_step_without_a_time_is_skipped_with_a_warning(desk):
    instance, said, _ = desk.told(desk.extended("Route", "BOF-LF-RH-CC"))
    assert desk.is_the_example(instance) and "row 8 (H203): the route's LF has no time" in said


def test_faults_of_grades(desk):
    desk.shop += GRADES
    with pytest.raises(InputError, match=r"cell C3 \(Grade\): unknown grade 'S356'.*'S355'"):
        desk.told("Cast,Heat,Grade\nA,1,S355\nA,2,S356\n")
    assert "families plain, clean" in desk.told("Cast,Heat,Grade\nA,1,S355\nA,2,IF\n")[1]
    desk.shop = desk.shop.replace("LF: 35", "LX: 35")
    with pytest.raises(InputError, match="shop.yaml: grade S355: unknown stage 'LX'"):
        desk.told("Cast,Heat,Grade\nA,1,S355\n")
