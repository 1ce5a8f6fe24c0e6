"""One run of a study, as it travels to a worker and back."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, replace
from pathlib import Path

import sccflow.runner as runner
from sccflow.config.catalogue import make_importable
from sccflow.config.request import request_of
from sccflow.config.schema import Settings
from sccflow.model.errors import SccflowError
from sccflow.model.objective import Weights
from sccflow.model.result import Result
from sccflow.solvers.bounds import lower_bound
from sccflow.solvers.conflicts import refuse_conflicts
from sccflow.study.conditions import this_machine
from sccflow.study.design import Case, Contender

# A worker meets each instance many times. These are its quick bound and its strong ones.
_bounds: dict[tuple[str, Weights], tuple[float, dict[bool, float]]] = {}


@dataclass(frozen=True)
class Task:
    key: str  # unique in its study
    contender: Contender
    case: Case
    seed: int

    @property
    def settings(self) -> Settings:
        return replace(self.contender.settings, seed=self.seed)

    def request(self) -> runner.Request:
        return request_of(self.settings, self.case.instance, self.contender.decoder_named)


def perform(task: Task, config_dirs: tuple[Path, ...]) -> tuple[Result | str, str]:
    """The result or why there is none, and the machine that it was sought on."""
    return _result(task, config_dirs), this_machine()


def _result(task: Task, config_dirs: tuple[Path, ...]) -> Result | str:
    try:
        make_importable(config_dirs)
        request = task.request()
        if (key := (task.case.hash, request.weights)) not in _bounds:
            refuse_conflicts(request.instance)
            _bounds[key] = lower_bound(request.instance, request.weights), {}
        quick, strong = _bounds[key]
        return runner.run(replace(request, lower_bound=quick, strong_bounds=strong))
    except SccflowError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})"
