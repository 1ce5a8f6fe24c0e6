"""report.html: one file, with its styles, scripts and data inside."""

from __future__ import annotations

from datetime import UTC
from functools import cache
from importlib.resources import files
from math import isfinite
from typing import Any

from jinja2 import Environment, StrictUndefined, Template

from sccflow.model.result import Result
from sccflow.report import analysis, wording
from sccflow.report.palette import COLOURS, ink_on
from sccflow.report.ticks import CLOCK_STEPS
from sccflow.report.timeline import BLOCK_NAMES, Timeline

SCRIPTS = ("common.js", "gantt.js", "details.js", "controls.js", "convergence.js")
MOST_WAITS, MOST_LATE = 5, 500  # rows


@cache
def template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "number": wording.number,
        "moment": wording.moment,
        "counted": wording.count,
        "percent": lambda share: f"{100 * share:.0f} %",
    }
    assets = {"style": _asset("report.css"), "script": "\n".join(map(_asset, SCRIPTS))}
    return environment.from_string(_asset("report.html"), globals=assets)


def report_html(result: Result, timeline: Timeline) -> bytes:
    instance = result.instance
    loads = analysis.stage_loads(instance, timeline)
    resources = analysis.resource_loads(instance, timeline)
    tracks = list(enumerate(timeline.tracks))
    waits = [(index, track, bar) for index, track in tracks for bar in track.path if bar.wait]
    late = sorted((pair for pair in tracks if pair[1].lateness), key=lambda p: -p[1].lateness)
    kinds = {block.kind for block in timeline.blocks}
    page = template().render(
        result=result,
        instance=instance,
        timeline=timeline,
        colours=COLOURS,
        gap=wording.gap_phrase(result),
        size=wording.size_phrase(result),
        search=wording.search_phrase(result),
        terms=wording.weighted_terms(result),
        bounded=isfinite(result.lower_bound),
        loads=loads + [analysis.StageLoad(load, []) for load in resources],
        bottleneck=analysis.bottleneck(loads, resources),
        stage_waits=analysis.stage_waits(instance, timeline),
        longest_waits=sorted(waits, key=lambda entry: -entry[2].wait)[:MOST_WAITS],
        dated=sum(track.due is not None for track in timeline.tracks),
        late=late,
        most_late=MOST_LATE,
        energy=analysis.energy_parts(result, loads),
        legend={kind: name for kind, name in BLOCK_NAMES.items() if kind in kinds},
        plan=_plan(result, timeline),
    )
    return page.encode(errors="replace")


def _plan(result: Result, timeline: Timeline) -> dict[str, Any]:
    """What the scripts draw. Named tuples become arrays, which common.js names again."""
    start = result.instance.start
    return {
        **vars(timeline),
        # Read as UTC, the shop's clock is the same in a browser anywhere.
        "start": start and start.replace(tzinfo=UTC).timestamp() * 1000,
        "clockSteps": CLOCK_STEPS,
        "colours": [(colour, ink_on(colour)) for colour in COLOURS],
        "curve": analysis.convergence_of(result),
        "bound": result.lower_bound if isfinite(result.lower_bound) else None,
    }


def _asset(name: str) -> str:
    return (files("sccflow.report") / "assets" / name).read_text(encoding="utf-8")
