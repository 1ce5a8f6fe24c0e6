"""What a schedule file says of the run that made it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

import msgspec

from sccflow.formats.instances.fields import Fields, absent
from sccflow.formats.schedules.schedule_file import plugin_settings, read_tree
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief
from sccflow.model.history import History
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights, listed_weights
from sccflow.model.result import Improvement, Result, with_notices
from sccflow.model.schedule import Schedule
from sccflow.model.simulation import Simulation, Unreserved
from sccflow.sources import digest


@dataclass(frozen=True)
class Stated:
    """A file of another program, or an edited one, may state any part of this."""

    problem: str | None = None
    weights: Mapping[str, Any] = field(default_factory=dict)
    term_settings: Mapping[str, Any] = field(default_factory=dict)  # by dotted key
    optimal: bool = False
    instance_hash: str | None = None
    seconds: float = 0
    id: str | None = None
    on_paper: bool = False  # whether the user turned the reserve off

    @property
    def rule_settings(self) -> dict[str, Any]:
        return {key: x for key, x in self.term_settings.items() if key.startswith("rule")}


def stated_by(source: Result | Path) -> Stated:
    if isinstance(source, Result):
        weights = (
            listed_weights(source.weights, bool(source.instance.loose)),
            plugin_settings(source),
        )
        on_paper = source.config.get("reserve") is False
        return Stated(source.problem, *weights, source.optimal, id=source.id, on_paper=on_paper)
    if not source.is_file():
        return Stated()
    tree = read_tree(source, fields := Fields(Faults(source)), None)
    problem, stated, seconds = tree.get("problem"), tree.get("weights"), tree.get("seconds")
    return Stated(
        problem=problem if isinstance(problem, str) and not absent(problem) else None,
        weights={k: _number(w) for k, w in stated.items()} if isinstance(stated, dict) else {},
        term_settings=_term_settings(tree, fields),
        optimal=str(tree.get("optimal")).lower() == "true",
        instance_hash=tree.get("instance_hash"),
        seconds=seconds if isinstance(seconds := _number(seconds), float) else 0,
        id=_id(tree),
        on_paper=tree.get("reserve") is False,
    )


class _Run(msgspec.Struct):
    parent: str | None = None
    seconds: float | None = None
    figures: dict[str, float] = {}
    notices: list[Notice] = []
    trace: list[Improvement] = []
    reserve: bool = False
    unreserved: Unreserved | None = None
    simulation: Simulation | None = None


class _File(msgspec.Struct):
    problem: str
    algorithm: str
    decoder: str | None
    seed: int
    objective: float
    terms: dict[str, float]
    evaluations: int
    seconds: float
    lower_bound: float | None
    interrupted: bool = False
    bound_for_casts: float | None = msgspec.field(default=None, name="lower_bound_for_these_casts")
    run: _Run = msgspec.field(default_factory=_Run)  # releases 0.1 and 0.2 did not write it


def read_result(
    path: Path, instance: Instance, schedule: Schedule, weights: Weights, config: Mapping[str, Any]
) -> Result:
    tree = read_tree(path, Fields(Faults(path)), None)
    try:
        stored = msgspec.structs.asdict(msgspec.convert(tree, _File, strict=False))
        run, bound = stored.pop("run"), stored.pop("lower_bound")
    except msgspec.ValidationError as error:
        raise InputError(
            f"{path} is not as a run writes it ({error}). `check` reads its plan alone."
        ) from None
    result = Result(
        instance=instance,
        schedule=schedule,
        weights=weights,
        lower_bound=-inf if bound is None else bound,
        trace=tuple(run.trace),
        figures=run.figures,
        id=_id(tree),
        parent=run.parent,
        reserve=run.reserve,
        unreserved=run.unreserved,
        simulation=run.simulation,
        history=_history(tree, path),
        config=config,
        folder=path.parent,
        **stored | {"seconds": run.seconds or stored["seconds"]},
    )
    return with_notices(result, *run.notices)


def read_history(path: Path) -> History:
    return _history(read_tree(path, Fields(Faults(path)), None), path)


def _history(tree: Mapping[str, Any], path: Path) -> History:
    run = tree.get("run")
    stored = run.get("history", {}) if isinstance(run, Mapping) else {}
    try:
        return msgspec.convert(stored, History, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(
            f"{path}: `run.history` is not as a run writes it ({error}). Restore the file."
        ) from None


def _id(tree: Mapping[str, Any]) -> str:
    """A file without one is known by its contents."""
    with suppress(KeyError, TypeError):
        return str(tree["run"]["id"])
    return digest(repr(tree).encode())


def _number(value: Any) -> Any:
    """What is no number is left for the config to refuse."""
    with suppress(TypeError, ValueError):
        return float(value)
    return value


def _term_settings(tree: Mapping[str, Any], fields: Fields) -> dict[str, Any]:
    """Each is stored as JSON, to keep its type."""
    settings = {}
    for key, text in fields.mapping(tree.get("term_settings"), "term_settings").items():
        try:
            if not str(key).startswith(("problem.weights.", "term.", "rule")):
                raise ValueError(key)
            settings[key] = json.loads(text)
        except (TypeError, ValueError, RecursionError):
            fields.faults.add(f"term_settings.{brief(key)}", "is not as a run writes it.")
    fields.faults.raise_any()
    return settings
