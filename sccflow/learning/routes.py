"""From a log's rows to its stages, its heats and each grade's usual route."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

from sccflow.formats.cells.table import label
from sccflow.formats.instances.plant_fields import numbered
from sccflow.learning.records import Record, Records
from sccflow.model.instance import Stage
from sccflow.replanning.moments import DAY

Heat = list[Record]
_RARE = 0.01  # of the busiest machine's rows; a name below that is more often a slip


def assign_stages(records: Records, stages: Sequence[Stage]) -> None:
    """By the shop, or else by the log's own column, or else LF1 and LF2 make the stage LF."""
    of = {machine: stage.name for stage in stages for machine in stage.machines}
    if not of:
        stated, spellings = defaultdict[str, Counter[str]](Counter), dict[str, str]()
        for record in records.all:
            stated[record.machine][record.stage.partition("#")[0]] += 1
        most = max(counts.total() for counts in stated.values())
        for machine, counts in stated.items():
            if counts.total() >= _RARE * most:
                stem = re.sub(r"^\W*\d+[\W号]*|[\W_]*\d+[a-zA-Z号#]?$|[\W_]+[A-Z]$", "", machine)
                name = counts.most_common(1)[0][0]
                name = name if name and not name.isdecimal() else stem or machine
                of[machine] = spellings.setdefault(label(name), name)
    for record in records.all:
        record.stage = record.step = of.get(record.machine, "")
        if not record.stage:
            records.set_aside(record, f"machine {record.machine} is in too few rows to be trusted.")


def heats_of(records: Records) -> list[Heat]:
    """Each in the order of time, with its steps and one grade. A name may be used again."""
    named, heats = defaultdict(list), list[Heat]()
    for record in records.all:
        if record.stage and record.start is not None:
            named[record.heat].append(record)
    for own in named.values():
        own.sort(key=lambda record: record.start or 0)
        last = -float("inf")
        for record in own:
            if (record.start or 0) - last > DAY / 2:
                heats.append([])
            heats[-1].append(record)
            last = record.start or 0
    for heat in heats:
        grades = [record.grade for record in heat if record.grade]
        grade = max(reversed(grades), key=grades.count, default="")  # it may be regraded
        for record, step in zip(heat, numbered([record.stage for record in heat])):
            record.grade, record.step = grade, step
    return heats


def stages_of(heats: Sequence[Heat]) -> tuple[Stage, ...]:
    """In the order in which heats pass them."""
    places, machines = defaultdict(list), defaultdict(set)
    for heat in heats:
        for k, record in enumerate(heat):
            places[record.stage].append((k + 0.5) / len(heat))
            machines[record.stage].add(record.machine)
    # Casting is what heats end with, however long their routes.
    casting = Counter(heat[-1].stage for heat in heats).most_common(1)[0][0]
    ordered = sorted(places, key=lambda stage: (stage == casting, fmean(places[stage])))
    return tuple(Stage(name, tuple(sorted(machines[name]))) for name in ordered)


def routes_of(heats: Sequence[Heat], casting: str) -> dict[str, Counter[tuple[str, ...]]]:
    """By grade, how many heats took each route as far as the caster."""
    routes = defaultdict[str, Counter[tuple[str, ...]]](Counter)
    for heat in heats:
        if heat[-1].step == casting:
            routes[heat[0].grade][tuple(record.stage for record in heat)] += 1
    return routes
