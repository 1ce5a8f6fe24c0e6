"""A result into a run's folder, and back."""

from __future__ import annotations

from collections.abc import Sequence
from math import isclose
from pathlib import Path

import yaml

from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.schedules.run_record import read_result
from sccflow.formats.settings import ReadSettings
from sccflow.formats.term_fields import fitted
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.objective import Weights
from sccflow.model.result import Result
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.replanning.in_force import read_plan, run_folder
from sccflow.report.files import file_names, write_run
from sccflow.settings.run import as_yaml
from sccflow.study.folders import claimed


def save(result: Result, folder: str | Path) -> Path:
    with claimed(Path(folder).expanduser(), file_names(result.instance)) as claim:
        write_run(result, claim, as_yaml(result.config))
    return claim


def load(source: str | Path, weights: Weights, rules: Sequence[NamedRule] = ()) -> Result:
    """`weights` are those that the run states. Its bound holds for no other, so they are tested."""
    plan, folder = read_plan(source, ReadSettings()), run_folder(source)
    instance = fitted(plan.instance, weights, ReadSettings(), rules)
    config = _config(folder / "config.yaml")
    result = read_result(folder / "schedule.json", instance, plan.schedule, weights, config)
    objective = judge(instance, plan.schedule, weights).objective
    is_same = objective is not None and isclose(objective, result.objective, abs_tol=1e-6)
    if not is_same or plan.stated.instance_hash != instance_hash(plan.instance):
        raise InputError(
            f"{source} is no longer what its run wrote: the plan, the instance or a term has "
            "changed. `check` judges it as it is now."
        )
    return result


def _config(file: Path) -> dict[str, object]:
    try:
        return dict(yaml.safe_load(file.read_bytes())) if file.is_file() else {}
    except (yaml.YAMLError, TypeError, ValueError):
        raise InputError(f"{file} is not as a run writes it. Restore or delete it.") from None
