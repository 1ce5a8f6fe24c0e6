"""Any store, through MLflow's client."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from filelock import FileLock

from sccflow.credentials import escaped, public
from sccflow.study.tracking.store import (
    EXPERIMENT_TAGS,
    KEY,
    STUDY,
    Dataset,
    Fingerprint,
    Point,
    Status,
    quieten_mlflow,
)

_PATIENCE = 3  # seconds for a server's first answer


class RemoteStore:
    def __init__(self, uri: str, experiment: str, artifacts: str | None = None) -> None:
        uri = escaped(uri)
        if uri.startswith(("http://", "https://")):
            _knock(uri)
        quieten_mlflow()
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        # Processes that create one SQLite store at the same time crash.
        database = uri.removeprefix("sqlite:///")
        with nullcontext() if database == uri else FileLock(f"{database}.lock"):
            self.client = MlflowClient(uri)
            if self.client.get_experiment_by_name(experiment) is None:
                with suppress(MlflowException):  # another run may have been quicker
                    self.client.create_experiment(experiment, artifacts, EXPERIMENT_TAGS)
        if (found := self.client.get_experiment_by_name(experiment)) is None:
            raise RuntimeError(f"experiment {experiment} could not be created")
        self.experiment, self._tags = found.experiment_id, set(found.tags)

    def offer(self, tags: Mapping[str, str]) -> None:
        from mlflow.exceptions import MlflowException

        for key in tags.keys() - self._tags:
            with suppress(MlflowException):  # a user may be allowed runs, and no more
                self.client.set_experiment_tag(self.experiment, key, tags[key])

    def create(self, name: str, tags: Mapping[str, str], began: int) -> str:
        return self.client.create_run(self.experiment, began, dict(tags), name).info.run_id

    def log(
        self, run: str, params: Mapping[str, str], tags: Mapping[str, str], points: Sequence[Point]
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        if params:  # MLflow refuses to change one, as a study that has grown would
            known = self.client.get_run(run).data.params
            params = {key: value for key, value in params.items() if key not in known}
        self.client.log_batch(
            run,
            [Metric(*point) for point in points],
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
        )

    def use(self, run: str, dataset: Dataset) -> None:
        from mlflow import entities

        self.client.log_inputs(run, [entities.DatasetInput(entities.Dataset(*dataset))])

    def untag(self, run: str, key: str) -> None:
        if key in self.client.get_run(run).data.tags:
            self.client.delete_tag(run, key)

    def delete(self, run: str) -> None:
        self.client.delete_run(run)

    def attach(self, run: str, files: Sequence[Path]) -> None:
        for file in files:
            self.client.log_artifact(run, str(file))

    def mark(self, run: str, status: Status, when: int) -> None:
        self.client.set_terminated(run, status, when)

    def find(self, run: Fingerprint) -> str | None:
        query = f"params.instance_hash = '{run.instance_hash}'"
        query += " and metrics.seconds >= {:f} and metrics.seconds <= {:f}".format(*run.span)
        found = self.client.search_runs([self.experiment], query, max_results=1)
        return found[0].info.run_id if found else None

    def runs_of(self, study: str) -> dict[str, tuple[str, str]]:
        found: dict[str, tuple[str, str]] = {}
        token = None
        while True:
            query = f"tags.`{STUDY}` = '{study}'"
            page = self.client.search_runs([self.experiment], query, page_token=token)
            found |= {run.data.tags[KEY]: (run.info.run_id, run.info.status) for run in page}
            if not (token := page.token):
                return found


def _knock(uri: str) -> None:
    """Find a dead server now, not after MLflow's import and its retries."""
    if "@" in uri and not re.match(r"\w+://[^/?#]*@[^@]*$", uri):
        return  # a path or a query holds the @, so what is public of it is no address
    try:
        urlopen(public(uri).rstrip("/") + "/health", timeout=_PATIENCE).close()
    except HTTPError as answer:  # a refusal is for MLflow's client, which has the credentials
        if answer.code >= 500:
            raise
    except OSError as error:
        reason = getattr(error, "reason", error)
        if not hasattr(reason, "verify_code"):  # likewise a certificate that only it trusts
            raise ConnectionError(f"the server does not answer: {reason}") from error
