"""The verb check."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sccflow.cli.command import Command
from sccflow.config.request import instance_of
from sccflow.formats.schedules.schedule_file import read_schedule, stated_problem, stated_terms
from sccflow.formats.term_fields import fitted
from sccflow.model.checker import judge
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.term import NamedTerm
from sccflow.report.files import VIEW_NAMES, write_checked
from sccflow.report.terminal import print_files, print_plan, print_reviews, say
from sccflow.report.wording import count, has_energy, number, one_line
from sccflow.review.clock import WallClock
from sccflow.review.plan import Plan
from sccflow.review.terms import term_reviews
from sccflow.study.folders import claimed

BROKEN = 1


def check(command: Command) -> int:
    """What is not given is taken from the run's folder that the schedule lies in."""
    settings = command.settings
    if settings.schedule is None:
        raise InputError("check needs schedule=, a schedule.json or a schedule.csv.")
    path = Path(settings.schedule)
    beside = path.parent / "instance.json"
    if settings.instance is None and settings.shop is None and beside.is_file():
        settings = replace(settings, instance=str(beside))
    stating = path.parent / f"{path.stem}.json"
    if "problem" not in command.overrides.values and stating.is_file():
        if (stated := stated_problem(stating)) is not None:
            given = command.overrides.keys
            terms = {key: v for key, v in stated_terms(stating).items() if key not in given}
            inherited = command.overrides | {"problem": stated} | terms
            problem = command.composer.settings(inherited).problem
            settings = replace(settings, problem=problem)
    weights = settings.problem.weights
    instance = fitted(instance_of(settings), weights, settings.read)
    schedule = read_schedule(path, instance, settings.read)
    verdict = judge(instance, schedule, weights, WallClock(instance).moment)
    plan = Plan(instance, schedule, verdict.faults)
    if verdict.objective is None:
        print(f"{path} breaks {count(len(verdict.faults), 'rule')} of {one_line(instance.name)}:")
        print("\n".join(f"  {one_line(fault)}" for fault in verdict.faults))
    else:
        print(f"{path} keeps every rule of {one_line(instance.name)}.")
        print_plan(plan)
        say("Objective", f"{number(verdict.objective)} (problem {settings.problem.name})")
        for term, value in verdict.terms.items():
            if term != "energy" or has_energy(instance, weights):
                weight = getattr(weights, term, 0)
                say(f"  {term}", number(value) + (f" (weight {number(weight)})" if weight else ""))
        print_reviews(reviews := term_reviews(instance, schedule, weights.plugins))
        for warning in (warning for review in reviews for warning in review.warnings):
            warnings.warn(warning, InputWarning, stacklevel=1)
    if settings.out:
        _draw(plan, Path(settings.out), weights.plugins)
    return 0 if verdict.valid else BROKEN


def _draw(plan: Plan, folder: Path, plugins: Sequence[NamedTerm]) -> None:
    if not plan.heats:
        say("Files", "none: no heat has all its operations, so there is nothing to draw")
        return
    with claimed(folder, VIEW_NAMES):
        write_checked(plan, folder, plugins)
    print_files(folder)
