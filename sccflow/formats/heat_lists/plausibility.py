"""Values that can be read, and are hard to believe."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from statistics import median

from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import row_names, some
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.tables.titles import Title
from sccflow.model.faults import brief
from sccflow.model.instance import Charge, Instance

_FORMULA = re.compile(r"=($|.*([A-Z]\$?\d|[A-Z]\())")  # a name may begin with =
_DAY = 1440
_WEEKS = 14 * _DAY


def check_cells(values: Values) -> None:
    """Refuse what would pass for a duration or a name, and is none."""
    columns, faults = values.columns, values.faults
    cells = {
        t: Cells(values.texts(t)[:200]) for t in columns.times.values() if t not in columns.ends
    }
    cells = {title: own for title, own in cells.items() if own.counts and title.minutes == 1}
    clocks = [title for title, own in cells.items() if own.on_the_clock]
    for title in clocks:
        name = brief(title.text)
        tell = faults.add if len(clocks) == len(cells) > 1 else faults.warn
        tell(
            values.table.place(values.table.header, title.column),
            f"'{name}' seems to hold times of day, such as {next(iter(cells[title].counts))}, and "
            f"not durations. Give the minutes, or the two columns '{name} start' and '{name} end'. "
            f"If they are minutes and seconds, title it '{name} (mm:ss)'.",
        )
    for title in columns.fields.values() if values.table.sheet else ():
        texts = values.texts(title)
        if formulas := [text for text in set(texts) if _FORMULA.match(text)]:
            fault = (
                "is a formula without a saved result. Open the file in a spreadsheet and save it."
            )
            faults.add(values.first(title, texts, formulas), fault)


def warn_of_times(times: Mapping[Title, Sequence[float | None]], values: Values) -> None:
    """A time far from its column's others, and a column far from the other columns."""
    middles = {}
    for title, cells in times.items():
        if not (ranked := sorted(filter(None, cells))):
            continue
        middles[title] = middle = ranked[(len(ranked) - 1) // 2]
        upper = ranked[max(0, 3 * (len(ranked) - 1) // 4)]
        lower = ranked[-1 - 3 * (len(ranked) - 1) // 4]
        most = upper * (3 if len(ranked) > 2 else 8)
        least = lower / 4 if upper <= 2 * lower and len(ranked) > 2 else 0
        if ranked[0] < least or ranked[-1] > most:
            far = [k for k, time in enumerate(cells) if time and not least <= time <= most]
            own = [title, *filter(None, [values.columns.ends.get(title)])]
            typed = (" to ".join(values.rows[k].at(t.column) for t in own) for k in far)
            texts = some(f"'{brief(text)}'" for text in typed)
            remark = f"{texts} is far from the column's usual {middle:g} min. Check it."
            values.faults.warn(values.places(far, title), remark)
    for title, middle in middles.items():
        others = [other for each, other in middles.items() if each is not title]
        usual, name = median(others or [middle]), brief(title.text)
        if middle < 3 and (usual > 15 * middle or max(middles.values()) < 1.5):
            cure = f"If they are hours, title it '{name} (h)'."
        elif middle > 300 and (middle > 15 * usual or min(middles.values()) > 600):
            cure = f"If they are seconds, title it '{name} (s)', or '{name} (mm:ss)'."
        else:
            continue
        place = values.table.place(values.table.header, title.column)
        values.faults.warn(place, f"the times of '{name}' are about {middle:g} min. {cure}")


def warn_of_heats(instance: Instance, charges: Sequence[Charge], values: Values) -> None:
    """`charges` are in the order of the rows of `values`."""
    first, faults = instance.stages[0].name, values.faults
    lacking = [k for k, charge in enumerate(charges) if first not in charge.times]
    if lacking and len(charges) > 2 and len(lacking) <= max(1, len(charges) // 5):
        # A heat that is melted in another kind of furnace has a stage that the others lack.
        begins = {next(iter(charges[k].times), "") for k in lacking}
        if any(first in charge.times and not begins.isdisjoint(charge.times) for charge in charges):
            rows = row_names((values.rows[k] for k in lacking), values.columns)
            faults.warn(rows, f"no time at {first}, unlike the others, so that stage is skipped.")
    if instance.start is None:
        return
    casting = instance.stages[-1]
    busy = len(charges) * _least(charges[0].times[casting.name]) / len(casting.machines)
    for key in ("due", "release"):
        if (title := values.columns.fields.get(key)) is None:
            continue
        moments = [getattr(charge, key) or 0 for charge in charges]
        if far := [k for k, minute in enumerate(moments) if minute > _WEEKS + 2 * busy]:
            faults.warn(
                values.places(far, title),
                f"is {moments[far[0]] / _DAY:.0f} days after the shop's start, "
                f"{instance.start:%Y-%m-%d %H:%M}. Check the date, and `start` in the shop.",
            )
    dated = [charge for charge in charges if charge.due]
    if (
        "due" in values.columns.fields
        and dated
        and all((c.due or 0) <= min(60, sum(map(_least, c.times.values())) / 2) for c in dated)
    ):
        title = values.columns.fields["due"]
        faults.warn(
            values.table.place(values.table.header, title.column),
            f"no heat can be cast by such due dates as minute {dated[0].due:g}. Write them like "
            f"2026-03-02 14:30, or if they are hours from the start, "
            f"title it '{brief(title.text)} (h)'.",
        )


def _least(time: float | Mapping[str, float]) -> float:
    return min(time.values(), default=0) if isinstance(time, Mapping) else time
