"""The file mlflow.db: make it, tell whose it is, and open it in a way that is safe for it."""

from __future__ import annotations

import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import uuid
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from sccflow.study.tracking.embedded import EmbeddedStore
from sccflow.study.tracking.store import SOURCE, Store, quieten_mlflow
from sccflow.system import cache_folder, deaf_to_ctrl_c, file_uri, path_of

DATABASE = "mlflow.db"
TESTED = {"f4a9b2c7d1e6"}  # the versions of MLflow's schema that our SQL is tested on
_OURS = int.from_bytes(b"sccf")  # SQLite's application_id
_CREATE = f"""
import sys
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
SqlAlchemyStore("sqlite:///{DATABASE}", sys.argv[1])
"""


def open_store(folder: Path, experiment: str) -> Store:
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    file, artifacts = folder / DATABASE, folder / "artifacts"
    with FileLock(folder / "mlflow.lock"):
        if not file.exists():
            _create(folder, artifacts)
        database = sqlite3.connect(file, timeout=30, check_same_thread=False)
        if (schema := _schema(database)) in TESTED:
            database.execute("PRAGMA synchronous = NORMAL")
            with database:
                _follow_move(database, artifacts)
                return EmbeddedStore(database, artifacts, experiment)
        database.close()
    quieten_mlflow()
    from mlflow.store.db.utils import _get_latest_schema_revision

    from sccflow.study.tracking.remote import RemoteStore

    if schema != _get_latest_schema_revision():  # the client might migrate it unasked
        raise RuntimeError(
            f"another version of MLflow made {DATABASE}; give another tracking.store, or, if that "
            f"version is older, run `mlflow db upgrade sqlite:///{DATABASE}` in its folder"
        )
    return RemoteStore(f"sqlite:///{file}", experiment, file_uri(artifacts))


def _schema(database: sqlite3.Connection) -> str:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if not {"alembic_version", "experiments", "runs"} <= tables:
        raise RuntimeError(f"{DATABASE} is not a database of MLflow's")
    return str(database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0])


def _follow_move(database: sqlite3.Connection, artifacts: Path) -> None:
    """MLflow keeps absolute paths. The first experiment's says where the store last was."""
    query = "SELECT artifact_location FROM experiments ORDER BY experiment_id"
    (location,) = database.execute(query).fetchone() or ("",)
    match = re.fullmatch(r"(.*artifacts/)\d+", location or "")
    new = file_uri(artifacts) + "/"
    if match and match[1] != new and _is_ours(database, match[1], artifacts):
        for table, column in ("experiments", "artifact_location"), ("runs", "artifact_uri"):
            database.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1)"
                f" WHERE substr({column}, 1, length(:old)) = :old",
                {"old": match[1], "new": new},
            )


def _is_ours(database: sqlite3.Connection, old: str, artifacts: Path) -> bool:
    """A store without our mark is ours if its first run is, and kept its files as we do."""
    if database.execute("PRAGMA application_id").fetchone()[0] == _OURS:
        return True
    uri, source = database.execute(
        "SELECT artifact_uri, (SELECT value FROM tags t WHERE t.run_uuid = r.run_uuid AND key = ?)"
        " FROM runs r ORDER BY rowid LIMIT 1",
        (SOURCE,),
    ).fetchone() or ("", "")
    if source != "sccflow" or not (old.startswith("file://") and uri.startswith(old)):
        return False
    # A server's database may lie apart from its files, which have not moved then.
    number = uri.removeprefix(old).partition("/")[0]
    there = Path(path_of(old), number)
    return (artifacts / number).exists() or not there.exists()


def _create(folder: Path, artifacts: Path) -> None:
    """MLflow needs some ten seconds for this, so its empty database is kept for the next store."""
    cache = cache_folder()
    empty = cache and cache / f"mlflow-{version('mlflow')}.db"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        made = Path(scratch, DATABASE)
        if empty and empty.exists():
            shutil.copyfile(empty, made)
        else:
            quieten_mlflow()
            # Ctrl-C ends the search, and not this.
            command = [sys.executable, "-c", _CREATE, file_uri(artifacts)]
            done = subprocess.run(command, cwd=scratch, capture_output=True, **deaf_to_ctrl_c())
            if done.returncode:
                raise RuntimeError(done.stderr.decode(errors="replace").strip().split("\n")[-1])
        with closing(sqlite3.connect(made)) as database:
            # Only our SQL can tell a copy where it lies.
            if empty and not empty.exists() and _schema(database) in TESTED:
                with suppress(OSError):
                    shutil.copyfile(made, copy := empty.with_suffix(f".{uuid.uuid4().hex}"))
                    copy.replace(empty)
            database.execute(f"PRAGMA application_id = {_OURS}")
        made.replace(folder / DATABASE)
