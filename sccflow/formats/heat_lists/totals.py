"""Rows that sum or average the heats, known by their words or by their arithmetic."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import filterfalse
from statistics import fmean, median

from sccflow.formats.cells.table import Row, Table, is_blank
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.heat_columns import Columns
from sccflow.formats.tables.titles import SUMS, says_total

_DIGIT = re.compile(r"\d")
_CODE = re.compile(r"[A-Za-z]?[\d./-]+[A-Za-z]?")  # as most heats are named
_MOST_STEPS = 200_000  # of adding rows up; a real list needs a few for each row


def find_totals(
    table: Table, rows: list[Row], columns: Columns, decimal: str | None
) -> tuple[set[int], list[Row]]:
    """The row numbers of the totals among `rows`, and the other rows that are unlike heats."""
    search = _Search(table, rows, columns, decimal)
    totals = search.totals()
    unlike = [rows[k] for k in sorted(search.odd - totals) if search.is_bare(k)]
    return {rows[k].number for k in totals}, unlike


class _Search:
    def __init__(
        self, table: Table, rows: list[Row], columns: Columns, decimal: str | None
    ) -> None:
        self.table, self.rows, self.decimal = table, rows, decimal
        self.names = table.texts(columns.at("charge"), rows)
        self.labels = columns.cast_names(table, rows)
        self.casts = looks.filled_down(self.labels)
        self.timed = [title.column for title in columns.times.values() if title not in columns.ends]
        self.others = [t.column for t in (*columns.fields.values(), *columns.notes.values())]
        self.others.remove(columns.fields["charge"].column)
        self.steps = 0
        plain = [k for k, name in enumerate(self.names) if not _DIGIT.search(name)]
        filled = sum(bool(self.names[k]) for k in plain)
        self.numbered = filled <= len(rows) - len(plain)  # as most lists' heats are
        self.odd = {k for k in plain if self.numbered or is_blank(self.names[k])}
        self.found: set[int] = set()

    def totals(self) -> set[int]:
        worded = self.saying(self.names) | self.saying(self.labels)
        for k in sorted(self.odd | worded | self.large()):
            if self.is_total(k):
                self.found.add(k)
        return self.found

    def saying(self, texts: list[str]) -> set[int]:
        words = set(texts)
        if not SUMS.search("\n".join(filterfalse(_CODE.fullmatch, words)).casefold()):
            words = set(filterfalse(_DIGIT.search, words))
        words = set(filter(says_total, words))
        return {k for k, text in enumerate(texts) if text in words} if words else set()

    def large(self) -> set[int]:
        """The rows that could be a sum of others."""
        if not (self.timed and self.rows):
            return set()
        sample = self.rows[:50]
        fullest = max(self.timed, key=lambda c: sum(map(bool, self.table.texts(c, sample))))
        counts = Counter(texts := self.table.texts(fullest, self.rows))
        values = {text: value for text in counts if (value := looks.minutes(text, self.decimal))}
        ranked = sorted(v for text, v in values.items() for v in [v] * counts[text])
        big = {text for text, value in values.items() if value > 1.5 * ranked[len(ranked) // 4]}
        rows = (k for k, text in enumerate(texts) if text in big)
        most = 1.5 * self.usual_most[fullest]
        return {k for k in rows if values[texts[k]] > most or self.is_bare(k)}

    def value(self, k: int, column: int) -> float:
        return looks.minutes(self.rows[k].at(column), self.decimal) or 0

    def is_total(self, k: int) -> bool:
        name, label, odd = self.names[k], self.labels[k], k in self.odd
        if odd and any(map(says_total, self.rows[k].cells if not name else (name, label))):
            return True
        worded = says_total(name) or (says_total(label) and self.is_alone(k))
        if label in looks.DITTOS and SUMS.fullmatch(name.casefold().strip(" :")):
            return True
        columns = [column for column in self.timed if self.value(k, column)]
        if not columns:
            return worded and self.is_bare(k)
        huge = all(self.value(k, c) > 2.5 * self.usual_most[c] > 0 for c in columns[:2])
        if huge and len(columns) > 1 and self.is_bare(k):
            return True  # a sum that was typed before the last heats were changed
        for block in (self.adding_up(k, columns[0], -1), self.adding_up(k, columns[0], 1)):
            if block and self.matches(k, block, columns, sum):
                counts = re.match(rf"{len(block)}(?!\d)", name)
                if len(block) == 1:
                    sure = worded or ((odd or counts) and self.is_bare(k))
                else:
                    evidence = len(columns) + (len(block) > 2) + self.is_bare(k)
                    sure = worded or odd or self.stands_out(k, block, columns) and evidence > 2
                if sure:
                    return True
        if worded or (odd and self.ends_cast(k) and (self.is_bare(k) or self.is_alone(k))):
            for block in self.blocks_above(k):
                varies = len({self.value(j, c) for j in block for c in columns}) > len(columns)
                if worded or (varies and len(block) > 1) or self.is_bare(k):
                    means = (_mean_of_filled, fmean, median, min, max)
                    if any(self.matches(k, block, columns, mean) for mean in means):
                        return True
        return worded and self.is_bare(k)

    def stands_out(self, k: int, block: list[int], columns: list[int]) -> bool:
        """A heat that happens to take as long as its neighbours together is still a heat."""
        if not (self.ends_cast(k) or k == 0 or self.casts[k - 1] != self.casts[k]):
            return False
        return self.is_bare(k) or self.value(k, columns[0]) > 1.5 * self.usual_most[columns[0]]

    @cached_property
    def usual_most(self) -> dict[int, float]:
        """Each column's upper quartile."""
        sample = range(min(len(self.rows), 200))
        ranked = {c: sorted(self.value(k, c) for k in sample) for c in self.timed}
        return {c: values[3 * (len(values) - 1) // 4] for c, values in ranked.items()}

    def ends_cast(self, k: int) -> bool:
        return k + 1 == len(self.rows) or k + 1 in self.odd or self.casts[k + 1] != self.casts[k]

    def is_alone(self, k: int) -> bool:
        """Its cell for the cast is unlike those around it."""
        around = self.casts[max(0, k - 1) : k] + self.labels[k + 1 : k + 2]
        return self.labels[k] not in looks.DITTOS and self.labels[k] not in around

    @cached_property
    def always_filled(self) -> list[int]:
        heats = [row for k, row in enumerate(self.rows[:200]) if k not in self.odd]
        shares = {c: sum(map(bool, self.table.texts(c, heats))) for c in self.others}
        return [column for column, count in shares.items() if count >= 0.7 * len(heats) > 0]

    def is_bare(self, k: int) -> bool:
        """It lacks most of what heats have: a cast, a grade, a due date."""
        empty = list(map(self.rows[k].at, self.always_filled)).count("")
        return 2 * empty >= len(self.always_filled) > 0

    def adding_up(self, k: int, column: int, step: int) -> list[int]:
        """The nearest heats on one side, whose times reach this row's."""
        block, rest = [], self.value(k, column)
        for j in range(k + step, len(self.rows) if step > 0 else -1, step):
            self.steps += 1
            if rest <= _slack(self.value(k, column)) / 2 or self.steps > _MOST_STEPS:
                break
            if j not in self.found and not (step > 0 and j in self.odd):
                block.append(j)
                rest -= self.value(j, column)
        return block

    def blocks_above(self, k: int) -> Iterable[list[int]]:
        """The last cast, the heats since the last total, and all."""
        self.steps += k // 10
        heats = [j for j in range(k) if j not in self.found] if self.steps < _MOST_STEPS else []
        if heats:
            yield [j for j in heats if self.casts[j] == self.casts[heats[-1]]]
            since = max((j for j in self.found if j < heats[-1]), default=-1)
            yield [j for j in heats if j > since]
            yield heats

    def matches(
        self, k: int, block: list[int], columns: list[int], of: Callable[[list[float]], float]
    ) -> bool:
        return all(
            abs(of([self.value(j, c) for j in block]) - self.value(k, c))
            < _slack(self.value(k, c)) / (2 if of is sum else 1)
            for c in columns
        )


def _mean_of_filled(values: Sequence[float]) -> float:
    return fmean([value for value in values if value] or [0])


def _slack(value: float) -> float:
    """What rounding may have changed."""
    return 1 if value >= 5 else 0.06
