"""The plan in force, from a run's folder or from a result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.load import load_instance
from sccflow.formats.schedules.run_record import Stated, read_history, stated_by
from sccflow.formats.schedules.schedule_file import read_schedule
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief
from sccflow.model.grouping import formed
from sccflow.model.history import History
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.model.schedule import Schedule
from sccflow.replanning.versions import Versions, located


@dataclass(frozen=True)
class InForce:
    instance: Instance
    schedule: Schedule  # holds every operation once, but may break rules
    stated: Stated = Stated()  # by its run; `optimal` only if the plan is as that wrote it
    sources: Mapping[str, str] = field(default_factory=dict)  # its `instance` and `shop` files
    history: History = field(default_factory=History)

    @property
    def end(self) -> float:
        return max((op.end for op in self.schedule.operations), default=self.instance.now)


def plan_of(result: Result) -> InForce:
    sources = _sources(result.config, result.folder)
    return InForce(result.instance, result.schedule, stated_by(result), sources, result.history)


def run_folder(source: str | Path) -> Path:
    """`source` is a run's folder, a version such as monday@3, or a schedule in a folder."""
    folder, number = located(source)
    return Versions(folder).files_of(number)


def schedule_file(source: str | Path) -> Path:
    path = user_path(source)
    is_own = not path.is_file() or path.name == "schedule.json"
    return run_folder(source) / "schedule.json" if is_own else path


def read_plan(source: str | Path, settings: ReadSettings) -> InForce:
    folder, file = run_folder(source), schedule_file(source)
    for needed in (file, folder / "instance.json"):
        if not needed.is_file():
            raise InputError(f"{needed} is missing. Give the out= of a run.")
    instance = load_instance(folder / "instance.json")
    schedule = read_schedule(file, instance, settings)
    _check_operations(formed(instance, schedule.casts), schedule, Faults(file))
    stated, config = stated_by(folder / "schedule.json"), folder / "config.yaml"
    if file.name != "schedule.json" or stated.instance_hash != instance_hash(instance):
        stated = replace(stated, optimal=False)
    keys = read_document(config, Faults(config)) if config.is_file() else {}
    sources = _sources(keys, folder)
    own = folder / "schedule.json"
    history = read_history(own) if own.is_file() else History()
    return InForce(instance, schedule, stated, sources, history)


def _sources(config: Any, folder: Path | None) -> dict[str, str]:
    given = config if isinstance(config, Mapping) else {}
    names = {key: given[key] for key in ("instance", "shop") if type(given.get(key)) is str}
    if folder is None or not folder.is_dir():
        return names
    return {key: _found(name, located(folder)[0]) for key, name in names.items()}


def _found(name: str, folder: Path) -> str:
    """`name` is relative to where the run was started, which is mostly just above its folder."""
    above = folder.resolve().parents
    if Path(name).is_absolute() or (Path.cwd() in above and Path(name).is_file()):
        return name
    return next((str(place / name) for place in above[:2] if (place / name).is_file()), name)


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
