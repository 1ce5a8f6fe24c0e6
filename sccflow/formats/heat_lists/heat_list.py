"""A planner's heat list: a row for each charge, in casting order."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from sccflow.formats.cells.table import Layout, Row, Table, is_blank, label, read_table
from sccflow.formats.cells.values import Unreadable, duration, is_number, number
from sccflow.formats.heat_lists.heat_columns import Columns, find_columns, is_header
from sccflow.formats.instances.fields import Fields
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.instances.plant_fields import not_before_start
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.validation import NOT_IN_NOTES, check_casts, check_size

_TOTALS = frozenset(("total", "totals", "sum", "subtotal", "grandtotal", "合计"))
_DITTOS = frozenset(("", '"', "〃", "-", "–", "—"))


def read_heat_list(path: Path, shop: ShopFile, settings: ReadSettings) -> Instance:
    layout = Layout(
        "the columns cast (or sequence), charge (or heat), and one for each stage",
        partial(is_header, shop=shop.instance),
        limits.CHARGES,
    )
    faults = Faults(path)
    table = read_table(path, layout, settings)
    table.check_widths(faults)
    columns = find_columns(table, shop.instance, settings.notes, faults)
    if not {"cast", "charge"} <= columns.fields.keys() or not any(
        where[0] == shop.instance.stages[-1].name for where in columns.times
    ):
        faults.raise_any()  # or every row would repeat the header's fault
    reader = _Reader(table, columns, shop, settings, faults)
    instance = replace(shop.instance, casts=reader.casts())
    check_casts(instance, faults, reader.locate)
    faults.raise_any()
    return instance


class _Reader:
    def __init__(
        self, table: Table, columns: Columns, shop: ShopFile, settings: ReadSettings, faults: Faults
    ) -> None:
        self.table, self.columns, self.shop, self.faults = table, columns, shop, faults
        numeric = [columns.fields.get(key) for key in ("setup", "release", "due", "demand")]
        numeric = [*columns.times.values(), *numeric]
        self.settings = table.spelling(settings, [c for c in numeric if c is not None])
        self.clock = replace(shop.clock, settings=self.settings)
        self.minutes = partial(duration, decimal=self.settings.decimal)
        self.fields = Fields(faults)
        self.listed_ladles = _lister([ladle.name for ladle in shop.instance.ladles])
        self.listed_casters = _lister(shop.instance.stages[-1].machines)
        self.rows: dict[int, Row] = {}  # by the charge's id, since names may be repeated
        self.serial = {key: self.holds_serial_dates(key) for key in ("release", "due")}

    def cell(self, row: Row, key: str) -> str:
        return row.at(self.columns.fields.get(key))

    def place(self, row: Row, key: str) -> str:
        return self.table.place(row, self.columns.fields[key])

    def locate(self, charge: Charge, field: tuple[str, ...]) -> str:
        row, columns = self.rows[id(charge)], self.columns
        if field[0] == "times":
            column = columns.times.get(field[1:], columns.times.get(field[1:2]))
        elif field[0] == "notes":
            column = columns.notes.get(field[-1])
        else:
            column = columns.fields.get("charge" if field[0] == "name" else field[0])
        place = f"row {row.number}" if column is None else self.table.place(row, column)
        return place if field == ("name",) else f"{place}, charge {brief(charge.name)}"

    def value(self, row: Row, column: int | None, parse: Callable[[str], float]) -> float | None:
        if column is None or is_blank(text := row.at(column)):
            return None
        try:
            return parse(text)
        except Unreadable:
            return self.fields.parsed(parse, text, self.table.place(row, column))

    def casts(self) -> tuple[Cast, ...]:
        groups = self.groups()
        check_size(self.faults, "charges", sum(map(len, groups.values())), limits.CHARGES)
        return tuple(self.cast(name, rows) for name, rows in groups.items())

    def groups(self) -> dict[str, list[Row]]:
        """Each cast's rows. A row that names no cast belongs to the one above."""
        groups: dict[str, list[Row]] = {}
        cast, previous = "", ""
        for row in self.table.rows:
            named, charge = self.cell(row, "cast"), self.cell(row, "charge")
            filled = [cell for cell in row.cells if not is_blank(cell.strip("-=_"))]
            timed = any(not is_blank(row.at(c).strip("-=_")) for c in self.columns.times.values())
            if not filled:
                continue
            is_total = label(filled[0]) in _TOTALS and (not charge or named in _DITTOS)
            if is_total or not (charge or timed):
                # A cast's name may stand in a row of its own, above its charges.
                cast = cast if is_total or named in _DITTOS else named
                if is_total or filled != [named] or row is self.table.rows[-1]:
                    remark = f"'{brief(filled[0])}' is no charge, and is passed over."
                    self.faults.warn(f"row {row.number}", remark)
                continue
            cast = cast if named in _DITTOS else named
            if not cast:
                self.faults.add(self.place(row, "cast"), "is empty. Name the first row's cast.")
                cast = "?"
            if cast != previous and cast in groups:
                remark = f"cast {brief(cast)} goes on after another's rows; it is read as one cast."
                self.faults.warn("", remark)
            groups.setdefault(cast, []).append(row)
            previous = cast
        return groups

    def cast(self, name: str, rows: list[Row]) -> Cast:
        """A setup or a caster given in one row holds for the whole cast."""
        setup = None
        for row in rows:
            given = self.value(row, self.columns.fields.get("setup"), self.minutes)
            if setup is None:
                setup = given
            elif given and given != setup:
                self.faults.add(
                    self.place(row, "setup"),
                    f"cast {brief(name)} has the setup {setup:g} above. Give it only one.",
                )
        casters = [self.casters(row) for row in rows]
        shared = next(filter(None, casters), ())
        charges = tuple(self.charge(row, own or shared) for row, own in zip(rows, casters))
        return Cast(name, charges, self.shop.setup if setup is None else setup)

    def casters(self, row: Row) -> tuple[str, ...]:
        known = self.shop.instance.stages[-1].machines
        names = self.listed_casters(self.cell(row, "caster"))
        for name in names:
            if name not in known:
                unknown = f"unknown caster '{brief(name)}'. {suggestion(name, known)}"
                self.faults.add(self.place(row, "caster"), unknown)
        return tuple(name for name in names if name in known)

    def charge(self, row: Row, casters: tuple[str, ...]) -> Charge:
        demand = partial(number, decimal=self.settings.decimal)
        charge = Charge(
            self.cell(row, "charge"),
            self.times(row, casters),
            release=self.moment(row, "release") or 0,
            due=self.moment(row, "due"),
            ladles=self.listed_ladles(self.cell(row, "ladles")) or None,
            demand=self.value(row, self.columns.fields.get("demand"), demand) or 0,
            notes={
                title: NOT_IN_NOTES.sub(" ", note)
                for title, column in self.columns.notes.items()
                if (note := row.at(column))
            },
        )
        self.rows[id(charge)] = row
        return charge

    def times(self, row: Row, casters: tuple[str, ...]) -> dict[str, float | Mapping[str, float]]:
        whole: dict[str, float] = {}
        by_machine: dict[str, dict[str, float]] = {}
        for where, column in self.columns.times.items():
            if (time := self.value(row, column, self.minutes)) is None:
                continue
            if len(where) == 1:
                whole[where[0]] = time
            else:
                by_machine.setdefault(where[0], {})[where[1]] = time
        for stage in sorted(whole.keys() & by_machine.keys()):
            self.faults.add(
                self.table.place(row, self.columns.times[stage,]),
                f"the row has times both for stage {stage} and for its machines. Keep one kind.",
            )
        stages = self.shop.instance.stages
        casting = stages[-1].name
        if casters and casting in whole:
            by_machine[casting] = dict.fromkeys(casters, whole[casting])
        elif casters and casting in by_machine:
            if allowed := {m: t for m, t in by_machine[casting].items() if m in casters}:
                by_machine[casting] = allowed
            else:
                fault = f"the row has no casting time on its caster, {', '.join(casters)}."
                self.faults.add(self.place(row, "caster"), fault)
        times: dict[str, float | Mapping[str, float]] = {**whole, **by_machine}
        return {stage.name: times[stage.name] for stage in stages if stage.name in times}

    def moment(self, row: Row, key: str) -> float | None:
        text = self.cell(row, key)
        minute = self.value(row, self.columns.fields.get(key), self.clock.minute)
        if minute is None:
            return None
        if self.serial[key] and is_number(text):
            if (minute := self.clock.serial_minute(minute)) is None:
                fault = f"'{brief(text)}' is no spreadsheet date within a year of the shop's start."
                self.faults.add(self.place(row, key), fault)
                return None
        elif minute >= 0 or not self.clock.is_date(text):
            return minute
        return not_before_start(minute, key, self.place(row, key), self.faults)

    def holds_serial_dates(self, key: str) -> bool:
        """A date that has lost its format is a count of days, which could pass for minutes."""
        if self.settings.serial_dates is not None or self.clock.start is None:
            return bool(self.settings.serial_dates)
        rows = [row for row in self.table.rows if is_number(self.cell(row, key))]
        days = (number(self.cell(row, key), self.settings.decimal or "point") for row in rows)
        if rows and all(self.clock.serial_minute(day) is not None for day in days):
            self.faults.add(
                self.place(rows[0], key),
                f"'{self.cell(rows[0], key)}' is a spreadsheet's date with read.serial_dates=true, "
                "and minutes with read.serial_dates=false. Set one, or format the column as dates.",
            )
        return False


def _lister(known: Collection[str]) -> Callable[[str], tuple[str, ...]]:
    """Reads the names in a cell such as "L1, L2", each in the shop's own spelling."""
    spelt = {label(name): name for name in known} | {name: name for name in known}

    def find(text: str) -> str | None:
        return spelt.get(text.strip()) or spelt.get(label(text) or text)

    @cache
    def listed(text: str) -> tuple[str, ...]:
        if text in known:
            return (text,)
        if is_blank(text) or text.lower() in ("any", "all"):
            return ()
        names: list[str] = []
        for part in re.split(r"[,;|\n，、]", text):
            words = [part] if find(part) else re.split(r"[\s/+]+", part)
            names += (find(word) or word for word in words if word)
        return tuple(dict.fromkeys(names))

    return listed
