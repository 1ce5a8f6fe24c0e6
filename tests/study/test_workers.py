"""A study's runs use the user's code and files, and outlive their workers: locally and on Dask."""

import os
import pickle
import select
import signal
from contextlib import ExitStack, chdir, closing
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from commands import free_port, rows, started, wait_until, write

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.contenders import contenders_of
from sccflow.config.overrides import Overrides
from sccflow.sources import digest, digests_of
from sccflow.study.design import Case
from sccflow.study.packing import snapshot_of
from sccflow.study.snapshot import Snapshot
from sccflow.study.task import Task, perform
from sccflow.study.workers import WorkerDiedError, Workers, packed

SMALL = "problem=diverse-routes instances=han-2020-routes budget.evaluations=60 workers=1".split()
SMALL += "--config-dir=lab", "tracking=none"
QUIET = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"

# Its first run edits a module that it has yet to import, and the prices, and is then killed.
MEDDLING = """
import os, signal
from pathlib import Path

def meddles(search):
    if not Path("killed").exists():
        Path("killed").touch()
        Path(__file__).with_name("late.py").write_text("1 / 0")
        Path("prices.csv").write_text("from,price\\n00:00,1000\\n")
        os.kill(os.getpid(), signal.SIGKILL)
    import late
    search.evaluate(search.initial())
"""

# Its evaluations add up from a package, a file beside it, a parameter's file and its own code.
COUNTING = """
from pathlib import Path
import toolbox

def counts(search, table):
    files = Path(__file__).with_name("beside.txt"), Path(table)
    for _ in range(toolbox.COUNT + sum(int(file.read_text()) for file in files) + {}):
        search.evaluate(search.initial())
"""

# A worker crashes as it imports this, which spares the test three starts of numba.
CRASHING = """
import ctypes, multiprocessing

if multiprocessing.parent_process():
    ctypes.string_at(0)

def crashes(search): pass
"""

# Notes its process and its Dask worker's, and waits until it may go on.
WAITING = """
import os, time
from pathlib import Path

def waits(search, signals):
    Path(signals, f"{os.getppid()}-{os.getpid()}.began").touch()
    while not Path(signals, "go").exists():
        time.sleep(0.01)
    while search.running():
        search.evaluate(search.initial())
"""

# Its evaluations add up from the files that its parameters name. It appends to one more.
READING = """
from pathlib import Path

def reads(search, folder, log, table="table.txt", path=Path("n"), above="../above.txt"):
    for _ in range(sum(int(Path(x).read_text()) for x in (table, path, above, folder + "n.txt"))):
        search.evaluate(search.initial())
    with open(log, "a") as file:
        file.write("ran ")

def strays(search):
    open("prices.csv")
"""

# Forks a child that holds a named pipe open.
FORKING = """
import os, time
held = open({!r}, "w")
if os.fork() == 0:
    time.sleep(600)
"""


def prices(price):
    return f"from,price\n00:00,{price}\n"


def results(folder):
    kept = "algorithm", "seed", "objective", "evaluations", "electricity"
    return [[run.get(key) for key in kept] for run in rows(f"{folder}/runs.csv")]


def test_a_killed_local_run_is_made_again_with_the_code_and_prices_of_the_start(cli):
    write({"lab/algo/meddles.yaml": "_target_: meddling.meddles", "lab/meddling.py": MEDDLING})
    write({"prices.csv": prices(0), "lab/late.py": "pass"})
    words = "problem=electricity", "instances=electricity-default", "tariff=prices.csv"
    told = cli("bench", *SMALL, *words, "algo=meddles", "seeds=1", "out=b")
    assert "a worker died in meddles on" in told and "SIGKILL. Trying again" in told
    (run,) = rows("b/runs.csv")
    assert (run["error"], run["electricity"]) == ("", "0")
    (config,) = Path("b/runs").rglob("config.yaml")
    assert digests_of(b"pass") in config.read_text()


def test_a_worker_names_another_sccflow_and_ends_after_a_plugin_that_ran_on(cli):
    source = "def spins(search):\n    search.evaluate(search.initial())\n    while True: pass"
    write({"lab/algo/spins.yaml": "_target_: spinning.spins", "lab/spinning.py": source})
    chosen = {"algo": "spins", "problem": "diverse-routes", "budget.evaluations": 1}
    (contender,) = contenders_of(Composer(["lab"]), Overrides((), chosen))
    task = Task("", contender, Case(sccflow.load("han-2020-routes"), ""), 1)
    with closing(Workers(Snapshot(sccflow="another digest"))) as workers:
        before = workers.call(packed(os.getpid))
        result, _ = pickle.loads(workers.call(packed(perform, task, (Path("lab"),))))
        assert workers.call(packed(os.getpid)) != before
    ran_on, other_code = result.remarks
    assert "ran on after its budget" in ran_on and "sccflow has other code" in other_code


@pytest.mark.parametrize("dies", [False, True])
def test_a_plugins_child_ends_with_its_worker_and_does_not_hide_its_death(tmp_path, dies):
    os.mkfifo(fifo := str(tmp_path / "held"))
    with os.fdopen(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK), "rb") as held:
        with closing(Workers(Snapshot())) as workers:
            workers.call(packed(exec, FORKING.format(fifo) + "held.close()", {}))
            assert not select.select([held], [], [], 0)[0]
            if dies:
                with pytest.raises(WorkerDiedError, match="the status 3"):
                    workers.call(packed(os._exit, 3))
        assert select.select([held], [], [], 60)[0]  # readable once no process holds it


def test_what_of_a_config_folder_travels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    private = ".env", ".git/config", "env/pyvenv.cfg", "outputs/a.csv", "b/journal.jsonl", "b/x.csv"
    write(dict.fromkeys([*private, "travelling.py", "data/table.csv"], ""))
    settings = Composer([tmp_path]).settings(Overrides())
    files = snapshot_of([settings], [tmp_path], remote=True).files
    assert set(files) == {"config/0/travelling.py", "config/0/data/table.csv"}
    os.truncate("data/table.csv", 65 * 2**20)
    with pytest.warns(RuntimeWarning, match="more than 64 MB"):
        assert set(snapshot_of([settings], [tmp_path], True).files) == {"config/0/travelling.py"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its two workers' folder has files with the names of the user's. The last test ends it."""
    pytest.importorskip("distributed")
    home, address = tmp_path_factory.mktemp("cluster"), f"tcp://127.0.0.1:{free_port()}"
    with ExitStack() as stack:

        def start(*words):
            with chdir(home):
                return stack.enter_context(started(*words, *QUIET, module="dask"))

        def add_worker():
            return start("worker", address, "--nthreads=1", "--no-nanny", "--local-directory=.")

        for name, text in ("prices.csv", prices(100)), ("table.txt", "50"), ("counting.py", "1/0"):
            (home / name).write_text(text)
        scheduler = start("scheduler", f"--port={address.rpartition(':')[2]}")
        workers = [add_worker(), add_worker()]
        for worker in workers:
            assert any("Registered to" in line for line in worker.stdout)
        keys = "executor=dask", f"executor.address={address}"
        yield SimpleNamespace(
            keys=keys, scheduler=scheduler, workers=workers, add_worker=add_worker, home=home
        )


def test_dask_runs_the_users_code_on_the_users_files(cli, cluster, monkeypatch):
    write({"lab/algo/counts.yaml": "_target_: counting.counts\ntable: table.txt"})
    write({"lab/counting.py": COUNTING.format(0), "lab/beside.txt": "1", "table.txt": "2"})
    write({"elsewhere/toolbox/__init__.py": "COUNT = 4", "prices.csv": prices(10)})
    monkeypatch.syspath_prepend("elsewhere")
    priced = "problem=electricity", "instances=electricity-default", "tariff=prices.csv"
    bench = "bench", *SMALL, *priced, "algo=counts", "seeds=1"
    cli(*bench, *cluster.keys, "out=dask")
    assert rows("dask/runs.csv")[0]["evaluations"] == "7"

    write({"lab/counting.py": COUNTING.format(8)})
    assert "made again" in cli(*bench, *cluster.keys, "out=dask")
    cli(*bench, "out=local")
    assert results("dask") == results("local") and results("dask")[0][3] == "15"

    write({"table.txt": "3"})
    assert "table.txt has changed since the runs of counts" in cli(*bench, "out=local", status=2)
    wait_until(lambda: not list(cluster.home.rglob("beside.txt")), cluster.scheduler)


def test_files_and_folders_that_parameters_name_are_sent_recorded_and_watched(
    cli, cluster, monkeypatch
):
    write({"above.txt": "8", "below/table.txt": "1", "below/n": "2", "below/data/n.txt": "4"})
    monkeypatch.chdir("below")
    write({"lab/algo/reads.yaml": "_target_: reading.reads\nfolder: ./data/\nlog: trace.txt"})
    write({"lab/algo/strays.yaml": "_target_: reading.strays"})
    write({"lab/reading.py": READING, "trace.txt": ""})
    bench = "bench", *SMALL, "out=b"
    told = cli(*bench, *cluster.keys, "algos=reads,strays", "seeds=1")
    reads, strays = rows("b/runs.csv")
    assert reads["evaluations"] == "15" and "FileNotFoundError" in strays["error"]
    assert "written to trace.txt stays on the Dask worker" in told
    (config,) = Path("b/runs").rglob("config.yaml")
    assert yaml.safe_load(config.read_text())["code"]["files"]["table.txt"] == digest(b"1")

    assert "trace.txt changed while runs were made" in cli(*bench, "algos=[reads]", "seeds=2")
    assert Path("trace.txt").read_text() == "ran "
    assert "Resumed with 2 runs" in cli(*bench, "algos=[reads]", "seeds=2")
    assert "counts as their output" in Path("b/report.md").read_text(encoding="utf-8")
    for file, named in ("data/n.txt", "./data/"), ("table.txt", "table.txt"):
        before = Path(file).read_text()
        write({file: "9"})
        assert f"{named} has changed since" in cli(*bench, "algos=[reads]", status=2)
        write({file: before})


def test_a_crashing_plugin_costs_dask_no_worker_and_no_other_run(cli, cluster):
    write({"lab/algo/crashes.yaml": "_target_: crashing.crashes"})
    write({"lab/crashing.py": CRASHING})
    told = cli("bench", *SMALL, *cluster.keys, "algos=crashes,imbo", "seeds=1", "out=b")
    assert "1 run failed, crashes: the worker died" in told and "SIGSEGV" in told
    assert [row["failed"] for row in rows("b/ranking.csv")] == ["0", "1"]
    assert [worker.poll() for worker in cluster.workers] == [None, None]


def test_a_tuning_on_dask_equals_the_local_one(cli, cluster):
    Path("lab").mkdir()
    tune = "tune", *SMALL, "algo=imbo", "trials=6", "seeds=2", "holdout=pan-2016"
    cli(*tune, *cluster.keys, "out=dask")
    cli(*tune, "out=local")
    assert rows("dask/trials.csv") == rows("local/trials.csv")
    assert "executor.address" in cli(*tune, "executor=dask", status=2)


def test_a_bench_says_what_befalls_its_cluster_and_resumes(cli, cluster):
    write({"lab/algo/waits.yaml": f"_target_: waiting.waits\nsignals: {Path.cwd()}"})
    write({"lab/waiting.py": WAITING})
    bench, (first, second) = ("bench", *SMALL, "algo=waits", "seeds=2"), cluster.workers

    def busy():
        return {int(file.name.partition("-")[0]) for file in Path().glob("*.began")}

    def said(process, text):
        return any(text in line for line in process.stdout)

    with started(*bench, *cluster.keys, "out=dask") as process:
        wait_until(lambda: busy() == {first.pid, second.pid}, process)
        os.kill(first.pid, signal.SIGKILL)
        assert said(process, "Its runs go to the other 1 worker.")
        os.kill(second.pid, signal.SIGKILL)
        second.stdout.read()  # ends only when the run's process has gone too
        assert said(process, "None is left; waiting.")
        cluster.add_worker()
        write({"go": ""})
        assert process.wait() == 0, process.stdout.read()

    for file in [Path("go"), *Path().glob("*.began")]:
        file.unlink()
    with started(*bench, *cluster.keys, "seeds=3", "out=dask") as process:
        wait_until(busy, process)
        os.kill(cluster.scheduler.pid, signal.SIGKILL)
        last_words = process.stdout.read()
        assert process.wait() == 2
    assert "Traceback" not in last_words and "is gone. The finished runs are kept" in last_words

    write({"go": ""})
    assert "Resumed with 2 runs" in cli(*bench, "seeds=3", "out=dask")
    assert [run["evaluations"] for run in rows("dask/runs.csv")] == ["60"] * 3
