"""What a program may pass that a command line cannot."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest
from commands import write

import sccflow
from sccflow.formats.settings import ReadSettings

QUICK = {"problem": "diverse-routes", "algo": "imbo", "evaluations": 50, "workers": 1}
STUDY = """
import sccflow

class Step:
    size = 2

def first(search):
    if "a" in {"a", "b", "c", "d"} and NAMES and Step.size:
        search.evaluate(search.random())

NAMES = {"x", "y", "z", "w"}
from sccflow.settings.in_memory import InMemory
print(InMemory(first).identity.hex())
"""


@pytest.mark.parametrize(
    "wrong",
    [
        {"instance": ""},
        {"initial": ""},
        {"read": "dmy"},
        {"algo": {"birds": 3}},
        {"parameters": {"birds": len}},
        {"term_parameters": {"electricity": 3}},
    ],
)
def test_a_wrong_argument_is_refused(cli, wrong):
    with pytest.raises(sccflow.InputError):
        sccflow.solve(**QUICK | wrong)


def test_empty_and_typed_arguments_are_taken():
    plain = sccflow.solve(**QUICK)
    odd = {"read": ReadSettings(), "weights": [], "term_parameters": {"electricity": None}}
    assert sccflow.solve(**QUICK, **odd).schedule == plain.schedule


def test_an_idle_key_is_data_and_no_python_warning(recwarn):
    result = sccflow.solve(**QUICK | {"algo": "auto", "decoder": "general"})
    assert [(each.code, each.subject) for each in result.notices] == [("unused", "decoder")]
    assert not recwarn


def test_out_may_begin_with_a_tilde(cli, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    assert sccflow.solve(**QUICK, out="~/run").folder == Path.cwd() / "run"


def test_a_run_from_an_object_is_not_replayed_without_it(cli):
    sccflow.solve(**QUICK, initial=sccflow.solve(**QUICK), out="run")
    assert "its initial in memory" in cli("-cp", "run", "tracking=none", status=2)


def test_check_passes_over_a_neighbour_that_is_no_schedule(cli):
    result = sccflow.solve(**QUICK, out="run")
    write({"plan.csv": Path("run/schedule.csv").read_text("utf-8-sig"), "plan.json": "[1, 2]"})
    assert sccflow.check(result.instance, "plan.csv").valid


def test_actuals_may_be_a_data_frame():
    first = sccflow.solve("melt-shop", evaluations=50, workers=1)
    op = min(first.schedule.operations, key=lambda op: op.start)
    rows = [{"heat": op.charge, "machine": op.machine, "start": op.start + 3, "end": float("nan")}]
    second = sccflow.replan(first, op.start + 5, actuals=pd.DataFrame(rows), evaluations=50)
    assert second.instance.facts[op.charge, op.stage].start == op.start + 3


def test_a_front_is_stopped_with_the_plans_that_it_has():
    stop = threading.Event()

    def watch(progress):
        if progress.objective is not None:
            stop.set()

    how = {"problem": "ladle", "algo": "imbo", "seconds": 600, "on_progress": watch, "stop": stop}
    front = sccflow.front(None, ["makespan", "energy"], **how)
    assert front.interrupted and len(front.plans) == 1


def test_a_function_is_known_again_in_another_process():
    def identity(seed):
        command, env = [sys.executable, "-c", STUDY], os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.run(command, env=env, capture_output=True, check=True).stdout

    assert identity("1") == identity("2")


def test_a_missing_import_in_a_plugins_package_is_named(cli):
    yaml = "name: mine\n_target_: lacking.method.search\n"
    write(
        {"lacking/__init__.py": "", "lacking/method.py": "import nowhere", "algo/mine.yaml": yaml}
    )
    with pytest.raises(sccflow.InputError, match="nowhere"):
        sccflow.solve(**QUICK | {"algo": "mine"}, config_dir=".")
