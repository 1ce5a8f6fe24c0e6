"""An Optuna storage through which several processes share one tuning."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial

from sccflow.credentials import HIDDEN, escaped, public, without_logins
from sccflow.formats.cells.text import user_path
from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.report.wording import one_line

_ATTEMPTS = 4  # processes that start together may each try to make the tables


class SharedStore:
    """A trial is stored when it is proposed, so that no other process proposes it too."""

    def __init__(self, address: str, name: str, version: str) -> None:
        """`address` is a database's URL or a file. Tunings of one `version` are the same."""
        self._address, whole_name = address, f"{name}_{version}"
        with self._blamed():
            self._storage = _opened(address)
            names = optuna.get_all_study_names(self._storage)
            optuna.create_study(storage=self._storage, study_name=whole_name, load_if_exists=True)
            self._study = self._storage.get_study_id_from_name(whole_name)
        others = [other for other in names if other.rpartition("_")[0] == name]
        if others and whole_name not in others:
            message = (
                f"the storage holds {others[-1]}, which has other settings, instances or code. "
                f"This tuning shares no trials with it, and is called {whole_name}."
            )
            warn(message, "study", category=RuntimeWarning)

    @property
    def trials(self) -> list[FrozenTrial]:
        """Those under way too, but none that another program has put there."""
        with self._blamed():
            stored = self._storage.get_all_trials(self._study, deepcopy=False)
        return [trial for trial in stored if "parameters" in trial.user_attrs]

    def begin(self, trial: FrozenTrial) -> FrozenTrial:
        """The trial with the number that the storage gives it."""
        with self._blamed():
            return self._storage.get_trial(self._storage.create_new_trial(self._study, trial))

    def end(self, trials: Sequence[FrozenTrial]) -> None:
        """Where two processes have raced one trial, the first to end it counts."""
        storage = self._storage
        for trial in trials:
            with self._blamed(), suppress(UpdateFinishedTrialError):
                place = storage.get_trial_id_from_study_id_trial_number(self._study, trial.number)
                for step, score in trial.intermediate_values.items():
                    storage.set_trial_intermediate_value(place, step, score)
                for key, value in trial.user_attrs.items():
                    storage.set_trial_user_attr(place, key, value)
                for key, value in trial.system_attrs.items():
                    storage.set_trial_system_attr(place, key, value)
                storage.set_trial_state_values(place, trial.state, trial.values)

    def close(self) -> None:
        if isinstance(self._storage, RDBStorage):
            self._storage.remove_session()
            self._storage.engine.dispose()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each database's driver has its own
            shown, cause = public(self._address, HIDDEN), error.__cause__ or error
            reason = str(cause).replace(self._address, shown).partition("\n")[0]
            raise InputError(
                f"cannot use storage={shown}: {one_line(without_logins(reason)).rstrip('.')}. Give "
                "a file such as trials.log, or a database's URL whose driver is installed. The "
                "finished runs are kept."
            ) from None


def _opened(address: str) -> BaseStorage:
    if "://" not in address:
        file = user_path(address)
        with suppress(FileNotFoundError), file.open("rb") as present:
            if present.read(10) not in (b"", b'{"op_code"'):  # Optuna would append to it
                raise ValueError("it is no journal of Optuna's (SQLite needs sqlite:/// before it)")
        return JournalStorage(JournalFileBackend(str(file), JournalFileOpenLock(str(file))))
    for attempt in range(1, _ATTEMPTS):
        with suppress(Exception):
            return RDBStorage(escaped(address))
        time.sleep(0.2 * attempt)
    return RDBStorage(escaped(address))
