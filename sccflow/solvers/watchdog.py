"""Run a user's plugin: end it if it runs on after its budget, and name it in its errors."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sccflow.engine.job import InvalidPlanError, Job
from sccflow.engine.plugin import Plugin
from sccflow.jit.status import COMPILING
from sccflow.model.errors import InputError, NoPlanFoundError, SccflowError
from sccflow.seeding import seed_kernels

OVERRAN = "ran on after its budget was spent, and was stopped"
_GRACE = 1.0  # seconds, and a tenth of the budget
_EMPTY_HANDED = 10  # times the grace, for a plugin that has no plan yet
_TICK = 0.05
_OUT_OF_BOUNDS = "index is out of bounds"  # all that numba says


class Overdue(BaseException):
    """Raised inside the plugin. Its `except Exception` must not catch this."""


class PluginError(InputError):
    """A fault in a plugin's code, as opposed to an input that the plugin refuses."""


@contextmanager
def blamed(**plugins: Plugin) -> Iterator[None]:
    """These plugins, by their kinds, run in this block. An error names those of the user."""
    names = " or ".join(f"{kind} {one.name}" for kind, one in plugins.items() if not one.is_bundled)
    try:
        yield
    except SystemExit as error:
        if not names:
            raise
        raise PluginError(f"{names} called exit({error.code!r}). It must return.") from error
    except Exception as error:
        if not names or isinstance(error, SccflowError):
            raise
        if isinstance(error, IndexError) and str(error) == _OUT_OF_BOUNDS:
            raise PluginError(
                f"{names} used an index outside an array, in a kernel. "
                "Run it as plain Python, without its @kernel or @hot, to see the line."
            ) from error
        if (note := f"This happened in {names}.") not in getattr(error, "__notes__", ()):
            error.add_note(note)
        raise


def run_solver(job: Job, solver: Plugin) -> None:
    """Call a `@solver`, which may never ask `job.running`, or call `job.begin()`."""
    if solver.is_bundled:
        solver(job)
        return
    given = len(job.trace)

    def overdue() -> bool:
        if len(job.trace) > given:
            job.begin()
        return not job.running

    def work() -> None:
        with blamed(algorithm=solver):
            try:
                solver(job)
            except InvalidPlanError as error:
                raise PluginError(
                    f"algorithm {solver.name} offered a plan that breaks a rule: {error.fault}."
                ) from error

    if watch(job, work, overdue, lambda: job.schedule is not None, job.stop):
        report_overrun(job, solver, "job.running", job.schedule is not None)


def report_overrun(job: Job, algorithm: Plugin, question: str, has_plan: bool) -> None:
    text = f"Algorithm {algorithm.name} {OVERRAN}. Its loops must ask {question}."
    if not has_plan:
        raise NoPlanFoundError(f"{text} It had no plan by then.")
    job.remarks.append(text)


def _searched(job: Job) -> float:
    """The budget's seconds, or fewer if the job was stopped early."""
    return min(job.budget.seconds or 0, job.elapsed)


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
            seed_kernels(job.seed)
            work()
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=guarded, daemon=True)
    thread.start()
    late = 0.0  # counted in ticks, so that a machine that stalls takes no grace away
    while late < _GRACE * (1 if has_plan() else _EMPTY_HANDED) + _searched(job) / 10:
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
