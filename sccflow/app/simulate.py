"""The verb simulate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from msgspec import to_builtins

from sccflow.app.replan import edited_instance
from sccflow.app.requests import Monitor, Simulate
from sccflow.app.runs import folder_for
from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import json_lines
from sccflow.model.calendar import with_calendar, with_repeats_met
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule
from sccflow.model.simulation import Simulation
from sccflow.replanning.in_force import plan_of, read_plan, schedule_file
from sccflow.report.files import SIMULATION_NAME, VIEW_NAMES, write_checked
from sccflow.review.plan import Plan
from sccflow.settings.run import described_instance, fitted_to, schedule_of
from sccflow.solvers.floor import simulation
from sccflow.study.folders import claimed


@dataclass(frozen=True)
class Simulated:
    simulation: Simulation
    plan: Plan
    folder: Path | None


def simulate(request: Simulate, monitor: Monitor) -> Simulated:
    settings, weights = request.settings, request.settings.problem.weights
    instance, schedule = _instance_and_schedule(request, monitor)
    if not is_uncertain(instance):
        raise InputError(
            f"{instance.name} does not say how its times vary, so every day would run to plan. "
            "Give its stages a `spread: 10%` or `stops` in a shop's file, and name that as shop=."
        )
    end = max((op.end for op in schedule.operations), default=0)
    instance = with_repeats_met(with_calendar(fitted_to(settings, instance), end), schedule)
    played = simulation.simulate(instance, schedule, weights, request.days, settings.seed)
    plan, folder = Plan(instance, schedule, simulation=played), None
    if request.keeps_files:
        folder = folder_for(request, instance.name, "simulation")
        with claimed(folder, (*VIEW_NAMES, SIMULATION_NAME)):
            write_atomically(folder / SIMULATION_NAME, json_lines(to_builtins(played)))
            write_checked(plan, folder)
    return Simulated(played, plan, folder)


def _instance_and_schedule(request: Simulate, monitor: Monitor) -> tuple[Instance, Schedule]:
    """A `shop` alone lends its mishaps to the plan's own instance."""
    settings, source = request.settings, request.plan
    if source is None:
        raise InputError("simulate needs plan=, a run's folder or a schedule in it.")
    if settings.instance is not None:
        instance, lines = described_instance(settings)
        monitor.read(lines)
        source = str(schedule_file(source)) if isinstance(source, str) else source
        return instance, schedule_of(source, instance, settings.read)
    plan = plan_of(source) if isinstance(source, Result) else read_plan(source, settings.read)
    if (shop := edited_instance(settings, plan)[0]) is None:
        return plan.instance, plan.schedule
    stated = {stage.name: stage for stage in shop.stages}
    stages = tuple(
        replace(stage, deviations=other.deviations, stops=other.stops)
        for stage in plan.instance.stages
        for other in [stated.get(stage.name, stage)]
    )
    monitor.read([f"Overruns and stops are those of {settings.shop}. All else is the plan's own."])
    return replace(plan.instance, stages=stages), plan.schedule
