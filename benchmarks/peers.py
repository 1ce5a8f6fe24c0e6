"""The benchmark set and its yardsticks in the folder `shared` beside the checkout."""

import csv
import importlib
import json
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from sccflow import Instance, Result
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.schedules.schedule_file import result_to_dict
from sccflow.settings.run import generated

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(name: str) -> Path:
    if not SHARED.is_dir():
        sys.exit(f"This needs the benchmark set, which is not part of sccflow, in {SHARED}.")
    return SHARED / name


def peer(name: str) -> ModuleType:
    """`referee`, `cpsat` or `native`."""
    sys.path += [str(shared("")), str(shared("yardsticks"))]
    return importlib.import_module(name)


def instance_path(problem: str, name: str) -> Path:
    return shared(f"instances/{problem}/{name}.json")


def instance_data(problem: str, name: str) -> dict[str, Any]:
    return json.loads(instance_path(problem, name).read_text())


def reference() -> list[dict[str, str]]:
    return list(csv.DictReader(shared("instances/reference.csv").read_text().splitlines()))


def generate(problem: str, seed: int, generator: str | None = None, **sizes: Any) -> Instance:
    values = {"problem": problem} | ({"generator": generator} if generator else {})
    return generated(Composer().settings(Overrides(values=values)), seed, **sizes)


def refereed(result: Result, **reweighed: float) -> Result:
    """The result, once the referee has passed its plan and agreed on its objective.

    Without the benchmark set there is only sccflow's own checker, which every result has passed.
    """
    if not SHARED.is_dir():
        return result
    verdict = peer("referee").Verdict(instance_to_dict(result.instance), result_to_dict(result))
    assert not verdict.faults, verdict.faults
    weights = peer("referee").PRICES | peer("referee").WEIGHTS[result.problem] | reweighed
    objective = sum(weight * verdict.terms.get(term, 0) for term, weight in weights.items())
    assert abs(objective - result.objective) < 1e-4
    return result
