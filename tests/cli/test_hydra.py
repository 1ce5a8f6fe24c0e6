"""What Hydra's users type."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from commands import QUICK, ROOT, plan, tracked, write

STORED = ROOT / "tests/released/stored"
ALONE = "tracking=none", "workers=1"


def config(cli, *words):
    return yaml.safe_load(cli(*words, "--cfg", "job"))


def test_a_run_is_replayed_though_its_input_is_gone(cli):
    cli("generate", "problem=diverse-routes", "out=${a}.json")
    cli(*QUICK, *ALONE, "instance=${a}.json", "algo.birds=5", "seed=7", "out=run")
    Path("${a}.json").unlink()
    cli("-cp", "run", "-cn", "config", *ALONE, "out=again")
    assert plan("again")["operations"] == plan("run")["operations"]
    first, second = (yaml.safe_load(Path(f, "config.yaml").read_text()) for f in ("run", "again"))
    assert first | {"instance": None} == second | {"instance": None}

    changed = config(cli, "-cp", "run", "algo.birds=9", "budget.evaluations=${seed}")
    assert (changed["algo"]["birds"], changed["budget"]["evaluations"]) == (9, 7)
    other = config(cli, "-cp", "run", "algo=sa")
    assert "birds" not in other["algo"] and other["budget"]["evaluations"] == 200
    cli("-m", "-cp", "run", "seed=7,8", *ALONE, "out=sweep")
    assert plan("sweep/0")["operations"] == plan("run")["operations"]
    assert plan("sweep/1")["seed"] == 8


def test_a_run_on_the_ladle_decoder_is_replayed_on_it(cli):
    cli("problem=ladle", "algo=imbo", "budget.evaluations=200", *ALONE, "out=run")
    cli("-cp", "run", "-cn", "config", *ALONE, "out=again")
    assert plan("again")["decoder"] == "ladle"
    assert plan("again")["operations"] == plan("run")["operations"]


@pytest.mark.parametrize("run", ["run", "bench/runs/2_sa/1_han-2020-routes/seed-1"])
def test_a_released_run_is_replayed(cli, run):
    cli("-cp", str(STORED / run), "-cn", "config.yaml", *ALONE, "out=again")
    for key in "objective", "instance_hash", "algorithm":
        assert plan("again")[key] == plan(STORED / run)[key]


def test_what_cannot_be_replayed_says_why(cli):
    assert "study's" in cli("-cp", str(STORED / "bench"), "-cn", "config", status=2)
    assert "no such file" in cli("-cp", ".", "-cn", "config", status=2)
    shutil.copytree(STORED / "run", "run")
    cli("replan", "plan=run", "now=08:00", "down=BOF1 09:00-09:10", "algo=cpsat", *ALONE, "out=b")
    told = cli("-cp", "b", "-cn", "config", "out=again", status=2)
    cli(*shlex.split(told.split("\n")[1].split(" [")[0])[1:], "tracking=none", "out=again")
    assert plan("again")["instance_hash"] == plan("b")["instance_hash"]


def test_a_config_of_ones_own(cli):
    write(
        {
            "lab/mine.yaml": "defaults: [sccflow, {override algo: sa}, _self_]\nseed: 4",
            "lab/flat.yaml": "seed: 5\nproblem: {weights: {energy: 3}}\nout: run-${seed}",
        }
    )
    mine, flat = config(cli, "-cp", "lab", "-cn", "mine"), config(cli, "-cd", "lab", "-cn", "flat")
    assert (mine["algo"]["name"], mine["seed"]) == ("sa", 4)
    assert (flat["problem"]["name"], flat["problem"]["weights"]["energy"]) == ("plant", 3)
    assert flat["out"] == "run-5"
    write({"lab/bare.yaml": "defaults: [{algo: sa}]"})
    assert "must begin with sccflow" in cli("-cp", "lab", "-cn", "bare", status=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_does_no_harm(cli, encoding):
    files = {
        "lab/problem/mine.yaml": "# @package _global_\r\n# Für uns.\r\n"
        "problem: {weights: {energy: 2}}\r\nseed: 9",
        "lab/budget/time.yaml": "seconds: 3",
        "lab/flat.yaml": "seed: 5",
    }
    write(files)
    for name, text in files.items():
        Path(name).write_bytes(text.encode(encoding))
    for problem in "mine", "lab/problem/mine.yaml":
        chosen = config(cli, "-cd", "lab", f"problem={problem}")
        assert (chosen["seed"], chosen["budget"]["seconds"]) == (9, 3)
    assert config(cli, "-cp", "lab", "-cn", "flat")["seed"] == 5
    assert "Für uns." in cli("list", "-cd", "lab")


def test_a_part_of_the_config_is_printed(cli):
    assert cli(*QUICK, "--cfg", "job", "-p", "algo").startswith("# @package algo\nname: imbo\n")
    assert cli(*QUICK, "-c", "job", "-p", "algo.birds") == "11\n"
    assert "Did you mean 'algo'" in cli("-c", "job", "-p", "alg", status=2)
    assert "launcher" in cli("--cfg", "hydra")


def test_info_shows_the_files_that_were_composed():
    command = [sys.executable, "-m", "sccflow", "problem=ladle", "--info"]  # it sets up logging
    told = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "decoder/ladle" in told and "Config search path" in told


def test_added_keys_are_a_note_and_tags_and_out_is_interpolated(cli):
    out = "out=${hydra:runtime.choices.algo}/${problem.name}-${seed}-${lab}-${now:%%}"
    cli(*QUICK, "+note=Cold start, 2nd try (é)", "+lab=007", out)
    assert plan("imbo/diverse-routes-1-007-%")["seed"] == 1
    tags = tracked()[1][0].data.tags
    assert (tags["mlflow.note.content"], tags["lab"]) == ("Cold start, 2nd try (é)", "007")
    assert "taken as typed" in cli("out=${sed}", "--cfg", "job")
    cli("-m", *QUICK, *ALONE, "seed=1,2", "+note=a, b", "out=all-${algo}")
    assert {file.name for file in Path("all-imbo").iterdir()} == {"0", "1", "multirun.yaml"}
    assert "whole sweep" in cli("-m", "seed=1,2", "out=${seed}", status=2)


def test_optunas_sweeper_points_to_tune(cli):
    assert "sccflow tune" in cli("-m", "hydra/sweeper=optuna", "seed=1,2", status=2)


@pytest.mark.parametrize(
    ("line", "offered"),
    [("ben", "bench"), ("algo=imb", "algo=imbo"), ("algo=imbo algo.bi", "algo.birds=")],
)
def test_completion(cli, monkeypatch, line, offered):
    monkeypatch.setenv("COMP_LINE", f"sccflow {line}")
    assert cli("-sc", "query=bash").split() == [offered]


def test_completion_in_bash(tmp_path):
    if not (bash := shutil.which("bash")) or not Path(sys.executable).with_name("sccflow").exists():
        pytest.skip("needs bash and the installed command")
    script = """eval "$(sccflow -sc install=bash)"; complete -p sccflow
    COMP_LINE="sccflow problem=cca" COMP_CWORD=1 hydra_bash_completion; echo "${COMPREPLY[@]}" """
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    told = subprocess.check_output([bash, "-c", script], cwd=tmp_path, env=os.environ | path)
    assert told.split()[-2:] == [b"sccflow", b"problem=ccabc"]
