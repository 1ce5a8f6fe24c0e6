"""The verb learn."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sccflow.app.requests import Learn, Monitor
from sccflow.app.runs import folder_for
from sccflow.formats.atomic import write_atomically
from sccflow.formats.cells.document import read_document
from sccflow.formats.cells.text import user_path
from sccflow.formats.instances.instance_reader import read_shop
from sccflow.learning import routes, stops, times
from sccflow.learning.draft import shop_text
from sccflow.learning.grades import standard_times
from sccflow.learning.records import DELAYS, OPERATIONS, Records, SetAside, read_records
from sccflow.learning.times import StageTimes
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults
from sccflow.model.instance import Instance, Stage, Stops
from sccflow.model.notices import Notice, collecting
from sccflow.replanning.moments import DAY
from sccflow.study.folders import claimed

FILES = "shop.yaml", "times.png", "deviations.png", "stops.png", "set-aside.csv"


@dataclass(frozen=True)
class Learned:
    shop: str  # the text of shop.yaml
    times: Mapping[str, Mapping[str, float]]  # by grade and step
    stages: Mapping[str, StageTimes]
    stops: Mapping[str, Stops]  # by stage
    set_aside: tuple[SetAside, ...] = field(repr=False)
    notices: tuple[Notice, ...]
    folder: Path | None = None


def learn(request: Learn, monitor: Monitor) -> Learned:
    settings = request.settings
    if request.log is None:
        raise InputError("learn needs log=, a table of Heat, Machine, Start and End.")
    with collecting() as warnings:
        tree, shop, columns = _shop(request)
        log = read_records(request.log, OPERATIONS, shop, settings.read, columns)
        monitor.read(lines := [f"Log: {log.log}."])
        routes.assign_stages(log, shop.stages if shop else ())
        heats = routes.heats_of(log)
        stages = shop.stages if shop else routes.stages_of(heats)
        times.set_aside_outliers(log, heats)
        found = times.grouped(log.all)
        groups = {stage.name: found[stage.name] for stage in stages if stage.name in found}
        figures = {name: times.stage_times([*own.values()]) for name, own in groups.items()}
        standard = standard_times(log, heats, stages, groups, (tree or {}).get("grades") or ())
        delays, lengths, drafted = None, {}, {}
        if request.delays is not None:
            known = replace(shop or log.origin, stages=stages, time_zone=log.origin.time_zone)
            delays = read_records(request.delays, DELAYS, known, settings.read, columns)
            lengths, span = stops.stops_by_stage(delays, stages), stops.watched(delays, log)
            lines.append(f"Delays: {delays.log}; taken to cover {span / DAY:,.1f} days.")
            monitor.read(lines[1:])
            drafted = _stops(stages, lengths, span, delays)
    stages = tuple(
        replace(
            s,
            deviations=figures[s.name].deviations if s.name in figures else (),
            stops=drafted.get(s.name),
        )
        for s in stages
    )
    logs = [log, *([delays] if delays else ())]
    text = shop_text(tree, stages, standard, " and ".join(x.log.faults.source for x in logs))
    aside = tuple(row for each in logs for row in sorted(each.aside))
    notices = (*(Notice(line, "columns") for line in lines), *warnings)
    learned = Learned(text, standard, figures, drafted, aside, notices)
    if not request.keeps_files:
        return learned
    from sccflow.learning import charts

    files: dict[str, str | bytes] = {"shop.yaml": text, "times.png": charts.times_chart(groups)}
    files["deviations.png"] = charts.deviations_chart(groups, figures)
    files |= {"stops.png": charts.stops_chart(lengths, drafted)} if drafted else {}
    files |= {"set-aside.csv": _table(aside)} if aside else {}
    with claimed(folder_for(request, Path(log.log.faults.source).stem, "learned"), FILES) as folder:
        for name, content in files.items():
            write_atomically(folder / name, content)
    return replace(learned, folder=folder)


def _shop(request: Learn) -> tuple[Any, Instance | None, Mapping[str, str]]:
    """Its file's tree, its stages and clock, and its own titles."""
    if (source := request.settings.shop) is None:
        return None, None, {}
    faults, read = Faults(path := user_path(source)), request.settings.read
    tree = read_document(path, faults, read.encoding)
    shop = read_shop(tree, "shop", read, faults)
    return tree, shop.instance, shop.columns


def _stops(
    stages: Sequence[Stage], lengths: Mapping[str, Sequence[float]], span: float, delays: Records
) -> dict[str, Stops]:
    found = (
        (s.name, stops.stops_of(s, lengths[s.name], span, delays))
        for s in stages
        if s.name in lengths
    )
    return {name: each for name, each in found if each}


def _table(rows: Sequence[SetAside]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([SetAside._fields, *rows])
    return f"\ufeff{text.getvalue()}"  # by that mark Excel knows UTF-8
