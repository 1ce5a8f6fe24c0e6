"""What differs between machines, and between Windows and other systems."""

from __future__ import annotations

import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import unquote

T = TypeVar("T")
POLL_SECONDS = 0.2  # on Windows, Ctrl-C takes effect only between waits
QUIET_SECONDS = 2  # before the user is told what they wait for
DRAWING = threading.RLock()  # matplotlib has one style for all threads
_CPU_QUOTAS = Path("/sys/fs/cgroup/cpu.max"), Path("/sys/fs/cgroup/cpu/cpu.cfs_quota_us")
_NEW_PROCESS_GROUP = 0x200  # subprocess.CREATE_NEW_PROCESS_GROUP, which only Windows defines


@cache
def cache_folder() -> Path | None:
    """The first place that can be written to; without one, each process compiles anew."""
    from platformdirs import user_cache_path

    chosen = [os.environ.get(name) for name in ("SCCFLOW_CACHE_DIR", "NUMBA_CACHE_DIR")]
    for place in (*(Path(p) for p in chosen if p), user_cache_path("sccflow")):
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            if os.access(place, os.W_OK):
                return place
    return None


def usable_cores() -> int:
    """Within the affinity mask and a container's quota."""
    if sys.platform == "linux" and "LOKY_MAX_CPU_COUNT" not in os.environ:
        quotas = [file.read_text().split()[0] for file in _CPU_QUOTAS if file.exists()]
        if set(quotas) <= {"max", "-1"}:  # joblib would say the same, but is slow to import
            return len(os.sched_getaffinity(0))
    from joblib import cpu_count

    return cpu_count()


def pasteable(words: Iterable[str], platform: str = sys.platform) -> str:
    """Words as the user's shell takes them. cmd.exe knows no single quotes."""
    if platform != "win32":
        return shlex.join(words)
    # PowerShell takes a comma for a list, so that is quoted too.
    plain = re.compile(r"[\w.:=/\\-]+")
    return " ".join(word if plain.fullmatch(word) else _double_quoted(word) for word in words)


def _double_quoted(word: str) -> str:
    """Backslashes count double before a quote, the closing one included."""
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2", word).replace('"', '""') + '"'


def deaf_to_ctrl_c(platform: str = sys.platform) -> dict[str, Any]:
    """Arguments for a child process that the terminal's Ctrl-C must not reach."""
    if platform == "win32":
        return {"creationflags": _NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def lead_process_group() -> None:
    """The processes that this one starts join its group. Windows has no such groups."""
    if sys.platform != "win32":
        os.setpgid(0, 0)


def kill_process_group(leader: int) -> None:
    """Whatever is left of it, even if its leader has ended."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for zombies
            os.killpg(leader, signal.SIGKILL)


def cause_of_exit(status: int) -> str:
    """Python gives a signal as a negative status."""
    with suppress(ValueError):
        return f"the signal {signal.Signals(-status).name}"
    return f"the status {status}"


def file_uri(path: PurePath) -> str:
    """A network share's server stays in the path, since MLflow takes a host for a remote store."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def path_of(uri: str, platform: str = sys.platform) -> str:
    """The reverse of `file_uri`."""
    path = unquote(uri.removeprefix("file://"))
    return path[1:] if platform == "win32" and re.match("/[A-Za-z]:", path) else path


def awaited(future: Future[T]) -> T:
    """Its result, by a wait that Ctrl-C can end."""
    while wait([future], POLL_SECONDS).not_done:
        pass
    return future.result()
