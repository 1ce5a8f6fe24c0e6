"""Can the shop feed one cast, if it has nothing else to do? And how long does steel then wait?"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals2
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct
from sccflow.solvers.search.tables import Tables

_MOST_SETS = 16  # of machines or of ladles: the commonest that heats are confined to


class Pool(NamedTuple):
    """Machines or ladles that take turns. Its arrays are by heat, and as in `Feeding`."""

    size: int
    hold: Any
    lead: Any
    patience: Any
    price: Any


class Feeding(Struct):
    """It has only the pools that can be slower than a caster."""

    pools: int
    size: Ints  # [pool]
    hold: Ints2  # [pool, heat]: for how long it takes one of the pool; 0: not at all
    lead: Ints2  # how long before the heat's casting that begins, without any wait
    patience: Ints2  # how much sooner it may begin
    price: Reals2  # of a tick of that

    def __init__(self, tables: Tables) -> None:
        quickest = tables.shortest[tables.pour].min()
        slow = [pool for pool in _pools(tables) if pool.hold.max() > pool.size * quickest]
        shape = len(slow), tables.data.charges
        super().__init__(
            pools=len(slow),
            size=[pool.size for pool in slow],
            **{
                name: np.reshape([getattr(pool, name) for pool in slow], shape)
                for name in Pool._fields[1:]
            },
        )

    @hot
    def waits(self, heats: Ints, times: Ints2, caster: int, taken: Ints) -> tuple[float, int]:
        """The cost of waiting and the heats that wait too long, at the worst pool.

        Heats are served from last to first, each as late as it can be. `taken` is scratch space.
        """
        most_cost, most_unfed = 0.0, 0
        for pool in range(self.pools):
            cost, unfed, start, served = 0.0, 0, 0, 0
            for i in range(len(heats) - 1, -1, -1):
                heat = heats[i]
                start -= times[heat, caster]
                if self.hold[pool, heat]:
                    begin, wait = start - self.lead[pool, heat], 0
                    if served >= self.size[pool]:
                        wait = max(
                            0, begin + self.hold[pool, heat] - taken[served - self.size[pool]]
                        )
                    taken[served] = begin - wait
                    cost += self.price[pool, heat] * wait
                    unfed += wait > self.patience[pool, heat]
                    served += 1
            most_cost, most_unfed = max(most_cost, cost), max(most_unfed, unfed)
        return most_cost, most_unfed


def _pools(tables: Tables) -> Iterator[Pool]:
    data, nothing = tables.data, np.zeros(tables.data.charges)
    is_upstream = ~data.begun & (data.base < data.first_caster)
    for stage in range(data.stage_of[-1]):
        tasks = np.flatnonzero(is_upstream & (data.stage_of[data.base] == stage))
        allowed = np.zeros((len(tasks), data.machines), bool)
        rows, lanes = np.nonzero(data.time[tasks])
        allowed[rows, data.base[tasks[rows]] + lanes] = True
        least = np.where(data.time > 0, data.least, NEVER).min(1)
        for size, confined in _sets(allowed):
            yield _of_tasks(tables, size, tasks[confined], least)
    for work in tables.shape.shared_work:
        yield _of_tasks(tables, 1, np.flatnonzero(work), work)
    first, pours = data.first_task[:-1], tables.shortest[tables.pour]
    if data.ladles:
        full = (tables.lead[first] - tables.shortest[first]).clip(0)
        longest = data.most[tables.pour].max(1) if data.held_to_end else 0
        trip = (full + longest + data.return_time.min()) * ~data.begun[first]
        for size, confined in _sets(data.suits):
            yield Pool(size, trip * confined, full, nothing, nothing)
    if data.period:
        share = data.period * data.demand / max(1, data.quantity)
        yield Pool(1, share, nothing, (data.window - pours).clip(0), nothing)


def _sets(allowed: Any) -> Iterator[tuple[int, Any]]:
    """The sizes of the commonest rows and of their union, each with the rows that lie within."""
    rows, counts = np.unique(allowed, axis=0, return_counts=True)
    commonest = rows[np.argsort(-counts, kind="stable")[:_MOST_SETS]]
    for row in np.unique([*commonest, allowed.any(0)], axis=0):
        if row.any():
            yield int(row.sum()), ~allowed[:, ~row].any(1)


def _of_tasks(tables: Tables, size: int, tasks: Ints, work: Any) -> Pool:
    """A heat with two of these tasks takes the pool once, for both."""
    data, heats = tables.data, tables.data.charge_of[tasks]
    leeway = np.where(data.arrives, data.most_wait, 0).clip(0, 1000 * tables.typical)
    leeway += np.roll((data.most - data.time).max(1), 1) * data.arrives
    later = leeway.cumsum()[tables.pour[heats]] - leeway.cumsum()[tasks]
    lead, patience, price = np.zeros((3, data.charges))
    np.maximum.at(lead, heats, tables.lead[tasks])
    np.maximum.at(patience, heats, later)
    np.maximum.at(price, heats, tables.wait_price[tasks])
    return Pool(size, np.bincount(heats, work[tasks], data.charges), lead, patience, price)
