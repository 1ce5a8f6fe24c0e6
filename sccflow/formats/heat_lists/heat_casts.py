"""Casts and charges from the rows of a heat list."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sccflow.formats.cells.table import label
from sccflow.formats.cells.values import Unreadable
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import LOOSE, Heats, some
from sccflow.formats.heat_lists.heat_times import HeatTimes, Route
from sccflow.formats.heat_lists.shop_names import ShopNames, ladle_lister, lister
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.instances.plant_fields import Time
from sccflow.model.faults import brief, suggestion
from sccflow.model.instance import Cast, Charge, Instance, Pin
from sccflow.model.validation import NOT_IN_NOTES

T = TypeVar("T")


class CastBuilder:
    """Rows go by their index. `values` has the heats, and `of_casts` also the rows set aside."""

    def __init__(
        self, heats: Heats, values: Values, of_casts: Values, shop: ShopFile, names: ShopNames
    ) -> None:
        self.heats, self.values, self.of_casts = heats, values, of_casts
        self.shop, self.names = shop, names
        self.columns, self.faults = values.columns, values.faults
        self.times = HeatTimes(values, looks.apart(heats.casts), shop.grades, names)
        self.groups = self._groups()
        self.aside: dict[str, list[int]] = defaultdict(list)
        for k, cast in enumerate(
            (c for c, rows in heats.aside.items() for _ in rows), len(heats.rows)
        ):
            self.aside[cast].append(k)
        self.charges: list[Charge] = []

    def instance(self) -> Instance:
        self.charges = self._charges()
        self.times.warn()
        fields, cells = self.columns.fields, self.of_casts
        setups, families = cells.durations(fields.get("setup")), self._families()
        afters = cells.read(fields.get("after"), lister(dict.fromkeys([*self.groups, *self.aside])))
        earliest, latest = cells.moments("earliest"), cells.moments("latest")
        casts = []
        for name, rows in self.groups.items():
            setup = self._shared(name, "setup", setups)
            casts.append(
                Cast(
                    name,
                    tuple(self.charges[k] for k in rows),
                    self.shop.setup if setup is None else setup,
                    self._family(name, families),
                    self._after(name, afters),
                    self._shared(name, "earliest", earliest) or 0,
                    self._shared(name, "latest", latest),
                )
            )
        has_family = any(cast.family for cast in casts) or any(c.family for c in self.charges)
        if self.shop.instance.changeover and not has_family:
            remark = "no cast has a family, so `changeover` is not used. Add a column 'family'."
            self.faults.warn("", remark)
        return replace(self.shop.instance, casts=tuple(casts), pinned=self._pins())

    def locate(self, charge: Charge, field: tuple[str, ...]) -> str:
        k = next(k for k, other in enumerate(self.charges) if other is charge)
        columns = self.columns
        if field[0] == "times":
            title = columns.times.get(field[1:], columns.times.get(field[1:2]))
        elif field[0] == "notes":
            title = columns.notes.get(field[-1])
        else:
            title = columns.fields.get("charge" if field[0] == "name" else field[0])
        place = self.values.place(k, title) if title else f"row {self.heats.rows[k].number}"
        if field == ("name",):
            return place
        return f"{place}, charge {brief(charge.name)}" + ("" if title else f", {'.'.join(field)}")

    def _groups(self) -> dict[str, list[int]]:
        """Each cast's rows, in casting order."""
        groups: dict[str, list[int]] = defaultdict(list)
        for k, cast in enumerate(self.heats.casts):
            if cast != LOOSE:
                groups[cast].append(k)
        title = self.columns.fields.get("position")
        places = self.values.read(title, _position)
        numbers = [row.number for row in self.heats.rows]  # a row may stand for several heats
        for cast, rows in groups.items():
            given = [place for k in rows if (place := places[k]) is not None] if title else []
            if len(given) == len(rows) and len(set(given)) == len({numbers[k] for k in rows}):
                rows.sort(key=lambda k: places[k] or 0)
            elif title and (given != sorted(given) or len(given) == len(rows)):
                fault = f"cast {brief(cast)} needs a different position for each of its heats."
                self.faults.add(self.values.place(rows[0], title), fault)
            elif rows[-1] - rows[0] >= len(rows):
                remark = f"cast {brief(cast)} goes on after another's rows; it is read as one cast."
                self.faults.warn("", remark)
        return groups

    def _charges(self) -> list[Charge]:
        values, fields = self.values, self.columns.fields
        allowed = {stage: self._machines(stage) for stage in self.columns.machines}
        releases, dues = values.moments("release"), values.moments("due")
        demands, weights = values.numbers("demand"), values.numbers("weight")
        ladles = values.read(fields.get("ladles"), ladle_lister(self.shop.instance))
        notes = [(text, _clean(values.texts(title))) for text, title in self.columns.notes.items()]
        charges = []
        for k, name in enumerate(self.heats.names):
            times, route = self._timed(k, allowed)
            grade, weight = self.times.grades[k], weights[k]
            charges.append(
                Charge(
                    name,
                    times,
                    releases[k] or 0,
                    dues[k],
                    ladles[k] or None,
                    demands[k] or 0,
                    {title: cells[k] for title, cells in notes if cells[k]},
                    route,
                    {s: pair for s, pair in grade.stretch.items() if s in times} if grade else {},
                    1 if weight is None else weight,
                )
            )
        return charges

    def _timed(
        self, k: int, allowed: Mapping[str, Sequence[Sequence[str]]]
    ) -> tuple[dict[str, Time], Route | None]:
        return self.times.of(k, allowed)

    def _machines(self, stage: str) -> list[tuple[str, ...]]:
        """A caster given in one row holds for the whole cast."""
        known, is_casting = self.names.stages[stage].machines, stage == self.names.casting

        def listed(text: str) -> tuple[str, ...]:
            for name in (found := self.names.numbered[stage](text)):
                if name not in known:
                    kind = "caster" if is_casting else f"{stage} machine"
                    raise Unreadable(f"unknown {kind} '{brief(name)}'. {suggestion(name, known)}")
            return found

        source = self.of_casts if is_casting else self.values
        cells = [found or () for found in source.read(self.columns.machines[stage], listed)]
        for cast, rows in self.groups.items() if is_casting else ():
            shared = next((cells[k] for k in (*rows, *self.aside.get(cast, ())) if cells[k]), ())
            for k in rows:
                cells[k] = cells[k] or shared
        return cells

    def _shared(self, cast: str, key: str, cells: Sequence[T | None]) -> T | None:
        """A value of the cast, given in any of its rows."""
        if key not in self.columns.fields:
            return None
        rows = [k for k in self.groups[cast] if cells[k] is not None]
        if not any(cells[k] for k in rows):
            rows = [k for k in self.aside.get(cast, ()) if cells[k] is not None][:1] or rows
        title = self.columns.fields[key]
        for k in rows[1:]:
            if cells[k] and cells[k] != cells[rows[0]]:
                first = brief(self.of_casts.rows[rows[0]].at(title.column))
                fault = f"cast {brief(cast)} has the {key} {first} above. Give it only one."
                self.faults.add(self.of_casts.place(k, title), fault)
        return cells[rows[0]] if rows else None

    def _families(self) -> list[str | None]:
        table = self.shop.instance.changeover
        known = [name for source, row in table.items() for name in (source, *row)]
        spelt = {label(name): name for name in known} | {name: name for name in known}
        title = self.columns.fields.get("family")
        return self.of_casts.read(
            title, lambda text: spelt.get(text) or spelt.get(label(text), text)
        )

    def _family(self, cast: str, cells: Sequence[str | None]) -> str | None:
        return self._shared(cast, "family", cells) or self._grade_family(cast)

    def _grade_family(self, cast: str) -> str | None:
        if not self.shop.grades:
            return None
        grades = (self.times.grades[k] for k in self.groups[cast])
        families = list(dict.fromkeys(g.family for g in grades if g and g.family))
        if len(families) > 1:
            remark = f"has grades of the families {brief(', '.join(families))}. The first counts"
            self.faults.warn(
                f"cast {brief(cast)}", f"{remark}, unless a column 'family' gives another."
            )
        return families[0] if families else None

    def _after(self, cast: str, cells: Sequence[tuple[str, ...] | None]) -> tuple[str, ...]:
        """A cast whose heats are all left out holds nothing up."""
        if "after" not in self.columns.fields:
            return ()
        rows = (*self.groups[cast], *self.aside.get(cast, ()))
        named = dict.fromkeys(name for k in rows for name in cells[k] or ())
        return tuple(name for name in named if name in self.groups or name not in self.aside)

    def _pins(self) -> tuple[Pin, ...]:
        """The shop's, and the starts of casts. A pin goes with a heat that is left out."""
        column = self.columns.at("charge")
        gone = {row.at(column) for rows in self.heats.aside.values() for row in rows}
        gone -= {charge.name for charge in self.charges} if gone else set()
        pins = {(p.charge, p.stage): p for p in self.shop.instance.pinned if p.charge not in gone}
        if (title := self.columns.fields.get("cast start")) is None:
            return tuple(pins.values())
        starts, several = self.of_casts.moments("cast start"), []
        for cast, rows in self.groups.items():
            given = [k for k in (*rows, *self.aside.get(cast, ())) if starts[k] is not None]
            if not given:
                continue
            place, start = self.of_casts.place(given[0], title), starts[given[0]]
            if len({starts[k] for k in given}) > 1:
                several.append(place)
            key = self.charges[rows[0]].name, self.names.casting
            pin = pins.get(key, Pin(*key))
            if pin.start not in (None, start):
                self.faults.add(
                    place, f"the shop pins charge {brief(key[0])} to another start. Keep one."
                )
            pins[key] = replace(pin, start=start)
        if several:
            self.faults.warn(
                some(several), "the cast's other rows give other starts. Only this one is pinned."
            )
        return tuple(pins.values())


def _position(text: str) -> int:
    if (place := looks.place(text)) is None:
        raise Unreadable(f"'{brief(text)}' is not a position: 1, 2, 3 and so on.")
    return place


def _clean(notes: list[str]) -> list[str]:
    return (
        [NOT_IN_NOTES.sub(" ", note) for note in notes]
        if NOT_IN_NOTES.search("".join(notes))
        else notes
    )
