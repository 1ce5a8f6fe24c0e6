"""The verb replan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from msgspec import structs

import sccflow.runner as runner
from sccflow.app.plans import held, warn_of_lost_news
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
from sccflow.model.notices import Notice, collecting
from sccflow.model.result import Result, with_notices
from sccflow.model.validation import check_casts
from sccflow.replanning import regrouping
from sccflow.replanning.earlier_runs import with_earlier_outages
from sccflow.replanning.in_force import InForce, plan_of, read_plan, run_folder
from sccflow.replanning.logs.log import without_log_columns
from sccflow.replanning.released import remembered
from sccflow.replanning.shift import shift_at
from sccflow.replanning.versions import Entry, Versions, located
from sccflow.replanning.words import Word
from sccflow.report.colouring import heat_colours
from sccflow.review.plan import Plan
from sccflow.settings.run import described_instance, record_of, recorded, request_of
from sccflow.settings.schema import Settings
from sccflow.study.tracking.store import Fingerprint
from sccflow.supervision import OnProgress
from sccflow.system import pasteable


def replan(request: Replan, monitor: Monitor) -> Result:
    source = request.plan
    if source is None or request.now is None:
        raise InputError(
            "replan needs plan=, the folder of the run in force, and now=, as in now=11:40."
        )
    with collecting() as warnings:
        if (folder := _folder_to_roll_on(request, source)) is None:
            return _replanned(request, source, monitor, warnings)
        expected = Versions(folder).in_force
        if isinstance(source, Result):
            # A trial stands for itself. Any other result stands for its folder as that is now.
            number = source.history.version
            if Versions(folder).entry(number).trial and source.folder != folder:
                source = f"{folder}@{number}"
            else:
                source, expected = str(folder), number
        with held(folder) as versions:
            waited = versions.in_force != expected and located(source)[1] is None
            return _replanned(request, source, monitor, warnings, versions, waited)


def _folder_to_roll_on(request: Replan, source: Result | str) -> Path | None:
    """The plan's own, unless the new plan is to go elsewhere or nowhere."""
    folder = source.folder if isinstance(source, Result) else source
    if folder is None or not request.keeps_files:
        return None
    if isinstance(source, Result) and not Path(folder).is_dir():
        return None
    folder, out = located(folder)[0], request.settings.out
    is_own = out is None or Path(out).resolve() == folder.resolve()
    # A study's tables rest on its runs as they are.
    in_study = any((parent / "journal.jsonl").is_file() for parent in folder.resolve().parents)
    return folder if is_own and not in_study and (folder / "schedule.json").is_file() else None


def _replanned(
    request: Replan,
    source: Result | str,
    monitor: Monitor,
    warnings: list[Notice],
    versions: Versions | None = None,
    waited: bool = False,
) -> Result:
    plan = _in_force(source, request.settings)
    settings = _with_sources(request.settings, plan)
    of_lists = replace(settings, read=without_log_columns(settings.read))
    edited, lines = edited_instance(of_lists, plan)
    monitor.read(lines)
    shop_file = settings.shop or plan.sources.get("shop")
    shift = shift_at(
        plan,
        request.now or 0,
        actuals=() if request.actuals is None else request.actuals,
        complete=request.complete,
        words=[Word(*word) for word in request.words],
        edited=edited,
        settings=settings.read,
        columns=_columns(shop_file, settings) if request.actuals else {},
        shop_file=shop_file,
        catch_up=waited,
    )
    run = request_of(settings, shift.instance, decoder_named="decoder" in request.given)
    record = record_of(settings, shift.instance) | ({} if edited else dict(plan.sources))
    record |= recorded(request.own_keys)
    history = structs.replace(
        shift.history,
        version=versions.numbers[-1] + 1 if versions else shift.history.version,
        colours=heat_colours(Plan(plan.instance, plan.schedule, history=plan.history)),
        made=datetime.now().astimezone().isoformat(timespec="seconds"),
    )
    told, store = [], None
    if versions:
        parent = located(str(source))[1] or versions.in_force
        if not (request.trial or versions.descends(parent, versions.in_force)):
            warn_of_lost_news(versions, history.version, history)
        entry = Entry(history.version, parent, shift.instance.now, request.trial, history.news)
        told, store = _told(versions, entry, waited), lambda _, draw: versions.add(entry, draw)

    def method(run: runner.Request, on_progress: OnProgress) -> Result:
        result = regrouping.replan(shift, run, on_progress)
        result = replace(result, history=remembered(history, shift.instance, result.instance))
        return with_notices(result, *result.notices, *told)

    replaced = Fingerprint(plan.stated.id, instance_hash(plan.instance), plan.stated.seconds)
    return carry_out(request, run, method, record, monitor, warnings, replaced, store)


def _in_force(source: Result | str, settings: Settings) -> InForce:
    if not isinstance(source, Result):
        return with_earlier_outages(read_plan(source, settings.read), run_folder(source))
    plan = plan_of(source)
    return with_earlier_outages(plan, source.folder) if source.folder else plan


def _told(versions: Versions, entry: Entry, waited: bool) -> list[Notice]:
    def command(verb: str) -> str:
        return f"`{pasteable(['sccflow', verb, str(versions.folder)])}`"

    if entry.trial:
        text = f"is a trial. {command('compare')} shows the difference, and {command('adopt')}"
        texts = [f"Version {entry.number} {text} puts it in force."]
    else:
        texts = [f"Version {entry.number} is in force. {command('undo')} takes it back."]
    if waited:
        texts.append(f"It builds on version {entry.parent}, which another replan has put in force.")
    return [Notice(text, "version") for text in texts]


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


def _columns(shop: str | None, settings: Settings) -> dict[str, str]:
    """The shop's own titles. Its file may have gone or changed since, and is not needed else."""
    tree = None
    if shop:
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
    old = plan.instance
    check_casts(instance := replace(shop.instance, casts=old.casts, loose=old.loose), faults)
    faults.raise_any()
    told = f"The shop is {path}. Casts, heats and setups are those of the plan in force."
    return shop.with_deviations(instance), [told]
