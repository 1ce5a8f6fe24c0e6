"""Write to a store in a thread, so that a slow or dead one neither delays nor fails a run."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from sccflow.credentials import public, scrubbed
from sccflow.formats.plugin_modules import folders_in_force
from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.settings.schema import Tracking
from sccflow.study.tracking import heartbeat, views
from sccflow.study.tracking.background import Threads, finish
from sccflow.study.tracking.commit import COMMIT, commit_of
from sccflow.study.tracking.copies import StudyFolder
from sccflow.study.tracking.entries import flat
from sccflow.study.tracking.recorder import Recorder
from sccflow.study.tracking.store import Store, server_uri

Step = Callable[[Recorder], None]


class Connection:
    def __init__(self, settings: Tracking, study: str | None, folder: StudyFolder | None) -> None:
        store, experiment = place_of(settings)
        if folder and not server_uri():
            folder = folder._replace(store=store)
        self._place = public(server_uri() or str(store))
        self._recorder: Recorder | None = None
        self._ended = threading.Event()
        self._warned: dict[str, object] = {}

        folders = [*folders_in_force(), Path.cwd()]

        def begin() -> None:
            opened = connect(store, experiment, self._is_worth_waiting)
            tags = ({COMMIT: commit} if (commit := commit_of(folders)) else {}) | flat(
                settings.tags
            )
            self._recorder = Recorder(opened, study, folder, tags, self._give_up)

        self._thread = Threads(1, self._give_up)
        self._thread.submit(begin)
        threading.Thread(target=self._keep_beating, name="heartbeat", daemon=True).start()

    def submit(self, step: Step) -> Future[None]:
        def unless_failed() -> None:
            if self._recorder and not self._recorder.has_failed:
                step(self._recorder)

        return self._thread.submit(unless_failed)

    def close(self) -> None:
        self._ended.set()
        last = self._thread.submit(self._disconnect)
        self._thread.close()
        finish(last)

    def _disconnect(self) -> None:
        if self._recorder:
            self._recorder.end()

    def _keep_beating(self) -> None:
        while not self._ended.wait(heartbeat.INTERVAL_SECONDS):
            self.submit(Recorder.beat).result()

    def _is_worth_waiting(self, reason: str) -> bool:
        """While the work goes on, waiting for a silent server costs nothing."""
        if self._ended.is_set():
            return False
        self._warn_once(
            "silent",
            f"MLflow at {self._place} does not answer ({scrubbed(reason)}). "
            "The work goes on, and is recorded if it answers before the end.",
        )
        return True

    def _give_up(self, error: Exception) -> None:
        if self._recorder:
            self._recorder.has_failed = True
        reason = scrubbed(str(error)).strip().split("\n")[0][:300]
        self._warn_once(
            "failed",
            f"MLflow tracking at {self._place} failed ({reason}). "
            "This leaves the work untracked, and does not affect its files.",
        )

    def _warn_once(self, kind: str, message: str) -> None:
        mine = object()  # several threads may meet the same fault
        if self._warned.setdefault(kind, mine) is mine:
            warn(message, "tracking", self._place, category=RuntimeWarning)


def connect(
    folder: Path, experiment: str, is_worth_waiting: Callable[[str], bool] = lambda _: False
) -> Store:
    store: Store
    if uri := server_uri():
        from sccflow.study.tracking.remote import RemoteStore

        store = RemoteStore(uri, experiment, None, is_worth_waiting)
    else:
        from sccflow.study.tracking.database import open_store

        store = open_store(folder, experiment)
    for key in views.outdated(store.tags()):
        store.retract(key)
    store.offer(views.standard())
    with suppress(Exception):  # they may be another user's, and closed to this one
        heartbeat.close_killed_runs(store)
    return store


def place_of(settings: Tracking) -> tuple[Path, str]:
    """The embedded store's folder, and the experiment's name."""
    if settings.store is None or settings.experiment is None:
        raise InputError("this needs tracking=mlflow, with tracking.store and tracking.experiment.")
    if "://" in settings.store:
        raise InputError("tracking.store is a folder. Give an address as MLFLOW_TRACKING_URI.")
    return Path(settings.store), settings.experiment
