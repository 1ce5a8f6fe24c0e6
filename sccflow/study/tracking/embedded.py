"""The embedded store: an SQLite file and a folder of artefacts, as MLflow lays them out.

MLflow makes the tables, but the rows are written here. Its client takes seconds to import and
50 ms a run, which a short search or a large bench would feel.
"""

from __future__ import annotations

import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from sccflow.study.tracking.store import (
    EXPERIMENT_TAGS,
    KEY,
    STUDY,
    Fingerprint,
    Point,
    Status,
    quieten_mlflow,
)

DATABASE = "mlflow.db"
_CREATE = f"""
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
SqlAlchemyStore("sqlite:///{DATABASE}", "artifacts")
"""


class EmbeddedStore:
    def __init__(self, folder: Path, experiment: str) -> None:
        folder = folder.resolve()
        self.artifacts = folder / "artifacts"
        self.artifacts.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "mlflow.lock"):
            if not (folder / DATABASE).exists():
                _create_database(folder)
            self.database = sqlite3.connect(folder / DATABASE, timeout=30, check_same_thread=False)
            self.database.execute("PRAGMA synchronous = NORMAL")
            with self.database:
                self._follow_move()
                self.experiment = self._experiment(experiment)

    def create(self, name: str, tags: Mapping[str, str], began: int) -> str:
        run = uuid.uuid4().hex
        with self.database:
            self.database.execute(
                "INSERT INTO runs (run_uuid, name, user_id, start_time, artifact_uri,"
                " experiment_id, status, lifecycle_stage, source_type, source_name,"
                " entry_point_name, source_version)"
                " VALUES (?, ?, ?, ?, ?, ?, 'RUNNING', 'active', 'UNKNOWN', '', '', '')",
                (run, name, "unknown", began, self._folder(run).as_uri(), self.experiment),
            )
            self._put("tags", run, {"mlflow.runName": name, **tags})
        return run

    def log(
        self, run: str, params: Mapping[str, str], tags: Mapping[str, str], points: Sequence[Point]
    ) -> None:
        latest = {p.key: p for p in sorted(points, key=lambda p: (p.step, p.timestamp))}
        with self.database:
            self._put("params", run, params)
            self._put("tags", run, tags)
            for table, rows in ("metrics", points), ("latest_metrics", latest.values()):
                self.database.executemany(
                    f"INSERT OR REPLACE INTO {table} (key, value, timestamp, step, run_uuid,"
                    " is_nan) VALUES (?, ?, ?, ?, ?, 0)",
                    [(*point, run) for point in rows],
                )

    def attach(self, run: str, files: Sequence[Path]) -> None:
        folder = self._folder(run)
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)

    def mark(self, run: str, status: Status, when: int) -> None:
        with self.database:
            self.database.execute(
                "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?", (status, when, run)
            )

    def find(self, run: Fingerprint) -> str | None:
        found = self.database.execute(
            "SELECT run_uuid FROM runs JOIN params p USING (run_uuid)"
            " JOIN latest_metrics m USING (run_uuid) WHERE p.key = 'instance_hash' AND p.value = ?"
            " AND m.key = 'seconds' AND m.value BETWEEN ? AND ? AND lifecycle_stage = 'active'"
            " ORDER BY start_time DESC",
            (run.instance_hash, *run.span),
        ).fetchone()
        return found and found[0]

    def runs_of(self, study: str) -> dict[str, tuple[str, str]]:
        rows = self.database.execute(
            "SELECT k.value, run_uuid, status FROM runs JOIN tags s USING (run_uuid)"
            " JOIN tags k USING (run_uuid) WHERE s.key = ? AND s.value = ? AND k.key = ?"
            " AND experiment_id = ? AND lifecycle_stage = 'active'",
            (STUDY, study, KEY, self.experiment),
        )
        return {key: (run, status) for key, run, status in rows}

    def _folder(self, run: str) -> Path:
        return self.artifacts / str(self.experiment) / run / "artifacts"

    def _put(self, table: str, run: str, pairs: Mapping[str, str]) -> None:
        self.database.executemany(
            f"INSERT OR REPLACE INTO {table} (key, value, run_uuid) VALUES (?, ?, ?)",
            [(key, value, run) for key, value in pairs.items()],
        )

    def _follow_move(self) -> None:
        """MLflow keeps absolute paths. Its default experiment's says where the store last was."""
        query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        old = self.database.execute(query).fetchone()[0].removesuffix("0")
        if old != (new := self.artifacts.as_uri() + "/"):
            for table, column in ("experiments", "artifact_location"), ("runs", "artifact_uri"):
                self.database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                    f" WHERE substr({column}, 1, length(:old)) = :old",
                    {"old": old, "new": new},
                )

    def _experiment(self, name: str) -> int:
        execute, now = self.database.execute, int(1000 * time.time())
        query = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name = ?"
        if found := execute(query, (name,)).fetchone():
            if found[1] != "active":
                raise RuntimeError(f"experiment {name} is deleted; set tracking.experiment")
            return found[0]
        number = execute("SELECT max(experiment_id) + 1 FROM experiments").fetchone()[0]
        execute(
            "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage,"
            " creation_time, last_update_time) VALUES (?, ?, ?, 'active', ?, ?)",
            (number, name, (self.artifacts / str(number)).as_uri(), now, now),
        )
        self.database.executemany(
            "INSERT INTO experiment_tags (key, value, experiment_id) VALUES (?, ?, ?)",
            [(key, value, number) for key, value in EXPERIMENT_TAGS.items()],
        )
        return number


def _create_database(folder: Path) -> None:
    """MLflow needs some ten seconds for this, so its empty database is kept for the next store."""
    from sccflow.jit.cache import folder as cache_folder

    cache = cache_folder()
    empty = cache and cache / f"mlflow-{version('mlflow')}.db"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        made = Path(scratch, DATABASE)
        if empty and empty.exists():
            shutil.copyfile(empty, made)
        else:
            quieten_mlflow()
            # In a session of its own, so that Ctrl-C ends the search and not this.
            command = [sys.executable, "-c", _CREATE]
            done = subprocess.run(command, cwd=scratch, capture_output=True, start_new_session=True)
            if done.returncode:
                raise RuntimeError(done.stderr.decode(errors="replace").strip().split("\n")[-1])
            if empty:
                with suppress(OSError):
                    shutil.copyfile(made, copy := empty.with_suffix(f".{uuid.uuid4().hex}"))
                    copy.replace(empty)
        made.replace(folder / DATABASE)
