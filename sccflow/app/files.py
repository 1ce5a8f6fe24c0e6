"""The verbs that write one or two files: init, convert, generate and export."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Literal

from sccflow.app.requests import Convert, Export, Generate, Init, Monitor, VerbRequest
from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import YAML_SUFFIXES
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_file import write_instance
from sccflow.formats.load import load_described
from sccflow.model.calendar import with_calendar_for
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.settings.run import described_instance, fitted_to, generated, instance_of
from sccflow.study.folders import new_folder, refuse_existing

_INSTANCE_FILES = (".json", ".yaml", ".yml")
_MODEL_FILES = (".lp", ".mps")


def init(request: Init, monitor: Monitor) -> tuple[Path, Path]:
    """The shop and the heat list: both examples, or a draft and the user's list."""
    settings, out = request.settings, Path(request.settings.out or ".")
    if settings.instance is None:
        shop, heats = out / "shop.yaml", out / "heats.csv"
        refuse_existing(out, [shop.name, heats.name])
        for path in shop, heats:
            example = resources.files("sccflow.instances") / (
                "book-" * bool(request.book) + path.name
            )
            write_atomically(path, example.read_bytes())
        return shop, heats
    from sccflow.formats.heat_lists.draft import draft_shop

    heats = user_path(str(settings.instance))
    shop = out if out.suffix.lower() in YAML_SUFFIXES else out / "shop.yaml"
    refuse_existing(shop.parent, [shop.name])
    write_atomically(shop, draft_shop(heats, settings.read, request.book))
    try:
        monitor.read(load_described(heats, shop, settings.read)[1])
    except InputError as error:
        monitor.read(f"The draft does not fit the list yet. {error}".splitlines())
    return shop, heats


def convert(request: Convert, monitor: Monitor) -> tuple[Instance, Path | None]:
    settings = request.settings
    if settings.instance is None:
        raise InputError("convert needs instance=, the file or folder to read.")
    instance, lines = described_instance(settings)
    monitor.read(lines)
    return _written(fitted_to(settings, instance), request)


def generate(request: Generate) -> tuple[Instance, Path | None]:
    return _written(generated(request.settings, request.settings.seed), request)


def export(request: Export) -> tuple[Instance, Path]:
    from sccflow.solvers.exact.milp import export_milp

    settings = request.settings
    for named, _ in settings.problem.weights.weighted():
        raise named.error("the MILP cannot express a plugin's term. Export another problem.")
    for rule in settings.rules:
        raise rule.error("the MILP cannot express a plugin's rule. Export another problem.")
    instance = with_calendar_for(instance_of(settings), settings.problem.weights)
    if instance.loose:
        raise InputError(
            f"the MILP cannot form casts, and {instance.name} has loose heats. Plan it first, and "
            "export the run's casts.csv as a heat list, without the rows of postponed heats."
        )
    path = _target(settings.out, instance.name, "model", _MODEL_FILES)
    kind: Literal["lp", "mps"] = "lp" if path.suffix.lower() == ".lp" else "mps"
    write_atomically(path, export_milp(instance, settings.problem.weights, kind))
    return instance, path


def _written(instance: Instance, request: VerbRequest) -> tuple[Instance, Path | None]:
    if not request.keeps_files:
        return instance, None
    path = _target(request.settings.out, instance.name, "instance", _INSTANCE_FILES)
    write_instance(instance, path)
    return instance, path


def _target(out: str | None, name: str, stem: str, suffixes: tuple[str, ...]) -> Path:
    """`out` is the file if it ends as one, and otherwise the folder for it."""
    path = Path(out) if out else new_folder(name, stem)
    if path.is_dir() or not path.suffix[1:].isalpha():
        path /= stem + suffixes[0]
    elif path.suffix.lower() not in suffixes:
        raise InputError(f"out={out} must be a folder, or end in {' or '.join(suffixes)}.")
    refuse_existing(path.parent, [path.name])
    return path
