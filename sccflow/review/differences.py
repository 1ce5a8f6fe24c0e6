"""How a plan differs from another, as each machine's and each ladle's crew must hear it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from math import inf
from typing import Literal, NamedTuple

from sccflow.model.schedule import Operation
from sccflow.review.plan import Heat, Plan, tidy
from sccflow.review.topics import Cells, Moment
from sccflow.review.words import called, count, number, shift_phrase

MOST_LISTED = 24  # in a terminal; of more, each machine shows its first


class Change(NamedTuple):
    place: str  # a machine or a ladle
    minute: float
    heat: Heat | str  # only its name, if it is dropped
    kind: Literal["new", "machine", "time", "gone", "ladle"]
    text: str

    @property
    def name(self) -> str:
        return self.heat if isinstance(self.heat, str) else self.heat.name


def differences(
    plan: Plan, was: Sequence[Operation], ladles: Mapping[str, str], since: float = -inf
) -> list[Change]:
    """From the operations and ladles of the other plan, but for what had ended by `since`.

    Each machine's changes stand together, the soonest first, and so do the machines. Ladles follow.
    """
    before = {(op.charge, op.stage): op for op in was}
    named = {heat.name: heat for heat in plan.heats}
    found: list[Change] = []
    for heat in plan.heats:
        for op in (step.op for step in heat.steps):
            old = before.pop((op.charge, op.stage), None)
            if op.end > since:
                found += _of_operation(plan, heat, op, old, since)
        ladle, other = plan.schedule.ladles.get(heat.name), ladles.get(heat.name)
        if ladle and ladles and ladle != other and (tap := heat.steps[0].op.end) > since:
            text = f"Ladle {ladle} takes {called(heat.name)} at {plan.clock.brief(tap)}"
            text += f", in place of {other}" if other else " (new)"
            found.append(Change(ladle, tap, heat, "ladle", text))
    postponed = {charge.name for charge in plan.postponed}
    for op in before.values():
        if op.end > since and op.charge not in plan.left_out:
            text = f"{_loses(plan, op)}: {'postponed' if op.charge in postponed else 'dropped'}"
            found.append(
                Change(op.machine, op.start, named.get(op.charge, op.charge), "gone", text)
            )
    found.sort(key=lambda change: (change.kind == "ladle", change.minute))
    order = {key: k for k, key in enumerate(dict.fromkeys(map(_crew, found)))}
    return sorted(found, key=lambda change: order[_crew(change)])


def change_rows(changes: Iterable[Change]) -> list[Cells]:
    return [
        {
            "Machine": "Ladles" if change.kind == "ladle" else change.place,
            "At": Moment(change.minute),
            "Heat": change.heat,
            "Change": change.text,
        }
        for change in changes
    ]


def change_lines(changes: Sequence[Change]) -> list[str]:
    if len(changes) <= MOST_LISTED:
        return [change.text for change in changes]
    return [
        first.text + (f"; then {count(len(rest), 'more change')}" if rest else "")
        for first, *rest in (own for _, own in groupby(changes, _crew))
    ]


def _crew(change: Change) -> str | None:
    """One crew looks after all ladles."""
    return None if change.kind == "ladle" else change.place


def _of_operation(
    plan: Plan, heat: Heat, op: Operation, old: Operation | None, since: float
) -> Iterator[Change]:
    machine, at = op.machine, f"{called(heat.name)} at {plan.clock.brief(op.start)}"
    if old is None:
        yield Change(machine, op.start, heat, "new", f"{machine} takes {at} (new)")
        return
    shift, minutes, planned = map(
        tidy, (op.start - old.start, op.end - op.start, old.end - old.start)
    )
    words = [shift_phrase(shift)] if shift else []
    if old.machine != machine:
        text = ", ".join([f"{machine} takes {at}", f"from {old.machine}", *words])
        yield Change(machine, op.start, heat, "machine", text)
        text = f"{_loses(plan, old)}: it goes to {machine}"
        yield Change(old.machine, old.start, heat, "gone", text)
    elif op.start < since:  # only its end is still to come
        if late := tidy(op.end - old.end):
            at = f"{called(heat.name)} at {plan.clock.brief(op.end)}"
            text = f"{machine} ends {at}, {shift_phrase(late)}"
            yield Change(machine, op.end, heat, "time", text)
    elif shift or minutes != planned:
        words += [f"for {number(minutes)} min, not {number(planned)}"] * (minutes != planned)
        yield Change(machine, op.start, heat, "time", ", ".join([f"{machine} starts {at}", *words]))


def _loses(plan: Plan, op: Operation) -> str:
    return f"{op.machine} no longer has {called(op.charge)} at {plan.clock.brief(op.start)}"
