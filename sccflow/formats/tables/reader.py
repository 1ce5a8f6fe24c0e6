"""Find a table's header, match its columns to their meanings, and say what was matched."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sccflow.formats.cells.table import Layout, Row, Table, read_table
from sccflow.formats.settings import ReadSettings, advice
from sccflow.formats.tables.header import Kind, read_titles
from sccflow.formats.tables.titles import Rank, Title, key_of, split_unit
from sccflow.model.faults import Faults, brief, suggestion

NOTE = "note"  # the meaning of a column that the user wants passed over
_SAMPLE = 200  # rows by which a column is judged


def named_titles(
    settings: ReadSettings, of_shop: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The meanings that the user gave, by the titles' keys. `read.columns` has the last word."""
    pairs = [*(of_shop or {}).items(), *(entry.rsplit(":", 1) for entry in settings.columns)]
    return {key_of(title): meaning.strip() for title, meaning in pairs}


def open_table(
    path: Path,
    kind: Kind,
    settings: ReadSettings,
    faults: Faults,
    named: Mapping[str, str] | None = None,
) -> tuple[Table, list[Title]]:
    """The table without its header's further rows, and the title of each column that is used."""

    def score(cells: Sequence[str]) -> int:
        meant = (_named(cell, named or {}) or cell for cell in cells)
        return kind.score([*meant] if named else cells)

    layout = Layout(kind.needs, score, kind.most_rows)
    table, titles = read_titles(read_table(path, layout, settings), kind)
    table.check_widths(faults)
    return table, titles


def _named(cell: str, named: Mapping[str, str]) -> str | None:
    return (named.get(key_of(cell)) or named.get(key_of(split_unit(cell)[0]))) if cell else None


@dataclass
class Matched:
    """A table whose columns have their meanings, as far as their titles tell."""

    table: Table
    titles: list[Title]
    faults: Faults
    claims: dict[str, list[tuple[Rank, Title]]]  # by meaning, the most trusted first

    def all(self, meaning: str) -> list[Title]:
        return [title for _, title in self.claims.get(meaning, ())]

    def best(self, meaning: str) -> list[Title]:
        """Those that are trusted most."""
        claims = self.claims.get(meaning, [])
        return [title for rank, title in claims if rank == claims[0][0]]

    @property
    def unmatched(self) -> list[Title]:
        claimed = {title for claims in self.claims.values() for _, title in claims}
        return [title for title in self.titles if title not in claimed]

    def cells(self, title: Title) -> list[str]:
        """Some that are filled, from all over the table."""
        rows = self.table.rows[:: max(1, len(self.table.rows) // _SAMPLE)]
        return [text for text in self.table.texts(title.column, rows) if text]

    def mostly(self, title: Title, test: Callable[[str], object]) -> bool:
        cells = self.cells(title)
        return 2 * sum(bool(test(text)) for text in cells) > len(cells)

    def warn_of(self, title: Title, seems: str, meaning: str) -> None:
        """Of a column that looks meaningful, and is not used."""
        cure = advice("columns", f"{title.text}:{meaning}")
        text = f"'{brief(title.text)}' seems to hold {seems}, and is not used. If it should be, add"
        self.faults.warn(self.table.place(self.table.header, title.column), f"{text} {cure}")


def match_columns(
    table: Table, titles: list[Title], kind: Kind, named: Mapping[str, str], faults: Faults
) -> Matched:
    claims = defaultdict(list)
    for title in titles:
        word = title.among(named)
        if word and named[word] in (*kind.meanings, NOTE):
            claims[named[word]].append((Rank.NAMED, title))
        elif found := next(filter(None, map(kind.meaning, filter(None, title.readings))), None):
            claims[found[0]].append((found[1], title))
    ranked = {meaning: sorted(own, key=lambda claim: claim[0]) for meaning, own in claims.items()}
    return Matched(table, titles, faults, ranked)


def read_matched(
    path: Path, kind: Kind, settings: ReadSettings, of_shop: Mapping[str, str] | None = None
) -> Matched:
    """`of_shop` are the shop's `columns`. They serve all kinds of table, and each takes its own."""
    faults, known = Faults(path), (*kind.meanings, NOTE)
    given = named_titles(settings, of_shop)
    named = {title: meaning for title, meaning in given.items() if meaning in known}
    table, titles = open_table(path, kind, settings, faults, named)
    for title in titles:
        if (word := title.among(named_titles(settings))) and word not in named:
            fault = f"'{brief(given[word])}' means nothing here. {suggestion(given[word], known)}"
            faults.add(f"read.columns, {brief(title.text)}", fault)
    faults.raise_any()
    return match_columns(table, titles, kind, named, faults)


def cell_of(row: Row, title: Title | None) -> str:
    return row.at(title.column) if title else ""


def shown(used: Iterable[tuple[Title, str]]) -> str:
    """Columns from left to right, each with its meaning unless its title is just that."""
    ordered = sorted(used, key=lambda pair: pair[0].column)
    texts = ((brief(title.text), meaning) for title, meaning in ordered)
    return ", ".join(x if x.casefold() == y.casefold() else f"{x} = {y}" for x, y in texts)
