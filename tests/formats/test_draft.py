"""`sccflow init instance=…` drafts a shop in which the list can be read."""

import shlex

import pytest

from sccflow.cli.main import run
from sccflow.formats.heat_lists.draft import draft_shop
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError

LISTS = {
    "Cast,Heat,Width,Tonnes,EAF 1,EAF 2,VD (h),Casting time,LF,LF unit,Caster no\n"
    "A,1,1250,120,50,55,0.5,44,30,LF2,2\nA,2,1250,120,50,,,44,30,LF1,\n": {
        "EAF": ("EAF 1", "EAF 2"),
        "VD": ("VD1",),
        "LF": ("LF1", "LF2"),
        "Casting": ("Casting2",),
    },
    "浇次,炉次,钢种,转炉（分钟）,精炼,连铸,铸机\n1,7,Q235,40,30,44,1#\n1,8,Q235,40,30,44,1#\n": {
        "转炉": ("转炉1",),
        "精炼": ("精炼1",),
        "连铸": ("连铸1",),
    },
    "Kolada;Tavba;Pec;Lití\nA;H1;40,5;44\nA;H2;41;44\nB;H3;40;50\n": {
        "Pec": ("Pec1",),
        "Lití": ("Lití1",),
    },
    "Cast,Heat,BOF,,CC,Ladles\n,,1,2,,\nA,1,40,42,44,L1\nTotal,,40,42,44,\n": {
        "BOF": ("BOF1", "BOF2"),
        "CC": ("CC1",),
    },
}


@pytest.mark.parametrize("text", LISTS)
def test_a_draft_has_the_list_s_stages_and_machines(desk, text):
    desk.shop = draft_shop(desk.save("heats.csv", text), ReadSettings())
    stages = desk.told(text)[0].stages
    assert [(stage.name, stage.machines) for stage in stages] == list(LISTS[text].items())


@pytest.mark.parametrize(
    ("header", "row", "entries"),
    [
        (
            "Sequenz,Schmelze,Konverter (h),Gießzeit,Gießanlage,Liefertermin,Uhrzeit,Kunde",
            "A,H1,0.75,44,CC2,02.03.2026,10:00,Meier",
            ["Sequenz: cast", "Konverter (h): Konverter", "Gießanlage: caster", "Uhrzeit: due"],
        ),
        (
            "Cast,Heat,BOF von,BOF bis,CC start,CC end,BOF No.",
            "A,H1,06:00,06:45,07:00,07:44,BOF2",
            ["Heat: charge", "BOF von: BOF start", "CC end: CC end", "BOF No.: BOF machine"],
        ),
    ],
)
def test_a_draft_writes_down_what_it_matched(desk, header, row, entries):
    text = f"{header}\n{row}\n"
    desk.shop = draft = draft_shop(desk.save("heats.csv", text), ReadSettings())
    assert all(f"\n  {entry}\n" in draft for entry in entries)
    told = desk.told(text)
    desk.shop = draft.partition("columns:")[0]
    assert told[0].casts == desk.told(text)[0].casts and not told[1]


def test_a_mended_match_counts(desk):
    draft = draft_shop(desk.save("heats.csv", desk.heats), ReadSettings())
    desk.shop = draft.replace("Due: due", "Due: release")
    charge = desk.told(desk.heats)[0].charges[0]
    assert (charge.release, charge.due) == (600, None)


def test_a_draft_for_a_list_of_grades_leaves_their_times_open(desk):
    text = "Cast,Heat,Grade,Route\nA,1,S355,EAF-LF-CC\nB,2,IF,EAF-LF-VD-CC\n"
    desk.shop = draft_shop(desk.save("heats.csv", text), ReadSettings())
    assert "IF: {times: {EAF: null, LF: null, VD: null, CC: null}}" in desk.shop
    with pytest.raises(InputError, match="casting times"):
        desk.told(text)


def test_init_prints_a_command_that_reads_the_list(desk, capsys, monkeypatch):
    heats = desk.save("my heats.csv", desk.heats)
    monkeypatch.chdir(desk.folder)
    assert run(["init", f"instance={heats}"]) == 0
    _, *words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert run(["convert", *words, "out=day.json"]) == 0
    assert capsys.readouterr().out.startswith("Read my heats.csv: 12 heats in 4 casts.\n  Columns")
    assert run(["init", f"instance={heats}"]) == 2  # the draft may have been edited
