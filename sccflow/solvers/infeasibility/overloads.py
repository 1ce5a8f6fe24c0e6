"""Tasks that cannot be put off, and need more of a shared resource than there is."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sccflow.model.instance import Cast, Pin, Resource
from sccflow.solvers.bounds.resources import begun_holdings
from sccflow.solvers.infeasibility.soonest import Soonest
from sccflow.solvers.infeasibility.wording import MARGIN, Conflict


class _Need(NamedTuple):
    """A task holds so much in this span, whenever it starts and on whichever machine."""

    begin: float
    end: float
    amount: float
    reason: str
    begun: bool = False
    decision: Pin | Cast | None = None


def overloads(times: Soonest) -> Iterator[Conflict]:
    """After `times.reckon`."""
    for resource in times.model.resources:
        held: list[_Need] = []
        for need in sorted(_needs(times, resource), key=lambda need: need.begin):
            held = [other for other in (*held, need) if other.end > need.begin + MARGIN]
            load, movable = sum(n.amount for n in held), [n for n in held if not n.begun]
            if movable and load > resource.capacity + MARGIN:
                who = "; ".join(dict.fromkeys(n.reason for n in held))
                finding = (
                    f"resource {resource.name} has a capacity of {resource.capacity:g}, and "
                    f"{load:g} is needed at {times.at(need.begin)}: {who}"
                )
                decisions = tuple(n.decision for n in movable if n.decision is not None)
                cure = "Move one" if decisions else "Set soft: [max_wait, continuity]"
                yield Conflict(finding, f"{cure}, or raise the capacity.", decisions)
                held.remove(movable[-1])


def _needs(times: Soonest, resource: Resource) -> Iterator[_Need]:
    for begin, end, use, t in begun_holdings(times.model, resource):
        yield _Need(begin, end, use.amount, f"{times.name(t)} has begun", begun=True)
    for t, ceiling in times.ceilings.items():
        for use in resource.uses:
            if all(machine in use.machines for machine in times.model.tasks[t].durations):
                _, end = use.span(times.floors[t].time, min(times.ends[t].values()))
                begin, reason = ceiling.time + use.after, ceiling.reasons[0]
                yield _Need(begin, end, use.amount, reason, decision=ceiling.decision)
