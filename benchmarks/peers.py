"""The benchmark set and its yardsticks in the folder `shared` beside the checkout."""

import csv
import importlib
import json
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from sccflow import Instance
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.request import generated

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _shared(name: str) -> Path:
    if not SHARED.is_dir():
        print(f"skipped: {SHARED} is absent")
        sys.exit(0)
    return SHARED / name


def peer(name: str) -> ModuleType:
    """`referee`, `cpsat` or `native`."""
    sys.path += [str(_shared("")), str(_shared("yardsticks"))]
    return importlib.import_module(name)


def instance_path(problem: str, name: str) -> Path:
    return _shared(f"instances/{problem}/{name}.json")


def instance_data(problem: str, name: str) -> dict[str, Any]:
    return json.loads(instance_path(problem, name).read_text())


def reference() -> list[dict[str, str]]:
    return list(csv.DictReader(_shared("instances/reference.csv").read_text().splitlines()))


def generate(problem: str, seed: int, **sizes: Any) -> Instance:
    return generated(Composer().settings(Overrides(values={"problem": problem})), seed, **sizes)
