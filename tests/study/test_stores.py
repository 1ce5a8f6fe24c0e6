"""Whose store it is, what may be written to it, and what must not be."""

import lzma
import shutil
import sqlite3
import threading
from base64 import b64decode
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from commands import QUICK, ROOT, artefacts, free_port, tracked

from sccflow.credentials import escaped, public, scrubbed
from sccflow.settings.schema import Tracking
from sccflow.study.outcome import Outcome
from sccflow.study.tracking import database
from sccflow.study.tracking.tracker import Tracker

HERE = Tracking(store="outputs/mlflow", experiment="sccflow")
FILE = "outputs/mlflow/mlflow.db"
PASSWORDS = ["Qz7/Xk9", "Qz7@Xk9", "Qz7#X k9?", "123/Qz7", "Qz7%Xk9:é'\"\\", "Qz7\nXk9", "[Qz7]"]


def sql(script, file=FILE):
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(script).fetchall()


def track(settings=HERE):
    Path("file.txt").write_text("kept")
    with Tracker(settings) as tracker, tracker.run("one", {}) as run:
        tracker.log(run, Outcome({"objective": 1}), [Path("file.txt")])
    return run.id


@pytest.fixture
def released(cli):
    Path(FILE).parent.mkdir(parents=True)
    dump = lzma.decompress((ROOT / "tests/released/stored/mlflow.sql.xz").read_bytes())
    with closing(sqlite3.connect(FILE)) as connection:
        connection.executescript(dump.decode())


@pytest.mark.parametrize("root", ["mlruns", "far/artifacts"])
@pytest.mark.parametrize("source", ["train.py", "sccflow"])
def test_another_projects_store_keeps_its_paths(released, root, source):
    from mlflow import MlflowClient

    sql("DELETE FROM runs")
    sql(f"UPDATE experiments SET artifact_location = '{Path(root).resolve().as_uri()}/' || rowid")
    client = MlflowClient(f"sqlite:///{Path(FILE).resolve()}")
    theirs = client.create_run("0", tags={"mlflow.source.name": source})
    client.log_text(theirs.info.run_id, "weights", "model.txt")
    before = sql("SELECT * FROM experiments")
    ours = track()
    assert sql("SELECT * FROM experiments") == before
    assert client.get_run(theirs.info.run_id).info.artifact_uri == theirs.info.artifact_uri
    assert artefacts(client, client.get_run(ours)) == {"file.txt"}


@pytest.mark.parametrize("default", ["kept", "gone"])
def test_a_released_store_is_known_as_ours_after_a_move(released, default):
    if default == "gone":
        sql("DELETE FROM experiments WHERE experiment_id = 0")
    track()
    runs, here = tracked()[1], Path("outputs/mlflow/artifacts").resolve().as_uri()
    assert len(runs) == 8
    assert all(run.info.artifact_uri.startswith(here) for run in runs)


def test_a_copy_keeps_to_itself_even_without_experiments(cli):
    first = track()
    shutil.copytree("outputs/mlflow", "copy")
    track(Tracking(store="copy", experiment="sccflow"))
    client, runs = tracked("sqlite:///copy/mlflow.db")
    assert [("/copy/" in run.info.artifact_uri) for run in runs] == [True, True]
    assert artefacts(client, client.get_run(first)) == {"file.txt"}
    for table in "runs", "experiment_tags", "experiments":
        sql(f"DELETE FROM {table}")
    assert track() == tracked()[1][0].info.run_id


def test_an_untested_schema_is_left_to_mlflows_client(cli, monkeypatch):
    cli(*QUICK, "out=a")
    monkeypatch.setattr(database, "TESTED", set())
    monkeypatch.setattr(database, "EmbeddedStore", None)
    assert "warning" not in cli(*QUICK, "out=b")
    assert "warning" not in cli(*QUICK, "out=c", "tracking.experiment=new")
    client, (ours, theirs) = tracked()
    assert ours.data.params == theirs.data.params
    assert ours.inputs.dataset_inputs == theirs.inputs.dataset_inputs != []
    assert artefacts(client, ours) == artefacts(client, theirs)
    assert len(list(Path("outputs/mlflow/artifacts").rglob("schedule.json"))) == 3


@pytest.mark.parametrize(
    "change", ["UPDATE alembic_version SET version_num = 'other'", "DROP TABLE alembic_version"]
)
def test_an_unknown_database_is_not_touched(released, change):
    sql(change)
    before = Path(FILE).read_bytes()
    with pytest.warns(RuntimeWarning, match="MLflow.*untracked"):
        track()
    assert Path(FILE).read_bytes() == before


@pytest.mark.parametrize("client", [False, True])
def test_a_second_try_keeps_nothing_of_a_failure(released, monkeypatch, client):
    if client:
        monkeypatch.setattr(database, "TESTED", set())
    with pytest.raises(OSError), Tracker(HERE, "s") as tracker:
        with tracker.run("bench", {"algos": ["a"]}) as parent:
            tracker.child(parent, "a", "a", {}, Outcome(error="broke"))
            raise OSError("broke")
    with Tracker(HERE, "s") as tracker, tracker.run("bench", {"algos": ["a", "b"]}) as parent:
        tracker.child(parent, "a", "a", {}, Outcome({"objective": 1}))
    runs = [run for run in tracked()[1] if run.data.tags.get("sccflow.study") == "s"]
    assert [(run.info.status, "error" in run.data.tags) for run in runs] == [("FINISHED", 0)] * 2


@pytest.mark.parametrize("password", PASSWORDS)
def test_a_password_reaches_its_server_and_nothing_else(cli, monkeypatch, password):
    heard = []

    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(b64decode(self.headers.get("Authorization", " ").split(" ")[1]))
            self.send_response(401)
            self.end_headers()
            self.wfile.write(f"wrong password {password}".encode())

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        password = password.replace("123", str(server.server_port))  # which looks like a port
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{password}@{address}")
        with pytest.warns(RuntimeWarning, match=address) as told:
            track()
        server.shutdown()
    shown = str(told[0].message) + cli("ui")
    assert "Qz7" not in shown and "k9" not in shown
    assert set(heard) - {b""} == {f"127.0.0.1:{password}".encode("latin-1")}


@pytest.mark.parametrize("password", [*PASSWORDS, "Qz7?token=Xk9", "Qz7://Xk9"])
@pytest.mark.parametrize(
    "form", ["postgresql://me:{}@db/runs", "https://T{}@db", "mysql://db:1/runs?password={}"]
)
def test_no_piece_of_a_secret_is_shown(monkeypatch, form, password):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := form.format(password))
    shown = public(uri) + scrubbed(f"{uri} {uri!r} {escaped(uri)}")
    assert "Qz7" not in shown and "k9" not in shown


def test_no_secret_is_stored(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "Qz7/Xk9\n")
    address = f"tcp://127.0.0.1:Qz7/Xk9@127.0.0.1:{free_port()}"
    with pytest.raises(OSError), Tracker(HERE) as tracker:
        with tracker.run("one", {"algo": {"server": address}}):
            raise OSError("bad header " + repr("Bearer Qz7/Xk9\n"))
    told = cli("-m", *QUICK, "seed=1,2", f"executor.address={address}", f"+at='{address}'")
    told += cli(*QUICK, f"tracking.store={address}", status=2)
    told += cli(f"executor.address={address}", "--cfg", "job")
    assert "Qz7" not in told
    for file in Path().rglob("*"):
        assert "Qz7" not in str(file)
        assert file.is_dir() or file.suffix in (".png", ".xlsx") or b"Qz7" not in file.read_bytes()
