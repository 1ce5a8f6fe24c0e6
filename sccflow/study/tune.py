"""Tune an algorithm's parameters, then judge the winner on instances that tuning did not see."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.request import as_yaml
from sccflow.config.schema import Draw, Settings
from sccflow.model.errors import InputError
from sccflow.report.wording import count
from sccflow.study import plots
from sccflow.study.design import Case, cases_of, contenders_of
from sccflow.study.findings import Files
from sccflow.study.session import session
from sccflow.study.space import Space
from sccflow.study.statistics import LEVEL, Array, deviation, wilcoxon
from sccflow.study.tables import Table
from sccflow.study.trials import Scorer, Trials

_DRAWN = Draw(count=4)


@dataclass(frozen=True)
class Tuned:
    folder: Path
    parameters: Table
    verdict: str


def tune(composer: Composer, overrides: Overrides, tell: Callable[[int, int], None]) -> Tuned:
    """`tell` hears how many trials are done, and of how many."""
    overrides |= {"algos": []}  # an experiment lends its instances and its budget
    settings, (contender,) = composer.settings(overrides), contenders_of(composer, overrides)
    space, (seen, unseen) = Space(settings.algo), _split(settings)
    seeds = range(settings.seed, settings.seed + settings.seeds)
    name, folders = (
        f"tune {contender.label} {settings.problem.name}",
        composer.catalogue.config_dirs,
    )
    scoring = settings.algo["space"], settings.seeds, settings.rank_by, settings.batch
    with session(name, settings, [contender], seen, folders, scoring) as study:
        scorer = Scorer(study, contender, settings.rank_by)
        trials = Trials(scorer, space, seen, seeds).run(settings.trials, settings.batch, tell)
        study.expect(settings.rank_by)
        best = min(_in_state(trials, TrialState.COMPLETE), key=_score)
        winner = best.user_attrs["parameters"]
        values, _ = scorer.values([{}, winner], unseen, range(seeds.stop, seeds.stop + len(seeds)))
        verdict, figures = _verdict(best, values)
        about = f"{contender.label} on {settings.problem.name}, {count(len(trials), 'trial')}"
        tuned = settings.algo | winner | {"name": f"{contender.label}-tuned"}
        means = values.mean(axis=2).tolist()
        holdout = Table(
            ["instance", "defaults", "tuned"], list(zip((c.instance.name for c in unseen), *means))
        )
        files: Files = {
            "tuned.yaml": f"# {about}. {verdict}\n" + as_yaml(tuned).replace("${", "\\${"),
            "holdout.csv": holdout.csv(),
        }
        study.publish(files | _views(trials, space, about), figures)
    rows = [[key, json.dumps(space.defaults[key]), json.dumps(winner[key])] for key in winner]
    return Tuned(study.folder, Table(["parameter", "default", "tuned"], rows), verdict)


def _split(settings: Settings) -> tuple[list[Case], list[Case]]:
    """The instances to tune on, and those to judge on."""
    seen = cases_of(settings.instances or [settings.instance or _DRAWN], settings, "tune")
    if settings.instances and len(seen) > 1 and not settings.holdout:
        unseen = seen[1::3]
        seen = [case for place, case in enumerate(seen) if place % 3 != 1]
    else:
        unseen = cases_of(settings.holdout or [_DRAWN], settings, "holdout")
    hashes = {case.hash for case in seen}
    if both := [case.instance.name for case in unseen if case.hash in hashes]:
        raise InputError(f"{both[0]} is tuned on, so it cannot be in the holdout too.")
    return seen, unseen


def _verdict(best: FrozenTrial, values: Array) -> tuple[str, dict[str, float]]:
    """`values` is [defaults or winner, unseen instance, seed]."""
    figures = {"best_trial": float(best.number), "best_score": _score(best)}
    if best.number == 0:
        return "No trial beat the defaults: keep them.", figures
    lead = f"Trial {best.number} was {-_score(best):.2f} % better than the defaults in tuning."
    if failed := int(np.isnan(values).sum()):
        return (
            f"{lead} It is unconfirmed: {count(failed, 'run')} on unseen instances failed.",
            figures,
        )
    defaults, tuned = deviation(values, values[0].mean(axis=1, keepdims=True))
    change, p = float(np.mean(tuned - defaults)), wilcoxon((tuned - defaults).ravel())
    if change >= 0:
        judgement = "it is no better, so keep the defaults"
    else:
        judgement = "it is better" if p < LEVEL else "that may be chance, so it is not shown better"
    return (
        f"{lead} On {count(len(tuned), 'unseen instance')} it is {abs(change):.2f} % "
        f"{'below' if change < 0 else 'above'} them (Wilcoxon p = {p:.2g}): {judgement}.",
        figures | {"holdout_change": change, "holdout_p": p},
    )


def _views(trials: Sequence[FrozenTrial], space: Space, about: str) -> Files:
    complete, pruned = (
        {trial.number: _score(trial) for trial in _in_state(trials, state)}
        for state in (TrialState.COMPLETE, TrialState.PRUNED)
    )
    rows: list[list[Any]] = [
        [trial.number, trial.state.name.lower(), _score(trial), len(trial.intermediate_values)]
        + [json.dumps(trial.user_attrs["parameters"][name]).strip('"') for name in space.dimensions]
        + [trial.user_attrs.get("error", "")]
        for trial in trials
    ]
    header = ["trial", "state", "score", "instances", *space.dimensions, "error"]
    return {
        "trials.csv": Table(header, rows).csv(),
        "history.png": plots.history_png(complete, pruned, about),
        "importance.png": plots.importance_png(_importance(trials, space), about),
    }


def _importance(trials: Sequence[FrozenTrial], space: Space) -> dict[str, float]:
    """Optuna would leave out pruned trials, and parameters whose range depends on another."""
    study = optuna.create_study()
    for trial in _in_state(trials, TrialState.COMPLETE, TrialState.PRUNED):
        placed = space.placed(trial.user_attrs["parameters"])
        if len(placed["params"]) == len(space.dimensions):
            study.add_trial(optuna.trial.create_trial(value=_score(trial), **placed))
    if len({trial.value for trial in study.trials}) < 2:
        return dict.fromkeys(space.dimensions, 0.0)
    with warnings.catch_warnings(action="ignore"):
        return optuna.importance.get_param_importances(study)


def _in_state(trials: Sequence[FrozenTrial], *states: TrialState) -> list[FrozenTrial]:
    return [trial for trial in trials if trial.state in states]


def _score(trial: FrozenTrial) -> float:
    return np.nan if trial.value is None else trial.value
