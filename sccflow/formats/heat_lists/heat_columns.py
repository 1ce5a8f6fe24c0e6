"""What each column of a heat list means, by its title and by its cells."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from sccflow.formats.cells.table import Row, Table, column_letters, label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.book_columns import book_fields
from sccflow.formats.heat_lists.claims import (
    Claim,
    Judge,
    Machines,
    Meaning,
    claim_of,
    lists_machines,
    lists_routes,
    named_claim,
)
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import ShopNames, Where
from sccflow.formats.heat_lists.spans import find_spans
from sccflow.formats.heat_lists.titles import MOMENTS, speaks_of_time
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.instances.plant_fields import numbered
from sccflow.formats.schedules.names import NOTE_MARK
from sccflow.formats.settings import advice
from sccflow.formats.tables.titles import (
    COUNTING,
    DATE_WORDS,
    TIME_WORDS,
    Rank,
    Title,
    key_of,
    split_unit,
)
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.validation import check_size

_ALSO_NOTES = ("grade", "family", "route", "status")  # a reader of the outputs wants to see these
_SEQUENCE = re.compile("se[qkc]|folge|序", re.I)
_DENIAL = re.compile(
    r"\b(not?|never) [a-z]|except|exclu|forbid|block|previous|\blast\b"
    r"|nicht|gesperrt|außer|vorig|禁|不|上一",
    re.I,
)


@dataclass
class Columns:
    fields: dict[str, Title] = field(default_factory=dict)
    hours: dict[str, Title] = field(default_factory=dict)  # of a moment whose day is in `fields`
    times: dict[Where, Title] = field(default_factory=dict)
    ends: dict[Title, Title] = field(default_factory=dict)  # where `times` has a stage's start
    machines: dict[str, Title] = field(default_factory=dict)  # by stage
    notes: dict[str, Title] = field(default_factory=dict)
    unsettled: list[Title] = field(default_factory=list)  # notes that nobody has said are notes
    # What such a note seemed to mean, and why it does not. Some need no word.
    declined: dict[Title, tuple[Meaning, str]] = field(default_factory=dict)
    counted: bool = False  # no column names the casts, and the positions tell them apart
    of_orders: bool = False  # the heats take their names from their orders

    def at(self, key: str) -> int | None:
        return self.fields[key].column if key in self.fields else None

    def time_meanings(self) -> dict[Title, str]:
        found = {title: where[-1] for where, title in self.times.items()}
        for start, end in self.ends.items():
            found[start], found[end] = f"{found[start]} start", f"{found[start]} end"
        return found

    def cast_names(self, table: Table, rows: list[Row]) -> list[str]:
        if self.counted:
            return looks.counted_casts(table.texts(self.at("position"), rows))
        return table.texts(self.at("cast"), rows)


def find_columns(
    table: Table,
    titles: list[Title],
    shop: ShopFile,
    names: ShopNames,
    named: Mapping[str, str],
    notes: Collection[str],
    faults: Faults,
    of_terms: Collection[Title] = (),
) -> Columns:
    """`named` holds the shop's `columns`, and `notes` the titles that are to be notes."""
    settled = {key_of(title) for title in notes}
    plain = [title for title in titles if title.among(settled)]
    marked = [t for t in titles if shop.is_for_books and t.text.endswith(NOTE_MARK)]
    plain += marked
    own = {}
    if shop.is_for_books:  # a plugin may have a field `width` too
        open_titles = [t for t in titles if t not in plain or t in of_terms]
        own = book_fields(table, open_titles, names, named, shop.heat_size, faults)
    free = [title for title in titles if title not in plain and title not in own.values()]
    finder = _Finder(table, free, shop, names, faults)
    if order := own.pop("order", None):
        own["charge"], finder.columns.of_orders = order, True
    finder.columns.fields |= own
    columns = finder.find(named)
    kept = [columns.fields.get(key) for key in _ALSO_NOTES] + finder.noted
    for title in sorted({*plain, *filter(None, kept), *finder.free}, key=lambda t: t.column):
        text = title.text.removesuffix(NOTE_MARK) if title in marked else title.text
        columns.notes[
            f"{text} ({column_letters(title.column)})" if text in columns.notes else text
        ] = title
    columns.unsettled = finder.free
    check_size(faults, "other columns", len(columns.notes), limits.NOTES)
    return columns


class _Finder:
    def __init__(
        self, table: Table, titles: list[Title], shop: ShopFile, names: ShopNames, faults: Faults
    ) -> None:
        self.table, self.shop, self.names, self.faults = table, shop, names, faults
        self.free, self.columns = titles, Columns()
        self.noted: list[Title] = []
        self.rows = table.rows
        self._cells: dict[int, Cells] = {}

    def cells(self, title: Title) -> Cells:
        if title.column not in self._cells:
            self._cells[title.column] = Cells(self.table.texts(title.column, self.rows))
        return self._cells[title.column]

    def find(self, named: Mapping[str, str]) -> Columns:
        claims = self.claims(named)
        self.take_spans(claims, named)
        self.choose("charge", self.less_positions("charge", claims))
        self.choose("cast", self.less_positions("cast", claims))
        self.count_casts(claims, named)
        casts = self.columns.cast_names(self.table, self.rows)
        casts = looks.apart(casts) if self.shop.is_for_books else looks.filled_down(casts)
        if charge := self.columns.fields.get("charge"):  # totals and headings say nothing here
            heats = [k for k, name in enumerate(self.cells(charge).texts) if name]
            if len(heats) < len(casts):
                self.rows, self._cells = [self.rows[k] for k in heats], {}
                casts = [casts[k] for k in heats]
        judge = Judge(self.shop, self.names, casts)
        self.part_machines_from_times(claims)
        by_rank = sorted(claims, key=lambda key: min((c.rank for c in claims[key]), default=0))
        for meaning in by_rank:
            rivals = claims[meaning]
            if meaning in MOMENTS and self.pair(str(meaning), rivals):
                continue
            objections = {c: judge.objection(c, self.cells(c.title)) for c in rivals}
            self.columns.declined |= {
                c.title: (meaning, why and f"since {why}")
                for c, why in objections.items()
                if why is not None
            }
            self.choose(meaning, [claim for claim, why in objections.items() if why is None])
        for key in MOMENTS:
            self.pair_with_neighbour(key)
        for title in list(self.free):
            self.by_cells(title)
        if "position" not in self.columns.fields:
            self.find_counter(casts)
        return self.columns

    def claims(self, named: Mapping[str, str]) -> dict[Meaning, list[Claim]]:
        found: dict[Meaning, list[Claim]] = defaultdict(list)
        steps = self.later_visits()
        for title in list(self.free):
            cells = self.cells(title)
            if word := title.among(named):
                with_unit = replace(title, unit=split_unit(named[word])[1] or title.unit)
                self.free[self.free.index(title)] = with_unit
                claim = named_claim(with_unit, named[word], cells, self.names)
            else:
                claim = claim_of(title, cells, self.names, steps, self.table.header.cells)
            if claim and claim.meaning == "note":
                self.free.remove(claim.title)
                self.noted.append(claim.title)
            elif claim:
                meaning = claim.meaning
                if type(meaning) is tuple and (again := f"{meaning[0]}#2") in steps:
                    twice = any(c.title.own == title.own for c in found.get(meaning, ()))
                    meaning = (again, *meaning[1:]) if twice else meaning
                found[meaning].append(claim._replace(meaning=meaning))
        return found

    def take_spans(self, claims: dict[Meaning, list[Claim]], named: Mapping[str, str]) -> None:
        """Where a stage has its minutes as well, those count."""
        cells = {title: self.cells(title) for title in self.free}
        for where, pair in find_spans(cells, self.names, named).items():
            if all(claim.title in pair for claim in claims.get(where, ())):
                for rivals in claims.values():
                    rivals[:] = [claim for claim in rivals if claim.title not in pair]
                self.take(where, pair[0])
                self.free.remove(pair[1])
                self.columns.ends[pair[0]] = pair[1]
                starts, ends = (cells[title].numbers for title in pair)
                # Real operations at a stage do not all overlap.
                if len(self.rows) > 3 and starts and ends and 0 < starts[-1] <= ends[0] < 300:
                    both = " and ".join(f"'{brief(title.text)}'" for title in pair)
                    cure = "If they are the least and the most minutes, give one column of minutes."
                    self.faults.warn("", f"{both} are read as a start and an end. {cure}")

    def count_casts(self, claims: dict[Meaning, list[Claim]], named: Mapping[str, str]) -> None:
        """Without a column of casts, a "Seq" of 1, 2, 3, 1, 2 shows where each begins."""
        if title := self.columns.fields.get("cast"):
            if title.among(named) or not _SEQUENCE.search(title.text):
                return
        elif (counters := claims.get("position")) and not self.shop.is_for_books:
            title = min(counters, key=lambda claim: claim.rank).title
        else:
            return
        heats = self.table.texts(self.columns.at("charge"), self.rows)
        cells = Cells([text for text, heat in zip(self.cells(title).texts, heats) if heat])
        if not cells.mostly(looks.place):
            return
        runs = cells.places(looks.counted_casts(cells.texts)) or [[0]]
        restarts = len({run[0] for run in runs}) == 1 < len(runs) and not cells.may_name_casts
        if restarts and max(map(len, runs)) > 1 and not self.takes_turns(title):
            if not self.columns.fields.pop("cast", None):
                self.free.remove(title)
                del claims["position"]
            self.columns.fields["position"], self.columns.counted = title, True
            remark = "each heat's position, in casts named A, B and so on. If it names casts"
        elif "cast" in self.columns.fields and 1 < len(runs[0]) == len(cells.texts) == runs[0][-1]:
            remark = "the cast, so each heat is alone. Add a column 'cast', or if that is right"
        elif (
            "cast" in self.columns.fields and looks.counts_on(runs) and not self.takes_turns(title)
        ):
            remark = "the cast, but it counts like a position. Add a column 'cast', or if it is one"
        elif "cast" in self.columns.fields and (other := self.counts_within(title)):
            remark = (
                f"the cast, but it counts the heats of each '{brief(other.text)}' like a position. "
                "Add a column 'cast', or if it is one"
            )
        else:
            return
        if not title.among(named):
            cure = advice("columns", f"{title.text}:cast")
            self.faults.warn(
                self.table.place(self.table.header, title.column),
                f"'{brief(title.text)}' is read as {remark}, add {cure}",
            )

    def takes_turns(self, title: Title) -> bool:
        """Casts that run side by side also give 1, 2, 1, 2, but each keeps its grade or caster."""
        others = (self.cells(other) for other in self.free if other != title)
        words = (c for c in others if len(c.counts) > 1 and not c.numbers and all(c.texts))
        return any(cells.alike_within(self.cells(title).texts) for cells in words)

    def counts_within(self, title: Title) -> Title | None:
        """In a list in order of time, the positions of two casts side by side give 1, 1, 2, 2."""
        for other in self.free:
            cells = self.cells(other)
            if not cells.numbers and (runs := self.cells(title).places(cells.texts)):
                runs = [run for run in runs if len(run) > 1]
                if len(runs) > 1 and all(looks.counts_from_one(run) for run in runs):
                    return other
        return None

    def later_visits(self) -> set[str]:
        """LF#2 is a second visit where a route has one, and otherwise the machine LF2."""
        routes = [grade.route or () for grade in self.shop.grades.values()]
        for cells in map(self.cells, self.free):
            if lists_routes(cells, self.names, least=2):
                visits = map(self.names.route, set(cells.texts))
                routes += (numbered([v.stage or "" for v in each]) for each in visits)
        again = {step for route in routes for step in route if step not in self.names.stages}
        return again | {step.rpartition("#")[0] for step in again}

    def less_positions(self, key: str, claims: dict[Meaning, list[Claim]]) -> list[Claim]:
        """Beside "Cast", a column "Seq" counts its heats. So may "Heat No." beside "Heat"."""
        rivals = claims.pop(key, [])
        for claim in list(rivals):
            counts = label(claim.title.text).startswith("seq")
            cells, others = self.cells(claim.title), [c for c in rivals if c is not claim]
            if not others or claim.rank == Rank.NAMED or not cells.numbers:
                continue
            if key == "cast" and counts:
                casts = looks.filled_down(self.cells(others[0].title).texts)
                varies = not (cells.alike_within(casts) or cells.may_name_casts)
                is_position = varies or claim.rank > others[0].rank
            else:
                unique = self.cells(others[0].title).may_name_heats
                is_position = key == "charge" and unique and not cells.may_name_heats
            if is_position:
                rivals.remove(claim)
                claims["position"].append(Claim(Rank.WEAK, claim.title, "position"))
        return rivals

    def part_machines_from_times(self, claims: dict[Meaning, list[Claim]]) -> None:
        """Of "CC" with 1 and 2 and "Casting time" with minutes, the first lists casters."""
        for stage in self.names.stages:
            rivals = claims.get((stage,), [])
            for claim in list(rivals):
                cells = self.cells(claim.title)
                elsewhere = len(rivals) > 1 or self.shop.grades
                if elsewhere and lists_machines(cells, self.names, stage, by_number=True):
                    rivals.remove(claim)
                    claims[Machines(stage)].append(Claim(Rank.LIKELY, claim.title, Machines(stage)))

    def choose(self, meaning: Meaning, rivals: list[Claim]) -> None:
        if not rivals:
            return
        ranked = sorted(rivals, key=lambda c: (c.rank, not self.cells(c.title).counts))
        best, *others = ranked
        if type(meaning) is tuple and best.rank > Rank.FIRM:
            if any(
                where[0] == meaning[0] and len(where) != len(meaning)
                for where in self.columns.times
            ):
                return  # the stage has its times already
        self.take(meaning, best.title)
        for claim in others:
            same = f"means the same as column {column_letters(best.title.column)}"
            if claim.rank == best.rank <= Rank.FIRM:
                fault = f"'{brief(claim.title.text)}' {same}. Remove or rename one."
                self.faults.add(self.table.place(self.table.header, claim.title.column), fault)
                self.free.remove(claim.title)
            elif meaning not in ("cast", "charge", "grade", "status", "position"):
                self.columns.declined[claim.title] = meaning, f"since it {same}"

    def take(self, meaning: Meaning, title: Title) -> None:
        self.free.remove(title)
        if isinstance(meaning, Machines):
            self.columns.machines[meaning.stage] = title
        elif isinstance(meaning, tuple):
            self.columns.times[meaning] = title
        else:
            self.columns.fields[meaning] = title

    def holds_hours(self, title: Title) -> bool:
        """1130 counts as a time of day only under a title that says so."""
        cells, said = self.cells(title), speaks_of_time(title.text, None)
        return cells.mostly(lambda t: looks.is_time_of_day(t) or said and looks.clock_number(t))

    def pair(self, key: str, rivals: list[Claim]) -> bool:
        """A moment may have its day in one column and its time in another."""
        days = [c.title for c in rivals if self.cells(c.title).mostly(looks.is_day)]
        hours = [c.title for c in rivals if self.holds_hours(c.title)]
        if not (days and hours and self.shop.clock.start):
            return False
        self.take(key, min(days, key=lambda day: abs(day.column - hours[0].column)))
        self.free.remove(hours[0])
        self.columns.hours[key] = hours[0]
        return True

    def pair_with_neighbour(self, key: str) -> None:
        """The other half may be titled just Time or Date, or share a merged title."""
        if key not in self.columns.fields or key in self.columns.hours or not self.shop.clock.start:
            return
        own = self.columns.fields[key]
        for title in self.free:
            word, offset = label(split_unit(title.own)[0]), title.column - own.column
            if offset == 1 and word in ("", *TIME_WORDS) and self.holds_hours(title):
                day, hour = own, title
            elif abs(offset) == 1 and word in DATE_WORDS and self.holds_hours(own):
                day, hour = title, own
            else:
                continue
            if self.cells(day).mostly(looks.is_day):
                self.free.remove(title)
                self.columns.fields[key], self.columns.hours[key] = day, hour
                return

    def by_cells(self, title: Title) -> None:
        """Cells that name machines, routes or grades are that, whatever the title."""
        cells, columns, names = self.cells(title), self.columns, self.names
        stages = [s for s in names.stages if lists_machines(cells, names, s, by_number=False)]
        if stages:
            if stages[0] in columns.machines or _DENIAL.search(title.text):
                why = f"yet its cells name machines of {stages[0]}"
                columns.declined[title] = Machines(stages[0]), why
            elif all(self.is_machine_or_slip(text, stages[0]) for text in cells.counts):
                self.take(Machines(stages[0]), title)
            else:
                why = f"since only some of its cells name machines of {stages[0]}"
                columns.declined[title] = Machines(stages[0]), why
        elif lists_routes(cells, names, least=2):
            if "route" in columns.fields:
                columns.declined[title] = "route", "yet its cells name routes"
            else:
                self.take("route", title)
        elif grades := {label(grade) for grade in self.shop.grades}:
            other = columns.fields.get("grade")
            shares = [
                self.cells(each).share(lambda text: label(text) in grades) if each else 0
                for each in (title, other)
            ]
            if shares[0] > 0.5 >= shares[1]:
                self.noted += [other] if other else []
                self.take("grade", title)

    def find_counter(self, casts: list[str]) -> None:
        """A column "No." that runs from 1 in each cast is the position, if it is out of order."""
        for title in (t for t in self.free if t.own and label(t.text) in COUNTING):
            places = self.cells(title).places(casts) or []
            runs = [list(range(1, len(each) + 1)) for each in places]
            if len(places) > 1 and places != runs == list(map(sorted, places)):
                self.take("position", title)
                return

    def is_machine_or_slip(self, text: str, stage: str) -> bool:
        """CC9 among casters is a fault to be told. "urgent" makes the column one of remarks."""
        stems = {re.sub(r"\d+", "", label(m)) for m in self.names.stages[stage].machines}
        listed = self.names.numbered[stage](text)
        return all(re.sub(r"\d+", "", label(name)) in stems for name in listed)
