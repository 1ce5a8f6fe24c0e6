"""Plugins' settings as earlier releases had them, so that what those stored keeps its meaning."""

from __future__ import annotations

from typing import Any

from sccflow.moved import released_target
from sccflow.settings.schema import Node

IMBO = "sccflow.plugins.algorithms.imbo.imbo"
SEPARATE = "sccflow.plugins.algorithms.separate.separate"
LADLE = "sccflow.plugins.decoders.ladle.ladle"
# What `ladle` was until release 0.2.
BY_CAST = {
    "name": "ladle-by-cast",
    "_target_": "sccflow.plugins.decoders.ladle_by_cast.ladle_by_cast",
}

# Parameters that came after release 0.2, each with the value at which it changes nothing.
_ADDED: dict[str, dict[str, Any]] = {
    IMBO: {"ties": "stay", "sorting": "round"},
    SEPARATE: {"decoder": "ladle-by-cast"},
    "sccflow.plugins.algorithms.ccabc.ccabc": {"start": "lpt"},
    "sccflow.plugins.algorithms.pso.pso": {"local_search": False},
    "sccflow.plugins.algorithms.psob.psob": {"local_search": False},
    "sccflow.plugins.decoders.fifo.fifo": {"cast_order": "arrival"},
    "sccflow.plugins.decoders.idle_ratio.idle_ratio": {"order_idles": True},
}


def as_first_recorded(node: Node) -> Node:
    """The node as release 0.2 wrote it, if that release could do the same."""
    if BY_CAST.items() <= node.items():
        return node | {"name": "ladle", "_target_": LADLE}
    if isinstance(target := node.get("_target_"), str):
        node = node | {"_target_": released_target(target)}
    added = _ADDED.get(str(node.get("_target_")), {})
    return {key: value for key, value in node.items() if (key, value) not in added.items()}


def as_meant(recorded: Node) -> Node:
    """A node that release 0.2 or 0.1 recorded, in today's terms."""
    if recorded.get("_target_") == LADLE:
        return recorded | BY_CAST
    return _ADDED.get(str(recorded.get("_target_")), {}) | recorded
