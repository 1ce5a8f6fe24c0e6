"""The objective as the search sees it: which costs depend on the clock, and their scale."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags
from sccflow.solvers.core.problem_data import ProblemData

_DATE_KNOTS = 2  # a curve with no more knots stands for a due date or a window
# What a tick's delay to one task is taken to cause, in ticks. These were found by tuning.
_MAKESPAN_TICKS, _BAKING_TICKS, _WORKING_TICKS = 1 / 4, 3, 1 / 8
# Of a whole charge's cost under a tariff: most moves shift only a task that draws little power.
_TASK_SHARE = 0.08
_DEAR_DATES = 4  # times the price of waiting: dearer lateness is a limit, not the scale of gains


class ClockCosts:
    """Linear costs upstream, such as transit's, are moved to the casting.

    A cost of s for each tick of a task's start is s for each tick of the casting's start
    (`pour_slope`), and -s for each tick between the two (`carried`).
    """

    def __init__(self, data: ProblemData, upstream: Flags) -> None:
        tasks, curves = data.owners(data.first_cost), data.cost_curve
        charges, knots = data.charge_of[tasks], data.first_knot[curves]
        pours, is_open = data.first_task[1:] - 1, ~data.begun[tasks]
        slopes = data.cost_factor * data.slope_before[curves]
        linear = (np.diff(data.first_knot)[curves] == 1) & ~data.cost_at_end
        linear &= data.slope_before[curves] == data.slopes[knots]
        self.timed = bool((upstream[tasks] & ~linear).any())
        linear &= is_open & (not self.timed)
        by_task = np.bincount(tasks, slopes * linear, data.tasks)
        moved = by_task * upstream
        self.pour_slope = np.add.reduceat(moved, data.first_task[:-1])
        self.carried = np.zeros(data.tasks)
        for task in np.flatnonzero(moved).tolist():
            self.carried[task : pours[data.charge_of[task]]] -= moved[task]
        cancelled = linear & (self.pour_slope + by_task[pours] == 0)[charges]
        self.counts = is_open & ~cancelled  # [cost]: whether it changes when its charge is shifted

        # Until its first knot, a curve without a slope costs the same.
        is_flat = (slopes == 0) & (tasks == pours[charges])
        until = np.where(is_flat, data.knots[knots], -1)
        quiet = np.full(data.charges, float(NEVER))
        np.minimum.at(quiet, charges[self.counts], until[self.counts])
        quiet[data.arrives[pours] & data.begun[pours - 1]] = -1  # it waits until it is poured
        self.quiet = np.floor(quiet).astype(np.int64)


def typical_price(data: ProblemData, clock: ClockCosts) -> float:
    """What a tick's delay to a typical task costs. Temperatures and penalties scale with it."""
    factors = abs(data.cost_factor) * clock.counts / data.charges
    steepest, spread = np.zeros((2, len(data.slope_before)))
    for curve, slopes in enumerate(np.split(data.slopes, data.first_knot[1:-1])[: len(spread)]):
        if len(slopes) > _DATE_KNOTS:  # a tariff, read at start and end: only its changes matter
            spread[curve] = slopes.std() / 2
        else:
            steepest[curve] = max(abs(slopes).max(), abs(data.slope_before[curve]))
    waiting = data.wait_price.max() + abs(clock.carried).max()
    tariff = factors @ spread[data.cost_curve] * (_TASK_SHARE if clock.timed else 1)
    small, dates = waiting or tariff, factors @ steepest[data.cost_curve]
    dates = min(dates, _DEAR_DATES * small) if small else dates
    price = _MAKESPAN_TICKS * data.makespan_price + small + dates
    if data.ladles:
        price += _BAKING_TICKS * data.bake.mean()
    else:
        price += _WORKING_TICKS * data.minute_price.mean()
    return float(price or data.stretch_price.max() or 1 / data.scale)


def dearest_price(data: ProblemData) -> float:
    slope = max(abs(data.slopes).max(initial=0), abs(data.slope_before).max(initial=0))
    prices = np.r_[data.break_price, data.excess_price, slope * abs(data.cost_factor).sum()]
    return float(prices[np.isfinite(prices)].max())
