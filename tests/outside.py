"""The referee and benchmark set in the folder `shared` beside the checkout, where it exists."""

import importlib.util
from functools import cache
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
ABSENT = f"{SHARED} is absent"  # the only reason for which CI lets a test skip
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=ABSENT)


def floor_judge():
    return _yardstick("floor")


def shift_yardstick():
    return _yardstick("shift")


@cache
def _yardstick(name):
    referee()
    spec = importlib.util.spec_from_file_location(name, SHARED / f"yardsticks/{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@cache
def referee():
    if not SHARED.is_dir():
        pytest.skip(ABSENT)
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
