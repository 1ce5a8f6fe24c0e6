"""The verb ui."""

from __future__ import annotations

import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

from sccflow.cli.command import Command
from sccflow.model.errors import InputError
from sccflow.study.tracking.embedded import DATABASE, EmbeddedStore
from sccflow.study.tracking.remote import without_password
from sccflow.study.tracking.store import quieten_mlflow, server_uri
from sccflow.study.tracking.tracker import place_of

_HOST = "127.0.0.1"


def serve(command: Command) -> None:
    settings, uri = command.settings, server_uri()
    if uri and uri.startswith(("http://", "https://")):
        _show(without_password(uri))
        return
    _refuse_busy(settings.port)
    address, folder = f"http://{_HOST}:{settings.port}/", Path()
    if uri is None:
        folder, experiment = place_of(settings.tracking)
        if not (folder / DATABASE).is_file():
            raise InputError(
                f"no runs are tracked in {folder.resolve()}. Solve something here first, "
                "or give the folder that holds mlflow.db as tracking.store=."
            )
        try:
            number = EmbeddedStore(folder, experiment).experiment
        except (sqlite3.Error, RuntimeError) as error:
            raise InputError(f"cannot open {folder / DATABASE}: {error}.") from None
        address += f"#/experiments/{number}/runs?workflowType=machine_learning"
    quieten_mlflow()
    print("Starting MLflow; Ctrl-C ends it.", flush=True)
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "mlflow", "server", "--workers=1", "--no-serve-artifacts"]
            + [f"--host={_HOST}", f"--port={settings.port}"]
            + [f"--backend-store-uri={uri or f'sqlite:///{DATABASE}'}"]
            + ["--default-artifact-root=artifacts"],
            cwd=folder,
            env={"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | dict(os.environ),
            stdout=log,
            stderr=log,
        )
        try:
            while server.poll() is None and not _answers(settings.port):
                time.sleep(0.2)
            if server.poll() is None:
                _show(address)
            if server.wait() > 0:
                log.seek(0)
                raise InputError("MLflow stopped:\n" + "".join(log.readlines()[-5:]))
        except KeyboardInterrupt:
            server.terminate()
            server.wait()


def _refuse_busy(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        raise InputError(f"port {port} is taken. Give another, as in port={port + 1}.") from None


def _answers(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=2)
    with suppress(OSError):
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


def _show(address: str) -> None:
    print(f"The runs are at {address}", flush=True)
    # Without a desktop, a text browser would take over the terminal.
    if sys.stdout.isatty() and (sys.platform != "linux" or "DISPLAY" in os.environ):
        webbrowser.open(address)
