"""schedule.xlsx: what is new or wrong, the heats, the casts, each machine's list, the ladles."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping

from xlsxwriter import Workbook

from sccflow.formats.schedules.sheets import Book, Row, Tone
from sccflow.model import limits
from sccflow.model.calendar import shift_spans
from sccflow.model.checker import TOLERANCE
from sccflow.model.instance import Charge
from sccflow.review import topics
from sccflow.review.actuals import shift_review
from sccflow.review.book import grade_and_width, grades, origin, postponed, runs_by_start, widths
from sccflow.review.cast_ends import cast_ends
from sccflow.review.changes import news
from sccflow.review.edition import edition
from sccflow.review.holdups import holdups
from sccflow.review.plan import Heat, Pause, Plan, Run, Step
from sccflow.review.remarks import remarks_on
from sccflow.review.risk import risks
from sccflow.review.slack import Slack, least_slack, limit_phrases, slack_of
from sccflow.review.topics import Cells, Moment, moment_or_none

_CASTING = ("Due", "Late (min)", "Supply release", "Ladle", "Slack (min)")
_OVERALL = ("Route", "Start", "Casting start", "Casting end", "Waits (min)")
_WORK = ("Start", "End", "Minutes", "Wait before (min)", "From", "To")
CHARGES = ("Charge", "Cast", *_OVERALL, *_CASTING)
DISPATCH = ("Charge", "Cast", *_WORK, *_CASTING, "Remark")
TRIPS = ("Ladle", "Use", "Charge", "Tap", "Freed", "Remark")
BOOK_CASTS = (
    *("Cast", "Origin", "Caster", "Start", "End", "Heats", "In order", "Grades", "Widths (mm)"),
    *("Why it ends", "Late (min)"),
)
_UNPRINTED = ("Held back by", "Family", "Setup (min)", "Changeover (min)", "Least slack (min)")
POSTPONED = ("Heat", "Grade", "Width (mm)", "Due", "Price", "Why")


def workbook_of(plan: Plan) -> bytes:
    instance, lists, file = plan.instance, _Lists(plan), io.BytesIO()
    heading = edition(plan)
    notes = list(lists.titles.values())
    with Workbook(file, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": instance.name, "comments": "Made by sccflow"})
        book = Book(workbook, plan.clock, heading)
        if plan.faults:
            book.add_topics("Faults", [topics.faults(plan)])
        if found := news(plan):
            book.add_topics("Changes", found)
        casts = _casts(plan, lists.slacks)
        if plan.book.loose:
            rows = [*map(Row, _of_book(plan, casts))]
            book.add_list("Casts", [*BOOK_CASTS, *_UNPRINTED], rows, _UNPRINTED)
        if plan.postponed:
            book.add_list("Postponed", [*dict.fromkeys([*POSTPONED, *notes])], lists.postponed())
        if found := shift_review(plan):
            book.add_topics("Plan and actual", found)
        if found := risks(plan):
            book.add_topics("Risks", found)
        rows = [*map(lists.charge, _heats(plan))]
        book.add_list("Charges", [*CHARGES, "Slack limited by", *notes], rows)
        if not plan.book.loose:
            book.add_list("Casts", [*casts[plan.runs[0]]], [*map(Row, casts.values())])
        for machine in instance.machines:
            rows = lists.dispatch(machine)
            book.add_list(machine, [*lists.headings, *notes] if rows else DISPATCH[:4], rows)
        if instance.ladles:
            book.add_list("Ladles", [*TRIPS, *notes], [*lists.trips()])
    return file.getvalue()


def _heats(plan: Plan) -> list[Heat]:
    """As listed. A book's casts were in no list, so its heats go as in the sheet of casts."""
    if not plan.book.loose:
        return list(plan.heats)
    return [heat for run in runs_by_start(plan) for heat in run.heats]


def _casts(plan: Plan, slacks: Mapping[str, Slack]) -> dict[Run, Cells]:
    held = holdups(plan)
    return {
        run: {
            "Caster": run.caster,
            "Cast": run.name,
            "Family": run.cast.family,
            "Heats": len(run.heats),
            "First": run.heats[0],
            "Last": run.heats[-1],
            "Start": Moment(run.start),
            "End": Moment(run.end),
            "Setup (min)": run.setup or None,
            "Changeover (min)": run.changeover or None,
            "Least slack (min)": least_slack(run, slacks),
            "Late (min)": run.lateness or None,
            "Held back by": held.get(run),
        }
        for run in plan.runs
    }


def _of_book(plan: Plan, casts: Mapping[Run, Cells]) -> Iterator[Cells]:
    for run in runs_by_start(plan):
        yield {
            **casts[run],
            "Origin": origin(plan, run),
            "In order": ", ".join(heat.name for heat in run.heats),
            "Grades": grades(run),
            "Widths (mm)": widths(run),
            "Why it ends": cast_ends(plan).get(run),
        }


class _Lists:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.slacks = plan, slack_of(plan)
        self.headings = [*DISPATCH[:2], *["Shift"] * bool(plan.instance.shifts), *DISPATCH[2:]]
        self.limited = limit_phrases(plan, self.slacks)
        ours = {"Slack limited by", *CHARGES, *self.headings, *TRIPS}
        ours |= {"Heat", "Price", "Why"} if plan.postponed else set()
        notes = (key for c in (*plan.instance.charges, *plan.postponed) for key in self._notes(c))
        self.titles = {key: f"{key} (note)" if key in ours else key for key in notes}
        self.pauses: dict[str, list[Pause]] = defaultdict(list)
        for pause in plan.pauses:
            if pause.start < plan.end:
                self.pauses[pause.machine].append(pause)

    def _notes(self, charge: Charge) -> Cells:
        return {**charge.notes, **grade_and_width(self.plan, charge)}

    def _titled(self, charge: Charge) -> Cells:
        return {self.titles[key]: text or None for key, text in self._notes(charge).items()}

    def postponed(self) -> list[Row]:
        """A heat list's own column of grades or widths takes the place of ours."""
        notes = {charge.name: self._titled(charge) for charge in self.plan.postponed}
        return [
            Row({**row, "Grade": None, "Width (mm)": None, **notes[str(row["Heat"])]})
            for row in postponed(self.plan).rows
        ]

    def _about(self, heat: Heat) -> Cells:
        """What every sheet says of a heat, with the heat list's own columns."""
        notes, ladle = self._titled(heat.charge), self.plan.schedule.ladles.get(heat.name)
        return {"Charge": heat.name, "Cast": heat.cast.name, "Ladle": ladle, **notes}

    def _casting(self, heat: Heat) -> Cells:
        due, slack = heat.charge.due, self.slacks.get(heat.name)
        return {
            "Due": moment_or_none(due),
            "Late (min)": None if due is None else heat.lateness,
            "Supply release": self.plan.schedule.draws.get(heat.name),
            "Slack (min)": slack and slack.minutes,
        }

    def _tone(self, *steps: Step) -> Tone:
        if any(step.op in self.plan.faults_at for step in steps):
            return "fault"
        if all(step.begun and step.op.end <= self.plan.instance.now for step in steps):
            return "past"
        new = self.plan.instance.published and any(step.was is None for step in steps)
        return "changed" if new or any(step.moved or step.stretch for step in steps) else "plain"

    def charge(self, heat: Heat) -> Row:
        overall: Cells = {
            "Route": " → ".join(step.op.machine for step in heat.steps),
            "Start": Moment(heat.steps[0].op.start),
            "Casting start": Moment(heat.pour.start),
            "Casting end": Moment(heat.pour.end),
            "Waits (min)": sum(step.wait for step in heat.steps),
            "Slack limited by": self.limited.get(heat.name),
        }
        return Row({**self._about(heat), **overall, **self._casting(heat)}, self._tone(*heat.steps))

    def dispatch(self, machine: str) -> list[Row]:
        """A machine's work in order, with its setups and downtime."""
        rows = [(step.op.start, self._work(heat, step)) for heat, step in self.plan.queues[machine]]
        for pause in self.pauses[machine]:
            kind = pause.kind.title()
            remark = pause.label if pause.kind in ("setup", "changeover") else None
            cells = {"Charge": kind, **_span(pause.start, pause.end), "Remark": remark}
            rows.append((pause.start, Row(cells, "pause")))
        return [
            Row({"Shift": self._shift(start), **row.cells}, row.tone)
            for start, row in sorted(rows, key=lambda entry: entry[0])
        ]

    def _shift(self, minute: float) -> str | None:
        if not 0 <= minute <= limits.LATEST:
            return None
        at = minute + TOLERANCE
        return next((name for name, _, _ in shift_spans(self.plan.instance, at, at)), None)

    def _work(self, heat: Heat, step: Step) -> Row:
        machines = [None, *(each.op.machine for each in heat.steps), None]
        k = heat.steps.index(step)
        cells = {
            **self._about(heat),
            **_span(step.op.start, step.op.end),
            **(self._casting(heat) if step.op is heat.pour else {}),
            "Wait before (min)": step.wait if k else None,
            "From": machines[k],
            "To": machines[k + 2],
            "Remark": "; ".join(remarks_on(self.plan, heat, step)) or None,
        }
        return Row(cells, self._tone(step))

    def trips(self) -> Iterator[Row]:
        named = {heat.name: heat for heat in self.plan.heats}
        for ladle in self.plan.instance.ladles:
            rows = [
                (low, Row({"Ladle": ladle.name, "Charge": "Out", **_trip(low, high)}, "pause"))
                for low, high in ladle.out
                if low < self.plan.end
            ]
            for use, (tap, freed, name) in enumerate(self.plan.trips.get(ladle.name, ()), start=1):
                was = self.plan.former_ladle(named[name])
                trip = {"Use": use, **_trip(tap, freed), "Remark": was and f"in place of {was}"}
                cells = {**self._about(named[name]), **trip}
                rows.append((tap, Row(cells, "changed" if was else "plain")))
            yield from (row for _, row in sorted(rows, key=lambda entry: entry[0]))


def _trip(start: float, end: float) -> Cells:
    return {"Tap": Moment(start), "Freed": Moment(end)}


def _span(start: float, end: float) -> Cells:
    return {"Start": Moment(start), "End": Moment(end), "Minutes": end - start}
