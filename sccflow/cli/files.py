"""The verbs that write one or two files: init, convert, generate and export."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Literal

from sccflow.cli.command import Command
from sccflow.config.request import generated, instance_of
from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import YAML_SUFFIXES
from sccflow.formats.cells.text import user_path
from sccflow.formats.heat_lists.draft import draft_shop
from sccflow.formats.instances.instance_file import write_instance
from sccflow.formats.load import load_described
from sccflow.formats.settings import ReadSettings
from sccflow.formats.term_fields import fitted
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.report.wording import count
from sccflow.study.folders import new_folder, refuse_existing
from sccflow.system import pasteable

_EXAMPLES = {"shop": "shop.yaml", "instance": "heats.csv"}
_INSTANCE_FILES = (".json", ".yaml", ".yml")
_MODEL_FILES = (".lp", ".mps")


def init(command: Command) -> None:
    folder = Path(command.settings.out or ".")
    if command.settings.instance is not None:
        _draft(user_path(command.settings.instance), folder, command.settings.read)
        return
    refuse_existing(folder, _EXAMPLES.values())
    for name in _EXAMPLES.values():
        write_atomically(folder / name, (resources.files("sccflow.instances") / name).read_bytes())
    words = [f"{key}={folder / name}" for key, name in _EXAMPLES.items()]
    print(f"Wrote {folder / 'shop.yaml'} (stages and machines) and {folder / 'heats.csv'} (heats).")
    print(f"Edit them, then plan with:\n\n  sccflow {pasteable(words)}")


def _draft(heats: Path, out: Path, settings: ReadSettings) -> None:
    path = out if out.suffix.lower() in YAML_SUFFIXES else out / "shop.yaml"
    refuse_existing(path.parent, [path.name])
    write_atomically(path, draft_shop(heats, settings))
    try:
        print(*load_described(heats, path, settings)[1], sep="\n")
    except InputError as error:
        print(f"The draft does not fit the list yet. {error}")
    words = pasteable([f"shop={path}", f"instance={heats}"])
    print(f"Wrote {path}, a draft: a heat list does not show all machines, transport or setups.")
    print(f"Complete it, then plan with:\n\n  sccflow {' '.join([words, *settings.words()])}")


def convert(command: Command) -> None:
    if command.settings.instance is None:
        raise InputError("convert needs instance=, the file or folder to read.")
    settings = command.settings
    instance, lines = load_described(command.settings.instance, settings.shop, settings.read)
    for line in lines:
        print(line)
    _write(fitted(instance, settings.problem.weights, settings.read), settings.out)


def generate(command: Command) -> None:
    _write(generated(command.settings, command.settings.seed), command.settings.out)


def export(command: Command) -> None:
    from sccflow.solvers.exact.milp import export_milp

    settings = command.settings
    for named, _ in settings.problem.weights.weighted():
        raise named.error("the MILP cannot express a plugin's term. Export another problem.")
    instance = instance_of(settings)
    path = _target(settings.out, instance.name, "model", _MODEL_FILES)
    kind: Literal["lp", "mps"] = "lp" if path.suffix.lower() == ".lp" else "mps"
    write_atomically(path, export_milp(instance, settings.problem.weights, kind))
    print(f"Wrote {path}: {instance.name} as problem {settings.problem.name}.")


def _write(instance: Instance, out: str | None) -> None:
    path = _target(out, instance.name, "instance", _INSTANCE_FILES)
    write_instance(instance, path)
    sizes = count(len(instance.charges), "charge"), count(len(instance.casts), "cast")
    print(f"Wrote {path}: {sizes[0]} in {sizes[1]}, {count(len(instance.stages), 'stage')}.")


def _target(out: str | None, name: str, stem: str, suffixes: tuple[str, ...]) -> Path:
    """`out` is the file if it ends as one, and otherwise the folder for it."""
    path = Path(out) if out else new_folder(name, stem)
    if path.is_dir() or not path.suffix[1:].isalpha():
        path /= stem + suffixes[0]
    elif path.suffix.lower() not in suffixes:
        raise InputError(f"out={out} must be a folder, or end in {' or '.join(suffixes)}.")
    refuse_existing(path.parent, [path.name])
    return path
