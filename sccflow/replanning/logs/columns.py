"""Which columns of a log are read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sccflow.formats.cells.values import is_number
from sccflow.formats.heat_lists.titles import meaning as in_heat_lists
from sccflow.formats.settings import advice
from sccflow.formats.tables.reader import Matched, shown
from sccflow.formats.tables.titles import OFFSET, Rank, Title
from sccflow.model.faults import brief
from sccflow.replanning.logs.cells import Names, day_in, is_time, is_unknown
from sccflow.replanning.logs.statuses import status_of
from sccflow.replanning.logs.titles import senses

ENDS = "start", "end"


@dataclass(frozen=True)
class TimeColumn:
    title: Title
    day: Title | None  # the column with its date

    @cached_property
    def offset(self) -> str:
        """From UTC, as +01:00, if the title names it."""
        if found := OFFSET.search(self.title.text):
            return f"{'+' if found[1] == '+' else '-'}{found[2]:0>2}:{found[3] or '00'}"
        return "+00:00" if "utc" in senses(self.title.text) else ""


@dataclass
class Columns:
    fields: dict[str, Title] = field(default_factory=dict)
    # A time may stand twice, as in schedule.csv: in minutes and on the clock.
    times: dict[str, list[TimeColumn]] = field(default_factory=dict)
    are_actual: bool = False  # the starts' title says so

    @property
    def used(self) -> dict[Title, str]:
        used = {title: key for key, title in self.fields.items()}
        for key, columns in self.times.items():
            used |= {column.title: key for column in columns}
            used |= {column.day: "date" for column in columns if column.day}
        return used

    def __str__(self) -> str:
        return shown(self.used.items())


def find_columns(
    matched: Matched,
    required: Collection[str],
    optional: Collection[str],
    names: Mapping[str, Names],
) -> Columns:
    """`names` are those that the shop knows, by which a column under any title is found."""
    return _Finder(matched, names).find(required, optional)


def _cure(title: Title | None, meaning: str) -> str:
    return advice("columns", f"{title.text if title else 'TITLE'}:{meaning}")


class _Finder:
    def __init__(self, matched: Matched, names: Mapping[str, Names]) -> None:
        self.matched, self.columns = matched, Columns()
        self.tests: dict[str, Callable[[str], object]] = {k: x.get for k, x in names.items()}
        self.tests["status"] = status_of

    def find(self, required: Collection[str], optional: Collection[str]) -> Columns:
        columns, wanted = self.columns, (*required, *optional)
        for key in wanted:
            if key not in ENDS and (title := self._field(key)):
                columns.fields[key] = title
        columns.times = {key: self._times(key) for key in ENDS}
        self._by_order()
        if not columns.times["end"] and (lengths := self.matched.best("duration")):
            columns.fields["duration"] = lengths[0]
        for key in required:
            if not (columns.times.get(key) or key in columns.fields):
                self._lacks(key)
        self._check_ends()
        self.matched.faults.raise_any()
        self._warn_of_unused()
        return columns

    def _share(self, title: Title, test: Callable[[str], object]) -> float:
        cells = [text for text in self.matched.cells(title) if not is_unknown(text)]
        if test is status_of:
            cells = self.matched.cells(title)
        return sum(bool(test(text)) for text in cells) / len(cells) if cells else 0

    def _rank(self, key: str, title: Title) -> Rank:
        return next((r for r, own in self.matched.claims.get(key, ()) if own == title), Rank.WEAK)

    def _free(self) -> list[Title]:
        used = self.columns.used
        return [title for title in self.matched.unmatched if title not in used]

    def _field(self, key: str) -> Title | None:
        """Of Heat ID and Heat No., the one whose cells the shop knows."""
        matched, test = self.matched, self.tests.get(key)
        best = matched.best(key)
        if best and (not test or self._rank(key, best[0]) == Rank.NAMED):
            return best[0]
        if test:
            claimed = max(matched.all(key), key=lambda t: self._share(t, test), default=None)
            if claimed and self._share(claimed, test):
                return claimed
            others = self._free() + (matched.all("step") if key == "machine" else [])
            others = [title for title in others if "planned" not in senses(title.text)]
            fitting = [title for title in others if self._share(title, test) > 0.5]
            if len(fitting) == 1 and not (best and matched.mostly(fitting[0], is_number)):
                return fitting[0]
        return best[0] if best else None

    def _holds_days(self, title: Title) -> bool:
        return self._share(title, day_in) > 0.9

    def _days(self) -> list[Title]:
        """Columns that may hold a row's date. A due date does not."""
        named = [
            title for title in self.matched.all("date") if self._rank("date", title) == Rank.NAMED
        ]
        unknown = [title for title in self._free() if not in_heat_lists(title.text)]
        return named or [*filter(self._holds_days, (*self.matched.all("date"), *unknown))]

    def _fits(self, key: str, title: Title) -> bool:
        """Start temperature is no start."""
        if self._rank(key, title) == Rank.NAMED or "?" not in senses(title.text):
            return True
        return self._share(title, is_time) > 0.5 or all(map(is_unknown, self.matched.cells(title)))

    def _times(self, key: str) -> list[TimeColumn]:
        matched = self.matched
        titles = [title for title in matched.all(key) if self._fits(key, title)]
        days = [title for title in titles if self._holds_days(title)]
        clocks = [title for title in titles if title not in days] or days
        best = [t for t in clocks if self._rank(key, t) == self._rank(key, clocks[0])]
        if key == "start" and best:
            self.columns.are_actual = self._rank(key, best[0]) == Rank.EXACT
        if key == "start" or days:
            days = days or self._days()
        found = [
            TimeColumn(
                title, days[0] if days and self._share(title, self._is_dated) < 0.5 else None
            )
            for title in best
        ]
        return [column for column in found if not column.offset] or found

    @staticmethod
    def _is_dated(text: str) -> bool:
        """Minutes from the start need no date either, but 0604 and 060400 do."""
        if is_number(text):
            return not (text.isdecimal() and (len(text) == 6 or text[0] == "0" and len(text) == 4))
        return len(text) > 12 or bool(day_in(text))

    def _unused_times(self) -> list[Title]:
        free = (title for title in self._free() if not self._holds_days(title))
        return [title for title in free if self._share(title, is_time) > 0.5]

    def _by_order(self) -> None:
        """Two columns of times under unknown titles are a start and an end."""
        if any(self.columns.times.values()) or len(pair := self._unused_times()) != 2:
            return
        days = self._days()
        day = days[0] if days and self._share(pair[0], self._is_dated) < 0.5 else None
        self.columns.times = {
            "start": [TimeColumn(pair[0], day)],
            "end": [TimeColumn(pair[1], None)],
        }
        first, second = (brief(title.text) for title in pair)
        cure = advice("columns", f"[{pair[0].text}:start,{pair[1].text}:end]")
        remark = f"'{first}' and '{second}' are taken as the real start and end. To say so, add"
        self.matched.faults.warn(self._header(), f"{remark} {cure}")

    def _header(self) -> str:
        return f"row {number}" if (number := self.matched.table.header.number) else ""

    def _lacks(self, key: str) -> None:
        planned = self.matched.all(f"planned {key}")
        likely = next(iter(self._unused_times() if key in ENDS else ()), None)
        beside = f" '{brief(planned[0].text)}' is the plan's." if planned else ""
        cure = f"Add one, or name it with {_cure(likely, key)}"
        self.matched.faults.add(self._header(), f"has no column {key.title()}.{beside} {cure}")

    def _check_ends(self) -> None:
        times = self.columns.times
        if not (times["end"] or "duration" in self.columns.fields) and self._header():
            self._lacks("end")  # else every operation would be taken as still running
        for key, other in ENDS, ENDS[::-1]:
            ranks = {self._rank(other, t) for t in self.matched.all(other) if self._fits(other, t)}
            title = times[key][0].title if times[key] else None
            if title and self._rank(key, title) == Rank.FIRM and {Rank.EXACT, Rank.FIRM} <= ranks:
                fault = f"the {other} is given as planned and as actual, so '{brief(title.text)}'"
                cure = f"Name the actual {key}, as in {_cure(title, key)}"
                self.matched.faults.add(self._header(), f"{fault} may be the plan's. {cure}")

    def _warn_of_unused(self) -> None:
        matched, used = self.matched, self.columns.used
        unused = [t for t in self._unused_times() if not senses(t.text) & {"planned", "duration"}]
        for k, title in enumerate(unused):
            matched.warn_of(title, "times", ENDS[k % 2])
        for key in ENDS:
            for title in matched.all(key):
                if title not in used and self._rank(key, title) == Rank.LIKELY:
                    if self._share(title, is_time) > 0.5:
                        matched.warn_of(title, f"{key}s", key)
        start = self.columns.times["start"][0]
        if not start.day and self._share(start.title, self._is_dated) < 0.5:
            for title in filter(matched.cells, matched.all("date")):
                matched.warn_of(title, "dates", "date")
        for key, chosen in self.columns.fields.items():
            for title in matched.best(key) if key in ("status", "grade") else ():
                if title not in used and matched.cells(title) != matched.cells(chosen):
                    matched.warn_of(title, f"a {key} too", key)
