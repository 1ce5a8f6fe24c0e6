"""What a column's cells look like, whatever its title says."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import groupby, pairwise
from math import inf
from statistics import median

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.table import column_letters, is_blank
from sccflow.formats.cells.values import H_MM, Unreadable, duration, is_number, number

DITTOS = frozenset(("", '"', "〃", "-", "–", "—"))
LAST_HOUR = 29  # a plant's day may count on to the morning shift: 24:30, 29:59
NO_CAST = re.compile(
    r"\?+|--+|/|t\.?b\.?[acd]\.?|n/?a|null|none|open|pool|(un|not )(assigned|planned)|offen|ohne"
    r"|#n/a|#nv|\.+|false|loose|postponed|pending|no cast|not yet|to be \w+"
    r"|keine?|待定|未[定排分].*|无",
    re.I,
)
_SAMPLE = 100  # of a column's different values, the commonest
_LONGEST = 240  # minutes of an operation
_CLOCK_NUMBER = re.compile(r"([012]?\d)(?:[.,h]|(?=\d\d$))([0-5]\d)(?: ?(?:h|hrs|uhr))?", re.I)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")


class Cells:
    """A column's cells in the rows of heats."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts

    @cached_property
    def counts(self) -> dict[str, int]:
        common = Counter(self.texts).most_common(_SAMPLE)
        return {text: count for text, count in common if not is_blank(text)}

    def share(self, test: Callable[[str], object]) -> float:
        """Of the filled cells; 0 where there is none."""
        hits = sum(count for text, count in self.counts.items() if test(text))
        return hits / max(1, sum(self.counts.values()))

    def mostly(self, test: Callable[[str], object]) -> bool:
        half, tally = sum(self.counts.values()) / 2, [0, 0]
        for text, count in self.counts.items():
            tally[bool(test(text))] += count
            if tally[False] >= half or tally[True] > half:
                break
        return tally[True] > half

    @cached_property
    def numbers(self) -> list[float]:
        """Its different numbers in order, if most cells hold one."""
        if not self.mostly(is_number):
            return []
        return sorted(number(text) for text in self.counts if is_number(text))

    @property
    def number_the_rows(self) -> bool:
        """They count up one by one, over three rows or more."""
        counted = [place(text) or 0 for text in self.texts]
        return len(counted) > 2 and all(b == a + 1 for a, b in pairwise(counted))

    @cached_property
    def typical(self) -> float | None:
        """The median of its durations, if most cells hold one."""
        lengths = [length for text in self.counts if (length := minutes(text))]
        return median(lengths) if lengths and self.mostly(is_duration) else None

    @cached_property
    def on_the_clock(self) -> bool:
        """Its cells are dates, or times of day: too late for durations, or later row by row."""
        if not self.mostly(lambda text: is_moment(text) or clock_number(text)):
            return False
        if self.mostly(is_moment) and (self.typical or _LONGEST) >= _LONGEST:
            return True
        times = [t for text in self.texts[:_SAMPLE] if (t := minutes(clock_number(text) or text))]
        later = [20 <= (b - a) % 1440 <= _LONGEST for a, b in pairwise(times)]
        return 3 * sum(later) > 2 * len(later) > 2

    def places(self, casts: Sequence[str]) -> list[list[int]] | None:
        """Each cast's cells as whole numbers in the rows' order, if that is what they hold."""
        if not self.counts or self.share(lambda text: place(text) is not None) < 1:
            return None
        found = defaultdict(list)
        for cast, text in zip(casts, self.texts):
            if (value := place(text)) is not None:
                found[cast].append(value)
        return list(found.values())

    def alike_within(self, casts: Sequence[str]) -> bool:
        pairs = {(cast, text) for cast, text in zip(casts, self.texts) if text != "0"}
        pairs = {(cast, text) for cast, text in pairs if not is_blank(text)}
        return len(pairs) == len({cast for cast, _ in pairs})

    @property
    def may_name_heats(self) -> bool:
        return len(set(self.texts) - {""}) >= 0.9 * len(self.texts)

    @property
    def may_name_casts(self) -> bool:
        runs = [name for name, _ in groupby(filled_down(self.texts))]
        return bool(runs and runs[0]) and len(set(runs)) == len(runs) < len(self.texts)


def filled_down(texts: Sequence[str]) -> list[str]:
    """A row that names no cast belongs to the one above."""
    last = ""
    return [last := last if text in DITTOS else text for text in texts]


def apart(casts: Sequence[str]) -> list[str]:
    """In an order book, a row that names no cast shares none with another row."""
    return [f"\0{k}" if text in DITTOS else text for k, text in enumerate(casts)]


def counted_casts(texts: Sequence[str]) -> list[str]:
    """Casts A, B, C from positions: the next begins wherever the count starts again."""
    casts, count, last = [], -1, inf
    for number_in_cast in map(place, texts):
        if number_in_cast is not None:
            count, last = count + (number_in_cast <= last), number_in_cast
        casts.append("" if number_in_cast is None else column_letters(count))
    return casts


def counts_from_one(numbers: list[int]) -> bool:
    """Each is 1, or one more than the last: 1, 2, 3, 1, 2."""
    return numbers[:2] == [1, 2] and all(b in (1, a + 1) for a, b in pairwise(numbers))


def counts_on(runs: Sequence[Sequence[int]]) -> bool:
    """Most rows hold one more than the row above, and some numbers come again: 3, 4, 1, 2, 3."""
    numbers = [each for run in runs for each in run]
    steps = [b - a == 1 for a, b in pairwise(numbers)]
    return 2 * sum(steps) > len(steps) and len(set(numbers)) < len(list(groupby(numbers)))


def section_sides(text: str) -> list[str]:
    """Of 1250 x 220, or of that with a length. Any other text is one side."""
    return re.split(r" ?[xX×*] ?", text, maxsplit=2)


def is_section(text: str) -> bool:
    first, *others = section_sides(text)
    return bool(others) and is_number(first)


@lru_cache(maxsize=8192)
def place(text: str) -> int | None:
    """From 3, 3. or 3/6."""
    match = re.fullmatch(r"#?(\d{1,9})(?:[.,]0*| ?(?:/|of|von) ?\d+)?", text)
    if not match and re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", text) and float(text).is_integer():
        return int(float(text))  # a spreadsheet's scientific format
    return int(match[1]) if match else None


@lru_cache(maxsize=8192)
def minutes(text: str, decimal: str | None = "point") -> float | None:
    try:
        return duration(text, decimal or "point") if text else None
    except Unreadable:
        return None


def is_duration(text: str) -> bool:
    return minutes(text) is not None


def is_dated(text: str) -> bool:
    """A date in any order of day and month, perhaps without its year."""
    if not Clock.is_date(text):
        return False
    for order in ("dmy", "mdy"):
        try:
            return 1990 < date_time(text, order).year < 2100
        except Unreadable:
            continue
    return bool(re.search(r"\d[-/. 月].*\b\d\d?:\d\d|\d月\d+日", text[:100]))


def is_day(text: str) -> bool:
    """A date without a time. A workbook gives it midnight."""
    return is_dated(text) and ":" not in day_of(text)


def day_of(text: str) -> str:
    return _MIDNIGHT.sub("", text)


def is_time_of_day(text: str) -> bool:
    if match := H_MM.fullmatch(text):
        return int(match[1]) <= LAST_HOUR
    return bool(re.fullmatch(r"[\d:.]{1,8} ?([ap]\.?m\.?|uhr)|\d\d?[时点](\d\d?分?)?", text, re.I))


def clock_number(text: str) -> str | None:
    """9:30, if the text may be that time written as 0930, 930, 09.30 or 9h30."""
    match = _CLOCK_NUMBER.fullmatch(text)
    return f"{int(match[1])}:{match[2]}" if match else None


def is_moment(text: str) -> bool:
    return is_time_of_day(text) or is_dated(text)
