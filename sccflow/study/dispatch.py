"""Hand a study's tasks to its executor, and again where a worker dies."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from queue import Empty, SimpleQueue

from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.model.result import Result
from sccflow.report.wording import count, one_line
from sccflow.study.caveats import own_remarks
from sccflow.study.executors import worker_died
from sccflow.study.task import Task, perform
from sccflow.system import POLL_SECONDS

_IN_FLIGHT = 2000  # enough for any cluster, and few enough to keep in memory
_ATTEMPTS = 3  # a run that kills so many workers is itself at fault
_MOST_REMARKS = 5  # on the terminal

Answer = tuple[Result | str, str]  # a worker's result or error, and its machine


class Dispatcher:
    def __init__(
        self, executor: Executor, crowd: int | None, config_dirs: tuple[Path, ...]
    ) -> None:
        """`crowd` runs share this machine. `config_dirs` are for workers without a snapshot."""
        self._executor, self._crowd, self._config_dirs = executor, crowd, config_dirs
        self._remarks: set[str] = set()

    def answers(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result | str, str]]:
        """Each task as it ends, with its result or error and its machine."""
        waiting, deaths = deque(tasks), Counter[str]()
        running: dict[Future[Answer], Task] = {}
        ended: SimpleQueue[Future[Answer]] = SimpleQueue()
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT:
                task = waiting.popleft()
                future = self._executor.submit(perform, task, self._config_dirs)
                running[future] = task
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            task = running.pop(future)
            try:
                result, machine = future.result()
            except Exception as error:
                _raise_unless_death(error)
                deaths[task.key] += 1
                if deaths[task.key] < _ATTEMPTS:
                    attempt = f"attempt {deaths[task.key] + 1} of {_ATTEMPTS}"
                    _warn(f"a worker died in {task.name}: {error}. Trying again ({attempt}).")
                    waiting.appendleft(task)
                else:
                    yield task, f"the worker died in each of {_ATTEMPTS} attempts: {error}", ""
                continue
            if isinstance(result, Result):
                self._pass_on(task, result.remarks)
            if self._crowd:
                machine += f", {count(self._crowd, 'run')} at a time"
            yield task, result, machine

    def _pass_on(self, task: Task, remarks: Iterable[str]) -> None:
        for text in own_remarks(remarks):
            if text not in self._remarks and len(self._remarks) < _MOST_REMARKS:
                self._remarks.add(text)
                _warn(f"{task.name}: {text}")


def _raise_unless_death(error: Exception) -> None:
    if isinstance(error, InputError):
        raise error
    if not worker_died(error):
        raise InputError(f"the executor failed ({type(error).__name__}: {error}).") from error


def _warn(message: str) -> None:
    warn(one_line(message), "study", category=RuntimeWarning)
