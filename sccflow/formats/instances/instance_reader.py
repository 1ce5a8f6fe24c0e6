"""An instance, or a shop, from the tree of a JSON or YAML file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.values import number
from sccflow.formats.instances.cast_reader import read_casts, read_loose
from sccflow.formats.instances.casters import Caster, read_casters
from sccflow.formats.instances.fields import Fields, absent
from sccflow.formats.instances.grades import Grade, read_grades
from sccflow.formats.instances.plant_fields import Time
from sccflow.formats.instances.shop_reader import ShopReader
from sccflow.formats.instances.uncertainty import Spread, with_deviations
from sccflow.formats.settings import ReadSettings
from sccflow.formats.term_fields import TermFields
from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Cast, Charge, Instance, Sequencing
from sccflow.model.validation import check_casts, check_number

FORMAT = "sccflow-instance/1"
_FOR_HEAT_LISTS = ("grades", "columns")
_FOR_BOOKS = ("casters", "heat_size")  # in any other shop, a plugin may have such fields
_KEYS = (
    "format name start time_zone setup stages transport available downtime casts ladles "
    "ladles_held_until supply changeover pinned now begun published published_ladles soft "
    "resources repeating_downtime downtime_from_repeats shifts loose sequencing"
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
    # For an order book.
    casters: Mapping[str, Caster] = field(default_factory=dict)
    heat_size: float | None = None  # tonnes
    # By name, where the shop is a whole instance.
    heats: Mapping[str, Charge] = field(default_factory=dict)
    casts: Mapping[str, Cast] = field(default_factory=dict)

    @property
    def is_for_books(self) -> bool:
        return self.instance.sequencing is not None

    def with_deviations(self, instance: Instance) -> Instance:
        """`instance` is this shop with valid casts."""
        return with_deviations(instance, self.spreads, Faults(self.source))


def read_instance(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> Instance:
    reader = ShopReader(top := _top(tree, faults), settings, faults)
    shop = reader.shop(name, _keys(top))
    setup = reader.setup(shop)
    if "casts" not in top and "loose" not in top and "stages" in top:
        faults.add(
            "", "it has no `casts`. If it is a shop, use shop=FILE instance=heats.csv instead."
        )
        faults.raise_any()
    is_book = _is_book(top)
    instance = replace(
        shop,
        casts=read_casts(top.get("casts"), shop, setup, reader, is_book),
        loose=read_loose(top.get("loose"), reader),
        setup=setup if is_book else 0,
    )
    check_casts(instance, faults)
    faults.raise_any()
    for key in (*_FOR_HEAT_LISTS, *_FOR_BOOKS * is_book):
        if key in top:
            faults.warn(key, "serves only a heat list, and is passed over.")
    return with_deviations(instance, reader.spreads, faults)


def read_shop(tree: Any, name: str, settings: ReadSettings, faults: Faults) -> ShopFile:
    reader = ShopReader(top := _top(tree, faults), settings, faults)
    shop = reader.shop(name, _keys(top))
    setup, grades = reader.setup(shop), read_grades(top.get("grades"), shop, reader)
    columns = {
        str(title): reader.text(meaning, f"columns.{brief(title)}")
        for title, meaning in reader.mapping(top.get("columns"), "columns").items()
    }
    read = ShopFile(shop, setup, reader.clock, grades, columns, faults.source, reader.spreads)
    if _is_book(top):
        read = _for_books(read, reader)
    elif top.get("casts"):
        faults.warn("casts", "the heat list takes their place.")
    faults.raise_any()
    return read


def _for_books(shop: ShopFile, reader: ShopReader) -> ShopFile:
    top, faults = reader.top, reader.faults
    rules = shop.instance.sequencing or Sequencing()
    instance = replace(shop.instance, setup=shop.setup, sequencing=rules)
    heat_size = None
    if "heat_size" in top:
        heat_size = reader.parsed(number, top["heat_size"], "heat_size")
        check_number(faults, "heat_size", heat_size, limits.AMOUNT, limits.SHORTEST)
    casters = read_casters(top.get("casters"), instance, reader)
    casts = read_casts(top.get("casts"), instance, shop.setup, reader, is_book=True)
    heats = (*(c for cast in casts for c in cast.charges), *read_loose(top.get("loose"), reader))
    mixed = dict.fromkeys(name for grade, row in rules.mixing.items() for name in (grade, *row))
    for grade in (name for name in mixed if shop.grades and name not in shop.grades):
        hint = suggestion(grade, shop.grades)
        faults.warn("sequencing.mixing", f"'{brief(grade)}' is none of the `grades`. {hint}")
    return replace(
        shop,
        instance=instance,
        casters=casters,
        heat_size=heat_size,
        heats={heat.name: heat for heat in heats},
        casts={cast.name: cast for cast in casts},
    )


def _is_book(top: Mapping[str, Any]) -> bool:
    return any(not absent(top.get(key)) for key in ("loose", "sequencing"))


def _keys(top: Mapping[str, Any]) -> tuple[str, ...]:
    return (*_ALL_KEYS, *_FOR_BOOKS) if _is_book(top) else _ALL_KEYS


def _top(tree: Any, faults: Faults) -> dict[str, Any]:
    if not isinstance(tree, Mapping):
        faults.add("", "this is no instance or shop: it needs the key `stages` at the top.")
        faults.raise_any()
    fields = Fields(faults)
    fields.check_format(tree.get("format"), FORMAT)
    keys = TermFields(faults).keys("instance", tree, _keys(tree))
    for key in (key for key in _FOR_BOOKS if key in tree and key not in keys):
        faults.add(key, "serves an order book. Add `sequencing`, as in sequencing: {longest: 8}.")
    return fields.record(
        {k: x for k, x in tree.items() if k in keys or k not in _FOR_BOOKS}, "", keys
    )
