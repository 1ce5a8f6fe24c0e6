"""The MILP of Han, Tang, Zhang and Li (2020), on event points of each machine.

Numbers in comments are those of the paper's constraints.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from math import ceil

from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.objective import GOALS, Weights
from sccflow.model.rules import Rule
from sccflow.model.schedule import Schedule
from sccflow.solvers.exact.milp.base import Checkpoint, Milp, Step, Sum, refuse_beyond
from sccflow.solvers.exact.milp.program import scaled

_NAME = "the event-point MILP"
_RULES = frozenset({Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS})


class EventPoints(Milp):
    """A machine has `spare` event points beyond its even share; if None, one for every charge."""

    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        known: Schedule | None = None,
        checkpoint: Checkpoint = lambda: None,
        spare: int | None = None,
    ) -> None:
        visitors = {
            stage.name: [c for c in instance.charges if stage.name in c.times]
            for stage in instance.stages
        }
        self.points = {
            stage.name: _points(len(visitors[stage.name]), len(stage.machines), spare)
            for stage in instance.stages
        }
        _refuse_beyond_reach(instance, weights, self.points)
        super().__init__(instance, weights, known)
        if any(self.points[name] < len(own) for name, own in visitors.items()):
            self.narrowed = f"algo.spare_events={spare}"
        self.makespan = self.program.variable("makespan", 0, self.horizon)
        self.program.pay(weights.makespan, [(self.makespan, 1)])  # 1
        self.at: dict[tuple[str, str], list[int]] = {}  # X: [charge, machine][event point]
        self.casters: dict[str, dict[str, int]] = {}  # Y: [cast][caster]
        self.steps: dict[tuple[str, str], Step] = {}  # by charge and stage
        for number, cast in enumerate(instance.casts, 1):
            checkpoint()
            self._add_cast(cast, number)
        for stage in instance.stages:
            for machine in stage.machines if visitors[stage.name] else ():
                self._add_machine(stage, machine, visitors[stage.name], checkpoint)

    def hint(self, known: Schedule) -> dict[int, float]:
        queues = defaultdict(list)
        for op in sorted(known.operations, key=lambda op: op.start):
            queues[op.machine].append(op.charge)
        chosen = set()
        for machine, queue in queues.items():
            for point, charge in enumerate(queue):
                if point >= len(self.at[charge, machine]):
                    return {}
                chosen.add(self.at[charge, machine][point])
        for cast in self.instance.casts:
            first = cast.charges[0].name
            chosen |= {
                y for caster, y in self.casters[cast.name].items() if first in queues[caster]
            }
        binaries = (v for v, variable in enumerate(self.program.variables) if variable.whole)
        return {v: float(v in chosen) for v in binaries}

    def _add_cast(self, cast: Cast, number: int) -> None:
        instance, program = self.instance, self.program
        for charge in cast.charges:
            path = [self._step(charge, stage) for stage in instance.route(charge)]
            self.paths[charge.name] = path
            for before, after in pairwise(path):  # 10
                program.require([(after.start, 1), (before.end, -1)], ">=", after.stage.transport)
        pours = [self.paths[charge.name][-1] for charge in cast.charges]
        for before, after in pairwise(pours):
            program.require([(after.start, 1), (before.end, -1)], "=")  # 11
        self.casters[cast.name] = self._choice(f"caster_{number}", pours[0].on)  # 6
        for caster, chosen in self.casters[cast.name].items():
            program.require([*((pour.on[caster], 1) for pour in pours), (chosen, -1)], ">=")  # 7
            for one, following in pairwise(self.at[c.name, caster] for c in cast.charges):
                for here, there in zip(one, following[1:]):
                    program.require([(there, 1), (here, -1)], ">=")  # 8
                program.require([(one[-1], 1)], "=")  # or the cast could go on at another caster

    def _step(self, charge: Charge, stage: Stage) -> Step:
        program, times = self.program, charge.options(stage)
        label = f"{len(self.paths) + 1}_{self.instance.stages.index(stage) + 1}"
        start, end = (program.variable(f"{x}_{label}", 0, self.horizon) for x in ("start", "end"))
        program.require([(end, 1), (start, -1)], "=", times[stage.machines[0]])
        on = {}
        for m, machine in enumerate(stage.machines, 1):
            points = range(1, self.points[stage.name] + 1)
            at = self.at[charge.name, machine] = [
                program.binary(f"at_{label}_{m}_{t}") for t in points
            ]
            on[machine] = program.variable(f"machine_{label}_{m}", 0, 1)
            program.require([*((x, 1) for x in at), (on[machine], -1)], "=")
        program.require([(x, 1) for x in on.values()], "=", 1)  # 5
        step = self.steps[charge.name, stage.name] = Step(label, stage, times, on, start, end)
        return step

    def _add_machine(
        self, stage: Stage, machine: str, charges: list[Charge], checkpoint: Checkpoint
    ) -> None:
        program, number = self.program, self.instance.machines.index(machine) + 1
        casting = stage is self.instance.stages[-1]
        setups = {z.charges[0].name: z.setup_on(machine) for z in self.instance.casts if casting}
        steps = {charge.name: self.steps[charge.name, stage.name] for charge in charges}
        finished: int | None = None
        taken_before: Sum = [(0, 1)]
        for t in range(self.points[stage.name]):
            checkpoint()
            start, finish = (
                program.variable(f"{x}_{number}_{t + 1}", 0, self.horizon) for x in ("from", "to")
            )
            at = {charge: self.at[charge, machine][t] for charge in steps}
            taken: Sum = [(x, 1) for x in at.values()]
            program.require([*taken, *scaled(-1, taken_before)], "<=")  # 4 and 9
            work = [(at[charge], -step.times[machine]) for charge, step in steps.items()]
            program.require([(finish, 1), (start, -1), *work], ">=")  # 13
            for charge, step in steps.items():
                lag: Sum = [(step.start, 1), (start, -1)]
                self._when(at[charge], lag, scaled(-1, lag))  # 14 and 15
                if finished and (setup := setups.get(charge)):
                    self._when(at[charge], [(step.start, 1), (finished, -1), (0, -setup)])  # 16
            if finished:
                program.require([(start, 1), (finished, -1)], ">=")  # 12
            finished, taken_before = finish, taken
        if casting and finished:
            program.require([(self.makespan, 1), (finished, -1)], ">=")  # 3


def _points(charges: int, machines: int, spare: int | None) -> int:
    return charges if spare is None else min(charges, ceil(charges / machines) + spare)


def _refuse_beyond_reach(instance: Instance, weights: Weights, points: dict[str, int]) -> None:
    events = sum(len(stage.machines) * points[stage.name] for stage in instance.stages)
    refuse_beyond(instance, _NAME, _RULES, 3 * len(instance.charges) * events)
    if others := [goal for goal in GOALS if goal != "makespan" and getattr(weights, goal)]:
        raise InputError(
            f"{_NAME} minimises the makespan alone, and this problem weighs {', '.join(others)}. "
            "Use problem=diverse-routes, or algo=milp."
        )
