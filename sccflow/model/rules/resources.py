"""Machines share oxygen, power or a crane: at no moment may they hold more than there is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sccflow.model import limits
from sccflow.model.constraints import Constraints
from sccflow.model.faults import brief
from sccflow.model.instance import Instance, Resource
from sccflow.model.objective import Weights
from sccflow.model.schedule import Operation

from .audit import Audit, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Holding(NamedTuple):
    start: float
    end: float
    amount: float
    op: Operation


class Resources(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        resources = audit.instance.resources
        audit.size("resources", len(resources), limits.RESOURCES)
        audit.names("resource", [resource.name for resource in resources])
        for resource in resources:
            place = f"resource {brief(resource.name)}"
            audit.size(f"uses of {place}", len(resource.uses), limits.USES)
            sound = audit.number(f"{place}, capacity", resource.capacity, limits.AMOUNT)
            if not resource.uses:
                audit.add(place, "has no `uses`. List the machines that hold it, or remove it.")
            for position, use in enumerate(resource.uses, 1):
                where = f"{place}, use no. {position}"
                _check_machines(audit, where, use.machines)
                audit.number(f"{where}, after", use.after, limits.LONGEST, -limits.LONGEST)
                if use.minutes is not None:
                    audit.number(f"{where}, minutes", use.minutes, limits.LONGEST, limits.SHORTEST)
                counted = audit.number(f"{where}, amount", use.amount, limits.AMOUNT)
                if sound and counted and before(resource.capacity, use.amount):
                    audit.add(
                        f"{where}, amount",
                        f"is {use.amount:g}, above the capacity of {resource.capacity:g}, so its "
                        "machines could never run. Lower the amount or raise the capacity.",
                    )

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {Rule.RESOURCES: instance.resources}

    def minutes(self, instance: Instance) -> Iterable[float]:
        uses = (use for resource in instance.resources for use in resource.uses)
        return (time for use in uses for time in (abs(use.after), use.minutes or 0))

    def faults(self, case: Case) -> Iterator[Fault]:
        for resource in case.instance.resources:
            for moment, held in loads(resource, case.schedule.operations):
                load = sum(holding.amount for holding in held)
                open_ops = [holding.op for holding in held if case.is_open(holding.op)]
                if open_ops and before(resource.capacity, load):
                    holders = ", ".join(f"{h.op.charge} on {h.op.machine}" for h in held)
                    yield Fault(
                        f"resource {resource.name} has a capacity of {resource.capacity:g}, but "
                        f"{load:g} is held at {case.moment(moment)}, by {holders}",
                        *open_ops,
                    )

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        model.resources += instance.resources


def _check_machines(audit: Audit, place: str, machines: tuple[str, ...]) -> None:
    if not machines or isinstance(machines, str):
        audit.add(place, "needs a list of `machines`: those that hold the resource.")
        return
    for name in machines:
        if name in audit.stages and name not in audit.machines:  # only a file may name a stage
            audit.add(place, f"{brief(name)} is a stage. In Python, list its machines.")
        elif name not in audit.machines:
            audit.add(place, unknown("machine", name, [*audit.machines, *audit.stages]))


def holdings(resource: Resource, operations: Iterable[Operation]) -> list[Holding]:
    """In the order of their starts. An operation that ends within `after` holds nothing."""
    spans = (
        Holding(*use.span(op.start, op.end), use.amount, op)
        for op in operations
        for use in resource.uses
        if op.machine in use.machines
    )
    return sorted((h for h in spans if before(h.start, h.end)), key=lambda h: h.start)


def loads(
    resource: Resource, operations: Iterable[Operation]
) -> Iterator[tuple[float, list[Holding]]]:
    """Each moment at which the load rises, with all that is held then."""
    spans, held = holdings(resource, operations), list[Holding]()
    for k, holding in enumerate(spans):
        held = [other for other in held if before(holding.start, other.end)] + [holding]
        if k + 1 == len(spans) or before(holding.start, spans[k + 1].start):
            yield holding.start, held
