"""A Dask cluster as a study's executor. Its workers need sccflow, and get all else from here."""

from __future__ import annotations

import asyncio
import logging
import pickle
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import distributed

from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.report.wording import count
from sccflow.study.snapshot import Snapshot, SnapshotExecutor
from sccflow.study.workers import Workers, packed

_PATIENCE_SECONDS = 10  # for the scheduler's answer
_WATCH_SECONDS = 0.5  # between two looks at the workers
# Each prints the traceback of a lost connection.
_NOISY_LOGGERS = "distributed", "distributed.client", "tornado.application", "asyncio"
_WAITING = "waiting. After Ctrl-C, the same command resumes the study."


class Cluster(SnapshotExecutor):
    """The scheduler hands a dead worker's runs to the others."""

    remote = True

    def __init__(self, address: str) -> None:
        self._address, self._closing = address, threading.Event()
        self._study: str | None = None  # the name of its plugin on the workers
        self._futures: dict[Future[Any], distributed.Future] = {}  # of the runs under way
        self._cleanup = ExitStack()
        for logger in map(logging.getLogger, _NOISY_LOGGERS):
            self._cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            self._client = distributed.Client(
                address, timeout=_PATIENCE_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            self._cleanup.close()
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        self._cleanup.callback(self._disconnect)
        threading.Thread(target=self._watch, daemon=True).start()

    def use(self, snapshot: Snapshot) -> None:
        """Dask sets a plugin up on each worker, those that join later too."""
        self._study = f"sccflow-{secrets.token_hex(8)}"
        try:
            self._client.register_plugin(_EndWithClient(self._study, self._client.id))
            self._client.register_plugin(_StudyWorkers(snapshot), self._study)
        except Exception as error:
            raise InputError(
                f"the cluster at {self._address} cannot take the study ({type(error).__name__}: "
                f"{error}). Its scheduler and workers need this version of sccflow."
            ) from None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._study is None:
            self.use(Snapshot())
        call, future = packed(function, *args, **kwargs), Future[Any]()
        try:
            remote = self._client.submit(_run, self._study, call, pure=False)
        except Exception as error:
            future.set_exception(self._explained(error))
        else:
            self._futures[future] = remote
            remote.add_done_callback(partial(self._fetch, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._closing.set()
        self._cleanup.close()

    def _fetch(self, future: Future[Any], remote: distributed.Future) -> None:
        try:
            future.set_result(pickle.loads(remote.result()))
        except (Exception, asyncio.CancelledError) as error:
            future.set_exception(self._explained(error))
        del self._futures[future]

    def _explained(self, error: BaseException) -> BaseException:
        if self._client.status == "running":
            return error
        return InputError(f"the Dask scheduler at {self._address} is gone.")

    def _watch(self) -> None:
        """Say why the study slows down or stands still."""
        known: set[str] | None = None
        answered = True
        while not self._closing.is_set():
            workers = self._workers()
            if self._closing.is_set() or self._client.status != "running":
                return
            if workers is None and answered:
                _warn(f"the Dask scheduler at {self._address} does not answer; {_WAITING}")
            answered = workers is not None
            if workers is not None:
                self._tell_change(known, workers)
                known = workers
            self._closing.wait(_WATCH_SECONDS)

    def _workers(self) -> set[str] | None:
        """Their addresses, or None if the scheduler does not tell."""
        with suppress(Exception, asyncio.CancelledError):
            ask = self._client.scheduler.ncores
            return set(self._client.sync(ask, callback_timeout=_PATIENCE_SECONDS))
        return None

    def _tell_change(self, before: set[str] | None, now: set[str]) -> None:
        if before is None:
            if not now:
                _warn(f"{self._address} has no worker yet; {_WAITING}")
        elif gone := ", ".join(sorted(before - now)):
            rest = f"Its runs go to the other {count(len(now), 'worker')}."
            _warn(f"lost the Dask worker {gone}. {rest if now else f'None is left; {_WAITING}'}")

    def _disconnect(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=_PATIENCE_SECONDS)


def _warn(message: str) -> None:
    warn(message, "study", category=RuntimeWarning)


class _StudyWorkers(distributed.WorkerPlugin):
    """On a Dask worker, one study's files and processes. The worker imports no plugin itself."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def setup(self, worker: distributed.Worker) -> None:
        self.workers = Workers(self._snapshot, worker.local_directory)

    def teardown(self, worker: distributed.Worker) -> None:
        self.workers.close()


class _EndWithClient(distributed.SchedulerPlugin):
    """Takes a study off the workers when its client leaves, or is killed."""

    def __init__(self, study: str, client: str) -> None:
        self.name, self._client = study, client

    def remove_client(self, scheduler: distributed.Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _run(study: str, call: bytes) -> bytes:
    plugin = distributed.get_worker().plugins[study]
    assert isinstance(plugin, _StudyWorkers)
    return plugin.workers.call(call)
