"""Which columns of a power exchange's table hold the intervals and the prices."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sccflow.formats.cells.table import Table
from sccflow.formats.cells.values import is_number
from sccflow.model.faults import Faults, brief

_PRICE = re.compile(r"pri[cjx]|preis|pris|prezzo|precio|tarif|/ ?[mk]wh|^eur$|^€$", re.I)
_TIME = re.compile(
    r"mtu|time|date|datum|zeit|interval|period|deliver|liefer|hour|stunde|heure|"
    r"\b(from|von|start|begin|beginn|anfang|to|bis|until|end|ende|day|tag)\b",
    re.I,
)
_END = re.compile(r"\b(to|bis|until|end|ende|ending)\b", re.I)
_START = re.compile(r"\b(from|von|start|begin|beginn|anfang)\b", re.I)
_CLOCK = re.compile(r"\d[AaBb]?:\d\d|^\d\d?[AaBb]? ?[-–] ?\d\d?[AaBb]?$")
_ZONES = ((r"\b(CES?T|MES?Z)\b", "Europe/Berlin"), (r"\bEES?T\b", "Europe/Helsinki"))


class PriceColumns(NamedTuple):
    day: int | None  # where the dates stand apart from the times
    start: int  # or the whole interval
    end: int | None
    price: int
    factor: float  # to a price per MWh
    zone: tzinfo | None  # that the title of `start` names
    numbered: bool  # its cells are bare numbers


def header_score(cells: Sequence[str]) -> int:
    prices = [cell for cell in cells if _PRICE.search(cell)]
    return bool(prices) and any(_is_time(cell) for cell in cells)


def price_columns(table: Table, faults: Faults) -> PriceColumns:
    titles = [cell.replace("_", " ") for cell in table.header.cells]

    def mostly(column: int, test: Callable[[str], object]) -> bool:
        cells = [text for text in table.texts(column, table.rows[:200]) if re.search(r"\d", text)]
        return bool(cells) and 2 * sum(bool(test(text)) for text in cells) > len(cells)

    prices = [c for c, title in enumerate(titles) if _PRICE.search(title) and mostly(c, bool)]
    times = [c for c, title in enumerate(titles) if _is_time(title) and mostly(c, bool)]
    ends = [c for c in times if _END.search(titles[c]) and not _START.search(titles[c])]
    clocks = [c for c in times if c not in ends and mostly(c, _CLOCK.search)]
    numbers = [c for c in times if c not in ends and mostly(c, is_number)]
    if len(prices) > 1:
        names = ", ".join(f"'{brief(titles[c])}'" for c in prices[:6])
        faults.add("", f"several columns hold prices: {names}. Delete all but one.")
    elif not prices:
        faults.add("", "it holds no price.")
    if not (clocks or numbers):
        faults.add("", "no column says when each price begins, as 2026-03-02 14:00 does.")
    faults.raise_any()
    start, title = (clocks or numbers)[0], titles[prices[0]]
    if "wh" in (unit := table.rows[0].at(prices[0])).lower():  # a row of units
        title += f" {unit}"
    days = [c for c in times if c not in (*ends, *clocks, *numbers)]
    zone = next((ZoneInfo(name) for mark, name in _ZONES if re.search(mark, titles[start])), None)
    cents = bool(re.search(r"\b(c|ct|cents?|p|øre|öre) ?/ ?kwh", title, re.I))
    return PriceColumns(
        day=next(iter(days), None),
        start=start,
        end=next((c for c in ends if mostly(c, _CLOCK.search)), None),
        price=prices[0],
        factor=10 if cents else 1000 if "kwh" in title.lower() else 1,
        zone=UTC if re.search(r"(UTC|GMT)(?! ?[+-])", titles[start]) else zone,
        numbered=not clocks,
    )


def _is_time(title: str) -> bool:
    return bool(_TIME.search(title.replace("_", " "))) and not _PRICE.search(title)
