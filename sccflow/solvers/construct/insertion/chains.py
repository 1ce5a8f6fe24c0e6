"""What is left of each cast, and what can be told about it before anything is booked."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2
from sccflow.jit.compiler import inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE, ProblemData


class Chains(Struct):
    """A chain is a row of castings that have not begun, each with a joint to the one before."""

    count: int
    typical: int  # a task's mean length
    calm: int  # after this, nothing is down, unreleased or pinned
    first: Ints  # [chain]: its charges
    stop: Ints
    started: Flags  # whether it is being poured, or has a charge in flight
    deadline: Ints  # of its start; NEVER if there is none
    due: Ints  # the start beyond which its castings cost more; NEVER if there is none

    chain_of: Ints  # [charge]; NONE once its casting has begun
    ready: Ints  # [charge]: limits to the start of its casting
    ceiling: Ints
    anchored: Flags  # whether a task before its casting has begun or has a latest start
    first_follower: Ints  # [charge], and one more: its rows of `followers`
    followers: Ints2  # (later casting, least time to its start)

    tail: Ints  # [task]: the least time from its start to its casting's
    longest_lag: Ints  # from the task before, with travel but without waiting
    longest: Ints  # duration

    def __init__(self, data: ProblemData) -> None:
        castings = data.first_task[1:] - 1
        left = ~data.begun[castings]
        linked = left & np.r_[False, left[:-1]] & (data.joint[castings] != NONE)
        first = np.flatnonzero(left & ~linked)
        stop = np.flatnonzero(left & ~np.r_[linked[1:], False]) + 1
        allowed = data.time > 0
        machines = (data.base[:, None] + np.arange(allowed.shape[1])) * allowed
        shortest = np.where(allowed, data.least, NEVER).min(1) % NEVER
        lag = data.lag + np.where(allowed, data.travel.min(0)[machines], NEVER).min(1) % NEVER
        longest_lag = data.lag + (data.travel.max(0)[machines] * allowed).max(1)
        passed = np.cumsum(shortest + lag) - shortest
        tail = passed[castings][data.charge_of] - passed
        # The past may have been quicker than the rules allow, so only its last task counts.
        past = data.begun & ~np.r_[data.arrives[1:], False]
        ready = np.maximum.reduceat(np.where(past, 0, data.earliest + tail), data.first_task[:-1])
        ceiling = _ceilings(data, longest_lag)
        fixed = data.latest < NEVER
        fixed[castings] = False
        standard = data.time[castings].max(1)
        poured = np.cumsum(standard) - standard
        due, in_flight = _dues(data, standard), data.begun[data.first_task[:-1]]

        def start_for(times: Ints) -> list[int]:
            limits = np.where(times < NEVER, times - poured, 2 * NEVER)
            return [min(limits[a:b].min() + poured[a], NEVER) for a, b in zip(first, stop)]

        later = np.repeat(np.arange(data.tasks), np.diff(data.first_follow))
        earlier = data.charge_of[data.follows[:, 0]]
        super().__init__(
            count=len(first),
            typical=max(1, int(data.time.max(1).mean())),
            calm=max(data.last_date(), ready.max()),
            first=first,
            stop=stop,
            started=[
                data.joint[castings[a]] != NONE or in_flight[a:b].any() for a, b in zip(first, stop)
            ],
            deadline=start_for(ceiling),
            due=start_for(due),
            chain_of=np.where(left, np.cumsum(left & ~linked) - 1, NONE),
            ready=ready,
            ceiling=ceiling,
            anchored=np.logical_or.reduceat(fixed, data.first_task[:-1]),
            first_follower=np.searchsorted(np.sort(earlier), np.arange(data.charges + 1)),
            followers=np.c_[later, data.follows[:, 1]][np.argsort(earlier)],
            tail=tail,
            longest_lag=longest_lag,
            longest=data.most.max(1),
        )

    @inline
    def follower_rows(self, chain: int) -> range:
        return range(self.first_follower[self.first[chain]], self.first_follower[self.stop[chain]])


def _ceilings(data: ProblemData, longest_lag: Ints) -> Ints:
    """A latest start carries on along the route, as far as waiting limits are hard."""
    latest, longest = data.latest.copy(), data.most.max(1)
    limited = data.arrives & (data.most_wait < NEVER) & np.isinf(data.excess_price)
    for task in np.flatnonzero(limited).tolist():
        if latest[task - 1] < NEVER:
            reach = latest[task - 1] + longest[task - 1] + longest_lag[task] + data.most_wait[task]
            latest[task] = min(latest[task], reach)
    return latest[data.first_task[1:] - 1]


def _dues(data: ProblemData, standard: Ints) -> Ints:
    """For each casting, the first start at which a cost with a single knot turns upwards."""
    task = np.repeat(np.arange(data.tasks), np.diff(data.first_cost))
    charge, curve = data.charge_of[task], data.cost_curve
    knot = data.first_knot[curve]
    turns = data.cost_factor * (data.slopes[knot] - data.slope_before[curve]) > 0
    turns &= (data.first_knot[curve + 1] == knot + 1) & (task == data.first_task[charge + 1] - 1)
    start = data.knots[knot].clip(-NEVER, NEVER).astype(int) - data.cost_at_end * standard[charge]
    due = np.full(data.charges, NEVER)
    np.minimum.at(due, charge[turns], start[turns])
    return due
