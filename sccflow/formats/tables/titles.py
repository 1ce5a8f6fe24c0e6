"""A column's title: its words and its unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from sccflow.formats.cells.table import column_letters, label

NUMBERING = "number nummer name code num no nr id 编号 代码 名称 号".split()
COUNTING = ("", *"no nr lfdnr number nummer index order rank 序号".split())
DATE_WORDS = "date day datum tag 日期 日".split()
TIME_WORDS = "time times uhrzeit zeit zeiten 时间 时刻".split()
DURATION_WORDS = [*TIME_WORDS, *"duration minutes dauer 时长 用时 周期".split()]

# Minutes in each unit. Other quantities have None.
UNITS: dict[str, float | None] = {
    word: factor
    for factor, words in (
        (1, "min mins minute minutes minuten minuty minuti minutos minut mn ' 分 分钟 мин минут"),
        (1, "h:mm hh:mm hh:mm:ss h:mm:ss hhmm"),
        (60, "h hr hrs hour hours std stunde stunden heures horas hod godz 小时 时 ч час"),
        (1 / 60, "s sec secs second seconds sek sekunden 秒 mm:ss m:ss"),
        (1440, "d day days tage 天"),
        (None, "t to ton tons tonne tonnes tonnen mt kg lb 吨 mm cm m 毫米 % °c °f ppm m/min kwh"),
    )
    for word in words.split()
}
_UNIT = re.compile(r"(.*?\S)(?:[\s_,/-]+(?:in )?[(\[]?|[(\[])(?:in )?([^\s_,()\[\]]+?)\.?[)\]]?")
OFFSET = re.compile(r"(?i)(?:utc|gmt|^(?=.\d\d:\d\d$)) ?([-+−–]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?")
_LETTER = r"[^\W\d_]"
SUMS = re.compile(
    rf"(?<!{_LETTER})((sub|grand)?totals?|totale|totaal|sum|(zwischen|gesamt|teil)?(summe|ergebnis)"
    r"|(ins)?gesamt|average|avg|mittelwert|durchschnitt|moyenne|promedio|итого|всего|среднее"
    rf"|celkem|razem|toplam|std?\.? ?dev|standardabweichung)(?!{_LETTER})|[合小总共]计|汇总"
    r"|平均|均值|标准差"
)
_ALONE = re.compile(
    r"(mean|median|mittel|schnitt|media|suma|somme|count|m(in|ax)(imum)?|[σ∑ø⌀])\W*"
)


class Rank(IntEnum):
    """How far a title is trusted. Where two columns mean the same, the lower wins."""

    NAMED = 0  # by the shop's `columns`
    EXACT = 1  # the meaning's own name
    FIRM = 2  # read whatever its cells hold
    LIKELY = 3  # read if its cells fit
    WEAK = 4  # only a group's title, above the column's own


@dataclass(frozen=True)
class Title:
    column: int
    own: str  # its lowest words
    upper: str = ""  # the words above those
    unit: str | None = None
    spans: bool = False  # `upper` stands over a column further left, and reaches to here
    in_group: bool = False  # `upper` is from above the header, and may be a mere heading

    @property
    def text(self) -> str:
        words = self.own if self.in_group and self.own else f"{self.upper} {self.own}".strip()
        return words or f"column {column_letters(self.column)}"

    @property
    def readings(self) -> list[str]:
        return [f"{self.upper} {self.own}".strip(), self.own] if self.upper else [self.own]

    @property
    def minutes(self) -> float:
        """In each of its units."""
        return UNITS.get(self.unit or "") or 1

    def among(self, labels: Mapping[str, object] | set[str]) -> str | None:
        """The label by which the user has listed it, with or without its unit."""
        texts = (self.text, *self.readings)
        spellings = (*texts, *(split_unit(text)[0] for text in texts))
        return next((word for text in spellings if (word := key_of(text)) in labels), None)


def key_of(title: str) -> str:
    return label(title) or title.strip()


def plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:300]).casefold().split())


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def unit_named(text: str) -> str | None:
    """The unit in a cell that holds nothing else."""
    word = plain(text).strip("()[]. ").removeprefix("in ")
    return word if word in UNITS else None


@lru_cache(maxsize=4096)
def split_unit(title: str) -> tuple[str, str | None]:
    """The title and its unit: LF (min) gives lf and min."""
    title = plain(title)
    if (match := _UNIT.fullmatch(title)) and match[2] in UNITS:
        if match[2] not in ("day", "to") or title[-1] in ")]":  # "Due day" has no unit
            return match[1], match[2]
    if match := re.fullmatch(r"(hours|stunden|seconds|sekunden) (.+)", title):
        return match[2], match[1]
    if match := re.fullmatch(r"(.+?)(小时|分钟|秒|(?<=duration)(?:sec|secs|seconds|hours))", title):
        return match[1], match[2]
    return title, None


def without(word: str, affixes: Iterable[str]) -> Iterator[str]:
    """`word` less one of `affixes`, at either end."""
    for affix in affixes:
        if word != affix:
            yield from {word.removesuffix(affix), word.removeprefix(affix)} - {word}


def languages(title: str) -> list[str]:
    """The parts of a title such as "Heat / Schmelze" or "炉次 Heat"."""
    parts = re.split(r"[/|()\[\]]|(?<=[a-z.]) ?(?=[一-鿿])|(?<=[一-鿿]) ?(?=[a-z])", plain(title))
    return [part.strip() for part in parts if label(part)]


def says_total(text: str) -> bool:
    text = text[:200].casefold()
    return bool(SUMS.search(text) or _ALONE.fullmatch(text))
