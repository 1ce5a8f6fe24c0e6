"""The processes in which a study's runs take place, on this machine or under a Dask worker.

A process makes one run at a time, so a plugin that crashes takes no other run with it.
The processes that a plugin starts end with the one that it runs in.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any

from sccflow.study.snapshot import Snapshot
from sccflow.system import POLL_SECONDS, cause_of_exit, kill_process_group, lead_process_group

_EXIT_SECONDS = 5  # for a process whose pipe has closed
_retiring, _starting = threading.Event(), threading.Lock()


class WorkerDiedError(Exception):
    """The fault of one run. Any other error of an executor ends the study, to be resumed."""


def packed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> bytes:
    """A call as bytes, since only the process that makes it can import the user's modules."""
    return pickle.dumps(partial(function, *args, **kwargs))


def retire() -> None:
    """Called in a worker: end this process after the present run."""
    _retiring.set()


class Workers:
    """Starts a process whenever a call finds none idle. Threads may share it."""

    def __init__(self, snapshot: Snapshot, scratch: str | None = None) -> None:
        """The snapshot's files go into a new folder in `scratch`, or in the system's."""
        self._folder = None
        if snapshot.files or snapshot.folders:
            self._folder = Path(tempfile.mkdtemp("", "sccflow-", scratch)).resolve()
        self._snapshot = replace(snapshot, files={})
        self._lock, self._closed = threading.Lock(), False
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        try:
            if self._folder:
                snapshot.unpack(self._folder)
        except BaseException:
            self.close()
            raise

    def call(self, call: bytes) -> bytes:
        """Make a `packed` call, and return its value as a pickle."""
        with self._lock:
            if self._closed:
                raise WorkerDiedError("it was shut down")
            worker = self._idle.pop() if self._idle else _Worker(self._snapshot, self._folder)
            self._all.add(worker)
        retired = True
        try:
            value, retired = worker.call(call)
            return value
        finally:
            with self._lock:
                if retired:
                    self._all.remove(worker)
                    worker.kill()
                else:
                    self._idle.append(worker)

    def close(self) -> None:
        """Runs under way are abandoned."""
        with self._lock:
            self._closed = True
            for worker in self._all:
                worker.kill()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


class _Worker:
    def __init__(self, snapshot: Snapshot, folder: Path | None) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(other_end, snapshot, folder), daemon=True
        )
        _allow_children()
        with other_end, _main_hidden():
            self._process.start()

    def call(self, call: bytes) -> tuple[bytes, bool]:
        """The value, and whether the process has retired."""
        try:
            if self._process.is_alive():
                self._pipe.send_bytes(call)
            # The pipe stays open after the process's death, if a child of it lives on.
            while self._process.is_alive() or self._pipe.poll():
                if self._pipe.poll(POLL_SECONDS):
                    return self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(_EXIT_SECONDS)
        if (status := self._process.exitcode) is None:
            raise WorkerDiedError("its process no longer answered")
        raise WorkerDiedError(f"its process ended with {cause_of_exit(status)}")

    def kill(self) -> None:
        assert self._process.pid is not None
        self._process.kill()
        kill_process_group(self._process.pid)
        self._process.join()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new process would run the user's script again, and so start this study once more."""
    with _starting:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


def _allow_children() -> None:
    """Python forbids children to a daemon, such as a Dask worker, lest they outlive it.

    Ours end with their parent.
    """
    multiprocessing.current_process().daemon = False


def _serve(pipe: Connection, snapshot: Snapshot, folder: Path | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the study decides what Ctrl-C does
    lead_process_group()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _allow_children()  # a plugin may start processes
    snapshot.install(folder or Path())
    with suppress(EOFError, ConnectionError):
        while True:
            value = pickle.loads(pipe.recv_bytes())()
            pipe.send((pickle.dumps(value), _retiring.is_set()))
    _end()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _end()


def _end() -> None:
    kill_process_group(os.getpid())
    os._exit(0)
