"""Try a plugin in another process, where kernels check every index and a crash is a finding."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from sccflow.formats.plugin_modules import folders_in_force, make_importable
from sccflow.model.errors import SccflowError
from sccflow.settings.schema import Settings
from sccflow.system import cause_of_exit
from sccflow.verify import Finding, Kind, Report, title, verify

_CHILD = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from sccflow.verify.isolation import serve
serve()
"""


def verify_apart(settings: Settings, group: str, name: str | None = None) -> Report:
    """Like `verify`."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        question = folders_in_force(), answer, (settings, group, name)
        done = subprocess.run(
            [sys.executable, "-c", _CHILD],
            input=pickle.dumps(sys.path) + pickle.dumps(question),
            env={"NUMBA_BOUNDSCHECK": "1"} | dict(os.environ),
            check=False,
        )
        if not answer.exists():
            cause = cause_of_exit(done.returncode)
            finding = Finding(Kind.ERROR, f"it ended its process with {cause}.")
            return Report(title(settings, group, name), [finding])
        outcome, told = pickle.loads(answer.read_bytes())
    for warning, category in told:
        warnings.warn(warning, category, stacklevel=1)
    if isinstance(outcome, SccflowError):
        raise outcome
    return outcome


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the parent says that it was interrupted
    folders, answer, arguments = pickle.load(sys.stdin.buffer)
    make_importable(folders)
    outcome: Report | SccflowError
    with warnings.catch_warnings(record=True) as caught:
        try:
            outcome = verify(*arguments)
        except SccflowError as error:
            outcome = error
    answer.write_bytes(pickle.dumps((outcome, [(str(w.message), w.category) for w in caught])))
