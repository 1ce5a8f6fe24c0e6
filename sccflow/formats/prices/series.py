"""Which of a table's prices are meant, where it has several areas or currencies, and their unit."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sccflow.formats.cells.table import Row, is_blank, label
from sccflow.formats.cells.values import Unreadable, is_number, number, whole_if_possible
from sccflow.formats.prices import words
from sccflow.formats.prices.columns import TimeColumns
from sccflow.formats.prices.words import spaced, unit_factor
from sccflow.formats.settings import ReadSettings, advice
from sccflow.formats.tables.reader import NOTE, Matched, cell_of
from sccflow.formats.tables.titles import Title
from sccflow.model import limits
from sccflow.model.faults import brief

_AMOUNT = re.compile(
    r"([-+−]?) ?(?:[€$£¥₺₹]|[A-Z]{3})? ?([-+−]?[\d.,]\d*(?:[.,' \xa0\u202f]\d+)*(?:[eE][-+]?\d+)?)"
    r"\s*((?:[€$£¥₺₹¢]|[^\W\d])[^\d]*)?"
)
_QUANTITY = re.compile(r"(?i)(\d\d|illion|mio\.?) ?[km]wh")  # and so no unit of the prices
_MOST_LISTED = 25


@dataclass(frozen=True)
class PriceSeries:
    rows: list[Row]
    prices: list[Title]  # one, or one for each kind of day
    cells: list[str]  # by which the rows were chosen
    units: Title | None  # a column of them
    heading: str  # a line over the table that names the unit
    decimal: str | None

    def unit(self, row: Row, title: Title) -> str:
        """The words nearest to the price that name its unit, if any do."""
        amount = _AMOUNT.fullmatch(row.at(title.column))
        own = amount[3] or "" if amount else ""
        texts = [own, cell_of(row, self.units), *title.readings[::-1], self.heading]
        stated = [text for text in texts if unit_factor(text)]
        if stated and label(stated[0]) in ("kwh", "perkwh"):  # the cents may stand in the title
            return " ".join(stated[:2])
        return stated[0] if stated else ""

    def price(self, row: Row, title: Title) -> float | None:
        """Per MWh. None if it is not published."""
        if is_blank(text := row.at(title.column)) or text.lower() in ("n/e", "nan"):
            return None
        value = number(_digits(text), self.decimal) * (unit_factor(self.unit(row, title)) or 1)
        if not abs(value) <= limits.AMOUNT:
            raise Unreadable(f"a price must be within {limits.AMOUNT:,} of 0.")
        return whole_if_possible(round(value, 9))


def _digits(text: str) -> str:
    """Without a currency or a unit. An accountant's (5.30) and 5.30- are negative."""
    if text[:1] + text[-1:] == "()" or text[:1].isdigit() and text.endswith("-"):
        text = f"-{text.strip('()-')}"
    amount = _AMOUNT.fullmatch(text)
    known = amount and (not amount[3] or len(amount[3]) < 4 or unit_factor(amount[3]))
    return amount[1] + amount[2] if amount and known else text


def choose_series(matched: Matched, times: TimeColumns, settings: ReadSettings) -> PriceSeries:
    table, faults = matched.table, matched.faults
    others = [t for t in matched.titles if t not in (*times.seen, *matched.all(NOTE))]
    numeric = [t for t in others if any(is_number(_digits(text)) for text in matched.cells(t))]
    numeric = [t for t in numeric if _holds_numbers(matched.cells(t)) and not _is_area(matched, t)]
    labels = [title for title in others if title not in numeric]
    units = next((title for title in labels if matched.mostly(title, unit_factor)), None)
    lines = [line for line in table.heading[::-1] if not _QUANTITY.search(line)]
    heading = next(filter(unit_factor, lines), "")
    prices = _price_columns(
        matched, numeric, bool(units) or any(map(words.price_rank, table.heading))
    )
    if not prices and any(words.price_rank(x) for t in labels for x in set(matched.cells(t))):
        # Each row says what its value is. CAISO titles all its values MW.
        prices = [title for title in numeric if spaced(title.text) in ("value", "valor", "mw")]
    rows, cells = table.rows, []

    for wish in _wishes(settings.price_area, [t.text for t in numeric]):
        held = {text: t for t in labels for text in table.texts(t.column, rows) if text}
        titled = _meant(wish, [t.text for t in prices]) or _meant(wish, [t.text for t in numeric])
        if len(found := _meant(wish, held)) == 1 and len(titled) != 1:
            rows = [row for row in rows if row.at(held[found[0]].column) == found[0]]
            cells += found
        elif titled:
            prices = [title for title in numeric if title.text in titled]
        elif not any(_meant(wish, [line]) for line in table.heading):
            areas = [text for text, t in held.items() if _is_area(matched, t) or text in found]
            choices = _choices(areas or (t.text for t in prices))
            faults.add("", f"'{brief(wish)}' names no one column or area. Choose from: {choices}.")
            faults.raise_any()

    by_day = len(prices) > 1 and all(words.weekdays(without_unit(t.text)) for t in prices)
    if not prices:
        numeric.sort(key=lambda title: -len(set(matched.cells(title))))
        cure = f" If '{brief(numeric[0].text)}' holds it, add " if numeric else ""
        cure += advice("columns", f"{numeric[0].text}:price") if numeric else ""
        faults.add("", f"it holds no price.{cure}")
    elif len(prices) > 1 and not by_day:
        faults.add("", _ask("several columns hold prices", [t.text for t in prices], settings))
    faults.raise_any()
    for title in labels:
        rows = _one_area(matched, title, rows, times, settings, cells)
    texts = {_digits(row.at(title.column)) for title in prices for row in rows}
    return PriceSeries(rows, prices, cells, units, heading, table.decimal(settings, texts))


def _holds_numbers(cells: Sequence[str]) -> bool:
    filled = [text for text in cells if re.search(r"\d", text)]
    return 2 * sum(is_number(_digits(text)) for text in filled) > len(filled)


def _is_area(matched: Matched, title: Title) -> bool:
    """Not "Zone 1" over a column of prices."""
    return title in matched.all("area") and not any(
        re.search(r"\d[.,]\d", text) for text in matched.cells(title)
    )


def _price_columns(matched: Matched, numeric: list[Title], all_prices: bool) -> list[Title]:
    """With `all_prices`, the table says elsewhere what its numbers are."""
    claims = [(rank, title) for rank, title in matched.claims.get("price", ()) if title in numeric]
    titled = [title for rank, title in claims if rank == claims[0][0]]
    plain = [title for title in numeric if not words.OTHER.search(spaced(title.text))]
    if len(plain) > 1 and all(words.weekdays(without_unit(title.text)) for title in plain):
        return plain
    return titled or (plain if all_prices else [])


def _one_area(
    matched: Matched,
    title: Title,
    rows: list[Row],
    times: TimeColumns,
    settings: ReadSettings,
    cells: list[str],
) -> list[Row]:
    """The rows of one series, if this column tells several apart."""
    timed = [row for row in rows if re.search(r"\d", row.at(times.start.column))]
    keys = [tuple(row.at(each.column) for each in times.seen) for row in timed]
    values = [row.at(title.column) for row in timed]
    # An hour that comes twice repeats a few times, and another series repeats many.
    repeats = len(set(zip(keys, values))) > 1.2 * len(set(keys))
    choices = list(dict.fromkeys(filter(None, values)))
    first = [x for x in choices if re.search(r"sequen\w+ 1$", spaced(f"{title.text} {x}"))]
    if len(choices) > 1 and first:  # ENTSO-E: the coupled auction
        cells.append(first[0])
        return [row for row, x in zip(timed, values) if x == first[0] or not re.search(r"\d", x)]
    if len(choices) > 1 and (repeats or _is_area(matched, title)):
        matched.faults.add("", _ask(f"'{brief(title.text)}' has several series", choices, settings))
        matched.faults.raise_any()
    return rows


def _wishes(wanted: str | None, titles: list[str]) -> list[str]:
    """DK1+EUR chooses rows and a column."""
    return [] if not wanted else [wanted] if _meant(wanted, titles) else wanted.split("+")


def without_unit(title: str) -> str:
    """Without its unit and what follows."""
    return re.sub(r"\s*[(\[][^()\[\]]*([wW][hH]|€)[^()\[\]]*[)\]].*", "", title)


def _meant(wish: str, texts: Iterable[str]) -> list[str]:
    """Those that it names in whole, or else by some of their words."""
    texts, own = list(texts), spaced(wish)
    whole = [text for text in texts if own in (spaced(text), spaced(without_unit(text)))]
    word = own if own >= "\u3000" else f" {own} "  # Chinese and Japanese have no spaces
    return whole or [text for text in texts if own and word in f" {spaced(text)} "]


def _choices(texts: Iterable[str]) -> str:
    texts = list(texts)
    names = [without_unit(text) for text in texts]
    shown = names if len(set(names)) == len(names) else texts
    return ", ".join(f"'{brief(x)}'" for x in shown[:_MOST_LISTED]) + ", ..." * (
        len(shown) > _MOST_LISTED
    )


def _ask(fault: str, texts: list[str], settings: ReadSettings) -> str:
    # One word that no other choice has is enough to type.
    own = [word for word in re.findall(r"\w+", texts[0]) if _meant(word, texts) == texts[:1]]
    example = "+".join(
        filter(None, [settings.price_area, own[0] if own else without_unit(texts[0])])
    )
    return f"{fault}: {_choices(texts)}. Choose one, as with {advice('price_area', example)}"
