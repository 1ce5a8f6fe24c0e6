"""A bench says what it measured, and journals no run whose record it could not write."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from math import isnan
from pathlib import Path

import pytest
from commands import ROOT, rows, tracked, write

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.contenders import contenders_of
from sccflow.config.overrides import Overrides
from sccflow.study.design import Case
from sccflow.study.journal import Journal
from sccflow.study.judging import Judge
from sccflow.study.measure import values_of
from sccflow.study.outcome import Outcome

ONE = "bench seeds=1 budget.evaluations=20 workers=1 out=b".split()
ROUTES = *ONE, "problem=diverse-routes", "instances=han-2020-routes", "tracking=none"
STORED = ROOT / "tests/released/stored/run"
RUN = Path("b/runs/1_lpt/1_han-2020-routes/seed-1")


@contextmanager
def files_up_to(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def runs():
    return {run["algorithm"]: run for run in rows("b/runs.csv")}


def test_every_plan_is_judged_by_the_benchs_objective(cli):
    """At a flat price, every plan has the same bill."""
    write({"dear.csv": "from,price\n00:00,100\n", "cheap.csv": "from,price\n00:00,10\n"})
    entries = [
        "{algo:lpt,label:other,set:{problem:diverse-routes}}",
        "{algo:lpt,label:free,set:{problem.weights.electricity:0}}",
        "{algo:lpt,label:cheap,set:{tariff:cheap.csv}}",
        "lpt",
    ]
    words = *ONE, "problem=electricity", "instances=electricity-default", "tariff=dear.csv"
    words += (f"algos=[{','.join(entries)}]",)
    told = cli(*words)
    statement = (
        "Every plan is judged by the bench's objective, 10 × waiting + 1,000 × tardiness + "
        "1 × electricity. Searched with other weights or terms: other, free, cheap."
    )
    assert "Problem electricity," in told and statement in told
    assert statement in Path("b/ranking.md").read_text(encoding="utf-8")
    found = runs()
    bill = float(found["lpt"]["electricity"])
    for label, saved in ("free", bill), ("cheap", 0.9 * bill):
        run = found[label]
        objective = 10 * float(run["waiting"]) + 1000 * float(run["tardiness"]) + bill
        assert float(run["objective"]) == pytest.approx(objective) and not run["gap"]
        assert float(run["own_objective"]) == pytest.approx(float(run["objective"]) - saved)
    assert [row["algorithm"] for row in rows("b/convergence.csv")] == ["lpt"]
    metrics = {run.data.params.get("label"): run.data.metrics for run in tracked()[1]}
    assert metrics["free"]["objective"] == pytest.approx(float(found["free"]["objective"]))

    next(Path("b/runs/2_free").rglob("schedule.json")).unlink()
    assert "Resumed with 3 runs" in cli(*words)
    assert runs()["free"]["rpd"] == found["free"]["rpd"]


def test_a_corrected_objective_in_other_weights_is_left_out():
    entries = ["ps-jb", {"algo": "ps-ab", "set": {"problem.weights.waiting": 7}}]
    composer, chosen = Composer(), Overrides((), {"algos": entries})
    case = Case(sccflow.load(STORED / "instance.json"), "")
    judge = Judge(composer.settings(chosen), contenders_of(composer, chosen), [case])
    own = Outcome({"objective": 1, "policy_objective": 2})
    judged = judge.judged(own, case, STORED / "schedule.json")
    verdict = sccflow.check(STORED / "instance.json", STORED / "schedule.json", "plant")
    assert judge.others == ["ps-ab"] and judged.figures["objective"] == verdict.objective
    assert isnan(values_of([judged], "policy_objective")[0])


def test_it_says_which_keys_it_passes_over_and_that_the_entries_replace_its_objective(cli):
    keys = "seed:9,generator.casts:2,out:x,instance:pan-2016,problem.weights.waiting:7"
    told = cli(*ROUTES, f"algos=[{{algo:lpt,set:{{{keys}}}}}]")
    report = Path("b/report.md").read_text(encoding="utf-8")
    for key in "seed", "generator.casts", "out", "instance":
        assert f"{key} has no effect in lpt" in told and f"{key} has no effect in lpt" in report
    assert "pan-2016" not in (RUN / "config.yaml").read_text(encoding="utf-8")
    ranking = Path("b/ranking.md").read_text(encoding="utf-8")
    assert "the objective that all entries set" in ranking and "7 × waiting" in ranking
    assert "has no curve" not in report


def test_it_says_what_a_single_run_would(cli):
    write(
        {
            "lab/algo/warns.yaml": "_target_: warns.warns",
            "lab/warns.py": "import warnings\ndef warns(search):\n"
            "    warnings.warn('Mind the step.')\n    search.evaluate(search.initial())",
        }
    )
    words = *ROUTES, "--config-dir=lab", "algo=warns", "instances=han-2020-routes,melt-shop"
    told = cli(*words, "rank_by=hypervolume")
    for text in told, Path("b/report.md").read_text(encoding="utf-8"):
        assert "Decoder general replaces fifo on 1 of 2 instances (melt-shop), since fifo" in text
        assert "No run reports rank_by=hypervolume, so the objective ranks them." in text
        assert text.count("Mind the step.") == 1 and "Used decoder" not in text
    assert "mean objective" in rows("b/ranking.csv")[0]


def test_a_run_without_its_record_is_not_done_and_an_earlier_one_is_completed(cli):
    # A long parameter makes the run's config.yaml its only file above the limit.
    write(
        {
            "lab/algo/lpt.yaml": "_target_: noted.noted\nnote: " + "x" * 30_000,
            "lab/noted.py": "def noted(search, note): search.evaluate(search.initial())",
        }
    )
    words = *ROUTES, "--config-dir=lab", "algos=[lpt]"
    cli(*words)
    with files_up_to(25_000):
        told = cli(*words, "seeds=2", status=2)
    second = RUN.with_name("seed-2") / "config.yaml"
    assert f"cannot write {second}: File too large" in told and "resumes" in told

    whole = {file.name: file.read_bytes() for file in RUN.iterdir()}
    for name in "config.yaml", "instance.json", "schedule.csv":  # as earlier releases left them
        (RUN / name).unlink()
    assert "Resumed with 1 run" in cli(*words, "seeds=2") and second.exists()
    assert {file.name: file.read_bytes() for file in RUN.iterdir()} == whole


def test_a_journal_that_cannot_grow_is_named(tmp_path):
    journal = Journal(tmp_path, "study")
    with pytest.raises(ValueError, match=r"journal\.jsonl: File too large"), files_up_to(40):
        journal.add("run", Outcome({"objective": 1}), "")
    assert not journal.outcomes and not Journal(tmp_path, "study").outcomes


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_the_locale_cannot_spell(cli):
    """In an ASCII locale: a folder that is half UTF-8 and half Latin-1, and a label from YAML."""
    write({"e.yaml": "# @package _global_\nalgos: [{algo: lpt, label: Größe}]"})
    out = "é".encode() + b"\xe9"
    ascii_locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "sccflow", *ROUTES[:-1], "experiment=e.yaml", b"out=" + out]
    done = subprocess.run(command, env=os.environ | ascii_locale, capture_output=True)
    assert done.returncode == 0 and b"warning" not in done.stderr, done.stderr
    folder = Path(os.fsdecode(out))
    (file,) = folder.glob("runs/1_Größe/*/*/schedule.json")
    (run,) = rows(folder / "runs.csv")
    assert run["algorithm"] == "Größe"
    assert float(run["objective"]) == json.loads(file.read_bytes())["objective"]
