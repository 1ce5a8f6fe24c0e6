"""The group `term`. A term is chosen by its weight, so a problem may have several."""

from __future__ import annotations

import json
import os
from collections.abc import Container, Mapping
from dataclasses import asdict
from keyword import iskeyword
from pathlib import Path
from typing import Any, TypeVar

from sccflow.formats.plugin_folders import read_extension
from sccflow.model.errors import InputError
from sccflow.model.named import Named, fields_of
from sccflow.model.objective import OF_BOOKS, Weights
from sccflow.model.term import NamedTerm, Term
from sccflow.settings.checks import checked_keys, unknown
from sccflow.settings.plugins import parameters_of
from sccflow.sources import digest, is_bundled, source_files

Kind = TypeVar("Kind", bound=Named)
# These stand beside the terms, among the weights or among a run's figures.
_TAKEN = {*dir(Weights), "lower_bound", "gap", "evaluations", "seconds"} - {*OF_BOOKS}


def with_terms(config: dict[str, Any], files: Mapping[str, Path]) -> dict[str, Any]:
    """The config with its terms resolved. One that it names but does not weigh is measured."""
    problem, nodes = config.get("problem"), config.get("term") or {}
    weights = problem.get("weights") if isinstance(problem, dict) else None
    if not isinstance(weights, dict) or not isinstance(nodes, dict):
        return config  # the schema refuses it
    if tariff := config.get("tariff"):
        nodes = nodes | {"electricity": {**nodes.get("electricity", {}), "tariff": tariff}}
    # A user's term keeps a name that order books have too.
    own = {name for name in asdict(Weights()) if name not in OF_BOOKS or name not in files}
    aliases = {f"book_{name}": name for name in OF_BOOKS if f"book_{name}" not in files}
    for name in weights:
        if name not in own and name not in files and name not in aliases:
            raise InputError(
                f"{unknown('key', name, [*own, *files], 'problem.weights.')} "
                "The folder of a term's plugin is given with --config-dir."
            )
    for name in nodes.keys() - files.keys():
        raise unknown("term", name, files, "term.")
    compared = config.get("terms") if isinstance(config.get("terms"), list) else []
    wanted = [*weights, *nodes, *(compared or ()), config.get("rank_by")]
    wanted += [aliases.get(name) for name in compared or () if isinstance(name, str)]
    names = [name for name in files if name in wanted and name not in own]
    renamed = {key: aliases[key] for key in aliases if key in weights and aliases[key] not in names}
    rest = {name: weight for name, weight in weights.items() if name not in renamed}
    weights = {name: weights[key] for key, name in renamed.items()} | rest
    if not names:
        return config | {"problem": {**config["problem"], "weights": weights}}
    found = {name: _term(name, files[name], nodes.get(name, {})) for name in names}
    kind = Weights.having(tuple(found.values()))
    numbers = checked_keys(weights, dict.fromkeys(asdict(kind()), float), (), "problem.weights")
    return config | {
        "problem": {**config["problem"], "weights": kind(**numbers)},
        "term": {n: json.loads(t.parameters) | json.loads(t.given) for n, t in found.items()},
    }


def unambiguous(weights: Mapping[str, Any], plugins: Container[str]) -> dict[str, Any]:
    """A book's recorded weights, named so that a term which its run did not use cannot take one."""
    if not weights.keys() >= {*OF_BOOKS}:
        return dict(weights)
    return {f"book_{k}" if k in OF_BOOKS and k not in plugins else k: w for k, w in weights.items()}


def replayable(record: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded settings, with their weights `unambiguous`."""
    problem = record.get("problem")
    if not (isinstance(problem, dict) and isinstance(weights := problem.get("weights"), dict)):
        return dict(record)
    plugins = record["term"] if isinstance(record.get("term"), dict) else ()
    return {**record, "problem": problem | {"weights": unambiguous(weights, plugins)}}


def _term(name: str, file: Path, changes: Any) -> NamedTerm:
    if not name.isidentifier() or name in _TAKEN or iskeyword(name):
        raise InputError(f"{file}: a term cannot be called {name}. Name it like my_term.yaml.")
    kind = read_extension(file, "term")[0]
    if kind.costs is Term.costs and kind.value is Term.value:
        raise InputError(f"{file}: {kind.__name__} needs a method `costs` or `value`.")
    return read_named(NamedTerm, name, file, changes)


def read_named(group: type[Kind], name: str, file: Path, changes: Any) -> Kind:
    """`changes` hold over the values in its file."""
    kind, node = read_extension(file, group.group)
    target, fields = node.pop("_target_"), dict.fromkeys(fields_of(kind), Any)
    kinds, required, _ = parameters_of(kind.__init__)
    merged = node | changes if isinstance(changes, dict) else changes
    values = checked_keys(merged, fields | kinds, required, f"{group.group}.{name}")
    given = {key: values.pop(key) for key in fields if key in values and key not in kinds}
    # Terms and bounds are kept by their weights, and do not hold for other code or other prices.
    tables = [Path(v) for v in given.values() if isinstance(v, str) and os.path.isfile(v)]  # noqa: PTH113
    sources = source_files([kind.__module__])
    code = [source for module, source in sources.items() if not is_bundled(module)]
    contents = [*(table.read_bytes() for table in tables), *(source.data for source in code)]
    stamp = " ".join([*map(digest, contents), *(str(source.file) for source in code)])
    return group(name, target, json.dumps(values), json.dumps(given), stamp)
