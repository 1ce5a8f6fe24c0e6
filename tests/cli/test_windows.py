"""What differs on Windows, as far as it can be tested elsewhere."""

import concurrent.futures
import ctypes
from concurrent.futures import Future
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace
from urllib.parse import urlparse

import pytest

from sccflow.config.overrides import parse
from sccflow.jit.clock import Clock
from sccflow.system import awaited, file_uri, pasteable, path_of


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"shop=C:\Werk\Süd\shop.yaml", r"shop=C:\Werk\Süd\shop.yaml"),
        (r"shop=C:\My Plans\shop.yaml", r'"shop=C:\My Plans\shop.yaml"'),
        ("read.notes=a,b", '"read.notes=a,b"'),
        ("out=R&D", '"out=R&D"'),
        ("out=C:\\My Plans\\", '"out=C:\\My Plans\\\\"'),
        ('read.notes=12" slab', '"read.notes=12"" slab"'),
    ],
)
def test_advice_is_quoted_for_the_windows_shell(word, typed):
    assert pasteable(["sccflow", word], "win32") == f"sccflow {typed}"


def test_a_network_share_is_no_host():
    parts = urlparse(file_uri(PureWindowsPath(r"\\server\plans\outputs")))
    assert (parts.netloc, parts.path) == ("", "//server/plans/outputs")
    assert file_uri(PureWindowsPath(r"C:\plans")) == "file:///C:/plans"
    assert file_uri(PurePosixPath("/plans/März")) == "file:///plans/M%C3%A4rz"


@pytest.mark.parametrize("path", [r"C:\My Plans\März", r"\\server\plans\100% sure"])
def test_a_store_s_address_gives_its_folder_back(path):
    folder = PureWindowsPath(path)
    assert PureWindowsPath(path_of(file_uri(folder), "win32")) == folder


def test_paths_keep_their_backslashes():
    words = r"instance=C:\new\table.xlsx", r"algos=\\server\a\tuned.yaml,imbo", r"algo=t\n.yaml"
    assert parse(words).values == {
        "instance": r"C:\new\table.xlsx",
        "algos": [r"\\server\a\tuned.yaml", "imbo"],
        "algo": r"t\n.yaml",
    }


def test_kernels_read_the_performance_counter():
    counts = iter([3 * 10**14, 3 * 10**14 + 5])

    def reporting(value):
        def report(into):
            into[0] = value()
            return 1

        return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_int64))(report)

    kernel32 = SimpleNamespace(
        QueryPerformanceFrequency=reporting(lambda: 10**7),
        QueryPerformanceCounter=reporting(lambda: next(counts)),
    )
    clock = Clock(kernel32)
    first, second = clock.now(), clock.now()
    assert first == pytest.approx(3e7)
    assert second - first == pytest.approx(5e-7, rel=0.02)


def test_a_long_wait_is_made_of_short_ones(monkeypatch):
    future, timeouts = Future(), []

    def wait(futures, timeout):
        timeouts.append(timeout)
        if len(timeouts) == 3:
            future.set_result("done")
        return concurrent.futures.wait(futures, 0)

    monkeypatch.setattr("sccflow.system.wait", wait)
    assert awaited(future) == "done"
    assert len(timeouts) == 3 and max(timeouts) < 1
