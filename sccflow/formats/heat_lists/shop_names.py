"""A shop's stages and machines, as a planner writes them in titles and cells."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache
from os.path import commonprefix
from typing import NamedTuple

from sccflow.formats.cells.table import is_blank, label
from sccflow.formats.tables.titles import (
    DURATION_WORDS,
    NUMBERING,
    Rank,
    languages,
    split_unit,
    without,
)
from sccflow.model import limits
from sccflow.model.instance import Instance, Stage

Where = tuple[str, ...]  # (step,) or (step, machine)

CASTING_WORDS = (
    "cc ccm casting caster casters concast continuouscasting continuouscaster strangguss sga "
    "stranggiessanlage stranggussanlage giessanlage giessmaschine giessen giess 连铸 连铸机 铸机 "
    "浇注 浇铸 浇钢"
).split()
# Words for one kind of stage. Degassers have none: there are too many kinds.
KINDS = [
    "bof bos ld converter convertor konverter blowing blas 转炉 吹炼".split(),
    "eaf electricarcfurnace arcfurnace elektroofen lichtbogenofen elo 电炉 电弧炉".split(),
    "lf lmf lrf ladlefurnace pfannenofen 精炼炉 钢包炉 钢包精炼炉 精炼".split(),
]
_WORK = (
    "processing process treatment standard planned behandlungs behandlung 处理 冶炼 精炼".split()
)
_UNIT_WORDS = [
    *NUMBERING,
    *"machine unit vessel station allowed anlage aggregat 工位 炉座 座 机".split(),
]
_ASIDES = (DURATION_WORDS, _WORK, _UNIT_WORDS, _UNIT_WORDS)
_AGAIN = re.compile(r"(.+?) ?(?:#(\d)|\(?(\d)(?:nd|rd|th)(?: visit)?\)?)|(\d)(?:nd|rd|th|\.) (.+)")


class Visit(NamedTuple):
    word: str
    stage: str | None  # None where the shop has no such stage
    machine: str | None


class ShopNames:
    def __init__(self, shop: Instance) -> None:
        self.stages = {stage.name: stage for stage in shop.stages}
        self.casting = shop.stages[-1].name if shop.stages else ""
        self.exact: dict[str, Where] = {m: (s.name, m) for s in shop.stages for m in s.machines}
        self.exact |= {name: (name,) for name in self.stages}
        self.by_label: dict[str, list[Where]] = defaultdict(list)
        for name, where in self.exact.items():
            self.by_label[label(name)].append(where)
        self._kinds = dict.fromkeys(CASTING_WORDS if shop.stages else (), self.casting)
        for words in KINDS:
            if len(alike := [name for name in self.stages if label(name) in words]) == 1:
                self._kinds |= dict.fromkeys(words, alike[0])
        words = sorted((*self.by_label, *self._kinds), key=len, reverse=True)
        self._any_name = re.compile("|".join(x for x in words if x[1:] and not x.isdecimal()))
        self.place, self.route = cache(self._place), cache(self._route)
        self.machines = {stage.name: lister(stage.machines) for stage in shop.stages}
        self.numbered = {s.name: lister(s.machines, self._numberer(s)) for s in shop.stages}

    def own(self, text: str) -> Where | None:
        """The stage or machine of this name, however it is spaced."""
        found = self.by_label.get(label(text) or "?", ())
        return self.exact.get(text) or (found[0] if len(found) == 1 else None)

    def stage(self, word: str) -> str | None:
        where = self.own(word)
        return where[0] if where and len(where) == 1 else self._kinds.get(label(word))

    def _place(self, title: str) -> tuple[Where, Rank] | None:
        """The stage or machine that a title speaks of."""
        bare = split_unit(title)[0]
        plain = re.sub(r"[\s_,/(\[]+(time|duration)[)\]]?$", "", bare)
        if where := self.own(title) or self.own(bare) or self.own(plain):
            return where, Rank.FIRM
        if re.fullmatch("cast ?(time|duration)", bare):
            return (self.casting,), Rank.LIKELY
        found = {self._described(part) for part in languages(bare)}
        where = self._described(bare) or (found.pop() if len(found) == 1 else None)
        return (where, Rank.LIKELY) if where else None

    def _described(self, text: str) -> Where | None:
        words = [label(text)]
        for asides in _ASIDES:
            words += [rest for word in words for rest in without(word, asides)]
        for word in words:
            if where := self.own(word):
                return where
            if stage := self._kinds.get(word):
                return (stage,)
            stem, digits = _stem_and_number(word)
            if digits and (stage := self.stage(stem)):
                if machine := self._numberer(self.stages[stage])(digits):
                    return stage, machine
        return None

    def later_visit(self, title: str) -> str | None:
        """The step that a title such as LF#2 or 2nd LF may name."""
        bare = re.sub(r" (time|duration)$", "", split_unit(title)[0])
        if (match := _AGAIN.fullmatch(bare)) and (stage := self.stage(match[1] or match[5])):
            visit = match[2] or match[3] or match[4]
            return stage if visit == "1" else f"{stage}#{visit}"
        return None

    def _numberer(self, stage: Stage) -> Callable[[str], str | None]:
        """Finds a stage's machine from 2, No. 2, 2# or Caster 2, and BOF-A from A."""
        shared = len(commonprefix([label(machine) for machine in stage.machines]))
        by_letter = {label(machine)[shared:]: machine for machine in stage.machines}
        by_number = defaultdict(list)
        for machine in stage.machines:
            by_number[_stem_and_number(label(machine))[1]].append(machine)

        def find(text: str) -> str | None:
            if label(text).isalpha() and len(label(text)) == 1:
                return by_letter.get(label(text))
            stem, digits = _stem_and_number(label(re.sub(r"\.0$", "", text.strip())))
            if not digits or len(found := by_number.get(digits, [])) != 1:
                return None
            if len(re.findall(r"\d+", text.removesuffix(".0"))) > 1:
                return None
            stems = (stem, *without(stem, _UNIT_WORDS))
            named = stem in ("", *_UNIT_WORDS) or stage.name in map(self.stage, stems)
            return found[0] if named else None

        return find

    def _route(self, text: str) -> tuple[Visit, ...]:
        """The visits in BOF-RH-LF-CC, with any separator. A machine may stand for its stage."""
        if is_blank(text):
            return ()
        words = re.findall(r"[^\W_]+(?:#\d+)?", unicodedata.normalize("NFKC", text[:1000]))
        words = [
            p for word in words if word.casefold() not in ("to", "then") for p in self._parts(word)
        ]
        visits: list[Visit] = []
        while words and len(visits) <= limits.STAGES:
            lengths = range(min(len(words), 4), 1, -1)  # a name may hold a separator
            length = next((k for k in lengths if self._visit(words[:k], visits).stage), 1)
            visits.append(self._visit(words[:length], visits))
            del words[:length]
        return tuple(visits)

    def _parts(self, word: str) -> list[str]:
        """A code may run the names together: LFRH."""
        parts = self._any_name.findall(label(word))
        return (
            parts
            if len(parts) > 1 and "".join(parts) == label(word) and "#" not in word
            else [word]
        )

    def initials(self, code: str) -> tuple[Visit, ...]:
        """The visits in a code such as BRLC, if each letter begins just one stage."""
        letters = label(code)[: limits.STAGES + 1]
        found = [[s for s in self.stages if label(s).startswith(letter)] for letter in letters]
        is_plain = all(len(stages) == 1 for stages in found)
        return tuple(Visit(stages[0], stages[0], None) for stages in found) if is_plain else ()

    def _visit(self, words: list[str], before: list[Visit]) -> Visit:
        word = " ".join(words)
        again = "#" in word and self.stage(word.rpartition("#")[0])
        if again and any(visit.stage == again for visit in before):
            return Visit(word, again, None)
        stage, *machine = self.own(word) or [self.stage(word)]
        return Visit(word, stage, machine[0] if machine else None)


def _stem_and_number(word: str) -> tuple[str, str]:
    numbers = re.findall(r"\d+", word)
    digits = numbers[0].lstrip("0") or "0" if len(numbers) == 1 else ""
    return re.sub(r"\d+", "", word), digits


def ladle_lister(shop: Instance) -> Callable[[str], tuple[str, ...]]:
    """Ladle L7 may be written as 7."""
    fleet = [ladle.name for ladle in shop.ladles]
    by_number = defaultdict(list)
    for name in fleet:
        by_number[_stem_and_number(name)[1]].append(name)
    single = {digits: names[0] for digits, names in by_number.items() if len(names) == 1 and digits}
    return lister(fleet, lambda text: single.get(text.strip().lstrip("0")))


def lister(
    known: Collection[str], other: Callable[[str], str | None] = lambda _: None
) -> Callable[[str], tuple[str, ...]]:
    """Reads the names in a cell such as "L1, L2", each in the shop's own spelling."""
    spelt = {label(name): name for name in known} | {name: name for name in known}

    def find(text: str) -> str | None:
        return spelt.get(text.strip()) or spelt.get(label(text) or text) or other(text)

    @cache
    def listed(text: str) -> tuple[str, ...]:
        if text in spelt:
            return (spelt[text],)
        if is_blank(text) or text.lower() in ("any", "all", "either", "alle", "beliebig", "任意"):
            return ()
        names: list[str] = []
        for part in re.split(r"[,;|\n，、或]| (?:or|oder|and|und|&) ", text):
            pieces = [part] if find(part) else re.split(r"[/+]", part)
            words = [w for piece in pieces for w in ([piece] if find(piece) else piece.split())]
            names += (find(word) or word for word in words)
        return tuple(dict.fromkeys(names))

    return listed
