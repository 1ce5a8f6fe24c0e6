"""The verb solve."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable
from pathlib import Path

import sccflow.runner as runner
from sccflow.cli.command import Command
from sccflow.config.request import as_yaml, instance_of, record_of, request_of
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.result import Progress, Result
from sccflow.report.files import FILE_NAMES, preload, write_run
from sccflow.report.terminal import print_summary, progress_display
from sccflow.study.folders import claimed, new_folder
from sccflow.study.outcome import outcome_of
from sccflow.study.tracking.tracker import Tracker

_PRELOAD_SECONDS = 1.0  # an import that outlasted the search would delay its end


def solve(command: Command) -> None:
    solved(command)


def solved(command: Command) -> Result:
    settings = command.settings
    if settings.algos:
        raise InputError("this experiment compares algorithms. Run it with `sccflow bench`.")
    instance = instance_of(settings)
    request = request_of(settings, instance, decoder_named="decoder" in command.overrides.values)
    record, name = record_of(settings, instance), request.algorithm.name
    chose_decoder = any(key.partition(".")[0] == "decoder" for key in command.overrides.keys)
    if chose_decoder and getattr(request.algorithm.function, "is_solver", False):
        warnings.warn(f"{name} needs no decoder, and ignores yours.", InputWarning, stacklevel=1)
    params = record | {"instance_name": instance.name, "instance_hash": instance_hash(instance)}
    folder = Path(settings.out) if settings.out else new_folder(instance.name, name)
    with (
        claimed(folder, FILE_NAMES),
        Tracker(settings.tracking) as tracker,
        tracker.run(f"{name} on {instance.name}", params) as tracked,
    ):
        with progress_display() as show:
            result = runner.run(request, _preloading(show, request.budget.seconds))
        files = write_run(result, folder, as_yaml(record))
        tracker.log(tracked, outcome_of(result), files)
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
