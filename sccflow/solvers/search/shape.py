"""What sets a shop's pace, and which strategy suits it."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Reals2
from sccflow.solvers.core.problem_data import NONE, ProblemData

from .prices import ClockCosts

_BOTTLENECK = 1.1  # a resource with this much of the casters' work sets the pace
_FEW = 50  # open charges, on which the rolling horizon copes with any bottleneck


class Shape:
    def __init__(self, data: ProblemData, clock: ClockCosts) -> None:
        shortest = np.where(data.time > 0, data.time, NEVER).min(1)
        self.shortest: Ints = np.where(shortest < NEVER, shortest, 0)  # 0: no machine takes it
        self.typical = max(1, round(self.shortest.mean()))
        self.shared_work = _shared_work(data)
        # [resource, charge]: the ticks for which it keeps a stage, the ladles, the supply or a
        # shared resource busy.
        shared = np.add.reduceat(self.shared_work, data.first_task[:-1], axis=1)
        self.loads = np.vstack([_loads(data, self.shortest), shared])
        work, casting = self.loads.sum(1), data.stage_of[-1]
        slow = work > _BOTTLENECK * work[casting]
        self.paced = bool(slow.any())  # if so, casters idle by design
        open_charges = (~data.begun[data.first_task[1:] - 1]).sum()
        bottleneck = slow[:casting].any() and open_charges > _FEW
        outages = len(data.outages) or data.ladles_out
        self.dated = dated = bool(clock.counts.any() or outages or data.begun.any())
        counts_ladles = data.ladles > 0 and not data.ladles_priced
        # The rolling horizon pays where the order of casts against the clock is what counts.
        self.rolls = (dated or counts_ladles) and not (bottleneck or data.period)
        self.floats = not (dated or counts_ladles or data.period) and self._starts_freely(data)
        self.limited = (data.most_wait < NEVER) & np.isinf(data.excess_price)  # [task]
        self.shares_upstream = bool(self.shared_work[:, data.base < data.first_caster].any())
        shares = data.ladles or data.resources.count
        self.always_valid = self.floats and not (shares or self.limited.any())

    def _starts_freely(self, data: ProblemData) -> bool:
        """Whether the plan's origin can be read off each machine's first task."""
        return bool(
            not data.earliest.any()
            and (data.latest == NEVER).all()
            and data.opens.max() <= self.typical
            and data.rest.max() <= self.shortest.min()
        )


def _shared_work(data: ProblemData) -> Reals2:
    """[shared resource, task]: the ticks of its whole capacity that the task takes, at least."""
    resources = data.resources
    work = np.zeros((resources.count, *data.time.shape))
    machines = data.base[:, None] + np.arange(data.time.shape[1])
    for use, resource in enumerate(resources.resource):
        capacity = resources.capacity[resource]
        most_holders = capacity // resources.amount[resources.resource == resource].min()
        share = max(resources.amount[use] / capacity, 1 / most_holders)
        ticks = resources.length[use] or (data.time - resources.after[use]).clip(0)
        work[resource] += share * ticks * (machines == resources.machine[use])
    least = np.where(data.time > 0, work, np.inf).min(2)
    return np.where(np.isfinite(least) & ~data.begun, least, 0)


def _loads(data: ProblemData, shortest: Ints) -> Reals2:
    first, pours = data.first_task[:-1], data.first_task[1:] - 1
    machines, is_open = np.bincount(data.stage_of), ~data.begun[pours]
    work = np.zeros((len(machines), data.charges))
    np.add.at(work, (data.stage_of[data.base], data.charge_of), shortest * ~data.begun)
    work[-1] += data.setup.max(1) * (is_open & (data.joint[pours] == NONE))
    loads = [*(work / machines[:, None])]
    if data.ladles:
        moves = (data.lag + data.travel.min(0)[data.base]) * data.arrives
        trip = np.add.reduceat(shortest + moves, first) - shortest[first]
        trip = trip - shortest[pours] * (not data.held_to_end) + data.return_time.mean()
        loads.append(is_open * trip.clip(0) / data.suits.sum(1).clip(1))
    if data.period:
        loads.append(is_open * data.period * data.demand / max(1, data.quantity))
    return np.array(loads)
