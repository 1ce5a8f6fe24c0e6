"""The verb replan."""

from __future__ import annotations

from functools import partial

from sccflow.cli.command import Command
from sccflow.cli.solve import carry_out, tell
from sccflow.config.replanning import edited_instance, replan_settings, with_sources
from sccflow.config.request import record_of, request_of
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InputError
from sccflow.replanning import shift as shifts
from sccflow.replanning.in_force import read_plan
from sccflow.study.tracking.store import Fingerprint


def replan(command: Command) -> None:
    settings = command.settings
    if settings.plan is None or settings.now is None:
        raise InputError(
            "replan needs plan=, the folder of the run in force, and now=, as in now=11:40."
        )
    plan, now = read_plan(settings.plan, settings.read), settings.now
    settings = with_sources(replan_settings(command.composer, command.overrides, plan), plan)
    edited, lines = edited_instance(settings, plan)
    tell(lines)
    news = settings.actuals or (), settings.complete, settings.down
    shift = shifts.shift_at(plan, now, *news, edited, settings.read)
    request = request_of(settings, shift.instance, "decoder" in command.overrides.values)
    record = record_of(settings, shift.instance) | ({} if edited else dict(plan.sources))
    record |= {
        key: getattr(settings, key) for key in ("plan", "now", "actuals", "complete", "down")
    }
    replaced = Fingerprint(instance_hash(plan.instance), plan.seconds or 0)
    carry_out(command, request, record, partial(shifts.replan, shift), replaced)
