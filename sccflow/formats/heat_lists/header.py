"""How a heat list's header is known."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sccflow.formats.cells.table import Row, is_blank, label
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.spans import edge
from sccflow.formats.heat_lists.titles import MOMENTS, book_meaning, meaning
from sccflow.formats.tables.header import Kind, with_lower, words_at
from sccflow.formats.tables.titles import (
    DATE_WORDS,
    NUMBERING,
    TIME_WORDS,
    Rank,
    Title,
    unit_named,
)
from sccflow.model import limits

_NAMES = ("cast", "charge")


@dataclass
class HeatList(Kind):
    names: ShopNames
    named: Mapping[str, str]  # the meanings of the shop's own titles
    is_book: bool = False

    most_rows = limits.CHARGES

    def __post_init__(self) -> None:
        columns = "cast (or sequence), charge (or heat), and one for each stage"
        if self.is_book:
            columns = "heat (or order), and grade or one for each stage"
        self.needs = (
            f"the columns {columns}. The shop can name other titles, as in columns: "
            "{Tavba: charge}"
        )

    def meaning(self, title: str) -> tuple[str, Rank] | None:
        return meaning(title)

    def score(self, cells: Sequence[str]) -> int:
        if len(cells) < 2:
            return 0
        keys, places = set(), set()
        for cell in filter(None, set(cells)):
            if cell[0].isdigit() and cell[-1].isdigit() and not self.names.own(cell):
                continue
            if found := meaning(cell):
                keys.add(found[0])
            elif self.is_book and (key := book_meaning(cell)):
                keys.add("charge" if key == "order" else key)
            if (place := self.names.place(cell)) and not (found and found[0] == "caster"):
                places.add(place[0])
        if len(found_names := keys.intersection(_NAMES)) and len(keys) + len(places) > 1:
            return 3 if len(found_names) == 2 and (places or "grade" in keys) else 2
        return sum(len(where) == 1 and not where[0].isdecimal() for where in places) > 1

    def is_name(self, text: str) -> bool:
        return bool(self.names.own(text))

    def holds_durations(self, title: str) -> bool:
        return bool(self.names.place(title))

    def holds_moments(self, title: str) -> bool:
        return bool((found := meaning(title)) and found[0] in ("setup", *MOMENTS))

    def goes_on(self, titles: list[Title], row: Row) -> bool:
        """A heat must never be taken for a part of the header."""
        names, named = self.names, self.named
        meanings = {t: meaning(named.get(t.among(named) or "", t.own)) for t in titles}
        keys = {title.column: found[0] for title, found in meanings.items() if found}
        if self.is_book and "charge" not in keys.values():
            keys |= {t.column: "charge" for t in titles if book_meaning(t.own) == "order"}
        own = {t.column: t.own for t in titles if keys.get(t.column) in _NAMES}
        nameless = bool(own) and all(
            is_blank(x := row.at(c)) or x == text for c, text in own.items()
        )
        signs = 0
        for title in with_lower(titles, row, self):
            if is_blank(text := words_at(row, title.column)):
                continue
            place = names.place(text) or names.place(title.readings[0])
            if nameless and place and len(place[0]) == 2 and keys.get(title.column) != "caster":
                signs += 1
            elif re.match(r"[-+]?[\d.,]+($|[\s:/-])", text):
                return False
            elif text[-1].isdigit() and (title.column in own or not place):
                return False
            elif title.column in own:
                signs += bool(meaning(text)) or label(text) in NUMBERING
            elif unit_named(text) or meaning(text) or label(text) in (*DATE_WORDS, *TIME_WORDS):
                signs += 1
            elif (place := names.place(text)) and len(place[0]) == 1:
                signs += 1
            elif nameless and edge(title.readings[0], names):
                signs += 1
        return signs > (not nameless)
