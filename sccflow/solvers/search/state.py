"""A plan under change: its choices, what follows from them, and the means to undo a move."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.resources import Load

from .queues import Queues
from .tables import Tables

# The fields of `State.cells`. First the choices for a run, at its first charge:
NEXT = 0  # on its caster. The ring closes at the caster's own node, `charges + caster`.
PREVIOUS = 1
TAIL = 2  # its last charge
HEAD = 3  # for every charge: its run
CASTER = 4  # counted from the first
BROKEN = 5  # whether its cast breaks before it
TARGET = 6  # it starts no sooner; FREE: no sooner than its aim
# The choices for a task, each an exception to a rule:
STRETCH = 7  # added to its standard time
BIAS = 8  # added to the time at which it is needed, it gives the task's turn
HOLD = 9  # a wait after it, taken on purpose
DEADLINE = 10  # unless 0, it ends by then, wherever its casting moves; for costs by the clock
FORCED = 11  # a machine; FREE leaves the choice to the rule
# And for a charge:
LADLE = 12  # the ladle that it takes if it can, or FREE
KIND = 13  # the kind of ladle that it is counted against
CHOICES = 14
# What follows for a run:
BEGIN = 14
FINISH = 15
SOONEST = 16  # the window of its begin
LATEST = 17
QUIET = 18  # up to this begin, its cost and excess stay the same
# For a task:
START = 19
MACHINE = 20  # where it makes no difference, any machine of the stage
SPARE = 21  # how much longer the charge could wait from here on
# For a run again:
EXCESS = 22  # ticks by which its castings break rules, weighted
LOAD_BEGIN = 23  # as booked on the fluid
LOAD_FINISH = 24
LOAD_TAIL = 25
HELD_FROM = 26  # its begin, as known to the runs that yield to it; -1 if it is under way
HELD_UNTIL = 27  # and its finish; 0 until it is placed
# For a task again:
SEEN_FROM = 28  # no casting's holding before this has a bearing on its schedule
# For a charge:
DETAILED = 29  # whether it lies before the front
TAP = 30  # its ladle's trip, as booked
BACK = 31
IDLE = 32
FIELDS = 33

FREE = NONE
HARD = 4  # the weight of a tick of excess; 1 where waiting elsewhere could mend it


class Totals(Struct):
    cost: float  # of runs and tasks
    excess: int
    makespan: int  # the end of the last casting
    ends: int  # the sum over casters
    first_begin: int  # of a run, less its caster's opening
    origin: int  # where the plan floats: the time that will become 0
    load: float  # what congestion beyond the front is likely to cost
    ladles: float
    shortage: int  # of ladles, weighted like excess
    overdrawn: int  # and of steel
    overload: int  # and of shared resources

    @inline
    def take(self, other: "Totals") -> None:
        self.cost, self.excess, self.makespan = other.cost, other.excess, other.makespan
        self.ends, self.first_begin, self.origin = other.ends, other.first_begin, other.origin
        self.load, self.ladles = other.load, other.ladles
        self.shortage, self.overdrawn = other.shortage, other.overdrawn
        self.overload = other.overload

    @inline
    def broken(self) -> int:
        return self.excess + self.shortage + self.overdrawn + self.overload


class Marks(Struct):
    """A set of small numbers that is quick to empty."""

    count: int
    members: Ints
    has: Flags

    def __init__(self, size: int) -> None:
        super().__init__(members=np.zeros(size + 1), has=np.zeros(size))

    @inline
    def add(self, member: int) -> None:
        self.members[self.count] = member
        self.count += 1 - self.has[member]
        self.has[member] = True

    @inline
    def clear(self) -> None:
        for i in range(self.count):
            self.has[self.members[i]] = False
        self.count = 0


class State(Struct):
    data: ProblemData
    tables: Tables
    cells: Ints2  # [field, charge or task]
    costs: Reals  # [run]: of its castings
    queues: Queues
    load: Load  # scratch
    rival_count: int
    rivals: Ints2  # (run, caster, begin) of those beside which a run must find room
    last_seen: Ints  # [caster]: the run or node at which the next search by time starts
    totals: Totals
    front: int  # charges that are poured from here on count only as load
    halted: bool

    # A move changes `cells` and `costs`, and logs what they were.
    flat_cells: Ints
    log: Ints  # pairs of an index into `flat_cells` and its old value
    logged: int
    repriced: Marks
    old_costs: Reals
    kept: Totals
    stale: Marks  # runs that need timing again
    timing_order: Ints  # [run]: the stale one with the highest value is timed next
    moved: Marks  # runs whose charges may have other times
    changed_trips: Marks  # charges whose ladle may have other times
    held_from: int  # the span in which castings may hold resources at other times
    held_until: int
    exceptions: int  # how many more choices overrule the rules
    by_target: bool  # whether the move gave all its runs targets, and so says their order in time

    def __init__(self, tables: Tables) -> None:
        data = tables.data
        cells = np.zeros((FIELDS, data.tasks + tables.casters), np.int64)
        # Until a move is refused, a casting may be on any caster, even one that it may not use.
        casting_uses = data.charges * np.diff(data.resources.first_use[data.first_caster :]).max()
        super().__init__(
            data=data,
            tables=tables,
            cells=cells,
            queues=Queues(tables),
            load=Load(data.resources, len(data.resources.amount) + casting_uses),
            rivals=np.zeros((data.charges, 3)),
            last_seen=data.charges + np.arange(tables.casters),
            flat_cells=cells.ravel(),
            # A move writes a field of a task once or twice, and places about each run once.
            log=np.zeros(3 * cells.size + 4096),
            **{name: np.zeros(data.charges) for name in ("costs", "old_costs", "timing_order")},
            **{name: Totals() for name in ("totals", "kept")},
            **{
                name: Marks(data.charges)
                for name in ("repriced", "stale", "moved", "changed_trips")
            },
        )

    @inline
    def write(self, field: int, index: int, value: int) -> bool:
        """Set a cell, and say whether that changed it."""
        old, line = self.cells[field, index], self.logged
        self.log[line], self.log[line + 1] = field * self.cells.shape[1] + index, old
        self.cells[field, index] = value
        self.logged = line + 2 * (value != old)
        return value != old

    @inline
    def end(self, task: int) -> int:
        lane = self.cells[MACHINE, task] - self.data.base[task]
        return self.cells[START, task] + self.data.time[task, lane] + self.cells[STRETCH, task]

    @inline
    def book(self, run: int, cost: float, excess: int) -> None:
        if cost != self.costs[run]:
            if not self.repriced.has[run]:
                self.old_costs[run] = self.costs[run]
                self.repriced.add(run)
            self.totals.cost += cost - self.costs[run]
            self.costs[run] = cost
        if excess != self.cells[EXCESS, run]:
            self.totals.excess += excess - self.cells[EXCESS, run]
            self.write(EXCESS, run, excess)

    @inline
    def mark_stale(self, run: int) -> None:
        """Have a run placed again. A caster's own node needs nothing."""
        if run < self.data.charges:
            self.stale.add(run)

    @inline
    def mark_changed(self, run: int) -> None:
        """Have a run placed again, and its charges too even if it begins as before."""
        self.stale.add(run)
        self.moved.add(run)

    @inline
    def link(self, before: int, after: int) -> None:
        self.write(NEXT, before, after)
        self.write(PREVIOUS, after, before)
        self.mark_stale(after)

    @inline
    def next_by_number(self, run: int) -> int:
        """The next run by its first charge. Unlike `NEXT`, this is safe in the middle of a move."""
        return max(run, self.cells[TAIL, run]) + 1

    @inline
    def anchor(self, run: int) -> None:
        """Keep a run from sliding into room that a move makes before it."""
        if run < self.data.charges:
            self.write(TARGET, run, self.cells[BEGIN, run])

    @hot
    def choose(self, field: int, task: int, value: int) -> None:
        """Make or drop an exception for a task."""
        plain, old = FREE if field == FORCED else 0, self.cells[field, task]
        if self.write(field, task, value):
            self.exceptions += (old == plain) - (value == plain)
            charge = self.data.charge_of[task]
            if field == STRETCH:
                self.changed_trips.add(charge)
            if task == self.tables.pour[charge]:
                self.mark_changed(self.cells[HEAD, charge])
            else:
                self.queues.touch(task)

    @hot
    def choose_ladle(self, charge: int, ladle: int) -> None:
        old = self.cells[LADLE, charge]
        if self.write(LADLE, charge, ladle):
            self.exceptions += (old == FREE) - (ladle == FREE)
            self.changed_trips.add(charge)

    @inline
    def has_changed(self) -> bool:
        """Whether a move of runs has anything to evaluate. One for an overload may hold a task."""
        holds = self.totals.overload > 0 and self.logged > 0
        return self.stale.count + self.changed_trips.count > 0 or holds

    @inline
    def objective(self) -> float:
        """With the front past the plan's end, this is the plan's own."""
        totals = self.totals
        makespan = self.data.makespan_price * (totals.makespan - totals.origin)
        return self.tables.fixed_cost + totals.cost + totals.load + totals.ladles + makespan

    @hot
    def undo(self) -> None:
        for line in range(self.logged - 2, -1, -2):
            self.flat_cells[self.log[line]] = self.log[line + 1]
        for i in range(self.repriced.count):
            run = self.repriced.members[i]
            self.costs[run] = self.old_costs[run]
        self.totals.take(self.kept)
        self.forget()

    @hot
    def forget(self) -> None:
        self.logged, self.exceptions, self.by_target = 0, 0, False
        self.held_from, self.held_until = NEVER, 0
        self.queues.forget()
        self.repriced.clear()
        self.stale.clear()
        self.moved.clear()
        self.changed_trips.clear()


@inline
def pour_time(state: State, charge: int, caster: int) -> int:
    return state.tables.pour_time[charge, caster] + state.cells[STRETCH, state.tables.pour[charge]]
