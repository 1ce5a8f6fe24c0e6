"""A study at work: its folder, its journal of finished runs, its executor and its MLflow run."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from sccflow.config.plugins import load_plugin
from sccflow.config.request import as_yaml, workers_of
from sccflow.config.schema import Settings
from sccflow.formats.atomic import write_atomically
from sccflow.model.errors import InputError
from sccflow.model.faults import suggestion
from sccflow.model.result import Result
from sccflow.report.wording import count
from sccflow.study.design import Case, Contender, digest
from sccflow.study.executors import local, worker_died
from sccflow.study.folders import OUTPUTS, claimed, slug
from sccflow.study.former import as_formerly
from sccflow.study.journal import Journal
from sccflow.study.outcome import Outcome, outcome_of
from sccflow.study.resuming import code_of, heed_edits, supersede, with_former_defaults
from sccflow.study.roster import Frame, Roster, roster_of
from sccflow.study.task import Task, perform
from sccflow.study.tracking.tracker import Run, Tracker
from sccflow.system import POLL_SECONDS

_IN_FLIGHT = 2000  # enough for any cluster, and few enough to keep in memory


Answer = tuple[Result | str, str]  # a worker's result or error, and its machine


@dataclass(frozen=True)
class Session:
    folder: Path
    journal: Journal
    roster: Roster
    contenders: Sequence[Contender]  # with the defaults that the study began with
    caveats: list[str]  # on the runs that it resumes with
    executor: Executor
    crowd: int | None  # how many runs share this machine, unless they run elsewhere
    config_dirs: tuple[Path, ...]
    tracker: Tracker
    parent: Run

    def perform(
        self, tasks: Sequence[Task], keep: Callable[[Task, Result], None] | None = None
    ) -> Iterator[Task]:
        """Run the tasks that the journal lacks, and yield each once it is kept and in there."""
        waiting = iter([task for task in tasks if task.key not in self.journal.outcomes])
        running: dict[Future[Answer], Task] = {}
        ended: SimpleQueue[Future[Answer]] = SimpleQueue()
        while True:
            for task in islice(waiting, _IN_FLIGHT - len(running)):
                future = self.executor.submit(perform, task, self.config_dirs)
                running[future] = task
                future.add_done_callback(ended.put)
            if not running:
                return
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            task = running.pop(future)
            result, machine = _answer(future)
            if machine and self.crowd:
                machine += f", {count(self.crowd, 'run')} at a time"
            if keep and isinstance(result, Result):
                keep(task, result)
            outcome = outcome_of(result) if isinstance(result, Result) else Outcome(error=result)
            self.journal.add(task.key, outcome, machine)
            yield task

    def measure(self, figure: str, outcomes: Iterable[Outcome]) -> str:
        """The figure to rank by: this one, if any of the runs reports it."""
        known = {name: None for run in outcomes for name in run.figures}
        if figure in known or not known:
            return figure
        message = f"no run reports rank_by={figure}, so the objective ranks them."
        warnings.warn(f"{message} {suggestion(figure, known)}", RuntimeWarning, stacklevel=1)
        return "objective"

    def publish(
        self,
        files: Mapping[str, str | bytes],
        figures: dict[str, float],
        obsolete: Iterable[Path] = (),
    ) -> None:
        """Write the study's findings. Those of its earlier self are moved aside."""
        data = {
            self.folder / name: content.encode() if isinstance(content, str) else content
            for name, content in files.items()
        }
        replaced = [path for path in data if path.exists() and path.read_bytes() != data[path]]
        supersede(self.folder, [*replaced, *obsolete])
        for path, content in data.items():
            if not path.exists():
                write_atomically(path, content)
        self.tracker.log(self.parent, Outcome(figures), list(data))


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
    frame = Frame(name, cases, settings.seed, particulars)
    identity = frame.identity(contenders)
    version = digest([identity, [_source(request.algorithm.function) for request in requests]])
    folder = Path(settings.out or OUTPUTS / f"{slug(name)}_{version[:8]}")
    opener, workers = load_plugin(settings.executor, "executor"), workers_of(settings)
    crowd = workers if opener.function is local else None
    with claimed(folder), opener(workers) as executor:
        journal = Journal(folder, identity)
        try:
            roster = roster_of(folder, journal, frame, contenders)
        except InputError:
            roster, contenders = with_former_defaults(folder, journal, frame, contenders)
            settings = as_formerly(settings)
        sources = {each.label: code_of(request) for each, request in zip(contenders, requests)}
        caveats = heed_edits(folder, journal, roster, sources, separable)
        roster.save(folder)
        # MLflow lets no parameter change, so an algorithm that joins later gets one of its own.
        later = {str(i): x for i, x in enumerate(roster.members, 1) if x not in roster.founders}
        params = {"problem": settings.problem.name, "algos": roster.founders, "added": later}
        try:
            with Tracker(settings.tracking, journal.study) as tracker:
                with tracker.run(name, params | {"seed": settings.seed}) as parent:
                    records = journal, roster, contenders, caveats
                    work = executor, crowd, config_dirs
                    opened = Session(folder, *records, *work, tracker, parent)
                    opened.publish({"config.yaml": as_yaml(settings)}, {})
                    yield opened
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The same command resumes the study in {folder}.") from None


def _answer(future: Future[Answer]) -> Answer:
    try:
        return future.result()
    except Exception as error:
        if worker_died(error):
            return f"the worker died: {error}", ""
        raise InputError(
            f"the executor failed ({type(error).__name__}: {error}). The finished runs are kept: "
            "the same command resumes the study."
        ) from error


def _source(function: Any) -> str:
    try:
        return inspect.getsource(inspect.getmodule(function) or function)
    except (OSError, TypeError):
        return ""
