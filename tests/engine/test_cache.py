"""Compiled code is shared between processes, and never outlives an edit."""

import os
import subprocess
import sys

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


def run(folder, cache):
    env = os.environ | {"SCCFLOW_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output([sys.executable, "-c", RUN], cwd=folder, env=env).split()


def test_a_second_process_loads_the_code_until_a_called_file_changes(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    cache = tmp_path / "cache"
    assert run(tmp_path, cache) == [b"14", b"0"]
    assert run(tmp_path, cache) == [b"14", b"1"]
    (tmp_path / "helper.py").write_text(HELPER.format(3))
    assert run(tmp_path, cache) == [b"21", b"0"]


def test_a_damaged_file_is_compiled_again(tmp_path):
    (tmp_path / "main.py").write_text(MAIN)
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    run(tmp_path, tmp_path / "cache")
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(file.read_bytes()[:100])
    assert run(tmp_path, tmp_path / "cache") == [b"14", b"0"]
