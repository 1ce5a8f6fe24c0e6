"""The verb ui."""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

from sccflow.app.requests import Ui
from sccflow.cli.command import Command
from sccflow.credentials import escaped, public, scrubbed
from sccflow.model.errors import InputError
from sccflow.study.tracking import heartbeat, pages, views
from sccflow.study.tracking.database import DATABASE
from sccflow.study.tracking.store import Store, is_http, quieten_mlflow, server_uri
from sccflow.study.tracking.tracker import connect, place_of
from sccflow.system import POLL_SECONDS

_HOST = "127.0.0.1"


def run_ui(command: Command) -> None:
    request, uri = command.request(Ui), server_uri()
    if uri and is_http(uri):
        _show(public(uri))
        return
    _refuse_busy(request.port)
    folder, experiment = place_of(request.settings.tracking)
    if uri is None and not (folder / DATABASE).is_file():
        raise InputError(
            f"no runs are tracked in {folder.resolve()}. Solve something here first, "
            "or give the folder that holds mlflow.db as tracking.store=."
        )
    try:
        store = connect(folder, experiment)
    except Exception as error:  # each database's driver has errors of its own
        place = public(uri) if uri else folder / DATABASE
        raise InputError(f"cannot open {place}: {scrubbed(str(error))}.") from None
    address = f"http://{_HOST}:{request.port}/{views.page(store.experiment, views.FIRST)}"
    # Not among the arguments, where every user of the machine could read a password.
    backend = {"MLFLOW_BACKEND_STORE_URI": escaped(uri or f"sqlite:///{DATABASE}")}
    quieten_mlflow()
    print("Starting MLflow; Ctrl-C ends it.", flush=True)
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        tempfile.TemporaryDirectory() as plugins,
    ):
        environment = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | dict(os.environ) | backend
        environment["PYTHONPATH"] = os.pathsep.join(
            filter(None, [plugins, os.getenv("PYTHONPATH")])
        )
        server = subprocess.Popen(
            [sys.executable, "-m", "mlflow", "server", "--workers=1", "--no-serve-artifacts"]
            + [f"--host={_HOST}", f"--port={request.port}"]
            + ["--default-artifact-root=artifacts", f"--app-name={pages.install(Path(plugins))}"],
            cwd=None if uri else folder,
            env=environment,
            stdout=log,
            stderr=log,
        )
        try:
            while server.poll() is None and not _answers(request.port):
                time.sleep(POLL_SECONDS)
            if server.poll() is None:
                _show(address)
            _watch(server, store)
            if server.returncode > 0:
                log.seek(0)
                last = scrubbed(log.read()).splitlines()[-5:]
                raise InputError("\n".join(["MLflow stopped:", *last]))
        except KeyboardInterrupt:
            server.terminate()
            server.wait()


def _watch(server: subprocess.Popen[bytes], store: Store) -> None:
    """Until the server ends, close the runs that are killed."""
    checked = time.monotonic()
    while server.poll() is None:
        time.sleep(POLL_SECONDS)
        if time.monotonic() - checked > heartbeat.INTERVAL_SECONDS:
            checked = time.monotonic()
            with suppress(Exception):  # a busy database must not end the pages
                heartbeat.close_killed_runs(store)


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
