"""Go on with a study whose code or input files have changed since it began."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from sccflow.formats.cells.text import user_path
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.notices import warn
from sccflow.settings.in_memory import InMemory
from sccflow.settings.plugins import plugins_used
from sccflow.sources import digest as digest_of_bytes
from sccflow.sources import sources_of
from sccflow.study.caveats import lacking_rules
from sccflow.study.design import Case, Contender, digest
from sccflow.study.edits import note_edits
from sccflow.study.folders import as_path, legible
from sccflow.study.inputs import tables_of
from sccflow.study.journal import Journal
from sccflow.study.outputs import Writes
from sccflow.study.roster import Roster


def heed_edits(
    folder: Path,
    journal: Journal,
    roster: Roster,
    sources: Mapping[str, Mapping[str, str]],
    separable: bool,
) -> list[str]:
    """Withdraw the runs of edited code, and return the caveats on those that stay."""
    prefixes = roster.prefixes()
    runs = {label: _runs_of(label, journal, roster, separable) for label in sources}
    edits = note_edits(roster, sources, [label for label in runs if runs[label]])
    for label, modules in edits.outdated.items():
        cause = f"the code of {label} has changed ({modules}) since its runs in {folder} were made"
        if not separable:
            raise InputError(f"{cause}. Undo the edit to resume, or give another out=.")
        for key in runs[label]:
            journal.withdraw(key, f"edited: {modules}")
        supersede(folder, filter(Path.exists, [folder / "runs" / as_path(prefixes[label])]))
        message = f"{cause}. They are made again, and the old ones move to superseded/."
        warn(message, "study", category=RuntimeWarning)
    for caveat in edits.caveats:
        warn(caveat, "study", category=RuntimeWarning)
    return edits.caveats


def heed_inputs(
    folder: Path,
    journal: Journal,
    roster: Roster,
    inputs: Mapping[str, Mapping[str, str]],
    separable: bool,
) -> None:
    """Refuse to add runs to others that had other inputs. A study's earlier start recorded them."""
    for label, now in inputs.items():
        member = roster.members[label]
        before = {name: x for name, x in member.inputs.items() if name not in roster.outputs}
        if not member.inputs or not _runs_of(label, journal, roster, separable):
            member.inputs = dict(now)
        elif changed := [name for name, then in before.items() if now.get(name) != then]:
            raise InputError(
                f"{changed[0]} has changed since the runs of {label} in {folder} were made. Undo "
                "that to resume, or give another out=."
            )


class OutputWatch:
    """A file that a parameter names, and that changes while runs are made, is their output."""

    def __init__(self, folder: Path, roster: Roster, paths: Iterable[str]) -> None:
        self._folder, self._roster = folder, roster
        self._paths = {legible(path): user_path(path) for path in paths}
        self._writes = Writes(self._paths.values())

    @property
    def caveats(self) -> list[str]:
        return [_on_output(name) for name in self._roster.outputs]

    def look(self) -> None:
        for name, path in self._paths.items():
            if name not in self._roster.outputs and self._writes.files(path):
                self._roster.outputs.append(name)
                self._roster.save(self._folder)
                warn(_on_output(name), "study", category=RuntimeWarning)


def _on_output(name: str) -> str:
    return (
        f"{name} changed while runs were made, so it counts as their output. "
        "If they read it, they did not all read the same."
    )


def code_of(contender: Contender, cases: Sequence[Case]) -> dict[str, str]:
    settings = contender.settings
    used = plugins_used(settings, falls_back=bool(lacking_rules(contender, cases)))
    functions = [plugin.function for plugin in used.values()]
    return sources_of([*functions, *(type(named.plugin) for named in settings.extensions)])


def inputs_of(
    contender: Contender, cases: Sequence[Case], files: Mapping[str, str]
) -> dict[str, str]:
    """Digests of what decides its runs and is in neither its identity nor its code.

    `files` has those of the paths that its parameters name.
    """
    settings, inputs = contender.settings, {legible(path): x for path, x in files.items()}
    initial = settings.initial and digest_of_bytes(user_path(str(settings.initial)).read_bytes())
    inputs["the initial schedule"] = initial or ""
    for node in settings.algo, settings.decoder:
        if isinstance(target := node["_target_"], InMemory):
            inputs[f"the function {node['name']}"] = digest_of_bytes(target.identity)
    if tables_of(settings):
        usual = asdict(ReadSettings())
        inputs["read"] = digest({k: v for k, v in asdict(settings.read).items() if v != usual[k]})
    if lacking_rules(contender, cases):
        inputs["fallback_decoder"] = digest(settings.fallback_decoder)
    return inputs


def _runs_of(label: str, journal: Journal, roster: Roster, separable: bool) -> list[str]:
    prefix = f"{roster.prefixes()[label]}/" if separable else ""
    return [key for key in journal.outcomes if key.startswith(prefix)]


def supersede(folder: Path, paths: Iterable[Path]) -> None:
    aside = folder / "superseded" / str(time.time_ns())
    for path in list(paths):
        (target := aside / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
