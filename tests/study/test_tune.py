import shutil
from pathlib import Path

import optuna
import pytest
import yaml
from commands import artefacts, plan, rows, tracked, write

from sccflow.model.errors import InputError
from sccflow.study.space import Space
from sccflow.study.trials import Trials

# Random sampling: the more it draws, the better it does. `idle` changes nothing.
SAMPLER = {
    "lab/sampler.py": """
def sample(search, draws: int, idle: int):
    for _ in range(draws):
        search.evaluate(search.initial())
""",
    "lab/algo/sampler.yaml": """
_target_: sampler.sample
draws: 3
idle: 0
space:
  idle: {low: 0, high: 20, below: draws}
  draws: {low: 1, high: 200, log: true}
""",
}
WORDS = "--config-dir=lab", "problem=diverse-routes", "budget.evaluations=200", "workers=1"
TUNE = "tune", *WORDS, "algo=sampler", "trials=13"


def test_tuning_finds_a_gain_and_resumes_as_if_never_stopped(cli, monkeypatch):
    write(SAMPLER)
    assert "it is better" in cli(*TUNE, "out=whole", "tracking=none")
    trials = rows("whole/trials.csv")
    assert (trials[0]["draws"], trials[0]["score"]) == ("3", "0")
    assert all(int(trial["idle"]) < int(trial["draws"]) for trial in trials)
    assert {trial["state"] for trial in trials} == {"complete", "pruned"}
    draws = yaml.safe_load(Path("whole/tuned.yaml").read_text())["draws"]
    cli(*WORDS, "algo=whole/tuned.yaml", "out=run", "tracking=none")
    assert (plan("run")["algorithm"], plan("run")["evaluations"]) == ("sampler-tuned", draws)

    def race_until_ctrl_c(self, alive, race=Trials._race):
        if min(trial.number for trial in alive) > 4:
            raise KeyboardInterrupt
        race(self, alive)

    with monkeypatch.context() as patch:
        patch.setattr(Trials, "_race", race_until_ctrl_c)
        assert "resumes" in cli(*TUNE, "out=cut ?%", status=130)
    cli(*TUNE, "out=cut ?%")
    assert rows("cut ?%/trials.csv") == trials
    shutil.copy("cut ?%/optuna.db", ".")
    assert len(optuna.load_study(study_name=None, storage="sqlite:///optuna.db").trials) == 13
    client, (parent, *children) = tracked()
    assert [child.data.tags["mlflow.parentRunId"] for child in children] == [
        parent.info.run_id
    ] * 13
    assert {"tuned.yaml", "history.png", "importance.png"} <= artefacts(client, parent)


def test_no_gain_is_reported_as_none(cli):
    write(SAMPLER)
    words = "trials=3", "algo.space.draws=null", "tracking=none"
    assert "No trial beat the defaults" in cli(*TUNE, *words)


def test_the_holdout_must_be_unseen(cli):
    words = "tune", "algo=imbo", "instances=pan-2016", "holdout=pan-2016"
    assert "cannot be in the holdout" in cli(*words, status=2)


@pytest.mark.parametrize(
    ("space", "told"),
    [
        ({}, "nothing to tune"),
        ({"with": {"low": 1, "high": 2}}, "Did you mean 'width'"),
        ({"width": {"low": 1}}, "low and high"),
        ({"width": {"low": 9, "high": 2}}, "no value"),
        ({"width": {"low": 80, "high": 90, "below": "width"}}, "no value"),
    ],
)
def test_a_bad_space_is_refused(space, told):
    with pytest.raises(InputError, match=told):
        Space({"name": "x", "_target_": "textwrap.wrap", "width": 70, "space": space})
