import json
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml
from commands import GATED, QUICK, documented_files, plan, started, starts, wait_until, write

import sccflow
from sccflow.app.requests import VERBS
from sccflow.report.files import FILE_NAMES
from sccflow.study.folders import claimed, new_folder

ODD = "plan (März), [v2]=~ ${x} 100%"


def test_a_planner_goes_from_init_to_a_checked_plan(cli):
    printed = cli("init", f"out={ODD}").splitlines()
    command = shlex.split(next(line for line in printed if line.startswith("  sccflow ")))
    quick = "budget.evaluations=40000", "workers=1", "tracking=none"
    assert "with reserve" in cli(*command[1:], f"out={ODD}", *quick)
    assert {file.name for file in Path(ODD).iterdir()} == {*FILE_NAMES, "shop.yaml", "heats.csv"}
    assert "keeps every rule" in cli("check", f"schedule={ODD}/schedule.csv")
    assert "exists already" in cli("init", f"out={ODD}", status=2)


def test_check_takes_the_runs_problem_and_finds_an_edit(cli):
    cli(*QUICK, "out=run", "tracking=none")
    assert "problem diverse-routes" in cli("check", "schedule=run/schedule.csv")
    header, _, *rest = Path("run/schedule.csv").read_text().splitlines()
    write({"edited.csv": "\n".join([header, *rest])})
    told = cli("check", "problem=diverse-routes", "schedule=edited.csv", status=1)
    assert f"charge {plan('run')['operations'][0]['charge']} has no" in told
    assert "needs schedule=" in cli("check", status=2)


def test_an_earlier_run_is_refused_before_the_search(cli):
    write({"run/gantt.png": "earlier", "file": ""})
    endless = "algo=imbo", "problem=diverse-routes", "budget.seconds=1e6", "tracking=none"
    assert "exists already" in cli(*endless, "out=run", status=2)
    assert [file.read_text() for file in Path("run").iterdir()] == ["earlier"]
    assert "it is a file" in cli(*endless, "out=file", status=2)
    with claimed(Path("busy")):
        assert "another run" in cli(*endless, "out=busy", status=2)


def test_default_folders_are_unique(cli):
    with ThreadPoolExecutor(8) as threads:
        assert (
            len(set(threads.map(new_folder, ["../a"] * 16))) == len(list(Path().glob("*/*"))) == 16
        )


def test_no_plan_is_status_3(cli):
    stages = [{"name": "LD", "machines": ["L"]}, {"name": "CC", "machines": ["C"], "max_wait": 0}]
    charges = [{"name": name, "times": {"LD": 50, "CC": 10}} for name in "ab"]
    write({"007": json.dumps({"stages": stages, "casts": [{"name": "C4", "charges": charges}]})})
    assert "C4" in cli("instance=007", "tracking=none", status=3)


def test_generate_and_convert_write_the_same_instance(cli):
    words = "generate", "problem=ccabc", "generator.casts=3", "seed=7"
    cli(*words, "out=a.json")
    cli(*words, "out=again")
    cli("convert", "instance=a.json", "out=b.yaml")
    assert sccflow.load("a.json") == sccflow.load("again/instance.json") == sccflow.load("b.yaml")
    assert len(sccflow.load("a.json").casts) == 3
    assert "exists already" in cli("convert", "instance=a.json", "out=a.json", status=2)
    assert ".json" in cli(*words, "out=a.docx", status=2)


@pytest.mark.parametrize(("out", "word"), [("pan.lp", "Minimize"), ("pan.mps", "ROWS")])
def test_export(cli, out, word):
    cli("export", "problem=ccabc", "instance=pan-2016", f"out={out}")
    assert word.lower() in Path(out).read_text().lower()


@pytest.mark.parametrize("verb", VERBS)
def test_each_verbs_help_has_an_example_that_composes(cli, verb):
    example = cli(verb, "--help").split("example:")[1].split("\n")[1]
    assert "problem" in yaml.safe_load(cli(*shlex.split(example)[1:], "--cfg", "job"))


@pytest.mark.parametrize(
    "words", ["--version", "--help", "list", "check schedule=run/schedule.json"]
)
def test_quick_verbs_import_no_heavy_library(cli, words):
    cli(*QUICK, "out=run", "tracking=none")
    command = [sys.executable, "-X", "importtime", "-m", "sccflow", *words.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert not modules & {"numba", "mlflow", "matplotlib", "scipy", "ortools", "optuna"}


@pytest.mark.parametrize("launcher", ["", "hydra/launcher=joblib hydra.launcher.n_jobs=2"])
def test_a_sweep_goes_on_past_a_failed_job(cli, launcher):
    cli("generate", "problem=diverse-routes", "out=é (1).json")
    words = "instance=absent.json,é (1).json", "seed=range(1,3)", f"out={ODD}", "tracking=none"
    cli("-m", *QUICK, *words, *launcher.split(), status=2)
    assert {file.name for file in Path(ODD).iterdir()} == {"2", "3", "multirun.yaml"}
    assert [plan(f"{ODD}/{job}")["seed"] for job in (2, 3)] == [1, 2]
    assert {file.name for file in Path().iterdir()} == {ODD, "é (1).json"}
    assert "exists already" in cli("-m", *QUICK, *words, status=2)


def test_ctrl_c_ends_a_whole_sweep(cli):
    write(GATED | {"free": "0"})
    words = "-m", "--config-dir=lab", "problem=diverse-routes", "algo=gated", "seed=1,2"
    with started(*words, "budget.seconds=600", "out=sweep", "tracking=none") as process:
        wait_until(starts, process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert plan("sweep/0")["seed"] == len(starts()) == 1


def test_plugins_in_a_config_dir(cli):
    files = documented_files("plugins.md")
    write(
        {
            "lab/plain.py": files["threshold/accepting.py"].replace("@kernel", ""),
            "lab/algo/plain.yaml": "# Mine.\n_target_: plain.accept\ntolerance: 0",
            "lab/parts.py": "import sccflow\n"
            "from sccflow.plugins.decoders.fifo import fifo\n"
            "def draw(seed, source: str): return sccflow.load(source)",
            "lab/decoder/mine.yaml": "_target_: parts.fifo",
            "lab/generator/mine.yaml": "_target_: parts.draw\nsource: han-2020-routes",
            "lab/problem/night-shift.yaml": files["lab/problem/night-shift.yaml"],
            "lab/problem/bare.yaml": "weights: {waiting: 1}",
        }
    )
    lab = "--config-dir", "lab"
    assert "Mine." in cli("list", *lab)
    assert "energy: 0.2" in cli(*lab, "problem=night-shift", "--cfg", "job")
    cli("generate", *lab, "generator=mine", "out=a.json")
    words = "algo=plain decoder=mine problem=bare instance=a.json budget.evaluations=50 out=run"
    assert "plain, decoder mine" in cli(*lab, *words.split(), "tracking=none")
    assert plan("run")["objective"] == plan("run")["terms"]["waiting"]
