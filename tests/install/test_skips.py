"""Under `--forbid-skips`, as in CI, only a test that needs the folder `shared` may skip."""

import shutil
import subprocess
import sys

from commands import ROOT

TESTS = """
import pytest
from outside import needs_shared, referee

@needs_shared
@pytest.mark.parametrize("path", [])
def test_reads_the_folder(path): ...

def test_asks_the_referee(): referee()

def test_skips(): pytest.skip("no plan")

@pytest.mark.xfail
def test_has_a_known_defect(): assert False
"""


def test_any_other_skip_fails(tmp_path):
    (folder := tmp_path / "clone/tests").mkdir(parents=True)
    for name in "conftest.py", "slow.txt", "commands.py", "outside.py":
        shutil.copy(ROOT / "tests" / name, folder)
    (folder / "test_some.py").write_text(TESTS)
    (folder / "test_lacking.py").write_text("import pytest\npytest.importorskip('no_such_module')")
    command = [sys.executable, "-m", "pytest", "--forbid-skips", "--continue-on-collection-errors"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert "2 failed, 2 skipped, 1 error" in done.stdout
