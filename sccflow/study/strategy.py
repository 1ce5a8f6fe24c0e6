"""The sampler that proposes a tuning's trials, and the pruner that ends them early."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np
import optuna
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler, GridSampler, QMCSampler
from optuna.trial import FrozenTrial, TrialState

from sccflow.formats.plugin_modules import resolve_target
from sccflow.model.errors import InputError
from sccflow.settings.checks import unknown
from sccflow.settings.schema import Node
from sccflow.study.design import digest
from sccflow.study.space import Space

_USUAL = [{"_target_": "optuna.samplers.TPESampler"}, {"_target_": f"{__name__}.AboveMedian"}]
_STATE = "sccflow:sampler"  # on a trial: what the sampler had noted on the study by then


class AboveMedian(BasePruner):
    """Optuna's MedianPruner goes by a trial's best score so far, and this one by its latest."""

    def __init__(self, n_startup_trials: int = 3) -> None:
        self._fewest = max(1, n_startup_trials)

    def prune(self, study: optuna.Study, trial: FrozenTrial) -> bool:
        complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        if (step := trial.last_step) is None or len(complete) < self._fewest:
            return False
        median = np.median([each.intermediate_values[step] for each in complete])
        return bool(trial.intermediate_values[step] > median)


class Strategy:
    """Each trial gets a new sampler and pruner, so that a resumed tuning goes on as it would."""

    def __init__(self, sampler: Node, pruner: Node, seed: int) -> None:
        self._sampler = _Choice("sampler", sampler, BaseSampler)
        self._pruner = _Choice("pruner", pruner, BasePruner)
        self._seed = self._sampler.parameters.get("seed", seed)
        self._sampler_for(0), self._pruner.made()  # which refuses bad values before the first run

    @property
    def identity(self) -> list[Node]:
        """Empty for the defaults, since the studies of earlier releases had those."""
        chosen = [self._sampler.identity, self._pruner.identity]
        return [] if chosen == _USUAL else chosen

    def propose(self, space: Space, known: Sequence[FrozenTrial], salt: object) -> FrozenTrial:
        """The trial after the `known` ones. Its random numbers follow from `salt` and the seed."""
        storage = optuna.storages.InMemoryStorage()
        study = in_memory(known, storage=storage, sampler=self._sampler_for(salt))
        place = storage.get_study_id_from_name(study.study_name)
        for key, value in known[-1].system_attrs.get(_STATE, {}).items():
            storage.set_study_system_attr(place, key, value)
        with self._sampler.blamed():
            trial = study.ask()
            trial.set_user_attr("parameters", space.suggest(trial))
        proposed = study.get_trials(deepcopy=False)[-1]
        if state := storage.get_study_system_attrs(place):
            proposed.system_attrs[_STATE] = state
        return proposed

    def referee(self, trial: FrozenTrial, earlier: Sequence[FrozenTrial]) -> Referee:
        return Referee(self._pruner, trial, earlier)

    def _sampler_for(self, salt: object) -> Any:
        if "seed" not in self._sampler.keys:
            return self._sampler.made()
        if issubclass(self._sampler.kind, GridSampler | QMCSampler):  # they follow one sequence
            return self._sampler.made(seed=self._seed)
        return self._sampler.made(seed=int(digest([self._seed, salt])[:7], 16))


class Referee:
    """Asks the pruner about one trial. It sees the `earlier` ones, and none of the same batch."""

    def __init__(self, pruner: _Choice, trial: FrozenTrial, earlier: Sequence[FrozenTrial]) -> None:
        self._choice, self._number = pruner, trial.number
        self._study = in_memory([*earlier, trial], pruner=pruner.made())

    @property
    def trial(self) -> FrozenTrial:
        """With what the pruner has noted on it, for the trials to come."""
        trial = copy(self._study.get_trials(deepcopy=False)[-1])
        trial.number = self._number
        return trial

    def prunes(self, scores: Sequence[float]) -> bool:
        trial = self.trial
        trial.intermediate_values = dict(enumerate(scores))
        with self._choice.blamed():
            return bool(self._study.pruner.prune(self._study, trial))


class _Choice:
    """The class that a config's `_target_` names, with its parameters."""

    def __init__(self, group: str, node: Node, base: type) -> None:
        self.parameters = {key: x for key, x in node.items() if key not in ("name", "_target_")}
        self._name, target = f"{group} {node.get('name')}", node.get("_target_")
        self.identity = self.parameters | {"_target_": target}
        if not isinstance(target, str):
            raise InputError(f"{self._name} needs `_target_`, the dotted name of a module's class.")
        with self.blamed():
            self.kind: Any = resolve_target(target)
        if not (isinstance(self.kind, type) and issubclass(self.kind, base)):
            raise InputError(f"{self._name}: {target} must extend Optuna's {base.__name__}.")
        self.keys = inspect.signature(self.kind).parameters
        if not any(each.kind == each.VAR_KEYWORD for each in self.keys.values()):
            for key in self.parameters.keys() - self.keys.keys():
                raise unknown("key", key, self.keys, f"{group}.")

    def made(self, **changes: Any) -> Any:
        with self.blamed():
            return self.kind(**self.parameters | changes)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
                yield
        except Exception as error:  # Optuna checks few values before it uses them
            raise InputError(
                f"{self._name} failed: {type(error).__name__}: {str(error).rstrip('.')}. Check "
                "its `_target_` and its parameters."
            ) from error


def in_memory(trials: Sequence[FrozenTrial], **parts: Any) -> optuna.Study:
    study = optuna.create_study(study_name="tune", **parts)  # Hyperband draws by the name
    study.add_trials(trials)
    return study
