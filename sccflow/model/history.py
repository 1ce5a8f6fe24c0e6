"""What a replan carries on from the plans before it, apart from its instance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sccflow.model.schedule import Operation


@dataclass(frozen=True)
class History:
    version: int = 1  # in its folder; without one, 1 more than the plan that it replaces
    # Each `replanning.events.Event` that still holds, in the order in which they were said.
    events: tuple[Any, ...] = ()
    first_planned: tuple[Operation, ...] = ()  # each operation as the first plan with it had it
    gone: Mapping[str, float] = field(default_factory=dict)  # heat -> when it left the instance
    wear: Mapping[str, int] = field(default_factory=dict)  # ladle -> the trips of those heats
    # By heat: `report.colouring.heat_colours` of the plan that it replaces.
    colours: Mapping[str, int] = field(default_factory=dict)
