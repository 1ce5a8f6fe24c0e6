"""Where a study's runs take place. Each function opens a `concurrent.futures` executor."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from concurrent.futures import ThreadPoolExecutor as Threads
from contextlib import contextmanager, suppress
from typing import Any

from sccflow.model.errors import InputError


class WorkerDiedError(Exception):
    """The fault of one run. Any other error of an executor ends the study, to be resumed."""


@contextmanager
def local(workers: int) -> Iterator[Executor]:
    executor = _Processes(workers)
    try:
        yield executor
    finally:
        executor.shutdown()


@contextmanager
def dask(_workers: int, address: str | None) -> Iterator[Executor]:
    """The scheduler hands a dead worker's runs to the others."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("executor=dask needs sccflow's extra `dask` installed.") from None
    if address is None:
        raise InputError("executor=dask needs its scheduler: executor.address=tcp://HOST:8786.")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"{address} has no worker yet; waiting.", RuntimeWarning, stacklevel=1)
        yield client.get_executor(pure=False)


def worker_died(error: BaseException) -> bool:
    return isinstance(error, WorkerDiedError) or type(error).__name__ == "KilledWorker"  # Dask's


class _Processes(Executor):
    """A pool of one for each worker, since a crash breaks a pool and all the runs in it."""

    def __init__(self, workers: int) -> None:
        self._threads = Threads(workers)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._hold = self._context.Pipe(duplex=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._threads.shutdown(wait=False, cancel_futures=cancel_futures)
        self._hold.close()
        self._threads.shutdown(wait)
        for pool in self._pools.values():
            pool.shutdown(wait)

    def _call(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(1, self._context, _serve, (self._lifeline,))
        try:
            return self._pools[thread].submit(function, *args, **kwargs).result()
        except BrokenExecutor:
            self._pools.pop(thread).shutdown()
            raise WorkerDiedError("its process crashed or was killed") from None


def _serve(lifeline: Any) -> None:
    """A worker ends when the study closes the lifeline, or is killed. It leaves Ctrl-C to that."""

    def watch() -> None:
        with suppress(OSError):  # Windows reports a closed pipe as an error
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
