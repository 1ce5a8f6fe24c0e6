"""One run of a study, as it travels to a worker and back."""

from __future__ import annotations

import os
import traceback
import warnings
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import sccflow.runner as runner
from sccflow.formats.plugin_modules import importable
from sccflow.model.errors import InputWarning, SccflowError
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import Result, with_notices
from sccflow.model.rules.plugin_terms import priced
from sccflow.settings.run import request_of
from sccflow.settings.schema import Settings
from sccflow.solvers.bounds import lower_bound
from sccflow.solvers.decoding.remarks import unmeasured
from sccflow.solvers.infeasibility import refuse_conflicts
from sccflow.solvers.watchdog import OVERRAN
from sccflow.study.conditions import listed, this_machine
from sccflow.study.design import Case, Contender, digest
from sccflow.study.inputs import with_copies
from sccflow.study.outcome import numbers_of, remarks_on_search
from sccflow.study.outputs import Writes
from sccflow.study.snapshot import installed
from sccflow.study.workers import retire

_DISPATCH = Path(__file__).with_name("dispatch.py")
_OTHER_SCCFLOW = "The worker's sccflow has other code than the one that started the study."

# A worker meets each instance many times. These are its quick bound and its strong ones.
_bounds: dict[tuple[str, Weights, str], tuple[float, dict[bool, float]]] = {}


@dataclass(frozen=True)
class Task:
    key: str  # unique in its study
    contender: Contender
    case: Case
    seed: int

    @property
    def settings(self) -> Settings:
        return replace(self.contender.settings, seed=self.seed)

    @property
    def name(self) -> str:
        return f"{self.contender.label} on {self.case.instance.name}, seed {self.seed}"

    def request(self) -> runner.Request:
        settings = with_copies(self.settings, installed.copies)
        request = request_of(settings, self.case.instance, self.contender.decoder_named)
        return replace(request, terms=self.contender.terms)


def perform(task: Task, config_dirs: tuple[Path, ...]) -> tuple[Result | str, str]:
    """The result or why there is none, and the machine that it was sought on."""
    writes = Writes(installed.temporary)
    with warnings.catch_warnings(record=True) as caught:  # nobody reads a worker's terminal
        warnings.simplefilter("always", InputWarning)
        found = _result(task, config_dirs)
    told = [found] if isinstance(found, str) else [*map(unmeasured, remarks_on_search(found))]
    if any(OVERRAN in text for text in told):
        retire()  # the plugin may still be running, and would slow the next run down
    if isinstance(found, str):
        return installed.with_users_paths(found), this_machine()
    # In a thread, this also catches the warnings that the study passes on from other runs.
    told += [str(each.message) for each in caught if Path(each.filename) != _DISPATCH]
    told += [_OTHER_SCCFLOW] if installed.other_sccflow else []
    told += _lost_output(writes)
    weights = task.settings.problem.weights  # whose terms name the user's files, not the copies
    result = replace(
        found,
        instance=priced(found.instance, weights),
        weights=weights,
        figures=numbers_of(found.figures),
    )
    notices = map(Notice, dict.fromkeys(map(installed.with_users_paths, told)))
    return with_notices(result, *notices), this_machine()


def _result(task: Task, config_dirs: tuple[Path, ...]) -> Result | str:
    try:
        with importable(config_dirs):
            request = task.request()
            key = task.case.hash, request.weights, digest(task.settings.read)
            if request.instance.loose:  # a book's run finds the bound for every grouping
                _bounds.setdefault(key, (-inf, {}))
            elif key not in _bounds:
                refuse_conflicts(request.instance)
                _bounds[key] = lower_bound(request.instance, request.weights), {}
            quick, strong = _bounds[key]
            return runner.run(replace(request, lower_bound=quick, strong_bounds=strong))
    except SccflowError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})"


def _lost_output(writes: Writes) -> list[str]:
    files = [file for folder in installed.temporary for file in writes.files(folder)]
    if not files:
        return []
    names = [str(file).removeprefix(f"{installed.temporary[0]}{os.sep}") for file in files]
    return [
        f"What was written to {listed(names)} stays on the Dask worker, and is deleted when the "
        "command ends. To keep it, run locally, or write to a new file by an absolute path."
    ]
