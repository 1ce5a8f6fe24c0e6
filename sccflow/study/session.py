"""A study at work: its folder, its journal of finished runs, its executor and its MLflow run."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sccflow.formats.atomic import write_atomically
from sccflow.model.errors import InputError
from sccflow.model.faults import suggestion
from sccflow.model.notices import warn
from sccflow.model.result import Result
from sccflow.settings.named_files import digests_of_paths
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import workers_of
from sccflow.settings.schema import Settings
from sccflow.solvers.terms.trading import refuse_unmeasured
from sccflow.study.caveats import passed_over, replaced_decoders
from sccflow.study.design import Case, Contender, digest
from sccflow.study.dispatch import Dispatcher
from sccflow.study.executors import local
from sccflow.study.folders import OUTPUTS, as_path, claimed, legible, slug
from sccflow.study.journal import Journal
from sccflow.study.outcome import Outcome, outcome_of
from sccflow.study.packing import snapshot_of
from sccflow.study.resuming import (
    OutputWatch,
    code_of,
    heed_edits,
    heed_inputs,
    inputs_of,
    supersede,
)
from sccflow.study.roster import Frame, Roster, roster_of
from sccflow.study.snapshot import SnapshotExecutor
from sccflow.study.task import Task
from sccflow.study.tracking.copies import StudyFolder
from sccflow.study.tracking.tracker import Run, Tracker


@dataclass(frozen=True)
class Session:
    folder: Path
    journal: Journal
    roster: Roster
    sources: Mapping[str, Mapping[str, str]]  # by label, digests of the code that the runs get
    caveats: list[str]  # on the runs that it resumes with, and on their decoders
    doubts: list[str]  # those of them that are on code which has changed since
    files: Mapping[str, Mapping[str, str]]  # by label, digests of those that parameters name
    outputs: OutputWatch
    dispatcher: Dispatcher
    tracker: Tracker
    parent: Run

    def perform(
        self, tasks: Sequence[Task], keep: Callable[[Task, Result], None] | None = None
    ) -> Iterator[Task]:
        """Run the tasks that the journal lacks, and yield each once it is kept and in there."""
        lacking = [task for task in tasks if task.key not in self.journal.outcomes]
        try:
            for task, result, machine in self.dispatcher.answers(lacking):
                self.outputs.look()
                if keep and isinstance(result, Result):
                    keep(task, result)
                self.journal.add(task.key, _outcome(task, result), machine)
                yield task
        except InputError as error:
            kept = "The finished runs are kept: the same command resumes the study."
            raise InputError(f"{error} {kept}") from error
        except KeyboardInterrupt:
            self.outputs.look()
            raise

    def measure(self, figure: str, outcomes: Iterable[Outcome]) -> str:
        """The figure to rank by: this one, if any of the runs reports it."""
        known = {name: None for run in outcomes for name in run.figures}
        if figure in known or not known:
            return figure
        message = f"no run reports rank_by={figure}, so the objective ranks them."
        warn(f"{message} {suggestion(figure, known)}", "study", category=RuntimeWarning)
        return "objective"

    def publish(
        self,
        files: Mapping[str, str | bytes],
        figures: dict[str, float],
        obsolete: Iterable[Path] = (),
        params: Mapping[str, Any] | None = None,
    ) -> None:
        """Write the study's findings. Those of its earlier self are moved aside."""
        data = {
            self.folder / name: legible(content).encode() if isinstance(content, str) else content
            for name, content in files.items()
        }
        replaced = [path for path in data if path.exists() and path.read_bytes() != data[path]]
        supersede(self.folder, [*replaced, *obsolete])
        for path, content in data.items():
            if not path.exists():
                write_atomically(path, content)
        self.tracker.log(self.parent, Outcome(figures), list(data), params)


@contextmanager
def session(
    name: str,
    settings: Settings,
    contenders: Sequence[Contender],
    cases: Sequence[Case],
    config_dirs: tuple[Path, ...],
    particulars: Any = None,
    separable: bool = False,
) -> Iterator[Session]:
    """Open a study, or resume the one with the same settings, instances and `particulars`.

    If `separable`, the runs are keyed by the roster's prefixes, and can be made again singly.
    """
    requests = [Task("", each, cases[0], 0).request() for each in contenders]  # refuses bad keys
    for case in cases if contenders[0].terms else ():
        refuse_unmeasured(case.instance, settings.problem.weights, contenders[0].terms)
    frame = Frame(name, cases, settings.seed, particulars)
    identity = frame.identity(contenders)
    version = digest([identity, [_source(request.algorithm.function) for request in requests]])
    folder = as_path(settings.out or f"{OUTPUTS}/{slug(name)}_{version[:8]}")
    opener, workers = load_plugin(settings.executor, "executor"), workers_of(settings)
    crowd = workers if opener.function is local else None
    with claimed(folder), opener(workers) as executor:
        journal = Journal(folder, identity)
        roster = roster_of(folder, journal, frame, contenders)
        files = {each.label: digests_of_paths(each.settings) for each in contenders}
        outputs = OutputWatch(folder, roster, (path for own in files.values() for path in own))
        inputs = {each.label: inputs_of(each, cases, files[each.label]) for each in contenders}
        heed_inputs(folder, journal, roster, inputs, separable)
        sources = {each.label: code_of(each, cases) for each in contenders}
        doubts = heed_edits(folder, journal, roster, sources, separable)
        caveats = list(doubts)
        roster.save(folder)
        for caveat in *passed_over(contenders), *replaced_decoders(contenders, cases):
            warn(caveat, "study", category=RuntimeWarning)
            caveats.append(caveat)
        dispatcher = _dispatcher(executor, crowd, contenders, config_dirs)
        # MLflow lets no parameter change, so an algorithm that joins later gets one of its own.
        later = {str(i): x for i, x in enumerate(roster.members, 1) if x not in roster.founders}
        params = {"problem": settings.problem.name, "algos": roster.founders, "added": later}
        place = StudyFolder(folder, journal.is_also_in)
        try:
            with Tracker(settings.tracking, journal.study, place) as tracker:
                with tracker.run(name, params | {"seed": settings.seed}) as parent:
                    records = journal, roster, sources, caveats, doubts, files, outputs
                    yield Session(folder, *records, dispatcher, tracker, parent)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The same command resumes the study in {folder}.") from None


def _dispatcher(
    executor: Executor,
    crowd: int | None,
    contenders: Sequence[Contender],
    config_dirs: tuple[Path, ...],
) -> Dispatcher:
    if not isinstance(executor, SnapshotExecutor):
        return Dispatcher(executor, crowd, config_dirs)
    executor.use(snapshot_of([each.settings for each in contenders], config_dirs, executor.remote))
    return Dispatcher(executor, crowd, ())


def _outcome(task: Task, result: Result | str) -> Outcome:
    if isinstance(result, str):
        return Outcome(error=legible(result))
    return outcome_of(result, task.contender.terms)


def _source(function: Any) -> str:
    try:
        return inspect.getsource(inspect.getmodule(function) or function)
    except (OSError, TypeError):
        return ""
