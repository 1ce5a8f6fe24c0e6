"""A plant's own log as the actuals. H101 has blown from 06:25 to 07:05, and H102 since 07:06."""

from dataclasses import replace

import pytest

from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.replanning.shift import shift_at

PLAIN = "Heat,Machine,Start,End"
BARE = "H101,BOF1,06:25,07:05\nH102,BOF1,07:06,"
DAY = "2026-03-02"


@pytest.fixture
def read(monday, tmp_path):
    def summary(text, columns=None, **settings):
        (path := tmp_path / "log.csv").write_text(text, "utf-8")
        shift = shift_at(monday, "07:10", path, True, (), None, ReadSettings(**settings), columns)
        facts = [(f.charge, f.start, f.end, f.running) for f in shift.instance.begun]
        assert facts == [("H101", 25, 65, False), ("H102", 66, 107, True)]
        return shift.notices[0].text

    return summary


@pytest.mark.parametrize(
    "text",
    [
        f"HEAT_NO,EQUIPMENT_CODE,START_DT,END_DT\n{BARE}",
        f"Schmelzennr.,Arbeitsplatz,Istbeginn,Ist-Ende\n{BARE}",
        f"N° de coulée,Équipement,Heure de début,Heure de fin\n{BARE}",
        f"Nº Colada,Equipo,Inicio real,Fin real\n{BARE}",
        f"Номер плавки,Агрегат,Время начала,Время окончания\n{BARE}",
        f"Heat,Machine,Start,Stop,Ton,Due date\n{BARE},120,2026-03-09",
        f"{PLAIN}\n,,(local),(local)\n{BARE}",
        f"Sulatus,Laite,Blow start,Blow end\n{BARE}",
        "Heat,Machine,Start,End,Act. Start Date,ActualEndTimestamp\n"
        f"H101,BOF1,06:20,07:00,{DAY} 06:25,{DAY} 07:05\nH102,BOF1,07:03,07:44,{DAY} 07:06,",
        "Heat,Machine,Start,,End,\n,,Plan,Actual,Plan,Actual\n"
        "H101,BOF1,06:20,06:25,07:00,07:05\nH102,BOF1,07:03,07:06,07:44,",
        ",,Planned,,Actual,\nHeat,Machine,Start,End,Start,End\n"
        "H101,BOF1,06:20,07:00,06:25,07:05\nH102,BOF1,07:03,07:44,07:06,",
        "Heat,Machine,Start date,Start time,End date,End time,Start temp\n"
        "H101,BOF1,20260302,062500,20260302,070500,1350\n"
        "H102,BOF1,20260302,070600,00000000,000000,1340",
        f"Date,{PLAIN}\n01.03.2026,H9,BOF1,06:30,07:00\n02.03.2026,H101,BOF1,06:25,07:05\n"
        "02.03.2026,H102,BOF1,07:06,",
        "Heat,Machine,Start,Duration (mm:ss)\nH101,BOF1,06:25,40:00\nH102,BOF1,07:06,",
        "Heat,Machine,Start,DurationSec\nH101,BOF1,06:25,2400\nH102,BOF1,07:06,",
        "Heat,Machine,Start,Duration\nH101,BOF1,06:25,40\nH102,BOF1,07:06,",
        f"{PLAIN}\nH101,BOF1,03/02/2026 06:25,03/02/2026 07:05\nH102,BOF1,03/02/2026 07:06,",
        f"{PLAIN}\nH101,BOF1,02/03/26 06:25,02/03/26 07:05\nH102,BOF1,02/03/26 07:06,",
        f"{PLAIN},Status\nH101,BOF1,06:20,07:00,Geplant\nH101,BOF1,06:25,07:05,Fertig\n"
        "H102,BOF1,07:06,07:09,läuft\nH103,BOF1,07:08,08:25,Geplant",
        f"{PLAIN}\nH087,BOF1,18:10,18:51\nH088,BOF1,05:00,05:40\nH088,CC1,06:10,06:55\n{BARE}\nTotal,,,",
        *(
            f"{PLAIN}\n{BARE}{end}"
            for end in ("?", "--:--", "00:00", "0", "NULL", "en cours", "9999-12-31 23:59:59")
        ),
        *(f"{PLAIN}\n{BARE}{end}" for end in ("30.12.1899", "1/1/1900 12:00:00 AM", "0000-00-00")),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_habit_is_read_as_meant(read, text):
    read(text)


def test_the_replan_says_what_it_read(read):
    told = read(f"HEAT_NO,Unit,Start,End\nH087,BOF1,2026-03-01 18:10,2026-03-01 18:51\n{BARE}")
    assert told == (
        "Actuals: HEAT_NO = heat, Unit = machine, Start, End. "
        "Rows passed over: 1 from before the plan."
    )


@pytest.mark.filterwarnings("error")
def test_the_user_may_name_the_columns(read):
    text = f"Sulatus,Laite,Alku,Loppu\n{BARE}"
    read(text, columns={"Alku": "start", "Loppu": "end", "Sulatus": "charge", "Termin": "due"})
    with pytest.warns(InputWarning, match="'Alku' and 'Loppu' are taken as the real start and end"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN},Toteutunut\n{BARE},07:07", "cell E1: 'Toteutunut' seems to hold times"),
        (f"{PLAIN},Status\n{BARE},Z3", "'Z3' is no known status"),
        (f"{PLAIN}\nH088,BOF2,05:50,\n{BARE}", "cell D2.*H088.*still on BOF2"),
    ],
)
def test_a_doubt_is_told(read, text, message):
    with pytest.warns(InputWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN}\nH101,BOF1,{DAY} 06:25,2026-04-02 07:05", "cell D2.*H101 would take 44,680 min"),
        (f"Heat,Machine,Planned start,Planned end\n{BARE}", "'Planned start' is the plan's"),
        (f"{PLAIN},Actual start\n{BARE},07:07", "'End' may be the plan's"),
    ],
)
def test_what_cannot_be_true_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_offset_in_a_title_counts(monday):
    plan = replace(monday, instance=replace(monday.instance, time_zone="Europe/Helsinki"))
    row = {"Heat": "H101", "Machine": "BOF1", "Start (UTC+1)": f"{DAY} 05:25", "End": "07:05"}
    shift = shift_at(plan, "07:10", [row], True, (), None, ReadSettings(), None)
    assert shift.instance.begun[0].start == 25


def test_a_row_that_is_marked_as_deleted_is_passed_over(read):
    rows = "H101,BOF1,06:00,06:40,X\nH101,BOF1,06:25,07:05,\nH102,BOF1,07:06,,"
    with pytest.warns(InputWarning, match="row 2: is marked as deleted"):
        read(f"{PLAIN},Deleted\n{rows}")
