"""The outages of a replan by release 0.2, whose instance does not tell them from the shop's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from sccflow.formats.cells.document import read_document
from sccflow.formats.load import load_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults
from sccflow.model.history import Down, Outage
from sccflow.replanning.in_force import InForce
from sccflow.replanning.moments import Moments
from sccflow.replanning.outages import spans_of
from sccflow.replanning.words import Dispatch, Word


def with_earlier_outages(plan: InForce, folder: Path) -> InForce:
    """From the `down` in its config.yaml, and in those of the runs before it that are at hand."""
    if plan.history.first_planned or not plan.instance.published:
        return plan
    said = dict.fromkeys(_said(plan, folder))
    outages = tuple(o for o in said if (o.start, o.end) in spans_of(plan.instance, o.name))
    return replace(plan, history=structs.replace(plan.history, outages=outages))


def _said(plan: InForce, folder: Path) -> Iterator[Outage]:
    seen, moments = set(), Moments(plan.instance, ReadSettings())
    with suppress(InputError):
        while folder.resolve() not in seen:
            seen.add(folder.resolve())
            config = read_document(file := folder / "config.yaml", Faults(file))
            if not isinstance(config, dict) or not config.get("plan"):
                return
            if config.get("down"):
                now = load_instance(folder / "instance.json").now
                dispatch = Dispatch(plan, plan.instance, now, moments)
                for text in config["down"]:
                    dispatch.take(Word("down", str(text)))
                yield from (event.outage for event in dispatch.events if isinstance(event, Down))
            before = Path(str(config["plan"]))
            before = before.parent if before.suffix in (".csv", ".json") else before
            folder = before if before.is_dir() else folder.parent / before.name
