"""The CP-SAT model's machines: each runs one operation, or one cast, at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from sccflow.model.instance import Stage
from sccflow.solvers.exact.cp.routes import Expression, Routes, Step


@dataclass(frozen=True)
class Run:
    """An operation or a whole cast. It claims its machine for a lead time before it starts."""

    charges: list[str]
    steps: list[Step]
    works: dict[str, int]  # machine -> running time
    claims: dict[str, int]  # machine -> lead and running time

    @property
    def end(self) -> Expression:
        return self.steps[-1].end


class Machines:
    def __init__(self, routes: Routes) -> None:
        self.routes = routes
        self.runs = [(stage, list(self._runs(stage))) for stage in routes.instance.stages]
        for stage, runs in self.runs:
            if len(stage.machines) > 1 or stage.name in routes.pooled:
                self._add_pool(stage, runs)
            if stage.name not in routes.pooled:
                self._add_queues(runs)
            self._keep_sequences(stage, runs)

    def read(self, value: Callable[[Expression], int]) -> dict[tuple[str, str], str]:
        """(charge, stage) -> machine. A pooled run goes to the machine that is free first."""
        machines = {}
        for stage, runs in self.runs:
            free = dict.fromkeys(stage.machines, -inf)
            for run in sorted(runs, key=lambda run: value(run.end) - min(run.claims.values())):
                if stage.name in self.routes.pooled:
                    machine = min(free, key=free.__getitem__)
                    free[machine] = value(run.end)
                else:
                    machine = next(m for m, on in run.steps[0].on.items() if value(on))
                machines.update({(charge, stage.name): machine for charge in run.charges})
        return machines

    def _runs(self, stage: Stage) -> Iterator[Run]:
        routes, instance = self.routes, self.routes.instance
        groups = [([c.name], 0.0) for c in instance.charges if stage.name in c.times]
        if stage is instance.stages[-1]:
            groups = [
                ([c.name for c in cast.charges], cast.setup_on(stage.machines[0]))
                for cast in instance.casts
            ]
        for charges, setup in groups:
            steps = [step for c in charges for step in routes.paths[c] if step.stage is stage]
            works = {m: sum(step.times[m] for step in steps) for m in steps[0].on}
            # An operation shorter than the buffer must wait for the charge before it to leave.
            claims = {
                m: work + max(routes.ticks(setup), routes.ticks(stage.buffer) - steps[0].times[m])
                for m, work in works.items()
            }
            yield Run(charges, steps, works, claims)

    def _add_pool(self, stage: Stage, runs: list[Run]) -> None:
        """No more runs at once than machines. Beside the queues this only speeds up proofs."""
        routes, intervals = self.routes, []
        for run in runs:
            routes.checkpoint()
            size = routes.chosen(run.claims, run.steps[0].on)
            if isinstance(size, int):
                intervals.append(routes.model.new_fixed_size_interval_var(run.end - size, size, ""))
            else:
                start = routes.model.new_int_var(-max(run.claims.values()), routes.horizon, "")
                intervals.append(routes.model.new_interval_var(start, size, run.end, ""))
        routes.model.add_cumulative(intervals, [1] * len(intervals), len(stage.machines))

    def _add_queues(self, runs: list[Run]) -> None:
        routes, model = self.routes, self.routes.model
        interval = model.new_optional_fixed_size_interval_var
        queues = defaultdict(list)
        for run in runs:
            routes.checkpoint()
            start = run.steps[0].start
            for machine, on in run.steps[0].on.items():
                claim, work = run.claims[machine], run.works[machine]
                queues[machine].append(interval(start + work - claim, claim, on, ""))
                for low, high in routes.instance.downtime.get(machine, ()):
                    for step in run.steps:
                        barred = routes.ticks(low) - step.times[machine] + 1, routes.ticks(high) - 1
                        routes.bar(step.start, *barred, on)
        for queue in queues.values():
            model.add_no_overlap(queue)

    def _keep_sequences(self, stage: Stage, runs: list[Run]) -> None:
        queues = defaultdict(list)
        for run in runs:
            kept = [op for c in run.charges for op in self.routes.kept.get(c, ())]
            for op in [op for op in kept if op.stage == stage.name][:1]:
                queues[op.machine].append((op.start, op.end, run))
        for machine, queue in queues.items():
            for (*_, first), (*_, second) in pairwise(sorted(queue, key=lambda item: item[:2])):
                self.routes.model.add(second.end - second.claims[machine] >= first.end)
