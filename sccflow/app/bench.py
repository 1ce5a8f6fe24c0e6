"""The verb bench: algorithms x instances x seeds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from sccflow.app.recording import Recording, recording
from sccflow.app.requests import Bench, Monitor
from sccflow.app.studies import kept_folder, opened, study_verb
from sccflow.formats.best_known import read_best_known
from sccflow.model.errors import InputError, NoPlanFoundError
from sccflow.model.notices import Notice
from sccflow.report.notebook import frame, page
from sccflow.report.wording import count, one_line
from sccflow.settings.legacy import BY_CAST
from sccflow.settings.schema import Draw, Settings
from sccflow.settings.trading import trading
from sccflow.solvers.terms.trading import weighed_terms
from sccflow.study import run_files
from sccflow.study.best_known import BesideBestKnown
from sccflow.study.caveats import on_measure, on_shortcuts
from sccflow.study.comparisons import Pairs, plan_sentence, planned_pairs
from sccflow.study.design import Case, Contender, cases_of
from sccflow.study.findings import Findings
from sccflow.study.folders import slug
from sccflow.study.front_findings import FrontFindings, indicator_named, with_indicators
from sccflow.study.front_writeup import front_writeup
from sccflow.study.judging import Judge
from sccflow.study.outcome import NOT_RUN, Outcome, numbers_of
from sccflow.study.session import Session
from sccflow.study.task import Task
from sccflow.study.writeup import OPTIONAL, writeup

_DRAWN = Draw(count=5)
_MOST_ERRORS = 5  # different ones, under the ranking


@dataclass(frozen=True)
class Benched:
    """A finished bench. `runs` and `ranking` are pandas DataFrames."""

    folder: Path | None
    findings: Findings = field(repr=False)
    resumed: int  # runs that an earlier start had finished
    errors: list[str]  # one for each failed run
    notices: tuple[Notice, ...] = ()  # its warnings

    @property
    def runs(self) -> Any:
        table = self.findings.runs()
        return frame(table.names, table.rows)

    @property
    def ranking(self) -> Any:
        table = self.findings.ranking()
        return frame(table.names, table.rows)

    @property
    def fronts(self) -> Any:
        """With `terms`, a DataFrame with a row for each plan of each run's front. Else None."""
        if not isinstance(self.findings, FrontFindings):
            return None
        table = self.findings.points()
        return frame(table.names, table.rows)

    @property
    def heading(self) -> list[str]:
        return [f"{self.findings.about}. {self.findings.legend}", self.findings.conditions]

    @property
    def notes(self) -> list[str]:
        """What a reader of the ranking must know."""
        found, failures = self.findings, Counter(self.errors).most_common(_MOST_ERRORS)
        notes = [*on_measure(found), *on_shortcuts(found), *BesideBestKnown(found).lines()]
        notes += [plan_sentence(found.planned)] if found.planned else []
        notes += [f"{count(times, 'run')} failed, {error}" for error, times in failures]
        if self.resumed:
            notes.append(
                f"Resumed with {count(self.resumed, 'run')} done; another out= starts afresh."
            )
        return list(map(one_line, notes))

    def _repr_html_(self) -> str:
        return page(*self.heading, self.ranking, *self.notes)


@study_verb
def bench(request: Bench, monitor: Monitor) -> Benched:
    settings, contenders, planned = request.settings, request.contenders, _planned(request)
    cases = cases_of(request.instances or [settings.instance or _DRAWN], settings, "bench")
    judge = Judge(trading(settings, request.terms), contenders, cases)
    rank_by = _front_indicator(request) if request.terms else request.rank_by
    best_known = _best_known(request, judge.settings, cases)
    seeds = range(settings.seed, settings.seed + max(one.seeds for one in contenders))
    name = f"bench {Path(request.experiment or settings.problem.name).stem}"
    with opened(name, request, cases, separable=True) as study:
        record = recording(request, {"instances": cases})
        places = _tasks(study, contenders, cases, seeds)
        tasks = list(places.values())
        outcomes, resumed = _complete(study, judge, tasks, monitor.count)
        entries = [(task.contender.label, study.journal.entries[task.key]) for task in tasks]
        errors = [f"{label}: {run.outcome.error}" for label, run in entries if run.outcome.error]
        if len(errors) == len(tasks):
            raise NoPlanFoundError(f"every run failed. The first, {errors[0]}")
        machines = [(label, run.machine) for label, run in entries if not run.outcome.error]
        grid = np.full((len(contenders), len(cases), len(seeds)), NOT_RUN)
        for place, task in places.items():
            grid[place] = outcomes[task.key]
        kind: Callable[..., Findings] = Findings
        if request.terms:
            kind, grid = partial(FrontFindings, terms=tuple(request.terms)), with_indicators(grid)
        reported = study.measure(rank_by, grid.flat)
        findings = kind(
            contenders,
            cases,
            seeds,
            grid,
            reported,
            machines,
            planned,
            problem=judge.settings.problem.name,
            judging="" if request.terms and not best_known else judge.statement,
            unreported=None if reported == rank_by else rank_by,
            best_known=best_known,
        )
        if request.leaves_record:
            _publish(study, findings, {"runs": len(tasks), "failed": len(errors)}, record)
    return Benched(kept_folder(study), findings, resumed, errors)


def _front_indicator(request: Bench) -> str:
    """The one to rank by, if the entries' fronts can be compared at all."""
    own = request.settings
    for each in request.contenders:
        plugins = each.settings.problem.weights.plugins
        for named in own.problem.weights.plugins:
            is_same = named in plugins and each.settings.read == own.read
            if named.name in request.terms and not is_same:
                raise InputError(
                    f"{each.label} measures the term {named.name} in its own way, so its fronts "
                    "cannot be compared. Give the term's settings to the bench itself."
                )
    return indicator_named(request.rank_by)


def _best_known(request: Bench, judged: Settings, cases: Sequence[Case]) -> dict[str, float] | None:
    if request.best_known is None:
        return None
    problem = request.settings.problem
    for case in cases if request.terms else ():
        if set(weighed := weighed_terms(case.instance, problem.weights)) != set(request.terms):
            raise InputError(
                f"best_known= holds objectives of problem {problem.name}, which weighs other terms "
                f"than these runs would. Give terms={','.join(weighed)}, or leave one key out."
            )
    files = {case.instance.name: case.file for case in cases}
    return read_best_known(request.best_known, judged.problem.name, files, judged.read)


def _publish(
    study: Session, findings: Findings, counts: dict[str, float], record: Recording | None
) -> None:
    figures, caveats = numbers_of(findings.summary()), [*study.caveats, *study.outputs.caveats]
    if isinstance(findings, FrontFindings):
        files = front_writeup(findings, caveats)
    else:
        files = writeup(findings, caveats)
    present = study.folder.iterdir()
    obsolete = [x for x in present if OPTIONAL.fullmatch(x.name) and x.name not in files]
    study.publish(files, figures | counts, obsolete, {"rank_by": findings.rank_by})
    if record:
        record.keep(study, files)


def _planned(request: Bench) -> Pairs:
    """An experiment's `compare` lapses where the user's own `algos` lack its labels."""
    try:
        return planned_pairs(request.compare, [each.label for each in request.contenders])
    except InputError:
        if "algos" in request.given and "compare" not in request.given:
            return []
        raise


def _tasks(
    study: Session, contenders: Sequence[Contender], cases: Sequence[Case], seeds: range
) -> dict[tuple[int, int, int], Task]:
    """By contender, case and seed.

    Algorithms take turns, so that a change in the machine's load hits them all alike.
    """
    prefixes, tasks = study.roster.prefixes(), {}
    turns = product(enumerate(cases), enumerate(seeds), enumerate(contenders))
    for (i, case), (s, seed), (a, one) in turns:
        if s < one.seeds:
            key = f"{prefixes[one.label]}/{i + 1}_{slug(case.instance.name)}/seed-{seed}"
            tasks[a, i, s] = Task(key, one, case, seed)
    return tasks


def _complete(
    study: Session, judge: Judge, tasks: list[Task], tell: Callable[[int, int], None]
) -> tuple[dict[str, Outcome], int]:
    """Each task's outcome in the bench's objective, and how many an earlier start had finished."""
    journal, outcomes = study.journal, {}

    def note(task: Task) -> None:
        outcome = _in_todays_names(journal.outcomes[task.key], task.settings)
        if task.contender.label in judge.others and outcome.error is None:
            outcome = judge.judged(outcome, task.case, run_files.schedule_of(study, task))
        outcomes[task.key] = outcome
        _track(study, task, replace(outcome, figures=numbers_of(outcome.figures)))

    for task in [task for task in tasks if task.key in journal.outcomes]:
        run_files.complete(study, task, journal.outcomes[task.key])
        to_judge = task.contender.label in judge.others
        if to_judge and not run_files.schedule_of(study, task).exists():
            journal.withdraw(task.key, "its schedule is gone")
    earlier = [task for task in tasks if task.key in journal.outcomes]
    tell(len(earlier), len(tasks))
    study.tracker.keep_only([task.key for task in earlier])
    for task in earlier:  # a kill may have come between the journal and MLflow
        note(task)
    for task in study.perform(tasks, partial(run_files.keep, study)):
        note(task)
        tell(len(outcomes), len(tasks))
    return outcomes, len(earlier)


def _in_todays_names(outcome: Outcome, settings: Settings) -> Outcome:
    """A run of an earlier release gives `ladle` as its decoder where it had `ladle-by-cast`."""
    if (outcome.decoder, settings.decoder["name"]) != ("ladle", BY_CAST["name"]):
        return outcome
    remark = "An earlier release did not count the answers from a fallback or a cache."
    return replace(outcome, decoder=BY_CAST["name"], remarks=[*outcome.remarks, remark])


def _track(study: Session, task: Task, outcome: Outcome) -> None:
    instance, label, run = task.case.instance, task.contender.label, study.journal.entries[task.key]
    params = run_files.record(study, task) | {"label": label, "machine": run.machine or None}
    params |= {"instance_name": instance.name, "instance_hash": task.case.hash}
    files = sorted(run_files.folder_of(study, task).glob("*"))
    study.tracker.child(
        study.parent, task.key, task.name, params, outcome, files, attempt=run.attempt
    )
