"""The plan in force, from a run's folder or from a result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.load import load_instance
from sccflow.formats.schedules.schedule_file import read_schedule, stated_terms, term_settings
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.model.schedule import Schedule


@dataclass(frozen=True)
class InForce:
    instance: Instance
    schedule: Schedule  # holds every operation once, but may break rules
    problem: str | None = None
    weights: Mapping[str, Any] = field(default_factory=dict)
    optimal: bool = False
    sources: Mapping[str, str] = field(default_factory=dict)  # its `instance` and `shop`, as given
    seconds: float | None = None  # of its search; with the instance's hash, this tells its run
    term_settings: Mapping[str, Any] = field(default_factory=dict)  # by dotted key

    @property
    def end(self) -> float:
        return max(op.end for op in self.schedule.operations)


def plan_of(result: Result) -> InForce:
    weights = asdict(result.weights)
    plan = InForce(result.instance, result.schedule, result.problem, weights, result.optimal)
    return replace(plan, term_settings=term_settings(result.weights))


def read_plan(source: str | Path, settings: ReadSettings) -> InForce:
    """`source` is a run's folder, or a schedule in it, such as an edited schedule.csv."""
    path = user_path(source)
    if not path.exists():
        raise InputError(f"plan={source}: there is no such folder. Give the out= of a run.")
    folder, file = (path, path / "schedule.json") if path.is_dir() else (path.parent, path)
    for needed in (file, folder / "instance.json"):
        if not needed.is_file():
            raise InputError(f"plan={source}: {needed} is missing. Give the out= of a run.")
    instance = load_instance(folder / "instance.json")
    schedule = read_schedule(file, instance, settings)
    _check_operations(instance, schedule, Faults(file))
    stated, config = _tree(folder / "schedule.json"), _tree(folder / "config.yaml")
    as_written = file.name == "schedule.json" and stated.get("instance_hash") == instance_hash(
        instance
    )
    weights = stated.get("weights")
    return InForce(
        instance,
        schedule,
        problem=str(stated["problem"]) if stated.get("problem") else None,
        weights={k: _number(w) for k, w in weights.items()} if isinstance(weights, dict) else {},
        optimal=as_written and str(stated.get("optimal")).lower() == "true",
        sources={k: v for k in ("instance", "shop") if type(v := config.get(k)) is str},
        seconds=seconds if isinstance(seconds := _number(stated.get("seconds")), float) else None,
        term_settings=stated_terms(folder / "schedule.json"),
    )


def _tree(path: Path) -> Mapping[str, Any]:
    tree = read_document(path, Faults(path), None, limits.SCHEDULE_BYTES) if path.is_file() else {}
    return tree if isinstance(tree, Mapping) else {}


def _number(value: Any) -> Any:
    """What is no number is left for the config to refuse."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def _check_operations(instance: Instance, schedule: Schedule, faults: Faults) -> None:
    counts = Counter((op.charge, op.stage) for op in schedule.operations)
    for charge in instance.charges:
        for step in charge.times:
            if (count := counts.pop((charge.name, step), 0)) != 1:
                faults.add(f"charge {charge.name}", f"has {count} operations at {step}, not one.")
    for charge_name, step in counts:
        faults.add(f"charge {brief(charge_name)}", f"instance.json has none at {brief(step)}.")
    for op in schedule.operations:
        place = f"charge {brief(op.charge)} at {brief(op.stage)}"
        if op.machine not in instance.machines:
            faults.add(place, f"instance.json has no machine '{brief(op.machine)}'.")
        if not 0 <= op.start < op.end:
            faults.add(place, "must start at minute 0 or later, and end after that.")
    faults.raise_any()
