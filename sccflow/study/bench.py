"""Algorithms x instances x seeds."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.request import as_yaml, record_of
from sccflow.config.schema import Draw
from sccflow.model.errors import NoPlanFoundError
from sccflow.report.files import write_run
from sccflow.study.design import cases_of, contenders_of
from sccflow.study.findings import Findings
from sccflow.study.folders import slug
from sccflow.study.outcome import Outcome
from sccflow.study.session import Session, session
from sccflow.study.task import Task

_DRAWN = Draw(count=5)


@dataclass(frozen=True)
class Benched:
    folder: Path
    findings: Findings
    resumed: int  # runs that an earlier start had finished
    errors: list[str]  # one for each failed run


def bench(composer: Composer, overrides: Overrides, tell: Callable[[int, int], None]) -> Benched:
    """`tell` hears how many runs are done, and of how many."""
    settings = composer.settings(overrides)
    contenders = contenders_of(composer, overrides)
    cases = cases_of(settings.instances or [settings.instance or _DRAWN], settings, "bench")
    seeds = range(settings.seed, settings.seed + settings.seeds)
    # Algorithms take turns, so that a change in the machine's load hits them all alike.
    tasks = [
        Task(f"{a}_{slug(one.label)}/{i}_{slug(case.instance.name)}/seed-{seed}", one, case, seed)
        for (i, case), seed, (a, one) in product(
            enumerate(cases, 1), seeds, enumerate(contenders, 1)
        )
    ]
    name = f"bench {Path(overrides.values.get('experiment') or settings.problem.name).stem}"
    with session(name, settings, contenders, cases, composer.catalogue.config_dirs) as study:
        resumed = _complete(study, tasks, tell)
        outcomes = [study.journal.outcomes[task.key] for task in tasks]
        errors = [f"{t.contender.label}: {o.error}" for t, o in zip(tasks, outcomes) if o.error]
        if len(errors) == len(tasks):
            raise NoPlanFoundError(f"every run failed. The first, {errors[0]}")
        study.expect(settings.rank_by)
        grid = np.array(outcomes).reshape(len(cases), len(seeds), -1).transpose(2, 0, 1)
        findings = Findings(contenders, cases, seeds, grid, settings.rank_by)
        rpd = {f"rpd.{row[0]}": float(row[2]) for row in findings.ranking().rows}
        figures = {name: value for name, value in rpd.items() if np.isfinite(value)}
        study.publish(findings.files(), figures | {"runs": len(tasks), "failed": len(errors)})
    return Benched(study.folder, findings, resumed, errors)


def _complete(study: Session, tasks: list[Task], tell: Callable[[int, int], None]) -> int:
    earlier = [task for task in tasks if task.key in study.journal.outcomes]
    tell(len(earlier), len(tasks))
    for task in earlier:  # a kill may have come between the journal and MLflow
        _track(study, task, study.journal.outcomes[task.key])
    for done, (task, outcome, result) in enumerate(study.perform(tasks), len(earlier) + 1):
        if result is not None:
            folder = study.folder / "runs" / task.key
            shutil.rmtree(folder, ignore_errors=True)  # half written when the bench was killed
            write_run(result, folder, as_yaml(record_of(task.settings, result.instance)), False)
        study.journal.add(task.key, outcome)
        _track(study, task, outcome)
        tell(done, len(tasks))
    return len(earlier)


def _track(study: Session, task: Task, outcome: Outcome) -> None:
    instance, label = task.case.instance, task.contender.label
    params = record_of(task.settings, instance) | {"label": label}
    params |= {"instance_name": instance.name, "instance_hash": task.case.hash}
    files = sorted((study.folder / "runs" / task.key).glob("*"))
    name = f"{label} on {instance.name}, seed {task.seed}"
    study.tracker.child(study.parent, task.key, name, params, outcome, files)
