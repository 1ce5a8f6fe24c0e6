"""Hours that repeat, as people write them: repeating downtime, and shifts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from sccflow.formats.cells.values import Unreadable, tidy
from sccflow.formats.instances.fields import Fields
from sccflow.formats.prices import words
from sccflow.model import limits
from sccflow.model.calendar import DAY, WEEK, WEEKDAYS
from sccflow.model.faults import brief
from sccflow.model.instance import Hours
from sccflow.model.validation import check_size

_TIME = r"\d+(?:[:.h]\d\d(?::00)?)?(?: ?(?:[ap]\.?m\b\.?|h\b|uhr))?"
_TO = r" ?(?:[-–—~]|\b(?:to|until|till|bis)\b) ?"
_SPAN = re.compile(rf"(\D*)({_TIME}){_TO}(\D*)({_TIME})(\D*)")
_ALL_DAY = re.compile(r"(\D+?),? all day")
_FILLERS = re.compile(r"\b(every|each|on|from|at|jeden|von)\b|[:()]")
_EXAMPLE = "Write it like 'every day 05:30-06:00' or 'Tuesdays 08:00-12:00'."
_DAY_KEYS, _TIME_KEYS = ("every", "days"), ("hours", "from", "to")


def is_repeat(item: Any) -> bool:
    """Of an entry under `downtime`, which is otherwise a pair of moments."""
    if isinstance(item, str):
        return not item[:1].isdigit() or bool(_SPAN.fullmatch(item[:100].lower()))
    return isinstance(item, Mapping)


def read_repeat(item: Any, place: str, fields: Fields) -> tuple[Hours, ...]:
    return _read(item, place, fields, needs_days=True)


def read_shifts(value: Any, fields: Fields) -> dict[str, Hours]:
    """From hours by name, or a list of entries with a `name`."""
    is_list = isinstance(value, list | tuple)
    entries = value if is_list else fields.mapping(value, "shifts").items()
    check_size(fields.faults, "shifts", len(entries), limits.SHIFTS)
    shifts: dict[str, Hours] = {}
    for entry in entries:
        if not is_list:
            name, item = entry
        elif isinstance(entry, Mapping) and "name" in entry:
            name, item = entry["name"], {key: x for key, x in entry.items() if key != "name"}
        elif isinstance(entry, Mapping) and len(entry) == 1:
            ((name, item),) = entry.items()
        else:
            fields.faults.add("shifts", "each needs a name and hours, as in {early: 06:00-14:00}.")
            continue
        name = fields.text(name, "shifts")
        place = f"shift {brief(name)}"
        if name in shifts:
            fields.faults.add(place, "the name is repeated. Give each shift its own.")
        if isinstance(item, list | tuple) and len(item) == 2:
            item = {"from": item[0], "to": item[1]}
        found = _read(item, place, fields, needs_days=False)
        if len(found) > 1:
            fields.faults.add(place, "lasts more than 24 hours. Divide it into several shifts.")
        elif found:
            shifts[name] = found[0]
    return shifts


def hours_text(hours: Hours) -> str:
    days = sorted(set(hours.days))
    on = "every day" if len(days) == 7 else ", ".join(WEEKDAYS[day][:3] for day in days)
    return f"{on} " + "-".join(f"{t // 60:02}:{t % 60:02}" for t in (hours.begins, hours.ends))


def _read(item: Any, place: str, fields: Fields, needs_days: bool) -> tuple[Hours, ...]:
    known = fields.faults.count
    text = _as_text(item, place, fields) if isinstance(item, Mapping) else fields.text(item, place)
    try:
        return () if fields.faults.count > known else _hours(tidy(text), needs_days)
    except Unreadable as error:
        fields.faults.add(place, str(error))
        return ()


def _as_text(item: Mapping[Any, Any], place: str, fields: Fields) -> str:
    """From {every: Tuesday, from: 08:00, to: 12:00}."""
    required = () if "hours" in item else ("from", "to")
    found = fields.record(item, place, (*_DAY_KEYS, *_TIME_KEYS), required)
    listed = (found[key] for key in _DAY_KEYS if key in found)
    days = (day for x in listed for day in (x if isinstance(x, list | tuple) else [x]))
    times = (fields.text(found[key], f"{place}, {key}") for key in _TIME_KEYS if key in found)
    return f"{', '.join(fields.text(day, place) for day in days)} {'-'.join(times)}"


def _hours(text: str, needs_days: bool) -> tuple[Hours, ...]:
    plain = _ALL_DAY.sub(r"\1 00:00-24:00", words.in_digits(text).lower())
    if not (match := _SPAN.fullmatch(plain)):
        if re.search(r"\d", text) or not _plain_days(plain):
            raise Unreadable(f"'{brief(text)}' is not understood as repeating hours. {_EXAMPLE}")
        _days(plain)
        raise Unreadable(
            f"'{brief(text)}' has no hours. Add them, or 'all day'. Within [ ], put an entry with "
            "commas in quotes: ['Mon, Wed 08:00-12:00']."
        )
    before, first, last_day, last, after = match.groups()
    begins, ends = _times(first, last)
    if not (named := _plain_days(f"{before} {after}")) and needs_days:
        raise Unreadable(
            f"'{brief(text)}' names no day. {_EXAMPLE} For a single downtime, write [[from, to]]."
        )
    days = _days(named or "day")
    if begins == DAY:
        raise Unreadable(f"'{brief(text)}' begins at 24:00. Write 00:00, with the next day.")
    if not last_day.strip():
        return (Hours(begins, ends % DAY, days),)
    if len(days) > 1 or len(until := _days(last_day)) > 1:
        raise Unreadable(f"'{brief(text)}' must run from one day to one day: Sat 22:00-Mon 06:00.")
    low = days[0] * DAY + begins
    high = low + ((until[0] * DAY + ends - low) % WEEK or WEEK)
    return tuple(
        Hours(at % DAY, min(at + DAY, high) % DAY, (at // DAY % 7,)) for at in range(low, high, DAY)
    )


def _plain_days(text: str) -> str:
    return " ".join(_FILLERS.sub(" ", text).split()).strip(" ,.")


def _days(text: str) -> tuple[int, ...]:
    text = _plain_days(text)
    if words.HOLIDAYS.search(text):
        raise Unreadable("holidays are not known. List each by its dates, as [from, to].")
    text = "daily" if text in ("day", "night", "tag") else text
    if not (days := words.weekdays(text) or words.weekdays(text.replace(" ", ","))):
        raise Unreadable(
            f"'{brief(text)}' is no day of the week. Name days like Tuesdays, Mon-Fri, 'Mon and "
            "Thu', weekends or every day. List any others by their dates, as [from, to]."
        )
    return tuple(sorted(days))


def _times(first: str, last: str) -> tuple[int, int]:
    begins, ends = _minute(first), _minute(last)
    has_one_half = ("m" in first) != ("m" in last) and 60 <= (
        ends if "m" in first else begins
    ) < 780
    # 9:00-5:00 may end that afternoon. 09:00-05:00 ends on the next day.
    is_short = (first.isdecimal() and last.isdecimal()) or re.fullmatch(r"[1-9]([:.]\d\d)*", last)
    if has_one_half or (is_short and ends <= begins < 780):
        raise Unreadable(
            f"'{first}-{last}' could mean two things. Use the 24-hour clock, as in 09:00-17:00."
        )
    return begins, ends


def _minute(text: str) -> int:
    hour, minute, *_ = *map(int, re.findall(r"\d+", text)), 0
    is_half = "m" in text
    if minute > 59 or (hour, minute) > ((12, 59) if is_half else (24, 0)):
        # Other programs' YAML readers turn an unquoted 22:00 into 1320.
        quotes = ", in quotes if another program reads the file first" * text.isdecimal()
        raise Unreadable(f"'{text}' is no time of day. Write it like 22:00{quotes}.")
    return 60 * (hour % 12 + 12 * ("p" in text) if is_half else hour) + minute
