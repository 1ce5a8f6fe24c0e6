"""casts.csv: a plan's casts as a heat list, for a planner to edit and run again."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.table import label
from sccflow.formats.cells.values import whole_if_possible
from sccflow.formats.schedules.names import NOTE_MARK, as_text
from sccflow.model.grouping import formed, postponed
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.schedule import Schedule
from sccflow.review.clock import WallClock

Column = tuple[str, Sequence[Any]]  # its title, and its cells with None for an empty one
_ALWAYS = ("Cast", "Heat", "Postpone")


def write_casts_csv(book: Instance, schedule: Schedule, path: str | Path) -> None:
    """In the order of casting, and then the postponed heats, which have no cast."""
    casting = book.stages[-1].name
    starts = {op.charge: op.start for op in schedule.operations if op.stage == casting}
    ordered = sorted(formed(book, schedule.casts).casts, key=lambda z: starts[z.charges[0].name])
    left = postponed(book, schedule.casts)
    heats = [*(heat for cast in ordered for heat in cast.charges), *left]
    casts = [*(cast for cast in ordered for _ in cast.charges), *[None] * len(left)]
    columns: list[Column] = [
        (title, list(map(_text, cells)))
        for title, cells in (*_fields(book, heats, casts), *_times(book, heats))
        if title in _ALWAYS or any(cell is not None for cell in cells)
    ]
    columns += _extras(heats, columns) + _notes(heats, columns)
    text = io.StringIO()
    csv.writer(text).writerows(zip(*([as_text(title), *cells] for title, cells in columns)))
    write_atomically(path, text.getvalue().encode("utf-8-sig"))  # Excel needs the mark


def _fields(book: Instance, heats: list[Charge], casts: list[Cast | None]) -> Iterator[Column]:
    clock = WallClock(book)

    def moment(minute: float | None) -> str | float | None:
        if minute is None or (reading := clock.reading(minute)) is None:
            return minute
        if minute % 1:
            return f"{minute} min"
        return (clock.doubled(minute) or reading).isoformat(
            " ", "auto" if reading.second else "minutes"
        )

    def setup(cast: Cast | None) -> float | None:
        if cast is None or cast.setup == book.setup or isinstance(cast.setup, Mapping):
            return None
        return cast.setup

    yield "Cast", [cast and cast.name for cast in casts]
    yield "Heat", [heat.name for heat in heats]
    for key in "grade", "width", "family":
        yield key.title(), [getattr(heat, key) for heat in heats]
    yield "Release", [moment(heat.release or None) for heat in heats]
    yield "Due", [moment(heat.due) for heat in heats]
    if any(heat.weight != 1 for heat in heats):
        yield "Tardiness weight", [heat.weight for heat in heats]
    yield "Postpone", [heat.postpone for heat in heats]
    yield "Demand", [heat.demand or None for heat in heats]
    yield "Ladles", [", ".join(heat.ladles or ()) or None for heat in heats]
    yield "Setup", list(map(setup, casts))
    yield "After", [", ".join(cast.after if cast else ()) or None for cast in casts]
    yield "Earliest cast start", [moment(z.earliest or None) if z else None for z in casts]
    yield "Latest cast start", [moment(z.latest) if z else None for z in casts]


def _times(book: Instance, heats: list[Charge]) -> Iterator[Column]:
    """A dash skips a stage, where an empty cell would leave it to the grade."""
    routes = [[book.stage_of(step.name).name for step in book.route(heat)] for heat in heats]
    if any(route != [s.name for s in book.stages if s.name in route] for route in routes):
        yield "Route", [" > ".join(route) for route in routes]
    steps = dict.fromkeys((*(s.name for s in book.stages), *(s for c in heats for s in c.times)))
    for step in steps:
        stage, times = book.stage_of(step), [heat.times.get(step, "-") for heat in heats]
        yield step, [None if isinstance(time, Mapping) else time for time in times]
        for machine in stage.machines if step == stage.name else ():
            yield machine, [t.get(machine) if isinstance(t, Mapping) else None for t in times]


def _extras(heats: list[Charge], columns: list[Column]) -> list[Column]:
    """The fields of plugins, as far as a cell can hold them."""
    taken, found = {label(title) for title, _ in columns}, list[Column]()
    for key in dict.fromkeys(key for heat in heats for key in heat.extras):
        cells = [heat.extras.get(key) for heat in heats]
        if label(key) not in taken and all(isinstance(x, str | float | int | None) for x in cells):
            found.append((key, list(map(_text, cells))))
    return found


def _notes(heats: list[Charge], columns: list[Column]) -> list[Column]:
    """But for those that only repeat a heat's grade, family or route."""
    fields = [cells for title, cells in columns if title in ("Grade", "Family", "Route")]
    found = list[Column]()
    for title in dict.fromkeys(title for heat in heats for title in heat.notes):
        notes = [_text(heat.notes.get(title)) for heat in heats]
        if not any(all(map(_repeats, notes, own)) for own in fields):
            found.append((title + NOTE_MARK, notes))
    return found


def _repeats(note: str, cell: str) -> bool:
    return not note or label(note) == label(cell) != ""


def _text(value: Any) -> str:
    if value is None or value == "-":
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return as_text(value) if isinstance(value, str) else str(whole_if_possible(value))
