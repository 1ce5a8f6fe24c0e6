"""The files of a run."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from sccflow.formats.atomic import write_atomically
from sccflow.formats.instances.instance_file import write_instance
from sccflow.formats.schedules.schedule_csv import write_schedule_csv
from sccflow.formats.schedules.schedule_file import write_schedule
from sccflow.model.result import Result

Writer = Callable[[Path], object]

FILE_NAMES = (
    "schedule.json",
    "schedule.csv",
    "instance.json",
    "config.yaml",
    "schedule.xlsx",
    "report.html",
    "gantt.png",
    "convergence.png",
)

_PRELOADING = threading.Lock()  # two threads that import one library may find it half loaded


def write_run(result: Result, folder: Path, config_yaml: str, full: bool = True) -> list[Path]:
    """Write the plan, then the rest; without `full`, only the quick text files.

    Once schedule.json stands, a file that fails costs a warning and no other file.
    """
    folder.mkdir(parents=True, exist_ok=True)
    written = [folder / "schedule.json"]
    write_schedule(result, written[0])
    writers: dict[str, Writer] = {
        "schedule.csv": lambda path: write_schedule_csv(result, path),
        "instance.json": lambda path: write_instance(result.instance, path),
        "config.yaml": lambda path: write_atomically(path, config_yaml),
    }
    for name, write in (writers | (_views(result) if full else {})).items():
        try:
            write(folder / name)
        except Exception as error:
            message = f"{name} was not written ({error}). The plan is in {written[0]}."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        else:
            written.append(folder / name)
    return written


def preload() -> None:
    """Load what the files need, which a thread can do while the search runs."""
    with _PRELOADING, suppress(Exception):  # write_run meets the same fault, and reports it
        from sccflow.formats.schedules import schedule_xlsx  # noqa: F401
        from sccflow.report import convergence, gantt, page  # noqa: F401

        page.template()


def _views(result: Result) -> dict[str, Writer]:
    """Each writer imports its own library, so that a broken one loses one file."""
    with _PRELOADING:
        from sccflow.report.timeline import timeline_of

    timeline = cache(lambda: timeline_of(result.instance, result.schedule))

    def workbook(path: Path) -> None:
        from sccflow.formats.schedules.schedule_xlsx import write_schedule_xlsx

        write_schedule_xlsx(result, path)

    def report(path: Path) -> None:
        from sccflow.report.page import report_html

        write_atomically(path, report_html(result, timeline()))

    def gantt(path: Path) -> None:
        from sccflow.report.gantt import gantt_png

        write_atomically(path, gantt_png(result, timeline()))

    def convergence(path: Path) -> None:
        from sccflow.report.convergence import convergence_png

        write_atomically(path, convergence_png(result))

    return {
        "schedule.xlsx": workbook,
        "report.html": report,
        "gantt.png": gantt,
        "convergence.png": convergence,
    }
