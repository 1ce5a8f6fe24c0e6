"""Compiled code is shared between processes, and never outlives an edit."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from commands import write

from sccflow.formats.plugin_modules import make_importable
from sccflow.jit import cache

MAIN = """
from helper import factor
from sccflow.jit.compiler import kernel

@kernel
def scaled(x):
    return factor() * x
"""
HELPER = """
from sccflow.jit.compiler import hot

@hot
def factor():
    return {}
"""
RUN = "from main import scaled; print(scaled(7), sum(scaled.entry.stats.cache_hits.values()))"


def run(folder, cache, code=RUN):
    env = os.environ | {"SCCFLOW_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=env).split()


def test_a_second_process_loads_the_code_until_a_called_file_changes(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    cache = tmp_path / "cache"
    assert run(tmp_path, cache) == [b"14", b"0"]
    assert run(tmp_path, cache) == [b"14", b"1"]
    (tmp_path / "helper.py").write_text(HELPER.format(3))
    assert run(tmp_path, cache) == [b"21", b"0"]


def test_a_cached_caller_finds_a_separate_callee_that_was_compiled_anew(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(2).replace("hot", "separate"))
    cache = tmp_path / "cache"
    assert run(tmp_path, cache) == [b"14", b"0"]
    (callee,) = cache.glob("factor-*")
    callee.unlink()
    assert run(tmp_path, cache) == [b"14", b"1"]


def test_a_damaged_file_is_compiled_again(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    run(tmp_path, tmp_path / "cache")
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(file.read_bytes()[:100])
    assert run(tmp_path, tmp_path / "cache") == [b"14", b"0"]


# An overload is found through numba's registry, so only its source file can show an edit.
OVERLOAD = """
from numba.extending import overload

def factor(): ...

@overload(factor)
def _():
    return lambda: {}
"""
SCALED = MAIN.replace("from helper import factor", "")
IN_A_FUNCTION = "def f():\n    import helper\n    return helper.factor\nfactor = f()"
FROM_DATA = HELPER.format("N") + "import pathlib\n"
FROM_DATA += "N = int(pathlib.Path(__file__).with_name('n.txt').read_text())"


@pytest.fixture
def imported(cli, tmp_path, monkeypatch):
    """Writes a folder and imports its kernel, which has an empty cache."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)

    def call(folder, files):
        write({f"{folder}/{name}": text for name, text in files.items()})
        make_importable([tmp_path / folder])
        return import_module("main").scaled

    return call


@pytest.mark.parametrize(
    ("head", "edited", "text"),
    [
        ("import math, helper\nfactor = helper.factor", "helper.py", OVERLOAD),
        (IN_A_FUNCTION, "helper.py", OVERLOAD),
        (FROM_DATA, "n.txt", "{}"),
    ],
    ids=["import a, b", "in a function", "a data file"],
)
def test_a_change_is_noticed_however_it_reaches_the_kernel(imported, head, edited, text):
    for folder, factor, hits in ("a", 2, 0), ("b", 3, 0), ("c", 2, 1):
        scaled = imported(folder, {"main.py": head + SCALED, edited: text.format(factor)})
        assert (scaled(7), sum(scaled.entry.stats.cache_hits.values())) == (7 * factor, hits)


def test_an_edit_between_import_and_first_call_does_not_keep_the_old_code(imported, monkeypatch):
    write({"own/main.py": MAIN, "own/helper.py": HELPER.format(2)})
    make_importable([Path.cwd()])
    monkeypatch.syspath_prepend("own")  # so Python's own loader imports it
    scaled = import_module("main").scaled
    write({"own/helper.py": HELPER.format(3)})
    assert scaled(7) == 14
    del sys.modules["main"], sys.modules["helper"], sys.path[0]
    assert imported("fresh", {"main.py": MAIN, "helper.py": HELPER.format(3)})(7) == 21


RECURSIVE = """
import numba

@numba.njit
def factor(n):
    return {} if n < 2 else factor(n - 1) + factor(n - 2)
"""


def test_cached_kernels_of_one_name_are_kept_apart(cli, tmp_path):
    """A function that calls itself is not inlined, so it is linked by its name."""
    for folder, factor in ("a", 2), ("b", 3):
        main = MAIN.replace("factor() * x", "factor(x)")
        write({f"{folder}/main.py": main, f"{folder}/helper.py": RECURSIVE.format(factor)})
    in_turn = "from sccflow.formats.plugin_modules import make_importable\n"
    in_turn += "for folder in {!r}: make_importable([folder]); " + RUN
    assert run(tmp_path, tmp_path / "cache", in_turn.format("a")) == [b"42", b"0"]
    assert run(tmp_path, tmp_path / "cache", in_turn.format("ba")) == [b"63", b"0", b"42", b"1"]
