"""What a run, a study or a sweep tells MLflow."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sccflow.settings.schema import Tracking
from sccflow.study.outcome import Outcome
from sccflow.study.tracking import entries, outage, views
from sccflow.study.tracking.connection import Connection, Step, connect, place_of
from sccflow.study.tracking.copies import StudyFolder
from sccflow.study.tracking.entries import flat, now
from sccflow.study.tracking.recorder import Child, Recorder, Run
from sccflow.study.tracking.store import (
    JOB_OF,
    NOTE,
    REPLACED_BY,
    REPLACES,
    RUN_ID,
    SWEEP,
    Fingerprint,
    Status,
    is_http,
    server_uri,
)

__all__ = ["Run", "Step", "Sweep", "Tracker", "connect", "place_of"]


@dataclass(frozen=True)
class Sweep:
    """What a job must know of its sweep, which another process may hold."""

    tag: str
    settings: Tracking
    connection: Connection | None = None  # in the sweep's own process, its jobs share it
    words: str = ""  # those that tell the job from the others
    unsent: list[Step] = field(default_factory=list)

    def __reduce__(self) -> tuple[type[Sweep], tuple[str, Tracking]]:
        return Sweep, (self.tag, self.settings)

    @contextmanager
    def job(self, words: str) -> Iterator[list[Step]]:
        """Runs that are tracked during the block become the sweep's children.

        In another process, a job does not wait for a silent server. Its record is then left in
        the list, for the sweep's `Tracker.send`.
        """
        token = _SWEEP.set(job := replace(self, words=words, unsent=[]))
        try:
            yield job.unsent
        finally:
            _SWEEP.reset(token)


_SWEEP: ContextVar[Sweep | None] = ContextVar("sweep", default=None)


class Tracker:
    """Its methods return at once, and the store is written in their order."""

    def __init__(
        self, settings: Tracking, study: str | None = None, folder: StudyFolder | None = None
    ) -> None:
        self._settings = settings
        self._note = entries.text(settings.note or "")[: entries.LONGEST_VALUE]
        sweep, uri = _SWEEP.get(), server_uri()
        self._sweep = sweep if sweep and _same_place(sweep.settings, settings) else None
        self._connection: Connection | None = None  # its own
        self._later: Callable[[Step], Future[None] | None]
        if not settings.enabled:
            self._later = lambda _: None
        elif self._sweep and self._sweep.connection:
            self._later = self._sweep.connection.submit
        elif self._sweep and uri and is_http(uri) and not outage.answers(uri):
            self._later = self._sweep.unsent.append
        else:
            self._connection = Connection(settings, study, folder)
            self._later = self._connection.submit

    def __enter__(self) -> Tracker:
        return self

    def __exit__(self, *_: object) -> None:
        if self._connection:
            self._connection.close()

    @contextmanager
    def run(self, name: str, params: Mapping[str, Any]) -> Iterator[Run]:
        """A run that is open during the block, and closed however the block ends."""
        own, sweep = self._settings, self._sweep
        tags = {NOTE: self._note} if self._note else {}
        if sweep:
            tags |= flat(own.tags) | {JOB_OF: sweep.tag}
            name = sweep.words or name
            if own.name == sweep.settings.name:
                own = replace(own, name=None)
        run = Run(now(), name=entries.name(own.name or name))

        def begin(recorder: Recorder) -> None:
            entry = entries.entry(entries.columns(params) | dict(params), Outcome(), (), run.began)
            recorder.open(run, tags, entry)

        self._later(begin)
        try:
            yield run
        except KeyboardInterrupt:
            run.status = "KILLED"
            raise
        except BaseException as error:
            run.status = "FAILED"
            self.log(run, Outcome(error=str(error)))
            raise
        finally:
            ended = now()
            self._later(lambda recorder: recorder.close(run, ended))

    def log(
        self,
        run: Run,
        outcome: Outcome,
        files: Sequence[Path] = (),
        params: Mapping[str, Any] | None = None,
        ended: int | None = None,
    ) -> None:
        """A resumed study's figures and `params` replace those of its earlier starts.

        `ended` is when the search did, if that was not just now.
        """
        ended = ended or now()
        self._later(
            lambda recorder: recorder.log(run, entries.entry(params or {}, outcome, files, ended))
        )

    def tag(self, run: Run, tags: Mapping[str, str]) -> None:
        self._later(lambda recorder: recorder.store.log(run.id, {}, flat(tags), []))

    def make_parent(self, run: Run, table: views.Table) -> Future[None] | None:
        """Needed only for another table than the usual one, and then before the first child."""
        return self._later(lambda recorder: recorder.make_parent(run, table, self._note))

    def sweep(self, run: Run) -> Sweep | None:
        """Make `run` the parent of a sweep. None if it is not tracked."""
        if not self._connection:
            return None
        run.sweep = uuid.uuid4().hex
        self.tag(run, {SWEEP: run.sweep})
        self.make_parent(run, views.Table())
        return Sweep(run.sweep, self._settings, self._connection)

    def send(self, unsent: Iterable[Step]) -> None:
        """Record what a sweep's job could not."""
        for step in unsent:
            self._later(step)

    def link(self, run: Run, replaced: Fingerprint) -> None:
        """Let `run` and the run that it replaces name each other, if that one is in the store."""

        def tag(recorder: Recorder) -> None:
            known = recorder.store.runs_with(RUN_ID, replaced.id) if replaced.id else []
            earlier = known[0].id if known else recorder.store.find(replaced)
            if earlier and earlier != run.id:
                recorder.store.log(run.id, {}, {REPLACES: earlier}, [])
                recorder.store.log(earlier, {}, {REPLACED_BY: run.id}, [])

        self._later(tag)

    def child(
        self,
        parent: Run,
        key: str,
        name: str,
        params: Mapping[str, Any],
        outcome: Outcome,
        files: Sequence[Path] = (),
        status: Status = "FINISHED",
        attempt: int = 1,
        span: tuple[int, int] | None = None,
    ) -> None:
        """Track a study's run that has ended, in place of its other attempts.

        Without a `span` of milliseconds since 1970, its search is taken to have ended just now.
        """
        ended = now()
        searched = entries.milliseconds(outcome.figures.get("seconds", 0))
        began, ended = span or (ended - searched, ended)
        closing: Status = "FAILED" if outcome.error else status

        def record(recorder: Recorder) -> None:
            recorder.make_parent(parent, views.Table(), self._note)
            entry = entries.entry(params, outcome, files, ended)
            recorder.child(parent, Child(key, attempt, name, closing, began, ended, entry))

        self._later(record)

    def keep_only(self, keys: Collection[str]) -> None:
        """Move the study's other children to MLflow's deleted runs: they no longer count."""
        self._later(lambda recorder: recorder.keep_only(keys))


def _same_place(one: Tracking, other: Tracking) -> bool:
    return (one.store, one.experiment) == (other.store, other.experiment)
