"""What the search needs to know of a works, in tables that never change."""

from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct
from sccflow.solvers.works import NONE, Works

# A machine is rated by what it makes of a task. These are the weights of a tick of each.
BROKEN_RATING, WAIT_RATING, WORK_RATING = 1024, 64, 16
_OUTAGE_BUCKETS = 512


class Layout(Struct):
    works: Works
    casters: int
    typical: int  # a task's mean duration
    price: float  # of a tick's delay to a typical task
    dearest: float  # the highest price of anything, which a penalty must be able to outweigh
    horizon: int  # no run may end later
    bits: int  # that a task's number takes
    fixed_cost: float  # the part of the objective that no move changes
    fixed_end: int  # of the last casting that has begun
    timed: bool  # whether a task before casting has a cost curve
    stretches: bool
    breakable: bool

    pour: Ints  # [charge]: its casting
    first_open: Ints  # its first task that has not begun; past its casting if there is none
    soonest: Ints2  # [charge, caster]: the least start of its casting, were it alone in the shop
    pour_time: Ints2  # 0 where not allowed
    quiet: Ints  # [charge]: while its casting ends by then, no cost depends on when
    aim: Ints  # [charge]: the start that suits a run from here to the cast's end
    first_follower: Ints  # [charge], and one more
    followers: Ints  # the charges whose castings must wait for its own

    stage: Ints  # [task]
    lead: Ints  # the least time from its start to that of its casting
    approach: Ints  # the least time from its end to the next task's start
    least_cost: Reals  # on its cheapest machine
    rating: Ints2  # [task, lane]: of that machine's duration and cost
    limited: Flags  # [task]: whether its wait has a limit that may not be exceeded

    outages: Ints2  # as in `Works`, with a row before each machine's that is long past
    outage_row: Ints2  # [machine, time >> outage_shift]: the last that may begin before then
    outage_shift: int

    def __init__(self, works: Works) -> None:
        firsts, pour, is_open = works.first_task[:-1], works.first_task[1:] - 1, ~works.begun
        allowed, casters = works.time > 0, works.machines - works.first_caster
        shortest = np.where(allowed, works.time, NEVER).min(1) % NEVER
        costs = works.machine_cost + works.minute_price[:, None] * works.time
        least_cost = np.where(allowed, costs, np.inf).min(1)
        upstream = is_open.copy()
        upstream[pour] = False
        price = _price(works)
        extra = np.where(allowed, costs - least_cost[:, None], 0)
        followers = works.charge_of[owners(works.first_follow)]
        leaders = works.charge_of[works.follows[:, 0]]
        stages = np.array([machine.stage for machine in works.model.machines.values()])
        super().__init__(
            works=works,
            casters=casters,
            typical=max(1, round(shortest.mean())),
            price=price,
            dearest=_dearest(works),
            horizon=_horizon(works),
            bits=works.tasks.bit_length(),
            fixed_cost=least_cost[upstream].sum(),
            timed=np.diff(works.first_cost)[upstream].any(),
            stretches=(works.most > works.least)[is_open].any(),
            breakable=np.isfinite(works.break_price[works.joint != NONE]).any(),
            pour=pour,
            first_open=firsts + np.add.reduceat(works.begun, firsts, dtype=int),
            first_follower=np.searchsorted(np.sort(leaders), np.arange(works.charges + 1)),
            followers=followers[np.argsort(leaders)],
            stage=stages[works.base],
            least_cost=least_cost,
            rating=(WAIT_RATING * extra / price).clip(0, 2**58) + WORK_RATING * works.time,
            limited=(works.most_wait < NEVER) & np.isinf(works.excess_price),
            quiet=_quiet(works),
            aim=np.zeros(works.charges),
            **{name: np.zeros((works.charges, casters)) for name in ("soonest", "pour_time")},
            **{name: np.zeros(works.tasks) for name in ("lead", "approach")},
            **_outages(works),
        )
        _survey(self, shortest, np.zeros((2, works.machines), np.int64))


def owners(firsts: Ints) -> Ints:
    """For each row of a table, the number whose rows begin at `firsts[number]`."""
    return np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))


def _price(works: Works) -> float:
    slopes = abs(works.slope_before)
    np.maximum.at(slopes, owners(works.first_knot), abs(works.slopes))
    steepest = abs(works.cost_factor) * slopes[works.cost_curve]
    waiting = works.wait_price.max()
    curves = steepest.sum() / works.charges
    # Where lateness is very dear, it is a limit rather than the scale of what is to be gained.
    price = works.makespan_price / 4 + waiting + (min(curves, 4 * waiting) if waiting else curves)
    price += 3 * works.bake.mean() if works.ladles else works.minute_price.mean() / 8
    return float(price or works.stretch_price.max() or 1 / works.scale)


def _quiet(works: Works) -> Ints:
    pours, curves = works.first_task[1:] - 1, works.cost_curve
    tasks = owners(works.first_cost)
    charges = works.charge_of[tasks]
    is_flat = (works.slope_before[curves] == 0) & (tasks == pours[charges])
    quiet = np.full(works.charges, float(NEVER))
    np.minimum.at(quiet, charges, np.where(is_flat, works.knots[works.first_knot[curves]], -1))
    quiet[works.arrives[pours] & works.begun[pours - 1]] = -1  # it waits until it is poured
    return np.floor(quiet).astype(np.int64)


def _dearest(works: Works) -> float:
    slope = max(abs(works.slopes).max(initial=0), abs(works.slope_before).max(initial=0))
    prices = np.r_[works.break_price, works.excess_price, slope * abs(works.cost_factor).sum()]
    return float(prices[np.isfinite(prices)].max())


def _horizon(works: Works) -> int:
    """After the last date, there is time for one task after another."""
    dates = works.earliest, works.opens, works.outages, works.knots
    calm = max(float(times.max(initial=0)) for times in dates)
    each = works.setup.max() + works.changeover.max() + works.return_time.max(initial=0)
    busy = works.most.max(1).sum(dtype=float) + works.lag.sum(dtype=float)
    busy += works.tasks * float(works.travel.max() + works.rest.max())
    return int(min(calm + busy + works.charges * float(each + 2 * works.period), NEVER / 2))


def _outages(works: Works) -> dict[str, Any]:
    shift = int(works.outages.max(initial=0) // _OUTAGE_BUCKETS).bit_length()
    ends = np.arange(1, _OUTAGE_BUCKETS + 2) << shift
    rows: list[Any] = []
    table, count = [], 0
    for spans in np.split(works.outages, works.first_outage[1:-1]):
        rows += [[[-16 * NEVER, -16 * NEVER]], spans]
        table.append(count + np.searchsorted(spans[:, 0], ends))
        count += 1 + len(spans)
    return {"outages": np.vstack(rows), "outage_row": table, "outage_shift": shift}


@hot
def _survey(layout: Layout, shortest: Ints, ends: Ints2) -> None:
    works = layout.works
    for charge in range(works.charges):
        pour = layout.pour[charge]
        for task in range(works.first_task[charge], pour + 1):
            _reach(layout, task, ends[1 - task % 2], ends[task % 2])
        for task in range(pour - 1, works.first_task[charge] - 1, -1):
            layout.lead[task] = layout.lead[task + 1] + layout.approach[task] + shortest[task]
    for charge in range(works.charges):
        layout.aim[charge] = _aim(layout, charge, shortest)


@hot
def _reach(layout: Layout, task: int, before: Ints, ends: Ints) -> None:
    """Fill in the task's soonest end on each lane, from those of the task before it."""
    works, charge, approach = layout.works, layout.works.charge_of[task], NEVER
    is_pour = task == layout.pour[charge]
    for lane in range(works.lanes[task]):
        machine, start, ends[lane] = works.base[task] + lane, works.earliest[task], NEVER
        if works.time[task, lane] == 0:
            continue
        if works.begun[task]:
            ends[lane] = start + works.time[task, lane]
            layout.fixed_cost += works.clock_cost(task, start, ends[lane])
            layout.fixed_cost += works.run_cost(task, lane, works.time[task, lane])
            layout.fixed_end = max(layout.fixed_end, ends[lane] if is_pour else 0)
            continue
        arrival = NEVER if works.arrives[task] else 0
        for source in range(works.lanes[task - 1] if works.arrives[task] else 0):
            move = works.lag[task] + works.travel[works.base[task - 1] + source, machine]
            arrival, approach = min(arrival, before[source] + move), min(approach, move)
        start = max(start, arrival, works.opens[machine])
        ends[lane] = works.next_opening(machine, start, works.least[task, lane])
        ends[lane] += works.least[task, lane]
        if is_pour:
            layout.soonest[charge, machine - works.first_caster] = start
            layout.pour_time[charge, machine - works.first_caster] = works.time[task, lane]
    if works.arrives[task]:
        layout.approach[task - 1] = approach


@hot
def _aim(layout: Layout, head: int, shortest: Ints) -> int:
    """The least start after which delaying the run no longer pays; exact for convex costs."""
    works, low, high = layout.works, 0, layout.horizon
    while low < high:
        middle = (low + high) // 2
        charge, start, slope = head, middle, 0.0
        while charge < min(works.charges, head + 64):
            pour = layout.pour[charge]
            if charge > head and works.joint[pour] == NONE:
                break
            end = start + shortest[pour]
            slope += works.clock_cost(pour, start + 1, end + 1) - works.clock_cost(pour, start, end)
            charge, start = charge + 1, end
        low, high = (middle + 1, high) if slope < -1e-6 * layout.price else (low, middle)
    return low if low < layout.horizon else 0
