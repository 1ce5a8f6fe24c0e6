"""The given casts and the loose heats of an order book, from a row for each heat."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from sccflow.formats.cells.table import is_blank, label
from sccflow.formats.cells.values import Unreadable, is_number, number
from sccflow.formats.heat_lists.book_rows import GROUPED, measure
from sccflow.formats.heat_lists.heat_casts import CastBuilder
from sccflow.formats.heat_lists.heat_rows import LOOSE, OF_CASTS, row_names
from sccflow.formats.heat_lists.heat_times import Route
from sccflow.formats.heat_lists.looks import section_sides
from sccflow.formats.heat_lists.titles import IN_MILLIMETRES
from sccflow.formats.instances.grades import Grade
from sccflow.formats.instances.plant_fields import Time
from sccflow.formats.tables.titles import Title
from sccflow.model.faults import brief, suggestion
from sccflow.model.grouping import has_no_caster
from sccflow.model.instance import Cast, Charge, Instance, Sequencing

_OF_HEATS = "release due ladles demand weight grade width family postpone".split()
_MUST_BE_MADE = frozenset("no never must firm nein muss 否".split())
_GIVE_A_PRICE = (
    "Give the price of leaving one heat out, or leave the cell empty if it must be made."
)
_CURRENCIES = "€$£¥ "
_NARROWEST = 10  # millimetres; less is likely to be metres
_THINNEST = 30  # millimetres; a side that is less is a length in metres


class BookBuilder(CastBuilder):
    """Where the shop is a whole instance, its heats and casts supply what the list does not say."""

    def instance(self) -> Instance:
        self._check_needs()
        instance = super().instance()
        self.faults.raise_any()
        rows = [k for k, cast in enumerate(self.heats.casts) if cast == LOOSE]
        self._warn_of_loose(rows)
        loose = tuple(self.charges[k] for k in rows)
        return replace(instance, casts=tuple(map(self._with_known, instance.casts)), loose=loose)

    @cached_property
    def widths(self) -> list[float | None]:
        title, decimal = self.columns.fields.get("width"), self.values.settings.decimal
        if title is None:
            return [heat.width if heat else None for heat in self.known]

        def size(text: str) -> float:
            if re.fullmatch(r"[1-9][.,]\d{3}", text) and title.unit in (None, "mm"):
                return int(re.sub(r"\D", "", text))  # as metres, too, it is that many millimetres
            return measure(text, IN_MILLIMETRES, title.unit, decimal)

        def width(text: str) -> float:
            sizes = sorted(map(size, section_sides(text)))
            has_length_in_mm = len(sizes) == 3 and sizes[0] >= _THINNEST
            return sizes[-2 if has_length_in_mm else -1]

        widths = self.values.read(title, width)
        if small := [k for k, each in enumerate(widths) if each and each < _NARROWEST]:
            remark = f"is {widths[small[0]]:g} mm. For metres, title the column 'Width (m)'."
            self.faults.warn(self.values.places(small, title), remark)
        return widths

    @cached_property
    def prices(self) -> list[float | None]:
        def price(text: str) -> float | None:
            if text.casefold() in _MUST_BE_MADE:
                return None
            if not is_number(bare := text.strip(_CURRENCIES)):
                raise Unreadable(f"'{brief(text)}' is no price. {_GIVE_A_PRICE}")
            return number(bare, self.values.settings.decimal)

        prices = self.values.read(title := self.columns.fields.get("postpone"), price)
        if title and not self.shop.heats:
            self._warn_of_prices(title, prices)
        return prices

    def _warn_of_prices(self, title: Title, prices: Sequence[float | None]) -> None:
        def warn(rows: Sequence[int], remark: str) -> None:
            self.faults.warn(self.values.places(rows, title), remark)

        texts = [text.strip(_CURRENCIES) for text in self.values.texts(title)]
        priced = {k: price for k, price in enumerate(prices) if price is not None}
        if marked := [k for k, x in priced.items() if x < 1000 and GROUPED.fullmatch(texts[k])]:
            warn(marked, f"is read as {priced[marked[0]]:g}. Write thousands without a mark.")
        elif priced and {*priced.values()} <= {0, 1}:
            warn([*priced], f"is read as a price, and not as yes or no. {_GIVE_A_PRICE}")
            return
        if free := [k for k, price in priced.items() if price == 0]:
            warn(free, f"is 0, so leaving the heat out costs nothing. {_GIVE_A_PRICE}")

    @cached_property
    def known(self) -> list[Charge | None]:
        return [self.shop.heats.get(name) for name in self.heats.names]

    @property
    def rules(self) -> Sequencing:
        return self.shop.instance.sequencing or Sequencing()

    def _check_needs(self) -> None:
        """Where a grade or a width brings the times, tell of it and not of the missing times."""
        fields, casting, widths = self.columns.fields, self.names.casting, self.widths
        self.faults.raise_any()
        by_grade = self.shop.grades and not self.columns.times
        by_width = "width" in fields and any(x.times for x in self.shop.casters.values())
        own = [cells for where, cells in self.times.read.items() if where[0] == casting]
        for k, grade in enumerate(self.times.grades):
            if self.known[k]:
                continue
            if by_grade and grade is None:
                place = self.values.place(k, fields.get("grade") or fields["charge"])
                self.faults.add(place, "the heat needs a 'grade', which brings its times.")
            elif by_width and widths[k] is None:
                if not (grade and casting in grade.times or any(cells[k] for cells in own)):
                    place = self.values.place(k, fields["width"])
                    self.faults.add(place, "is empty. Give the width, or a casting time.")
        self.faults.raise_any()

    def _charges(self) -> list[Charge]:
        charges, families, fields = super()._charges(), self._families(), self.columns.fields
        for k, (charge, name, heat) in enumerate(zip(charges, self._grade_names(), self.known)):
            grade = self.times.grades[k]
            own: dict[str, Any] = {
                "grade": name,
                "width": self.widths[k],
                "family": families[k] or (grade.family if grade else None),
                "postpone": self.prices[k],
            }
            if heat:
                own |= {key: getattr(heat, key) for key in _OF_HEATS if key not in fields}
                held = {step: at for step, at in heat.not_before.items() if step in charge.times}
                own |= {"not_before": held, "extras": heat.extras}
                if charge.route is None and heat.route == tuple(charge.times):
                    own["route"] = heat.route
            charges[k] = replace(charge, **own)
        return charges

    def _grade_names(self) -> list[str | None]:
        """As the shop spells them, or else the list's first row that has them."""
        mixed = (name for a, row in self.rules.mixing.items() for name in (a, *row))
        names = {*mixed, *(heat.grade for heat in self.shop.heats.values() if heat.grade)}
        spelt = {_folded(name): name for name in sorted(names)}
        listed = {id(grade): name for name, grade in self.shop.grades.items()}
        found: list[str | None] = []
        texts = self.values.texts(self.columns.fields.get("grade"))
        for text, grade in zip(texts, self.times.grades):
            if id(grade) in listed or text in names:
                found.append(listed.get(id(grade), text))
            else:
                found.append(None if is_blank(text) else spelt.setdefault(_folded(text), text))
        return found

    def _timed(
        self, k: int, allowed: Mapping[str, Sequence[Sequence[str]]]
    ) -> tuple[dict[str, Time], Route | None]:
        """A row's own time goes before the caster's for its width, and that before its grade's."""
        grades, width, casting = self.times.grades, self.widths[k], self.names.casting
        if (heat := self.known[k]) and grades[k] is None:
            grades[k] = Grade(heat.times, heat.route, None, heat.stretch)
        grade = grades[k]
        if width is None or not self.shop.casters:
            times, route = super()._timed(k, allowed)
            if casting not in times and heat and has_no_caster(self.shop.instance, heat):
                times[casting] = self._still_without_caster(k, heat)
            return times, route
        if usual := self._by_width(width, grade.times.get(casting) if grade else None):
            base = grade or Grade({}, None, None, {})
            grades[k] = replace(base, times={**base.times, casting: usual})
        times, route = super()._timed(k, allowed)
        grades[k] = grade
        if (time := self._within_widths(k, width, times.get(casting))) is not None:
            times[casting] = time
        return times, route

    def _options(self, time: Time | None) -> Mapping[str, Any]:
        casters = self.names.stages[self.names.casting].machines
        return time if isinstance(time, Mapping) else dict.fromkeys(casters, time)

    def _by_width(self, width: float, of_grade: Time | None) -> Time | None:
        """A grade that names its casters is cast on no other."""
        casters = self.shop.casters
        if not any(caster.times for caster in casters.values()):
            return of_grade
        options = self._options(of_grade).items()
        times = {m: m in casters and casters[m].minutes(width) or usual for m, usual in options}
        return {caster: minutes for caster, minutes in times.items() if minutes}

    def _within_widths(self, k: int, width: float, time: Time | None) -> Time | None:
        options, casters = self._options(time), self.shop.casters
        kept = {m: t for m, t in options.items() if m not in casters or casters[m].takes(width)}
        if kept:
            return time if time is None or len(kept) == len(options) else kept
        ranges = ", ".join(
            f"{m} casts {casters[m].least:g} to {casters[m].most:g}" for m in options
        )
        text = f"is {width:g} mm wide, and fits no caster: {ranges}."
        cure = "Correct the width or the shop's `casters`, or delete the row."
        return self._without_caster(k, text, cure, self._may_wait(k))

    def _still_without_caster(self, k: int, known: Charge) -> Time:
        """A run's instance.json has no `casters` to try a new width on."""
        text = "fitted no caster when the shop's file was written."
        cure = "Give it a casting time, or use a shop's file with `casters`."
        is_same = self.widths[k] == known.width
        return self._without_caster(k, text, cure, is_same and self._may_wait(k))

    def _may_wait(self, k: int) -> bool:
        heat = None if "postpone" in self.columns.fields else self.known[k]
        price = heat.postpone if heat else self.prices[k]
        return self.heats.casts[k] == LOOSE and price is not None

    def _without_caster(self, k: int, text: str, cure: str, is_postponed: bool) -> Time:
        """Told once for each row."""
        fields, rows = self.columns.fields, self.heats.rows
        if k == 0 or rows[k - 1] is not rows[k]:
            place = self.values.place(k, fields.get("width") or fields["charge"])
            has_more = k + 1 < len(rows) and rows[k + 1] is rows[k]
            name = rows[k].at(fields["charge"].column) if has_more else self.heats.names[k]
            text = f"{brief(name)} {text}"
            if is_postponed:
                self.faults.warn(place, f"{text} It is postponed.")
            else:
                self.faults.add(place, f"{text} {cure}")
        return {}

    def _families(self) -> list[str | None]:
        """One row's family serves the empty rows of its cast."""
        cells = super()._families()
        for cast, rows in self.groups.items():
            shared = next((cells[k] for k in (*rows, *self.aside.get(cast, ())) if cells[k]), None)
            for k in rows:
                cells[k] = cells[k] or (None if self.known[k] else shared)
        return cells

    def _family(self, cast: str, cells: Sequence[str | None]) -> str | None:
        """That of its first heat, as for a new cast. Its heats may be of several."""
        rows = self.groups[cast]
        first, heat, given = self.charges[rows[0]], self.known[rows[0]], self.shop.casts.get(cast)
        if heat and heat.family == first.family:
            if given and given.charges[0] is heat:
                return given.family
            if not given:
                return first.family
        families = (self.charges[k].family for k in rows)
        return next(filter(None, families), given.family if given else None)

    def _with_known(self, cast: Cast) -> Cast:
        if (given := self.shop.casts.get(cast.name)) is None:
            return cast
        keys = [k for k in ("setup", "after", "earliest", "latest") if k not in self.columns.fields]
        if isinstance(given.setup, Mapping) and cast.setup is self.shop.setup:
            keys.append("setup")  # a cell cannot hold one for each caster
        own = {key: getattr(given, key) for key in (*keys, "extras")}
        if "after" in own:
            own["after"] = tuple(name for name in given.after if name in self.groups)
        return replace(cast, **own)

    def _warn_of_loose(self, rows: Collection[int]) -> None:
        def warn(which: Collection[int], remark: str) -> None:
            if which:
                names = row_names((self.heats.rows[k] for k in which), self.columns)
                self.faults.warn(names, remark)

        for key in OF_CASTS:
            if key not in ("cast", "family") and (title := self.columns.fields.get(key)):
                texts = self.values.texts(title)
                remark = f"has no cast, so its '{brief(title.text)}' is not used."
                warn([k for k in rows if not is_blank(texts[k])], remark)
        rules = self.rules
        wanted = {
            "grade": rules.mixing,
            "width": self.shop.casters or rules.narrower or rules.wider,
        }
        for key, is_wanted in wanted.items():
            lacking = [k for k in rows if getattr(self.charges[k], key) is None]
            if len(lacking) < len(rows):
                warn(lacking, f"has no {key}, so it shares a cast only with others that have none.")
            elif lacking and is_wanted:
                remark = f"no loose heat has a {key}, so the shop's rules for {key}s are not used."
                self.faults.warn("", f"{remark} Add a column '{key}'.")
        used = {charge.grade for charge in self.charges if charge.grade}
        mixed = {name for grade, row in rules.mixing.items() for name in (grade, *row)}
        alike = {label(name) for name in mixed - used}
        for grade in sorted(grade for grade in used - mixed if label(grade) in alike):
            remark = f"the shop's `mixing` lacks the grade '{brief(grade)}'."
            self.faults.warn("", f"{remark} {suggestion(grade, mixed - used)}")


def _folded(grade: str) -> str:
    return "".join(grade.casefold().split())
