"""How a plan of an order book groups its heats otherwise than another plan."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from sccflow.model.grouping import Grouping
from sccflow.review.plan import Plan
from sccflow.review.topics import Topic
from sccflow.review.words import count, heats

Moves = dict[tuple[str | None, str | None], list[str]]  # by the cast before and after, if any


def regrouping(plan: Plan, was: Grouping, was_postponed: Collection[str]) -> Topic:
    """From the other plan's casts, given or formed. A heat that only one plan knows is left out.

    Each plan numbers its formed casts anew, so casts are matched by their heats.
    """
    moves = Moves()
    before = dict.fromkeys(was_postponed) | {h: name for name, own in was.items() for h in own}
    after: dict[str, str | None] = {heat.name: heat.cast.name for heat in plan.heats}
    for heat, cast in (after | dict.fromkeys(c.name for c in plan.postponed)).items():
        if heat in before:
            moves.setdefault((before[heat], cast), []).append(heat)
    same = _matched(moves)
    out = {old: own for (old, new), own in moves.items() if old and not new}
    taken = {new: own for (old, new), own in moves.items() if new and not old}
    moved = {(a, b): own for (a, b), own in moves.items() if a and b and same.get(a) != b}
    lines = [f"Postponed from cast {old}: {heats(own, len(own))}" for old, own in out.items()]
    lines += [f"Taken into cast {new}: {heats(own, len(own))}" for new, own in taken.items()]
    for (old, new), own in moved.items():
        target = f"cast {new}" if old != new else "another of that name"
        lines.append(f"From cast {old} to {target}: {heats(own, len(own))}")
    for old, new in same.items():
        lines += _of_same_cast(old, new, was[old], moves[old, new])
    facts = [
        f"{count(sum(map(len, groups)), 'heat')} {fate}"
        for fate, groups in (
            ("postponed", [*out.values()]),
            ("taken in", [*taken.values()]),
            ("in another cast", [*moved.values()]),
        )
        if groups
    ]
    lead = "; ".join(facts) or "No heat changes cast"
    return Topic("regrouping", "Casts", f"{lead}.", lines=lines, most_lines=24)


def _matched(moves: Moves) -> dict[str, str]:
    """Each former cast's name now. The pairs with most heats in common are matched first."""
    same: dict[str, str] = {}
    for old, new in sorted(moves, key=lambda pair: (-len(moves[pair]), pair[0] != pair[1])):
        if old and new and old not in same and new not in same.values():
            same[old] = new
    return same


def _of_same_cast(old: str, new: str, was: Sequence[str], kept: list[str]) -> Iterator[str]:
    if old != new:
        yield f"Cast {old} is now called {new}"
    if [heat for heat in was if heat in kept] != kept:
        yield f"Cast {new} pours {heats(kept, len(kept))} in this order, which is new"
