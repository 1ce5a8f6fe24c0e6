"""What each column of a heat list means."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sccflow.formats.cells.table import Table, column_letters, is_blank, label
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Instance
from sccflow.model.validation import check_size

_NUMBERED = ("", "no", "nr", "number", "id", "name")
_SPELLINGS = {
    "cast": [word + end for word in ("cast", "sequence", "seq") for end in _NUMBERED] + ["浇次"],
    "charge": [word + end for word in ("charge", "heat") for end in _NUMBERED] + ["炉次", "炉号"],
    "caster": ["caster", "casters"],
    "setup": ["setup", "setuptime"],
    "release": ["release", "releasetime", "releasedate"],
    "due": ["due", "duedate", "duetime", "deadline"],
    "demand": ["demand"],
    "ladles": ["ladles", "ladle"],
}
_FIELDS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}
_MINUTES = re.compile(r"[\s_,/(\[]+(time|duration|min|mins|minutes|h+:mm)\.?[)\]]?$", re.I)

Where = tuple[str, ...]  # (stage,) or (stage, machine)


@dataclass
class Columns:
    fields: dict[str, int] = field(default_factory=dict)
    times: dict[Where, int] = field(default_factory=dict)
    notes: dict[str, int] = field(default_factory=dict)


def is_header(cells: Sequence[str], shop: Instance) -> bool:
    """Two titles that a heat list may have, one of them for the charge or the cast."""
    labels = {label(_bare(cell)) for cell in cells}
    keys = {_FIELDS[word] for word in labels if word in _FIELDS}
    timed = labels & {label(name) for s in shop.stages for name in (s.name, *s.machines)} - {""}
    return bool(keys & {"cast", "charge"}) and len(keys) + len(timed) > 1


def find_columns(table: Table, shop: Instance, notes: Collection[str], faults: Faults) -> Columns:
    columns = Columns()
    names: dict[str, Where] = {m: (stage.name, m) for stage in shop.stages for m in stage.machines}
    names |= {stage.name: (stage.name,) for stage in shop.stages}
    by_label = defaultdict(list)
    for name, where in names.items():
        by_label[label(name)].append(where)
    wanted_notes = {label(title) for title in notes}
    unknown = []
    words = {label(_bare(title)) for title in table.header.cells if title not in names}
    for column in table.used_columns():
        title = " ".join(table.header.at(column).split())
        place, bare = table.place(table.header, column), label(_bare(title))
        paths = [names[title]] if title in names else by_label.get(label(title), by_label.get(bare))
        path = paths[0] if title and paths and len(paths) == 1 else None
        key = _FIELDS.get(bare)
        if key and path and title != path[-1] and path[-1] in table.header.cells:
            path = None  # "Cast" beside a stage named CAST
        if key != bare and key in words and not path:
            key = None  # beside "Cast", a column "Sequence" is something else
        if title and label(title) in wanted_notes:
            _add_note(columns, title, column)
        elif path and path not in columns.times:
            columns.times[path] = column
        elif key and key not in columns.fields:
            columns.fields[key] = column
        elif path or key:
            first = columns.times[path] if path else columns.fields[key or ""]
            faults.add(
                place,
                f"'{brief(title)}' means the same as column {column_letters(first)}. Remove or "
                "rename one.",
            )
        else:
            unknown.append(column)
            _add_note(columns, title or f"column {column_letters(column)}", column)
    check_size(faults, "other columns", len(columns.notes), limits.NOTES)
    for column in unknown:
        _check_note(table, column, columns, by_label, faults)
    _check_complete(table, columns, shop, faults)
    return columns


def _bare(title: str) -> str:
    """Without a unit, as in "LF time (min)"."""
    return _MINUTES.sub("", _MINUTES.sub("", title[:300]))


def _add_note(columns: Columns, title: str, column: int) -> None:
    columns.notes[f"{title} ({column_letters(column)})" if title in columns.notes else title] = (
        column
    )


def _check_note(
    table: Table, column: int, columns: Columns, names: Mapping[str, list[Where]], faults: Faults
) -> None:
    """Refuse a title that is probably a slip, and warn of one that may be."""
    title, place = table.header.at(column), table.place(table.header, column)
    word, words = label(_bare(title)), {label(part) for part in re.split(r"[\W_]+", title[:300])}
    words.discard("")
    values = [text for row in table.rows[:200] if not is_blank(text := row.at(column))]
    timelike = all(re.fullmatch(r"[\d.,: ]+(m|min|h)?", text) for text in values)
    covered = {path[0] for path in columns.times}
    by_machine = {path[0] for path in columns.times if len(path) == 2}
    doubts = []  # (sure, what it resembles)
    for name, (path, *_) in names.items():
        if word and (_is_slip(word, name) or name in words):
            lacking = path[0] not in covered or (path[0] in by_machine and len(path) == 2)
            if lacking or timelike:
                kind = "machine" if len(path) == 2 else "stage"
                doubts.append((lacking and path not in columns.times, f"{kind} {path[-1]}"))
    for spelling, key in _FIELDS.items():
        if key not in columns.fields and (_is_slip(word, spelling) or spelling in words):
            doubts.append((len(word) > 2 and spelling not in words, f"the column '{key}'"))
    if doubts:
        sure, meant = max(doubts, key=lambda doubt: (doubt[0], doubt[1].startswith("stage")))
        cure = f"Correct the title, or mark it as a note with read.notes=[{brief(title)}]."
        if sure:
            faults.add(place, f"'{brief(title)}' looks like a misspelling of {meant}. {cure}")
        else:
            faults.warn(place, f"'{brief(title)}' is taken as a note, not as {meant}. {cure}")
    elif not title:
        faults.warn(place, "this column has no title, and is taken as a note.")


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


def _check_complete(table: Table, columns: Columns, shop: Instance, faults: Faults) -> None:
    place = f"row {table.header.number}"
    covered = {path[0] for path in columns.times}
    notes = f" Taken as notes: {brief(', '.join(columns.notes))}." if columns.notes else ""
    for key, other in (("cast", "sequence"), ("charge", "heat")):
        if key not in columns.fields:
            faults.add(place, f"the header needs a column '{key}' (or '{other}').")
    if (casting := shop.stages[-1].name) not in covered:
        faults.add(
            place,
            f"the header needs a column '{casting}' for the casting times, or one for each caster."
            + notes,
        )
    for stage in shop.stages[:-1]:
        if stage.name not in covered:
            faults.warn(
                place, f"no column for stage {stage.name}, so every charge skips it.{notes}"
            )
