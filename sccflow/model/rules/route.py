"""A charge takes its steps in order, and travels between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from sccflow.model.constraints import (
    CLOCK,
    Constraints,
    Cost,
    Lag,
)
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights

from .base import Rule, ShopRule
from .case import Case, Fault, before, differ


class Route(ShopRule):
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
