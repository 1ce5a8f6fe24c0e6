"""What tracking asks of an MLflow store."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

Status = Literal["RUNNING", "FINISHED", "FAILED", "KILLED"]

RUN_ID = "sccflow.id"  # the result's
KEY = "sccflow.key"  # tags by which a resumed study finds its runs
STUDY = "sccflow.study"
FOLDER = "sccflow.folder"  # on a study's parent
COPY = "sccflow.copy"  # on the runs of a copy of a study's folder
SWEEP, JOB_OF = "sccflow.sweep", "sccflow.job_of"  # by which a sweep and its jobs find each other
WRITER = "sccflow.writer"  # the same on all runs that one command creates on a server
REPLACES = "sccflow.replaces"  # tags that hold the id of another run
REPLACED_BY = "sccflow.replaced_by"
HEARTBEAT = "sccflow.heartbeat"  # on a run that is open
BEST = "best"  # what won in a study or a sweep
ERROR = "error"
PARENT, SOURCE, NOTE = "mlflow.parentRunId", "mlflow.source.name", "mlflow.note.content"
NAME = "mlflow.runName"
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}  # the UI opens on runs


class Point(NamedTuple):
    """A metric's value, with its fields in the order of MLflow's."""

    key: str
    value: float
    timestamp: int  # milliseconds since 1970
    step: int = 0


class Dataset(NamedTuple):
    """An instance, with its fields in the order of MLflow's."""

    name: str
    digest: str
    source_type: str
    source: str


class Fingerprint(NamedTuple):
    """Tells a run by its id. One of release 0.2 or earlier is told by its instance and seconds."""

    id: str | None
    instance_hash: str
    seconds: float  # of its search, to four decimals

    @property
    def span(self) -> tuple[float, float]:
        return self.seconds - 6e-5, self.seconds + 6e-5


class StoredRun(NamedTuple):
    id: str
    status: str
    began: int
    ended: int | None
    tags: dict[str, str]
    metrics: dict[str, float]  # the latest of each


class Contents(NamedTuple):
    params: dict[str, str]
    metrics: set[str]
    tags: dict[str, str]


class Store(Protocol):
    experiment: str  # its id
    concurrency: int  # how many threads may write at once

    def tags(self) -> Mapping[str, str]:
        """The experiment's."""

    def offer(self, tags: Mapping[str, str]) -> None:
        """Give the experiment those of the tags that it lacks."""

    def retract(self, key: str) -> None:
        """Take a tag from the experiment."""

    def create(self, name: str, tags: Mapping[str, str], began: int) -> str:
        """Open a run and return its id."""

    def delete_doubles(self) -> None:
        """A request to create a run is made again if its answer is lost, and then creates two."""

    def log(
        self, run: str, params: Mapping[str, str], tags: Mapping[str, str], points: Sequence[Point]
    ) -> None:
        """The run must not have any of the `params` yet."""

    def use(self, run: str, dataset: Dataset) -> None: ...

    def untag(self, run: str, key: str) -> None: ...

    def delete(self, run: str) -> None:
        """As MLflow does it: the run can be restored."""

    def attach(self, run: str, files: Sequence[Path]) -> None: ...

    def mark(self, run: str, status: Status, when: int) -> None: ...

    def find(self, run: Fingerprint) -> str | None:
        """MLflow's id of the latest run with that instance and those seconds."""

    def runs_with(self, tag: str, value: str, status: Status | None = None) -> list[StoredRun]:
        """Those that are not deleted."""

    def contents(self, run: str) -> Contents: ...


def server_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def is_http(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def quieten_mlflow() -> None:
    """No telemetry, and no minutes of retries, unless the user has asked for them."""
    for name, value in {
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
        "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
        "MLFLOW_LOGGING_LEVEL": "ERROR",
    }.items():
        os.environ.setdefault(name, value)
