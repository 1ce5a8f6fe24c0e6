"""From overrides to a verb's request. What the user leaves out may come from an earlier run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import sccflow.app.results as results
from sccflow.app.requests import (
    Check,
    Front,
    OfPlan,
    Replan,
    Simulate,
    Solve,
    Study,
    Tune,
    VerbRequest,
)
from sccflow.config.catalogue import GROUPS
from sccflow.config.composer import Composer
from sccflow.config.contenders import contenders_of
from sccflow.config.earlier_defaults import RELEASES, LegacyComposer
from sccflow.config.overrides import Overrides
from sccflow.config.terms import unambiguous
from sccflow.formats.cells.table import is_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.schedules.run_record import Stated, stated_by
from sccflow.model.errors import InputError
from sccflow.model.objective import OF_BOOKS, Weights
from sccflow.model.result import Result
from sccflow.replanning.in_force import run_folder, schedule_file
from sccflow.settings.checks import unknown
from sccflow.settings.schema import Settings

Kind = TypeVar("Kind", bound=VerbRequest)
_REPLAN_SECONDS = 2


def request_for(kind: type[Kind], composer: Composer, overrides: Overrides, **more: Any) -> Kind:
    """`more` are its fields that are no keys."""
    more["given"] = frozenset(overrides.keys)
    if issubclass(kind, Front | Study):
        _check_terms(kind, composer, overrides)
    if issubclass(kind, Replan):
        more["order"] = overrides.order
    if issubclass(kind, Replan | Simulate):
        overrides = _for_replan(composer, overrides)
    elif issubclass(kind, OfPlan):
        more["load"] = partial(stored_result, composer)
    elif issubclass(kind, Check):
        overrides = _for_check(composer, overrides)
    elif issubclass(kind, Solve) and composer.config(overrides).get("algos"):
        raise InputError("this experiment compares algorithms. Run it with `sccflow bench`.")
    elif issubclass(kind, Study):
        more |= {"as_earlier": partial(_as_earlier, kind, composer, overrides, dict(more))}
        more |= _for_study(kind, composer, overrides)
    return kind(settings=composer.settings(overrides), **composer.keys(kind, overrides), **more)


def _check_terms(kind: type[VerbRequest], composer: Composer, overrides: Overrides) -> None:
    terms = composer.keys(kind, overrides)["terms"]
    known = [*asdict(Weights()), *composer.catalogue.options("term")]
    known += [f"book_{name}" for name in OF_BOOKS if name in composer.catalogue.options("term")]
    for term in terms:
        if term not in known:
            raise unknown("term", term, known)
    if (terms or issubclass(kind, Front)) and not 2 <= len(terms) == len(set(terms)):
        verb = kind.__name__.lower()
        raise InputError(f"{verb} needs two different terms or more, as in terms=makespan,energy.")


def with_objective_of(run: Stated, composer: Composer, overrides: Overrides) -> Overrides:
    """The run's problem, weights, terms and rules. A problem that the user names brings its own."""
    given, inherited = overrides.keys, dict[str, object]()
    if "problem" in given:
        return overrides
    if run.problem:  # one of the user's own may be out of reach, but its weights are here
        is_lost = run.weights and run.problem not in composer.catalogue.options("problem")
        inherited["problem.name" if is_lost else "problem"] = run.problem
    if "problem.weights" not in given:
        plugins = {key.removeprefix("problem.weights.") for key in run.term_settings}
        weights = unambiguous(run.weights, plugins)
        inherited |= {f"problem.weights.{term}": weight for term, weight in weights.items()}
        inherited |= {k: x for k, x in run.term_settings.items() if not k.startswith("rule")}
    if "rules" not in given:
        inherited |= ({"rules": []} if run.weights else {}) | run.rule_settings
    return overrides | {key: value for key, value in inherited.items() if key not in given}


def weighing(term: str, composer: Composer, overrides: Overrides) -> Settings:
    """The settings with a weight on this plugin's term."""
    if term not in (known := composer.catalogue.options("term")):
        raise unknown("option", term, known, "term=")
    weighted = composer.settings(overrides).problem.weights.weighted()
    weight = next((weight for named, weight in weighted if named.name == term), 1)
    return composer.settings(overrides | {f"problem.weights.{term}": weight})


def stated_in(plan: Result | str | Path) -> Stated:
    return stated_by(plan if isinstance(plan, Result) else run_folder(plan) / "schedule.json")


def stored_result(composer: Composer, source: str | Path) -> Result:
    settings = composer.settings(with_objective_of(stated_in(source), composer, Overrides()))
    return results.load(source, settings.problem.weights, settings.rules)


def _for_replan(composer: Composer, overrides: Overrides) -> Overrides:
    if not overrides.sets_budget:
        overrides |= {"budget.seconds": _REPLAN_SECONDS}
    plan = composer.value("plan", overrides)
    if plan is None:
        return overrides
    if (stated := stated_in(plan)).on_paper and "reserve" not in overrides.keys:
        overrides |= {"reserve": False}
    return with_objective_of(stated, composer, overrides)


def _for_check(composer: Composer, overrides: Overrides) -> Overrides:
    """What is not given is taken from the run that the schedule belongs to."""
    schedule = composer.value("schedule", overrides)
    lacks_instance = not any(composer.value(key, overrides) for key in ("instance", "shop"))
    if isinstance(schedule, Result):
        overrides = (
            overrides.with_objects(instance=schedule.instance) if lacks_instance else overrides
        )
        return with_objective_of(stated_by(schedule), composer, overrides)
    if not isinstance(schedule, str):
        return overrides
    path = user_path(schedule)
    if path.name == "schedule.json" and path.is_file():  # a replan may have died over the copy
        overrides |= {"schedule": str(path := schedule_file(path))}
    stating = path.with_suffix(".json") if is_table(path) else path
    if lacks_instance and (beside := path.parent / "instance.json").is_file():
        overrides |= {"instance": str(beside)}
        stating = stating if stating.is_file() else path.parent / "schedule.json"
    if "problem" in overrides.keys:
        return overrides
    try:
        stated = stated_by(stating)
    except InputError:
        if stating == path:
            raise
        return overrides  # the file beside a table is no schedule
    return with_objective_of(stated, composer, overrides)


def _for_study(kind: type[Study], composer: Composer, overrides: Overrides) -> dict[str, Any]:
    # In a tuning, an experiment lends only its instances and its budget.
    lent = overrides | {"algos": []} if issubclass(kind, Tune) else overrides
    return {
        "contenders": contenders_of(composer, lent),
        "experiment": overrides.values.get("experiment"),
        "options": tuple(map(overrides.values.get, GROUPS)),
        "config_dirs": composer.catalogue.config_dirs,
    }


def _as_earlier(
    kind: type[Study], today: Composer, overrides: Overrides, more: dict[str, Any], folder: Path
) -> Iterator[Study]:
    for release in RELEASES:
        composer = LegacyComposer(today, release, folder)
        request = request_for(kind, composer, composer.as_stored(overrides), **more)
        yield replace(request, kept_defaults=composer.kept_defaults)
