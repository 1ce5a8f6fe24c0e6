"""The table of actuals: what the shift reports, a row for each operation."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from sccflow.formats.cells.table import Layout, Row, Table, is_blank, label, read_table
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import Unreadable
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.faults import Faults, brief, suggestion
from sccflow.model.instance import Fact
from sccflow.model.rules.case import before
from sccflow.replanning.columns import columns_of, is_header
from sccflow.replanning.heats import Heats, Key
from sccflow.replanning.moments import Moments
from sccflow.solvers.infeasibility.wording import moment

Source = str | Path | Iterable[Mapping[str, Any]]

_DITTOS = ("", '"', "〃")
_RUNNING = ("running", "ongoing", "inprogress", "open", "läuft", "进行中")


@dataclass
class Actuals:
    faults: Faults
    begun: dict[Key, Fact] = field(default_factory=dict)
    waiting: set[Key] = field(default_factory=set)  # listed without times: they have not begun
    ladles: dict[str, str] = field(default_factory=dict)  # by heat
    places: dict[Key, str] = field(default_factory=dict)  # the cell of its start


@dataclass(frozen=True)
class _Line:
    row: Row = field(compare=False)
    machine: str
    start: float | None
    end: float | None


def read_actuals(source: Source, heats: Heats, now: float, settings: ReadSettings) -> Actuals:
    """`source` is a file, or rows as mappings from titles to values."""
    needs = "the columns Heat, Machine, Start and End"
    if isinstance(source, str | Path):
        layout = Layout(needs, is_header, limits.OPERATIONS)
        faults = Faults(path := user_path(source))
        table = read_table(path, layout, settings)
        table.check_widths(faults)
    else:
        faults, table = Faults("actuals"), _table_of(list(source))
        if table.rows and not is_header(table.header.cells):
            faults.add("", f"it needs {needs}.")
    faults.raise_any()
    actuals = _Reader(table, heats, now, settings, faults).read()
    faults.raise_any()
    return actuals


def _table_of(records: list[Mapping[str, Any]]) -> Table:
    titles = list(dict.fromkeys(title for record in records for title in record))
    cells = (["" if r.get(title) is None else str(r[title]) for title in titles] for r in records)
    return Table(Row(0, [*map(str, titles)]), [*map(Row._make, enumerate(cells, 1))], None)


class _Names:
    """Finds a name whatever its case and spacing, and after 007 has become 7 or 7.0."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind, self.names, self.loose = kind, dict.fromkeys(names), defaultdict(list)
        for name in self.names:
            self.loose[self._key(name)].append(name)

    @staticmethod
    def _key(text: str) -> str:
        return label(re.sub(r"^'?0*(\d+)([.,]0)?$", r"\1", text))

    def find(self, text: str) -> str:
        if text in self.names:
            return text
        if len(found := self.loose.get(self._key(text), [])) == 1:
            return found[0]
        raise Unreadable(f"unknown {self.kind} '{brief(text)}'. {suggestion(text, self.names)}")


class _Reader:
    def __init__(
        self, table: Table, heats: Heats, now: float, settings: ReadSettings, faults: Faults
    ) -> None:
        self.table, self.heats, self.now, self.faults = table, heats, now, faults
        self.actuals = Actuals(faults)
        self.columns = columns_of(table.header.cells)
        self.struck = table.sheet.struck if table.sheet and settings.struck_rows != "keep" else {}
        spelling = table.spelling(settings, self.columns["start"] + self.columns["end"])
        self.moments = Moments(heats.shop, spelling)
        if table.sheet:
            self.moments.clock = replace(self.moments.clock, epoch=table.sheet.epoch)
        fleets = (*heats.shop.ladles, *heats.plan.instance.ladles) if heats.shop.ladles else ()
        self.names = {
            "heat": _Names("heat", heats.routes),
            "machine": _Names("machine", heats.stage_of),
            "ladle": _Names("ladle", (ladle.name for ladle in fleets)),
        }

    def at(self, minute: float) -> str:
        return moment(self.heats.shop, minute)

    def cell(self, row: Row, key: str) -> str:
        return row.at(self.columns[key][0]) if self.columns[key] else ""

    def place(self, row: Row, key: str) -> str:
        if not self.table.header.number:
            return f"row {row.number}, {key}"
        return self.table.place(row, self.columns[key][0])

    def name(self, row: Row, key: str) -> str | None:
        try:
            if not (text := self.cell(row, key)):
                raise Unreadable(f"is empty. Name the {key}.")
            return self.names[key].find(text)
        except Unreadable as error:
            self.faults.add(self.place(row, key), str(error))
            return None

    def time(self, row: Row, key: str, near: float) -> float | None:
        """A time may stand twice, as in schedule.csv: in minutes and on the clock."""
        texts = [row.at(column) for column in self.columns[key]]
        texts = [text for text in texts if not is_blank(text) and label(text) not in _RUNNING]
        try:
            minutes = [self.moments.nearest(text, near) for text in texts]
            if minutes and max(minutes) - min(minutes) >= 1:
                raise Unreadable(f"the row has both {' and '.join(map(brief, texts))}. Keep one.")
        except Unreadable as error:
            self.faults.add(self.place(row, key), str(error))
            raise
        return minutes[0] if minutes else None

    def read(self) -> Actuals:
        if self.table.header.number and not self.columns["end"]:
            # If only its title were unknown, every operation would be taken as still running.
            self.faults.add(f"row {self.table.header.number}", "has no column End. Add one.")
            self.faults.raise_any()
        visits: dict[tuple[str, str], list[_Line]] = defaultdict(list)
        heat = None
        for row in self.table.rows:
            if not any(self.cell(row, key) for key in ("machine", "start", "end")):
                self.faults.warn(f"row {row.number}", "holds no operation, and is passed over.")
                continue
            if self.struck.get(row.number, set()) & {
                *self.columns["heat"],
                *self.columns["machine"],
            }:
                remark = "is struck out, and is passed over. Add read.struck_rows=keep to read it."
                self.faults.warn(f"row {row.number}", remark)
                continue
            if self.cell(row, "heat") not in _DITTOS or heat is None:
                heat = self.name(row, "heat")
            machine = self.name(row, "machine")
            if heat and machine and (line := self.line(row, heat, machine)):
                lines = visits[heat, self.heats.stage_of[machine].name]
                lines += [line] * (line not in lines)
                self.ladle(row, heat)
        for (heat, stage), lines in visits.items():
            self.assign(heat, stage, lines)
        self.check_heats()
        self.check_machines()
        return self.actuals

    def line(self, row: Row, heat: str, machine: str) -> _Line | None:
        stage = self.heats.stage_of[machine].name
        if not (steps := self.heats.visits(heat, stage)):
            route = "-".join(self.heats.routes[heat])
            fault = f"heat {heat} does not pass {stage}: its route is {route}. If it did, add the"
            self.faults.add(self.place(row, "machine"), f"{fault} step, and give instance=.")
            return None
        planned = self.heats.planned.get((heat, steps[0]))
        try:
            start = self.time(row, "start", min(self.now, planned.start if planned else self.now))
            end = self.time(row, "end", self.now if start is None else start)
        except Unreadable:
            return None
        if start is None:
            key, fault = "start", "" if end is None else "is empty, but the operation has an end."
        elif before(self.now, start):
            key, fault = "start", f"{self.at(start)} is still to come: it is {self.at(self.now)}."
        elif start < 0:
            key, fault = "start", f"is before the shop's start, {self.at(0)}."
        elif end is not None and before(end - start, limits.SHORTEST):
            key, fault = "end", f"{self.at(end)} is not after the start, {self.at(start)}."
        else:
            fault = ""
        if fault:
            self.faults.add(self.place(row, key), fault)
        return None if fault else _Line(row, machine, start, end)

    def ladle(self, row: Row, heat: str) -> None:
        if self.heats.shop.ladles and not is_blank(self.cell(row, "ladle")):
            ladle = self.name(row, "ladle")
            if ladle and (first := self.actuals.ladles.setdefault(heat, ladle)) != ladle:
                fault = f"heat {heat} has ladle {ladle} here, and {first} above. It keeps one."
                self.faults.add(self.place(row, "ladle"), fault)

    def assign(self, heat: str, stage: str, lines: list[_Line]) -> None:
        """Where a heat visits a stage twice, a row is the visit that was planned nearest to it."""
        steps, planned = self.heats.visits(heat, stage), self.heats.planned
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
            expected = max(self.now, line.start + self.heats.standard(heat, step, line.machine))
            end = expected if line.end is None else line.end
            fact = Fact(heat, step, line.machine, line.start, end, running=line.end is None)
            self.actuals.begun[heat, step] = fact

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
