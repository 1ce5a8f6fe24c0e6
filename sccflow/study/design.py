"""What a study compares, and on which instances."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from msgspec import to_builtins

from sccflow.formats.cells.table import TABLE_SUFFIXES
from sccflow.formats.instances.hong import hong_prefix
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.formats.instances.plant_tables import tables_folder
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.objective import book_terms, usual_weights
from sccflow.settings.legacy import as_first_recorded
from sccflow.settings.run import generated, instance_of
from sccflow.settings.schema import Draw, Grid, Settings
from sccflow.study.folders import legible

_FIRST_TERMS = ("makespan", "waiting", "transit", "earliness", "tardiness", "energy")


@dataclass(frozen=True)
class Contender:
    """An algorithm with all of its settings."""

    label: str
    settings: Settings
    decoder_named: bool
    seeds: int
    levels: Mapping[str, str] = field(default_factory=dict)  # its place in a factorial design
    shared_keys: tuple[str, ...] = ()  # that its entry sets to no effect
    terms: tuple[str, ...] = ()  # that it trades off, in a study of fronts

    @property
    def family(self) -> str:
        """The label that all settings of its grid share."""
        return self.label.removesuffix(label_of("", self.levels)).strip()

    @property
    def identity(self) -> list[Any]:
        s, algo = self.settings, as_first_recorded(self.settings.algo) | {"space": None}
        # A price at its default is left out, so that a new term does not disown older studies.
        usual, weights = usual_weights(s.problem.weights), asdict(s.problem.weights)
        if self.terms:  # then a book's other terms weigh nothing, which "traded" says
            usual |= dict.fromkeys(set(book_terms(s.problem.weights)) - set(self.terms), 0)
        stated = {
            term: w for term, w in weights.items() if term in _FIRST_TERMS or w != usual.get(term)
        }
        problem = to_builtins(s.problem) | {"weights": stated}
        for group, nodes in ("terms", s.term), ("rules", s.rule):
            if nodes:
                problem[group] = {
                    name: {key: _content(value) for key, value in node.items()}
                    for name, node in nodes.items()
                }
        if not s.reserve or s.scenarios != Settings.scenarios:
            problem["floor"] = [s.reserve, s.scenarios]
        if self.terms:
            problem["traded"] = self.terms
        return [self.label, problem, algo, as_first_recorded(s.decoder), s.budget, s.workers]


@dataclass(frozen=True)
class Case:
    instance: Instance
    group: str  # its row in the tables
    file: str = ""  # that it was read from

    @cached_property
    def hash(self) -> str:
        return instance_hash(self.instance)


def has_book(cases: Sequence[Case]) -> bool:
    return any(case.instance.loose for case in cases)


def digest(value: Any) -> str:
    text = json.dumps(to_builtins(value, enc_hook=str), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _content(value: Any) -> Any:
    """A file, such as a table of prices, counts by what it holds."""
    with suppress(OSError, TypeError, ValueError):
        if (file := Path(value).expanduser()).is_file():
            return hashlib.sha256(file.read_bytes()).hexdigest()
    return value


def cases_of(
    entries: Sequence[str | Draw | Instance | Case], settings: Settings, purpose: str
) -> list[Case]:
    """The generator draws other instances for each `purpose` and seed."""
    cases: list[Case] = []
    for entry in entries:
        if isinstance(entry, Draw | Case):
            cases += [entry] if isinstance(entry, Case) else _drawn(entry, settings, purpose)
            continue
        for source in [entry] if isinstance(entry, Instance) else _sources(entry, settings.shop):
            instance = instance_of(replace(settings, instance=source))
            cases.append(Case(instance, instance.name, source if isinstance(source, str) else ""))
    return list(_named_apart(cases))


def _sources(entry: str, shop: str | None) -> list[str]:
    """A folder stands for every instance in it and below it; with a shop, for every heat list."""
    if not (path := Path(entry)).is_dir():
        return [entry]
    found: dict[Path, None] = {}
    for file in sorted(path.rglob("[!.~]*")):
        if public := (None if shop else hong_prefix(file) or tables_folder(file)):
            found[public] = None
        elif file.suffix.lower() in (TABLE_SUFFIXES if shop else (".json", ".yaml", ".yml")):
            found[file] = None
    if not found:
        raise InputError(f"the folder {entry} holds no instance.")
    return list(map(str, found))


def _drawn(draw: Draw, settings: Settings, purpose: str) -> Iterator[Case]:
    for point in points_of(draw.grid):
        parameters = draw.generate | point
        size = levels_of(point if draw.label else parameters)
        group = label_of(draw.label or "", size)
        for number in range(1, draw.count + 1):
            seed = int(digest([purpose, settings.seed, parameters, number])[:7], 16)
            name = f"{group or settings.generator['name']} #{number}"
            yield Case(replace(generated(settings, seed, **parameters), name=name), group or name)


def _named_apart(cases: list[Case]) -> Iterator[Case]:
    seen: Counter[str] = Counter()
    for case in cases:
        seen[name := case.instance.name] += 1
        if seen[name] > 1:
            apart = f"{name} ({seen[name]})"
            group = apart if case.group == name else case.group
            case = Case(replace(case.instance, name=apart), group, case.file)
        yield case


def points_of(grid: Grid) -> list[dict[str, Any]]:
    return [dict(zip(grid, values)) for values in product(*grid.values())]


def levels_of(point: Mapping[str, Any]) -> dict[str, str]:
    return {
        key.removeprefix("algo."): legible(value) if isinstance(value, str) else json.dumps(value)
        for key, value in point.items()
    }


def label_of(name: str, levels: Mapping[str, str]) -> str:
    return " ".join([name, *(f"{key}={level}" for key, level in levels.items())]).strip()
