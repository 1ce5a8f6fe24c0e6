"""Optuna's trials, run in batches so that their order never depends on the executor.

A batch follows from the batches before it and from the journal's runs, and from nothing else. So a
tuning that was stopped at any point goes on as it would have. Only processes that share a
storage see each other's trials as they come.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from sccflow.model.errors import NoPlanFoundError
from sccflow.model.notices import warn
from sccflow.report.wording import count as counted
from sccflow.report.wording import one_line
from sccflow.study.design import Case, Contender, digest
from sccflow.study.front_findings import hypervolumes
from sccflow.study.measure import values_of
from sccflow.study.outcome import Outcome
from sccflow.study.session import Session
from sccflow.study.shared_store import SharedStore
from sccflow.study.space import DECODER, Space, by_plugin
from sccflow.study.statistics import Array, deviation
from sccflow.study.strategy import Strategy
from sccflow.study.task import Task
from sccflow.study.tracking.entries import milliseconds
from sccflow.study.tracking.views import Table
from sccflow.study.trial_store import TrialStore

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
        runs = self._runs(candidates, cases, seeds)
        errors = [next((run.error for run in own.flat if run.error), None) for own in runs]
        if self.contender.terms:  # less is better in a score
            return -hypervolumes(runs, self._runs([{}], cases, seeds)[0]), errors
        if not self.settled:
            self.rank_by, self.settled = self.study.measure(self.rank_by, runs.flat), True
        return values_of(runs, self.rank_by), errors

    def _runs(self, candidates: Sequence[Parameters], cases: Sequence[Case], seeds: range) -> Any:
        tasks = [task for each in candidates for task in self._tasks(each, cases, seeds)]
        list(self.study.perform(list({task.key: task for task in tasks}.values())))
        runs = np.array([self.study.journal.outcomes[task.key] for task in tasks])
        return runs.reshape(len(candidates), len(cases), len(seeds))

    def seconds(self, parameters: Parameters, cases: Sequence[Case], seeds: range) -> float:
        """What its runs so far have searched, together."""
        outcomes = self.study.journal.outcomes
        keys = [task.key for task in self._tasks(parameters, cases, seeds)]
        return sum(outcomes[key].figures.get("seconds", 0) for key in keys if key in outcomes)

    def _tasks(self, parameters: Parameters, cases: Sequence[Case], seeds: range) -> list[Task]:
        settings = self.contender.settings
        own, of_decoder = by_plugin(parameters)
        algo, decoder = settings.algo | own, settings.decoder | of_decoder
        varied = replace(self.contender, settings=replace(settings, algo=algo, decoder=decoder))
        name = digest(algo if decoder == settings.decoder else [algo, decoder])
        return [Task(f"{name[:16]}/{c.hash}/{s}", varied, c, s) for c in cases for s in seeds]


class Trials:
    """A trial's score is its mean deviation from the defaults, which are trial 0."""

    def __init__(
        self,
        scorer: Scorer,
        space: Space,
        strategy: Strategy,
        cases: Sequence[Case],
        seeds: range,
        shared: SharedStore | None = None,
    ) -> None:
        self.scorer, self.space, self.cases, self.seeds = scorer, space, cases, seeds
        self.strategy = strategy
        self.store = shared or TrialStore(scorer.study.folder / "optuna.db")
        began = datetime.now()
        values, (error,) = scorer.values([{}], cases, seeds)
        if error := error or self._unmeasured(values):
            raise NoPlanFoundError(f"tuning needs runs with the defaults, and one failed: {error}")
        self.reference = values[0].mean(axis=1)
        if not self.store.trials:
            defaults = {name: space.defaults[name] for name in space.dimensions}
            first = optuna.trial.create_trial(
                value=0,
                intermediate_values=dict.fromkeys(range(len(cases)), 0),
                user_attrs={"parameters": defaults},
                **space.placed(defaults),
            )
            first.datetime_start = began
            if isinstance(self.store, SharedStore):
                self.store.begin(first)
            else:
                self.store.add([first])

    def run(self, count: int, batch: int, tell: Callable[[int, int], None]) -> list[FrozenTrial]:
        """Go on until `count` trials have ended."""
        study, store, tracked = self.scorer.study, self.store, set[int]()
        columns = (x if x.startswith(DECODER) else f"algo.{x}" for x in self.space.dimensions)
        study.tracker.make_parent(study.parent, Table("score", ("state", *columns)))
        if isinstance(store, TrialStore):
            count = max([count, *(number + 1 for number in store.cut_short)])
        # MLflow has more if optuna.db was removed, and they may turn out otherwise now.
        study.tracker.keep_only([_name(trial.number) for trial in store.trials])
        while True:
            trials = store.trials
            for trial in trials:
                if trial.state.is_finished() and trial.number not in tracked:
                    self._track(trial)
                    tracked.add(trial.number)
            tell(len(tracked), count := max(count, len(trials)))
            if len(tracked) == count:
                _tell_failures(trials)
                return trials
            if isinstance(store, TrialStore):
                self._next_batch(store, count, batch)
            else:
                self._next_shared_batch(store, count, batch)

    def _next_batch(self, store: TrialStore, count: int, batch: int) -> None:
        """The sampler sees the earlier batches' scores, and only the parameters of this one."""
        done = len(store.trials)
        first = done - (done - 1) % batch  # of the batch; trial 0 is in none
        seen, known = store.trials[:first], store.cut_short | dict(enumerate(store.trials))
        for number in range(first, min(first + batch, count)):
            if number in known:
                seen.append(_restated(known[number], state=TrialState.RUNNING))
            else:
                seen.append(self.strategy.propose(self.space, seen, number))
            seen[-1].number = number
        store.add(self._race(seen[done:], seen[:first]))

    def _next_shared_batch(self, store: SharedStore, count: int, batch: int) -> None:
        """With none left to begin, it races those under way, since their process may have died."""
        own: list[FrozenTrial] = []
        while len(own) < batch and len(known := store.trials) < count:
            # Processes that see the same trials must not draw the same numbers.
            salt = [self.scorer.study.journal.study, len(known)]
            proposed = self.strategy.propose(self.space, known, salt)
            # A sampler that follows one sequence gives the same point to a process beside this one.
            if all(other.params != proposed.params for other in store.trials[len(known) :]):
                own.append(store.begin(proposed))
        known = store.trials
        own = own or [trial for trial in known if not trial.state.is_finished()][:batch]
        ended = self._race(own, known)
        for trial, result in zip(own, ended):
            result.number = trial.number
        store.end(ended)

    def _race(
        self, proposed: Sequence[FrozenTrial], earlier: Sequence[FrozenTrial]
    ) -> list[FrozenTrial]:
        """Instance after instance, dropping the trials that the pruner gives up."""
        referees = {trial.number: self.strategy.referee(trial, earlier) for trial in proposed}
        deviations: dict[int, list[float]] = {trial.number: [] for trial in proposed}
        ended: dict[int, FrozenTrial] = {}
        for step, case in enumerate(self.cases):
            if not (alive := [trial for trial in proposed if trial.number not in ended]):
                break
            candidates = [trial.user_attrs["parameters"] for trial in alive]
            for trial, values, error in zip(
                alive, *self.scorer.values(candidates, [case], self.seeds)
            ):
                own, referee = deviations[trial.number], referees[trial.number]
                if error := error or self._unmeasured(values):
                    ended[trial.number] = _ended(referee.trial, TrialState.FAIL, own, error)
                    continue
                own.append(float(deviation(values.mean(), self.reference[step])))
                if len(own) == len(self.cases):
                    ended[trial.number] = _ended(referee.trial, TrialState.COMPLETE, own)
                elif referee.prunes(_scores(own)):
                    ended[trial.number] = _ended(referee.trial, TrialState.PRUNED, own)
        return [ended[trial.number] for trial in proposed]

    def _unmeasured(self, values: Array) -> str | None:
        return None if np.isfinite(values).all() else f"a run did not report {self.scorer.rank_by}"

    def _track(self, trial: FrozenTrial) -> None:
        study, name = self.scorer.study, _name(trial.number)
        parameters, instances = trial.user_attrs["parameters"], len(trial.intermediate_values)
        ran_as = parameters if trial.number else {}
        figures = {
            "instances": float(instances),
            "seconds": self.scorer.seconds(ran_as, self.cases[:instances], self.seeds),
        }
        if trial.value is not None:  # a score on fewer instances must not rank among the others
            is_complete = trial.state == TrialState.COMPLETE
            figures["score" if is_complete else "score_when_pruned"] = trial.value
        of_algo, of_decoder = by_plugin(parameters)
        params: dict[str, Any] = {"algo": of_algo, "state": trial.state.name.lower()}
        params |= {"decoder": of_decoder} if of_decoder else {}
        outcome = Outcome(figures, error=trial.user_attrs.get("error"))
        began, ended = (
            milliseconds((moment or datetime.now()).timestamp())
            for moment in (trial.datetime_start, trial.datetime_complete)
        )
        study.tracker.child(study.parent, name, name, params, outcome, span=(began, ended))


def _name(number: int) -> str:
    return f"trial {number}"


def _restated(trial: FrozenTrial, **changes: Any) -> FrozenTrial:
    """A new trial with the same parameters."""
    return optuna.trial.create_trial(
        params=trial.params,
        distributions=trial.distributions,
        user_attrs={"parameters": trial.user_attrs["parameters"]},
        system_attrs=trial.system_attrs,
        **changes,
    )


def _scores(deviations: Sequence[float]) -> list[float]:
    """A trial's score after each instance is the mean of its deviations so far."""
    return [sum(deviations[:number]) / number for number in range(1, len(deviations) + 1)]


def _ended(
    trial: FrozenTrial, state: TrialState, deviations: Sequence[float], error: str | None = None
) -> FrozenTrial:
    scores = _scores(deviations)
    value = None if error else scores[-1]
    ended = _restated(trial, state=state, value=value, intermediate_values=dict(enumerate(scores)))
    ended.datetime_start = trial.datetime_start
    if error:
        ended.set_user_attr("error", error)
    return ended


def _tell_failures(trials: Sequence[FrozenTrial]) -> None:
    errors = Counter(trial.user_attrs["error"] for trial in trials if "error" in trial.user_attrs)
    if errors:
        ((error, _),) = errors.most_common(1)
        failed = f"{errors.total()} of {counted(len(trials), 'trial')} failed"
        message = f"{failed}, and trials.csv says why. Most often: {one_line(error)}"
        warn(message, "study", category=RuntimeWarning)
