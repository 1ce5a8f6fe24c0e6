"""One door for every kind of input."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.table import TABLE_SUFFIXES
from sccflow.formats.cells.text import read_bytes, user_path
from sccflow.formats.instances.hong import hong_prefix, read_hong
from sccflow.formats.instances.instance_reader import read_instance, read_shop
from sccflow.formats.instances.plant_tables import read_plant_tables, tables_folder
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, suggestion
from sccflow.model.instance import Instance
from sccflow.system import pasteable


def load_instance(
    source: str | Path, shop: str | Path | None = None, settings: ReadSettings | None = None
) -> Instance:
    """Read an instance file, a heat list with its `shop`, a public set or a bundled instance."""
    return load_described(source, shop, settings)[0]


def load_described(
    source: str | Path, shop: str | Path | None = None, settings: ReadSettings | None = None
) -> tuple[Instance, list[str]]:
    """The instance, and for a heat list a few lines that say what was read from it."""
    settings = settings or ReadSettings()
    path = user_path(source)
    if shop is None:
        if prefix := hong_prefix(path):
            return read_hong(prefix, settings), []
        if folder := tables_folder(path):
            return read_plant_tables(folder, settings), []
    path = _find(path)
    faults = Faults(path)
    for rule in ("setup", "transport", "max_wait"):
        if getattr(settings, rule) is not None:
            faults.warn("", f"read.{rule} is only for the public formats. Set it in the file.")
    if shop is None and path.suffix.lower() in TABLE_SUFFIXES:
        read_bytes(path)  # a missing file comes first
        if path.stem == "casts" and (beside := path.with_name("instance.json")).is_file():
            own = pasteable([f"shop={beside}"])
            raise InputError(
                f"{path} is a heat list, which needs its shop. For its run's, add {own}"
            )
        raise InputError(
            f"{path} is a heat list, which needs its shop: add shop=shop.yaml to the command. "
            f"To draft one, run: sccflow init {pasteable([f'instance={path}'])}"
        )
    if shop is None:
        tree = read_document(path, faults, settings.encoding)
        return read_instance(tree, _name(path), settings, faults), []
    if path.suffix.lower() in (".json", ".yaml", ".yml"):
        raise InputError(f"shop= goes with a heat list (CSV or a workbook), and {path} is none.")
    shop_path = _find(user_path(shop))
    if shop_path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"shop= takes a YAML or JSON file, and {shop_path} is none.")
    from sccflow.formats.heat_lists.heat_list import read_described

    faults = Faults(shop_path)
    tree = read_document(shop_path, faults, settings.encoding)
    return read_described(path, read_shop(tree, _name(path), settings, faults), settings)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in bundle().glob("*.json"))


def bundle() -> Path:
    folders = (Path(folder) / "instances" for folder in sys.modules["sccflow"].__path__)
    return next(folder for folder in folders if folder.is_dir())


def _find(path: Path) -> Path:
    """A bare word is a bundled instance's name, unless a file has it."""
    if os.path.isfile(path) or path.suffix or len(path.parts) != 1:  # noqa: PTH113  never raises
        return path
    if path.name in (names := bundled_names()):
        return bundle() / f"{path.name}.json"
    if os.path.isdir(path):  # noqa: PTH112
        return path
    raise InputError(f"{path} is no file and no bundled instance. {suggestion(path.name, names)}")


def _name(path: Path) -> str:
    return "".join(c if c.isprintable() else "?" for c in path.stem[:100]).strip() or "instance"
