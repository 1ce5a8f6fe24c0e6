"""Make a builder hold a grouping's casts in place, which is far quicker than building one."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from sccflow.engine.moves import copy, fill
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.rules.continuity import Continuity
from sccflow.model.schedule import Schedule
from sccflow.solvers.construct.insertion.builder import Builder
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.decoding.books.splitting import Split


class Regrouping(Struct):
    """`whole` keeps each loose heat as a cast of its own, and `part` gets those that are made.

    Given casts come first in both, and stay. What no loose heat has, such as pins, stays too.
    """

    split: Split
    whole: Builder
    part: Builder
    given_chains: int
    untapped: int  # the given heats that have no ladle yet
    break_price: float
    tasks: Ints  # [task of the part]: its number in the whole
    costs: Ints  # [cost of the part]

    def __init__(self, shop: Shop, whole: Builder, split: Split) -> None:
        data, loose = whole.partial.data, len(shop.book.loose)
        super().__init__(
            split=split,
            whole=whole,
            part=Builder(ProblemData(shop.instance, shop.weights)),
            given_chains=whole.partial.chains.count - loose,
            untapped=whole.partial.ladle_life.charges - loose,
            break_price=shop.weights.breaks if Continuity.soft_name in shop.book.soft else inf,
            tasks=np.zeros(data.tasks),
            costs=np.zeros(len(data.cost_curve)),
        )

    def schedule(self) -> Schedule:
        """Of the part's solution, without the casts."""
        source, target = self.part.solution, self.whole.solution
        tasks, heats = self.tasks[: source.data.tasks], self.split.heats[: self.split.count]
        for rows, names in (tasks, ("start", "end", "machine")), (heats, ("ladle", "draw")):
            for name in names:
                getattr(target, name)[rows] = getattr(source, name)[: len(rows)]
        plan, made = target.schedule(), {target.data.instance.charges[k].name for k in heats}
        return replace(
            plan,
            operations=tuple(op for op in plan.operations if op.charge in made),
            ladles={name: ladle for name, ladle in plan.ladles.items() if name in made},
            draws={name: draw for name, draw in plan.draws.items() if name in made},
        )


@hot
def regroup(state: Regrouping) -> None:
    _number(state)
    _copy_tasks(state)
    _join(state)
    _copy_ladles(state)


@hot
def _gather(source: Any, target: Any, rows: Ints) -> None:
    for row in range(len(rows)):
        target[row] = source[rows[row]]


@hot
def _gather_rows(source: Any, target: Any, rows: Ints) -> None:
    for row in range(len(rows)):
        for column in range(source.shape[1]):
            target[row, column] = source[rows[row], column]


@inline
def _number(state: Regrouping) -> None:
    whole, part = state.whole.partial.data, state.part.partial.data
    tasks, costs = 0, 0
    for charge in range(state.split.count):
        heat, part.first_task[charge] = state.split.heats[charge], tasks
        for task in range(whole.first_task[heat], whole.first_task[heat + 1]):
            state.tasks[tasks], part.charge_of[tasks], part.first_cost[tasks] = task, charge, costs
            tasks += 1
            for cost in range(whole.first_cost[task], whole.first_cost[task + 1]):
                state.costs[costs] = cost
                costs += 1
    part.charges, part.tasks = state.split.count, tasks
    part.first_task[part.charges], part.first_cost[tasks] = tasks, costs
    state.part.retimer.open_count = state.whole.retimer.open_count - whole.tasks + tasks


@inline
def _copy_tasks(state: Regrouping) -> None:
    whole, part = state.whole.partial.data, state.part.partial.data
    tasks, heats = state.tasks[: part.tasks], state.split.heats[: part.charges]
    costs = state.costs[: part.first_cost[part.tasks]]
    _gather(whole.base, part.base, tasks)
    _gather(whole.lanes, part.lanes, tasks)
    _gather_rows(whole.time, part.time, tasks)
    _gather_rows(whole.least, part.least, tasks)
    _gather_rows(whole.most, part.most, tasks)
    _gather_rows(whole.machine_cost, part.machine_cost, tasks)
    _gather(whole.minute_price, part.minute_price, tasks)
    _gather(whole.stretch_price, part.stretch_price, tasks)
    _gather(whole.earliest, part.earliest, tasks)
    _gather(whole.arrives, part.arrives, tasks)
    _gather(whole.lag, part.lag, tasks)
    _gather(whole.most_wait, part.most_wait, tasks)
    _gather(whole.wait_price, part.wait_price, tasks)
    _gather(whole.excess_price, part.excess_price, tasks)
    _gather(whole.joint, part.joint, tasks)
    _gather(whole.demand, part.demand, heats)
    _gather(whole.cost_curve, part.cost_curve, costs)
    _gather(whole.cost_at_end, part.cost_at_end, costs)
    _gather(whole.cost_factor, part.cost_factor, costs)
    _gather(state.whole.retimer.prices.reach, state.part.retimer.prices.reach, costs)
    source, target = state.whole.partial.chains, state.part.partial.chains
    _gather(source.tail, target.tail, tasks)
    _gather(source.longest_lag, target.longest_lag, tasks)
    _gather(source.longest, target.longest, tasks)
    _gather(source.ready, target.ready, heats)


@inline
def _join(state: Regrouping) -> None:
    data, chains, split = state.part.partial.data, state.part.partial.chains, state.split
    chains.count = state.given_chains + split.casts
    for cast in range(split.casts):
        chain, first, stop = state.given_chains + cast, split.first[cast], split.first[cast + 1]
        chains.first[chain], chains.stop[chain] = first, stop
        for charge in range(first, stop):
            chains.chain_of[charge] = chain
            data.family[charge] = state.whole.partial.data.family[split.heats[first]]
            data.joint[data.casting(charge)] = data.casting(charge - 1) if charge > first else NONE
            data.break_price[data.casting(charge)] = state.break_price


@inline
def _copy_ladles(state: Regrouping) -> None:
    """Life is set aside only for the heats that are made."""
    whole, part, split = state.whole.partial, state.part.partial, state.split
    _gather_rows(whole.data.suits, part.data.suits, split.heats[: split.count])
    for charge in range(split.count):
        part.solution.matching.trips[charge + 1] = charge
    life = part.ladle_life
    life.undo(0)
    life.charges = state.untapped + split.count - split.given
    for charge in range(split.given, split.count):
        life.kind[part.life_row[charge]] = whole.ladle_life.kind[
            whole.life_row[split.heats[charge]]
        ]
    if life.limited:
        life.lacking = 0
        copy(life.left, life.spare)
        for kind in range(len(life.aside)):
            fill(life.aside[kind], 0)
        life.set_aside()
