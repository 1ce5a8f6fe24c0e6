"""What is left of each cast, and what can be told about it before anything is booked."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2
from sccflow.jit.compiler import inline
from sccflow.jit.structs import Struct
from sccflow.solvers.works import NONE, Works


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

    def __init__(self, works: Works) -> None:
        pours = works.first_task[1:] - 1
        left = ~works.begun[pours]
        linked = left & np.r_[False, left[:-1]] & (works.joint[pours] != NONE)
        first = np.flatnonzero(left & ~linked)
        stop = np.flatnonzero(left & ~np.r_[linked[1:], False]) + 1
        allowed = works.time > 0
        machines = (works.base[:, None] + np.arange(allowed.shape[1])) * allowed
        shortest = np.where(allowed, works.least, NEVER).min(1) % NEVER
        lag = works.lag + np.where(allowed, works.travel.min(0)[machines], NEVER).min(1) % NEVER
        longest_lag = works.lag + (works.travel.max(0)[machines] * allowed).max(1)
        passed = np.cumsum(shortest + lag) - shortest
        tail = passed[pours][works.charge_of] - passed
        # The past may have been quicker than the rules allow, so only its last task counts.
        past = works.begun & ~np.r_[works.arrives[1:], False]
        ready = np.maximum.reduceat(np.where(past, 0, works.earliest + tail), works.first_task[:-1])
        ceiling = _ceilings(works, longest_lag)
        fixed = works.latest < NEVER
        fixed[pours] = False
        standard = works.time[pours].max(1)
        poured = np.cumsum(standard) - standard
        due, in_flight = _dues(works, standard), works.begun[works.first_task[:-1]]

        def start_for(times: Ints) -> list[int]:
            limits = np.where(times < NEVER, times - poured, 2 * NEVER)
            return [min(limits[a:b].min() + poured[a], NEVER) for a, b in zip(first, stop)]

        later = np.repeat(np.arange(works.tasks), np.diff(works.first_follow))
        earlier = works.charge_of[works.follows[:, 0]]
        super().__init__(
            count=len(first),
            typical=max(1, int(works.time.max(1).mean())),
            calm=max(works.opens.max(), works.outages.max(initial=0), ready.max()),
            first=first,
            stop=stop,
            started=[
                works.joint[pours[a]] != NONE or in_flight[a:b].any() for a, b in zip(first, stop)
            ],
            deadline=start_for(ceiling),
            due=start_for(due),
            chain_of=np.where(left, np.cumsum(left & ~linked) - 1, NONE),
            ready=ready,
            ceiling=ceiling,
            anchored=np.logical_or.reduceat(fixed, works.first_task[:-1]),
            first_follower=np.searchsorted(np.sort(earlier), np.arange(works.charges + 1)),
            followers=np.c_[later, works.follows[:, 1]][np.argsort(earlier)],
            tail=tail,
            longest_lag=longest_lag,
            longest=works.most.max(1),
        )

    @inline
    def follower_rows(self, chain: int) -> range:
        return range(self.first_follower[self.first[chain]], self.first_follower[self.stop[chain]])


def _ceilings(works: Works, longest_lag: Ints) -> Ints:
    """A latest start carries on along the route, as far as waiting limits are hard."""
    latest, longest = works.latest.copy(), works.most.max(1)
    limited = works.arrives & (works.most_wait < NEVER) & np.isinf(works.excess_price)
    for task in np.flatnonzero(limited).tolist():
        if latest[task - 1] < NEVER:
            reach = latest[task - 1] + longest[task - 1] + longest_lag[task] + works.most_wait[task]
            latest[task] = min(latest[task], reach)
    return latest[works.first_task[1:] - 1]


def _dues(works: Works, standard: Ints) -> Ints:
    """For each casting, the first start at which a cost with a single knot turns upwards."""
    task = np.repeat(np.arange(works.tasks), np.diff(works.first_cost))
    charge, curve = works.charge_of[task], works.cost_curve
    knot = works.first_knot[curve]
    turns = works.cost_factor * (works.slopes[knot] - works.slope_before[curve]) > 0
    turns &= (works.first_knot[curve + 1] == knot + 1) & (task == works.first_task[charge + 1] - 1)
    start = works.knots[knot].clip(-NEVER, NEVER).astype(int) - works.cost_at_end * standard[charge]
    due = np.full(works.charges, NEVER)
    np.minimum.at(due, charge[turns], start[turns])
    return due
