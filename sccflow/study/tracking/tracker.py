"""Track in a thread of its own, so that a slow or dead store neither delays nor fails a run."""

from __future__ import annotations

import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sccflow.config.schema import Tracking
from sccflow.model.errors import InputError
from sccflow.study.outcome import Outcome
from sccflow.study.tracking.store import (
    KEY,
    REPLACED_BY,
    REPLACES,
    STUDY,
    Fingerprint,
    Point,
    Status,
    Store,
    server_uri,
)
from sccflow.version import __version__

_PATIENCE = 2  # seconds of silence, before the user is told what they wait for
_LONGEST_KEY, _LONGEST_VALUE = 250, 6000  # MLflow's limits


@dataclass
class Run:
    began: int
    id: str = ""  # known once the tracker's thread has got to it
    status: Status = "FINISHED"  # with which it will be closed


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
        if wait([self._thread.submit(bool)], _PATIENCE).not_done:
            print("Waiting for MLflow to record this.", file=sys.stderr)
        self._thread.shutdown()

    @contextmanager
    def run(self, name: str, params: Mapping[str, Any]) -> Iterator[Run]:
        """A run that is open during the block, and closed however the block ends."""
        run = Run(_now())

        def begin(store: Store) -> None:
            self._open(store, run, name, "", {})
            store.log(run.id, _flat(params), {}, [])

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
            ended = _now()
            self._later(lambda store: store.mark(run.id, run.status, ended))

    def log(
        self,
        run: Run,
        outcome: Outcome,
        files: Sequence[Path] = (),
        params: Mapping[str, Any] | None = None,
    ) -> None:
        self._later(lambda store: _log(store, run, params or {}, outcome, files))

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
        ended = _now()
        run = Run(ended - int(1000 * outcome.figures.get("seconds", 0)))
        closing: Status = "FAILED" if outcome.error else status

        def record(store: Store) -> None:
            if self._known.get(key, ("", ""))[1] != closing:
                self._open(store, run, name, key, {"mlflow.parentRunId": parent.id})
                _log(store, run, params, outcome, files)
                store.mark(run.id, closing, ended)

        self._later(record)

    def _open(self, store: Store, run: Run, name: str, key: str, tags: dict[str, str]) -> None:
        tags["mlflow.source.name"] = "sccflow"
        if self._study:
            key = key or "parent"
            tags |= {STUDY: self._study, KEY: key}
        if key in self._known:
            run.id = self._known[key][0]
        else:
            run.id = store.create(_text(name)[:_LONGEST_KEY], tags, run.began)
            store.log(run.id, {"version": __version__}, {}, [])

    def _connect(self, folder: Path, experiment: str) -> None:
        if uri := server_uri():
            from sccflow.study.tracking.remote import RemoteStore

            self._store = RemoteStore(uri, experiment)
        else:
            from sccflow.study.tracking.embedded import EmbeddedStore

            self._store = EmbeddedStore(folder, experiment)
        self._known = self._store.runs_of(self._study) if self._study else {}

    def _later(self, step: Callable[[Store], None]) -> None:
        def unless_failed() -> None:
            if self._store is not None:
                step(self._store)

        self._thread.submit(self._attempt, unless_failed)

    def _attempt(self, step: Callable[..., object], *arguments: object) -> None:
        try:
            step(*arguments)
        except Exception as error:
            from sccflow.study.tracking.remote import without_password

            self._store = None
            reason = str(error).strip().split("\n")[0][:300]
            message = (
                f"MLflow tracking at {server_uri() or self._settings.store} failed ({reason}). "
                "The work goes on untracked, and its files are still written."
            )
            warnings.warn(without_password(message), RuntimeWarning, stacklevel=1)


def place_of(settings: Tracking) -> tuple[Path, str]:
    """The embedded store's folder, and the experiment's name."""
    if settings.store is None or settings.experiment is None:
        raise InputError("this needs tracking=mlflow, with tracking.store and tracking.experiment.")
    return Path(settings.store), settings.experiment


def _log(
    store: Store, run: Run, params: Mapping[str, Any], outcome: Outcome, files: Sequence[Path]
) -> None:
    points = [Point(_key(name), value, _now()) for name, value in outcome.figures.items()]
    points += [
        Point("convergence", objective, run.began + int(1000 * seconds) + place, evaluations)
        for place, (seconds, evaluations, objective) in enumerate(outcome.curve)
    ]
    tags = {"decoder_used": outcome.decoder, "error": outcome.error}
    store.log(run.id, _flat(params), _flat({k: v for k, v in tags.items() if v}), points)
    store.attach(run.id, files)


def _flat(node: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in node.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, f"{prefix}{key}.")
        elif value is not None or prefix in ("algo.", "decoder."):  # there, null is a choice
            flat[_key(f"{prefix}{key}")] = _text(value)[:_LONGEST_VALUE]
    return flat


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", name)[:_LONGEST_KEY]


def _text(value: object) -> str:
    """A path may hold bytes that are no letters, and a database refuses those."""
    return str(value).encode(errors="backslashreplace").decode()


def _now() -> int:
    return int(1000 * time.time())
