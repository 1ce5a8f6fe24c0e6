"""The verb check."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from sccflow.cli.command import Command
from sccflow.config.request import instance_of
from sccflow.formats.schedules.schedule_file import read_schedule, stated_problem
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.report.wording import count, number, one_line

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
            problem = command.composer.settings(command.overrides | {"problem": stated}).problem
            settings = replace(settings, problem=problem)
    instance, weights = instance_of(settings), settings.problem.weights
    verdict = judge(instance, read_schedule(path, instance, settings.read), weights)
    if verdict.objective is None:
        print(f"{path} breaks {count(len(verdict.faults), 'rule')} of {one_line(instance.name)}:")
        print("\n".join(f"  {one_line(fault)}" for fault in verdict.faults))
        return BROKEN
    print(f"{path} keeps every rule of {one_line(instance.name)}.")
    print(f"{'Objective':<12}{number(verdict.objective)} (problem {settings.problem.name})")
    for term, weight in ((t, w) for t, w in asdict(weights).items() if t in verdict.terms):
        weighted = f" (weight {number(weight)})" if weight else ""
        print(f"  {term:<10}{number(verdict.terms[term])}{weighted}")
    return 0
