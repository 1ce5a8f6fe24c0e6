"""The CP-SAT model's machines: each has one run at a time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Any

from sccflow.model.constraints import Task
from sccflow.solvers.exact.cp.changeovers import add_changeovers
from sccflow.solvers.exact.cp.model import Expression
from sccflow.solvers.exact.cp.routes import Routes, Run


@dataclass(frozen=True)
class Claim:
    """A run claims its machine from the least gap before it, until its end."""

    run: Run
    start: Expression
    size: Expression
    fixed: dict[str, tuple[int, int]]  # machine -> the run's length and the claim's; or empty


class Machines:
    def __init__(self, routes: Routes) -> None:
        self.routes, self.model, self.shop = routes, routes.model, routes.shop
        # For each machine, a task of each family that could come before a run.
        self.families: dict[str, dict[str | None, Task]] = defaultdict(dict)
        for name, machine in self.shop.machines.items():
            if machine.last_poured is not None:
                last = self.shop.tasks[machine.last_poured]
                self.families[name][last.family] = last
        for run in routes.runs:
            for name in run.on:
                self.families[name][run.steps[-1].task.family] = run.steps[-1].task
        self.claims: dict[int, list[Claim]] = defaultdict(list)  # by stage
        for run in routes.runs:
            self.model.checkpoint()
            self.claims[self.shop.machines[next(iter(run.on))].stage].append(self._claim(run))
        for stage, claims in self.claims.items():
            names = routes.stages[stage]
            if len(names) > 1 or stage in routes.pooled:
                self._add_pool(claims, len(names))
            for name in () if stage in routes.pooled else names:
                self._add_queue(name, [claim for claim in claims if name in claim.run.on])

    def read(self, value: Callable[[Expression], int]) -> dict[int, str]:
        """Each open task's machine. A pooled run goes to the machine that is free first."""
        machines: dict[int, str] = {}
        for stage, claims in self.claims.items():
            free = dict.fromkeys(self.routes.stages[stage], -inf)
            for claim in sorted(claims, key=lambda claim: value(claim.start)):
                if stage in self.routes.pooled:
                    machine = min(free, key=free.__getitem__)
                    free[machine] = value(claim.run.end)
                else:
                    machine = next(m for m, on in claim.run.on.items() if value(on))
                machines |= dict.fromkeys(claim.run.tasks, machine)
        return machines

    def _gaps(self, run: Run, name: str) -> set[int]:
        """Those that the run may need, by the family before it."""
        if run.joined is True:
            return {0}
        task, down = run.steps[0].task, self.model.grid.down
        return {down(self.shop.gap(before, task, name)) for before in self.families[name].values()}

    def _claim(self, run: Run) -> Claim:
        model, first = self.model, run.steps[0]
        leads = {m: min(self._gaps(run, m)) for m in run.on}
        rests = {m: model.grid.down(self.shop.machines[m].rest) for m in run.on}
        self._add_limits(run, leads, rests)
        sizes = [ends for step in run.steps for ends in step.sizes.values()]
        if not run.unless_joined and all(least == most for least, most in sizes):
            works = {m: sum(step.sizes[m][0] for step in run.steps) for m in run.on}
            # A task shorter than the rest must wait for the one before it to leave the buffer.
            claims = {m: works[m] + max(leads[m], rests[m] - first.sizes[m][0]) for m in run.on}
            size = model.chosen(claims, run.on)
            start = run.end - size
            if not isinstance(size, int):
                start = model.number(-max(claims.values()), model.horizon)
                model.sat.add(start + size == run.end)
            return Claim(run, start, size, {m: (works[m], claims[m]) for m in run.on})
        lead = model.chosen(leads, run.on)
        if run.unless_joined and any(leads.values()):
            needed, lead = lead, model.among([0, *leads.values()])
            model.sat.add(lead == needed).only_enforce_if(~run.joined)
            model.sat.add(lead == 0).only_enforce_if(run.joined)
        starts = [run.start - lead]
        if max(rests.values()) > first.least:
            starts.append(first.end - model.chosen(rests, run.on))
        longest = max(*leads.values(), *rests.values())
        start = model.number(-longest, model.horizon)
        model.sat.add_min_equality(start, starts)
        least = sum(step.least for step in run.steps) + model.span(lead)[0]
        size = model.number(least, sum(step.most for step in run.steps) + longest)
        model.sat.add(start + size == run.end)
        return Claim(run, start, size, {})

    def _add_limits(self, run: Run, leads: dict[str, int], rests: dict[str, int]) -> None:
        """What the machine's opening, its rest and its past ask of a run."""
        model, sat, down = self.model, self.model.sat, self.model.grid.down
        opens = {m: down(self.shop.machines[m].opens) for m in run.on}
        if any(opens.values()):
            sat.add(run.start >= model.chosen(opens, run.on))
        if any(rests.values()):
            for step in run.steps[1:]:
                sat.add(step.size >= model.chosen(rests, run.on))
        for name, on in run.on.items():
            machine = self.shop.machines[name]
            if machine.rest and machine.begun_until > -inf:
                rested = down(machine.begun_until) + rests[name]
                sat.add(run.steps[0].end >= rested).only_enforce_if(on)
            if machine.last_poured is not None and leads[name]:
                ready = self.routes.steps[machine.last_poured].end + leads[name]
                sat.add(run.start >= ready).only_enforce_if([on, *run.unless_joined])

    def _add_pool(self, claims: list[Claim], count: int) -> None:
        """No more runs at once than machines. Beside the queues this only speeds up proofs."""
        sat = self.model.sat
        intervals = [sat.new_interval_var(c.start, c.size, c.run.end, "") for c in claims]
        sat.add_cumulative(intervals, [1] * len(intervals), count)

    def _add_queue(self, name: str, claims: list[Claim]) -> None:
        self.model.checkpoint()
        self.model.sat.add_no_overlap([self._interval(claim, name) for claim in claims])
        self._avoid_blocks(name, claims)
        kept, order = self.routes.kept, []
        for claim in claims:
            order += [(kept[t].start, claim) for t in claim.run.tasks if t in kept][:1]
        queue = [claim for _, claim in sorted(order, key=lambda item: item[0])]
        for first, second in pairwise(queue):
            self.model.sat.add(second.start >= first.run.end)
        runs = [claim.run for claim in claims]
        if any(len(self._gaps(run, name)) > 1 for run in runs):
            add_changeovers(self.routes, name, runs, [claim.run for claim in queue])

    def _interval(self, claim: Claim, name: str) -> Any:
        sat, run = self.model.sat, claim.run
        if not claim.fixed:
            return sat.new_optional_interval_var(claim.start, claim.size, run.end, run.on[name], "")
        work, size = claim.fixed[name]
        start = run.start + work - size
        return sat.new_optional_fixed_size_interval_var(start, size, run.on[name], "")

    def _avoid_blocks(self, name: str, claims: list[Claim]) -> None:
        """A gap may lie in a blocked span, so these cannot simply join the machine's queue."""
        model, sat, grid = self.model, self.model.sat, self.model.grid
        spans = [(grid.up(a), grid.down(b)) for a, b in self.shop.machines[name].blocked]
        if not (spans := [(a, b) for a, b in spans if a < b and a < model.horizon]):
            return
        varying = []
        for claim in claims:
            run, on = claim.run, claim.run.on[name]
            least, most = map(sum, zip(*(step.sizes[name] for step in run.steps)))
            model.bar(run.start, [(low - least + 1, high - 1) for low, high in spans], on)
            if least < most:
                size = model.number(least, most)
                varying.append(sat.new_optional_interval_var(run.start, size, run.end, on, ""))
        if varying:
            blocks = [sat.new_fixed_size_interval_var(a, b - a, "") for a, b in spans]
            sat.add_no_overlap(varying + blocks)
