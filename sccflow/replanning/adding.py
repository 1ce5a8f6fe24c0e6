"""The casts and loose heats that `add` brings, on the clock of the plan in force."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from pathlib import Path

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.table import is_table
from sccflow.formats.cells.text import read_bytes, user_path
from sccflow.formats.instances.instance_reader import ShopFile, read_shop
from sccflow.formats.load import load_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.notices import Notice
from sccflow.model.validation import check_casts, validate

_NO_SHOP_FILE = (
    "A run's instance.json has no `grades`, `casters` or `heat_size`. If the list needs them, "
    "give your shop's file too, as in shop=shop.yaml."
)


def read_added(
    source: str | Instance,
    shop: Instance,
    shop_file: str | None,
    now: float,
    settings: ReadSettings,
) -> tuple[Instance, list[Notice]]:
    """From a heat list, or from the casts of an instance. Remarks say what was read."""
    if isinstance(source, str) and is_table(source):
        from sccflow.formats.heat_lists.heat_list import read_described

        read_bytes(path := user_path(source))  # a missing file comes first
        own, remarks = _shop_file(shop, shop_file, settings)
        own = replace(own, clock=replace(own.clock, now=now))
        try:
            added, lines = read_described(path, own, settings)
        except InputError as error:
            is_from_plan = own.heats or not (shop_file and Path(shop_file).is_file())
            if shop.sequencing and is_from_plan:
                raise InputError(f"{error}\n{_NO_SHOP_FILE}") from None
            raise
        return added, [
            Notice(line.strip().removesuffix(".") + ".", "added") for line in (*lines, *remarks)
        ]
    if isinstance(source, Instance):
        validate(source)
    added = source if isinstance(source, Instance) else load_instance(source, None, settings)
    if added.start and not shop.start:
        raise InputError(f"add: {added.name} has a `start`, and the plan has none. Leave it out.")
    if added.start and added.start != shop.start:
        added = _later(added, Clock(shop.start, settings, shop.time_zone).since_start(added.start))
    faults = Faults(f"add: {added.name}, in the plan's shop")
    check_casts(
        replace(_bare(shop), casts=added.casts, loose=added.loose, pinned=added.pinned), faults
    )
    faults.raise_any()
    return added, []


def _bare(shop: Instance) -> Instance:
    return replace(shop, casts=(), pinned=(), begun=(), published=(), published_ladles={})


def _shop_file(
    shop: Instance, file: str | None, settings: ReadSettings
) -> tuple[ShopFile, list[str]]:
    """The machines are the plan's. Only the shop's file has grades, titles and the usual setup."""
    if file and Path(file).is_file():
        faults = Faults(path := user_path(file))
        own = read_shop(read_document(path, faults, settings.encoding), shop.name, settings, faults)
        clock = replace(own.clock, start=shop.start, time_zone=shop.time_zone)
        return replace(own, instance=_bare(shop), clock=clock, spreads={}), []
    if shop.sequencing:
        return ShopFile(_bare(shop), shop.setup, Clock(shop.start, settings, shop.time_zone)), []
    commonest = Counter(repr(cast.setup) for cast in shop.casts).most_common(1)[0][0]
    setup = next(cast.setup for cast in shop.casts if repr(cast.setup) == commonest)
    remark = (
        "A cast that gives no setup has the plan's commonest one, as no shop's file is at hand."
    )
    return ShopFile(_bare(shop), setup, Clock(shop.start, settings, shop.time_zone)), [remark]


def _later(added: Instance, minutes: float) -> Instance:
    """Nothing of an instance begins before its own start."""

    def later(moment: float) -> float:
        return max(0, moment + minutes)

    def charge(c: Charge) -> Charge:
        held = {step: later(moment) for step, moment in c.not_before.items()}
        due = None if c.due is None else later(c.due)
        return replace(c, release=later(c.release), due=due, not_before=held)

    def cast(z: Cast) -> Cast:
        latest = None if z.latest is None else later(z.latest)
        charges = tuple(map(charge, z.charges))
        return replace(z, charges=charges, earliest=z.earliest and later(z.earliest), latest=latest)

    pins = (p if p.start is None else replace(p, start=later(p.start)) for p in added.pinned)
    casts, loose = tuple(map(cast, added.casts)), tuple(map(charge, added.loose))
    return replace(added, casts=casts, loose=loose, pinned=tuple(pins))
