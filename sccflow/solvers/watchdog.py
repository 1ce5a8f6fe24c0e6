"""End a plugin that runs on when its budget is spent."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable

from sccflow.engine.job import Job
from sccflow.engine.plugin import Plugin
from sccflow.jit.status import COMPILING
from sccflow.model.errors import NoPlanFoundError

OVERRAN = "ran on after its budget was spent, and was stopped"
_GRACE = 1.0  # seconds, and a tenth of the budget
_EMPTY_HANDED = 10  # times the grace, for a plugin that has no plan yet
_TICK = 0.05


class Overdue(BaseException):
    """Raised inside the plugin. Its `except Exception` must not catch this."""


def is_bundled(plugin: Plugin) -> bool:
    return getattr(plugin.function, "__module__", "").startswith("sccflow.")


def run_solver(job: Job, solver: Plugin) -> None:
    """Call a `@solver`, which may never ask `job.running`, or call `job.begin()`."""
    if is_bundled(solver):
        solver(job)
        return
    given = len(job.trace)

    def overdue() -> bool:
        if len(job.trace) > given:
            job.begin()
        return not job.running

    if watch(job, lambda: solver(job), overdue, lambda: job.schedule is not None, job.stop):
        report_overrun(job, solver, "job.running", job.schedule is not None)


def report_overrun(job: Job, algorithm: Plugin, question: str, has_plan: bool) -> None:
    text = f"Algorithm {algorithm.name} {OVERRAN}. Its loops must ask {question}."
    if not has_plan:
        raise NoPlanFoundError(f"{text} It had no plan by then.")
    job.remarks.append(text)


def watch(
    job: Job,
    work: Callable[[], object],
    overdue: Callable[[], bool],
    has_plan: Callable[[], bool],
    evict: Callable[[], object],
) -> bool:
    """Do the work in a thread, and return whether that had to be stopped.

    Python code gets an exception. Compiled code that `evict` does not reach is left behind.
    """
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    late = 0.0  # counted in ticks, so that a machine that stalls takes no grace away
    while late < _GRACE * (1 if has_plan() else _EMPTY_HANDED) + (job.budget.seconds or 0) / 10:
        thread.join(_TICK)
        if not thread.is_alive():
            if errors:
                raise errors[0]
            return False
        late = late + _TICK if overdue() and not COMPILING.is_set() else 0.0
    job.end()
    evict()
    ident = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(Overdue))
    thread.join(_GRACE)
    return True
