"""A first shop file, from what a heat list shows of its shop."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

from sccflow.formats.cells.dates import date_order, date_time
from sccflow.formats.cells.table import TABLE_SUFFIXES, Table, is_blank, label
from sccflow.formats.cells.values import Unreadable, is_number
from sccflow.formats.cells.yaml_tree import parse_yaml
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.doubts import PROCESSES, guess_names, yaml_key
from sccflow.formats.heat_lists.header import HeatList
from sccflow.formats.heat_lists.heat_list import read_columns
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import CASTING_WORDS, KINDS, ShopNames
from sccflow.formats.heat_lists.spans import find_spans
from sccflow.formats.heat_lists.titles import (
    MOMENTS,
    OF_BOOKS,
    QUANTITY,
    book_meaning,
    is_quantity,
    meaning,
)
from sccflow.formats.instances.instance_reader import read_shop
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import named_titles, open_table
from sccflow.formats.tables.titles import Title, key_of, says_total, split_unit
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance, Stage

_USUAL = (*(words[0].upper() for words in KINDS), "RH", "VD", "VOD", "AOD", "CC")
_TIME = re.compile(r"[\s_-]*(time|duration|zeit|dauer|时间|时长)$", re.I)
_LONGEST = 600  # a typical operation's minutes; more is a width or a temperature


def draft_shop(path: Path, settings: ReadSettings, is_book: bool | None = None) -> str:
    """YAML, with a comment wherever the list leaves something open. None: as the list looks."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"init drafts a shop from a heat list (CSV or a workbook), not {path}.")
    stages = (Stage(name, tuple(f"{name}{k}" for k in range(1, 10))) for name in _USUAL)
    names = ShopNames(Instance("", tuple(stages), ()))
    kind = _AnyHeatList(names, named_titles(settings), is_book is not False)
    table, titles = open_table(path, kind, settings, Faults(path), kind.named)
    draft = _Draft(table, titles, kind, settings, is_book)
    if not draft.stages:
        raise InputError(
            f"{path}: found no column of minutes, routes or grades to draft a shop from. "
            "`sccflow init` alone writes an example to edit."
        )
    text = "".join(f"{line}\n" for line in draft.lines(path.name))
    return text + "".join(f"{line}\n" for line in _columns(path, text, draft.guesses, settings))


def _columns(
    path: Path, shop_text: str, guesses: Mapping[str, Title], settings: ReadSettings
) -> Iterable[str]:
    """What a run would match, for the user to mend."""
    meanings = {title: key for key, title in guesses.items()}
    titles: Iterable[Title] = meanings
    with suppress(InputError):  # the trial that follows tells of it
        faults = Faults(path)
        shop = read_shop(parse_yaml(shop_text, faults), "draft", settings, faults)
        shop = replace(shop, columns={title.text: key for title, key in meanings.items()})
        names = ShopNames(shop.instance)
        columns = read_columns(path, shop, names, settings, faults)[1]
        meanings = {title: key for key, title in (*columns.fields.items(), *columns.hours.items())}
        meanings |= {columns.fields["charge"]: "order"} if columns.of_orders else {}
        for stage, title in columns.machines.items():
            meanings[title] = "caster" if stage == names.casting else f"{stage} machine"
        meanings |= columns.time_meanings()
        titles = {*meanings, *columns.notes.values()}
    keys = Counter(key_of(split_unit(title.text)[0]) for title in titles)
    yield "columns:  # title: meaning. Mend a wrong one; `note` passes a column over"
    for title in sorted(meanings, key=lambda title: title.column):
        # An entry would also catch another column of that title, whatever its unit.
        if title.own and keys[key_of(split_unit(title.text)[0])] == 1:
            remark = "  # guessed from its cells" * (title in guesses.values())
            yield f"  {yaml_key(title.text)}: {yaml_key(meanings[title])}{remark}"


class _AnyHeatList(HeatList):
    """Without a shop, any row of words may be the header."""

    needs = "a title for each column"

    def score(self, cells: Sequence[str]) -> int:
        words = [cell for cell in cells if cell and not cell[0].isdigit()]
        return 2 * super().score(cells) or len(words) == len(cells) > 2


class _Draft:
    def __init__(
        self,
        table: Table,
        titles: list[Title],
        kind: HeatList,
        settings: ReadSettings,
        is_book: bool | None,
    ) -> None:
        rows = [row for row in table.rows if not any(map(says_total, row.cells[:3]))]
        self.settings = settings
        self.cells = {title: Cells(table.texts(title.column, rows)) for title in titles}
        self.fields: dict[str, Title] = {}
        spans = find_spans(self.cells, kind.names, kind.named)
        self.spanned = {title: where[-1] for where, pair in spans.items() for title in pair}
        for title in (title for title in titles if title not in self.spanned):
            readings = [kind.named[word]] if (word := title.among(kind.named)) else title.readings
            if found := next(filter(None, map(meaning, readings)), None):
                self.fields.setdefault(found[0], title)
        noted = {label(title) for title in settings.notes}
        free = [t for t in titles if t not in self.fields.values() and not t.among(noted)]
        meant = {t: kind.named.get(t.among(kind.named) or "") or book_meaning(t.text) for t in free}
        self.of_book = {t: key for t, key in meant.items() if key in (*OF_BOOKS, QUANTITY)}
        self.is_book = self.looks_like_book(table, free) if is_book is None else is_book
        lacking = [key for key in ("cast", "charge") if key not in self.fields]
        if self.is_book:
            free = [title for title in free if title not in self.of_book]
            lacking = [x for x in lacking if x == "charge" and "order" not in self.of_book.values()]
        self.guesses = guess_names(table, [t for t in free if t not in self.spanned], lacking)
        free = [title for title in free if title not in self.guesses.values()]
        self.stages: dict[str, list[str]] = {}
        timed = [title for title in free if title in self.spanned or self.holds_times(title)]
        self.add_stages(timed)
        self.needs_grades = not timed and "grade" in self.fields
        self.add_machines([title for title in free if title not in timed])

    def looks_like_book(self, table: Table, free: list[Title]) -> bool:
        """Nothing in it names casts, or its empty ones cannot mean "as above"."""
        keys = set(self.of_book.values())
        if title := self.fields.get("cast"):
            texts = self.cells[title].texts
            if not any(texts):
                return True
            heats = self.cells[self.fields["charge"]].texts if "charge" in self.fields else texts
            lacks = any(heat and not cast for heat, cast in zip(heats, texts))
            return "postpone" in keys or lacks and any(a == b != "" for a, b in pairwise(texts))
        if keys & {"postpone", "count"} or ("order" in keys and "charge" not in self.fields):
            return True
        others = [t for t in free if t not in self.of_book and not self.holds_times(t)]
        return "position" not in self.fields and not guess_names(table, others, ["cast"])

    def book_lines(self) -> Iterable[str]:
        keys = self.of_book.values()
        if "tonnes" in keys or QUANTITY in keys:
            yield "heat_size: 150  # a guess: the tonnes in one heat"
        yield "sequencing:  # guesses: the rules by which heats without a cast are grouped"
        yield "  longest: 8  # heats in a cast"
        if "width" in keys:
            yield "  narrower: 100  # mm by which a heat may be narrower than the one before it"
            yield "  wider: 0"
        if "grade" in self.fields and len(grades := self.cells[self.fields["grade"]].counts) > 1:
            first, second, *_ = (yaml_key(" ".join(grade.split())) for grade in grades)
            yield "  # Two grades share a cast only if listed, with the price of the mixed slab."
            yield f"  # mixing: {{{first}: {{{second}: 20}}}}"
        if "width" in keys:
            casting, machines = list(self.stages.items())[-1]
            caster = yaml_key(machines[0] if machines else _first_machine(casting))
            yield "# Each caster's least and greatest width, and its minutes at some widths."
            yield f"# casters: {{{caster}: {{widths: [900, 1650], times: {{900: 56, 1650: 42}}}}}}"

    def holds_times(self, title: Title) -> bool:
        cells, name = self.cells[title], label(_stage_name(title)).rstrip("0123456789")
        if _is_process(name):
            return not cells.counts or (cells.typical or 0) * title.minutes > 4
        if not cells.typical or cells.on_the_clock or is_quantity(title.text, title.unit):
            return False
        return 8 <= cells.typical * title.minutes <= _LONGEST and bool(title.own)

    def add_stages(self, timed: list[Title]) -> None:
        names = list(dict.fromkeys(self.spanned.get(t) or _stage_name(t) for t in timed))
        stems = [re.sub(r"[\s#_-]*\d+$", "", name) or name for name in names]
        for name, stem in zip(names, stems):
            if stem != name and (_is_process(stem) or len(set(stems)) > 1 < stems.count(stem)):
                self.stages.setdefault(stem, []).extend(
                    [name] * ("#" not in name or stem not in names)
                )
            else:
                self.stages.setdefault(name, [])
        if not timed and (route := self.fields.get("route")):
            routes = (re.findall(r"[^\W_]+", text) for text in self.cells[route].counts)
            steps: list[str] = []
            for words in sorted(routes, key=len, reverse=True):
                new = [word for word in dict.fromkeys(words) if word not in steps]
                steps[-1:-1] = new
            self.stages = {step: [] for step in steps}
        elif not timed and "grade" in self.fields:
            self.stages = {"BOF": [], "LF": [], "CC": []}
        for stage in [stage for stage in self.stages if label(stage) in CASTING_WORDS]:
            self.stages[stage] = self.stages.pop(stage)

    def add_machines(self, others: list[Title]) -> None:
        if not self.stages:
            return
        names = ShopNames(Instance("", tuple(Stage(name, ()) for name in self.stages), ()))
        for title in filter(None, (self.fields.get("caster"), *others)):
            words = [
                re.sub(r"^(?:no\.? ?|#)?(\d+)[#号]?$", r"\1", w, flags=re.I)
                for w in self.words(title)
            ]
            place = names.place(title.own)
            stems = {names.stage(re.sub(r"\d+", "", word)) for word in words}
            if title is self.fields.get("caster"):
                stage = names.casting
            elif len(stems) == 1 and all(word[-1].isdigit() for word in words):
                stage = stems.pop() or (place[0][0] if place else "")
            else:
                continue
            if stage and not self.stages[stage] and len(words) <= limits.MACHINES_PER_STAGE:
                named = (stage + word if word.isdecimal() else word for word in words)
                self.stages[stage] = sorted(set(named), key=_in_order)

    def words(self, title: Title) -> list[str]:
        """The names in a column, each in its first spelling."""
        texts = (text for text in dict.fromkeys(self.cells[title].texts) if not is_blank(text))
        parts = (part.strip() for text in texts for part in re.split(r"[,;/+|，、]| or ", text))
        found: dict[str, str] = {}
        for part in parts:
            if label(part) not in ("", "any", "all"):
                found.setdefault(label(part), part)
        return list(found.values())

    def first_day(self) -> date | None:
        titles = filter(None, map(self.fields.get, MOMENTS))
        texts = {text for title in titles for text in self.cells[title].texts}
        order, days = self.settings.date_order or date_order(texts), []
        for text in filter(looks.is_dated, texts):
            with suppress(Unreadable):
                days.append(date_time(text, order).date())
        timed = any(text and not is_number(text) for text in texts)
        return min(days, default=date.today() if timed else None)

    def lines(self, source: str) -> Iterable[str]:
        yield f"# Drafted from {brief(source)}. Check each line, and add what is missing."
        if day := self.first_day():
            yield f"start: {day} 00:00  # when the plan begins"
        else:
            yield f"# start: {date.today()} 06:00  # when the plan begins, for clock times"
        yield "setup: 60  # a guess: the minutes between two casts on a caster"
        yield "stages:  # in processing order, casting last; `spread` guesses how much times vary"
        for k, (stage, machines) in enumerate(self.stages.items()):
            listed = ", ".join(map(yaml_key, machines or [_first_machine(stage)]))
            remark = "those that the list names" if machines else "add its other machines"
            rules = ", transport: 0, max_wait: null" if k else ""
            rules += f", spread: {10 if k else 5}%" if k + 1 < len(self.stages) else ""
            yield f"  - {{name: {yaml_key(stage)}, machines: [{listed}]{rules}}}  # {remark}"
        if ladles := "ladles" in self.fields and self.words(self.fields["ladles"]):
            names = sorted(ladles, key=_in_order)
            yield f"ladles: [{', '.join(f'{{name: {yaml_key(name)}}}' for name in names)}]"
        if self.is_book:
            yield from self.book_lines()
        if self.needs_grades:
            yield "grades:  # give the minutes; a stage that is left at null is skipped"
            times = ", ".join(f"{yaml_key(stage)}: null" for stage in self.stages)
            for grade in dict.fromkeys(filter(None, self.cells[self.fields["grade"]].texts)):
                yield f"  {yaml_key(' '.join(grade.split()))}: {{times: {{{times}}}}}"


def _first_machine(stage: str) -> str:
    return stage + "-" * stage[-1].isdigit() + "1"


def _stage_name(title: Title) -> str:
    """As it is typed, without a unit."""
    own = title.upper.upper() + title.own if title.own.isdecimal() else title.own
    if not title.in_group and title.upper and not _TIME.sub("", own):
        own = title.upper
    bare = own[: len(split_unit(own)[0])]
    name = _TIME.sub("", bare)
    return "CC" if label(name) == "cast" else name or bare


def _is_process(name: str) -> bool:
    return label(name) in (*PROCESSES, *CASTING_WORDS, *(word for kind in KINDS for word in kind))


def _in_order(name: str) -> tuple[int, str]:
    return len(name), name
