"""The verb replan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from sccflow.app.requests import Monitor, Replan
from sccflow.app.runs import carry_out
from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.table import is_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.instances.instance_reader import read_shop
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults
from sccflow.model.instance import Instance
from sccflow.model.notices import collecting
from sccflow.model.result import Result
from sccflow.model.validation import check_casts
from sccflow.replanning import search
from sccflow.replanning.in_force import InForce, plan_of, read_plan
from sccflow.replanning.logs.log import without_log_columns
from sccflow.replanning.shift import shift_at
from sccflow.settings.run import described_instance, record_of, recorded, request_of
from sccflow.settings.schema import Settings
from sccflow.study.tracking.store import Fingerprint


def replan(request: Replan, monitor: Monitor) -> Result:
    settings, source = request.settings, request.plan
    if source is None or request.now is None:
        raise InputError(
            "replan needs plan=, the folder of the run in force, and now=, as in now=11:40."
        )
    with collecting() as warnings:
        plan = plan_of(source) if isinstance(source, Result) else read_plan(source, settings.read)
        settings = _with_sources(settings, plan)
        of_lists = replace(settings, read=without_log_columns(settings.read))
        edited, lines = edited_instance(of_lists, plan)
        monitor.read(lines)
        actuals = () if request.actuals is None else request.actuals
        news = actuals, request.complete, request.down
        columns = _columns(settings, plan) if actuals else {}
        shift = shift_at(plan, request.now, *news, edited, settings.read, columns)
        run = request_of(settings, shift.instance, decoder_named="decoder" in request.given)
        record = record_of(settings, shift.instance) | ({} if edited else dict(plan.sources))
        record |= recorded(request.own_keys)
        replaced = Fingerprint(plan.stated.id, instance_hash(plan.instance), plan.stated.seconds)
        method = partial(search.replan, shift)
        return carry_out(request, run, method, record, monitor, warnings, replaced)


def _with_sources(settings: Settings, plan: InForce) -> Settings:
    """A heat list and its shop go together: the one that is not given is the plan's, if found."""
    source, shop = (plan.sources.get(key) for key in ("instance", "shop"))
    if not (source and shop):
        return settings
    if settings.instance is None and settings.shop and Path(source).is_file():
        return replace(settings, instance=source)
    if settings.shop is None and is_table(settings.instance) and Path(shop).is_file():
        return replace(settings, shop=shop)
    return settings


def _columns(settings: Settings, plan: InForce) -> dict[str, str]:
    """The shop's own titles. Its file may have gone or changed since, and is not needed else."""
    tree = None
    if shop := settings.shop or plan.sources.get("shop"):
        with suppress(InputError):
            tree = read_document(user_path(shop), Faults(shop), settings.read.encoding)
    columns = tree.get("columns") if isinstance(tree, dict) else None
    return {str(k): str(x) for k, x in columns.items()} if isinstance(columns, dict) else {}


def edited_instance(settings: Settings, plan: InForce) -> tuple[Instance | None, list[str]]:
    """What `instance` and `shop` hold, with lines on what was read from a heat list."""
    if settings.instance is not None:
        return described_instance(settings)
    if settings.shop is None:
        return None, []
    faults = Faults(path := user_path(settings.shop))
    tree = read_document(path, faults, settings.read.encoding)
    shop = read_shop(tree, plan.instance.name, settings.read, faults)
    check_casts(instance := replace(shop.instance, casts=plan.instance.casts), faults)
    faults.raise_any()
    told = f"The shop is {path}. Casts, heats and setups are those of the plan in force."
    return shop.with_deviations(instance), [told]
