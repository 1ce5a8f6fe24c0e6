"""Any store, through MLflow's client."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock

from sccflow.credentials import escaped
from sccflow.study.tracking import views
from sccflow.study.tracking.outage import wait_for_server
from sccflow.study.tracking.store import (
    EXPERIMENT_TAGS,
    WRITER,
    Contents,
    Dataset,
    Fingerprint,
    Point,
    Status,
    StoredRun,
    is_http,
    quieten_mlflow,
)
from sccflow.system import DRAWING

T = TypeVar("T")
_REQUESTS_AT_ONCE = 8  # MLflow's client keeps ten connections


class RemoteStore:
    def __init__(
        self,
        uri: str,
        experiment: str,
        artifacts: str | None = None,
        is_worth_waiting: Callable[[str], bool] = lambda _: False,
    ) -> None:
        self._uri, self._is_worth_waiting = escaped(uri), is_worth_waiting
        self.concurrency = _REQUESTS_AT_ONCE if is_http(uri) else 1
        self._artifacts: dict[str, str] = {}  # where the files go, for each run created here
        self._writer = uuid.uuid4().hex
        self._was_silent()
        quieten_mlflow()
        # MLflow's first request would import it, and matplotlib fails while that is half done.
        with DRAWING, suppress(ImportError):
            import_module("IPython")
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        # Processes that create one SQLite store at the same time crash.
        database = self._uri.removeprefix("sqlite:///")
        with nullcontext() if database == self._uri else FileLock(f"{database}.lock"):
            self.client = client = MlflowClient(self._uri)
            if (found := self._ask(client.get_experiment_by_name, experiment)) is None:
                tags = EXPERIMENT_TAGS | views.standard()
                with suppress(MlflowException):  # another run may have been quicker
                    self._ask(client.create_experiment, experiment, artifacts, tags)
                found = self._ask(client.get_experiment_by_name, experiment)
        if found is None:
            raise RuntimeError(f"experiment {experiment} could not be created")
        self.experiment, self._tags = found.experiment_id, dict(found.tags)

    def tags(self) -> Mapping[str, str]:
        return dict(self._tags)

    def offer(self, tags: Mapping[str, str]) -> None:
        from mlflow.exceptions import MlflowException

        for key in tags.keys() - self._tags.keys():
            with suppress(MlflowException):  # a user may be allowed runs, and no more
                self._ask(self.client.set_experiment_tag, self.experiment, key, tags[key])

    def retract(self, key: str) -> None:
        from mlflow.exceptions import MlflowException

        with suppress(MlflowException):
            self._ask(self.client.delete_experiment_tag, self.experiment, key)
            self._tags.pop(key, None)

    def create(self, name: str, tags: Mapping[str, str], began: int) -> str:
        own = {WRITER: self._writer} if is_http(self._uri) else {}
        run = self._ask(self.client.create_run, self.experiment, began, dict(tags) | own, name)
        if is_http(self._uri):
            self._artifacts[run.info.run_id] = run.info.artifact_uri
        return run.info.run_id

    def delete_doubles(self) -> None:
        """MLflow's client repeats a request too, and does not tell. So they are searched for."""
        for run in self.runs_with(WRITER, self._writer, "RUNNING") if self._artifacts else ():
            if run.id not in self._artifacts:
                self.delete(run.id)

    def log(
        self, run: str, params: Mapping[str, str], tags: Mapping[str, str], points: Sequence[Point]
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        self._ask(
            self.client.log_batch,
            run,
            [Metric(*point) for point in points],
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
        )

    def use(self, run: str, dataset: Dataset) -> None:
        from mlflow import entities

        self._ask(self.client.log_inputs, run, [entities.DatasetInput(entities.Dataset(*dataset))])

    def untag(self, run: str, key: str) -> None:
        from mlflow.exceptions import MlflowException

        with suppress(MlflowException):  # it has no such tag
            self._ask(self.client.delete_tag, run, key)

    def delete(self, run: str) -> None:
        self._ask(self.client.delete_run, run)

    def attach(self, run: str, files: Sequence[Path]) -> None:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        upload = partial(self.client.log_artifact, run)
        if files and run in self._artifacts:  # the client would first ask the server for this
            upload = get_artifact_repository(self._artifacts[run], self._uri).log_artifact
        for file in files:
            self._ask(upload, str(file))

    def mark(self, run: str, status: Status, when: int) -> None:
        self._ask(self.client.set_terminated, run, status, when)

    def find(self, run: Fingerprint) -> str | None:
        query = f"params.instance_hash = '{run.instance_hash}'"
        query += " and metrics.seconds >= {:f} and metrics.seconds <= {:f}".format(*run.span)
        found = self._ask(self.client.search_runs, [self.experiment], query, max_results=1)
        return found[0].info.run_id if found else None

    def runs_with(self, tag: str, value: str, status: Status | None = None) -> list[StoredRun]:
        query = f"tags.`{tag}` = '{value}'"
        query += f" and attributes.status = '{status}'" if status else ""
        found, token = [], None
        while True:
            page = self._ask(self.client.search_runs, [self.experiment], query, page_token=token)
            for run in page:
                info, data = run.info, run.data
                state = info.run_id, info.status, info.start_time, info.end_time
                found.append(StoredRun(*state, dict(data.tags), dict(data.metrics)))
            if not (token := page.token):
                return found

    def contents(self, run: str) -> Contents:
        data = self._ask(self.client.get_run, run).data
        return Contents(dict(data.params), set(data.metrics), dict(data.tags))

    def _ask(self, request: Callable[..., T], *arguments: Any, **options: Any) -> T:
        """A request that fails while the server is away is made again when it is back.

        It may be back by the time that it is asked, so its own error gets one more try.
        """
        is_first = is_http(self._uri)
        while True:
            try:
                return request(*arguments, **options)
            except Exception as error:
                if self._was_silent():
                    continue
                if not (is_first and _is_servers_fault(error)):
                    raise
                is_first = False

    def _was_silent(self) -> bool:
        return is_http(self._uri) and wait_for_server(self._uri, self._is_worth_waiting)


def _is_servers_fault(error: Exception) -> bool:
    from mlflow.exceptions import MlflowException

    return isinstance(error, MlflowException) and error.get_http_status_code() >= 500
