"""A stage's start and end, given in place of its duration."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping

from sccflow.formats.cells.table import label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import ShopNames, Where
from sccflow.formats.tables.titles import TIME_WORDS, Title, split_unit, without

_START = (
    "start begin beginn anfang from von ab in on ein debut début inicio início inizio początek "
    "začátek zahájení od начало 开始 起始 进站 到站"
)
_END = (
    "end ende finish stop to until bis out off aus fin fim fine koniec konec do конец окончание "
    "结束 终止 完成 出站 离站"
)
_EDGES = dict.fromkeys(_START.split(), "start") | dict.fromkeys(_END.split(), "end")


def edge(text: str, names: ShopNames) -> tuple[Where, str] | None:
    """The stage of a title such as "LF start" or "Gießende", and which of its ends that is."""
    word = label(split_unit(text)[0])
    for stem in () if names.own(text) else (word, *without(word, TIME_WORDS)):
        for affix, side in _EDGES.items():
            for rest in without(stem, [affix]):
                if place := names.place(rest):
                    return place[0], side
    return None


def find_spans(
    cells: Mapping[Title, Cells], names: ShopNames, named: Mapping[str, str]
) -> dict[Where, tuple[Title, Title]]:
    """In an unknown language, two columns of moments that name one stage are its start and end."""
    found = defaultdict(list)
    for title, own in cells.items():
        text = named.get(title.among(named) or "", title.readings[0])
        if known := edge(text, names):
            if not own.counts or own.mostly(lambda t: looks.is_moment(t) or looks.is_duration(t)):
                found[known[0]].append((known[1], title))
        elif len(words := re.findall(r"[^\W_]+", text[:100])) > 1 and own.mostly(looks.is_moment):
            if len(places := {place[0] for place in map(names.place, words) if place}) == 1:
                found[places.pop()].append(("", title))
    spans = {}
    for where, edges in found.items():
        sure = any(side or cells[title].on_the_clock for side, title in edges)
        if sure and len(edges) == 2 and not edges[0][0] == edges[1][0] != "":
            (first, start), (second, end) = edges
            spans[where] = (end, start) if first == "end" or second == "start" else (start, end)
    return spans
