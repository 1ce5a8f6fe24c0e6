"""The verb reproduce: run a study again from its folder alone, and compare the tables."""

from __future__ import annotations

import pickle
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sccflow.app.requests import Bench, Monitor, Rebuild, Reproduce, Tune
from sccflow.app.runs import scratch_unless_kept
from sccflow.formats.cells.text import user_path
from sccflow.model.errors import InputError, SccflowError
from sccflow.model.notices import Notice, collecting, warn
from sccflow.report.notebook import frame, page
from sccflow.study.agreement import Agreement, compared, tables_among
from sccflow.study.folders import new_folder
from sccflow.study.record import FOLDER, Record, read_record, versions_here
from sccflow.study.snapshot import Snapshot
from sccflow.study.workers import WorkerDiedError, Workers, packed
from sccflow.system import POLL_SECONDS


@dataclass(frozen=True)
class Reproduced:
    """A study that was run again. `tables` says of each what was compared, or how it differs."""

    folder: Path | None
    _agreements: list[Agreement] = field(repr=False)
    notices: tuple[Notice, ...] = ()  # its warnings

    @property
    def tables(self) -> dict[str, str]:
        return {each.table: str(each) for each in self._agreements}

    @property
    def agrees(self) -> bool:
        return not any(each.difference for each in self._agreements)

    @property
    def verdict(self) -> str:
        total = len(self._agreements)
        differing = sum(bool(each.difference) for each in self._agreements)
        if self.agrees:
            return f"Reproduced: all {total} tables agree."
        return f"Not reproduced: the tables differ, {differing} of {total}."

    def _repr_html_(self) -> str:
        return page(frame(["table", "outcome"], list(self.tables.items())), self.verdict)


def reproduce(request: Reproduce, monitor: Monitor) -> Reproduced:
    if request.study is None:
        raise InputError("reproduce needs study=, the folder of a bench or a tuning.")
    study = user_path(request.study)
    record, snapshot = read_record(study)
    if record.obstacle:
        raise InputError(f"{study} cannot be reproduced: {record.obstacle}")
    _check_out(request.settings.out, study)
    monitor.read(
        [
            f"This runs the code in {study / FOLDER} with your rights. Use it only on a folder "
            "that you trust.",
            f"The study's command was: {record.command}",
        ]
    )
    with collecting() as notices, scratch_unless_kept(request) as scratch:
        for doubt in *record.doubts, *_other_versions(record):
            warn(doubt, "study", category=RuntimeWarning)
        out = scratch or Path(request.settings.out or new_folder("reproduce", study.resolve().name))
        here: dict[str, Any] = {"out": str(out.resolve()), "tracking.enabled": False}
        here |= {key: getattr(request.settings, key) for key in ("executor", "workers")}
        for notice in _run_apart(request.rebuild, record, snapshot, here, monitor):
            warn(notice.text, notice.code, notice.subject, RuntimeWarning)
        tables = tables_among({*record.tables, *(file.name for file in out.iterdir())})
        agreements = [compared(table, study, out) for table in tables]
    return Reproduced(None if scratch else out, agreements, tuple(notices))


def _check_out(out: str | None, study: Path) -> None:
    """A folder that holds the study already would resume it, and agree without a single run."""
    if out and Path(out).is_dir() and any(Path(out).iterdir()):
        raise InputError(f"{out} is not empty, and every run must be made anew. Give another out=.")
    if out and Path(out).resolve().is_relative_to((study / FOLDER).resolve()):
        raise InputError(f"{out} lies in the study's record. Give another out=.")


def _other_versions(record: Record) -> list[str]:
    here = versions_here(record.versions)
    changed = [f"{x} was {v} and is {here[x]}" for x, v in record.versions.items() if v != here[x]]
    return [f"The versions differ, so the tables may: {'; '.join(changed)}."] if changed else []


def _run_apart(
    rebuild: Rebuild, record: Record, snapshot: Snapshot, here: dict[str, Any], monitor: Monitor
) -> tuple[Notice, ...]:
    """In a process that imports the record's modules and works among its files. Its warnings."""
    with (
        tempfile.TemporaryDirectory(prefix="sccflow-") as scratch,
        ThreadPoolExecutor(1) as thread,
        closing(Workers(snapshot)) as workers,
    ):
        progress = Path(scratch, "progress")
        call = thread.submit(workers.call, packed(_run, rebuild, record, here, progress))
        while not wait([call], POLL_SECONDS).done:
            with suppress(OSError, ValueError):  # not yet written, or half
                done, total, _ = progress.read_text().split()
                monitor.count(int(done), int(total))
    try:
        answer = pickle.loads(call.result())
    except WorkerDiedError as error:
        raise InputError(f"the study's code could not be run: {error}.") from None
    if isinstance(answer, str):
        raise InputError(f"the study could not be run again: {answer}")
    return answer


def _run(
    rebuild: Rebuild, record: Record, here: dict[str, Any], progress: Path
) -> tuple[Notice, ...] | str:
    """Its warnings, or why it failed."""

    def tell(done: int, total: int) -> None:
        progress.write_text(f"{done} {total} .")

    warnings.simplefilter("ignore")  # the caller raises them
    try:
        request, monitor = rebuild(record, here), Monitor(count=tell)
        if isinstance(request, Tune):
            from sccflow.app.tune import tune

            return tune(request, monitor).notices
        from sccflow.app.bench import bench

        assert isinstance(request, Bench)
        return bench(request, monitor).notices
    except (SccflowError, OSError) as error:
        return str(error)
