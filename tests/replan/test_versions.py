"""A plan that rolls on in one folder."""

import itertools
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from commands import ROOT, plan

import sccflow
from sccflow.model.errors import InputWarning
from sccflow.replanning.in_force import read_plan
from sccflow.replanning.versions import DATA_NAMES, Entry, Versions

QUICK = ("budget.evaluations=50", "workers=1", "tracking=none")


@pytest.fixture
def folder(cli):
    return shutil.copytree(ROOT / "tests/released/stored/run", Path("monday"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def heats(source):
    return {charge.name for charge in sccflow.load_result(source).instance.charges}


def test_a_shift_stays_in_one_folder_and_replans_can_be_tried_and_undone(cli, folder):
    before = contents(folder)
    assert "Did you mean 'H401'" in cli("replan", "monday", "now=07:00", "drop=H4O1", status=2)
    assert "no replan left to undo" in cli("undo", "monday", status=2)
    assert contents(folder) == before

    printed = cli("replan", "monday", "now=07:00", "move=H402 after H102", "cut=H102", *QUICK)
    assert "The rest is cast A-2: H402, H103, H104" in printed
    second = plan("monday")
    assert "is a trial" in cli("replan", "monday", "now=07:10", "drop=H401", "trial=true", *QUICK)
    assert plan("monday") == second
    assert "H401" in cli("compare", "monday", "out=both")
    assert "a trial on version 2. H401 is dropped" in cli("show", "monday")
    cli("adopt", "monday")
    assert heats("monday@2") - heats("monday") == {"H401"}

    (folder / "schedule.csv").write_text("my notes")
    printed = cli("undo", "plan=monday")
    assert "Taken back: H401 is dropped" in printed
    assert plan("monday") == second
    assert "keeps every rule" in cli("check", "schedule=monday/schedule.csv")
    assert [path.read_text() for path in folder.glob("versions/edited/*")] == ["my notes"]
    assert sccflow.undo("monday").history.version == 1
    marked = [line for line in cli("show", "monday").splitlines() if ", undone." in line]
    assert [line.split()[1].rstrip(":") for line in marked] == ["2"]
    assert {path: path.read_bytes() for path in before} == before
    assert "no version 9" in cli("adopt", "monday", "version=9", status=2)
    assert sorted(path.name for path in Path().iterdir()) == ["both", "monday"]


def test_python_writes_to_the_plans_folder_only_when_told_to(folder):
    before = contents(folder)
    result = sccflow.replan(folder, "07:00", cut="H102", move="H402 after H102", evaluations=50)
    assert [type(event).__name__ for event in result.history.news] == ["Cut", "Move"]
    assert contents(folder) == before
    with pytest.raises(TypeError, match="dropp"):
        sccflow.replan(folder, "07:00", dropp="H401")


def test_two_replans_at_once_lose_neither(folder):
    def dropping(now, heat):
        return sccflow.replan(folder, now, drop=heat, evaluations=50, workers=1, out=folder)

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(dropping, ["07:05", "07:00"], ["H401", "H303"]))
    assert sorted(result.history.version for result in results) == [2, 3]
    assert heats("monday@1") - heats("monday") == {"H401", "H303"}
    assert sccflow.load_result("monday").instance.now == 65


class Killed(BaseException):
    pass


def test_a_process_killed_at_any_step_leaves_a_whole_plan_in_force(folder, monkeypatch):
    new = sccflow.replan(folder, "07:00", drop="H401", evaluations=50).save("new")
    ids = [sccflow.load_result(each).id for each in (folder, new)]
    seen = set()
    for step in itertools.count():
        copy, calls = shutil.copytree(folder, Path(f"copy{step}")), itertools.count()

        def dying(real, calls=calls, step=step):
            def call(*arguments, **options):
                if next(calls) >= step:  # a dead process cleans nothing up either
                    raise Killed
                return real(*arguments, **options)

            return call

        def draw(draft):
            for name in DATA_NAMES:
                shutil.copy(new / name, draft)

        with monkeypatch.context() as patch:
            for name in "rename", "replace", "link", "unlink", "mkdir", "rmdir":
                patch.setattr(os, name, dying(getattr(os, name)))
            try:
                Versions(copy).add(Entry(2, 1), draw)
                break
            except Killed:
                pass
        seen.add(in_force := read_plan(copy, None).stated.id)
        Versions(copy).finish()
        assert sccflow.load_result(copy).id == in_force
        assert Versions(copy).files_of() == copy
        Versions(copy).add(Entry(Versions(copy).numbers[-1] + 1, 1), draw)
        assert sccflow.load_result(copy).id == ids[1]
    assert seen == set(ids)


def test_a_replan_of_an_old_version_says_what_it_loses(cli, folder):
    printed = cli("replan", "monday", "now=07:00", "drop=H401", *QUICK)
    assert printed.index("Understood  H401 is dropped") < printed.index("Changes")
    with pytest.warns(InputWarning, match="not made from version 2.* H401 is dropped"):
        sccflow.replan("monday@1", "07:10", evaluations=50, out=folder)


def test_a_trial_can_be_built_on_and_adopted_with_what_follows(folder):
    keys = {"evaluations": 50, "workers": 1, "out": folder, "trial": True}
    first = sccflow.replan(folder, "07:00", drop="H401", **keys)
    sccflow.replan(first, "07:05", drop="H303", **keys)
    assert "From monday@1 to monday@3" in sccflow.compare(folder)
    sccflow.adopt(folder)
    assert heats("monday@1") - heats("monday") == {"H401", "H303"}
    page = (folder / "report.html").read_text()
    assert "H303 is dropped" in page
    assert "is a trial" not in page


def test_the_plans_own_files_are_found_from_another_working_directory(cli, monkeypatch):
    cli("init")
    with Path("shop.yaml").open("a") as shop:
        shop.write("grades: {S1: {times: {BOF: 41, LF: 31, CC: 46}}}\n")
    cli("shop=shop.yaml", "instance=heats.csv", "out=monday", "reserve=false", *QUICK)
    Path("tuesday").mkdir()
    monkeypatch.chdir("tuesday")
    Path("shop.yaml").write_text("name: another shop\n")
    Path("more.csv").write_text("Cast,Heat,Grade\nT,N1,S1\n")
    cli("replan", "../monday", "now=07:00", "add=more.csv", "reserve=false", *QUICK)
    cli("replan", "../monday", "now=07:05", "instance=../heats.csv", "reserve=false", *QUICK)
    times = {c.name: c.times for c in sccflow.load_result("../monday").instance.charges}
    assert times["N1"] == {"BOF": 41, "LF": 31, "CC": 46}
