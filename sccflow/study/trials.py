"""Optuna's trials, run in batches so that their order never depends on the executor."""

from __future__ import annotations

import sqlite3
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from sccflow.model.errors import NoPlanFoundError
from sccflow.study.design import Case, Contender, digest
from sccflow.study.measure import values_of
from sccflow.study.outcome import Outcome
from sccflow.study.session import Session
from sccflow.study.space import Space
from sccflow.study.statistics import Array, deviation
from sccflow.study.task import Task

Parameters = Mapping[str, Any]


@dataclass
class Scorer:
    study: Session
    contender: Contender
    rank_by: str
    settled: bool = False  # the first runs, with the defaults, show whether `rank_by` is reported

    def values(
        self, candidates: Sequence[Parameters], cases: Sequence[Case], seeds: range
    ) -> tuple[Array, list[str | None]]:
        """[candidate, case, seed], NaN where a run failed, and each candidate's first error."""
        settings, tasks = self.contender.settings, []
        for parameters in candidates:
            algo = settings.algo | dict(parameters)
            varied, name = (
                replace(self.contender, settings=replace(settings, algo=algo)),
                digest(algo),
            )
            tasks += [Task(f"{name[:16]}/{c.hash}/{s}", varied, c, s) for c in cases for s in seeds]
        list(self.study.perform(list({task.key: task for task in tasks}.values())))
        runs = np.array([self.study.journal.outcomes[task.key] for task in tasks])
        if not self.settled:
            self.rank_by, self.settled = self.study.measure(self.rank_by, runs), True
        runs = runs.reshape(len(candidates), len(cases), len(seeds))
        errors = [next((run.error for run in own.flat if run.error), None) for own in runs]
        return values_of(runs, self.rank_by), errors


class Trials:
    """A trial's score is its mean deviation from the defaults, which are trial 0."""

    def __init__(self, scorer: Scorer, space: Space, cases: Sequence[Case], seeds: range) -> None:
        self.scorer, self.space, self.cases, self.seeds = scorer, space, cases, seeds
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        file = scorer.study.folder / "optuna.db"
        connect = {"creator": lambda: sqlite3.connect(file)}  # a URL cannot hold every path
        self.optuna = optuna.create_study(
            storage=optuna.storages.RDBStorage(f"sqlite:///{file.name}", connect),
            study_name="tune",
            pruner=optuna.pruners.MedianPruner(n_startup_trials=3),
            load_if_exists=True,
        )
        values, errors = scorer.values([{}], cases, seeds)
        if errors[0]:
            raise NoPlanFoundError(
                f"tuning needs runs with the defaults, and one failed: {errors[0]}"
            )
        self.reference = values[0].mean(axis=1)
        if not self.optuna.trials:
            defaults = {name: space.defaults[name] for name in space.dimensions}
            first = optuna.trial.create_trial(
                value=0,
                intermediate_values=dict.fromkeys(range(len(cases)), 0),
                user_attrs={"parameters": defaults},
                **space.placed(defaults),
            )
            self.optuna.add_trial(first)

    def run(self, count: int, batch: int, tell: Callable[[int, int], None]) -> list[FrozenTrial]:
        """Go on until `count` trials have ended. Those that a kill cut short come first."""
        tracked = 0
        while True:
            trials = self.optuna.trials
            running = [trial for trial in trials if not trial.state.is_finished()]
            ended = running[0].number if running else len(trials)
            for trial in trials[tracked:ended]:
                self._track(trial)
            tell(tracked := ended, max(count, len(trials)))
            if not running and ended >= count:
                return trials
            alive = [self._suggest(optuna.Trial(self.optuna, each._trial_id)) for each in running]
            for _ in range(min(ended + batch - (ended - 1) % batch, count) - len(trials)):
                alive.append(self._suggest(self.optuna.ask()))
            self._race(dict(alive))

    def _suggest(self, trial: optuna.Trial) -> tuple[optuna.Trial, Parameters]:
        if "parameters" not in trial.user_attrs:
            # Seeded by the trial's number, so that a resumed study goes on as it would have.
            seed = int(digest([self.seeds[0], trial.number])[:7], 16)
            self.optuna.sampler = optuna.samplers.TPESampler(seed=seed)
            trial.set_user_attr("parameters", self.space.suggest(trial))
        return trial, trial.user_attrs["parameters"]

    def _race(self, alive: dict[optuna.Trial, Parameters]) -> None:
        """Instance after instance, dropping trials that fall behind the median."""
        sums = dict.fromkeys(alive, 0.0)
        for step, case in enumerate(self.cases):
            values, errors = self.scorer.values(list(alive.values()), [case], self.seeds)
            for trial, own, error in zip(list(alive), values, errors):
                if error:
                    trial.set_user_attr("error", error)
                    self.optuna.tell(trial, state=TrialState.FAIL)
                    del alive[trial]
                    continue
                sums[trial] += float(deviation(own.mean(), self.reference[step]))
                with warnings.catch_warnings(action="ignore"):  # a resumed trial reports again
                    trial.report(sums[trial] / (step + 1), step)
                if step + 1 < len(self.cases) and trial.should_prune():
                    self.optuna.tell(trial, state=TrialState.PRUNED)
                    del alive[trial]
            if not alive:
                return
        for trial in alive:
            self.optuna.tell(trial, sums[trial] / len(self.cases))

    def _track(self, trial: FrozenTrial) -> None:
        study, name = self.scorer.study, f"trial {trial.number}"
        figures = {"instances": float(len(trial.intermediate_values))}
        figures |= {} if trial.value is None else {"score": trial.value}
        params = {"algo": trial.user_attrs["parameters"], "state": trial.state.name.lower()}
        outcome = Outcome(figures, error=trial.user_attrs.get("error"))
        study.tracker.child(study.parent, name, name, params, outcome)
