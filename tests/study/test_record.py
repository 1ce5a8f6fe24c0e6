"""MLflow's record says what happened, in the embedded store and on a real server alike."""

import json
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import NamedTuple

import pytest
from cloudpickle import dumps, loads
from commands import QUICK, artefacts, free_port, plan, started, tracked, wait_until
from mlflow import MlflowClient
from mlflow.entities import ViewType
from servers import Proxy, mlflow_server

import sccflow
from sccflow.settings.schema import Tracking
from sccflow.study.journal import Journal
from sccflow.study.outcome import Outcome
from sccflow.study.tracking import background, entries, heartbeat, outage, recorder, views
from sccflow.study.tracking.copies import StudyFolder
from sccflow.study.tracking.tracker import Tracker

PARENT, HEARTBEAT = "mlflow.parentRunId", "sccflow.heartbeat"


class Store(NamedTuple):
    uri: str
    settings: Tracking

    @property
    def client(self):
        return MlflowClient(self.uri)

    @property
    def experiment(self):
        return self.client.get_experiment_by_name(self.settings.experiment)

    def runs(self, view=ViewType.ACTIVE_ONLY):
        found = self.client.search_runs([self.experiment.experiment_id], run_view_type=view)
        named = {run.info.run_name: run for run in found}
        assert len(named) == len(found)
        return named

    @contextmanager
    def study(self):
        with Tracker(self.settings, "s") as tracker, tracker.run("study", {}) as parent:
            yield tracker, parent


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stores")


@pytest.fixture(scope="module")
def server(folder):
    with mlflow_server(folder / "server") as uri:
        yield uri


@pytest.fixture
def remote(cli, server, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    return Store(server, Tracking(store="unused", experiment=f"e{uuid.uuid4().hex}"))


@pytest.fixture
def embedded(cli, folder):
    settings = Tracking(store=str(folder), experiment=f"e{uuid.uuid4().hex}")
    return Store(f"sqlite:///{folder}/mlflow.db", settings)


@pytest.fixture(params=["embedded", "remote"])
def store(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def proxy(remote, monkeypatch):
    with Proxy(remote.uri) as proxy:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", proxy.uri)
        yield proxy


def wait_for_store(tracker, parent):
    tracker.make_parent(parent, views.Table()).result()


def curve_of(store, run):
    points = store.client.get_metric_history(run.info.run_id, "convergence")
    return sorted((each.timestamp, each.step, each.value) for each in points)


def test_a_curve_has_true_times_and_reaches_the_end_of_the_search(store):
    curve = [(0.0001, 1, 90), (0.0002, 2, 80), (0.0003, 2, 70), (1.5, 700, 60)]
    with store.study() as (tracker, parent):
        tracker.child(parent, "a", "a", {}, Outcome({"seconds": 4, "evaluations": 2000}, curve))
    run = store.runs()["a"]
    assert run.info.end_time - run.info.start_time == 4000
    points = [(time - run.info.start_time, *rest) for time, *rest in curve_of(store, run)]
    assert points == [(0, 1, 90), (0, 2, 70), (1499, 699, 70), (1500, 700, 60), (4000, 2000, 60)]
    assert run.data.metrics["convergence"] == 60


def test_a_late_first_plan_is_not_drawn_at_the_start(store):
    with store.study() as (tracker, parent):
        tracker.child(parent, "a", "a", {}, Outcome({"seconds": 4}, [(3, 0, 60)]))
    run = store.runs()["a"]
    times, _, values = zip(*curve_of(store, run))
    assert [time - run.info.start_time for time in times] == [0, 3000, 4000]
    assert isnan(values[0]) and values[1:] == (60, 60) and run.data.metrics["convergence"] == 60


def test_a_single_runs_curve_lies_within_it_and_spans_its_budget(embedded, cli):
    where = [f"tracking.{key}={getattr(embedded.settings, key)}" for key in ("store", "experiment")]
    cli(*QUICK[:2], "budget.seconds=0.1", "out=run", *where)
    (run,) = embedded.runs().values()
    first, *_, last = curve_of(embedded, run)
    assert run.info.start_time <= first[0] < last[0] <= run.info.end_time
    assert last[0] - first[0] == pytest.approx(1000 * run.data.metrics["seconds"], abs=12)
    assert last[1:] == (plan("run")["evaluations"], plan("run")["objective"])
    assert HEARTBEAT not in run.data.tags


def test_only_the_last_attempt_stays_active(store):
    with store.study() as (tracker, parent):
        tracker.child(parent, "edited", "edited", {}, Outcome({"objective": 1}))
        tracker.child(parent, "dropped", "dropped", {}, Outcome({"objective": 1}), attempt=2)
        tracker.child(parent, "failed", "failed", {}, Outcome(error="broke"))
        tracker.child(parent, "failed", "failed", {}, Outcome({"objective": 7}), attempt=2)
    for _ in range(2):
        with store.study() as (tracker, parent):
            tracker.keep_only({"edited", "failed"})
            tracker.child(parent, "edited", "edited", {}, Outcome({"objective": 9}), attempt=2)
        assert store.runs().keys() == {"study", "edited, attempt 2", "failed, attempt 2"}
        deleted = store.runs(ViewType.DELETED_ONLY)
        assert deleted.keys() == {"edited", "failed", "dropped, attempt 2"}


def test_children_follow_a_new_parent_when_theirs_was_deleted(store):
    with store.study() as (tracker, old):
        for key in "ab":
            tracker.child(old, key, key, {}, Outcome({"objective": 1}))
    store.client.delete_run(old.id)
    with store.study() as (tracker, new):
        tracker.child(new, "a", "a", {}, Outcome({"objective": 1}))
    runs = store.runs()
    assert runs["study"].info.run_id == new.id != old.id
    assert [runs[key].data.tags[PARENT] for key in "ab"] == [new.id] * 2


def test_a_resumed_study_is_running_and_a_repeated_one_keeps_its_duration(store):
    with store.study():
        pass
    before = store.runs()["study"].info
    with store.study() as (tracker, parent):
        wait_for_store(tracker, parent)
        assert store.runs()["study"].info.status == "RUNNING"
    assert store.runs()["study"].info == before
    with store.study() as (tracker, parent):
        tracker.child(parent, "a", "a", {}, Outcome())
    assert store.runs()["study"].info.end_time > before.end_time


@pytest.mark.parametrize(
    ("figures", "best"), [({"rpd.a": 0}, 1), ({"rpd.a": 0, "rpd.b": 2}, 2)], ids=["less", "other"]
)
def test_a_resumed_study_keeps_no_finding_that_no_longer_holds(store, figures, best):
    Path("config.yaml").write_text("seed: 1")

    def start(figures, best):
        with store.study() as (tracker, parent):
            tracker.log(parent, Outcome(), [Path("config.yaml")])
            tracker.child(parent, "a", "a", {"instance_name": "i", "instance_hash": "f"}, Outcome())
            tracker.log(parent, Outcome(figures), params={"best": {"x": best}})
        return parent.id

    first = start({"rpd.b": 0, "rpd.a": 5}, 1)
    store.client.set_tag(first, "mine", "kept")
    assert start({"rpd.b": 0, "rpd.a": 4}, 1) == first
    second = start(figures, best)
    parent, child = (store.runs()[name] for name in ("study", "a"))
    assert (parent.info.run_id, parent.info.status) == (second, "FINISHED")
    assert (parent.data.metrics, parent.data.params["best.x"]) == (figures, str(best))
    assert (parent.data.tags["mine"], parent.data.tags["sccflow.replaces"]) == ("kept", first)
    assert child.data.tags[PARENT] == second and second in parent.data.tags["mlflow.note.content"]
    assert artefacts(store.client, parent) == {"config.yaml"} and parent.inputs.dataset_inputs
    saved = "".join(store.experiment.tags)
    assert second in saved and first not in saved
    assert HEARTBEAT not in store.client.get_run(first).data.tags


def test_a_resumed_parent_has_the_version_that_wrote_its_findings(embedded, monkeypatch):
    for version in "0.1.0", sccflow.__version__:
        monkeypatch.setattr(recorder, "__version__", version)
        with embedded.study() as (tracker, parent):
            tracker.log(parent, Outcome({"runs": 1}))
        assert embedded.runs()["study"].data.params["version"] == version


def test_a_child_whose_figures_have_changed_is_replaced(store):
    def start(judged, pruned):
        with store.study() as (tracker, parent):
            for key, figures in ("same", {"gap": 0.1}), ("judged", judged), ("pruned", pruned):
                tracker.child(parent, key, key, {}, Outcome(figures))
        return store.runs()

    first = start({"objective": 686}, {"score": -3})
    store.client.log_metric(first["same"].info.run_id, "mine", 1)
    runs = start({"objective": 6500}, {"score_when_pruned": -3})
    assert runs["judged"].data.metrics == {"objective": 6500}
    assert runs["pruned"].data.metrics == {"score_when_pruned": -3}
    assert store.runs(ViewType.DELETED_ONLY).keys() == {"judged", "pruned"}


def test_a_copied_study_has_its_own_record_and_a_moved_one_keeps_its_own(store):
    def start(name, keys):
        journal = Journal(Path(name), "identity")
        folder = StudyFolder(Path(name), journal.is_also_in)
        with Tracker(store.settings, journal.study, folder) as tracker:
            with tracker.run("study", {}) as parent:
                tracker.keep_only(set(keys))
                for key in keys:
                    tracker.child(parent, key, key, {}, Outcome())
        return parent.id

    Path("b").mkdir()
    original = start("b", "xy")
    shutil.copytree("b", "b2")
    copy = start("b2", "x")
    shutil.move("b2", "é 3")
    assert start("é 3", "x") == copy != original == start("b", "xy")
    runs = store.client.search_runs([store.experiment.experiment_id])
    parents = [run.data.tags.get(PARENT) for run in runs]
    assert [parents.count(each) for each in (None, original, copy)] == [2, 2, 1]


def test_a_benchs_record_follows_its_algorithms_and_rank_by(cli, monkeypatch):
    monkeypatch.setattr("sccflow.app.bench.writeup", lambda *_: {})  # it takes most of the time
    words = "bench", *QUICK, "instance=han-2020-routes", "seeds=1", "workers=1"
    cli(*words, "algos=imbo,sa", "out=b")
    shutil.copytree("b", "b2")
    cli(*words, "algos=imbo", "out=b2")
    cli(*words, "algos=sa", "out=b", "rank_by=waiting")
    runs = {run.info.run_id: run.data for run in tracked()[1]}
    parents = {x.params["label"]: runs[x.tags[PARENT]] for x in runs.values() if PARENT in x.tags}
    assert len(runs) == 4
    for label, rank_by in ("imbo", "objective"), ("sa", "waiting"):
        assert parents[label].params["rank_by"] == rank_by
        assert parents[label].tags["best"] == f"{label} (RPD 0.00 by {rank_by})"


def test_a_released_view_is_updated_unless_it_was_edited(store):
    released = views.standard(views._RELEASED_COLUMNS)
    first, every = released
    released[every] = released[every].replace("Every run", "Mine")
    with store.study():
        pass
    for key, view in released.items():
        store.client.set_experiment_tag(store.experiment.experiment_id, key, view)
    with store.study():
        pass
    tags = store.experiment.tags
    assert "duration" in json.loads(json.loads(tags[first])["state"])["columnOrder"]
    assert tags[every] == released[every]


def test_each_label_has_a_metric_of_its_own(store):
    labels = "ga+", "ga*", "ga_", "ga plus sign", "sa=1", "x" * 300 + "a", "x" * 300 + "b"
    with store.study() as (tracker, parent):
        tracker.log(parent, Outcome({f"rpd.{label}": n for n, label in enumerate(labels)}))
    data = store.runs()["study"].data
    assert sorted(data.metrics.values()) == list(range(len(labels)))
    assert [data.metrics[f"rpd.{key}"] for key in ("ga asterisk", "ga_", "sa_1")] == [1, 2, 4]
    assert data.tags["best"] == "ga+ (RPD 0.00 by objective)"


def test_a_benchs_best_is_the_first_of_its_ranking():
    figures = {"rpd.a": 3, "rpd.b": 3, "rpd.solved fewer": 0}
    assert entries.best(figures, "waiting") == "a, b (RPD 3.00 by waiting)"


HOLDER = """
import sys
from sccflow.settings.schema import Tracking
from sccflow.study.tracking.tracker import Tracker
from sccflow.study.tracking.views import Table

with Tracker(Tracking(store=sys.argv[1], experiment=sys.argv[2])) as tracker:
    with tracker.run("held", {}) as run:
        tracker.make_parent(run, Table()).result()
        print(run.id, flush=True)
        input()
"""


def test_a_killed_run_is_closed_by_the_next_command_and_a_live_one_is_not(embedded):
    def statuses():
        with embedded.study():
            pass
        return [embedded.runs()[name].info.status for name in ("held", "half written")]

    settings, pipes = embedded.settings, {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", HOLDER, settings.store, settings.experiment]
    with subprocess.Popen(command, text=True, **pipes) as process:
        tags = {PARENT: process.stdout.readline().strip(), "mlflow.source.name": "sccflow"}
        embedded.client.create_run(embedded.experiment.experiment_id, None, tags, "half written")
        assert statuses() == ["RUNNING"] * 2
        process.kill()
    assert statuses() == ["KILLED"] * 2


def test_another_machines_run_is_closed_after_a_long_silence(store):
    with store.study():
        pass
    recently, long_ago = entries.now() - 60_000, entries.now() - 3_600_000
    for name, source, beat in [
        ("silent", "sccflow", long_ago),
        ("alive", "sccflow", recently),
        ("not ours", "train.py", long_ago),
        ("without heartbeat", "sccflow", None),
    ]:
        tags = {"mlflow.source.name": source} | ({HEARTBEAT: f"{beat} {'0' * 32}"} if beat else {})
        store.client.create_run(store.experiment.experiment_id, long_ago - 5, tags, name)
    with store.study():
        pass
    runs = store.runs()
    assert [name for name in runs if runs[name].info.status == "KILLED"] == ["silent"]
    assert runs["silent"].info.end_time == long_ago


def test_an_open_run_has_a_heartbeat(embedded, monkeypatch):
    monkeypatch.setattr(heartbeat, "INTERVAL_SECONDS", 0.01)
    with embedded.study() as (tracker, parent):
        wait_for_store(tracker, parent)
        beats = set()
        for _ in range(3000):
            beats.add(embedded.client.get_run(parent.id).data.tags[HEARTBEAT])
            if len(beats) > 1:
                break
            time.sleep(0.01)
    assert len(beats) > 1


def test_a_server_gets_several_runs_at_once_and_few_requests_for_each(remote, proxy):
    Path("plan.json").write_text("{}")
    proxy.latency, params = 0.02, {"instance_name": "i", "instance_hash": "f"}
    with remote.study() as (tracker, parent):
        wait_for_store(tracker, parent)
        proxy.requests.clear()
        for key in map(str, range(12)):
            tracker.child(parent, key, key, params, Outcome({"objective": 1}), [Path("plan.json")])
    assert proxy.most_at_once > 3 and len(proxy.requests) < 12 * 6
    runs = remote.runs()
    assert len(runs) == 13 and runs.pop("study").info.status == "FINISHED"
    for run in runs.values():
        assert (run.info.status, run.data.metrics) == ("FINISHED", {"objective": 1})
        assert run.inputs.dataset_inputs and artefacts(remote.client, run) == {"plan.json"}


def test_a_server_that_starts_after_the_work_began_gets_all_of_it(remote, monkeypatch):
    port = free_port()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
    monkeypatch.setattr(outage, "PATIENCE_SECONDS", 0)
    with pytest.warns(RuntimeWarning, match="does not answer") as told:
        with remote.study() as (tracker, parent):
            tracker.child(parent, "a", "a", {}, Outcome({"objective": 1}))
            while not told:
                time.sleep(0.01)
            monkeypatch.setattr(outage, "PATIENCE_SECONDS", 600)
            proxy = Proxy(remote.uri, port=port).__enter__()
    proxy.__exit__()
    assert [run.info.status for run in remote.runs().values()] == ["FINISHED"] * 2


def test_a_server_that_restarts_loses_nothing(remote, proxy):
    def restarts_at_the_childs_figures(_):
        created = sum("runs/create" in path for path in proxy.requests)
        return created == 2 and proxy.requests.count("/health") < 4

    proxy.is_down = restarts_at_the_childs_figures
    with remote.study() as (tracker, parent):
        tracker.child(parent, "a", "a", {}, Outcome({"objective": 1}))
    assert proxy.requests.count("/health") > 3
    assert [run.info.status for run in remote.runs().values()] == ["FINISHED"] * 2
    assert remote.runs()["a"].data.metrics == {"objective": 1}


@pytest.mark.parametrize("restarts", [False, True], ids=["at once", "after a restart"])
def test_a_lost_answer_doubles_no_run(remote, proxy, restarts):
    def creates():
        return sum("runs/create" in path for path in proxy.requests)

    proxy.loses_answer = lambda path: "runs/create" in path and creates() == 1
    if restarts:
        proxy.is_down = lambda _: proxy.requests.count("/health") == 2
    with remote.study():
        pass
    assert creates() > 1 and remote.runs()["study"].info.status == "FINISHED"


def test_a_sweeps_jobs_are_recorded_if_the_server_answers_before_its_end(remote, proxy):
    """A job in another process gets a pickled sweep, and its answer is pickled too."""
    proxy.is_down, settings = lambda _: True, replace(remote.settings, tags={"own": "tag"})
    with Tracker(remote.settings) as tracker, tracker.run("sweep", {}) as parent:
        sweep = tracker.sweep(parent)
        for name, given in ("here", sweep), ("elsewhere", loads(dumps(sweep))):
            with given.job(name) as unsent, Tracker(settings) as job, job.run("job", {}) as run:
                job.log(run, Outcome({"objective": 1}))
            tracker.send(loads(dumps(unsent)))
        proxy.is_down = lambda _: False
    for job in map(remote.runs().get, ("here", "elsewhere")):
        assert (job.info.status, job.data.metrics) == ("FINISHED", {"objective": 1})
        assert (job.data.tags[PARENT], job.data.tags["own"]) == (parent.id, "tag")


def test_the_wait_names_a_silent_server(remote, proxy, monkeypatch):
    def answer_once_told(line, **_):
        told.append(line)
        proxy.is_down = lambda _: False

    monkeypatch.setenv("MLFLOW_TRACKING_URI", proxy.uri.replace("//", "//me:secret@"))
    monkeypatch.setattr(background, "QUIET_SECONDS", 0)
    monkeypatch.setattr(background, "print", answer_once_told, raising=False)
    proxy.is_down, told = lambda _: True, []
    with remote.study():
        while not proxy.requests:
            time.sleep(0.01)
    assert f"MLflow at {proxy.uri}, which does not answer" in told[0]


def test_a_job_that_is_recorded_before_its_sweep_is_linked_afterwards(embedded):
    with embedded.study() as (tracker, parent):
        wait_for_store(tracker, parent)
        tags = {"sccflow.job_of": tracker.sweep(parent).tag}
        embedded.client.create_run(embedded.experiment.experiment_id, None, tags, "early")
    assert embedded.runs()["early"].data.tags[PARENT] == parent.id


def test_the_ranking_comes_first_and_ctrl_c_ends_the_wait(remote, proxy, cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "600")
    words = "bench", *QUICK, "instance=han-2020-routes", "seeds=1", "workers=1", "out=bench"
    words += (f"tracking.experiment={remote.settings.experiment}",)
    proxy.open.clear()
    with started(*words) as process:
        printed = ""
        while "Waiting for MLflow" not in printed:
            printed += (line := process.stdout.readline())
            assert line, printed
        assert "mean RPD" in printed and "report.md" in printed
        wait_until(lambda: proxy.pending, process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "the same command completes it" in process.stdout.read()
    proxy.open.set()
    assert "warning" not in cli(*words)
    assert [run.info.status for run in remote.runs().values()] == ["FINISHED"] * 2
