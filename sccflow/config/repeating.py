"""From a study's record back to its request, in the process that has the record's files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sccflow.app.requests import Bench, Study, Tune
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.terms import replayable
from sccflow.formats.load import load_instance
from sccflow.settings.schema import Settings
from sccflow.study.design import Case, Contender
from sccflow.study.inputs import with_copies
from sccflow.study.record import Record
from sccflow.study.snapshot import installed


def request_from(record: Record, here: Mapping[str, Any]) -> Study:
    """`here` holds the keys that say where it runs."""
    root = Path.cwd().parent  # the working folder is one of the snapshot's
    composer = Composer([root / name for name in record.config_dirs])

    def settings_of(stored: Mapping[str, Any]) -> Settings:
        settings = composer.settings(Overrides(values={**here, **replayable(stored)}))
        # The tables show an algorithm's and a decoder's paths, so only the workers swap those.
        copied = with_copies(settings, installed.copies)
        return replace(settings, problem=copied.problem, rules=copied.rules, initial=copied.initial)

    kind = Tune if record.verb == "tune" else Bench
    keys = composer.keys(kind, Overrides(values=record.keys))
    if table := keys.get("best_known"):
        keys["best_known"] = installed.copies.get(table, table)
    for key, cases in record.cases.items():
        keys[key] = [Case(load_instance(root / x.copy), x.group, x.file) for x in cases]
    terms = tuple(keys["terms"])
    return kind(
        settings=settings_of(record.settings),
        contenders=[
            Contender(
                x.label, settings_of(x.settings), x.decoder_named, x.seeds, x.levels, (), terms
            )
            for x in record.contenders
        ],
        # As if the user had named them, since a `compare` that lapsed must lapse again.
        given=frozenset({"algos"}),
        experiment=record.experiment,
        config_dirs=composer.catalogue.config_dirs,
        command=record.command,
        **keys,
    )
