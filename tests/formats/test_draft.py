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
