"""Each heat's steps and times, from its row, its route and its grade."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sccflow.formats.cells.table import is_blank, label
from sccflow.formats.heat_lists.heat_cells import Values
from sccflow.formats.heat_lists.heat_rows import row_names
from sccflow.formats.heat_lists.shop_names import ShopNames, Visit
from sccflow.formats.heat_lists.span_times import span_times
from sccflow.formats.instances.grades import Grade
from sccflow.formats.instances.plant_fields import Time, numbered
from sccflow.formats.tables.titles import Title
from sccflow.model.faults import brief
from sccflow.model.rules.audit import unknown

Route = tuple[str, ...]


class HeatTimes:
    """Rows go by their index in `values`, whose first rows are the heats of `casts`."""

    def __init__(
        self, values: Values, casts: Sequence[str], grades: Mapping[str, Grade], names: ShopNames
    ) -> None:
        self.values, self.names, self.faults = values, names, values.faults
        self.columns = columns = values.columns
        self.read = {
            where: span_times(values, t, columns.ends[t]) if t in columns.ends else values.times(t)
            for where, t in columns.times.items()
        }
        order = {stage: k for k, stage in enumerate(names.stages)}
        whole = [(where[0], times) for where, times in self.read.items() if len(where) == 1]
        self.whole = sorted(whole, key=lambda pair: order.get(pair[0], len(order)))
        self.by_machine = defaultdict(list)
        for (step, *machine), times in self.read.items():
            if machine:
                self.by_machine[step].append((machine[0], times))
        self.routes = values.texts(columns.fields.get("route"))
        self.remarks: dict[str, list[int]] = defaultdict(list)
        self.grades = self._grades(casts, grades)

    def _grades(self, casts: Sequence[str], grades: Mapping[str, Grade]) -> list[Grade | None]:
        """A grade that is written once serves the cast's rows below it."""
        title = self.columns.fields.get("grade")
        if not (title and grades):
            return [None] * len(casts)
        texts = self.values.texts(title)
        spelt = {label(name): grade for name, grade in grades.items()}
        known = {text: grades.get(text) or spelt.get(label(text) or "?") for text in set(texts)}
        found: list[Grade | None] = []
        above: dict[str, Grade | None] = {}
        for k, (cast, text) in enumerate(zip(casts, texts)):
            if known[text] or not (is_blank(text) or text in '"〃'):
                above[cast] = known[text]
                if not known[text]:
                    self._unknown(k, title, text, grades)
            found.append(above.get(cast))
        return found

    def _unknown(self, k: int, title: Title, text: str, grades: Mapping[str, Grade]) -> None:
        if any(times[k] for where, times in self.read.items() if where[0] == self.names.casting):
            self.remarks[
                "the shop's `grades` lack the grade, so only the row's own times count."
            ].append(k)
        else:
            fault = unknown("grade", text, grades)
            self.faults.add(self.values.place(k, title), fault)

    def of(
        self, k: int, allowed: Mapping[str, Sequence[Sequence[str]]]
    ) -> tuple[dict[str, Time], Route | None]:
        """`allowed` holds the machines that each row lists, by stage."""
        grade = self.grades[k]
        visits = self.names.route(self.routes[k]) if self.routes[k] else ()
        route = None
        if grade or visits or self.by_machine:
            times, route = self._routed(k, self._own(k), grade, visits)
        else:
            times = {step: time for step, cells in self.whole if (time := cells[k])}
        for stage, cells in allowed.items():
            for step in (route or (stage,)) if cells[k] else ():
                if step in times and self._stage(step) == stage:
                    times[step] = self._only(k, times[step], cells[k], self.columns.machines[stage])
        return times, route

    def _stage(self, step: str) -> str:
        return step if step in self.names.stages else step.rpartition("#")[0]

    def _own(self, k: int) -> dict[str, Time]:
        """The row's cells. A stage that it skips in so many words has 0."""
        own: dict[str, Time] = {
            step: t for step, times in self.whole if (t := times[k]) is not None
        }
        for step, machines in self.by_machine.items():
            if found := {machine: t for machine, times in machines if (t := times[k])}:
                if own.get(step):
                    self.faults.add(
                        self.values.place(k, self.columns.times[step,]),
                        f"the row has times both for stage {step} and for its machines. "
                        "Keep one kind.",
                    )
                own[step] = found
            elif step not in own and (barred := [m for m, times in machines if times[k] == 0]):
                usual = (grade := self.grades[k]) and grade.times.get(step) or {}
                if not isinstance(usual, Mapping):
                    usual = dict.fromkeys(self.names.stages[self._stage(step)].machines, usual)
                own[step] = {m: time for m, time in usual.items() if m not in barred} or 0
        return own

    def _routed(
        self, k: int, own: dict[str, Time], grade: Grade | None, visits: Sequence[Visit]
    ) -> tuple[dict[str, Time], Route | None]:
        """A row's own cell goes before its grade's value."""
        times = {**grade.times, **own} if grade else own
        usual = [stage for stage in self.names.stages if times.get(stage)]
        if len(visits) == 1 and not visits[0].stage:
            visits = self._coded(k, visits[0].word, usual)
        if visits:
            steps = self._written(k, visits, usual)
        elif grade and grade.route:
            steps = [step for step in grade.route if own.get(step) != 0]
            for stage in usual:  # one that only the row has takes its usual place
                if stage not in steps:
                    later = usual[usual.index(stage) + 1 :]
                    steps.insert(
                        min((steps.index(s) for s in later if s in steps), default=0), stage
                    )
        else:
            steps = usual + [step for step in own if own[step] and step not in usual]
            return {step: times[step] for step in steps}, None
        if unused := [step for step, time in own.items() if time and step not in steps]:
            self.remarks[f"the route has no {', '.join(unused)}, so that time is not used."].append(
                k
            )
        for step in steps:
            if step not in times and times.get(stage := self._stage(step)):
                times[step] = times[stage]
                self.remarks[
                    f"{step} has no time of its own, and takes as long as {stage}."
                ].append(k)
        if untimed := [s for s in steps if not times.get(s) and s != self.names.casting]:
            remark = f"the route's {brief(', '.join(untimed))} has no time, and is skipped."
            self.remarks[remark].append(k)
            steps = [step for step in steps if step not in untimed]
        timed = {step: times[step] for step in steps if times.get(step)}
        known = [visit for visit in visits if visit.stage]
        for step, visit in zip(numbered([visit.stage or "" for visit in known]), known):
            if visit.machine and step in timed:
                timed[step] = self._only(
                    k, timed[step], [visit.machine], self.columns.fields["route"]
                )
        is_usual = steps == [stage for stage in self.names.stages if stage in timed]
        return timed, None if is_usual else tuple(steps)

    def _coded(self, k: int, code: str, usual: list[str]) -> Sequence[Visit]:
        """Letters could stand for much else, so they count only where the times agree."""
        visits, ends = self.names.initials(code), {*usual[:1], self.names.casting}
        if {visit.stage for visit in visits} | ends == set(usual) and visits:
            return visits
        remark = (
            f"the route '{brief(code)}' is an unknown code, so the heat visits each stage that has "
            f"a time. If that is wrong, write the route like {'-'.join(usual)}."
        )
        self.remarks[remark].append(k)
        return ()

    def _written(self, k: int, visits: Sequence[Visit], usual: list[str]) -> list[str]:
        """A route may name only the refining, and steps that the shop does not plan."""
        steps = list(numbered([visit.stage for visit in visits if visit.stage]))
        first, casting = next(iter(self.names.stages)), self.names.casting
        if casting not in steps:
            steps = (
                [first] * (first in usual and first not in (*steps, casting)) + steps + [casting]
            )
        if strange := [visit.word for visit in visits if not visit.stage]:
            if set(usual) <= set(steps):
                remark = (
                    f"the shop has no stage '{brief(strange[0])}', so that step is not planned."
                )
                self.remarks[remark].append(k)
            else:
                fault = unknown("stage", strange[0], self.names.stages)
                self.faults.add(self.values.place(k, self.columns.fields["route"]), fault)
        return steps

    def _only(self, k: int, time: Time, machines: Sequence[str], title: Title) -> Time:
        if isinstance(time, int | float):
            return dict.fromkeys(machines, time)
        if kept := {machine: minutes for machine, minutes in time.items() if machine in machines}:
            return kept
        fault = f"the row has no time on its machine, {', '.join(machines)}."
        self.faults.add(self.values.place(k, title), fault)
        return time

    def warn(self) -> None:
        for remark, rows in self.remarks.items():
            self.faults.warn(row_names((self.values.rows[k] for k in rows), self.columns), remark)
