"""Track in a thread of its own, so that a slow or dead store neither delays nor fails a run."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Any

from sccflow.config.schema import Tracking
from sccflow.credentials import public, scrubbed
from sccflow.model.errors import InputError
from sccflow.study.outcome import Outcome
from sccflow.study.tracking import entries, views
from sccflow.study.tracking.entries import flat, now
from sccflow.study.tracking.store import (
    BEST,
    ERROR,
    KEY,
    NOTE,
    PARENT,
    REPLACED_BY,
    REPLACES,
    SOURCE,
    STUDY,
    Fingerprint,
    Status,
    Store,
    server_uri,
)
from sccflow.system import awaited
from sccflow.version import __version__

_PATIENCE = 2  # seconds of silence, before the user is told what they wait for


@dataclass
class Run:
    began: int
    id: str = ""  # known once the tracker's thread has got to it
    status: Status = "FINISHED"  # with which it will be closed
    name: str = ""
    params: dict[str, str] = field(default_factory=dict)
    is_parent: bool = False
    score: float = inf  # the best of its trials


@dataclass(frozen=True)
class Sweep:
    """What a job must know of its sweep's run, which another process may hold."""

    run: str
    settings: Tracking
    words: str = ""  # those that tell the job from the others

    @contextmanager
    def job(self, words: str) -> Iterator[None]:
        """Runs that are tracked during the block become the sweep's children."""
        token = _SWEEP.set(replace(self, words=words))
        try:
            yield
        finally:
            _SWEEP.reset(token)


_SWEEP: ContextVar[Sweep | None] = ContextVar("sweep", default=None)


class Tracker:
    """Within a study, a run's key identifies it, so that resuming tracks nothing twice."""

    def __init__(self, settings: Tracking, study: str | None = None) -> None:
        self._settings, self._study = settings, study
        self._store: Store | None = None
        self._known: dict[str, tuple[str, str]] = {}
        self._thread = ThreadPoolExecutor(1, "tracking")
        if settings.enabled:
            self._thread.submit(self._attempt, self._connect, *place_of(settings))

    def __enter__(self) -> Tracker:
        return self

    def __exit__(self, *_: object) -> None:
        if wait([last := self._thread.submit(bool)], _PATIENCE).not_done:
            print("Waiting for MLflow to record this.", file=sys.stderr)
        awaited(last)
        self._thread.shutdown()

    @contextmanager
    def run(self, name: str, params: Mapping[str, Any]) -> Iterator[Run]:
        """A run that is open during the block, and closed however the block ends."""
        run, own, sweep = Run(now()), self._settings, _SWEEP.get()
        tags = {}
        if sweep and (sweep.settings.store, sweep.settings.experiment) == (
            own.store,
            own.experiment,
        ):
            tags[PARENT] = sweep.run
            name = sweep.words or name
            if own.name == sweep.settings.name:
                own = replace(own, name=None)
        if own.note:
            tags[NOTE] = entries.text(own.note)[: entries.LONGEST_VALUE]

        def begin(store: Store) -> None:
            self._open(store, run, own.name or name, "parent", tags)
            _log(store, run, entries.columns(params) | dict(params), Outcome(), ())
            if PARENT in tags and (dataset := entries.dataset(run.params)):
                store.use(tags[PARENT], dataset)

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
            self._later(lambda store: store.mark(run.id, run.status, ended))

    def log(
        self,
        run: Run,
        outcome: Outcome,
        files: Sequence[Path] = (),
        params: Mapping[str, Any] | None = None,
    ) -> None:
        self._later(lambda store: _log(store, run, params or {}, outcome, files))

    def tag(self, run: Run, tags: Mapping[str, str]) -> None:
        self._later(lambda store: store.log(run.id, {}, flat(tags), []))

    def sweep(self, run: Run) -> Sweep | None:
        """Make `run` the parent of a sweep. None if it is not tracked."""
        self._later(lambda store: self._make_parent(store, run, "objective"))
        awaited(self._thread.submit(bool))
        return Sweep(run.id, self._settings) if self._store else None

    def link(self, run: Run, replaced: Fingerprint) -> None:
        """Let `run` and the run that it replaces name each other, if that one is in the store."""

        def tag(store: Store) -> None:
            if (earlier := store.find(replaced)) and earlier != run.id:
                store.log(run.id, {}, {REPLACES: earlier}, [])
                store.log(earlier, {}, {REPLACED_BY: run.id}, [])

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
    ) -> None:
        """Track a study's run that has ended."""
        ended = now()
        run = Run(ended - int(1000 * outcome.figures.get("seconds", 0)))
        closing: Status = "FAILED" if outcome.error else status

        def record(store: Store) -> None:
            self._make_parent(store, parent, "score" if "state" in params else "objective")
            if (score := outcome.figures.get("score", inf)) < parent.score:
                parent.score = score
                store.log(parent.id, {}, flat({BEST: f"{name} (score {score:.2f})"}), [])
            earlier, ending = self._known.pop(key, ("", ""))
            if ending != closing:
                if earlier:  # it failed or was cut short, and nothing of it holds for this one
                    store.delete(earlier)
                self._open(store, run, name, key, {PARENT: parent.id})
                _log(store, run, params, outcome, files)
                store.mark(run.id, closing, ended)
                if dataset := entries.dataset(run.params):
                    store.use(parent.id, dataset)
            self._known[key] = run.id or earlier, closing

        self._later(record)

    def _open(self, store: Store, run: Run, name: str, key: str, tags: dict[str, str]) -> None:
        run.name = entries.text(name)[: entries.LONGEST_KEY]
        tags = flat(self._settings.tags) | tags | {SOURCE: "sccflow"}
        if self._study:
            tags |= {STUDY: self._study, KEY: key}
        if key in self._known:
            run.id = self._known[key][0]
            store.untag(run.id, ERROR)
            store.log(run.id, {}, tags, [])
        else:
            run.id = store.create(run.name, tags, run.began)
            store.log(run.id, {"version": __version__}, {}, [])

    def _make_parent(self, store: Store, run: Run, metric: str) -> None:
        """Its description leads to a table of its children."""
        if run.is_parent:
            return
        run.is_parent = True
        store.offer(views.of_children(run.id, run.name, metric))
        note = entries.text(self._settings.note or "")[: entries.LONGEST_VALUE - 200]
        if note or "parent" not in self._known:  # else it may have been edited since
            link = f"[Table of its runs]({views.page(store.experiment, run.id)})"
            store.log(run.id, {}, {NOTE: f"{note}\n\n{link}".strip()}, [])

    def _connect(self, folder: Path, experiment: str) -> None:
        self._store = store = connect(folder, experiment)
        self._known = store.runs_of(self._study) if self._study else {}

    def _later(self, step: Callable[[Store], None]) -> None:
        def unless_failed() -> None:
            if self._store is not None:
                step(self._store)

        self._thread.submit(self._attempt, unless_failed)

    def _attempt(self, step: Callable[..., object], *arguments: object) -> None:
        try:
            step(*arguments)
        except Exception as error:
            self._store = None
            reason = scrubbed(str(error)).strip().split("\n")[0][:300]
            place = public(server_uri() or str(self._settings.store))
            message = (
                f"MLflow tracking at {place} failed ({reason}). "
                "The work goes on untracked, and its files are still written."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=1)


def connect(folder: Path, experiment: str) -> Store:
    store: Store
    if uri := server_uri():
        from sccflow.study.tracking.remote import RemoteStore

        store = RemoteStore(uri, experiment)
    else:
        from sccflow.study.tracking.database import open_store

        store = open_store(folder, experiment)
    store.offer(views.standard())
    return store


def place_of(settings: Tracking) -> tuple[Path, str]:
    """The embedded store's folder, and the experiment's name."""
    if settings.store is None or settings.experiment is None:
        raise InputError("this needs tracking=mlflow, with tracking.store and tracking.experiment.")
    if "://" in settings.store:
        raise InputError("tracking.store is a folder. Give an address as MLFLOW_TRACKING_URI.")
    return Path(settings.store), settings.experiment


def _log(
    store: Store, run: Run, params: Mapping[str, Any], outcome: Outcome, files: Sequence[Path]
) -> None:
    tags = {
        "decoder_used": outcome.decoder,
        ERROR: outcome.error and scrubbed(outcome.error),
        BEST: entries.best(outcome.figures),
    }
    pairs = flat(params)
    told = flat({key: value for key, value in tags.items() if value})
    store.log(run.id, pairs, told, entries.points(outcome, run.began))
    run.params |= pairs
    if "instance_hash" in pairs and (dataset := entries.dataset(run.params)):
        store.use(run.id, dataset)
    if files:
        store.attach(run.id, files)
