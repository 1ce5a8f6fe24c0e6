"""Hydra's --multirun: its sweeper and launchers run `solve` once for each combination."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from urllib.parse import quote, unquote

from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig

from sccflow.cli.command import Command
from sccflow.cli.errors import INTERRUPTED, reported
from sccflow.cli.solve import solved
from sccflow.config.catalogue import GROUPS
from sccflow.config.composer import ROOT, Composer, config_errors
from sccflow.config.overrides import is_verbatim, key_of, parse, split
from sccflow.model.errors import InputError
from sccflow.study.folders import claimed, new_folder

_TEXT = "++text."  # under this key, paths and names cross Hydra percent-encoded


def sweep(verb: str, words: Sequence[str], config_dirs: Sequence[str]) -> int:
    """Job N writes to folder N of `out`. The exit status is the worst of the jobs'."""
    if verb != "solve":
        raise InputError(f"--multirun repeats solve, not {verb}.")
    composer, out = Composer(config_dirs), parse(words).values.get("out")
    swept = [_encoded(word, composer) for word in words if key_of(word) != "out"]
    with claimed(Path(out) if out else new_folder("sweep"), ["multirun.yaml"]) as folder:
        # Hydra interpolates its folder's name, so a "${" in it is escaped.
        place = str(folder).replace("\\", "/").replace("${", "\\${").replace("'", "\\'")
        own = [f"hydra.sweep.dir='{place}'", "hydra.sweep.subdir=''"]
        job = partial(_job, folder.resolve(), list(map(str, composer.catalogue.config_dirs)))
        with config_errors():
            batches = Hydra(ROOT, composer.loader()).multirun(ROOT, job, [*swept, *own], False)
    return max(done.return_value for batch in batches for done in batch)


def _encoded(word: str, composer: Composer) -> str:
    key, text = key_of(word), word.partition("=")[2]
    if not is_verbatim(key, text):
        return parse([word]).words[0]
    values = split(text)
    if key in GROUPS and text.startswith("glob(") and text.endswith(")"):
        values = [name for name in composer.catalogue.options(key) if fnmatch(name, text[5:-1])]
    return f"{_TEXT}{key}=" + ",".join(f"'{quote(v, errors='surrogateescape')}'" for v in values)


def _decoded(words: Sequence[str]) -> Iterator[str]:
    for word in words:
        key, _, text = word.removeprefix(_TEXT).partition("=")
        plain = f"{key}=" + unquote(text.strip("'"), errors="surrogateescape")
        yield plain if word.startswith(_TEXT) else word.removeprefix("++")


def _job(folder: Path, config_dirs: Sequence[str], _: object) -> int:
    hydra = HydraConfig.get()
    words = list(_decoded(hydra.overrides.task))
    print(f"\n#{hydra.job.num}: {' '.join(words)}", flush=True)
    words.append(f"out={folder / str(hydra.job.num)}")

    def solve() -> int:
        return INTERRUPTED if solved(Command("solve", words, config_dirs)).interrupted else 0

    if (status := reported(solve)) == INTERRUPTED:
        raise KeyboardInterrupt  # ends the sweep, not only this job
    return status
