"""The table of actuals: what the shift reports, a row for each operation."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from sccflow.formats.cells.table import Row, is_blank
from sccflow.formats.cells.values import Unreadable
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import Matched
from sccflow.model import limits
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Fact
from sccflow.model.rules.case import before
from sccflow.replanning.heats import Heats, Key
from sccflow.replanning.logs.cells import Names
from sccflow.replanning.logs.log import BadCell, Log, Source, open_log
from sccflow.replanning.logs.titles import LogKind
from sccflow.replanning.moments import DAY
from sccflow.solvers.infeasibility.wording import moment

_KIND = LogKind("heat", "machine", "start")


@dataclass
class Actuals:
    faults: Faults
    begun: dict[Key, Fact] = field(default_factory=dict)
    waiting: set[Key] = field(default_factory=set)  # listed without times: they have not begun
    ladles: dict[str, str] = field(default_factory=dict)  # by heat
    places: dict[Key, str] = field(default_factory=dict)  # the cell of its start
    summary: str = ""  # the columns that were read, and the rows that were not


@dataclass(frozen=True)
class _Line:
    row: Row = field(compare=False)
    machine: str
    start: float | None
    end: float | None


def read_actuals(
    source: Source, heats: Heats, now: float, settings: ReadSettings, columns: Mapping[str, str]
) -> Actuals:
    """`columns` are the shop's."""
    matched = open_log(source, "actuals", _KIND, settings, columns)
    if not matched.titles:
        return Actuals(matched.faults)
    actuals = _Reader(matched, heats, now, settings).read()
    matched.faults.raise_any()
    return actuals


class _Reader:
    def __init__(self, matched: Matched, heats: Heats, now: float, settings: ReadSettings) -> None:
        self.heats, self.now, self.faults = heats, now, matched.faults
        self.actuals = Actuals(self.faults)
        fleets = (*heats.shop.ladles, *heats.plan.instance.ladles) if heats.shop.ladles else ()
        self.names = {
            "heat": Names("heat", heats.routes),
            "machine": Names("machine", heats.stage_of),
            "ladle": Names("ladle", (ladle.name for ladle in fleets)),
        }
        optional = ("step", "ladle") if fleets else ("step",)
        self.log = Log(matched, _KIND.required, optional, self.names, settings)
        self.log.set_clock(heats.shop, now)
        self.cell, self.place = self.log.cell, self.log.place
        self.passed = Counter[str]()  # rows, by the reason

    def at(self, minute: float) -> str:
        return moment(self.heats.shop, minute)

    def name(self, row: Row, key: str, text: str = "") -> str | None:
        try:
            if not (text := text or self.cell(row, key)):
                raise Unreadable(f"is empty. Name the {key}.")
            return self.names[key].find(text)
        except Unreadable as error:
            self.faults.add(self.place(row, key), str(error))
            return None

    def read(self) -> Actuals:
        visits: dict[tuple[str, str], list[_Line]] = defaultdict(list)
        for row, text in self.rows_of_the_plan():
            heat, machine = self.name(row, "heat", text), self.name(row, "machine")
            if heat and machine and (line := self.line(row, heat, machine)):
                lines = visits[heat, self.heats.stage_of[machine].name]
                lines += [line] * (line not in lines)
                if line.start is not None or self.log.status(row) != "planned":
                    self.ladle(row, heat)
        for (heat, stage), lines in visits.items():
            self.assign(heat, stage, lines)
        self.check_heats()
        self.check_machines()
        passed = ", ".join(f"{count:,} {why}" for why, count in self.passed.items())
        self.actuals.summary = f"Actuals: {self.log}." + (
            passed and f" Rows passed over: {passed}."
        )
        return self.actuals

    def rows_of_the_plan(self) -> list[tuple[Row, str]]:
        """A plant's log also has the heats before the plan and after it."""
        rows, known = list(self.log.rows()), self.names["heat"].get
        spans = {}
        for row, heat in rows:
            if heat and not known(heat):
                with suppress(BadCell):  # a time of day is the last one before now
                    spans[row.number] = self.log.span(row, self.now - DAY / 2 + 1)
        starts = ((heat, spans.get(row.number, (None,))[0]) for row, heat in rows)
        earlier = {heat for heat, start in starts if start is not None and start < 0}
        kept, gone = [], Names("heat", self.heats.plan.history.left)
        for row, heat in rows:
            status, span = self.log.status(row), spans.get(row.number)
            if heat and not known(heat) and gone.get(heat):
                self.passed["of heats that have left the plan"] += 1
            elif status == "cancelled":
                self.passed["cancelled"] += 1
                if known(heat):
                    remark = f"is cancelled and passed over, but heat {heat} stays in the plan."
                    cure = f"To drop it, add drop={heat}."
                    self.faults.warn(self.place(row, "status"), f"{remark} {cure}")
            elif span and (status == "planned" or span == (None, None)):
                self.passed["planned for other heats"] += 1
                remark = f"the plan has no heat {brief(heat)}, so its planned rows are passed over."
                if self.passed["planned for other heats"] == 1:
                    self.faults.warn(self.place(row, "heat"), remark)
            elif heat in earlier:
                self.passed["from before the plan"] += 1
                if span and span[0] is not None and span[0] > -DAY / 4:
                    self.warn_if_busy(row, heat, span[1])
            else:
                kept.append((row, heat))
        return kept

    def warn_if_busy(self, row: Row, heat: str, end: float | None) -> None:
        machine = self.names["machine"].get(self.cell(row, "machine"))
        if machine and (end is None or before(self.now, end)):
            remark = f"heat {brief(heat)} is from before the plan, and is still on {machine}."
            cure = f'To keep the machine for it, add down="{machine} until TIME".'
            self.faults.warn(self.place(row, "end"), f"{remark} {cure}")

    def line(self, row: Row, heat: str, machine: str) -> _Line | None:
        stage = self.heats.stage_of[machine].name
        if not (steps := self.heats.visits(heat, stage)):
            route = "-".join(self.heats.routes[heat])
            fault = f"heat {heat} does not pass {stage}: its route is {route}. If it did, add the"
            self.faults.add(self.place(row, "machine"), f"{fault} step with again= first.")
            return None
        planned, status = self.heats.planned.get((heat, steps[0])), self.log.status(row)
        if status == "planned" and not self.log.columns.are_actual:
            return _Line(row, machine, None, None)
        try:
            start, end = self.log.span(row, min(self.now, planned.start if planned else self.now))
            if start is not None and end is not None and start < end <= 0:
                self.passed["from before the plan"] += 1
                remark = f"heat {heat} is in the plan, but this row ends before the plan starts."
                self.faults.warn(self.place(row, "start"), f"{remark} It is passed over.")
                return None
            if status == "running" and end is not None and before(end, self.now):
                end = None  # it was only expected
            self.check_times(row, heat, start, end, self.heats.standard(heat, steps[0], machine))
        except BadCell as error:
            self.faults.add(self.place(row, error.key), str(error))
            return None
        is_over = end is not None and not before(self.now + 1, end)
        if {"planned": start is not None, "running": start is None, "done": not is_over}.get(
            status or ""
        ):
            remark = (
                f"'{brief(self.cell(row, 'status'))}' does not fit the row's times, which count."
            )
            self.faults.warn(self.place(row, "status"), remark)
        return _Line(row, machine, start, end)

    def check_times(
        self, row: Row, heat: str, start: float | None, end: float | None, standard: float
    ) -> None:
        if start is None:
            if end is not None:
                raise BadCell("start", "is empty, but the operation has an end.")
        elif before(self.now, start):
            fault = f"{self.at(start)} is still to come: it is {self.at(self.now)}."
            raise BadCell("start", f"{fault} If it is only planned, leave its times out.")
        elif start < 0:
            raise BadCell("start", f"is before the shop's start, {self.at(0)}.")
        elif end is not None and before(end - start, limits.SHORTEST):
            raise BadCell("end", f"{self.at(end)} is not after the start, {self.at(start)}.")
        elif end is not None and end - start > 3 * standard + 60:
            took = f"heat {heat} would take {end - start:,.0f} min here, and its standard time is"
            if end - start > 3 * standard + DAY / 2:
                cure = "Mend the date, or leave it empty while the operation runs."
                raise BadCell("end", f"{took} {standard:g}. {cure}")
            self.faults.warn(self.place(row, "end"), f"{took} {standard:g}. It is taken as true.")

    def ladle(self, row: Row, heat: str) -> None:
        if self.heats.shop.ladles and not is_blank(self.cell(row, "ladle")):
            ladle = self.name(row, "ladle")
            if ladle and (first := self.actuals.ladles.setdefault(heat, ladle)) != ladle:
                fault = f"heat {heat} has ladle {ladle} here, and {first} above. It keeps one."
                self.faults.add(self.place(row, "ladle"), fault)

    def assign(self, heat: str, stage: str, lines: list[_Line]) -> None:
        """Where a heat visits a stage twice, a row is the visit that was planned nearest to it."""
        steps, planned = self.heats.visits(heat, stage), self.heats.planned
        timed = [line for line in lines if line.start is not None]
        waiting = [line for line in lines if line.start is None]
        lines = timed + waiting[: max(0, len(steps) - len(timed))]  # a planned row may linger
        if len(lines) > len(steps):
            rows = " and ".join(str(line.row.number) for line in lines[:5])
            visits = "once" if len(steps) == 1 else f"{len(steps)} times"
            fault = f"heat {heat} passes {stage} {visits}, but rows {rows} each have it there."
            self.faults.add(self.place(lines[-1].row, "machine"), fault)
            return
        lines.sort(key=lambda line: (line.start is None, line.start))

        def misfit(chosen: tuple[str, ...]) -> tuple[int, int, float]:
            named = sum(self.cell(line.row, "step") != s for s, line in zip(chosen, lines))
            pairs = [(planned.get((heat, s)), line.start) for s, line in zip(chosen, lines)]
            gaps = [abs(op.start - start) for op, start in pairs if op and start is not None]
            told = any("#" in self.cell(line.row, "step") for line in lines)
            return named * told, -len(gaps), sum(gaps)

        for step, line in zip(min(combinations(steps[:8], len(lines[:8])), key=misfit), lines):
            self.actuals.places[heat, step] = self.place(line.row, "start")
            if line.start is None:
                self.actuals.waiting.add((heat, step))
                continue
            expected = max(self.now, line.start + self.length(heat, step, line))
            end = expected if line.end is None else line.end
            fact = Fact(heat, step, line.machine, line.start, end, running=line.end is None)
            self.actuals.begun[heat, step] = fact

    def length(self, heat: str, step: str, line: _Line) -> float:
        """A casting is at its planned speed, and what began on time takes its planned time."""
        op = self.heats.planned.get((heat, step))
        if op and op.machine == line.machine:
            if step == self.heats.casting or line.start == op.start:
                return op.end - op.start
        return self.heats.standard(heat, step, line.machine)

    def check_heats(self) -> None:
        """A heat is in one place at a time. Its refining steps may have changed places."""
        begun = self.actuals.begun
        for heat in dict.fromkeys(heat for heat, _ in begun):
            route = self.heats.routes[heat]
            facts = [begun[heat, step] for step in route if (heat, step) in begun]
            slots = [route.index(fact.stage) for fact in facts]
            facts.sort(key=lambda fact: fact.start)
            for a, b in pairwise(facts):
                fault = f"heat {heat} starts on {b.machine} at {self.at(b.start)}"
                if a.stage == route[-1] or (b.stage == route[0] and len(route) > 1):
                    fault += f", after {a.machine}, against its route {'-'.join(route)}."
                elif before(b.start, a.end):
                    fault += (
                        f", but is on {a.machine} until {self.at(a.end)}. Mend one, or its End."
                    )
                else:
                    continue
                self.faults.add(self.actuals.places[heat, b.stage], fault)
            for slot, fact in zip(slots, facts):
                route[slot] = fact.stage

    def check_machines(self) -> None:
        """The past is fact even so, but it is more often a slip."""
        facts = sorted(self.actuals.begun.values(), key=lambda fact: (fact.machine, fact.start))
        for a, b in pairwise(facts):
            if a.machine == b.machine and before(b.start, a.end):
                remark = f"heat {b.charge} starts on {b.machine} while heat {a.charge} is there."
                self.faults.warn(self.actuals.places[b.charge, b.stage], remark)
