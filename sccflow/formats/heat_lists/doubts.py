"""Columns that are taken as notes and may be more, and those that are missing."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from sccflow.formats.cells.table import Row, Table, label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.claims import Machines, lists_machines
from sccflow.formats.heat_lists.heat_columns import Columns
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.titles import (
    FIRM,
    FOR_BOOKS,
    IN_TONNES,
    book_meaning,
    counts_heats,
    is_quantity,
    speaks_of_time,
)
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.settings import advice
from sccflow.formats.tables.titles import Title, split_unit
from sccflow.model.faults import Faults, brief

PROCESSES = frozenset(
    "bof eaf lf lmf rh vd vod vad vtd aod cas casob kr ds des ars las irut argon stirring".split()
)
_OF_BOOKS = {key: key for key in ("grade", "width", "postpone", "tonnes")}
_MAY_BE_POSTPONED = re.compile("postpon|defer|optional|penalty")
_MAY_COUNT = re.compile(r"heats|charges|melts|ladles|lots|batches|^times$")
_NUMBER = re.compile("n|no|number")  # of the row, or of its heats
_MAY_WEIGH = re.compile(r"weight|gewicht|slabs|brammen|pieces|^(kt|lbs?)$")
_A_MACHINE = re.compile(
    r"(machine|line|unit|strand|furnace|vessel|anlage|maschine|strang|ofen|机组|设备|炉座)(no|nr|号)?"
)


def yaml_key(title: str) -> str:
    """As it can be typed in a mapping within braces."""
    plain = re.fullmatch(r"\w[\w .()/-]*", title) and title.lower() != "null"
    return title if plain else "'" + title.replace("'", "''") + "'"


def guess_names(
    table: Table, titles: Sequence[Title], lacking: Collection[str]
) -> dict[str, Title]:
    """The columns whose cells could be the heats' and the casts' names."""
    cells = {title: Cells(table.texts(title.column, table.rows)) for title in titles}
    guesses: dict[str, Title] = {}
    if "charge" in lacking:
        unique = [title for title in titles if cells[title].may_name_heats]
        if unique:  # 1, 2, 3 may only count the rows
            guesses["charge"] = min(unique, key=lambda title: cells[title].numbers[:1] == [1])
    if "cast" in lacking:
        grouping = (title for title in titles if cells[title].may_name_casts)
        if cast := next((t for t in grouping if not cells[t].mostly(looks.is_moment)), None):
            guesses["cast"] = cast
    return dict(sorted(guesses.items()))


class Doubts:
    def __init__(
        self, table: Table, columns: Columns, shop: ShopFile, names: ShopNames, faults: Faults
    ) -> None:
        self.table, self.columns, self.shop, self.names = table, columns, shop, names
        self.faults = faults
        self.covered = {where[0] for where in columns.times}
        if "grade" in columns.fields:
            self.covered.update(step for grade in shop.grades.values() for step in grade.times)
        if "width" in columns.fields and any(caster.times for caster in shop.casters.values()):
            self.covered.add(names.casting)
        if shop.heats:
            self.covered.update(names.stages)
        self.resembling: dict[Title, str] = {}

    def check_header(self, notes: Sequence[str]) -> None:
        """Refuse slips, and stop at a header so short that every row would repeat its fault."""
        for title in self.columns.unsettled:
            sure, meant = self.resemblance(title)
            if counts_heats(title.text):
                continue
            if self.shop.is_for_books and book_meaning(title.text):
                continue  # `book_fields` has told of it
            if sure and title not in self.columns.declined:
                self.faults.add(
                    self.place(title),
                    f"'{brief(title.text)}' looks like a misspelling of {meant}. Correct the "
                    f"title, or add {_as_notes([*notes, title.text])} if it is a note.",
                )
            elif meant:
                self.resembling[title] = meant
        place, columns = f"row {self.table.header.number}", self.columns
        needed = ("charge",) if columns.counted or self.shop.is_for_books else ("cast", "charge")
        lacking = [key for key in needed if key not in columns.fields]
        guesses = guess_names(self.table, columns.unsettled, lacking)
        entries = ", ".join(f"{yaml_key(brief(t.text))}: {key}" for key, t in guesses.items())
        for key in lacking:
            other = "sequence" if key == "cast" else "heat"
            cure = f" If it has another title, add to the shop: columns: {{{entries}}}"
            counts = [t.text for t in columns.unsettled if counts_heats(t.text) and key == "charge"]
            cure = (
                f" '{brief(counts[0])}' counts heats: give each heat a row."
                if counts
                else cure * (key in guesses)
            )
            if key == "cast":
                cure = f" {FOR_BOOKS}{cure}"
            elif self.shop.is_for_books:
                other, cure = "heat', or 'order", "" if counts else cure
            self.faults.add(place, f"the header needs a column '{key}' (or '{other}').{cure}")
        unread = [text for text, t in columns.notes.items() if t not in columns.fields.values()]
        taken = f" Taken as notes: {brief(', '.join(unread))}." if unread else ""
        if uncast := (casting := self.names.casting) not in self.covered:
            grades = "a column 'grade'" if self.shop.grades else "`grades` in the shop"
            if any(caster.times for caster in self.shop.casters.values()):
                grades = "a column 'width'"
            elif self.shop.grades and "grade" in columns.fields:
                grades, taken = f"minutes for {casting} in the shop's `grades`", ""
            self.faults.add(
                place,
                f"the header needs a column '{casting}' for the casting times, or one for each "
                f"caster, or {grades}.{taken}",
            )
        if lacking or uncast:
            self.faults.raise_any()
        for stage in self.names.stages:
            if stage not in self.covered and not (self.shop.grades and "grade" in columns.fields):
                remark = f"no column for stage {stage}, so every charge skips it.{taken}"
                self.faults.warn(place, remark)

    def place(self, title: Title) -> str:
        return self.table.place(self.table.header, title.column)

    def resemblance(self, title: Title) -> tuple[bool, str]:
        """The stage, machine or field that a title is close to, and whether it is surely a slip."""
        word = label(re.sub(r"[\s_](time|duration)$", "", split_unit(title.own)[0]))
        words = {label(part) for part in re.split(r"[\W_]+", title.own[:300])} - {""}
        cells = Cells(self.table.texts(title.column, self.table.rows[:200]))
        timelike = all(re.fullmatch(r"[\d.,: ]+(m|min|h)?", text) for text in cells.counts)
        timelike = timelike and not is_quantity(title.own, title.unit)
        by_machine = {where[0] for where in self.columns.times if len(where) == 2}
        doubts = [(False, "")]
        for name, (where, *_) in self.names.by_label.items():
            if word and (_is_slip(word, name) or name in words):
                lacking = where[0] not in self.covered or (
                    where[0] in by_machine and len(where) == 2
                )
                if lacking or timelike:
                    kind = "machine" if len(where) == 2 else "stage"
                    doubts.append(
                        (lacking and where not in self.columns.times, f"{kind} {where[-1]}")
                    )
        found = {*self.columns.fields, *["caster"] * (self.names.casting in self.columns.machines)}
        for spelling, key in (FIRM | _OF_BOOKS if self.shop.is_for_books else FIRM).items():
            if key not in found and (_is_slip(word, spelling) or spelling in words):
                doubts.append((len(word) > 2 and spelling not in words, f"the column '{key}'"))
        return max(doubts, key=lambda d: (d[0], d[1].startswith("stage"), bool(d[1])))

    def warn_of_notes(
        self, rows: list[Row], casts: list[str], times: Collection[float], notes: Sequence[str]
    ) -> None:
        """`rows` are the heats in the file's order, and `times` the durations that were read."""
        demand = self.columns.fields.get("demand")
        if demand and self.is_unmeasured and not self.shop.instance.supply:
            cure = f"If it is the order's size, add {advice('columns', f'{demand.text}:tonnes')}."
            remark = "is read as the demand on `supply`, so each order is one heat."
            self.faults.warn(self.place(demand), f"'{brief(demand.text)}' {remark} {cure}")
        span = (min(times), max(times)) if times else (0, 0)
        doubts = {}
        for title in self.columns.unsettled:
            cells = Cells(self.table.texts(title.column, rows))
            if doubt := self.doubt(title, cells, casts, span):
                doubts[title] = doubt
        settle = _as_notes([*notes, *(title.text for title in doubts)])
        for title, (reason, example) in doubts.items():
            name = brief(title.text)
            entry = f"give its meaning in the shop, as in columns: {{{yaml_key(name)}: {example}}}"
            cure = entry if example else f"add it to the shop's stages, or {entry[:-1]}setup}}"
            self.faults.warn(
                self.place(title),
                f"'{name}' is taken as a note, {reason}. If the plan must heed it, {cure}. If not, "
                f"add {settle} to say so.",
            )

    def doubt(
        self, title: Title, cells: Cells, casts: list[str], span: tuple[float, float]
    ) -> tuple[str, str] | None:
        """Why a note may be a rule, and a meaning that it could have."""
        fields = self.columns.fields
        seemed, why = self.columns.declined.get(title, ("", None))
        moment = next((key for key in ("due", "release") if key not in fields), "cast start")
        unread = [stage for stage in self.names.stages if stage not in self.covered]
        length = next(iter(unread), "")
        if why == "" and seemed in ("demand", "weight") and self.is_unmeasured:
            return self.doubt_in_book(title, cells)
        if not cells.counts or why == "":
            meant = self.resembling.get(title) if why is None else None
            return (f"not as {meant}", _last_word(meant)) if meant else None
        if why:
            if isinstance(seemed, Machines):
                return why, f"{seemed.stage} machine"
            return why, seemed if isinstance(seemed, str) else seemed[-1]
        if meant := self.resembling.get(title):
            return f"not as {meant}", _last_word(meant)
        if self.shop.is_for_books and (doubt := self.doubt_in_book(title, cells)):
            return doubt
        counted = is_quantity(title.text, title.unit)
        if _holds_moments(cells, counted, self.shop) and not (cells.typical or 1e9) < 2 * span[1]:
            return "yet it holds dates or times", moment
        if stage := self.numbered_stage(title, cells, casts, counted):
            return f"yet it may hold the numbers of machines at {stage}", f"{stage} machine"
        fleet = {ladle.name for ladle in self.shop.instance.ladles}
        if "ladles" not in fields and not cells.numbers and cells.mostly(fleet.__contains__):
            return "yet its cells name ladles", "ladles"
        if "position" not in fields and _holds_positions(cells, casts):
            return "yet it numbers each cast's heats in another order than the rows", "position"
        if re.match("prio|优先", label(title.text)) and len(cells.numbers) > 1:
            return "since 1 may be the first or the least", "weight"
        if not counted and holds_minutes(title, cells, span):
            return "yet it seems to hold minutes", length
        return None if title.own or title.upper else ("as it has no title", length)

    @property
    def is_unmeasured(self) -> bool:
        """The rows are orders, and no column gives their size."""
        return self.columns.of_orders and not self.columns.fields.keys() & {"count", "tonnes"}

    def doubt_in_book(self, title: Title, cells: Cells) -> tuple[str, str] | None:
        fields, size = self.columns.fields, self.shop.heat_size
        if counts_heats(title.text) and "count" not in fields:
            return "so each row is one heat", "count"
        if _MAY_BE_POSTPONED.search(label(title.text)) and "postpone" not in fields:
            return "so every heat must be made", "postpone"
        if cells.numbers and self.is_unmeasured:
            if _NUMBER.fullmatch(label(title.text)):
                return None if cells.number_the_rows else ("so each order is one heat", "count")
            if _MAY_COUNT.search(label(title.text)):
                return "so each order is one heat", "count"
            is_heavy = size and size < cells.numbers[-1] and title.unit in (None, *IN_TONNES)
            if is_heavy or _MAY_WEIGH.search(label(title.text)):
                return "so each order is one heat", "tonnes"
        return None

    def numbered_stage(
        self, title: Title, cells: Cells, casts: list[str], counted: bool
    ) -> str | None:
        """Under any title, a 1 or a 2 for each cast may be its caster."""
        stages = [stage for stage in self.names.stages if stage not in self.columns.machines]
        if not _A_MACHINE.fullmatch(label(title.text)):
            if counted or len(cells.numbers) < 2 or not cells.alike_within(casts):
                return None
            stages = [stage for stage in stages if stage == self.names.casting]
        return next(
            (s for s in reversed(stages) if lists_machines(cells, self.names, s, True)), None
        )


def _last_word(meant: str) -> str:
    return meant.removeprefix("the ").partition(" ")[2].strip("'")


def _as_notes(titles: Sequence[str]) -> str:
    """Punctuation does not count in a title, so none needs quotes in any shell."""
    words = (re.sub(r"\W+", "_", title[:300]).strip("_") or title for title in titles)
    return advice("notes", ",".join(dict.fromkeys(words)))


def _holds_moments(cells: Cells, counted: bool, shop: ShopFile) -> bool:
    if cells.mostly(looks.is_moment):
        return True
    if counted:
        return False
    if cells.share(looks.clock_number) == 1:
        return any(re.fullmatch(r"0[1-9][.h]?\d\d", text) for text in cells.counts)
    days = [value for value in cells.numbers if shop.clock.is_serial(value)]
    return bool(days) and len(days) == len(cells.numbers)


def _holds_positions(cells: Cells, casts: list[str]) -> bool:
    """Numbers that follow the rows' order would change nothing."""
    places = cells.places(casts)
    if not places or all(each == sorted(each) for each in places):
        return False
    steps = {b - a for each in map(sorted, places) for a, b in zip(each, each[1:])}
    firsts, every = {min(each) for each in places}, sorted(p for each in places for p in each)
    if steps in ({1}, {10}) and (firsts <= {0, *steps} or every[0] <= max(steps)):
        return True
    return every == list(range(1, len(every) + 1))


def holds_minutes(title: Title, cells: Cells, span: tuple[float, float]) -> bool:
    """By its title, by the way they are written, or by being like the stages' times."""
    if (typical := (cells.typical or 0) * title.minutes) < 2:
        return False
    if (
        speaks_of_time(title.text, title.unit)
        or label(title.text).rstrip("0123456789") in PROCESSES
    ):
        return True
    return not cells.numbers or max(5, span[0] / 3) <= typical <= 2 * span[1]


def _is_slip(word: str, target: str) -> bool:
    """Equal but for one letter added, dropped, changed or swapped; two in a long word."""
    allowed = 2 if min(len(word), len(target)) > 6 else 1
    return bool(set(word) & set(target)) and _within(word, target, allowed)


def _within(a: str, b: str, edits: int) -> bool:
    if a == b or edits == 0 or abs(len(a) - len(b)) > edits:
        return a == b
    same = next((k for k, (x, y) in enumerate(zip(a, b)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1:2] + a[:1] + a[2:], b)]
    return any(_within(x, y, edits - 1) for x, y in rests)
