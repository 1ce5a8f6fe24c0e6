"""The verb learn, on logs that are drawn from known times."""

from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from statistics import fmean, pstdev

import pytest
from commands import rows, write

import sccflow
from sccflow.model.errors import InputError, InputWarning

TIMES = {
    "S355": {"BOF": 40, "LF": 35, "CC": 44},
    "1.4301": {"BOF": 42, "LF": 50, "RH": 30, "CC": 52},
    "007": {"BOF": 38, "LF": 25, "RH": 24, "LF#2": 15, "CC": 41},
}
SPREADS = {"BOF": 2, "LF": 5, "RH": 3, "CC": 1.5}
START = datetime(2026, 1, 5)


def at(minute, spelling="%Y-%m-%d %H:%M"):
    return f"{START + timedelta(minutes=round(minute)):{spelling}}"


def drawn_log(days, spoiled=0.0, seed=1, spelling="%Y-%m-%d %H:%M"):
    """Its lines, and the numbers of the spoiled rows."""
    rng, lines, bad = Random(seed), ["Heat,Grade,Machine,Start,End"], set()
    for heat in range(30 * days):
        grade, start = rng.choice(list(TIMES)), heat * 48
        for step, standard in TIMES[grade].items():
            stage = step.partition("#")[0]
            end = start + standard + SPREADS[stage] * (rng.gammavariate(16, 0.25) - 4)
            cells = [at(start, spelling), at(end, spelling)]
            if rng.random() < spoiled:
                slips = [at(end + slip, spelling) for slip in (60, 720, 1440, 44640, -60)]
                cells[1] = rng.choice([*slips, cells[0], "", "?", "9999-12-31", "late"])
                bad.add(len(lines) + 1)
            lines.append(",".join([f"H{heat}", grade, f"{stage}{1 + heat % 2}", *cells]))
            start = end + 10
    return lines, bad


def drawn_delays(days, seed=1):
    """Each ladle furnace stops every 24 hours, for half an hour."""
    rng, lines = Random(seed), ["Unit,From,Duration (h),Reason"]
    for machine in "LF1", "LF2":
        minute = 0
        while (minute := minute + rng.expovariate(1 / 1440)) < days * 1440:
            lines.append(f"{machine},{at(minute)},{(lasts := rng.choice([15, 30, 45])) / 60},arc")
            minute += lasts
    return lines


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("spoiled", [0, 0.02])
def test_sixty_days_give_the_means_and_spreads(spoiled):
    lines, bad = drawn_log(60, spoiled)
    write({"log.csv": "\n".join(lines), "delays.csv": "\n".join(drawn_delays(60))})
    learned = sccflow.learn("log.csv", delays="delays.csv")
    assert list(learned.stages) == list(SPREADS)
    for grade, times in TIMES.items():
        assert list(learned.times[grade]) == list(times)
        assert learned.times[grade] == pytest.approx(times, abs=0.5)
    for name, stage in learned.stages.items():
        assert pstdev(stage.deviations) == pytest.approx(SPREADS[name], rel=0.15)
        assert abs(fmean(stage.deviations)) < 0.5
    aside = {each.row for each in learned.set_aside}
    assert bad <= aside
    assert len(aside - bad) < 0.003 * len(lines)
    assert learned.stops["LF"].every == pytest.approx(1440, rel=0.2)
    assert set(learned.stops["LF"].lasts) >= {15, 30, 45}
    assert not list(Path().glob("outputs"))


def test_the_draft_is_the_shop_with_what_was_learned(cli):
    lines, bad = drawn_log(10, 0.02)
    cli("init")
    write({"log.csv": "\n".join(x.replace("RH2", "RH1") for x in lines)})
    write(
        {
            "delays.csv": "\n".join(drawn_delays(10)),
            "day.csv": "Cast,Heat,Grade\nA,1,007\nA,2,1.4301",
        }
    )
    told = cli("learn", "log=log.csv", "delays=delays.csv", "shop=shop.yaml", "out=new")
    assert f"log.csv, row {min(bad)}: " in told
    assert bad <= {int(row["row"]) for row in rows("new/set-aside.csv")}
    assert len(list(Path("new").glob("*.png"))) == 3
    day = sccflow.load("day.csv", "new/shop.yaml")
    assert list(day.charges[0].times) == list(TIMES["007"])
    assert (day.stages[1].max_wait, len(day.stages[1].deviations)) == (30, 40)
    assert day.stages[1].stops
    assert day.downtime == {"RH1": ((300, 360),)}


@pytest.mark.parametrize(
    "spelling", ["%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%H:%M", "%Y%m%d%H%M%S"]
)
def test_any_spelling_of_the_times_gives_the_same(spelling):
    write(
        {
            "a.csv": "\n".join(drawn_log(3)[0]),
            "b.csv": "\n".join(drawn_log(3, spelling=spelling)[0]),
        }
    )
    assert sccflow.learn("a.csv").stages == sccflow.learn("b.csv").stages


def test_rows_in_minutes_without_grades():
    log = [
        {"heat": k, "machine": machine, "start": 50 * k + lead, "end": 50 * k + lead + 40 + k % 3}
        for k in range(9)
        for machine, lead in (("EAF", 0), ("CC-A", 60))
    ]
    with pytest.warns(InputWarning, match="no column Grade"):
        assert sccflow.learn(log).times == {"standard": {"EAF": 41, "CC": 41}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Heat,Machine,Start,End", "has no rows"),
        ("Heat,Machine,Start\n1,LF1,06:00", "row 1: has no column End"),
        ("Heat,Machine,Start,End\n1,LF1,06.00,06.30", "cell C2.*read.clock_numbers"),
    ],
)
def test_a_log_that_cannot_be_used_is_refused(text, message):
    write({"log.csv": text})
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        sccflow.learn("log.csv")


def test_times_without_a_colon_are_not_taken_for_minutes():
    write({"log.csv": "\n".join(drawn_log(5, spelling="%H%M")[0])})
    with pytest.raises(InputError, match="read.clock_numbers"):
        sccflow.learn("log.csv")


def test_durations_that_seem_to_be_hours_get_a_warning():
    lines = (f"{k},A,CC1,{at(60 * k)},0.75" for k in range(40))
    write({"log.csv": "\n".join(["Heat,Grade,Machine,Start,Duration", *lines])})
    with pytest.warns(InputWarning, match="If they are hours"):
        sccflow.learn("log.csv")


def test_a_run_s_own_schedule_is_refused_as_a_plan(tmp_path):
    (path := tmp_path / "schedule.csv").write_text(
        "charge,cast,stage,machine,start,end,start_time,end_time,planned_start,planned_end\n"
        "H1,A,BOF,BOF1,45,85,2026-03-02 06:45:00,2026-03-02 07:25:00,45,85\n"
    )
    with pytest.raises(InputError, match="That is a plan, and `learn` needs a log"):
        sccflow.learn(path)
