"""Watch a job while it runs: its progress, Ctrl-C, and the curve of its improvements."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import copy_context
from math import inf

from sccflow.engine.job import Budget, Job
from sccflow.jit.status import COMPILING
from sccflow.model.result import Improvement, Progress, is_proven
from sccflow.model.schedule import Schedule
from sccflow.request import Request, interruption

OnProgress = Callable[[Progress], None] | None

_PROGRESS_SECONDS = 0.1
_NOTHING = Improvement(0, 0, 0)


def supervise(
    job: Job,
    request: Request,
    work: Callable[[], str | None],
    on_progress: OnProgress,
    patient: bool = True,
) -> tuple[str | None, bool]:
    """Work in a thread, so that this one stays free for progress, Ctrl-C and `request.stop`.

    If `patient`, the first interruption stops the job and waits for the work to end.
    """
    outcome: list[str | None | BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            outcome.append(work())
        except BaseException as error:
            outcome.append(error)
        done.set()

    threading.Thread(target=copy_context().run, args=[guarded], daemon=True).start()
    interrupted = False
    while not done.is_set():
        try:
            if not done.wait(_PROGRESS_SECONDS) and on_progress is not None:
                on_progress(job.progress())
            if request.stop and request.stop.is_set() and not (interrupted or done.is_set()):
                raise KeyboardInterrupt
        except KeyboardInterrupt:
            job.stop()
            is_unready = COMPILING.is_set() and job.progress().objective is None
            if interrupted or not patient or is_unready:
                raise interruption(request) from None
            interrupted = True
        except BaseException:  # from `on_progress`
            job.stop()
            while not (COMPILING.is_set() or done.wait(_PROGRESS_SECONDS)):
                pass
            raise
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0], interrupted


def as_part(
    on_progress: OnProgress,
    whole: Budget,
    lifted: Callable[[Schedule], Schedule] | None,
    before: Improvement = _NOTHING,
) -> OnProgress:
    """Report a job's progress as that of a longer run, adding what came `before` to its figures.

    `lifted` makes a plan of the job one of the run. Without it, no plan or objective is shown.
    """
    if on_progress is None:
        return None

    def report(own: Progress) -> None:
        seconds, count = before.seconds + own.seconds, before.evaluations + own.evaluations
        spent = min(1, max(seconds / (whole.seconds or inf), count / (whole.evaluations or inf)))
        objective = (
            None if own.objective is None or not lifted else before.objective + own.objective
        )
        shown = Progress(own.compiling, spent, seconds, count, objective, own.lower_bound)
        shown.fetch = lambda: lifted(plan) if lifted and (plan := own.schedule) else None
        on_progress(shown)

    return report


def descending(trace: list[Improvement]) -> tuple[Improvement, ...]:
    """Merge the threads' improvements into one falling curve."""
    curve, best = [], inf
    for point in sorted(trace):
        if point.objective < best and not is_proven(best, point.objective):
            curve.append(point)
            best = point.objective
    return tuple(curve)
