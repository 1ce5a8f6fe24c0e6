"""Habits of planners that look like something else: each is read as meant, or named."""

import io
import re
import zipfile

import pytest

from sccflow.model.errors import InputError

MINUTES = "BOF,LF,RH,CC"


def heats(header, *rows):
    """Rows with ordinary times behind their own cells."""
    return "\n".join([f"{header},{MINUTES}", *(f"{row},40,30,20,44" for row in rows)])


def words(desk, text, **settings):
    """The warnings, or the refusal."""
    try:
        return desk.told(text, **settings)[1]
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("cells", "settings", "minutes", "warns"),
    [
        (["2026-03-02 24:30", "02.03.2026 25:10:00"], {}, [1110, 1150], False),
        (["24:30", "29:00"], {}, [1110, 1380], True),
        (["24:30", "36:00"], {}, [1470, 2160], True),
        (["23:00", "24:30"], {"bare_times": "clock"}, [1020, 1110], False),
        (["23:00", "24:30"], {"bare_times": "elapsed"}, [1380, 1470], False),
        (["2300", "2430"], {"clock_numbers": True}, [1020, 1110], False),
    ],
)
def test_hours_past_midnight(desk, cells, settings, minutes, warns):
    text = heats("Cast,Heat,Due", *(f"A,H{k},{cell}" for k, cell in enumerate(cells)))
    instance, said, _ = desk.told(text, **settings)
    assert [c.due for c in instance.charges] == minutes and ("'24:30'" in said) == warns


def test_an_hour_past_midnight_beside_its_date(desk):
    text = heats("Cast,Heat,Due date,Due time", "A,H1,2026-03-02,25:15")
    assert desk.told(text)[0].charges[0].due == 1155


@pytest.mark.parametrize("title", ["Seq", "Sequence No", "Sequenz", "Pos.", "Reihenfolge", "炉序"])
@pytest.mark.parametrize("counts", ["1 2 3 1 1 2", "10 20 30 10 10 20", "1/3 2/3 3/3 1/1 1/2 2/2"])
def test_positions_without_casts_tell_the_casts_apart(desk, title, counts):
    text = heats(f"{title},Heat", *(f"{n},H{k}" for k, n in enumerate(counts.split())))
    instance, said, _ = desk.told(text)
    assert [(z.name, len(z.charges)) for z in instance.casts] == [("A", 3), ("B", 1), ("C", 2)]
    assert f"'{title}' is read as each heat's position" in said


@pytest.mark.parametrize("rows", ["1,a,X 1,b,X 1,c,Y 2,d,Y", "1,a,X 2,b,Y 1,c,X 2,d,Y"])
def test_a_sequence_that_names_casts_still_does(desk, rows):
    casts = desk.told(heats("Seq,Heat,Grade", *rows.split()))[0].casts
    assert [cast.name for cast in casts] == ["1", "2"]


def test_positions_that_begin_in_the_middle_of_a_cast_get_a_warning(desk):
    text = heats("Seq,Heat", "3,a", "4,b", "1,c", "2,d", "3,e")
    assert "counts like a position" in words(desk, text)


def test_the_shop_s_columns_may_name_a_log_s_titles_too(desk):
    desk.shop += "\ncolumns: {Sulatus: charge, Laite: machine, Alku: start, Vaihe: step}\n"
    assert not words(desk, heats("Cast,Sulatus", "A,H1"))


def test_a_slip_in_read_columns_is_refused(desk):
    text = heats("Cast,Heat,Termin", "A,H1,600")
    assert "Did you mean 'due'?" in words(desk, text, columns=("Termin:duee",))
    assert not words(desk, text, columns=("Termin:due", "Wert:price"))


def test_a_count_that_never_starts_again_gives_no_casts(desk):
    rows = "1,a", "2,b", "3,c"
    assert "each heat is alone" in words(desk, heats("Seq,Heat", *rows))
    assert not words(desk, heats("Seq,Heat", *rows), columns=("Seq:cast",))
    assert "needs a column 'cast'" in words(desk, heats("Position,Heat", *rows))


@pytest.mark.parametrize(
    "header",
    [
        "BOF start,BOF end,CC start,CC end",
        "Start BOF,End BOF,Casting start time,Casting end time",
        "Konverter von,Konverter bis,Gießbeginn,Gießende",
        "转炉开始时间,转炉结束时间,连铸开始,连铸结束",
        "BOF,,CC,\n,,Start,End,Start,End",
        "BOF alku,BOF loppu,CC alku,CC loppu",
    ],
)
@pytest.mark.parametrize(
    "cells",
    [
        "22:50,23:31,23:40,00:24",
        "22:50,23:31,23:40,24:24",
        "10:50 pm,11:31 pm,11:40 pm,12:24 am",
        "2026-03-02 22:50,23:31,2026-03-02 23:40,2026-03-03 00:24",
    ],
)
def test_a_start_and_an_end_give_the_duration(desk, header, cells):
    desk.shop = "stages: [{name: BOF, machines: [B1]}, {name: CC, machines: [C1]}]"
    instance, said, _ = desk.told(f"Cast,Heat,{header}\nA,H1,{cells}\n")
    assert instance.charges[0].times == {"BOF": 41, "CC": 44} and not instance.pinned and not said


@pytest.mark.parametrize(
    ("cells", "minutes", "warns"),
    [("46083.25,46083.278472", 41, 0), ("0650,0731", 41, 0), ("650,731", 41, 1), ("60,131", 71, 0)],
)
def test_starts_and_ends_as_numbers(desk, cells, minutes, warns):
    instance, said, _ = desk.told(f"Cast,Heat,BOF,LF,RH,CC from,CC to\nA,H1,40,30,20,{cells}\n")
    assert instance.charges[0].times["CC"] == minutes and bool(said) == warns


@pytest.mark.parametrize("cells", ["07:00,", "07:00,06:50"])
def test_a_start_without_a_later_end_is_refused(desk, cells):
    with pytest.raises(InputError, match=r"cell G2 \(CC end\).*no duration"):
        desk.told(f"Cast,Heat,BOF,LF,RH,CC start,CC end\nA,H1,40,30,20,{cells}\n")


@pytest.mark.parametrize(
    "rows",
    [
        ["14:05,14:55,,15:40"],
        ["0:05,0:55,,1:40", "0:50,1:39,,2:24", "1:32,2:20,,3:08"],
        ["0607,0655,,0740", "0650,0739,,0824", "0732,0820,,0908"],
        ["6.07,6.55,,7.40", "6.50,7.39,,8.24", "7.32,8.20,,9.08"],
    ],
)
def test_times_of_day_under_the_stages_are_refused(desk, rows):
    body = "".join(f"A,H{k},{row}\n" for k, row in enumerate(rows))
    with pytest.raises(InputError, match="'BOF' seems to hold times of day"):
        desk.told(f"Cast,Heat,{MINUTES}\n{body}")


@pytest.mark.parametrize(
    ("code", "route", "warns"),
    [
        ("LFRH", "BOF LF RH CC", False),
        ("rhlf", "BOF RH LF CC", False),
        ("BOFRHLFCC", "BOF RH LF CC", False),
        ("BRLC", "BOF RH LF CC", False),
        ("RL", "BOF RH LF CC", False),
        ("R7", "BOF LF RH CC", True),
        ("BC", "BOF LF RH CC", True),
    ],
)
def test_a_route_as_a_code(desk, code, route, warns):
    instance, said, _ = desk.told(heats("Cast,Heat,Route", f"A,H1,{code}"))
    assert [stage.name for stage in instance.route(instance.charges[0])] == route.split()
    assert bool(said) == warns


@pytest.mark.parametrize(
    ("status", "stays"),
    [
        ("Cancel withdrawn", True),
        ("Cancelled - reinstated", True),
        ("Cancelled?", True),
        ("Storno aufgehoben", True),
        ("Storno peruttu", True),
        ("撤销取消", True),
        ("Cancel by sales", False),
        ("storniert (Kunde)", False),
    ],
)
def test_a_status_that_speaks_of_cancelling(desk, status, stays):
    instance, said, _ = desk.told(heats("Cast,Heat,Status", "A,H1,open", f"A,H2,{status}"))
    assert len(instance.charges) == 1 + stays and (status in said) == stays


@pytest.mark.parametrize(
    ("header", "rows", "word"),
    [
        ("Cast,Heats", "A,5 B,2", "'Heats' counts heats"),
        ("Cast,No. of heats", "A,5 B,2", "'No. of heats' counts heats"),
        ("浇次,炉次,炉数", "A,H1,5 B,H6,2", "'炉数' seems to count"),
        ("Cast,Heat,Qty", "A,H1,5 B,H6,1", "'Qty' seems to count"),
        ("Cast,Heat,Sulatuksia", "A,H1,5 B,H6,3", "'Sulatuksia' seems to count"),
        ("Cast,Heat", "A,H101-H104 B,H201", "(H101-H104): planned as one heat"),
        ("Cast,Heat", "A,7101-7104 B,7201", "(7101-7104): planned as one heat"),
        ("Cast,Heat,Heats in cast", "A,H1,2 A,H2,2", ""),
        ("Cast,Heat", "A,26-0101 A,26-0102", ""),
        ("Cast,Heat", "A,1 B,2", ""),
    ],
)
def test_a_row_for_several_heats_is_named(desk, header, rows, word):
    said = words(desk, heats(header, *rows.split()))
    assert word in said and bool(said) == bool(word)


@pytest.mark.parametrize("cast", ["", "-", "?", "tbd", "n/a", "offen", "待定"])
def test_a_heat_with_no_cast_yet_is_named(desk, cast):
    assert "row 4 (H3)" in words(desk, heats("Cast,Heat", "A,H1", "A,H2", f"{cast},H3"))


def test_heats_set_apart_from_a_cast_that_is_named_once(desk):
    text = heats("Cast,Heat", "A,H1", ",H2", ",H3")
    assert not words(desk, text)
    assert "row 5 (H3): has no cast" in words(desk, text.replace(",H3", "\n,H3"))


def test_a_header_alone_is_refused(desk):
    assert "there is no cast" in words(desk, heats("Cast,Heat"))


def with_results(desk, *results):
    """A workbook whose formulas have these results, as a library stores them."""
    given, saved = iter(results), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(desk.as_xlsx(desk.rows))) as book:
        with zipfile.ZipFile(saved, "w") as copy:
            for name in book.namelist():
                xml = re.sub(
                    r"<v ?/>|<v></v>", lambda _: f"<v>{next(given)}</v>", book.read(name).decode()
                )
                copy.writestr(name, xml)
    return saved.getvalue()


def test_zero_in_place_of_a_formula_s_result(desk):
    desk.rows[1][5], desk.rows[5][5] = "=1-1", "=20+8"
    assert "cell F6 (RH): '=20+8' is a formula" in words(desk, with_results(desk, 0, 0))
    assert desk.is_the_example(desk.told(with_results(desk, 0, 28))[0])


def test_a_formula_without_a_result_is_no_name(desk):
    desk.rows[2][0] = "=A2"
    assert "cell A3 (Cast): is a formula" in words(desk, desk.as_xlsx(desk.rows))


def test_a_range_of_minutes_is_not_silently_a_start_and_an_end(desk):
    rows = (f"A,H{k},40,{25 + k},{35 + k},44" for k in range(5))
    assert "the least and the most" in words(
        desk, "\n".join(["Cast,Heat,BOF,LF from,LF to,CC", *rows])
    )


@pytest.mark.parametrize("title", ["Seq", "Sequence No"])
def test_a_sequence_of_pairs_names_casts_unless_it_counts_each_caster_s_heats(desk, title):
    def text(casters):
        rows = (f"{k // 2 + 1},H{k},CC{caster}" for k, caster in enumerate(casters))
        return heats(f"{title},Heat,Caster", *rows)

    for casters in "1122", "1111":
        instance, said, _ = desk.told(text(casters))
        assert [(z.name, len(z.charges)) for z in instance.casts] == [("1", 2), ("2", 2)]
        assert not said
    for casters in "1212", "122112":
        assert "counts the heats of each 'Caster' like a position" in words(desk, text(casters))
