"""The files of a bench's runs, in its folder runs/."""

from __future__ import annotations

import shutil
from math import inf
from pathlib import Path
from typing import Any

from sccflow.formats.schedules.schedule_file import read_schedule
from sccflow.model.result import Result
from sccflow.report.files import TEXT_NAMES, write_text_files
from sccflow.settings.run import as_yaml, record_of
from sccflow.sources import is_bundled
from sccflow.study.folders import as_path
from sccflow.study.outcome import Outcome
from sccflow.study.session import Session
from sccflow.study.task import Task


def folder_of(study: Session, task: Task) -> Path:
    return study.folder / "runs" / as_path(task.key)


def schedule_of(study: Session, task: Task) -> Path:
    return folder_of(study, task) / "schedule.json"


def record(study: Session, task: Task) -> dict[str, Any]:
    """The run's config. It names the code that the workers got, whatever was edited since."""
    config = record_of(task.settings, task.case.instance, study.files[task.contender.label])
    sources = study.sources[task.contender.label]
    if own := {name: digests for name, digests in sources.items() if not is_bundled(name)}:
        config["code"]["modules"] = own
    return config | ({"terms": list(task.contender.terms)} if task.contender.terms else {})


def keep(study: Session, task: Task, result: Result) -> None:
    """Write all of them or raise, so that no run is journalled without its record."""
    shutil.rmtree(folder_of(study, task), ignore_errors=True)  # half written by an earlier start
    _write(study, task, result)


def complete(study: Session, task: Task, outcome: Outcome) -> None:
    """Write those that a finished run lacks beside its schedule."""
    folder, schedule = folder_of(study, task), schedule_of(study, task)
    if not schedule.exists() or all((folder / name).exists() for name in TEXT_NAMES):
        return
    request, figures = task.request(), outcome.figures
    result = Result(
        instance=request.instance,
        schedule=read_schedule(schedule, request.instance),
        problem=request.problem,
        weights=request.weights,
        algorithm=request.algorithm.name,
        decoder=outcome.decoder,
        seed=task.seed,
        objective=figures["objective"],
        terms={},  # only schedule.json has them
        lower_bound=figures.get("lower_bound", -inf),
        evaluations=int(figures["evaluations"]),
        seconds=figures["seconds"],
    )
    _write(study, task, result)


def _write(study: Session, task: Task, result: Result) -> None:
    write_text_files(result, folder_of(study, task), as_yaml(record(study, task)))
