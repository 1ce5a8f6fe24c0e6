"""Each script of benchmarks/ runs at a tiny size. No figure is judged."""

import sys
from importlib import import_module

import pytest
from commands import ROOT, rows
from outside import SHARED, needs_shared

import sccflow
from sccflow.formats.instances.instance_file import write_instance
from sccflow.model.instance import Cast, Charge, Instance, Stage

FOLDER = ROOT / "benchmarks"
SMALL = {"casts": 3, "charges": 8}
# By script: its arguments, smaller values for its constants, and a text that it must print.
TINY = {
    "bench_overhead": ("--runs 10 --seconds 0.02", {}, "10 runs: "),
    "beside_pymoo": ("--evaluations 200 --seeds 2", {"SHOPS": [("ladle", SMALL)]}, "| pymoo |"),
    "books": (
        "fresh large --seconds 0.2 --seeds 1",
        {"FRESH": [(0.2, 1)], "LARGE_HEATS": 20, "LARGE_SECONDS": 0.2},
        "Against casters first",
    ),
    "budgets": (
        "",
        {"CASES": [("imbo", "diverse-routes", SMALL)], "JIANG": {"casts": 3}, "SECONDS": 0.05},
        "| imbo | diverse-routes |",
    ),
    "checking": ("--seconds 0.001 --pairs 1 diverse-routes", {}, "On average"),
    "energy_saving": (
        "--shops 1 --seconds 0.1 --trials 2",
        {"SIZES": [(3, 8)], "FLEETS": ["enough"]},
        "| enough | 8 |",
    ),
    "flatness": ("--candidates 2", {}, "**general**"),
    "flow_shops": ("--seconds 0.1 --fresh 1 --only 50x5x3", {}, "Against the bound"),
    "ladle_decoder": (
        "--evaluations 200 --seeds 1 --generated",
        {"SIZES": [(3, 8)], "REFERENCE_SECONDS": 0.2},
        "| 3x8 | `ladle-by-cast` |",
    ),
    "plan_functions": ("--evaluations 100 --pairs 1", {"PROBLEMS": ["ladle"]}, "| `ladle` |"),
    "quality": ("--seconds 0.2 --fresh 1 --only just-in-time/2", {}, "Mean proven gap"),
    "reading": ("", {"HEATS": 50, "READINGS": 1}, "heats.xlsx: "),
    "replan_time": (
        "--seeds 1",
        {"NOWS": [600], "PLANNING_SECONDS": 0.2, "SECONDS": 0.1, "WARM_UP": False},
        "| API, its next call |",
    ),
    "reserve": (
        "fresh --seconds 0.2 --seeds 1",
        {"FRESH": [{"spread": 0.1, "days": 0.2}], "PADDINGS": [(0, 0, 0), (8, 3, 20)]},
        "Share: mean",
    ),
    "rolling_plan": ("--days 1 --heats 8 --evaluations 20 --every 200", {}, "2 instance"),
    "resources": ("fresh --seconds 0.3 --seeds 1 --only power", {"DAYS": 0.2}, "| power |"),
    "scaling": (
        "moves large",
        {"SEEDS": [1], "SMALL": 10, "LARGE": 20, "MOVES_SECONDS": 0.2, "LARGE_SECONDS": 0.2},
        "| Wall s | MB |",
    ),
    "startup": ("--repeats 1", {"QUICK": {"--help": "--help"}, "RUNS": {}}, "| --help |"),
    "supply": ("", {"SHOPS": {8: 1}, "SECONDS": 0.2}, "| 8 |"),
    "timing": ("", {"PLANS": 2, "ROUNDS": 1, "LARGE": 10}, "all casts tangled"),
    "works": ("moves --seconds 0.2", {}, "A move on a week"),
}
# These have nothing to run without the folder `shared`.
OF_THE_SET = "beside_native", "bounds", "replanning"
OTHERS = "peers", "tracking_latency", "beside_release"


@pytest.fixture
def run(cli, monkeypatch, capsys, tmp_path):
    """In this process, whose kernels are loaded, and as in a clone without the folder `shared`."""
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(import_module("peers"), "SHARED", tmp_path / "shared")

    def call(name, words="", constants=()):
        script = import_module(name)
        for constant, value in dict(constants).items():
            monkeypatch.setattr(script, constant, value)
        monkeypatch.setattr(sys, "argv", [script.__file__, *words.split()])
        script.main()
        return capsys.readouterr().out

    yield call
    for file in FOLDER.glob("*.py"):  # other tests have plugins of the same names
        sys.modules.pop(file.stem, None)


def test_every_script_is_listed():
    assert {file.stem for file in FOLDER.glob("*.py")} == {*TINY, *OF_THE_SET, *OTHERS}


@pytest.mark.parametrize("name", TINY)
def test_it_runs(run, name):
    words, constants, expected = TINY[name]
    assert expected in run(name, words, constants)


@pytest.mark.parametrize("name", OF_THE_SET)
def test_it_says_that_it_needs_the_benchmark_set(run, name):
    with pytest.raises(SystemExit, match="needs the benchmark set"):
        run(name)


def test_beside_release_runs_this_checkout_as_its_own_peer(run, tmp_path):
    (tmp_path / "shared/instances").mkdir(parents=True)
    (folder := tmp_path / "shared/works/bottleneck").mkdir(parents=True)
    write_instance(sccflow.load("ccabc-default"), folder / "small.json")
    words = f"{ROOT} pinned --seconds 0.2 --seeds 1"
    assert "| bottleneck/small |" in run("beside_release", words, {"refereed": lambda run: run})


@needs_shared
def test_replanning_plays_a_day_of_a_small_shop(run, tmp_path):
    (folder := tmp_path / "shared/works/uncertain").mkdir(parents=True)
    (tmp_path / "shared/yardsticks").symlink_to(SHARED / "yardsticks")
    stages = Stage("BOF", ("BOF1",), deviations=(-2, 0, 5)), Stage("CC", ("CC1",), stretch=(0, 3))
    heats = tuple(Charge(name, {"BOF": 30, "CC": 35}) for name in "abc")
    write_instance(Instance("small", stages, (Cast("A", heats, 20),)), folder / "small.json")
    words = "small --days 1 --seconds 0.02"
    assert "| Together |" in run("replanning", words, {"MORNING_SECONDS": 0.1})


def test_tracking_latency_makes_its_bench(run, tmp_path):
    """Without its server, which takes a minute. tests/study has that, and its proxy."""
    import_module("tracking_latency").bench(ROOT, tmp_path, 10, "", "tracking=none")
    assert len(rows(tmp_path / "bench/runs.csv")) == 10
