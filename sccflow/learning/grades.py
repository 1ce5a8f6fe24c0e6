"""Each grade's usual route, with its standard times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from sccflow.formats.instances.plant_fields import numbered
from sccflow.learning.records import Records
from sccflow.learning.routes import Heat, routes_of
from sccflow.learning.times import rounded
from sccflow.model.faults import brief
from sccflow.model.instance import Stage
from sccflow.replanning.logs.cells import Names

NO_GRADE = "standard"
_FEW = 5  # heats
_USUAL = 2 / 3  # of a grade's heats take its route, or else the user is told


def standard_times(
    log: Records,
    heats: Sequence[Heat],
    stages: Sequence[Stage],
    groups: Mapping[str, Mapping[tuple[str, str], Sequence[float]]],
    known: Iterable[str],
) -> dict[str, dict[str, float]]:
    """By grade and step, in the order of the route. Grades are spelt as the `known` ones."""
    routes, names = routes_of(heats, stages[-1].name), Names("grade", known)
    overall = {
        stage: fmean(x for own in each.values() for x in own) for stage, each in groups.items()
    }
    grades = sorted({heat[0].grade for heat in heats} - {""}) or [""]
    times, doubts = {}, dict[str, list[str]]()
    for grade in grades:
        name, taken = names.get(grade) or grade or NO_GRADE, routes[grade]
        route, count = max(taken.items(), key=lambda x: (x[1], len(x[0])), default=((), 0))
        if not route or not overall.keys() >= set(route):
            doubts.setdefault(
                f"are left out, as no heat is logged as far as {stages[-1].name}", []
            ).append(name)
            continue
        times[name] = {
            step: rounded(fmean(groups[stage].get((grade, step), [overall[stage]])))
            for stage, step in zip(route, numbered(route))
        }
        if taken.total() < _FEW:
            doubts.setdefault(f"rest on fewer than {_FEW} heats", []).append(name)
        elif count < _USUAL * taken.total():
            doubts.setdefault("often take another route than the drafted one", []).append(name)
    for doubt, own in doubts.items():
        listed = ", ".join(map(brief, own[:10])) + f" and {len(own) - 10:,} more" * (len(own) > 10)
        log.log.faults.warn("", f"these grades {doubt}: {listed}.")
    if "grade" not in log.log.columns.fields:
        remark = f"has no column Grade, so all heats count as one grade, `{NO_GRADE}`."
        log.log.faults.warn("", f"{remark} If it has, add read.columns=TITLE:grade")
    return times
