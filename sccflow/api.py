"""The verbs as functions. They print nothing, and write or track only where they are asked to.

What is left out is as on the command line. docs/api.md describes the arguments.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import sccflow.app.check as checking
import sccflow.app.files as files
import sccflow.app.plans as plans
import sccflow.app.replan as replanning
import sccflow.app.solve as solving
from sccflow.app import requests
from sccflow.app.requests import Monitor
from sccflow.config.catalogue import GROUPS
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.resolving import request_for, stored_result
from sccflow.credentials import without_logins
from sccflow.formats.load import load_instance
from sccflow.formats.plugin_modules import importable
from sccflow.formats.settings import ReadSettings
from sccflow.model.checker import Verdict
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.notices import warn
from sccflow.model.objective import Weights
from sccflow.model.result import Progress, Result
from sccflow.model.schedule import Schedule
from sccflow.model.simulation import Simulation
from sccflow.settings.checks import checked
from sccflow.settings.in_memory import node_of
from sccflow.settings.keys import default_of, keys_of
from sccflow.settings.schema import Draw, Variant

if TYPE_CHECKING:
    from sccflow.app.bench import Benched
    from sccflow.app.front import Traced
    from sccflow.app.learn import Learned
    from sccflow.app.reproduce import Reproduced
    from sccflow.app.tune import Tuned

File = str | Path
Option = File | Callable[..., Any]  # a name, a YAML file, or the function itself
Keys = Mapping[str, Any]
Rules = str | Sequence[str] | Mapping[str, Keys]  # their names, or their parameters by name
Instances = Sequence[Instance | File | Keys]  # a mapping is drawn, as in {"count": 5}
Said = str | Iterable[str] | None


class Words(TypedDict, total=False):
    """A dispatcher's, as on the command line: down="BOF1 until 13:00", or a list of such."""

    down: Said
    up: Said
    delay: Said
    again: Said
    drop: Said
    move: Said
    cut: Said
    slow: Said
    freeze: float | str | None
    add: Instance | File | Iterable[Instance | File] | None


# Arguments that the config knows by another name, or that hold the keys of one of its nodes.
_RENAMED = {"seconds": "budget.seconds", "evaluations": "budget.evaluations", "space": "algo.space"}
_NODES = {"weights": "problem.weights", "parameters": "algo", "decoder_parameters": "decoder"}
_NODES |= {"read": "read", "sizes": "generator"}
_NO_KEYS = {"config_dir", "on_progress", "stop"}


def load(
    source: File, shop: File | None = None, *, config_dir: File | None = None, **read: Any
) -> Instance:
    """Read an instance file, a heat list with its `shop`, or a bundled instance by name.

    `read` holds the command line's `read.*` settings. `config_dir` may hold terms, whose
    fields the files can then have.
    """
    with _composer(config_dir):
        return load_instance(source, shop, checked(read, ReadSettings, "read"))


def load_result(folder: File, *, config_dir: File | None = None) -> Result:
    """Read a run back: the plan in force in its folder, or a version such as "monday@3"."""
    with _composer(config_dir) as composer:
        return stored_result(composer, folder)


def generate(
    problem: File | None = None,
    *,
    generator: Option | None = None,
    seed: int | None = None,
    out: File | None = None,
    config_dir: File | None = None,
    **sizes: Any,
) -> Instance:
    """Draw an instance from the problem's generator, whose parameters are the `sizes`."""
    with _request(requests.Generate, locals()) as request:
        return files.generate(request)[0]


def solve(
    instance: Instance | File | None = None,
    *,
    shop: File | None = None,
    read: Keys | None = None,
    problem: File | None = None,
    algo: Option | None = None,
    decoder: Option | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    initial: Result | Schedule | File | None = None,
    reserve: bool | None = None,
    scenarios: int | None = None,
    tariff: File | None = None,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    parameters: Keys | None = None,
    decoder_parameters: Keys | None = None,
    term_parameters: Mapping[str, Keys] | None = None,
    out: File | None = None,
    tracking: bool | Keys = False,
    config_dir: File | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
) -> Result:
    """Search for a plan, which has passed the checker when it is returned.

    `weights` and the parameters change only the keys that they hold. Another thread can end the
    search by setting `stop`. Raises InputError, InfeasibleError or NoPlanFoundError.
    """
    with _request(requests.Solve, locals()) as request:
        return solving.solve(request, Monitor(progress=on_progress, stop=stop))


def replan(
    plan: Result | File,
    now: str | float | datetime,
    *,
    actuals: File | Iterable[Keys] | None = None,
    complete: bool = False,
    trial: bool = False,
    instance: Instance | File | None = None,
    shop: File | None = None,
    tariff: File | None = None,
    read: Keys | None = None,
    problem: File | None = None,
    algo: Option | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    reserve: bool | None = None,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    parameters: Keys | None = None,
    out: File | None = None,
    tracking: bool | Keys = False,
    config_dir: File | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
    **words: Unpack[Words],
) -> Result:
    """Plan again at `now`, from a result or a run's folder. The result can be replanned in turn.

    `actuals` is a table's file, or its rows as dicts of heat, machine, start, end and ladle.
    `instance` and `shop` are edited files. The `words` take effect in the order given: `down`,
    `up`, `delay`, `again`, `drop`, `move`, `cut`, `slow`, `freeze` and `add`. With the plan's own
    folder as `out`, the new plan is a version in it, and in force unless it is a `trial`.
    """
    complete = bool(complete)
    arguments = {name: x for name, x in locals().items() if name != "words"} | words
    for name in words.keys() - requests.WORDS:
        raise TypeError(f"replan() got an unexpected keyword argument '{name}'")
    with _request(requests.Replan, arguments) as request:
        return replanning.replan(request, Monitor(progress=on_progress, stop=stop))


def undo(plan: File, *, config_dir: File | None = None) -> Result:
    """Take back the last replan in a plan's folder. Returns the plan that is in force again."""
    with _request(requests.Undo, locals()) as request:
        return plans.undo(request)


def adopt(plan: File, version: int | None = None, *, config_dir: File | None = None) -> Result:
    """Put a version in force in a plan's folder: the latest trial, unless one is named."""
    with _request(requests.Adopt, locals()) as request:
        return plans.adopt(request)


def compare(
    plan: Result | File,
    against: Result | File | None = None,
    *,
    out: File | None = None,
    config_dir: File | None = None,
) -> str:
    """Two plans side by side, as text. The folder `out` gets a page with both charts."""
    with _request(requests.Compare, locals()) as request:
        return plans.compare(request).text


def check(
    instance: Instance | File | None,
    schedule: Result | Schedule | File,
    problem: File | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    config_dir: File | None = None,
) -> Verdict:
    """The rules that a plan breaks, or else its objective and terms.

    Without `problem` or `instance`, they are those of the run that the schedule belongs to.
    """
    with _request(requests.Check, locals()) as request:
        return checking.check(request).verdict


def simulate(
    plan: Result | File,
    *,
    days: int | None = None,
    seed: int | None = None,
    instance: Instance | File | None = None,
    shop: File | None = None,
    read: Keys | None = None,
    problem: File | None = None,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    out: File | None = None,
    config_dir: File | None = None,
) -> Simulation:
    """Play a result, a run's folder or a schedule in it on many days with overruns and stops.

    `shop` or `instance` may state other mishaps than the plan's own instance does.
    """
    with _request(requests.Simulate, locals()) as request:
        from sccflow.app.simulate import simulate

        return simulate(request, Monitor()).simulation


def learn(
    log: File | Iterable[Keys],
    *,
    delays: File | Iterable[Keys] | None = None,
    shop: File | None = None,
    read: Keys | None = None,
    out: File | None = None,
    config_dir: File | None = None,
) -> Learned:
    """Draft standard times by grade and deviations from a `log`, and stops from `delays`.

    Each is a table's file, or its rows as dicts. With `shop`, the draft is that shop with them.
    """
    with _request(requests.Learn, locals()) as request:
        from sccflow.app.learn import learn

        return learn(request, Monitor())


def bench(
    algos: Sequence[Option | Keys] | None = None,
    instances: Instances | None = None,
    *,
    problem: File | None = None,
    decoder: Option | None = None,
    generator: Option | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    decoder_parameters: Keys | None = None,
    terms: Sequence[str] | None = None,
    rank_by: str | None = None,
    best_known: File | None = None,
    compare: str | Sequence[Sequence[str]] | None = None,
    experiment: File | None = None,
    settings: Keys | None = None,
    out: File | None = None,
    tracking: bool | Keys = False,
    config_dir: File | None = None,
) -> Benched:
    """Run each algorithm on each instance with each seed, side by side on all cores.

    With `out` it writes its report there, and the same call resumes it. `settings` holds any
    other keys of the command line, by their dotted names.
    """
    with _request(requests.Bench, locals()) as request:
        from sccflow.app.bench import bench

        return bench(request, Monitor())


def tune(
    algo: Option | None = None,
    instances: Instances | None = None,
    *,
    space: Mapping[str, Keys] | None = None,
    holdout: Instances | None = None,
    trials: int | None = None,
    batch: int | None = None,
    sampler: Option | None = None,
    pruner: Option | None = None,
    storage: File | None = None,
    problem: File | None = None,
    decoder: Option | None = None,
    generator: Option | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    weights: Mapping[str, float] | None = None,
    rules: Rules | None = None,
    parameters: Keys | None = None,
    decoder_parameters: Keys | None = None,
    terms: Sequence[str] | None = None,
    rank_by: str | None = None,
    experiment: File | None = None,
    settings: Keys | None = None,
    out: File | None = None,
    tracking: bool | Keys = False,
    config_dir: File | None = None,
) -> Tuned:
    """Search for an algorithm's best parameters, and judge them on unseen instances.

    `space` takes the place of the one in its config, as in {"birds": {"low": 5, "high": 21}}.
    """
    with _request(requests.Tune, locals()) as request:
        from sccflow.app.tune import tune

        return tune(request, Monitor())


def reproduce(
    study: File,
    *,
    workers: int | None = None,
    settings: Keys | None = None,
    out: File | None = None,
) -> Reproduced:
    """Run a bench or a tuning again from its folder, and compare the tables.

    This runs the code in that folder, and warns of it first. `settings` may choose an executor.
    """
    arguments = dict(locals(), config_dir=None)
    from sccflow.app.reproduce import reproduce
    from sccflow.config.repeating import request_from

    with _request(requests.Reproduce, arguments, rebuild=request_from) as request:
        return reproduce(request, Monitor(lambda lines: warn(lines[0], "code", study)))


def front(
    instance: Instance | File | None = None,
    terms: Sequence[str] = (),
    *,
    problem: File | None = None,
    algo: Option | None = None,
    decoder: Option | None = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    trials: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    tariff: File | None = None,
    rules: Rules | None = None,
    parameters: Keys | None = None,
    decoder_parameters: Keys | None = None,
    settings: Keys | None = None,
    out: File | None = None,
    tracking: bool | Keys = False,
    config_dir: File | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
) -> Traced:
    """Find the plans that no other beats in all of the `terms`. The budget is each search's."""
    with _request(requests.Front, locals()) as request:
        from sccflow.app.front import front

        return front(request, Monitor(progress=on_progress, stop=stop))


@contextmanager
def _composer(config_dir: File | None) -> Iterator[Composer]:
    """Within this block the folder's plugins are in force, whatever other threads use."""
    folders = [Path(config_dir).expanduser()] if config_dir else []
    with importable(folders):
        yield Composer(folders)


@contextmanager
def _request(kind: type[requests.VerbRequest], arguments: Keys, **more: Any) -> Iterator[Any]:
    given = {name: x for name, x in arguments.items() if x is not None and name not in _NO_KEYS}
    if issubclass(kind, requests.Study):
        shown = (f"{k}={_shown(x)}" for k, x in arguments.items() if x is not None)
        more["command"] = f"sccflow.{kind.__name__.lower()}({', '.join(shown)})"
    with _composer(arguments["config_dir"]) as composer:
        yield request_for(kind, composer, _overrides(kind, given), **more)


def _shown(value: Any) -> str:
    """An argument as a study's record shows it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_shown(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Instance):
        return f"<instance {value.name}>"
    if callable(value):
        return str(node_of(value)["name"])
    return repr(without_logins(str(value)) if isinstance(value, File) else value)


def _overrides(kind: type[requests.VerbRequest], given: dict[str, Any]) -> Overrides:
    values = _tracking(given.pop("tracking", False)) | _keys("settings", given.pop("settings", {}))
    nodes = {key: _keys(name, given.pop(name)) for name, key in _NODES.items() if name in given}
    for name, node in _keys("term_parameters", given.pop("term_parameters", {})).items():
        nodes[f"term.{name}"] = _keys(f"term_parameters[{name!r}]", node)
    if (rules := given.pop("rules", None)) is not None:
        values["rules"] = list(rules if isinstance(rules, Mapping) else _listed(rules))
        for name, node in rules.items() if isinstance(rules, Mapping) else ():
            nodes[f"rule.{name}"] = _keys(f"rules[{name!r}]", node)
    for parent, node in nodes.items():
        values |= {f"{parent}.{key}": value for key, value in node.items()}
    objects = {}
    for name, value in given.items():
        if name == "terms":  # in the config, since naming a plugin's term loads it
            values[name] = value.split(",") if isinstance(value, str) else list(value)
        elif name in keys_of(kind) and isinstance(default_of(keys_of(kind)[name]), list):
            objects[name] = [_entry(name, item) for item in _listed(value)]
        elif isinstance(value, Instance | Result | Schedule) or name == "now":
            objects[name] = value
        elif name in ("actuals", "log", "delays") and not isinstance(value, File):
            objects[name] = _rows(value)
        elif name in GROUPS and not (isinstance(value, File) or callable(value)):
            raise InputError(f"{name} cannot be {value!r}: give its name, or its YAML file.")
        else:
            plain = os.fspath(value) if isinstance(value, os.PathLike) else value
            values[_RENAMED.get(name, name)] = node_of(value) if callable(value) else plain
    for key in "out", "tracking.store":
        if isinstance(values.get(key), File):
            values[key] = os.path.expanduser(values[key])  # noqa: PTH111
    order = tuple(name for name in objects if name in requests.WORDS for _ in objects[name])
    return Overrides(values=values, objects=objects, order=order)


def _keys(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, ReadSettings | Weights):
        return asdict(value)
    if value and not isinstance(value, Mapping):
        raise InputError(f"{name} cannot be {value!r}: give a dict of keys and their values.")
    return dict(value or {})


def _rows(table: Any) -> list[Keys]:
    if hasattr(table, "to_dict"):  # a DataFrame, whose empty cells are NaN
        return table.astype(object).where(table.notna(), None).to_dict("records")
    return list(table)


def _tracking(tracking: bool | Keys) -> dict[str, Any]:
    """A mapping holds `tracking.*` settings."""
    if isinstance(tracking, Mapping):
        return {f"tracking.{key}": value for key, value in tracking.items()}
    return {} if checked(tracking, bool, "tracking") else {"tracking.enabled": False}


def _listed(value: Any) -> Iterable[Any]:
    """One item stands for a list of it."""
    return [value] if isinstance(value, str | Mapping) or not isinstance(value, Iterable) else value


def _entry(key: str, item: Any) -> Any:
    """An item of a verb's list, as its config would have it."""
    if isinstance(item, Instance):
        return item
    if key == "algos" and (callable(item) or isinstance(item, Mapping)):
        variant = {"algo": item} if callable(item) else item
        return checked(
            {k: node_of(x) if callable(x) else x for k, x in variant.items()}, Variant, key
        )
    return checked(item, Draw, key) if isinstance(item, Mapping) else str(item)
