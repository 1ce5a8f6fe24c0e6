import io
import json
from collections import Counter
from dataclasses import replace
from datetime import datetime
from math import inf

import pytest
from PIL import Image, ImageColor
from plans import AWKWARD, large_result, named_result, result_of, shift_result, small_result
from shifts import mid_shift_instance

from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.model.schedule import Operation, Schedule
from sccflow.report import canvas, fonts, gantt, picture
from sccflow.report.files import FILE_NAMES, VIEW_NAMES, preload, write_checked, write_run
from sccflow.report.palette import ALERT, COLOURS
from sccflow.report.timeline import timeline_from
from sccflow.review.plan import Plan

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def colours_in(png):
    image = Image.open(io.BytesIO(png))
    return {colour: pixels for pixels, colour in image.getcolors(image.width * image.height)}


def one_charge(minutes=30, release=0, machines=1, weights=None, **rules):
    stage = Stage("CC", tuple(f"CC{k}" for k in range(machines)))
    charge = Charge("H", {"CC": minutes}, release=release, due=release + 1000 * minutes)
    instance = Instance("one", (stage,), (Cast("A", (charge,)),), **rules)
    draws = {"H": 0} if instance.supply else {}
    schedule = Schedule((Operation("H", "CC", "CC0", release, release + minutes),), draws=draws)
    return result_of(instance, schedule, weights or Weights(makespan=1))


def test_a_run_writes_every_file_and_the_plan_first(tmp_path):
    preload()
    written = write_run(small_result(), tmp_path / "new", "seed: 1\n")
    assert sorted(path.name for path in written) == sorted(FILE_NAMES)
    assert names_in(tmp_path / "new") == set(FILE_NAMES)
    assert json.loads(written[0].read_text())["objective"] == 2015
    assert (tmp_path / "new/config.yaml").read_text() == "seed: 1\n"


def test_a_quick_run_writes_only_text(tmp_path):
    write_run(small_result(), tmp_path, "", full=False)
    assert names_in(tmp_path) == {"schedule.json", "schedule.csv", "instance.json", "config.yaml"}


def test_a_failing_chart_loses_no_other_file(tmp_path, monkeypatch):
    monkeypatch.setattr(gantt, "gantt_png", lambda *_: 1 / 0)
    with pytest.warns(RuntimeWarning, match="gantt.png was not written.*schedule.json"):
        write_run(small_result(), tmp_path, "")
    assert names_in(tmp_path) == set(FILE_NAMES) - {"gantt.png"}


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.warns(RuntimeWarning, match="already exists"):
        write_run(small_result(), tmp_path, "")
    with pytest.raises(InputError, match="already exists"):
        write_run(large_result(1), tmp_path, "")
    assert (tmp_path / "report.html").read_text() == "mine"
    assert json.loads((tmp_path / "schedule.json").read_text())["objective"] == 2015


UNUSUAL = {
    "objective 0": lambda: one_charge(weights=Weights(tardiness=1)),
    "no trace or bound": lambda: replace(one_charge(), trace=(), seconds=0, lower_bound=-inf),
    "an instant": lambda: one_charge(0.001, start=datetime(2026, 1, 1, 0, 0, 20)),
    "a late start": lambda: one_charge(release=500_000, start=datetime(2026, 1, 1)),
    "many machines": lambda: one_charge(machines=300),
    "many releases": lambda: one_charge(supply=Supply(0.001, 1, 1e6)),
    "a long name": lambda: named_result("x" * 500),
    "a replan": shift_result,
    "300 charges": lambda: large_result(30),
    **{name: lambda name=name: named_result(name) for name in AWKWARD},
}


@pytest.mark.parametrize("case", UNUSUAL)
def test_unusual_results_get_every_file(case, tmp_path):
    write_run(UNUSUAL[case](), tmp_path, "")
    assert names_in(tmp_path) == set(FILE_NAMES)
    for name in ("gantt.png", "convergence.png"):
        assert ImageColor.getrgb(COLOURS[0]) in colours_in((tmp_path / name).read_bytes())


def test_the_chart_gives_each_cast_area_in_proportion_to_its_minutes():
    result = small_result(ladles=())
    pixels = colours_in(
        gantt.gantt_png(result, timeline_from(Plan(result.instance, result.schedule)))
    )
    first, second = (pixels[ImageColor.getrgb(colour)] for colour in COLOURS[:2])
    assert first / second == pytest.approx(140 / 50, rel=0.03)
    assert ImageColor.getrgb(ALERT) in pixels
    assert ImageColor.getrgb(COLOURS[2]) not in pixels


def titled(text):
    return picture.Picture(200, 100, text, "").png()


def test_chinese_names_get_a_font_that_has_them():
    if fonts.face_for("转炉") == fonts.standard_face():
        pytest.skip("no Chinese font is installed")
    assert titled("转") != titled("炉")  # missing characters would all be the same box


def test_without_a_chinese_font_pictures_come_without_a_warning(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(fonts, "_installed", list)
    assert titled("钢") == titled("包")
    write_run(named_result("钢包"), tmp_path, "")
    with canvas.picture(200, 100, ["钢包"]) as figure:
        figure.suptitle("钢包 $\\frac$")
        assert Image.open(io.BytesIO(canvas.png(figure))).size == (200, 100)
    assert names_in(tmp_path) == set(FILE_NAMES)
    assert capfd.readouterr().err == ""


def test_every_bar_of_a_day_is_named(monkeypatch):
    written = Counter()
    for way in ("text", "upright"):
        monkeypatch.setattr(
            picture.Picture, way, lambda _, at, text, *a, **k: written.update([text])
        )
    result = large_result(7, prefix="26-04")
    gantt.gantt_png(result, timeline_from(Plan(result.instance, result.schedule)))
    assert {written[charge.name] for charge in result.instance.charges} == {4}


@pytest.mark.parametrize("seed", range(12))
def test_a_careless_plan_under_any_rules_is_drawn(seed, tmp_path):
    instance = mid_shift_instance(seed)
    operations = list(instance.published)
    if seed % 3 == 0:
        operations[-1] = replace(operations[-1], machine="no such machine")
        operations[0] = replace(operations[0], end=-operations[0].end)
    schedule = Schedule(tuple(operations))
    write_checked(Plan(instance, schedule, judge(instance, schedule, Weights()).faults), tmp_path)
    assert names_in(tmp_path) == set(VIEW_NAMES)
