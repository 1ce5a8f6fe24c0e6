"""A stage's durations, from the columns of its start and its end."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, time
from functools import partial

from sccflow.formats.cells.table import is_blank
from sccflow.formats.cells.values import duration, is_number, whole_if_possible
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.heat_cells import Values, minute_of
from sccflow.formats.tables.titles import Title
from sccflow.model.faults import brief

_DAY, _LONGEST = 1440, 720


def span_times(values: Values, first: Title, last: Title) -> list[float | None]:
    """As `Values.times`. An end without a date is the next such time after its start."""
    midnight = datetime.combine(values.clock.start or datetime.now(), time())
    clock, on_clock = replace(values.clock, start=midnight, now=0), _has_clock_numbers(values)

    def minute(title: Title, text: str) -> tuple[float, bool]:
        """Since a midnight, and whether the day is left open."""
        text = on_clock and looks.clock_number(text) or text
        if is_number(text):
            found = values.minutes(title, text)
            days = values.settings.serial_dates is not False and clock.is_serial(found)
            return round(found * _DAY, 1) if days else found, False
        if looks.is_dated(text):
            return minute_of(clock, text, False), False
        return clock.minute(text) if clock.time_of_day(text) else duration(text), True

    starts, ends = (values.read(title, partial(minute, title)) for title in (first, last))
    lengths: list[float | None] = []
    for k, (row, start, end) in enumerate(zip(values.rows, starts, ends)):
        texts = row.at(first.column), row.at(last.column)
        length = 0.0 if texts[0] else None  # a dash skips the stage, whatever the grade says
        if start and end:
            length = round((end[0] - start[0]) % _DAY if end[1] else end[0] - start[0], 6)
        if is_blank(texts[0]) != is_blank(texts[1]) or not 0 <= (length or 0) < _LONGEST:
            fault = f"from '{brief(texts[0])}' to '{brief(texts[1])}' is no duration of a stage."
            values.faults.add(values.place(k, last), f"{fault} Give a start, and an end after it.")
            length = 1
        lengths.append(length and whole_if_possible(length))
    return lengths


def _has_clock_numbers(values: Values) -> bool:
    """From 0650 to 0731 are 41 minutes. From 650 to 731 they may be 81."""
    if values.settings.clock_numbers is not None:
        return values.settings.clock_numbers
    titles = [title for pair in values.columns.ends.items() for title in pair]
    filled = {text for title in titles for text in values.texts(title) if not is_blank(text)}
    if not filled or not all(map(looks.clock_number, filled)):
        return False
    if all(text.isdecimal() and text[0] != "0" for text in filled):
        values.faults.warn(
            values.table.place(values.table.header, titles[0].column),
            f"starts and ends such as '{min(filled)}' are read as times of day. Add "
            "read.clock_numbers=true to say that this is right, or read.clock_numbers=false for "
            "minutes.",
        )
    return True
