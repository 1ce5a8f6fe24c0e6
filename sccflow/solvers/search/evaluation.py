"""Work out what follows from a move, coarsest first, so that a poor one is dropped early."""

import math

from sccflow.engine.moves import fill
from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline, separate
from sccflow.jit.structs import Struct
from sccflow.solvers.core.resources import Handovers

from .casters import place_runs
from .fluid import Fluid, keep_load, reload
from .ladles import Ladles, count_ladles, match_ladles, uncount_ladles
from .resources import overload
from .state import BEGIN, DETAILED, EXCESS, FIELDS, FINISH, NEXT, State
from .supply import Supply, draw_steel
from .tables import Tables
from .upstream import note_castings, origin, serve_layers


class Evaluation(Struct):
    state: State
    fluid: Fluid
    ladles: Ladles
    supply: Supply
    handovers: Handovers
    penalty: float  # of a unit of excess
    balance: float  # the price of a tick of any caster's end, which levels the makespan's plateaus
    margin: float  # a move that looks this much too costly half-way is dropped
    wide_margin: float  # and this much, before the load or the last runs that it pushes are known
    reloaded: bool  # whether this move has reached the fluid

    def __init__(self, tables: Tables) -> None:
        super().__init__(
            state=State(tables),
            fluid=Fluid(tables),
            ladles=Ladles(tables),
            supply=Supply(tables),
            handovers=Handovers(tables.data.resources),
        )

    @inline
    def score(self) -> float:
        """What the search minimises."""
        totals = self.state.totals
        return self.state.objective() + self.balance * totals.ends + self.penalty * totals.broken()

    @separate
    def evaluate(self, ceiling: float, anew: bool) -> bool:
        """Bring the state up to date, unless its score is going to be above `ceiling`."""
        state, totals = self.state, self.state.totals
        self.reloaded, self.ladles.rebooked = False, 0
        # What is broken now may be mended by the steps that are still to come.
        cutoff = ceiling + self.margin + self.penalty * state.kept.broken()
        if (state.stale.count or anew) and not self.evaluate_runs(cutoff, anew):
            return False
        if state.front > 0:
            note_castings(state, anew)
            rest = self.score() - totals.cost - self.penalty * totals.excess
            if not serve_layers(state, cutoff - rest, self.penalty, anew):
                return False
            if state.tables.floats:
                totals.origin = origin(state)
        if state.changed_trips.count or state.tables.overloads:
            shortages = self.penalty * (totals.broken() - totals.excess)
            if self.score() - shortages > ceiling + totals.ladles:
                return False
            self.evaluate_resources()
        return self.score() <= ceiling

    @inline
    def evaluate_runs(self, cutoff: float, anew: bool) -> bool:
        state, totals = self.state, self.state.totals
        if not place_runs(state, cutoff - self.score() + totals.cost + self.wide_margin, anew):
            return False
        if self.score() > cutoff + min(self.wide_margin, totals.load):
            return False
        if state.front < NEVER:
            reload(self.fluid, state)
            self.reloaded = True
        return self.score() <= cutoff

    @inline
    def evaluate_resources(self) -> None:
        state = self.state
        if state.data.period and state.moved.count:
            state.totals.overdrawn = draw_steel(self.supply, state)
        if state.tables.overloads:
            state.totals.overload = overload(self.handovers, state)
            if not state.changed_trips.count:
                return
        if self.ladles.matched:
            state.totals.ladles, state.totals.shortage = match_ladles(self.ladles, state)
        elif state.data.ladles:
            count_ladles(self.ladles, state)

    @hot
    def keep(self) -> None:
        if self.reloaded:
            keep_load(self.fluid)
        self.state.queues.keep()
        self.state.kept.take(self.state.totals)
        self.state.forget()

    @inline
    def undo(self) -> None:
        if self.ladles.rebooked:
            uncount_ladles(self.ladles, self.state)
        self.state.undo()

    @hot
    def refresh(self) -> bool:
        """Trust nothing but the choices: after loading them, moving the front, or for rounding."""
        state, data, cells = self.state, self.state.data, self.state.cells
        self.clear()
        for charge in range(data.charges):
            cells[DETAILED, charge] = data.begun[state.tables.pour[charge]]
            state.changed_trips.add(charge)
        for node in range(data.charges, data.charges + state.tables.casters):
            state.mark_stale(cells[NEXT, node])
        possible = self.evaluate(math.inf, True)
        self.keep()
        return possible

    @inline
    def clear(self) -> None:
        state, totals = self.state, self.state.totals
        state.forget()
        totals.cost, totals.load, totals.ladles = 0.0, 0.0, 0.0
        totals.excess, totals.shortage, totals.overdrawn, totals.overload = 0, 0, 0, 0
        totals.first_begin, totals.origin = 0, 0
        state.kept.take(totals)
        fill(state.costs, 0.0)
        fill(state.queues.kept.costs, 0.0)
        fill(state.queues.kept.excess, 0)
        for field in range(EXCESS, FIELDS):
            fill(state.cells[field], 0)
        fill(state.cells[BEGIN], -1)
        fill(state.cells[FINISH], 0)
        for resource in range(self.fluid.resources):
            fill(self.fluid.load[resource], 0.0)
            fill(self.fluid.backlog[resource], 0.0)
        for kind in range(len(self.ladles.away)):
            fill(self.ladles.away[kind], 0)
