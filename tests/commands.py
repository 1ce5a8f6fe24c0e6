"""Run sccflow's command line, in this process or in one of its own."""

import csv
import json
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from sccflow.cli.main import run

ROOT = Path(__file__).resolve().parents[1]
QUICK = ("problem=diverse-routes", "algo=imbo", "budget.evaluations=200")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Works in an empty folder; a call checks the exit status and returns all that was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(*words, status=0):
        returned, printed = run(words), "".join(capsys.readouterr())
        assert returned == status, printed
        assert "Traceback" not in printed
        return printed

    return call


@contextmanager
def started(*words, module="sccflow"):
    command = [sys.executable, "-m", module, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until(condition, process):
    deadline = time.monotonic() + 600
    while not condition():
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def plan(folder):
    return json.loads(Path(folder, "schedule.json").read_text(encoding="utf-8"))


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def documented_files(page):
    """The code blocks of a page of the docs that stand under a file's name."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return dict(re.findall(r"^`([\w./-]+)`:\n\n```\w+\n(.*?)```", text, re.M | re.S))


def first_block(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.S)[1]


def tracked(uri="sqlite:///outputs/mlflow/mlflow.db"):
    """MLflow's own client and the runs that it sees, oldest first."""
    from mlflow import MlflowClient

    if uri.startswith("sqlite:///"):
        uri = f"sqlite:///{Path(uri.removeprefix('sqlite:///')).resolve()}"
    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name("sccflow").experiment_id
    return client, list(client.search_runs([experiment], order_by=["start_time ASC"]))


def artefacts(client, run):
    from mlflow.artifacts import list_artifacts

    return {
        file.path
        for file in list_artifacts(run_id=run.info.run_id, tracking_uri=client.tracking_uri)
    }


# Signals by a file that it has a plan, then searches until it is stopped or sees `go`.
GATED = {
    "lab/algo/gated.yaml": "_target_: gated.gated",
    "lab/gated.py": """
import os, time
from pathlib import Path

def gated(search):
    search.evaluate(search.initial())
    search.running()  # compiled before the signal: Ctrl-C does not wait for a compiler
    with open("starts", "a") as starts:
        starts.write(f"{os.getpid()}\\n")
    held = len(Path("starts").read_text().split()) > int(Path("free").read_text())
    while held and search.running() and not Path("go").exists():
        time.sleep(0.01)
    while search.running():
        search.evaluate(search.initial())
""",
}


def starts():
    """The process of each run of `gated` so far."""
    return (
        [int(pid) for pid in Path("starts").read_text().split()] if Path("starts").exists() else []
    )
