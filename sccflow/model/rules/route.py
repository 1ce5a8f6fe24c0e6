"""A charge takes its steps in order, and travels between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from sccflow.model import limits
from sccflow.model.constraints import CLOCK, Constraints, Cost, Lag
from sccflow.model.faults import brief
from sccflow.model.instance import Charge, Instance
from sccflow.model.objective import Weights

from .audit import Audit, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before, differ


class Route(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        for stage in audit.instance.stages:
            audit.number(f"stage {brief(stage.name)}, transport", stage.transport, limits.LONGEST)
        for source, row in audit.instance.transport.items():
            place = audit.machine("transport", source)
            for target, minutes in row.items():
                audit.number(audit.machine(place, target), minutes, limits.LONGEST)

    def validate_casts(self, audit: Audit) -> None:
        for charge in audit.instance.charges if audit.stages else ():
            for fault in _route_faults(audit, charge):
                audit.of_charge(charge, ("route",), fault)

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        stages, charges = instance.stages, instance.charges
        return {
            Rule.UPSTREAM: len(stages) > 1,
            Rule.SKIPS: any(s.name not in charge.times for charge in charges for s in stages),
            Rule.MACHINE_TRANSPORT: any(instance.transport.values()),
            Rule.ROUTES: any(
                list(charge.route) != [s.name for s in stages if s.name in charge.times]
                for charge in charges
                if charge.route is not None
            ),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        yield from (stage.transport for stage in instance.stages)
        yield from (time for row in instance.transport.values() for time in row.values())

    def faults(self, case: Case) -> Iterator[Fault]:
        for _, _, op, wait in case.visits:
            if before(wait, 0):
                start = case.moment(op.start)
                yield Fault.of(op, f"starts at {start}, {-wait:.10g} min before it arrives")

    def terms(self, case: Case) -> Mapping[str, float]:
        paths = case.paths.values()
        return {
            "makespan": max(path[-1].end for path in paths),
            "waiting": sum(visit.wait for visit in case.visits if differ(visit.wait, 0)),
            "transit": sum(path[-1].start - path[0].start for path in paths),
        }

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        model.travel, model.makespan_price = instance.transport, weights.makespan
        for machine in model.machines.values():
            machine.approach = instance.stages[machine.stage].transport
        for path in model.paths.values():
            for earlier, later in pairwise(path):
                if not model.tasks[later].begun:
                    model.tasks[later].arrival = Lag(earlier, price=weights.waiting)
            if weights.transit and len(path) > 1:
                model.tasks[path[0]].costs += (Cost(CLOCK, False, -weights.transit),)
                model.tasks[path[-1]].costs += (Cost(CLOCK, False, weights.transit),)


def _route_faults(audit: Audit, charge: Charge) -> Iterator[str]:
    route, casting = charge.route, audit.casting
    if route is None:
        for step in charge.times:
            if step not in audit.stages and audit.stage_of(step):
                yield f"is missing, and only a route says where the visit {brief(step)} belongs."
        return
    if isinstance(route, str) or not 0 < len(route) <= limits.STAGES:
        yield f"must be a list of 1 to {limits.STAGES} steps. Leave it out for the stages' order."
        return
    stages = [audit.stage_of(step) for step in route]
    for k, (step, stage) in enumerate(zip(route, stages)):
        if stage is None:
            yield unknown("stage", step, audit.stages)
        elif stage.name == casting and (step != casting or k < len(route) - 1):
            yield f"{brief(step)} is out of place: a charge is cast once, as its last step."
        elif step in route[:k]:
            yield f"{brief(step)} is repeated. A second visit is the step {brief(stage.name)}#2."
        elif step not in charge.times and step != casting:
            yield f"its step {brief(step)} has no time. Give it one, or take it off the route."
    if None in stages:
        return
    if casting not in route:
        yield f"must end with casting, {casting}."
    for step in charge.times:
        if step not in route and step != casting and audit.stage_of(step):
            yield f"leaves out {brief(step)}, which has a time. Add the step, or remove the time."
