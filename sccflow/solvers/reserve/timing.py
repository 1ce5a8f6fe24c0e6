"""Where the reserve goes: the times of least expected cost for a plan's machines and orders.

This is stochastic majorisation-minimisation (Mairal, 2013). Each step plays new days, and models
what the floor adds to the cost by its gradient and by a parabola in each slack. Exact timing then
minimises the cost on paper plus the running mean of these models, so each step's plan is valid.
"""

from __future__ import annotations

import numpy as np

from sccflow.engine.rng import Random
from sccflow.jit.arrays import Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing import Retimer
from sccflow.solvers.core.timing.added import AddedCosts
from sccflow.solvers.core.timing.events import end_of, start_of
from sccflow.solvers.floor.expectation import Series, floor_for
from sccflow.solvers.reserve.gradient import ARRIVAL, CLOCK, LADLE, MACHINE, SLACKS, Gradient

_LENGTH = SLACKS  # a task's planned length is modelled like a slack
# A parabola as straight pieces: each knot's distance from the present slack, in steps, and the
# rise in slope there. Beyond the last, the model is not trusted.
_KNOTS, _RISES, _FARTHEST = (0, 1, 3), (0.5, 1.5, 3.0), 7
_DEAREST = 1e4  # no price in the model exceeds that of a break by more than this factor


class ReserveTiming(Struct):
    retimer: Retimer
    gradient: Gradient
    reach: float  # ticks of slack over which the cost of a delay falls to 1/e
    step: int  # ticks
    base: float  # the stress that any slack is taken to have
    days: int  # played so far
    slope: Reals  # [event]: the mean model's linear part
    curvature: Reals2  # [task, slack]
    pull: Reals2  # the curvature times the slack at which the parabola is least

    def __init__(self, data: ProblemData, on_floor: ProblemData, spread: float, *seed: int) -> None:
        """`spread` is that of a charge's delay, in minutes."""
        floor = floor_for(on_floor, Series.SEARCH, *seed)
        dearest = _DEAREST * max(on_floor.break_price.max(), data.makespan_price, 1)
        arcs = 2 * (len(_KNOTS) + 1) * (SLACKS + 1) * data.tasks
        ticks = spread * data.scale
        super().__init__(
            retimer=Retimer(Solution(data), AddedCosts(data.tasks, arcs, dearest)),
            gradient=Gradient(floor, max(1, round(0.4 * ticks)), Random(*seed)),
            reach=0.5 * ticks,
            step=max(1, round(ticks / 7)),
            base=0.1
            * max(data.wait_price.max(), data.makespan_price, data.stretch_price.max() / 2),
            slope=np.zeros(2 * data.tasks),
            **{name: np.zeros((data.tasks, SLACKS + 1)) for name in ("curvature", "pull")},
        )

    @hot
    def improve(self, days: int, share: float) -> float:
        """One step, whose model gets this share of the mean. Returns the cost before the step."""
        gradient, plan, added = self.gradient, self.retimer.solution, self.retimer.added
        orders, data = gradient.floor.orders, plan.data
        orders.plan.take(plan)
        cost = gradient.estimate(self.days, days)
        self.days += days
        added.count = 0
        for event in range(len(self.slope)):
            self.slope[event] += share * (gradient.slope[event] - self.slope[event])
            added.slope[event] = self.slope[event]
        for task in orders.sequence:
            start, end, stress = start_of(task), end_of(task), gradient.stress[task]
            before, holder = orders.previous[task], orders.holder[task]
            if data.arrives[task]:
                self.model(
                    task, ARRIVAL, end_of(task - 1), start, stress[ARRIVAL] + self.base, share
                )
            if before != NONE and not orders.flows[task]:
                self.model(task, MACHINE, end_of(before), start, stress[MACHINE], share)
            if holder != NONE:
                self.model(
                    task, LADLE, start_of(holder) + data.held_to_end, end, stress[LADLE], share
                )
            is_first = plan.machine[task] >= data.first_caster and not orders.flows[task]
            self.model(task, CLOCK, NONE, end, stress[CLOCK] + self.base * is_first, share)
            if orders.least[task] < orders.most[task]:
                self.model(task, _LENGTH, start, end, stress[ARRIVAL] + self.base, share)
        self.retimer.find_times()
        return cost

    @hot
    def model(
        self, task: int, kind: int, first: int, second: int, stress: float, share: float
    ) -> None:
        """Update the parabola of the time between two events. NONE is time 0."""
        added, slack = self.retimer.added, self.time(second) - self.time(first)
        self.curvature[task, kind] += share * (stress / self.reach - self.curvature[task, kind])
        self.pull[task, kind] += share * (slack * stress / self.reach - self.pull[task, kind])
        curvature = self.curvature[task, kind]
        if curvature * self.reach < 0.2 * self.base:
            return
        added.charge(first, second, curvature * slack - self.pull[task, kind])
        for knot in range(len(_KNOTS)):
            away, price = _KNOTS[knot] * self.step, _RISES[knot] * self.step * curvature
            added.apart(first, second, slack - away, price)
            added.apart(second, first, -slack - away, price)
        added.apart(first, second, slack - _FARTHEST * self.step, added.dearest)
        added.apart(second, first, -slack - _FARTHEST * self.step, added.dearest)

    @inline
    def time(self, event: int) -> int:
        plan = self.retimer.solution
        if event == NONE:
            return 0
        return plan.end[event >> 1] if event & 1 else plan.start[event >> 1]
