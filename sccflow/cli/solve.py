"""The verb solve."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import sccflow.runner as runner
from sccflow.cli.command import Command
from sccflow.config.request import as_yaml, described_instance, record_of, request_of
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.result import Progress, Result
from sccflow.report.files import FILE_NAMES, preload, write_run
from sccflow.report.terminal import print_summary, progress_display
from sccflow.report.wording import one_line
from sccflow.study.folders import claimed, new_folder
from sccflow.study.outcome import outcome_of
from sccflow.study.tracking.entries import now
from sccflow.study.tracking.store import Fingerprint
from sccflow.study.tracking.tracker import Tracker

_PRELOAD_SECONDS = 1.0  # an import that outlasted the search would delay its end


def solve(command: Command) -> None:
    solved(command)


def solved(command: Command) -> Result:
    settings = command.settings
    instance, lines = described_instance(settings)
    tell(lines)
    request = request_of(settings, instance, decoder_named="decoder" in command.overrides.values)
    return carry_out(command, request, record_of(settings, instance), runner.run)


def tell(lines: Sequence[str]) -> None:
    """What was read, so that a misread file is seen before its plan is."""
    for line in lines:
        print(one_line(line))


def carry_out(
    command: Command,
    request: runner.Request,
    record: dict[str, Any],
    run: Callable[[runner.Request, Callable[[Progress], None]], Result],
    replaced: Fingerprint | None = None,
) -> Result:
    """Search, write the files, track the run and sum it up."""
    settings, instance, name = command.settings, request.instance, request.algorithm.name
    if settings.algos:
        raise InputError("this experiment compares algorithms. Run it with `sccflow bench`.")
    if settings.tariff and not getattr(request.weights, "electricity", 0):
        remark = "the tariff has no say in this plan. To plan by it, use problem=electricity."
        warnings.warn(remark, InputWarning, stacklevel=1)
    chose_decoder = any(key.partition(".")[0] == "decoder" for key in command.overrides.keys)
    if chose_decoder and request.algorithm.is_solver:
        warnings.warn(f"{name} needs no decoder, and ignores yours.", InputWarning, stacklevel=1)
    params = record | {"instance_name": instance.name}
    if not replaced:  # a replan may yet release pins, so its hash is logged at the end
        params["instance_hash"] = instance_hash(instance)
    kind = "replan" if replaced else name
    folder = Path(settings.out) if settings.out else new_folder(instance.name, kind)
    with (
        claimed(folder, FILE_NAMES),
        Tracker(settings.tracking) as tracker,
        tracker.run(f"{kind} on {instance.name}", params) as tracked,
    ):
        with progress_display() as show:
            result = run(request, _preloading(show, request.budget.seconds))
        searched_until = now()
        files = write_run(result, folder, as_yaml(record))
        solved_as = {"instance_hash": instance_hash(result.instance)}
        tracker.log(tracked, outcome_of(result), files, solved_as, searched_until)
        if replaced:
            tracker.link(tracked, replaced)
        if result.interrupted:
            tracked.status = "KILLED"
        print_summary(result, folder)
    return result


def _preloading(
    show: Callable[[Progress], None], seconds: float | None
) -> Callable[[Progress], None]:
    """Once the search is under way, load the charts' libraries beside it."""
    loader = threading.Thread(target=preload, daemon=True)

    def on_progress(progress: Progress) -> None:
        show(progress)
        has_time = seconds is None or seconds >= _PRELOAD_SECONDS or progress.compiling
        if loader.ident is None and progress.seconds > 0 and has_time:
            loader.start()

    return on_progress
