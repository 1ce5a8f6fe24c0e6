"""The schedule file, `sccflow-schedule/1`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import json_lines, read_document
from sccflow.formats.cells.table import is_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import whole_if_possible
from sccflow.formats.instances.fields import Fields
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.schedules.schedule_csv import (
    read_schedule_table,
    release_number,
    schedule_minute,
)
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.history import History
from sccflow.model.instance import Instance
from sccflow.model.objective import listed_weights, usual_weights
from sccflow.model.result import Result
from sccflow.model.schedule import Operation, Schedule
from sccflow.review.plan import Plan
from sccflow.review.slack import slack_of

FORMAT = "sccflow-schedule/1"
_NAMES, _TIMES = ("charge", "stage", "machine"), ("start", "end")


def result_to_dict(result: Result) -> dict[str, Any]:
    schedule = result.schedule
    tree: dict[str, Any] = {
        "format": FORMAT,
        "instance": result.instance.name,
        "instance_hash": instance_hash(result.instance),
        "problem": result.problem,
        "weights": {
            term: float(weight)
            for term, weight in listed_weights(result.weights, bool(result.instance.loose)).items()
            if term in result.terms or weight != usual_weights(result.weights).get(term)
        },
        "algorithm": result.algorithm,
        "decoder": result.decoder,
        "seed": int(result.seed),
        "objective": float(result.objective),
        "terms": {term: whole_if_possible(value) for term, value in result.terms.items()},
        "lower_bound": float(result.lower_bound) if isfinite(result.lower_bound) else None,
        "optimal": bool(result.optimal),
        "evaluations": int(result.evaluations),
        "seconds": round(float(result.seconds), 4),
        "interrupted": result.interrupted,
        "operations": [
            vars(op) | {"start": whole_if_possible(op.start), "end": whole_if_possible(op.end)}
            for op in schedule.operations
        ],
    }
    if result.simulation:
        tree |= {"expected": result.expected, "reserve": result.config.get("reserve", True)}
    if settings := plugin_settings(result):
        tree["term_settings"] = {key: json.dumps(value) for key, value in settings.items()}
    if result.instance.loose:
        tree["casts"] = [{"name": name, "charges": [*x]} for name, x in schedule.casts.items()]
    if result.bound_for_casts is not None and isfinite(result.bound_for_casts):
        tree["lower_bound_for_these_casts"] = float(result.bound_for_casts)
    if result.instance.ladles:
        tree["ladles"] = dict(schedule.ladles)
    if result.instance.supply:
        tree["draws"] = {charge: int(release) for charge, release in schedule.draws.items()}
    slacks = slack_of(Plan(result.instance, schedule))
    tree["slack"] = {heat: whole_if_possible(slack.minutes) for heat, slack in slacks.items()}
    tree["run"] = {
        "id": result.id,
        "parent": result.parent,
        "seconds": float(result.seconds),  # unrounded
        "figures": {name: x for name, x in result.figures.items() if isfinite(x)},
        "notices": [vars(notice) for notice in result.notices],
        "trace": [[float(s), int(count), float(x)] for s, count, x in result.trace],
    }
    if result.history != History():
        tree["run"]["history"] = to_builtins(result.history)
    if result.simulation:
        floor = {key: getattr(result, key) for key in ("reserve", "unreserved", "simulation")}
        tree["run"] |= to_builtins(floor)
    return tree


def write_schedule(result: Result, path: str | Path) -> None:
    write_atomically(path, json_lines(result_to_dict(result)))


def read_schedule(
    path: str | Path, instance: Instance, settings: ReadSettings | None = None
) -> Schedule:
    """From JSON, or from a table such as schedule.csv. Only the checker judges its rules."""
    path, settings = user_path(path), settings or ReadSettings()
    if is_table(path):
        return read_schedule_table(path, instance, settings)
    fields = Fields(Faults(path))
    tree = read_tree(path, fields, settings.encoding)
    items = fields.items(tree["operations"], "operations")
    schedule = Schedule(
        tuple(_operation(item, f"operation {k}", fields) for k, item in enumerate(items, 1)),
        ladles={
            charge: fields.text(ladle, f"ladles.{brief(charge)}")
            for charge, ladle in fields.mapping(tree.get("ladles"), "ladles").items()
        },
        draws={
            charge: fields.parsed(release_number, release, f"draws.{brief(charge)}")
            for charge, release in fields.mapping(tree.get("draws"), "draws").items()
        },
        casts=_casts(tree.get("casts"), fields) if instance.loose else {},
    )
    fields.faults.raise_any()
    return schedule


def plugin_settings(result: Result) -> dict[str, Any]:
    """The weights, rules and parameters of plugins, by their dotted keys in the config."""
    settings: dict[str, Any] = {}
    weights, rules = result.weights, result.instance.rules
    if rules:
        settings["rules"] = [named.name for named in rules]
    for named in weights.plugins:
        settings[f"problem.weights.{named.name}"] = getattr(weights, named.name)
    for named in (*weights.plugins, *rules):
        values = json.loads(named.parameters)
        # An instance's own fields are in instance.json, but a new charge will need the defaults.
        own = named.plugin.instance_fields
        values |= {key: x for key, x in json.loads(named.given).items() if key not in own}
        settings |= {f"{named.group}.{named.name}.{key}": x for key, x in values.items()}
    return settings


def read_tree(path: Path, fields: Fields, encoding: str | None) -> Mapping[str, Any]:
    tree = fields.mapping(read_document(path, fields.faults, encoding, limits.SCHEDULE_BYTES), "")
    fields.check_format(tree.get("format"), FORMAT)
    if "operations" not in tree:
        fields.faults.add("", "this is no schedule: it needs the key `operations` at the top.")
        fields.faults.raise_any()
    return tree


def _casts(value: Any, fields: Fields) -> dict[str, tuple[str, ...]]:
    casts: dict[str, tuple[str, ...]] = {}
    for k, item in enumerate(fields.items(value, "casts"), 1):
        found = fields.mapping(item, place := f"cast no. {k}")
        if (name := fields.text(found.get("name"), f"{place}, name")) in casts:
            fields.faults.add(place, f"the name {brief(name)} is repeated. Give each its own.")
        heats = fields.items(found.get("charges"), f"{place}, charges")
        casts[name] = tuple(fields.text(heat, f"{place}, charges") for heat in heats)
    return casts


def _operation(item: Any, place: str, fields: Fields) -> Operation:
    """Unknown keys are let through: later versions and other programs may add some."""
    found = fields.mapping(item, place)
    if missing := [key for key in (*_NAMES, *_TIMES) if key not in found]:
        fields.faults.add(place, f"lacks {', '.join(missing)}.")
        return Operation("", "", "", 0, 0)
    charge, stage, machine = (fields.text(found[key], f"{place}, {key}") for key in _NAMES)
    start, end = (fields.parsed(schedule_minute, found[key], f"{place}, {key}") for key in _TIMES)
    return Operation(charge, stage, machine, start, end)
