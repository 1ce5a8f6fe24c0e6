"""What a plan makes of an order book: its casts, and the heats that it postpones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

from sccflow.model.instance import Charge
from sccflow.review.cast_ends import cast_ends
from sccflow.review.plan import Plan, Run
from sccflow.review.topics import Cells, Topic, moment_or_none
from sccflow.review.words import count, listed, number, postponed_at

MOST_CASTS, MOST_HEATS = 10, 10  # that the terminal lists: casts, and heats of one cast


def runs_by_start(plan: Plan) -> list[Run]:
    return sorted(plan.runs, key=lambda run: run.start)


def grades(run: Run, arrow: str = " → ") -> str | None:
    return _steps((heat.charge.grade for heat in run.heats), arrow)


def widths(run: Run, arrow: str = " → ") -> str | None:
    return _steps((_width(heat.charge) for heat in run.heats), arrow)


def origin(plan: Plan, run: Run) -> str:
    if plan.is_formed(run.cast):
        return "formed"
    return "formed earlier" if run.cast.name in plan.history.formed else "given"


def grade_and_width(plan: Plan, charge: Charge) -> dict[str, str | float]:
    """Of a book's heat, unless its notes have them already."""
    noted = {title.casefold().partition(" ")[0] for title in charge.notes}
    if charge.grade in charge.notes.values():  # under a title such as Steel grade
        noted.add("grade")
    own = {"Grade": charge.grade, "Width (mm)": charge.width} if plan.book.loose else {}
    return {k: x for k, x in own.items() if x and k.casefold().partition(" ")[0] not in noted}


def casts(plan: Plan) -> Topic:
    """Its lines are of the first casts that are not yet poured."""
    formed = [cast for cast in plan.instance.casts if plan.is_formed(cast)]
    size = sum(len(cast.charges) for cast in formed)
    earlier = sum(cast.name in plan.history.formed for cast in plan.book.casts)
    others = {"formed earlier": earlier, "given": len(plan.book.casts) - earlier}
    lead = f"{len(formed):,} formed of {count(size, 'loose heat')}" if formed else "None formed"
    lead = ", ".join([lead, *(f"{n:,} {kind}" for kind, n in others.items() if n)]) + "."
    coming = [run for run in runs_by_start(plan) if run.end > plan.instance.now]
    lines = [line for run in coming[:MOST_CASTS] for line in _cast_lines(plan, run)]
    if (more := len(coming) - MOST_CASTS) > 0:
        lines.append(f"and {more:,} more, in the report and the workbook")
    return Topic("casts", "Casts", lead, lines=lines, most_lines=len(lines))


def postponed(plan: Plan) -> Topic:
    """The soonest due first."""
    heats = sorted(plan.postponed, key=lambda charge: (charge.due is None, charge.due or 0))
    reasons, told = _reasons(plan), postponed_lines(plan)
    rows: list[Cells] = [
        {
            "Heat": charge.name,
            "Grade": charge.grade,
            "Width (mm)": charge.width,
            "Due": moment_or_none(charge.due),
            "Price": charge.postpone,
            "Why": _without_price(charge, reasons.get(charge.name)),
        }
        for charge in heats
    ]
    lines = [told[charge.name] for charge in heats]
    lead = "None: every heat is made."
    if heats:
        price = number(sum(charge.postpone or 0 for charge in heats))
        some = f"{len(heats):,} of {count(len(plan.book.loose), 'loose heat')}"
        lead = f"{some}, at a price of {price}: {listed([charge.name for charge in heats])}."
    return Topic("postponed", "Postponed heats", lead, rows, lines)


def postponed_lines(plan: Plan) -> dict[str, str]:
    """By heat: a sentence, with the reason where the run has found one."""
    reasons = _reasons(plan)
    return {c.name: reasons.get(c.name) or _postponed_line(c) for c in plan.postponed}


def _reasons(plan: Plan) -> dict[str, str]:
    return {notice.subject: notice.text for notice in plan.notices if notice.code == "postponed"}


def _without_price(charge: Charge, reason: str | None) -> str | None:
    """For a table that has the heat and its price in other columns."""
    return reason and reason.removeprefix(f"{postponed_at(charge)}: ")


def _cast_lines(plan: Plan, run: Run) -> Iterator[str]:
    """Without arrows, which not every console can show."""
    clock, sizes = plan.clock, widths(run, " > ")
    times = f"{clock.when(run.start)} to {clock.until(run.start, run.end)}"
    cast = f"{run.name} ({origin(plan, run)}) on {run.caster}"
    facts = [cast, times, grades(run, " > "), sizes and f"{sizes} mm"]
    names = listed([heat.name for heat in run.heats], MOST_HEATS)
    yield f"{', '.join(filter(None, facts))}: {names}"
    if why := cast_ends(plan).get(run):
        yield f"  why it ends: {why}"


def _postponed_line(charge: Charge) -> str:
    if charge.postpone is None:  # in an edited plan
        return f"Heat {charge.name} is in no cast, and may not be postponed."
    return f"Heat {postponed_at(charge)}."


def _width(charge: Charge) -> str | None:
    return f"{charge.width:g}" if charge.width else None


def _steps(values: Iterable[str | None], arrow: str) -> str | None:
    """Each value, and then each that it changes to."""
    return arrow.join(value for value, _ in groupby(filter(None, values))) or None
