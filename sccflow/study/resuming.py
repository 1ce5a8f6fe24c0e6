"""Go on with a study whose code or defaults have changed since it began."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sccflow.model.errors import InputError
from sccflow.runner import Request
from sccflow.study.conditions import parameters_phrase
from sccflow.study.design import Contender
from sccflow.study.edits import note_edits
from sccflow.study.former import as_formerly, former_defaults
from sccflow.study.journal import Journal
from sccflow.study.roster import Frame, Roster, roster_of
from sccflow.study.sources import sources_of


def with_former_defaults(
    folder: Path, journal: Journal, frame: Frame, contenders: Sequence[Contender]
) -> tuple[Roster, list[Contender]]:
    former = [replace(each, settings=as_formerly(each.settings)) for each in contenders]
    roster = roster_of(folder, journal, frame, former)
    for each in contenders:
        if kept := parameters_phrase(former_defaults(each.settings)):
            message = f"{each.label} keeps {kept}, the default when the study in {folder} began."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
    return roster, former


def heed_edits(
    folder: Path,
    journal: Journal,
    roster: Roster,
    sources: Mapping[str, Mapping[str, str]],
    separable: bool,
) -> list[str]:
    """Withdraw the runs of edited code, and return the caveats on those that stay."""
    prefixes = roster.prefixes()
    runs = {
        label: [x for x in journal.outcomes if not separable or x.startswith(f"{prefixes[label]}/")]
        for label in sources
    }
    edits = note_edits(roster, sources, [label for label in runs if runs[label]])
    for label, modules in edits.outdated.items():
        cause = f"the code of {label} has changed ({modules}) since its runs in {folder} were made"
        if not separable:
            raise InputError(f"{cause}. Undo the edit to resume, or give another out=.")
        for key in runs[label]:
            journal.withdraw(key, f"edited: {modules}")
        supersede(folder, folder.glob(f"runs/{prefixes[label]}"))
        message = f"{cause}. They are made again, and the old ones move to superseded/."
        warnings.warn(message, RuntimeWarning, stacklevel=1)
    for caveat in edits.caveats:
        warnings.warn(caveat, RuntimeWarning, stacklevel=1)
    return edits.caveats


def code_of(request: Request) -> dict[str, str]:
    plugins = request.algorithm, request.decoder.plugin, request.decoder.fallback
    is_solver = getattr(request.algorithm.function, "is_solver", False)
    functions = [each.function for each in plugins[: 1 if is_solver else 3] if each]
    return sources_of([*functions, *(type(named.term) for named in request.weights.plugins)])


def supersede(folder: Path, paths: Iterable[Path]) -> None:
    aside = folder / "superseded" / str(time.time_ns())
    for path in list(paths):
        (target := aside / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
