"""A study is run again from a copy of its folder, with all that it read deleted."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from commands import QUICK, ROOT, rows, write

import sccflow
from sccflow.formats import plugin_folders
from sccflow.study.agreement import compared

# An algorithm with a helper, data beside it and a file that a parameter names; a term; a rule;
# and an algorithm of an installed plugin.
HOME = {
    "lab/walker.py": """
from pathlib import Path
from walker_help import number_in

def walk(search, table: str):
    for _ in range(number_in(table) + number_in(Path(__file__).with_name("more.txt"))):
        search.evaluate(search.initial())
""",
    "lab/walker_help.py": "def number_in(file):\n    return int(open(file).read())",
    "lab/more.txt": "2",
    "lab/term/last_start.yaml": "_target_: last_start.LastStart",
    "lab/last_start.py": """
from sccflow.engine.term import Term

class LastStart(Term):
    def value(self, instance, schedule):
        return max(operation.start for operation in schedule.operations)
""",
    "lab/rule/ends_by.yaml": "_target_: ends_by.EndsBy\nminute: 1",
    "lab/ends_by.py": """
from dataclasses import dataclass
from sccflow.engine.rule import Fault, ShopRule

@dataclass
class EndsBy(ShopRule):
    minute: float

    def faults(self, case):
        return (Fault.of(op, "is late") for op in case.schedule.operations if op.end > self.minute)
""",
    "walker.yaml": "_target_: walker.walk\ntable: data/near.txt",
    "data/near.txt": "3",
    "far.txt": "9",
    "prices.csv": "from,price\n00:00,50\n12:00,60",
    "known.csv": "instance,best_known\nmine,1000",
    "site/acme-1.0.dist-info/METADATA": "Name: acme\nVersion: 1.0",
    "site/acme-1.0.dist-info/entry_points.txt": "[sccflow.plugins]\nacme = acme_once",
    "site/acme_once/__init__.py": "def once(search):\n    search.evaluate(search.initial())",
    "site/acme_once/algo/once.yaml": "_target_: acme_once.once",
}
# It spares the seconds that a worker takes to start.
THREADS = {"threads.yaml": "_target_: concurrent.futures.ThreadPoolExecutor"}
QUIET = "workers=1", "tracking=none", "executor=threads.yaml"


@pytest.fixture
def installed(monkeypatch):
    plugin_folders._installed.cache_clear()
    monkeypatch.setattr("sccflow.settings.provenance._installed_plugins", lambda: {})
    yield
    plugin_folders._installed.cache_clear()
    sys.modules.pop("acme_once", None)


def test_an_extended_bench_is_reproduced_after_its_plugins_are_deleted(cli, installed, monkeypatch):
    top, home = Path.cwd(), Path("home").absolute()
    write({f"home/{name}": text for name, text in (HOME | THREADS).items()})
    monkeypatch.chdir(home)
    sys.path.append(str(home / "site"))
    cli("generate", "problem=diverse-routes", "generator.casts=3", "out=drawn.json")
    write({"mine.json": json.dumps(json.loads(Path("drawn.json").read_text()) | {"name": "mine"})})
    far = f"{{algo: walker.yaml, label: far, set: {{algo.table: {home / 'far.txt'}}}}}"
    write({"paper.yaml": f"# @package _global_\nalgos: [once, walker.yaml, {far}]"})
    words = "bench", "-cd", "lab", "problem=diverse-routes", "experiment=paper.yaml", "seeds=1"
    words += "instances=mine.json", "budget.evaluations=50", "problem.weights.last_start=1"
    words += f"best_known={home / 'known.csv'}", "rule.ends_by.minute=9000", "out=study", *QUIET
    monkeypatch.setattr("sccflow.study.document.Document.plot", lambda *_: None)
    for plot in "means", "critical_difference", "convergence":  # they take most of the time
        monkeypatch.setattr(f"sccflow.study.plots.{plot}", lambda *_: {})
    cli(*words, "algos=walker.yaml")
    cli(*words)
    monkeypatch.chdir(top)
    shutil.copytree(home / "study", "copy")
    shutil.rmtree(home)
    plugin_folders._installed.cache_clear()
    sys.modules.pop("acme_once", None)

    told = cli("reproduce", "study=copy", "out=again", "workers=1")
    assert told.startswith(f"This runs the code in {Path('copy/reproduce')}")
    assert "experiment=paper.yaml" in told and told.count("warning") == told.count("ran as Python")
    assert "not compared: seconds" in told and "Reproduced: all" in told
    assert [run["evaluations"] for run in rows("again/runs.csv")] == ["1", "5", "11"]
    for table in "values", "rpd", "setup", "best-known", "convergence", "wilcoxon":
        assert Path(f"again/{table}.csv").read_bytes() == Path(f"copy/{table}.csv").read_bytes()
    assert "minute: 9000" in next(Path("again").rglob("config.yaml")).read_text()
    originals = {file.name for file in Path("copy/reproduce/originals").glob("*/*")}
    assert originals == {"paper.yaml", "walker.yaml", "mine.json", "threads.yaml"}
    assert "is not empty" in cli("reproduce", "study=copy", "out=copy", status=2)
    Path("copy/reproduce/config/0/walker.py").unlink()
    assert "walker.py is missing" in cli("reproduce", "study=copy", status=2)


def test_a_tuning_from_python_with_a_changed_table_has_status_1(cli, monkeypatch):
    for plot in "history", "importance":
        monkeypatch.setattr(f"sccflow.study.plots.{plot}", lambda *_: {})
    write({name: text for name, text in HOME.items() if "site/" not in name} | THREADS)
    sccflow.tune(
        "walker.yaml",
        [sccflow.generate("electricity", seed=7)],
        holdout=["electricity-default"],
        settings={"executor": "threads.yaml", "tariff": str(Path("prices.csv").absolute())},
        space={"table": {"choices": ["data/near.txt", "far.txt"]}},
        **{"problem": "electricity", "trials": 3, "seeds": 1, "workers": 1, "seconds": 60},
        **{"sampler": "random", "config_dir": "lab", "out": "study"},
    )
    for folder in "lab", "data":
        shutil.rmtree(folder)
    Path("prices.csv").unlink()
    record, table = Path("study/reproduce/record.json"), Path("study/trials.csv")
    record.write_text(record.read_text().replace('"numpy": "', '"numpy": "0.'))
    table.write_text(table.read_text().replace("0,complete,0,", "0,complete,7,"))
    told = cli("reproduce", "study=study", "workers=1", "executor=threads.yaml", status=1)
    assert "sccflow.tune(algo='walker.yaml', instances=[<instance" in told
    assert f"warning: {Path('prices.csv').absolute()}: it has no dates" in told
    assert "is in seconds" in told and "numpy was 0." in told
    assert "row 2 (0), column score: was '7', is '0'" in told
    assert "tuned.yaml      agrees to the byte" in told and "differ, 1 of 4" in told


def test_what_cannot_be_reproduced_says_why(cli, monkeypatch):
    released = ROOT / "tests/released/stored/bench"
    assert "Repeat its command with out=" in cli("reproduce", f"study={released}", status=2)
    assert "holds no bench or tuning" in cli("reproduce", "study=.", status=2)
    assert "needs study=" in cli("reproduce", status=2)
    assert "Leave out seed=" in cli("reproduce", "study=.", "seed=2", status=2)
    monkeypatch.setattr("sccflow.app.bench.writeup", lambda *_: {})
    write(THREADS)
    once = lambda search: search.evaluate(search.initial())  # noqa: E731
    keys = {"problem": "diverse-routes", "evaluations": 5, "seeds": 1, "workers": 1}
    done = sccflow.bench(
        [once], ["pan-2016"], out="study", settings={"executor": "threads.yaml"}, **keys
    )
    assert any("cannot be reproduced" in notice.text for notice in done.notices)
    with pytest.raises(sccflow.InputError, match="Put it in a module"):
        sccflow.reproduce("study")
    write({"study/reproduce/record.json": "{}"})
    assert "record.json is damaged" in cli("reproduce", "study=study", status=2)


@pytest.mark.parametrize(
    ("table", "then", "told"),
    [
        ("runs.csv", "a,seconds\nx,2\n", "agrees in every cell; not compared: seconds"),
        ("runs.csv", "a,seconds\ny,2\n", "column a: was 'y', is 'x'"),
        ("runs.csv", "a,seconds\nx,1\nx,1\n", "it had 3 rows, and has 2"),
        ("values.csv", "a,seconds\nx,2\n", "column seconds: was '2', is '1'"),
        ("values.csv", 'a,seconds\n"x",1\n', "differs: line 2"),
    ],
)
def test_only_clock_times_are_passed_over(cli, table, then, told):
    write({f"then/{table}": then, f"now/{table}": "a,seconds\nx,1\n"})
    assert told in str(compared(table, Path("then"), Path("now")))


def test_mlflow_gets_the_git_commit(cli):
    git = "git", "-c", "user.name=A", "-c", "user.email=a@example.org"
    for words in ["init"], ["commit", "--allow-empty", "-m", "Begin"], ["rev-parse", "HEAD"]:
        commit = subprocess.run([*git, *words], check=True, capture_output=True, text=True).stdout
    cli(*QUICK, "+study=A")
    with closing(sqlite3.connect("outputs/mlflow/mlflow.db")) as store:  # its client loads slowly
        tags = dict(store.execute("SELECT key, value FROM tags"))
    assert (tags["mlflow.source.git.commit"], tags["study"]) == (commit.strip(), "A")
