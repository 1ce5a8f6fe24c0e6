"""What each column of a table of actuals means."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sccflow.formats.cells.table import label
from sccflow.formats.heat_lists.titles import meaning
from sccflow.formats.tables.titles import languages

_WORDS = {
    "heat": "heat",
    "machine": "machine unit station equipment resource aggregate maschine aggregat anlage 设备 "
    "工位 机器",
    "start": "start started begin began beginn anfang von from 开始",
    "end": "end ended finish finished stop ende bis to 结束",
    "ladle": "ladle pfanne 钢包",
    "step": "step stage schritt stufe 工序",
}
_MEANINGS = {word: key for key, words in _WORDS.items() for word in words.split()}
_TITLE = re.compile(
    rf"(actual|act|real|ist|实际)?({'|'.join(_MEANINGS)})(actual|act|ist)?"
    r"(?:no|nr|number|nummer|id|name|datetime|time|at|zeit|时间|时刻|编号|号)?(?:min|minutes|hhmm)?"
)


def is_header(cells: Sequence[str]) -> bool:
    return {"heat", "machine", "start"} <= {_meaning(cell)[0] for cell in cells}


def columns_of(titles: Sequence[str]) -> dict[str, list[int]]:
    """The columns for each meaning. Beside "Actual start", "Start" is taken to be the plan's."""
    meanings = [_meaning(title) for title in titles]
    return {
        key: [k for k, found in enumerate(meanings) if found == (key, True)]
        or [k for k, found in enumerate(meanings) if found[0] == key]
        for key in _WORDS
    }


def _meaning(title: str) -> tuple[str | None, bool]:
    """What a column holds, and whether its title says that this is no plan."""
    is_plan = re.search(r"plan|soll|sched|target|计划", title[:300], re.I)
    for part in () if is_plan else (title, *languages(title)[:1]):
        if match := _TITLE.fullmatch(label(part)):
            return _MEANINGS[match[2]], bool(match[1] or match[3])
    listed = meaning(title)  # a heat may be titled as in a heat list
    return "heat" if listed and listed[0] == "charge" else None, False
