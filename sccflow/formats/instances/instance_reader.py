"""An instance, or a shop, from the tree of a JSON or YAML file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sccflow.formats.cells.dates import Clock
from sccflow.formats.instances.cast_reader import read_casts, read_loose
from sccflow.formats.instances.fields import Fields
from sccflow.formats.instances.grades import Grade, read_grades
from sccflow.formats.instances.plant_fields import Time
from sccflow.formats.instances.shop_reader import ShopReader
from sccflow.formats.instances.uncertainty import Spread, with_deviations
from sccflow.formats.settings import ReadSettings
from sccflow.formats.term_fields import TermFields
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.model.validation import check_casts

FORMAT = "sccflow-instance/1"
_FOR_HEAT_LISTS = ("grades", "columns")
_KEYS = (
    "format name start time_zone setup stages transport available downtime casts ladles "
    "ladles_held_until supply changeover pinned now begun published published_ladles soft "
    "resources repeating_downtime shifts loose sequencing"
).split()
_ALL_KEYS = (*_KEYS, *_FOR_HEAT_LISTS)


@dataclass(frozen=True)
class ShopFile:
    """An instance without casts, and what its casts will need."""

    instance: Instance
    setup: Time
    clock: Clock
    grades: Mapping[str, Grade] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # the plant's own titles
    source: str = "the shop"
    spreads: Mapping[str, Spread] = field(default_factory=dict)  # by stage

    def with_deviations(self, instance: Instance) -> Instance:
        """`instance` is this shop with valid casts."""
        return with_deviations(instance, self.spreads, Faults(self.source))


def read_instance(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> Instance:
    reader = ShopReader(top := _top(tree, faults), settings, faults)
    shop = reader.shop(name, _ALL_KEYS)
    setup = reader.setup(shop)
    if "casts" not in top and "loose" not in top and "stages" in top:
        faults.add(
            "", "it has no `casts`. If it is a shop, use shop=FILE instance=heats.csv instead."
        )
        faults.raise_any()
    is_book = "loose" in top or "sequencing" in top
    instance = replace(
        shop,
        casts=read_casts(top.get("casts"), shop, setup, reader, is_book),
        loose=read_loose(top.get("loose"), reader),
        setup=setup if is_book else 0,
    )
    check_casts(instance, faults)
    faults.raise_any()
    for key in _FOR_HEAT_LISTS:
        if key in top:
            faults.warn(key, "serves only a heat list, and is passed over.")
    return with_deviations(instance, reader.spreads, faults)


def read_shop(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> ShopFile:
    reader = ShopReader(top := _top(tree, faults), settings, faults)
    shop = reader.shop(name, _ALL_KEYS)
    setup, grades = reader.setup(shop), read_grades(top.get("grades"), shop, reader)
    columns = {
        str(title): reader.text(meaning, f"columns.{brief(title)}")
        for title, meaning in reader.mapping(top.get("columns"), "columns").items()
    }
    faults.raise_any()
    if top.get("casts"):
        faults.warn("casts", "the heat list takes their place.")
    shop = replace(shop, setup=setup) if shop.sequencing else shop
    return ShopFile(shop, setup, reader.clock, grades, columns, faults.source, reader.spreads)


def _top(tree: Any, faults: Faults) -> dict[str, Any]:
    if not isinstance(tree, Mapping):
        faults.add("", "this is no instance or shop: it needs the key `stages` at the top.")
        faults.raise_any()
    fields = Fields(faults)
    fields.check_format(tree.get("format"), FORMAT)
    return fields.record(tree, "", TermFields(faults).keys("instance", tree, _ALL_KEYS))
