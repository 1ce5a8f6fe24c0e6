"""The verbs on a plan's versions: show, undo, adopt and compare."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sccflow.app.requests import Adopt, Compare, OfPlan, Show, Undo
from sccflow.formats.schedules.run_record import read_history
from sccflow.model.errors import InputError
from sccflow.model.history import History
from sccflow.model.notices import Notice, warn
from sccflow.model.result import Result, with_notices
from sccflow.replanning.versions import Entry, Versions, located
from sccflow.report.files import file_names_in, write_run
from sccflow.study.folders import claimed, locked

COMPARISON_NAME = "comparison.html"
_LISTED = 6  # versions


@dataclass(frozen=True)
class Shown:
    result: Result
    in_force: int
    entries: list[Entry]  # the latest
    undone: set[int]  # those of them that the plan in force does not build on


@dataclass(frozen=True)
class Compared:
    text: str
    page: Path | None


@contextmanager
def held(folder: Path) -> Iterator[Versions]:
    """The folder's versions, once no other process is changing them."""
    with locked(folder, wait=True):
        (versions := Versions(folder, file_names_in(folder))).finish()
        yield versions


def show(request: Show) -> Shown:
    folder, number = _located(request)
    versions = Versions(folder, file_names_in(folder))
    if versions.files_of() != folder:
        with suppress(InputError), locked(folder):  # whoever holds it finishes it
            versions.finish()
    numbers = sorted({versions.in_force, *versions.numbers[-_LISTED:]})
    result = request.load(versions.files_of(number))
    undone = {each for each in numbers if not versions.descends(versions.in_force, each)}
    return Shown(result, versions.in_force, list(map(versions.entry, numbers)), undone)


def undo(request: Undo) -> Result:
    with held(_whole_folder(request)) as versions:
        if not versions.before:
            raise InputError(f"{request.plan} has no replan left to undo.")
        *earlier, number = versions.before
        undone = versions.entry(versions.in_force)
        result = _put_in_force(request, versions, number, earlier)
    texts = [f"Version {number} is in force again, in place of version {undone.number}."]
    if undone.parent == number:
        texts += [f"Taken back: {event.text}" for event in undone.events]
        texts += ["Any actuals or edited files of that replan are taken back too."]
    return with_notices(result, *(Notice(text, "undone") for text in texts))


def adopt(request: Adopt) -> Result:
    folder, number = _located(request)
    with held(folder) as versions:
        current, number = versions.in_force, request.version or number
        if number is None:
            if not (trials := versions.open_trials()):
                raise InputError(
                    f"{folder} has no trial of the plan in force, version {current}. Replan with "
                    "trial=true first, or name any version with version=."
                )
            number = trials[-1]
        if number == current:
            raise InputError(f"version {number} is in force already.")
        if not versions.descends(number, current):
            warn_of_lost_news(versions, number, _history(versions, number))
        result = _put_in_force(request, versions, number, [*versions.before, current])
    return with_notices(result, Notice(f"Version {number} is in force.", "adopted"))


def warn_of_lost_news(versions: Versions, number: int, history: History) -> None:
    """Version `number`, with `history`, is to replace one that it does not build on."""
    current = versions.in_force
    lost = (e.text for e in _history(versions, current).events if e not in history.events)
    text = f"version {number} was not made from version {current}, and lacks its news."
    warn(" ".join([text, *lost]), "adopted")


def _history(versions: Versions, number: int) -> History:
    return read_history(versions.files_of(number) / "schedule.json")


def compare(request: Compare) -> Compared:
    from sccflow.report.comparison import comparison_text, write_comparison

    first, second = _pair(request)
    results = [x if isinstance(x, Result) else request.load(x) for x in (first, second)]
    names = _name(first, "first"), _name(second, "second")
    page = None
    if request.settings.out:
        with claimed(Path(request.settings.out), [COMPARISON_NAME]) as folder:
            write_comparison(results[0], results[1], names, page := folder / COMPARISON_NAME)
    return Compared(comparison_text(results[0], results[1], names), page)


def _pair(request: Compare) -> tuple[Result | str, Result | str]:
    """Without `against`: the plan in force and its latest trial, or a version and its parent."""
    if request.plan is not None and request.against is not None:
        return request.plan, request.against
    folder, number = _located(request)
    versions = Versions(folder)
    if number is None and (trials := versions.open_trials()):
        return f"{folder}@{versions.in_force}", f"{folder}@{trials[-1]}"
    entry = versions.entry(number or versions.in_force)
    if entry.parent is None:
        raise InputError(f"{request.plan} has no earlier version. Name another plan as against=.")
    return f"{folder}@{entry.parent}", f"{folder}@{entry.number}"


def _name(plan: Result | str, otherwise: str) -> str:
    return otherwise if isinstance(plan, Result) else plan


def _located(request: OfPlan) -> tuple[Path, int | None]:
    source = request.plan.folder if isinstance(request.plan, Result) else request.plan
    if source is None:
        verb = type(request).__name__.lower()
        raise InputError(f"{verb} needs a plan's folder, as in `{request.example}`.")
    return located(source)


def _whole_folder(request: OfPlan) -> Path:
    folder, number = _located(request)
    if number is not None:
        raise InputError(
            f"undo takes back the last replan. To choose: sccflow adopt {request.plan}"
        )
    return folder


def _put_in_force(request: OfPlan, versions: Versions, number: int, before: list[int]) -> Result:
    result = request.load(versions.files_of(number))
    versions.put_in_force(number, before, lambda draft: write_run(result, draft, ""))
    return replace(result, folder=versions.folder)
