"""Hydra's --multirun: its sweeper and launchers run `solve` once for each combination."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from math import nan
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser

from sccflow.app.requests import Solve
from sccflow.cli.command import Command, composer_for
from sccflow.cli.errors import INTERRUPTED, reported
from sccflow.cli.hydra_compatibility import interpolated
from sccflow.cli.solve import solved
from sccflow.config.catalogue import GROUPS, ROOT
from sccflow.config.composer import Composer
from sccflow.config.composition import config_errors
from sccflow.config.hydra_internals import multirun
from sccflow.config.overrides import form_of, key_of, parse, split
from sccflow.credentials import HIDDEN, public, without_logins
from sccflow.formats.atomic import writing
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.errors import InputError
from sccflow.settings.keys import Form
from sccflow.settings.schema import Tracking
from sccflow.study.folders import claimed, new_folder
from sccflow.study.outcome import Outcome
from sccflow.study.tables import Table
from sccflow.study.tracking.store import BEST
from sccflow.study.tracking.tracker import Run, Step, Sweep, Tracker

_TEXT = "++text."  # under this key, paths and names cross Hydra percent-encoded


class _Job(NamedTuple):
    status: int
    words: str  # those that are swept
    algo: str = ""
    problem: str = ""
    task: str = ""  # objectives compare where this is the same
    objective: float = nan
    gap: float = nan
    seconds: float = nan
    unsent: Sequence[Step] = ()  # of its record in MLflow


def sweep(verb: str, words: Sequence[str], config_dirs: Sequence[str], file: Path | None) -> int:
    """Job N writes to folder N of `out`. The exit status is the worst of the jobs'."""
    if verb != "solve":
        raise InputError(f"--multirun repeats solve, not {verb}.")
    overrides = parse(words)
    composer, out = composer_for(verb, overrides, config_dirs, file), overrides.values.get("out")
    swept = [_encoded(word, composer) for word in words if key_of(word) != "out"]
    with config_errors():
        parsed = OverridesParser.create().parse_overrides(swept)
    keys = [key_of(w) for w, each in zip(_decoded(swept), parsed) if each.is_sweep_override()]
    name = f"sweep of {', '.join(keys)}" if keys else "sweep"
    given = {key_of(word): word.partition("=")[2].strip("'\"") for word in words}
    if out and "${" in out:
        out = _interpolated(out, composer, words, keys)
    with (
        claimed(Path(out) if out else new_folder("sweep"), ["multirun.yaml"]) as folder,
        Tracker(_tracking(composer, words, keys)) as tracker,
        tracker.run(name, {"sweep": given}) as parent,
    ):
        # Hydra interpolates its folder's name, so a "${" in it is escaped.
        place = str(folder).replace("\\", "/").replace("${", "\\${").replace("'", "\\'")
        own = [f"hydra.sweep.dir='{place}'", "hydra.sweep.subdir=''"]
        config_dirs = list(map(str, composer.catalogue.config_dirs))
        job = partial(_job, folder.resolve(), config_dirs, file, tracker.sweep(parent), keys)
        try:
            with config_errors():
                jobs = multirun(composer.hydra.loader(), ROOT, composer.root, [*swept, *own], job)
        finally:
            _hide_credentials(folder / "multirun.yaml")
        tracker.send(step for done in jobs for step in done.unsent)
        _sum_up(tracker, parent, jobs)
    print(f"\n{_table(jobs).plain()}Each job's files are in its folder of {folder}")
    return max(job.status for job in jobs)


def _interpolated(out: str, composer: Composer, words: Sequence[str], swept: Sequence[str]) -> str:
    for key in swept:
        if re.search(rf"\$\{{(hydra.runtime\.choices\.)?{re.escape(key)}\b", out):
            raise InputError(f"out= is the folder of the whole sweep, so it cannot name {key}.")
    fixed = [word for word in words if key_of(word) not in swept]
    return interpolated(out, composer.resolved(parse(fixed)))


def _tracking(composer: Composer, words: Sequence[str], swept: Sequence[str]) -> Tracking:
    """The sweep's own. Jobs that are tracked in several places have no parent."""
    if {"tracking", "tracking.enabled", "tracking.store", "tracking.experiment"} & set(swept):
        return Tracking(enabled=False)
    fixed = [word for word in words if key_of(word) not in swept and key_of(word) != "out"]
    try:
        return composer.settings(parse(fixed)).tracking
    except InputError:  # a word may need one that is swept; if it is wrong, each job says so
        own = [w for w in fixed if key_of(w).startswith("tracking") and "${" not in w]
        return composer.settings(parse(own)).tracking


def _sum_up(tracker: Tracker, parent: Run, jobs: Sequence[_Job]) -> None:
    done = [job for job in jobs if job.status == 0]
    figures: dict[str, float] = {"runs": len(jobs), "failed": len(jobs) - len(done)}
    if len({job.task for job in done}) == 1:
        best = min(done, key=lambda job: job.objective)
        figures["objective"] = best.objective
        tracker.tag(parent, {BEST: best.words})
    params = {
        "algo.name": ", ".join(dict.fromkeys(job.algo for job in done)) or None,
        "problem.name": ", ".join(dict.fromkeys(job.problem for job in done)) or None,
    }
    tracker.log(parent, Outcome(figures), params=params)
    if not done:
        parent.status = "FAILED"


def _table(jobs: Sequence[_Job]) -> Table:
    rows: list[list[Any]] = [
        [number, job.words, job.objective, 100 * job.gap, job.seconds]
        + [f"exit status {job.status}" if job.status else ""]
        for number, job in enumerate(jobs)
    ]
    return Table(["job", "settings", "objective", "gap %", "seconds", ""], rows)


def _hide_credentials(file: Path) -> None:
    """Hydra writes down every word that it is given."""
    if file.exists() and "://" in (text := file.read_text(encoding="utf-8")):
        with writing(file):
            file.write_text(without_logins(text), encoding="utf-8")


def _encoded(word: str, composer: Composer) -> str:
    key, text = key_of(word), word.partition("=")[2]
    if form_of(key, text) == Form.HYDRA:
        return parse([word]).words[0]
    values = [text] if key == "tracking.note" else split(text)
    if public(bare := text.strip("'\"")) != bare:  # no job needs a password, and Hydra stores it
        values = [public(bare, HIDDEN)]
    if key in GROUPS and text.startswith("glob(") and text.endswith(")"):
        values = [name for name in composer.catalogue.options(key) if fnmatch(name, text[5:-1])]
    return f"{_TEXT}{key}=" + ",".join(f"'{quote(v, errors='surrogateescape')}'" for v in values)


def _decoded(words: Sequence[str]) -> Iterator[str]:
    for word in words:
        key, _, text = word.removeprefix(_TEXT).partition("=")
        plain = f"{key}=" + unquote(text.strip("'"), errors="surrogateescape")
        yield plain if word.startswith(_TEXT) else word.removeprefix("++")


def _job(
    folder: Path,
    config_dirs: Sequence[str],
    file: Path | None,
    parent: Sweep | None,
    keys: Sequence[str],
    _: object,
) -> _Job:
    hydra = HydraConfig.get()
    words = list(_decoded(hydra.overrides.task))
    print(f"\n#{hydra.job.num}: {without_logins(' '.join(words))}", flush=True)
    own = without_logins(" ".join(word for word in words if key_of(word) in keys))
    ended: list[_Job] = []

    def solve() -> int:
        command = Command("solve", words, config_dirs, file)
        command.overrides |= {"out": None}  # the sweep's folder is interpolated already
        request = command.request(Solve)
        settings = replace(request.settings, out=str(folder / str(hydra.job.num)))
        result = solved(replace(request, settings=settings, advice=bool(request.advice)))
        task = f"{instance_hash(result.instance)} {result.weights}"
        figures = float(result.objective), result.gap, result.seconds
        ended.append(_Job(0, own, result.algorithm, result.problem, task, *figures))
        return INTERRUPTED if result.interrupted else 0

    with parent.job(own) if parent else nullcontext(()) as unsent:
        if (status := reported(solve)) == INTERRUPTED:
            raise KeyboardInterrupt  # ends the sweep, not only this job
    return (ended[0] if ended else _Job(status, own))._replace(unsent=unsent)
