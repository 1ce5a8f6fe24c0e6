"""What the search needs to know of a shop, in tables that never change."""

from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.resources import TO_END

from .layers import Layers
from .prices import ClockCosts, dearest_price, typical_price
from .shape import Shape

# A machine is rated by what it makes of a task. These are the weights of a tick of each.
BROKEN_RATING, WAIT_RATING, WORK_RATING = 1024, 64, 16
_OUTAGE_BUCKETS = 512
_AIM_CHARGES = 64  # of a longer run, the first so many set its aim


class Tables(Struct):
    data: ProblemData
    layers: Layers
    casters: int
    typical: int  # a task's mean duration
    price: float  # of a tick's delay to a typical task
    dearest: float  # the highest price of anything, which a penalty must be able to outweigh
    horizon: int  # no run may end later
    bits: int  # that a task's number takes
    fixed_cost: float  # the part of the objective that no move changes
    fixed_end: int  # of the last casting that has begun
    timed: bool  # whether a task before casting has a cost by the clock that is not linear
    rolls: bool  # whether the strategy is the rolling horizon
    floats: bool  # whether a plan may lie anywhere in time, and is shifted to its origin at last
    unchecked: bool  # whether no task before casting can break a rule, or gain by a hold
    overloads: bool  # whether a resource can be overloaded, although runs and tasks wait for room
    casters_share: bool  # whether any caster uses a resource
    casters_use: Flags  # [resource]
    beside_castings: Ints  # the open tasks before casting that may use a resource that casters use
    overhang: int  # no holding of a resource ends later than this after its task
    stretches: bool
    breakable: bool

    pour: Ints  # [charge]: its casting
    first_open: Ints  # its first task that has not begun; past its casting if there is none
    soonest: Ints2  # [charge, caster]: the least start of its casting, were it alone in the shop
    pour_time: Ints2  # 0 where not allowed
    any_caster: Flags  # [charge]: whether all casters are the same to its cast
    pour_slope: Reals  # [charge]: see `ClockCosts`
    quiet: Ints  # [charge]: while its casting ends by then, no cost depends on when
    aim: Ints  # [charge]: the start that suits a run from here to the cast's end
    paced_until: Reals  # [charge], and one more: the scarcest resource's work on those before it
    first_follower: Ints  # [charge], and one more
    followers: Ints  # the charges whose castings must wait for its own

    shortest: Ints  # [task]: its duration on the quickest machine
    to_turn: Ints  # from its start to its turn in the queue
    earliest: Ints  # of its start, on the machine that opens first
    lead: Ints  # the least time from its start to that of its casting
    approach: Ints  # the least time from its end to the next task's start
    carried: Reals  # see `ClockCosts`
    wait_price: Reals  # of a tick's wait after it, `carried` included
    least_cost: Reals  # on its cheapest machine
    rating: Ints2  # [task, lane]: of that machine's duration and cost
    limited: Flags  # [task]: whether its wait has a limit that may not be exceeded

    outages: Ints2  # as in `ProblemData`, with a row before each machine's that is long past
    outage_row: Ints2  # [machine, time >> outage_shift]: the last that may begin before then
    outage_shift: int

    def __init__(self, data: ProblemData) -> None:
        firsts, pour, is_open = data.first_task[:-1], data.first_task[1:] - 1, ~data.begun
        casters, upstream = data.machines - data.first_caster, is_open.copy()
        upstream[pour] = False
        clock = ClockCosts(data, upstream)
        self.shape = shape = Shape(data, clock)
        price, horizon, bits = typical_price(data, clock), _horizon(data), data.tasks.bit_length()
        costs = np.where(data.time > 0, data.machine_cost, np.inf)
        costs += data.minute_price[:, None] * data.time
        least_cost = costs.min(1)
        extra = np.where(data.time > 0, costs - least_cost[:, None], 0)
        followers = data.charge_of[data.owners(data.first_follow)]
        leaders = data.charge_of[data.follows[:, 0]]
        even_travel = _has_even_travel(data)
        # A pooled layer knows hard limits only, and packs its turns without a check.
        may_pool = np.roll(shape.limited | (data.most_wait == NEVER), -1)
        may_pool &= ~(data.arrives & np.roll(data.begun, 1))
        may_pool &= even_travel and not clock.timed and horizon < 1 << (58 - bits)
        resources = data.resources
        by_casters = resources.resource[resources.machine >= data.first_caster]
        their_stages = data.stage_of[resources.machine[np.isin(resources.resource, by_casters)]]
        super().__init__(
            data=data,
            layers=Layers(data, may_pool),
            casters=casters,
            typical=shape.typical,
            price=price,
            dearest=dearest_price(data),
            horizon=horizon,
            bits=bits,
            fixed_cost=least_cost[upstream].sum(),
            timed=clock.timed,
            rolls=shape.rolls,
            floats=shape.floats,
            unchecked=shape.floats and (data.most_wait == NEVER).all() and not data.resources.count,
            overhang=_overhang(data),
            overloads=_overloads(data),
            casters_share=len(by_casters) > 0,
            casters_use=np.isin(np.arange(resources.count), by_casters),
            beside_castings=np.flatnonzero(
                upstream & np.isin(data.stage_of[data.base], their_stages)
            ),
            stretches=(data.most > data.least)[is_open].any(),
            breakable=np.isfinite(data.break_price[data.joint != NONE]).any(),
            pour=pour,
            first_open=firsts + np.add.reduceat(data.begun, firsts, dtype=int),
            any_caster=_any_caster(data, costs[pour]) & even_travel,
            pour_slope=clock.pour_slope,
            quiet=clock.quiet,
            aim=np.zeros(data.charges),
            paced_until=np.r_[0, shape.loads[shape.loads.sum(1).argmax()].cumsum()],
            first_follower=np.searchsorted(np.sort(leaders), np.arange(data.charges + 1)),
            followers=followers[np.argsort(leaders)],
            shortest=shape.shortest,
            to_turn=_to_turn(data, shape),
            earliest=np.maximum(data.earliest, data.opens[data.base]),
            carried=clock.carried,
            wait_price=clock.carried + np.roll(data.wait_price, -1),
            least_cost=least_cost,
            rating=(WAIT_RATING * extra / price).clip(0, 2**58) + WORK_RATING * data.time,
            limited=shape.limited,
            **{name: np.zeros((data.charges, casters)) for name in ("soonest", "pour_time")},
            **{name: np.zeros(data.tasks) for name in ("lead", "approach")},
            **_outages(data),
        )
        _follow_routes(self, np.zeros((2, data.machines), np.int64))


def _has_even_travel(data: ProblemData) -> bool:
    """Whether a trip's time depends only on the stage that it leads to."""
    first_of_stage = np.searchsorted(data.stage_of, data.stage_of)
    return bool((data.travel == data.travel[0, first_of_stage]).all())


def _to_turn(data: ProblemData, shape: Shape) -> Ints:
    """Its duration; but nearer the stage's mean where a holding's time depends on the start only.

    Tasks are then served in the order of their holdings, in which they wait least for each other.
    """
    resources, stages, to_turn = data.resources, data.stage_of[data.base], shape.shortest.copy()
    for stage in set(data.stage_of[resources.machine[resources.length != TO_END]].tolist()):
        if (own := (stages == stage) & ~data.begun).any():
            shorter = round(to_turn[own].mean()) - to_turn[own]
            to_turn[own] += shorter.clip(-(shape.typical // 4), shape.typical // 4)
    return to_turn


def _shortest_users(data: ProblemData) -> Ints:
    """[use]: the least duration of an open task on its machine."""
    shortest = np.full(data.machines, NEVER)
    tasks, lanes = np.nonzero((data.time > 0) & ~data.begun[:, None])
    np.minimum.at(shortest, data.base[tasks] + lanes, data.least[tasks, lanes])
    return shortest[data.resources.machine]


def _overhang(data: ProblemData) -> int:
    resources = data.resources
    return int((resources.after + resources.length - _shortest_users(data)).max(initial=0))


def _overloads(data: ProblemData) -> bool:
    """Whether an overload can arise that no delay of a run or task prevents.

    It can if a machine has two uses of one resource. With a use by a caster, it also can if a run
    is under way, or if the holdings of two castings in a row overlap.
    """
    resources, joints = data.resources, data.joint[~data.begun]
    twice = len(set(zip(resources.machine, resources.resource))) < len(resources.machine)
    under_way = data.begun[joints[joints != NONE]].any()
    to_end = resources.length == TO_END
    overlap = np.where(to_end, resources.after < 0, resources.length > _shortest_users(data))
    return twice or bool(((resources.machine >= data.first_caster) & (overlap | under_way)).any())


def _any_caster(data: ProblemData, costs: Reals2) -> Flags:
    pours, casters = data.first_task[1:] - 1, data.machines - data.first_caster
    shares = (data.resources.machine >= data.first_caster).any()
    if shares or any(np.ptp(table[data.first_caster :]) for table in (data.opens, data.rest)):
        return np.zeros(data.charges, bool)
    same = data.lanes[pours] == casters
    for table in data.time[pours], costs:
        same &= (table[:, :casters] == table[:, :1]).all(1)
    cast = np.cumsum(data.joint[pours] == NONE)
    return np.bincount(cast, ~same)[cast] == 0


def _horizon(data: ProblemData) -> int:
    """After the last date, there is time for one task after another; twice, for a paced start."""
    last_date = float(max(data.last_date(), data.earliest.max(), data.knots.max(initial=0)))
    between = data.setup.max() + data.changeover.max() + data.return_time.max(initial=0)
    busy = data.most.max(1).sum(dtype=float) + data.lag.sum(dtype=float)
    busy += data.tasks * float(data.travel.max() + data.rest.max() + 2 * data.resources.reach)
    busy += data.charges * float(between + 2 * data.period)
    return int(min(2 * (last_date + busy), NEVER / 2))


def _outages(data: ProblemData) -> dict[str, Any]:
    shift = int(data.outages.max(initial=0) // _OUTAGE_BUCKETS).bit_length()
    ends = np.arange(1, _OUTAGE_BUCKETS + 2) << shift
    rows: list[Any] = []
    table, count = [], 0
    for spans in np.split(data.outages, data.first_outage[1:-1]):
        rows += [[[-16 * NEVER, -16 * NEVER]], spans]
        table.append(count + np.searchsorted(spans[:, 0], ends))
        count += 1 + len(spans)
    return {"outages": np.vstack(rows), "outage_row": table, "outage_shift": shift}


@hot
def _follow_routes(tables: Tables, ends: Ints2) -> None:
    """Fill in each charge's heads and tails, and what follows from them."""
    data, lead = tables.data, tables.lead
    for charge in range(data.charges):
        pour = tables.pour[charge]
        for task in range(data.first_task[charge], pour + 1):
            _soonest_ends(tables, task, ends[1 - task % 2], ends[task % 2])
        for task in range(pour - 1, data.first_task[charge] - 1, -1):
            lead[task] = lead[task + 1] + tables.approach[task] + tables.shortest[task]
            if not (tables.timed or data.begun[task]):
                tables.fixed_cost += data.clock_cost(task, -lead[task], 0)
    for charge in range(data.charges):
        tables.aim[charge] = _aim(tables, charge)


@hot
def _soonest_ends(tables: Tables, task: int, before: Ints, ends: Ints) -> None:
    """Fill in the task's soonest end on each lane, from those of the task before it."""
    data, charge, approach = tables.data, tables.data.charge_of[task], NEVER
    is_pour = task == tables.pour[charge]
    for lane in range(data.lanes[task]):
        machine, start, ends[lane] = data.base[task] + lane, data.earliest[task], NEVER
        if data.time[task, lane] == 0:
            continue
        if data.begun[task]:
            ends[lane] = start + data.time[task, lane]
            tables.fixed_cost += data.clock_cost(task, start, ends[lane])
            tables.fixed_cost += data.run_cost(task, lane, data.time[task, lane])
            tables.fixed_end = max(tables.fixed_end, ends[lane] if is_pour else 0)
            continue
        arrival = NEVER if data.arrives[task] else 0
        for source in range(data.lanes[task - 1] if data.arrives[task] else 0):
            move = data.lag[task] + data.travel[data.base[task - 1] + source, machine]
            arrival, approach = min(arrival, before[source] + move), min(approach, move)
        start = max(start, arrival, data.opens[machine])
        ends[lane] = data.next_opening(machine, start, data.least[task, lane])
        ends[lane] += data.least[task, lane]
        if is_pour:
            tables.soonest[charge, machine - data.first_caster] = start
            tables.pour_time[charge, machine - data.first_caster] = data.time[task, lane]
    if data.arrives[task]:
        tables.approach[task - 1] = approach


@hot
def _aim(tables: Tables, head: int) -> int:
    """The least start after which delaying the run no longer pays; exact for convex costs."""
    data, low, high = tables.data, 0, tables.horizon
    while low < high:
        middle = (low + high) // 2
        charge, start, slope = head, middle, 0.0
        while charge < min(data.charges, head + _AIM_CHARGES):
            pour = tables.pour[charge]
            if charge > head and data.joint[pour] == NONE:
                break
            end = start + tables.shortest[pour]
            slope += data.clock_cost(pour, start + 1, end + 1) - data.clock_cost(pour, start, end)
            slope += tables.pour_slope[charge]
            charge, start = charge + 1, end
        low, high = (middle + 1, high) if slope < -1e-6 * tables.price else (low, middle)
    return low if low < tables.horizon else 0
