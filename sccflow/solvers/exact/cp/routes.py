"""The CP-SAT model's tasks: their machines, times, lags and joints."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from sccflow.model.constraints import Constraints, Lag, Task
from sccflow.model.rules.case import flows
from sccflow.model.schedule import Operation
from sccflow.solvers.exact.cp.model import Expression, Impossible, Model, total
from sccflow.solvers.exact.cp.objective import Objective


@dataclass
class Step:
    """One task. At a pooled stage the first machine stands for any."""

    task: Task
    on: Mapping[str, Any]  # machine -> literal
    sizes: Mapping[str, tuple[int, int]]  # machine -> least and most
    start: Expression
    size: Expression
    end: Expression
    move: Expression = 0  # from the end of the charge's task before
    least_move: int = 0
    wait: Expression = 0

    @property
    def least(self) -> int:
        return min(least for least, _ in self.sizes.values())

    @property
    def most(self) -> int:
        return max(most for _, most in self.sizes.values())


@dataclass
class Run:
    """Tasks that have not begun and follow one another on one machine without a break."""

    tasks: list[int]
    steps: list[Step] = field(default_factory=list)
    joined: Any = False  # whether it carries on from the casting before; may be a literal

    @property
    def on(self) -> Mapping[str, Any]:
        return self.steps[0].on

    @property
    def start(self) -> Expression:
        return self.steps[0].start

    @property
    def end(self) -> Expression:
        return self.steps[-1].end

    @property
    def unless_joined(self) -> list[Any]:
        """The literals under which it needs a gap, if it ever does."""
        return [] if isinstance(self.joined, bool) else [~self.joined]


class Routes:
    """The tasks in `kept` stay on the machines that they have there.

    With `pools`, machines that are alike are only counted.
    """

    def __init__(
        self,
        model: Model,
        objective: Objective,
        shop: Constraints,
        kept: Mapping[int, Operation],
        pools: bool,
    ) -> None:
        self.model, self.objective, self.shop, self.kept = model, objective, shop, kept
        self.stages: dict[int, list[str]] = {}
        for name, machine in shop.machines.items():
            self.stages.setdefault(machine.stage, []).append(name)
        self.pooled = {s for s, names in self.stages.items() if pools and _alike(shop, names)}
        self.runs: list[Run] = []
        self.steps: dict[int, Step] = {}
        runs = self._form_runs()
        for t, task in enumerate(shop.tasks):
            model.checkpoint()
            self.steps[t] = self._begun(task) if task.begun else self._open(t, runs[t])
            if task.arrival:
                self._connect(task.arrival, self.steps[t])
        for step in self.steps.values():
            for lag in step.task.follows:
                model.sat.add(step.start >= self.steps[lag.before].end + model.grid.down(lag.least))
        self.paths = [[self.steps[t] for t in path] for path in shop.paths.values()]

    def _form_runs(self) -> dict[int, Run]:
        runs: dict[int, Run] = {}
        for t, task in enumerate(self.shop.tasks):
            if task.joint and task.joint.before in runs and self._unbroken(t):
                runs[t] = runs[task.joint.before]
                runs[t].tasks.append(t)
            elif not task.begun:
                runs[t] = Run([t])
                self.runs.append(runs[t])
        return runs

    def _unbroken(self, t: int) -> bool:
        joint, kept = self.shop.tasks[t].joint, self.kept
        assert joint is not None
        stays = t in kept and joint.before in kept and flows(kept[joint.before], kept[t])
        return joint.break_price == inf or stays

    def _between(self, low: int, high: int) -> Expression:
        return low if low == high else self.model.number(low, high)

    def _begun(self, task: Task) -> Step:
        grid, ((machine, time),) = self.model.grid, task.durations.items()
        moments = task.earliest, task.earliest + time.least
        start, end = (self._between(grid.down(x), grid.up(x)) for x in moments)
        sizes = {machine: self.model.span(end - start)}
        return Step(task, self.model.choice([machine]), sizes, start, end - start, end)

    def _open(self, t: int, run: Run) -> Step:
        model, grid, task = self.model, self.model.grid, self.shop.tasks[t]
        earliest = grid.down(task.earliest)
        latest = model.horizon if task.latest == inf else min(model.horizon, grid.up(task.latest))
        if run.steps:
            on, start = run.on, run.end
            model.sat.add_linear_constraint(start, earliest, max(earliest, latest))
            if earliest > latest:
                raise Impossible
        else:
            on, start = model.choice(self._machines(run)), model.number(earliest, latest)
        sizes = {
            m: (grid.down(task.durations[m].least), grid.up(task.durations[m].most)) for m in on
        }
        size = self._size(task, sizes, on)
        end = start + size if isinstance(size, int) else model.moment()
        model.sat.add(end <= model.horizon if isinstance(size, int) else end == start + size)
        run.steps.append(step := Step(task, on, sizes, start, size, end))
        if task.joint and len(run.steps) == 1:
            run.joined = self._join(step, self._unbroken(t))
        return step

    def _machines(self, run: Run) -> list[str]:
        first, *others = (self.shop.tasks[t].durations for t in run.tasks)
        allowed = [m for m in first if all(m in durations for durations in others)]
        if allowed and (stage := self.shop.machines[allowed[0]].stage) in self.pooled:
            return self.stages[stage][:1]
        return [self.kept[t].machine for t in run.tasks if t in self.kept][:1] or allowed

    def _size(
        self, task: Task, sizes: Mapping[str, tuple[int, int]], on: Mapping[str, Any]
    ) -> Expression:
        model, grid = self.model, self.model.grid
        least, most = ({m: ends[side] for m, ends in sizes.items()} for side in (0, 1))
        if least == most:
            return model.chosen(least, on)
        size = model.number(min(least.values()), max(most.values()))
        model.sat.add(size >= total([least[m] * on[m] for m in on]))
        model.sat.add(size <= total([most[m] * on[m] for m in on]))
        low, high = ({m: f(task.durations[m].standard) for m in on} for f in (grid.down, grid.up))
        leeway = max(max(most[m] - high[m], low[m] - least[m]) for m in on)
        if task.stretch_price and leeway > 0:
            stretch = model.number(0, leeway)
            model.sat.add(stretch >= size - total([high[m] * on[m] for m in on]))
            model.sat.add(stretch >= total([low[m] * on[m] for m in on]) - size)
            self.objective.pay_minutes(task.stretch_price, stretch)
        return size

    def _join(self, step: Step, unbroken: bool) -> Any:
        sat, joint = self.model.sat, step.task.joint
        assert joint is not None
        before = self.steps[joint.before]
        broken = [] if unbroken else [self.model.literal()]
        sat.add(step.start >= before.end)
        sat.add(step.start == before.end).only_enforce_if([~x for x in broken])
        for one, other in ((step.on, before.on), (before.on, step.on)):
            for m, on in one.items():
                sat.add_bool_or([*broken, ~on, *([other[m]] if m in other else [])])
        if unbroken:
            return True
        self.objective.pay(joint.break_price, broken[0])
        return ~broken[0]

    def _connect(self, lag: Lag, step: Step) -> None:
        model, grid, before = self.model, self.model.grid, self.steps[lag.before]
        limit = model.horizon if lag.most_wait == inf else grid.up(lag.most_wait)
        wait = step.wait = model.number(0, limit if lag.excess_price == inf else model.horizon)
        self.objective.pay_minutes(lag.price, wait)
        if 0 < lag.excess_price < inf:
            self.objective.pay_minutes(lag.excess_price, model.excess(wait - limit))
        minutes = {a: {b: lag.least + self.shop.trip(a, b) for b in step.on} for a in before.on}
        table = {a: {b: grid.down(x) for b, x in row.items()} for a, row in minutes.items()}
        play = any(grid.up(x) > grid.down(x) for row in minutes.values() for x in row.values())
        step.move = self._travel(table, before, step) + self._between(0, int(play)) + wait
        step.least_move = min(min(row.values()) for row in table.values())
        model.sat.add(step.start == before.end + step.move)

    def _travel(self, table: dict[str, dict[str, int]], before: Step, after: Step) -> Expression:
        model = self.model
        if len(table) == 1:
            return model.chosen(next(iter(table.values())), after.on)
        if all(len(set(row.values())) == 1 for row in table.values()):
            return model.chosen({a: min(row.values()) for a, row in table.items()}, before.on)
        travel = model.among(time for row in table.values() for time in row.values())
        for a, row in table.items():
            onward = total([time * after.on[b] for b, time in row.items()])
            model.sat.add(travel == onward).only_enforce_if(before.on[a])
        return travel


def _alike(shop: Constraints, names: Collection[str]) -> bool:
    """Whether these machines can be swapped freely, so that only their number matters."""
    first, *others = (shop.machines[m] for m in names)
    if first.blocked or any(other != first for other in others):
        return False
    if any(shop.travel.get(m) for m in names):
        return False
    uses = (use for resource in shop.resources for use in resource.uses)
    if any(len({m in use.machines for m in names}) > 1 for use in uses):
        return False
    if any(len({shop.trip(source, m) for m in names}) > 1 for source in shop.travel):
        return False
    for task in shop.open_tasks():
        if not task.durations.keys().isdisjoint(names):
            changes = any(row.get(task.family or "") for row in shop.changeover.values())
            if changes or (task.joint and task.joint.break_price < inf):
                return False
            offers = (task.durations, task.setups, task.machine_costs)
            if any(len({by_machine.get(m) or 0 for m in names}) > 1 for by_machine in offers):
                return False
    return True
