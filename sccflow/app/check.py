"""The verb check."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from sccflow.app.requests import Check
from sccflow.formats.cells.text import read_bytes, user_path
from sccflow.model import limits
from sccflow.model.calendar import with_repeats_met
from sccflow.model.checker import Verdict, judge
from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.report.files import VIEW_NAMES, write_checked
from sccflow.review.clock import WallClock
from sccflow.review.plan import Plan
from sccflow.review.terms import TermReview, term_reviews
from sccflow.settings.run import fitted_to, instance_of, schedule_of
from sccflow.study.folders import claimed


@dataclass(frozen=True)
class Checked:
    verdict: Verdict
    plan: Plan  # whose faults are told in clock times
    reviews: list[TermReview]  # of plugins' terms, on a valid plan
    folder: Path | None  # that it was drawn in


def check(request: Check) -> Checked:
    settings, weights = request.settings, request.settings.problem.weights
    if request.schedule is None:
        raise InputError("check needs schedule=, a schedule.json or a schedule.csv.")
    if settings.instance is None and settings.shop is None:
        if "problem" not in request.given:
            _ask_for_instance(request.schedule)
        if default := settings.problem.instance:
            remark = f"No instance= is given, so the plan is judged against {default}"
            warn(f"{remark}, the default of problem {settings.problem.name}.", "input", default)
    instance = fitted_to(settings, instance_of(settings))
    schedule = schedule_of(request.schedule, instance, settings.read)
    instance = with_repeats_met(instance, schedule)
    verdict = judge(instance, schedule, weights)
    faults = (
        verdict.faults and judge(instance, schedule, weights, WallClock(instance).moment).faults
    )
    plan = Plan(instance, schedule, faults)
    reviews = term_reviews(plan.instance, schedule, weights.plugins) if verdict.valid else []
    for warning in (warning for review in reviews for warning in review.warnings):
        warn(warning, "term")
    folder = Path(settings.out) if settings.out and (plan.heats or verdict.valid) else None
    if folder:
        with claimed(folder, VIEW_NAMES):
            write_checked(plan, folder, weights.plugins)
    return Checked(verdict, plan, reviews, folder)


def _ask_for_instance(schedule: object) -> NoReturn:
    lacks = "The schedule comes without its instance"
    if isinstance(schedule, str):
        read_bytes(user_path(schedule), limits.SCHEDULE_BYTES)  # a missing file comes first
        lacks = f"{schedule} has no instance.json beside it"
    raise InputError(
        f"{lacks}. Say what it is a plan for, as in instance=monday.json, or shop=shop.yaml "
        "instance=heats.csv."
    )
