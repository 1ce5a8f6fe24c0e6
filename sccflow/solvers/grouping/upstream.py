"""Time the tight stages and the ladles for an outline's castings, by backward list scheduling."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.search.tables import Tables

from .casts import Casts
from .sequences import Sequences

# A stage is timed if the casters can ask for this share of it, less a machine that has downtime.
TIGHT = 0.8
WAIT_SHARE = 0.6  # of a wait's price; longer travel and stretch take up the rest


class Upstream(Struct):
    """Travel takes its least time, and a heat may wait anywhere within the sum of its limits."""

    casts: Casts
    tables: Tables
    excess_price: float  # of a tick beyond a limit, before now, or without a ladle
    task: Ints2  # [layer, heat]: NONE or its open task; a layer is a visit to a stage, last first
    patience: Ints  # [task]
    return_time: int

    count: Ints  # [caster]
    heat: Ints2  # [caster, place]
    start: Ints  # [heat]: of its casting
    end: Ints
    waited: Ints
    order: Ints  # the heats, the last to be cast first
    queue: Ints  # times, each with a heat in its low bits
    returns: Ints
    bits: int
    free: Ints  # [machine]: until when
    row: Ints  # its last outage that may begin before then

    def __init__(self, casts: Casts) -> None:
        tables, data = casts.heats.tables, casts.heats.data
        limits = np.where(data.arrives, data.most_wait, 0).clip(0, 1000 * tables.typical).cumsum()
        by_heat = "start", "end", "waited", "order", "queue", "returns"
        super().__init__(
            casts=casts,
            tables=tables,
            task=_layers(tables),
            patience=limits[tables.pour[data.charge_of]] - limits,
            return_time=round(data.return_time.mean()) if data.ladles else 0,
            count=np.zeros(tables.casters),
            heat=np.zeros((tables.casters, data.charges)),
            bits=data.charges.bit_length(),
            **{name: np.zeros(data.charges) for name in by_heat},
            **{name: np.zeros(data.machines) for name in ("free", "row")},
        )

    @hot
    def add(self, sequences: Sequences, caster: int, low: int, high: int) -> None:
        """The castings of the casts at these places."""
        casts, count = self.casts, self.count[caster]
        for place in range(low, high):
            cast, begin = sequences.cast[caster, place], sequences.begin[caster, place]
            pace = (sequences.finish[caster, place] - begin) / casts.standard[cast]
            done, start = 0, begin
            for k in range(casts.size[cast]):
                heat = self.heat[caster, count] = casts.members[cast, k]
                done += casts.heats.time[heat, caster]
                self.start[heat], self.waited[heat] = start, 0
                start = self.end[heat] = begin + int(pace * done)
                count += 1
        self.count[caster] = count

    @hot
    def cost(self, most: float) -> float:
        """Of waits and broken rules. It gives up once that is above `most`."""
        data, count, cost = self.tables.data, self.merge(), 0.0
        for machine in range(data.first_caster):
            self.free[machine], self.row[machine] = NEVER, data.first_outage[machine + 1] - 1
        for layer in range(len(self.task)):
            cost += self.serve(layer, count, most - cost)
            if cost > most:
                return np.inf
        return cost + (self.excess_price * self.shortage(count) if data.ladles else 0.0)

    @inline
    def merge(self) -> int:
        total = 0
        for caster in range(len(self.count)):
            total += self.count[caster]
        for k in range(total):
            latest, chosen = -NEVER, 0
            for caster in range(len(self.count)):
                left = self.count[caster]
                start = self.start[self.heat[caster, left - 1]] if left else -NEVER
                chosen, latest = (caster if start > latest else chosen), max(latest, start)
            self.count[chosen] -= 1
            self.order[k] = self.heat[chosen, self.count[chosen]]
        return total

    @inline
    def serve(self, layer: int, count: int, most: float) -> float:
        """The task that is needed last goes last, on the machine that can end it latest."""
        tables, data, queued, cost = self.tables, self.tables.data, 0, 0.0
        for k in range(count):
            heat = self.order[k]
            task = self.task[layer, heat]
            if task != NONE:
                needed = (
                    self.start[heat] - self.waited[heat] - tables.lead[task] + tables.shortest[task]
                )
                _insert(self.queue, queued, needed << self.bits | heat)
                queued += 1
        for k in range(queued):
            needed, heat = self.queue[k] >> self.bits, self.queue[k] & (1 << self.bits) - 1
            task, end, begin, chosen = self.task[layer, heat], -NEVER, -NEVER, NONE
            for lane in range(data.lanes[task]):
                machine, time = data.base[task] + lane, data.time[task, lane]
                own = self.last_end(machine, min(needed, self.free[machine]), time)
                if time and (own > end or (own == end and self.free[machine] < self.free[chosen])):
                    end, begin, chosen = own, own - time, machine
            self.free[chosen] = begin
            while (
                self.row[chosen] >= data.first_outage[chosen]
                and data.outages[self.row[chosen], 0] >= begin
            ):
                self.row[chosen] -= 1
            self.waited[heat] += needed - end
            excess = max(0, self.waited[heat] - self.patience[task])
            excess += max(0, max(data.earliest[task], data.opens[chosen]) - begin)
            cost += (
                WAIT_SHARE * tables.wait_price[task] * (needed - end) + self.excess_price * excess
            )
            if cost > most:
                break
        return cost

    @inline
    def last_end(self, machine: int, end: int, time: int) -> int:
        data, row = self.tables.data, self.row[machine]
        while row >= data.first_outage[machine] and data.outages[row, 1] > end - time:
            end = min(end, data.outages[row, 0])
            row -= 1
        return end

    @inline
    def shortage(self, count: int) -> int:
        """The ticks by which taps come before a ladle is back, if any ladle suits any heat."""
        tables, data, short = self.tables, self.tables.data, 0
        for k in range(count):
            heat = self.order[k]
            first = data.first_task[heat]
            tap = self.start[heat] - self.waited[heat] - tables.lead[first] + tables.shortest[first]
            _insert(self.queue, k, tap)
            _insert(self.returns, k, self.end[heat] if data.held_to_end else self.start[heat])
        for k in range(data.ladles, count):
            short += max(0, self.returns[k] + self.return_time - self.queue[k - data.ladles])
        return short


@inline
def _insert(values: Ints, count: int, value: int) -> None:
    """Into the first `count`, which are in descending order."""
    while count and values[count - 1] < value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


def _layers(tables: Tables) -> Ints2:
    data, layers = tables.data, []
    has_downtime = np.diff(data.first_outage) > 0
    for stage in range(data.stage_of[-1] - 1, -1, -1):
        tasks = np.flatnonzero(
            (data.stage_of[data.base] == stage) & ~data.begun & (tables.shortest > 0)
        )
        heats, own = data.charge_of[tasks], data.stage_of == stage
        work = (
            np.bincount(heats, tables.shortest[tasks], data.charges) / tables.shortest[tables.pour]
        )
        asked = tables.casters * np.quantile(work[work > 0], 0.8) if len(tasks) else 0
        while len(tasks) and (stage == 0 or asked > TIGHT * (own.sum() - has_downtime[own].any())):
            layer = np.full(data.charges, NONE)
            np.maximum.at(layer, data.charge_of[tasks], tasks)
            layers.append(layer)
            tasks = np.setdiff1d(tasks, layer)
    return np.reshape(layers, (-1, data.charges))
