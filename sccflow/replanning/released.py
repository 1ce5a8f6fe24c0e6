"""A pin or window that was released stays so, though an edited file still has it."""

from __future__ import annotations

from dataclasses import replace

from msgspec import structs

from sccflow.model.history import History
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.replanning.in_force import InForce
from sccflow.replanning.relaxing import Decision, named


def remembered(
    history: History, asked: Instance, kept: Instance, edited: Instance | None = None
) -> History:
    """With what `asked` has and `kept` has given up. A pin that `edited` lacks is forgotten."""
    heats, pins = {charge.name for charge in kept.charges}, history.released_pins
    if edited and not edited.published:  # a replan's own instance lacks them all
        pins = tuple(pin for pin in pins if pin in edited.pinned)
    pins += tuple(pin for pin in asked.pinned if pin not in kept.pinned and pin not in pins)
    free = {cast.name for cast in kept.casts if cast.latest is None}
    windows = history.released_windows | {
        cast.name: cast.latest for cast in asked.casts if cast.latest is not None
    }
    return structs.replace(
        history,
        released_pins=tuple(pin for pin in pins if pin.charge in heats),
        released_windows={name: latest for name, latest in windows.items() if name in free},
    )


def without_released(shop: Instance, plan: InForce) -> tuple[Instance, list[Notice]]:
    """Of each such pin, `shop` keeps what the plan in force has left of it."""
    history, left = plan.history, {(pin.charge, pin.stage): pin for pin in plan.instance.pinned}
    pins = [p for p in shop.pinned if p in history.released_pins and p not in left.values()]
    windows = [z for z in shop.casts if (z.name, z.latest) in history.released_windows.items()]
    decisions: list[Decision] = [*pins, *windows]
    if not decisions:
        return shop, []
    names = "; ".join(named(shop, decision) for decision in decisions)
    text = f"These were released earlier, and stay so until you change them: {names}."
    eased = (left.get((pin.charge, pin.stage)) if pin in pins else pin for pin in shop.pinned)
    casts = (replace(z, latest=None) if z in windows else z for z in shop.casts)
    shop = replace(shop, pinned=tuple(filter(None, eased)), casts=tuple(casts))
    return shop, [Notice(text, "edited")]
