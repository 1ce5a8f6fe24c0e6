"""Install into a new environment that borrows this one's dependencies, so no network is needed."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from commands import QUICK, ROOT, documented_files, plan, write

PIP = "--no-deps", "--no-index", "--no-build-isolation", "--quiet"
SOURCES = "sccflow", "conf", "plugins", "instances", "pyproject.toml", "README.md", "LICENSE"


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(cli, tmp_path):
    (folder := tmp_path / "checkout").mkdir()
    for name in (*SOURCES, ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


@pytest.fixture
def python(tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return tmp_path / "env/bin/python"


def install(python, source, cwd=None):
    call(python, "-m", "pip", "install", "--ignore-installed", *PIP, source, cwd=cwd)


def assert_solves(*command, cwd=None):
    out = Path("run").resolve()
    call(*command, "tracking=none", f"out={out}", cwd=cwd)
    assert plan(out)["evaluations"] == 200
    assert (out / "report.html").is_file()
    shutil.rmtree(out)


def test_a_wheel_and_the_tutorial_plugin(checkout, python):
    call(sys.executable, "-m", "pip", "wheel", *PIP, checkout)
    shutil.rmtree(checkout)
    install(python, *Path().glob("*.whl"))
    assert list(Path().glob("env/lib/*/site-packages/sccflow/py.typed"))
    files = documented_files("plugins.md") | {"threshold/__init__.py": ""}
    write({f"plugin/{name}": text for name, text in files.items()})
    install(python, "./plugin")
    script = python.with_name("sccflow")
    assert "Threshold accepting." in call(script, "list")
    assert "heats.csv" in call(script, "init")
    assert_solves(script, *QUICK, "algo=threshold")
    for name in "tundish-life", "temperature-drop":
        module = name.replace("-", "_")
        yaml = (
            (ROOT / f"conf/rule/{name}.yaml").read_text().replace("sccflow.plugins.variants.", "")
        )
        source = (ROOT / f"plugins/variants/{module}.py").read_text()
        write({f"lab/{module}.py": source, f"lab/rule/my-{name}.yaml": yaml})
    for files in ["tundish_life"], ["temperature_drop", "reheating"]:
        sources = ((ROOT / f"plugins/variants/{name}.py").read_text() for name in files)
        assert "".join(sources).count("\n") <= 80
    words = "rule=my-tundish-life,my-temperature-drop", "rule.my-tundish-life.tundish_life=4"
    printed = call(
        script, "-cd", "lab", "instance=melt-shop", "algo=cpsat", "tracking=none", *words
    )
    assert "proven optimal" in printed


def test_a_git_url(checkout, python):
    author = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for words in ("init",), ("add", "."), (*author, "commit", "-m", "test"):
        call("git", *words, cwd=checkout)
    install(python, f"git+{checkout.as_uri()}")
    shutil.rmtree(checkout)
    assert_solves(python, "-m", "sccflow", *QUICK)


def test_pip_install_from_the_checkouts_root(checkout, python):
    install(python, ".", cwd=checkout)
    assert_solves(python, "-m", "sccflow", *QUICK, cwd=checkout)  # where the sources shadow it
    assert "pan-2016" in call(python.with_name("sccflow"), "list", cwd=checkout)
