"""A study at work: its folder, its journal of finished runs, its executor and its MLflow run."""

from __future__ import annotations

import inspect
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import msgspec

from sccflow.config.plugins import load_plugin
from sccflow.config.request import as_yaml, workers_of
from sccflow.config.schema import Settings
from sccflow.formats.atomic import write_atomically
from sccflow.model.errors import InputError
from sccflow.model.faults import suggestion
from sccflow.model.result import Result
from sccflow.study.design import Case, Contender, digest
from sccflow.study.executors import worker_died
from sccflow.study.folders import OUTPUTS, claimed, slug
from sccflow.study.outcome import Outcome, outcome_of
from sccflow.study.task import Task, perform
from sccflow.study.tracking.tracker import Run, Tracker

_JOURNAL = "journal.jsonl"
_IN_FLIGHT = 2000  # enough for any cluster, and few enough to keep in memory


class Journal:
    """A line for the study, then one for each run as it ends. A line cut by a kill is skipped."""

    def __init__(self, folder: Path, identity: str) -> None:
        self._path = folder / _JOURNAL
        self.outcomes: dict[str, Outcome] = {}
        if not self._path.exists():
            if any(not entry.name.startswith(".") for entry in folder.iterdir()):
                raise InputError(f"{folder} is not empty, and holds no study. Give another out=.")
            write_atomically(self._path, f'"{identity} {time.time_ns()}"')
        head, *lines = self._path.read_bytes().split(b"\n")
        if identity.encode() not in head:
            raise InputError(
                f"{folder} holds a study with other settings or instances. To resume it, repeat "
                "its command; for a new one, give another out=."
            )
        self.study = digest(head)[:32]
        for line in lines:
            with suppress(msgspec.DecodeError):
                key, outcome = msgspec.json.decode(line, type=tuple[str, Outcome])
                if outcome.error is None:  # a failed run gets another chance
                    self.outcomes[key] = outcome

    def add(self, key: str, outcome: Outcome) -> None:
        self.outcomes[key] = outcome
        with self._path.open("ab") as file:
            file.write(b"\n" + msgspec.json.encode((key, outcome)))


@dataclass(frozen=True)
class Session:
    folder: Path
    journal: Journal
    executor: Executor
    config_dirs: tuple[Path, ...]
    tracker: Tracker
    parent: Run

    def perform(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome, Result | None]]:
        """Yield the tasks that the journal lacks as they end. The caller adds them to it."""
        waiting = iter([task for task in tasks if task.key not in self.journal.outcomes])
        running: dict[Future[Result | str], Task] = {}
        ended: SimpleQueue[Future[Result | str]] = SimpleQueue()
        while True:
            for task in islice(waiting, _IN_FLIGHT - len(running)):
                future = self.executor.submit(perform, task, self.config_dirs)
                running[future] = task
                future.add_done_callback(ended.put)
            if not running:
                return
            task = running.pop(future := ended.get())
            if isinstance(result := _result(future), Result):
                yield task, outcome_of(result), result
            else:
                yield task, Outcome(error=result), None

    def expect(self, figure: str) -> None:
        known = {name: None for run in self.journal.outcomes.values() for name in run.figures}
        if figure not in known:
            message = f"no run reports rank_by={figure}, so the objective ranks them."
            warnings.warn(f"{message} {suggestion(figure, known)}", RuntimeWarning, stacklevel=1)

    def publish(self, files: Mapping[str, str | bytes], figures: dict[str, float]) -> None:
        """Write the study's findings. Those of its earlier, shorter self are moved aside."""
        aside = self.folder / "superseded" / str(time.time_ns())
        for name, content in files.items():
            path, data = self.folder / name, content
            data = data.encode() if isinstance(data, str) else data
            if path.exists() and path.read_bytes() != data:
                aside.mkdir(parents=True, exist_ok=True)
                path.rename(aside / name)
            if not path.exists():
                write_atomically(path, data)
        self.tracker.log(self.parent, Outcome(figures), [self.folder / name for name in files])


@contextmanager
def session(
    name: str,
    settings: Settings,
    contenders: Sequence[Contender],
    cases: Sequence[Case],
    config_dirs: tuple[Path, ...],
    particulars: Any = None,
) -> Iterator[Session]:
    """Open a study, or resume the one with the same settings, instances and `particulars`."""
    requests = [Task("", each, cases[0], 0).request() for each in contenders]  # refuses bad keys
    design = [each.identity for each in contenders], [case.hash for case in cases]
    identity = digest([name, design, settings.seed, particulars])
    # After an edit to an algorithm, the same command must not bring back its old results.
    version = digest([identity, [_source(request.algorithm.function) for request in requests]])
    folder = Path(settings.out or OUTPUTS / f"{slug(name)}_{version[:8]}")
    opener = load_plugin(settings.executor, "executor")
    params = {"problem": settings.problem.name, "algos": [each.label for each in contenders]}
    with claimed(folder), opener(workers_of(settings)) as executor:
        journal = Journal(folder, identity)
        try:
            with Tracker(settings.tracking, journal.study) as tracker:
                with tracker.run(name, params | {"seed": settings.seed}) as parent:
                    opened = Session(folder, journal, executor, config_dirs, tracker, parent)
                    opened.publish({"config.yaml": as_yaml(settings)}, {})
                    yield opened
        except KeyboardInterrupt:
            raise KeyboardInterrupt(f"The same command resumes the study in {folder}.") from None


def _result(future: Future[Result | str]) -> Result | str:
    try:
        return future.result()
    except Exception as error:
        if worker_died(error):
            return f"the worker died: {error}"
        raise InputError(
            f"the executor failed ({type(error).__name__}: {error}). The finished runs are kept: "
            "the same command resumes the study."
        ) from error


def _source(function: Any) -> str:
    try:
        return inspect.getsource(inspect.getmodule(function) or function)
    except (OSError, TypeError):
        return ""
