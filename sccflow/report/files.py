"""The files of a run."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path

from sccflow.formats.atomic import write_atomically
from sccflow.formats.instances.instance_file import write_instance
from sccflow.formats.schedules.casts_csv import write_casts_csv
from sccflow.formats.schedules.schedule_csv import write_schedule_csv
from sccflow.formats.schedules.schedule_file import write_schedule
from sccflow.model.instance import Instance
from sccflow.model.notices import warn
from sccflow.model.result import Result
from sccflow.model.term import NamedTerm
from sccflow.review.plan import Plan
from sccflow.review.terms import term_reviews

Writer = Callable[[Path], object]

VIEW_NAMES = ("schedule.xlsx", "report.html", "gantt.png")
TEXT_NAMES = ("schedule.json", "schedule.csv", "instance.json", "config.yaml")
SIMULATION_NAME = "simulation.json"
CASTS_NAME = "casts.csv"  # beside any other plan, a file of this name is the user's
FILE_NAMES = (*TEXT_NAMES, *VIEW_NAMES, "convergence.png")

_PRELOADING = threading.Lock()  # two threads that import one library may find it half loaded


def file_names(instance: Instance) -> tuple[str, ...]:
    """Those that a run of this instance writes."""
    return (*FILE_NAMES, CASTS_NAME) if instance.loose or instance.sequencing else FILE_NAMES


def file_names_in(folder: Path) -> tuple[str, ...]:
    """Those of the run in a folder, or of any of its versions."""
    is_book = any(folder.glob(f"versions/*/{CASTS_NAME}"))
    if not is_book and (folder / CASTS_NAME).is_file():
        with suppress(OSError, ValueError, TypeError):
            keys = json.loads((folder / "instance.json").read_bytes())
            is_book = "loose" in keys or "sequencing" in keys
    return (*FILE_NAMES, CASTS_NAME) if is_book else FILE_NAMES


def write_run(result: Result, folder: Path, config_yaml: str, full: bool = True) -> list[Path]:
    """Write the plan, then the rest; without `full`, only the quick text files.

    Once schedule.json stands, a file that fails costs a warning and no other file.
    """
    written, writers = [folder / "schedule.json"], _texts(result, config_yaml)
    writers.pop("schedule.json")(written[0])
    if full:
        writers |= _views(Plan.of(result), result, result.weights.plugins)
    return written + _write(writers, folder, f" The plan is in {written[0]}.")


def write_text_files(result: Result, folder: Path, config_yaml: str) -> None:
    """Write those of the quick text files that the folder lacks. One that fails is an error."""
    for name, write in _texts(result, config_yaml).items():
        if not (folder / name).exists():
            write(folder / name)


def write_checked(plan: Plan, folder: Path, plugins: Sequence[NamedTerm] = ()) -> list[Path]:
    """The chart, report and workbook of a plan that no search made, with its faults marked."""
    return _write(_views(plan, None, () if plan.faults else plugins), folder, "")


def _texts(result: Result, config_yaml: str) -> dict[str, Writer]:
    writers: dict[str, Writer] = {
        "schedule.json": lambda path: write_schedule(result, path),
        "schedule.csv": lambda path: write_schedule_csv(result, path),
        "instance.json": lambda path: write_instance(result.instance, path),
        "config.yaml": lambda path: write_atomically(path, config_yaml),
    }
    if CASTS_NAME in file_names(result.instance):
        writers[CASTS_NAME] = lambda path: write_casts_csv(result.instance, result.schedule, path)
    return writers


def _write(writers: dict[str, Writer], folder: Path, comfort: str) -> list[Path]:
    written = []
    for name, write in writers.items():
        try:
            write(folder / name)
        except Exception as error:
            warn(
                f"{name} was not written ({error}).{comfort}", "file", name, category=RuntimeWarning
            )
        else:
            written.append(folder / name)
    return written


def preload() -> None:
    """Load what the files need, which a thread can do while the search runs."""
    with _PRELOADING, suppress(Exception):  # write_run meets the same fault, and reports it
        from sccflow.formats.schedules import schedule_xlsx  # noqa: F401
        from sccflow.report import convergence, gantt, page  # noqa: F401

        page.template()


def _views(plan: Plan, result: Result | None, plugins: Sequence[NamedTerm]) -> dict[str, Writer]:
    """Each writer imports its own library, so that a broken one loses one file."""
    preload()
    from sccflow.report.timeline import timeline_from

    timeline = cache(lambda: timeline_from(plan))

    def sheets() -> bytes:
        from sccflow.formats.schedules.schedule_xlsx import workbook_of

        return workbook_of(plan)

    def workbook(path: Path) -> None:
        write_atomically(path, made.result())

    def report(path: Path) -> None:
        from sccflow.report.page import report_html

        reviews = term_reviews(plan.instance, plan.schedule, plugins)
        write_atomically(path, report_html(result, timeline(), reviews))

    def gantt(path: Path) -> None:
        from sccflow.report.gantt import gantt_png

        write_atomically(path, gantt_png(result, timeline()))

    def convergence(path: Path) -> None:
        from sccflow.report.convergence import convergence_png

        assert result is not None
        write_atomically(path, convergence_png(result))

    # The workbook is made while the charts are compressed, which leaves Python's lock free.
    made = (beside := ThreadPoolExecutor(1)).submit(sheets)
    beside.shutdown(wait=False)
    views: dict[str, Writer] = {"gantt.png": gantt, "report.html": report}
    return (
        views | ({"convergence.png": convergence} if result else {}) | {"schedule.xlsx": workbook}
    )
