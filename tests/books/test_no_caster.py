"""An optional heat whose width fits no caster is postponed at its price."""

from pathlib import Path

import pytest
from openpyxl import load_workbook
from outside import referee

import sccflow
from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.formats.load import bundle
from sccflow.formats.schedules.schedule_file import result_to_dict

pytestmark = pytest.mark.filterwarnings("ignore::sccflow.model.errors.InputWarning")

QUICK = {"evaluations": 2000, "workers": 1}
HEADER, WIDE = "Cast,Order,Grade,Width,Postpone\n", ",W,IF,1900,1234.56\n"
WHY = "it cannot be made, since no caster takes it at a width of 1900 mm."


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shop.yaml").write_text((bundle() / "book-shop.yaml").read_text())


def listing(rows, name="heats.csv"):
    Path(name).write_text(HEADER + rows)
    return name


def solved(rows, **more):
    return sccflow.solve(listing(rows), shop="shop.yaml", **QUICK, **more)


@pytest.mark.parametrize("rows", [",1,IF,1000,\n,2,X70,1000,12.345\n", "A,1,IF,1000,\n"])
def test_it_adds_its_price_to_the_plan_and_to_its_bounds(rows):
    without, result = solved(rows), solved(rows + WIDE)
    assert result.postponed == (*without.postponed, "W")
    assert result.objective == pytest.approx(without.objective + 1234.56)
    assert result.lower_bound == pytest.approx(without.lower_bound + 1234.56)
    assert result.lower_bound <= result.bound_for_casts <= result.objective
    assert result.trace[-1].objective == pytest.approx(result.objective)
    verdict = referee().Verdict(instance_to_dict(result.instance), result_to_dict(result))
    assert not verdict.faults and verdict.objective("plant") == pytest.approx(result.objective)


def test_the_files_say_why_and_their_heat_list_runs_again():
    solved(",1,IF,1000,\n,2,X70,1000,12.345\n" + WIDE, out="run")
    assert f"W is postponed at a price of 1,234.56: {WHY}" in sccflow.load_result("run").remarks
    assert WHY in Path("run/report.html").read_text(encoding="utf-8")
    whys = [row[-1] for row in load_workbook("run/schedule.xlsx")["Postponed"].values]
    assert whys[1].startswith("making it would cost") and whys[2] == WHY
    for shop in "run/instance.json", "shop.yaml":
        assert sccflow.solve("run/casts.csv", shop=shop, **QUICK).postponed == ("2", "W")
    text = Path("run/casts.csv").read_text(encoding="utf-8-sig")
    Path("edited.csv").write_text(text.replace(",W,", "A,W,"))
    with pytest.raises(sccflow.InputError, match="W fitted no caster .* Give it a casting time"):
        sccflow.load("edited.csv", shop="run/instance.json")


def test_a_replan_keeps_it_postponed_until_its_width_is_corrected():
    first = solved(",1,IF,1000,\n" + WIDE)
    rush = listing(",R,IF,2000,7\n", "rush.csv")
    second = sccflow.replan(first, 10, add=rush, shop="shop.yaml", **QUICK)
    assert (second.postponed, second.terms["postponed"]) == (("W", "R"), 1241.56)
    assert sum(WHY in remark for remark in second.remarks) == 1
    with pytest.raises(sccflow.InputError, match="W is postponed, since no caster takes it"):
        sccflow.replan(second, 20, move="W after 1", **QUICK)
    with pytest.raises(sccflow.InputError, match="W has begun, but no caster takes it"):
        sccflow.replan(second, 20, actuals=[{"heat": "W", "machine": "BOF2", "start": 15}], **QUICK)
    corrected = listing(",1,IF,1000,\n" + WIDE.replace("1900", "1000"))
    third = sccflow.replan(second, 20, instance=corrected, shop="shop.yaml", drop="R", **QUICK)
    assert (third.casts, third.postponed) == ({"C1": ("1", "W")}, ())


def test_it_cannot_be_in_a_cast_or_be_all_that_there_is():
    with pytest.raises(sccflow.InputError, match="none of the heats of book fits a caster"):
        solved(WIDE)
    tree = instance_to_dict(solved(",1,IF,1000,\n" + WIDE).instance)
    del tree["loose"][1]["postpone"]
    with pytest.raises(sccflow.InputError, match="charge W, times.CC: has no time"):
        instance_from_dict(tree)


def test_the_curve_counts_a_heat_that_finds_no_partner():
    Path("shop.yaml").write_text(Path("shop.yaml").read_text() + "  shortest: 2\n")
    result = solved("".join(f",{k},IF,1000,\n" for k in range(8)) + ",X,X70,1000,5000\n")
    assert result.postponed == ("X",)
    assert result.trace[-1].objective == pytest.approx(result.objective)
