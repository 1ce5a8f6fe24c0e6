"""The file optuna.db. A trial is added to it whole, once it has ended."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import optuna
from optuna.trial import FrozenTrial

from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.system import POLL_SECONDS, QUIET_SECONDS

T = TypeVar("T")
_NAME = "tune"


class TrialStore:
    def __init__(self, file: Path) -> None:
        self.file = file
        stored = self._patiently(self._read) if file.exists() else []
        self.trials = list(takewhile(lambda trial: trial.state.is_finished(), stored))
        # Earlier releases stored a trial when it began. Such trials are raced again.
        self.cut_short: dict[int, FrozenTrial] = {
            trial.number: trial
            for trial in stored[len(self.trials) :]
            if "parameters" in trial.user_attrs
        }
        if not stored or stored != self.trials:
            self._patiently(self._write_anew)

    def add(self, trials: Sequence[FrozenTrial]) -> None:
        def add_missing() -> None:
            with _opened(self.file) as storage:
                study = storage.get_study_id_from_name(_NAME)
                for trial in self.trials[storage.get_n_trials(study) :]:
                    storage.create_new_trial(study, trial)

        for trial in trials:
            trial.number = len(self.trials)
            self.trials.append(trial)
        self._patiently(add_missing)

    def _read(self) -> list[FrozenTrial]:
        with _opened(self.file) as storage:
            return optuna.create_study(
                storage=storage, study_name=_NAME, load_if_exists=True
            ).trials

    def _write_anew(self) -> None:
        """Under another name, since a kill would leave half of the tables."""
        draft = self.file.with_name(f".{self.file.name}.part")
        for leftover in draft, Path(f"{draft}-journal"):
            leftover.unlink(missing_ok=True)
        with _opened(draft) as storage:
            optuna.create_study(storage=storage, study_name=_NAME).add_trials(self.trials)
        Path(f"{self.file}-journal").unlink(missing_ok=True)
        draft.replace(self.file)

    def _patiently(self, step: Callable[[], T]) -> T:
        """Wait for as long as another program holds the file."""
        began, told = time.monotonic(), False
        while True:
            try:
                return step()
            except Exception as error:
                if (cause := _sqlite_error(error)) is None:
                    raise
                if not cause.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise self._refusal(cause) from None
            if not told and time.monotonic() - began > QUIET_SECONDS:
                told, message = True, f"another program holds {self.file}; waiting for it."
                warn(message, "study", category=RuntimeWarning)
            time.sleep(POLL_SECONDS)

    def _refusal(self, error: sqlite3.Error) -> InputError:
        if error.sqlite_errorname.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            return InputError(
                f"cannot read {self.file}: {error}. Move it away, and the same command makes it "
                "anew from the finished runs."
            )
        return InputError(
            f"cannot write {self.file}: {error}. The finished runs are kept: once the file can be "
            "written, the same command resumes the study."
        )


@contextmanager
def _opened(file: Path) -> Iterator[optuna.storages.RDBStorage]:
    # A URL cannot hold every path, and Ctrl-C cannot end SQLite's own wait for a lock.
    connect: dict[str, Any] = {"creator": lambda: sqlite3.connect(file, timeout=POLL_SECONDS)}
    storage = optuna.storages.RDBStorage(f"sqlite:///{file.name}", connect)
    try:
        yield storage
    finally:
        storage.remove_session()
        storage.engine.dispose()


def _sqlite_error(error: BaseException | None) -> sqlite3.Error | None:
    """Optuna and SQLAlchemy each wrap it in an error of their own."""
    while error is not None and not isinstance(error, sqlite3.Error):
        error = error.__cause__ or error.__context__
    return error
