"""A tuning's decoder, sampler, pruner and storage."""

from pathlib import Path

import optuna
import pytest
import yaml
from commands import rows, write

from sccflow.study.trials import Trials

LAB = {
    "lab/picker.py": """
def pick(search, draws: int):
    for _ in range(draws):
        search.evaluate(search.initial())
""",
    "lab/algo/picker.yaml": "_target_: picker.pick\ndraws: 3\nspace: {draws: {low: 1, high: 30}}",
    # It spares the seconds that a worker takes to start.
    "lab/executor/threads.yaml": "_target_: concurrent.futures.ThreadPoolExecutor",
}
WORDS = "--config-dir=lab", "problem=diverse-routes", "budget.evaluations=50", "workers=1"
WORDS += "tracking=none", "executor=threads"
TUNE = "tune", *WORDS, "algo=picker", "seeds=1", "holdout=pan-2016"


@pytest.fixture(autouse=True)
def lab(cli, monkeypatch):
    monkeypatch.setattr("sccflow.study.plots.history", lambda *_: {})  # they take most of the time
    monkeypatch.setattr("sccflow.study.plots.importance", lambda *_: {})
    write(LAB)


def test_a_decoders_parameter_is_tuned_and_given_back(cli):
    space = "algo.space.draws=null", "algo.space.decoder.left_shift={choices:[true,false]}"
    start = "decoder=two-list", "decoder.left_shift=false", "problem=ccabc"
    instances = "instances=[{generate:{casts:3},count:1}]"
    cli(*TUNE, *start, *space, instances, "trials=4", "sampler=random", "out=t")
    scores = {row["decoder.left_shift"]: float(row["score"]) for row in rows("t/trials.csv")}
    assert scores["false"] == 0 != scores["true"]
    config = yaml.safe_load(cli(*WORDS, "algo=t/tuned.yaml", "--cfg", "job"))
    assert config["algo"]["name"] == "picker-tuned"
    decoder = config["decoder"]  # and no key of fifo, which is this problem's
    assert decoder.keys() == {"name", "_target_", "timing", "left_shift"}
    assert (decoder["name"], decoder["left_shift"]) == ("two-list", scores["true"] < 0)


def test_another_sampler_and_pruner_prune_and_resume(cli):
    words = *TUNE, "sampler=qmc", "pruner=halving", "batch=2"
    cli(*words, "trials=10", "out=t")
    trials = rows("t/trials.csv")
    assert {row["instances"] for row in trials if row["state"] == "pruned"} <= {"2", "3"}
    assert {row["state"] for row in trials} == {"complete", "pruned"}
    assert len({row["draws"] for row in trials[1:9]}) == 8  # one sequence, through all batches
    Path("t/optuna.db").unlink()
    for count in 4, 10:
        cli(*words, f"trials={count}", "out=t")
    assert rows("t/trials.csv") == trials
    assert "other settings" in cli(*words, "pruner=none", "out=t", status=2)


def test_processes_share_a_study_and_finish_the_trials_of_one_that_died(cli, monkeypatch):
    storage = "sqlite:///trials.db"
    words = *TUNE, f"storage={storage}", "trials=5", "batch=2", "instances=han-2020-routes"

    def race_until_ctrl_c(self, proposed, earlier, race=Trials._race):
        if proposed[0].number > 2:
            raise KeyboardInterrupt
        return race(self, proposed, earlier)

    with monkeypatch.context() as patch:
        patch.setattr(Trials, "_race", race_until_ctrl_c)
        cli(*words, "out=first", status=130)
    cli(*words, "out=second")
    assert [row["state"] for row in rows("second/trials.csv")] == ["complete"] * 5
    # Its own runs: the defaults, the two trials that it took over, and the holdout.
    assert len(Path("second/journal.jsonl").read_text().splitlines()) <= 1 + 1 + 2 + 2
    assert len(optuna.load_study(study_name=None, storage=storage).trials) == 5


def test_a_point_that_another_process_has_just_begun_is_not_begun_again(cli, monkeypatch):
    def beside_a_rival(self, store, count, batch, go_on=Trials._next_shared_batch):
        def too_late(*arguments, propose=self.strategy.propose):
            del self.strategy.propose
            store.begin(propose(*arguments))
            return propose(*arguments)

        if len(store.trials) == 1:
            self.strategy.propose = too_late
        go_on(self, store, count, batch)

    monkeypatch.setattr(Trials, "_next_shared_batch", beside_a_rival)
    words = "storage=trials.log", "sampler=qmc", "trials=3", "instances=han-2020-routes"
    cli(*TUNE, *words, "out=run")
    _, first, second = rows("run/trials.csv")
    assert first["draws"] != second["draws"]


@pytest.mark.parametrize(
    ("word", "told"),
    [
        ("sampler=tpee", "Did you mean 'tpe'"),
        ("sampler.n_startup=3", "unknown key sampler.n_startup"),
        ("pruner._target_=optuna.samplers.TPESampler", "must extend Optuna's BasePruner"),
        ("pruner.n_startup_trials=many", "pruner median failed"),
        ("algo.space.decoder.cast_orde={choices:[number]}", "Did you mean 'decoder.cast_order'"),
        ("algo.space.decoder.timing={choices:[late]}", "decoder.timing="),
        ("storage=lab/picker.py", "no journal of Optuna's"),
        ("storage=nosuch://me:secret@host/db", "cannot use storage=nosuch://host/db"),
    ],
)
def test_a_bad_choice_is_refused(cli, word, told):
    printed = cli(*TUNE, word, "out=t", status=2)
    assert told in printed and "secret" not in printed
    assert not any(b"secret" in x.read_bytes() for x in Path("t").rglob("*") if x.is_file())
