"""What a solve, a replan and a front share: a folder, a record in MLflow, and a result."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import sccflow.runner as runner
from sccflow.app.requests import Monitor, VerbRequest
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InputWarning
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice, warn
from sccflow.model.result import Progress, Result, with_notices
from sccflow.replanning.versions import Draw
from sccflow.report.files import file_names, preload, write_run
from sccflow.settings.run import as_yaml
from sccflow.study.folders import claimed, new_folder
from sccflow.study.outcome import outcome_of
from sccflow.study.tracking.entries import now
from sccflow.study.tracking.store import RUN_ID, Fingerprint
from sccflow.study.tracking.tracker import Tracker
from sccflow.supervision import OnProgress

_PRELOAD_SECONDS = 1.0  # an import that outlasted the search would delay its end

Store = Callable[[Result, Draw], Path]  # returns the folder that has the files


@contextmanager
def scratch_unless_kept(request: VerbRequest) -> Iterator[Path | None]:
    """A temporary folder, if the user wants no files. MLflow and a study still need some."""
    if request.keeps_files:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="sccflow-") as folder:
        yield Path(folder)


def folder_for(request: VerbRequest, *names: str) -> Path:
    return Path(request.settings.out) if request.settings.out else new_folder(*names)


def carry_out(
    request: VerbRequest,
    run: runner.Request,
    search: Callable[[runner.Request, OnProgress], Result],
    record: dict[str, Any],
    monitor: Monitor,
    warnings: Iterable[Notice],
    replaced: Fingerprint | None = None,
    store: Store | None = None,
) -> Result:
    """Search, then write the files and track the run, as far as the request wants that.

    With `store`, the files go there and not to a new folder.
    """
    settings, instance = request.settings, run.instance
    _warn_of_idle_keys(request, run)

    def warned(result: Result) -> Result:
        return with_notices(result, *dict.fromkeys((*result.notices, *warnings)))

    def searched(on_progress: OnProgress) -> Result:
        result = search(replace(run, stop=monitor.stop), on_progress)
        return warned(replace(result, config=record))

    if not request.leaves_record:
        return searched(monitor.progress)
    params = record | {"instance_name": instance.name}
    if not replaced:  # a replan may yet release pins, so its hash is logged at the end
        params["instance_hash"] = instance_hash(instance)
    kind = "replan" if replaced else run.algorithm.name
    with (
        scratch_unless_kept(request) as scratch,
        nullcontext(store) if store else _new_store(request, scratch, instance, kind) as put,
        Tracker(settings.tracking) as tracker,
        tracker.run(f"{kind} on {instance.name}", params) as tracked,
    ):
        result = searched(_preloading(monitor.progress, run.budget.seconds))
        searched_until = now()
        folder = put(result, lambda target: write_run(result, target, as_yaml(record)))
        files = [folder / name for name in file_names(result.instance) if (folder / name).is_file()]
        solved_as = {"instance_hash": instance_hash(result.instance)}
        tracker.log(tracked, outcome_of(result), files, solved_as, searched_until)
        tracker.tag(tracked, {RUN_ID: result.id})
        if replaced:
            tracker.link(tracked, replaced)
        if result.interrupted:
            tracked.status = "KILLED"
    return warned(replace(result, folder=None if scratch else folder))


@contextmanager
def _new_store(
    request: VerbRequest, scratch: Path | None, instance: Instance, kind: str
) -> Iterator[Store]:
    with claimed(
        scratch or folder_for(request, instance.name, kind), file_names(instance)
    ) as folder:

        def put(_: Result, draw: Draw) -> Path:
            draw(folder)
            return folder

        yield put


def _warn_of_idle_keys(request: VerbRequest, run: runner.Request) -> None:
    # The API has never raised these, and a program may turn warnings into errors.
    category = InputWarning if request.writes else None
    if request.settings.tariff and not getattr(run.weights, "electricity", 0):
        text = "the tariff has no say in this plan. To plan by it, use problem=electricity."
        warn(text, "unused", "tariff", category)
    if run.algorithm.is_solver and any(key.split(".")[0] == "decoder" for key in request.given):
        text = f"{run.algorithm.name} needs no decoder, and ignores yours."
        warn(text, "unused", "decoder", category)


def _preloading(show: OnProgress, seconds: float | None) -> OnProgress:
    """Once the search is under way, load the charts' libraries beside it."""
    loader = threading.Thread(target=preload, daemon=True)

    def on_progress(progress: Progress) -> None:
        if show:
            show(progress)
        has_time = seconds is None or seconds >= _PRELOAD_SECONDS or progress.compiling
        if loader.ident is None and progress.seconds > 0 and has_time:
            loader.start()

    return on_progress
