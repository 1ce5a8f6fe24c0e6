"""The fields of a shop, `simulate`, and what a run says of its reserve."""

import json
import re
from pathlib import Path
from statistics import median, pstdev

import pytest
from commands import plan, rows, write

import sccflow
from sccflow.model.errors import InputWarning

QUICK = (
    "shop=shop.yaml",
    "instance=heats.csv",
    "budget.evaluations=40000",
    "workers=1",
    "tracking=none",
)
SHOP = "stages:\n  - {name: BOF, machines: [B1], %s}\n  - {name: CC, machines: [C1]}\n"


def loaded(fields):
    write({"s.yaml": SHOP % fields, "h.csv": "Cast,Heat,BOF,CC\nZ,1,38,40\nZ,2,42,40\n"})
    return sccflow.load("h.csv", "s.yaml").stages[0]


@pytest.mark.parametrize("spread", ["10%", "10 %", "4", "4 min", "±4", "'10,0 %'"])
def test_a_spread_stands_for_forty_quantiles(cli, spread):
    deviations = loaded(f"spread: {spread}").deviations
    assert len(deviations) == 40 and median(deviations) == 0 and -min(deviations) < max(deviations)
    assert pstdev(deviations) == pytest.approx(4, rel=0.05)


def test_stops_take_any_unit_and_a_bare_share_is_doubted(cli):
    assert vars(loaded("stops: {every: 72 h, lasts: 30}").stops) == {"every": 4320, "lasts": (30,)}
    assert loaded("deviations: [-2, 0.5]").deviations == (-2, 0.5)
    with pytest.warns(InputWarning, match="For a share, write 10%"):
        loaded("spread: 0.1")


@pytest.mark.parametrize(
    ("fields", "told"),
    [
        ("spread: 40", "spread: is 40 min, and an operation there takes only 40"),
        ("spread: 120%", "spread: is 48 min"),
        ("spread: -3", "spread: cannot be -3"),
        ("spread: wide", "'wide' is no spread"),
        ("spread: 4, deviations: [1]", "has both"),
        ("deviations: []", "deviations: the list is empty"),
        ("deviations: 3", "expected a list"),
        ("deviations: [-40, 0]", "deviations: -40 min leaves"),
        ("stops: {every: 0, lasts: [30]}", "stopped most of the time"),
        ("stops: {every: 20, lasts: [30]}", "stopped most of the time"),
        ("stops: {every: 600, lasts: []}", "lasts: the list is empty"),
        ("stops: {every: 600, lasts: [0]}", "lasts: must be at least"),
        ("stops: {every: 600}", "'lasts' is missing"),
        ("stops: 600", "expected keys with values"),
    ],
)
def test_a_bad_field_is_refused_with_its_place(cli, fields, told):
    with pytest.raises(sccflow.InputError, match=f"stage BOF.*{re.escape(told)}"):
        loaded(fields)


def test_a_newcomers_first_plan_has_reserve_and_can_be_simulated(cli):
    cli("init")
    printed = cli(*QUICK, "out=run")
    assert re.search(
        r"casts expected to break: 0(\.0\d)? a day, and [\d.]+ without reserve", printed
    )
    assert "spread" not in (text := Path("run/instance.json").read_text()) and "deviations" in text
    run = sccflow.load_result("run")
    assert run.reserve and run.expected == plan("run")["expected"] < run.unreserved.expected
    assert sccflow.simulate("run") == sccflow.simulate(run) == run.simulation
    cli("simulate", "plan=run", "days=300", "seed=2", "out=played")
    stored = json.loads(Path("played/simulation.json").read_text())
    assert stored["cost"]["mean"] == sccflow.simulate(run, days=300, seed=2).expected


def test_a_plan_on_paper_shows_its_risks_also_with_another_shops_mishaps(cli):
    cli("init")
    cli("instance=melt-shop", *QUICK[2:], "out=run")
    assert "spread: 10%" in cli("simulate", "plan=run", status=2)
    printed = cli("simulate", "plan=run/schedule.csv", "shop=shop.yaml", "out=played")
    assert re.search(r"cast \w+ may break \(\d+ %\), mostly when \w+ runs over", printed)
    report = Path("played/report.html").read_text()
    assert "Casts at risk" in report and re.search(r'"\d+ %: \w+ runs over"', report)


def test_an_edited_plan_is_played_unless_it_cannot_be_followed(cli):
    cli("init")
    cli(*QUICK, "out=run")
    tree = plan("run")
    last = max(tree["operations"], key=lambda op: op["end"])
    last |= {"start": last["start"] + 70.25, "end": last["end"] + 70.25}
    write({"run/broken.json": json.dumps(tree)})
    assert max(sccflow.simulate("run/broken.json").casts.values()) == 1
    last |= {"start": 0, "end": last["end"] - last["start"]}
    write({"run/broken.json": json.dumps(tree)})
    assert "cannot be followed" in cli("simulate", "plan=run/broken.json", status=2)


def test_a_bench_ranks_by_the_expected_cost(cli):
    cli("init")
    algos = "algos=[{algo:auto,label:paper,set:{reserve:false}},auto]"
    cli("bench", *QUICK, algos, "seeds=1", "rank_by=expected", "out=bench")
    paper, ours = rows("bench/runs.csv")
    assert float(paper["objective"]) < float(ours["objective"])
    assert float(paper["expected"]) > float(ours["expected"])


def test_a_replan_is_read_back_with_what_is_under_way(cli):
    cli("init")
    cli(*QUICK, "out=run")
    cli("replan", "plan=run", "now=08:20", *QUICK[2:], "out=later")
    assert '"running": true' in Path("later/instance.json").read_text()
    assert sccflow.simulate("later").expected == plan("later")["expected"]


def test_a_search_that_found_no_reserve_claims_none(cli):
    cli("init")
    printed = cli(*QUICK[:2], "budget.evaluations=1", *QUICK[3:])
    assert "casts expected to break" in printed and "reserve" not in printed
