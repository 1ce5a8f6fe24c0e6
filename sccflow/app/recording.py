"""What a study takes down at its start, so that `reproduce` can run it again."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sccflow.app.requests import Bench, Study, Tune
from sccflow.credentials import public_config, without_logins
from sccflow.formats.cells.document import YAML_SUFFIXES, json_lines
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.hong import hong_prefix
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.formats.instances.plant_tables import tables_folder
from sccflow.formats.plugin_folders import options_in, standing_folders
from sccflow.model.notices import warn
from sccflow.settings.in_memory import InMemory
from sccflow.settings.named_files import files_in
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import budget_of, record_of, recorded
from sccflow.settings.schema import Settings
from sccflow.study.agreement import tables_among
from sccflow.study.conditions import listed
from sccflow.study.design import Case, Contender, has_book
from sccflow.study.packing import snapshot_of
from sccflow.study.record import (
    LIBRARIES,
    Record,
    StoredCase,
    StoredContender,
    versions_here,
    write_record,
)
from sccflow.study.session import Session
from sccflow.study.snapshot import Snapshot
from sccflow.study.tracking.commit import commit_of

# They say where a study runs, or where its instances came from. Those are stored as solved.
_NOT_STORED = "out", "executor", "tracking", "workers", "generator", "instance", "shop"
_TARGET = re.compile(r"""_target_["']?\s*:\s*["']?([\w.:]+)""")


@dataclass(frozen=True)
class Recording:
    record: Record
    snapshot: Snapshot

    def keep(self, study: Session, files: Iterable[str], **keys: Any) -> None:
        """With the study's `files`, so that a later start that is cut short changes neither.

        `keys` are those that turned out otherwise than the command says.
        """
        record = self.record
        doubts = [*record.doubts, *study.doubts, *study.outputs.caveats]
        record = replace(record, tables=tables_among(files), keys=record.keys | keys, doubts=doubts)
        write_record(study.folder, record, self.snapshot)


def recording(request: Study, cases: Mapping[str, Sequence[Case]]) -> Recording | None:
    """None if the study keeps no files. `cases` are by their key."""
    if not request.keeps_files:
        return None
    contenders, instances = request.contenders, cases["instances"]
    files, stored = dict[str, bytes](), dict[str, list[StoredCase]]()
    for key, own in cases.items():
        stored[key] = []
        for number, case in enumerate(own, 1):
            copy = f"{key}/{number}.json"
            files[copy] = json_lines(instance_to_dict(case.instance)).encode()
            stored[key].append(StoredCase(copy, case.group, case.file))
    for number, path in enumerate(dict.fromkeys(_originals(request, cases)), 1):
        files[f"originals/{number}/{path.name}"] = path.read_bytes()
    snapshot = _snapshot(request)
    files = {name: _public(name, data) for name, data in {**snapshot.files, **files}.items()}
    codes = (record_of(each.settings, instances[0].instance, {})["code"] for each in contenders)
    libraries = [*LIBRARIES, *(name for code in codes for name in code["versions"])]
    keys = {k: x for k, x in request.own_keys.items() if k not in (*cases, "algos", "storage")}
    of_book = has_book([case for own in cases.values() for case in own])
    record = Record(
        verb="tune" if isinstance(request, Tune) else "bench",
        command=request.command,
        commit=commit_of([*request.config_dirs, Path.cwd()]),
        versions=versions_here(libraries),
        obstacle=_obstacle(contenders),
        doubts=list(_doubts(request, instances[0])),
        experiment=request.experiment,
        settings=_stored(request.settings, of_book),
        keys=recorded(keys),
        contenders=[
            StoredContender(
                each.label,
                _stored(each.settings, of_book) | {"workers": each.settings.workers},
                each.decoder_named,
                each.seeds,
                dict(each.levels),
            )
            for each in contenders
        ],
        cases=stored,
    )
    if record.obstacle:
        warn(f"this study cannot be reproduced: {record.obstacle}", "study", category=None)
    return Recording(record, replace(snapshot, files=files))


def _stored(settings: Settings, of_book: bool) -> dict[str, Any]:
    return public_config(
        recorded({k: x for k, x in vars(settings).items() if k not in _NOT_STORED}, of_book)
    )


def _snapshot(request: Study) -> Snapshot:
    """Installed plugins' YAML files become config folders, behind the user's own."""
    settings = [request.settings, *(each.settings for each in request.contenders)]
    installed, folders = standing_folders()[:-1], request.config_dirs
    configs = {
        f"installed/{number}/{file.relative_to(folder).as_posix()}": file
        for number, folder in enumerate(installed)
        for file in folder.glob("*/*.yaml")
    }
    named = [*configs.values(), *(file for each in settings for file in _chosen(each, folders))]
    targets = [x for file in named for x in _TARGET.findall(file.read_text("utf-8", "replace"))]
    nodes = [request.settings.generator]
    nodes += [request.sampler, request.pruner] if isinstance(request, Tune) else []
    targets += [target for node in nodes if isinstance(target := node["_target_"], str)]
    targets = [target for target in targets if not target.startswith("optuna.")]
    tables = [request.best_known] if isinstance(request, Bench) and request.best_known else []
    snapshot = snapshot_of(settings, folders, True, targets, tables, for_record=True)
    return replace(
        snapshot,
        config_dirs=(*snapshot.config_dirs, *(f"installed/{n}" for n in range(len(installed)))),
        files={**snapshot.files, **{name: file.read_bytes() for name, file in configs.items()}},
    )


def _chosen(settings: Settings, folders: Sequence[Path]) -> Iterator[Path]:
    """The files of any group whose options are chosen by name, several at once, as terms are."""
    for group, node in vars(settings).items():
        if isinstance(node, dict) and "_target_" not in node:
            yield from (file for name, file in options_in(folders, group).items() if name in node)


def _originals(request: Study, cases: Mapping[str, Sequence[Case]]) -> Iterator[Path]:
    """The files that the stored settings and instances were read from."""
    entries = request.algos if isinstance(request, Bench) else []
    options = [x for e in entries for x in ([e] if isinstance(e, str) else [e.algo, e.decoder])]
    names = [
        name
        for name in (*request.options, *options)
        if isinstance(name, str) and name.endswith(YAML_SUFFIXES)
    ]
    names += [case.file for own in cases.values() for case in own]
    for path in map(user_path, filter(None, [*names, request.settings.shop])):
        if prefix := hong_prefix(path):
            parts = prefix.parent.iterdir()
            yield from sorted(x for x in parts if x.is_file() and hong_prefix(x) == prefix)
        elif folder := tables_folder(path):
            yield from sorted(files_in(folder))
        elif path.is_file():
            yield path


def _public(name: str, data: bytes) -> bytes:
    """A config may hold the address of a storage with its password."""
    if not name.endswith(YAML_SUFFIXES) or b"://" not in data:
        return data
    return without_logins(data.decode(errors="surrogateescape")).encode(errors="surrogateescape")


def _obstacle(contenders: Sequence[Contender]) -> str | None:
    nodes = (node for each in contenders for node in (each.settings.algo, each.settings.decoder))
    names = {str(node["name"]): None for node in nodes if isinstance(node["_target_"], InMemory)}
    if not names:
        return None
    return (
        f"{listed(list(names))} came from a script or a notebook, so no file holds the code. Put "
        "it in a module, import it from there, and run the study in another folder."
    )


def _doubts(request: Study, case: Case) -> Iterator[str]:
    if timed := [each.label for each in request.contenders if _is_timed(each.settings, case)]:
        yield (
            f"The budget of {listed(timed)} is in seconds, so the runs depend on the machine and "
            "its load. Only a budget of evaluations gives the same tables."
        )
    if request.rank_by.endswith("seconds"):
        yield f"The runs are ranked by {request.rank_by}, which no two runs have alike."
    if isinstance(request, Tune) and request.storage:
        yield "The tuning shared a storage, so it had other trials than it has when run alone."


def _is_timed(settings: Settings, case: Case) -> bool:
    budget = budget_of(settings, case.instance)
    counted = budget.by_iterations and load_plugin(settings.algo, "algo").counts_iterations
    return budget.seconds is not None and not counted
