"""The names and times in a log's cells, as plant systems export them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.table import is_blank, label
from sccflow.formats.cells.values import Unreadable
from sccflow.model.faults import brief, suggestion
from sccflow.replanning.logs.statuses import status_of

# A database's first or last day stands for a time that is not known yet.
_PLACEHOLDER = re.compile(
    r"[\W_]*|tb[dac]|nat|nan|nil|#n/?[av]|\\n|\(null\)|open|offen|unknown|x+(:x+)*|0{6,}"
    r"|(?=.*(?<!\d)(000[01]|1601|1753|1899|190[01]|1970|2099|2100|2999|4712|9999)(?!\d))[^:]*"
    r"([ t](0?[01]:00|12:00(?=.*am)|23:59|11:59).*)?|00\.00\.00.*|9999\d+|99:99(:99)?",
    re.I,
)
_DIGITS = re.compile(r"(20\d\d)([01]\d)([0-3]\d)(?:[ T_]?([0-2]\d):?([0-5]\d):?([0-5]\d)?)?")
_SINCE_1970 = re.compile(r"(1\d{9})(\d{3}|\.\d+)?")
_DOTTED = re.compile(r"(?<=\d )(\d\d)\.(\d\d)\.(\d\d)(\.\d+)?(?= ?[AP]M$|$)")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?$")
_OF_DAY = re.compile(r"\d\d?[:h]\d\d", re.I)
ZERO = re.compile(r"[0:.,]+")


def is_unknown(text: str) -> bool:
    """Empty, or something that stands in for a time."""
    if is_blank(text) or _PLACEHOLDER.fullmatch(text[:100]):
        return not (len(text) == 4 and text.isdecimal())  # minute 1900
    return text[0].isalpha() and status_of(text) in ("running", "planned")


def spelt(text: str) -> str:
    """20260302060400, seconds since 1970 and 06.04.00, in forms that `Clock` reads."""
    if match := _DIGITS.fullmatch(text):
        year, month, day, hour, minute, second = match.groups("00")
        return f"{year}-{month}-{day} {hour}:{minute}:{second}"
    if match := _SINCE_1970.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]), UTC).isoformat()
    return _DOTTED.sub(r"\1:\2:\3", text) if "." in text else text


def is_time(text: str) -> bool:
    text = spelt(text)
    return bool(_OF_DAY.search(text)) or (text[0].isdigit() and Clock.is_date(text))


def day_in(text: str) -> str | None:
    """The date in a cell that has no time of day."""
    day = _MIDNIGHT.sub("", spelt(text))
    return day if ":" not in day and Clock.is_date(day) else None


class Names:
    """Finds a name whatever its case and spacing, and after 007 has become 7 or 7.0."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind, self.names, self.loose = kind, dict.fromkeys(names), defaultdict(list)
        for name in self.names:
            self.loose[name_key(name)].append(name)

    def get(self, text: str) -> str | None:
        if text in self.names:
            return text
        found = self.loose.get(name_key(text), [])
        return found[0] if len(found) == 1 else None

    def find(self, text: str) -> str:
        if name := self.get(text):
            return name
        raise Unreadable(f"unknown {self.kind} '{brief(text)}'. {suggestion(text, self.names)}")


def name_key(text: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", label(re.sub(r"^'?(\d+)[.,]0$", r"\1", text)))
