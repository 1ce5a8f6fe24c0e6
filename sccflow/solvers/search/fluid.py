"""The fluid relaxation beyond the front: a tight stage's backlog is steel made early."""

from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE

from .state import (
    BEGIN,
    FINISH,
    HEAD,
    LOAD_BEGIN,
    LOAD_FINISH,
    LOAD_TAIL,
    TAIL,
    State,
)
from .tables import Tables

EFFICIENCY = 0.95  # the share of a stage's time that a plan can use, as a first guess
PATIENCE = 0.7  # the share of the waiting limits that a backlog can use
STEEPNESS = 4.0  # a backlog beyond that costs this many times a task's price
_MOST_BUCKETS = 200_000


class Fluid(Struct):
    """Time comes in buckets. Work and backlog are in buckets of one machine."""

    resources: int
    bucket: float  # ticks
    efficiency: float
    origin: int  # the time at which bucket 0 begins
    done: Reals2  # [resource, charge]: the work of all charges before it
    lead: Ints2  # [resource, charge]: how long before casting that work is done
    capacity: Reals2  # [resource, bucket]
    price: Reals  # [resource]: of a unit of backlog for a bucket
    tolerated: Reals
    steep_price: Reals

    load: Reals2  # [resource, bucket]
    backlog: Reals2  # at the bucket's start
    new_load: Reals2
    new_backlog: Reals2
    steps: Reals2  # by how much more the load changes than in the bucket after
    low: Ints  # [resource]: the buckets of a move
    high: Ints

    def __init__(self, tables: Tables) -> None:
        data = tables.data
        origin = -int(tables.lead.max()) - 4 * tables.typical
        bucket = max(tables.typical, (tables.horizon - origin) / _MOST_BUCKETS)
        edges = origin + bucket * np.arange((tables.horizon - origin) // bucket + 8)
        tight = [r for r in _resources(tables, edges) if _is_tight(tables, r)]
        work, lead, capacity, patience = (np.array([r[i] for r in tight]) for i in range(4))
        work = work.reshape(-1, data.charges)
        heats = (work > 0).sum(1) / work.sum(1) * bucket**2  # a unit of backlog, as ticks waited
        shape = len(tight), len(edges) - 1
        capacity = capacity.reshape(shape)
        super().__init__(
            resources=len(tight),
            bucket=bucket,
            origin=origin,
            done=np.pad(work.cumsum(1), ((0, 0), (1, 0))) / bucket,
            lead=lead.reshape(work.shape),
            capacity=capacity,
            efficiency=EFFICIENCY,
            price=heats * max(data.wait_price.max(), tables.price / 20),
            tolerated=PATIENCE * patience * capacity.max(1, initial=0) / bucket,
            steep_price=heats * STEEPNESS * tables.price,
            **{n: np.zeros(shape) for n in ("load", "backlog", "new_load", "new_backlog", "steps")},
            **{name: np.zeros(len(tight)) for name in ("low", "high")},
        )


Resource = tuple[Any, Reals, Reals, float]  # work and lead by charge, capacity, tolerated delay


def _resources(tables: Tables, edges: Reals) -> list[Resource]:
    data = tables.data
    resources: list[Resource] = []
    time = tables.shortest
    pours = time[tables.pour]
    limits = np.where(data.arrives, data.most_wait, 0).clip(0, 100 * tables.typical).cumsum()
    patience = limits[tables.pour[data.charge_of]] - limits
    cast = np.cumsum(data.joint[tables.pour] == NONE)

    def by_cast(work: Any, moment: Any) -> Reals:
        return (np.bincount(cast, moment) / np.bincount(cast, work).clip(1))[cast]

    for stage in range(data.stage_of[-1]):
        tasks = np.flatnonzero((data.stage_of[data.base] == stage) & ~data.begun)
        if len(tasks):
            charges, own = data.charge_of[tasks], time[tasks].astype(float)
            work = np.bincount(charges, own, data.charges)
            lead = tables.lead[tasks] + (pours[charges] - own) / 2
            moment = np.bincount(charges, own * lead, data.charges)
            now = data.earliest[tasks].min()
            machines = np.flatnonzero(data.stage_of == stage).tolist()
            up = np.sum([_uptime(tables, machine, now, edges) for machine in machines], 0)
            resources.append((work, by_cast(work, moment), up, patience[tasks].mean()))
    for own in tables.shape.shared_work:
        if own.any():
            work = np.bincount(data.charge_of, own)
            lead = tables.lead + (pours[data.charge_of] - time) / 2
            moment = np.bincount(data.charge_of, own * lead)
            up = np.diff(edges.clip(data.earliest[own > 0].min())) / (edges[1] - edges[0])
            resources.append((work, by_cast(work, moment), up, patience[own > 0].mean()))
    if data.ladles:
        first = data.first_task[:-1]
        full = (tables.lead[first] - time[first]).clip(0)
        trip = (full + pours * data.held_to_end + data.return_time.min()).astype(float)
        lead = by_cast(trip, trip * (full + (pours - trip) / 2))
        count = np.full(len(edges) - 1, float((data.life > 0).sum()))
        resources.append((trip, lead, count, tables.typical / 4))
    return resources


def _uptime(tables: Tables, machine: int, now: int, edges: Reals) -> Reals:
    data = tables.data
    spans = data.outages[data.first_outage[machine] : data.first_outage[machine + 1]]
    times = edges.clip(max(now, data.opens[machine]))
    lengths = np.diff(spans).ravel()
    lost = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()]).ravel()
    up = times - (np.interp(times, spans.ravel(), lost) if len(spans) else 0)
    return np.diff(up) / (edges[1] - edges[0])


def _is_tight(tables: Tables, resource: Resource) -> bool:
    """Whether busy casters can ask more of it than it has with a machine down."""
    work, _, capacity, _ = resource
    pours = np.where(tables.pour_time > 0, tables.pour_time, NEVER).min(1)
    if not work.any() or not capacity.any():
        return False
    asked = tables.casters * np.quantile((work / pours)[work > 0], 0.8)
    return bool(asked > EFFICIENCY * capacity[np.argmax(capacity > 0) + 1 :].min(initial=np.inf))


@hot
def reload(fluid: Fluid, state: State) -> None:
    """Bring the cost of congestion up to date with the runs that moved."""
    cells, moved = state.cells, state.moved
    open_move(fluid)
    for i in range(moved.count):
        run = moved.members[i]
        if cells[LOAD_FINISH, run]:
            booked = cells[LOAD_TAIL, run], cells[LOAD_BEGIN, run], cells[LOAD_FINISH, run]
            spread(fluid, run, booked[0], booked[1], booked[2], -1.0)
        is_run = cells[HEAD, run] == run
        state.write(LOAD_BEGIN, run, cells[BEGIN, run])
        state.write(LOAD_FINISH, run, cells[FINISH, run] * is_run)
        state.write(LOAD_TAIL, run, cells[TAIL, run])
        if is_run:
            spread(fluid, run, cells[TAIL, run], cells[BEGIN, run], cells[FINISH, run], 1.0)
    state.totals.load += drain(fluid, state.front)


@inline
def open_move(fluid: Fluid) -> None:
    for r in range(fluid.resources):
        fluid.low[r], fluid.high[r] = fluid.load.shape[1], -1


@hot
def drain(fluid: Fluid, front: int) -> float:
    """What the load that was spread in this move adds to the cost, from `front` on."""
    first = max(0, int((front - fluid.origin) / fluid.bucket) - 1) if front > 0 else 0
    cost = 0.0
    for r in range(fluid.resources):
        cost += _drain(fluid, r, first)
    return cost


@hot
def spread(fluid: Fluid, run: int, tail: int, begin: int, finish: int, sign: float) -> None:
    stop, per_tick = tail + 1, 1 / fluid.bucket
    length = (finish - begin) * per_tick
    sign /= length
    for r in range(fluid.resources):
        rate = sign * (fluid.done[r, stop] - fluid.done[r, run])
        early = max(1.0, (begin - fluid.lead[r, run] - fluid.origin) * per_tick)
        early = min(early, fluid.load.shape[1] - 2 - length)
        low, high = int(early), int(early + length)
        before, within = rate * (early - low), rate * (early + length - high)
        fluid.steps[r, high] += within
        fluid.steps[r, high - 1] += rate - within
        fluid.steps[r, low] -= before
        fluid.steps[r, low - 1] -= rate - before
        fluid.low[r], fluid.high[r] = min(fluid.low[r], low - 1), max(fluid.high[r], high)


@inline
def _drain(fluid: Fluid, r: int, first: int) -> float:
    """Go back in time until the backlog is as it was, and return what its cost has risen by."""
    bucket, low = fluid.high[r], fluid.low[r]
    if bucket < 0:
        return 0.0
    backlog, change, waited, beyond = fluid.backlog[r, bucket + 1], 0.0, 0.0, 0.0
    tolerated = fluid.tolerated[r]
    while bucket >= first:
        change += fluid.steps[r, bucket]
        fluid.steps[r, bucket] = 0.0
        load = fluid.new_load[r, bucket] = fluid.load[r, bucket] + change
        backlog = max(0.0, backlog + (load - fluid.efficiency * fluid.capacity[r, bucket]))
        fluid.new_backlog[r, bucket], old = backlog, fluid.backlog[r, bucket]
        waited += backlog - old
        beyond += max(backlog, tolerated) - max(old, tolerated)
        bucket -= 1
        if bucket < low and backlog == old:
            break
    for skipped in range(low, bucket + 1):
        fluid.steps[r, skipped] = 0.0
    fluid.low[r] = bucket + 1
    return fluid.price[r] * waited + fluid.steep_price[r] * beyond


@hot
def keep_load(fluid: Fluid) -> None:
    for r in range(fluid.resources):
        for bucket in range(fluid.low[r], fluid.high[r] + 1):
            fluid.load[r, bucket] = fluid.new_load[r, bucket]
            fluid.backlog[r, bucket] = fluid.new_backlog[r, bucket]
