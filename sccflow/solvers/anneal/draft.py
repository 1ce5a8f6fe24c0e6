"""A plan under change: its choices, the times that follow from them, and the means to undo."""

import numpy as np

from sccflow.engine.moves import copy, mend_order
from sccflow.engine.pool import REGISTERS
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK, Shop
from sccflow.jit.arrays import Ints, Ints2, Ints3, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

from .layout import Layout

# The fields of `Draft.cells`.
READY = 0  # when an operation may begin; for a cast, when it is meant to
MACHINE = 1
BIAS = 2  # added to READY, it gives the operation's turn at its stage
FORCED = 3  # a machine, or a ladle in the row of first starts; FREE leaves the choice to a rule
HOLD = 4  # a wait taken on purpose, to shorten the one before; for a cast, when it does begin
FREE = -1


class Totals(Struct):
    running: float  # the sum of `Draft.costs`
    excess: int  # ticks by which rules are broken, but for ladles
    due: float
    origin: int  # the clock's time at time 0 here
    begin: int  # of the first cast here: the plan's end
    ladles: float
    shortage: int  # ticks by which ladles are late
    objective: float

    @inline
    def take(self, other: "Totals") -> None:
        self.running, self.excess, self.due = other.running, other.excess, other.due
        self.origin, self.begin, self.objective = other.origin, other.begin, other.objective
        self.ladles, self.shortage = other.ladles, other.shortage

    @inline
    def broken(self) -> int:
        return self.excess + self.shortage


class Queues(Struct):
    """Each stage's operations in turn, indexed [stage, place]. Places count from 1."""

    entries: Ints2  # turn << NUMBER_BITS | charge, between two sentinels
    free: Ints3  # [stage, place, machine]: when it falls free after this operation
    flat_free: Ints2
    costs: Reals2
    excess: Ints2

    def __init__(self, layout: Layout) -> None:
        shop = layout.shop
        shape = shop.stages, shop.charges + 2
        entries = np.full(shape, NEVER << NUMBER_BITS)
        entries[:, 0] *= -1
        for stage in range(shop.stages):
            casts = stage == layout.casting
            items = np.arange(shop.casts) if casts else np.flatnonzero(shop.duration[stage])
            entries[stage, 1 : len(items) + 1] = items
        width = max(REGISTERS, np.diff(shop.first_machine).max())
        free = np.full((*shape, width), -NEVER)
        super().__init__(
            entries=entries,
            free=free,
            flat_free=free.reshape(shop.stages, -1),
            costs=np.zeros(shape),
            excess=np.zeros(shape),
        )


class Draft(Struct):
    shop: Shop
    layout: Layout
    cells: Ints2  # [field, slot]
    place: Ints  # [slot]: in its stage's queue
    queues: Queues
    totals: Totals

    # A trial changes `cells` and logs it; it writes the queues' new stretches beside the old.
    flat_cells: Ints
    log: Ints  # pairs of an index into `flat_cells` and its old value
    logged: int
    trial: Queues
    kept: Totals
    low: Ints  # [row]: the stretch of places whose entries changed
    high: Ints
    redone: Ints  # [row]: the last place that was scheduled again

    drawn: Ints  # [supply release]
    draw: Ints  # [charge]
    trips: Ints  # charges in the order in which they take ladles, as queue entries
    ladle: Ints  # [charge]
    ladle_free: Ints  # [ladle]
    uses_left: Ints
    unserved: Ints  # [group]

    def __init__(self, layout: Layout) -> None:
        shop, slots = layout.shop, len(layout.before)
        cells = np.zeros((5, slots), np.int64)
        cells[FORCED] = FREE
        cells[MACHINE] = np.repeat(shop.first_machine[[*range(shop.stages), 0, -2]], shop.charges)
        super().__init__(
            shop=shop,
            layout=layout,
            cells=cells,
            place=np.ones(slots),
            flat_cells=cells.ravel(),
            log=np.zeros(8 * slots + 128),
            **{name: Queues(layout) for name in ("queues", "trial")},
            **{name: Totals() for name in ("totals", "kept")},
            **{name: np.zeros(shop.stages + 2) for name in ("low", "high", "redone")},
            **{name: np.zeros(shop.charges) for name in ("draw", "ladle")},
            **{name: np.zeros(shop.ladles) for name in ("ladle_free", "uses_left")},
            drawn=np.zeros(2 * shop.charges + 64 if shop.period else 0),
            unserved=np.zeros_like(layout.group_size),
            trips=np.arange(shop.charges),
        )

    @inline
    def write(self, field: int, slot: int, value: int) -> bool:
        """Set a cell, and say whether that changed it."""
        old, line = self.cells[field, slot], self.logged
        self.log[line], self.log[line + 1] = field * len(self.place) + slot, old
        self.cells[field, slot] = value
        self.logged = line + 2 * (value != old)
        return value != old

    @inline
    def touch(self, slot: int) -> None:
        """Have an operation scheduled again."""
        row, place = self.layout.row_of[slot], self.place[slot]
        self.low[row], self.high[row] = min(self.low[row], place), max(self.high[row], place)

    @hot
    def choose(self, field: int, slot: int, value: int) -> None:
        if self.write(field, slot, value):
            self.touch(slot)

    @inline
    def touched(self, row: int) -> bool:
        return self.low[row] <= self.high[row]

    @hot
    def resort(self, stage: int) -> None:
        """Put the touched stretch of a queue in order, and widen it as far as entries moved."""
        old, new = self.queues.entries[stage], self.trial.entries[stage]
        ready, bias, base = self.cells[READY], self.cells[BIAS], stage * self.shop.charges
        low, high, least, most = self.low[stage], self.high[stage], old[len(old) - 1], old[0]
        for place in range(low, high + 1):
            item = old[place] & NUMBER_MASK
            entry = new[place] = (ready[base + item] + bias[base + item]) << NUMBER_BITS | item
            least, most = min(least, entry), max(most, entry)
        while old[low - 1] > least:
            low -= 1
            new[low] = old[low]
        while old[high + 1] < most:
            high += 1
            new[high] = old[high]
        new[low - 1] = old[0]
        mend_order(new, low, high)
        self.low[stage], self.high[stage] = low, high

    @inline
    def book(self, stage: int, place: int, cost: float, excess: int) -> None:
        self.trial.costs[stage, place], self.trial.excess[stage, place] = cost, excess
        self.totals.running += cost - self.queues.costs[stage, place]
        self.totals.excess += excess - self.queues.excess[stage, place]

    @inline
    def rejoins(self, stage: int, place: int) -> bool:
        """Whether the machines are as they were at this place, so that the rest stays the same."""
        if place < self.high[stage]:
            return False
        self.trial.entries[stage, place + 1] = self.queues.entries[stage, place + 1]  # in case not
        differences = 0
        for i in range(self.shop.first_machine[stage + 1] - self.shop.first_machine[stage]):
            differences |= self.trial.free[stage, place, i] ^ self.queues.free[stage, place, i]
        return differences == 0

    @hot
    def keep(self) -> None:
        old, new = self.queues, self.trial
        for stage in range(self.shop.stages):
            if not self.touched(stage):
                continue
            for place in range(self.low[stage], self.high[stage] + 1):
                entry = old.entries[stage, place] = new.entries[stage, place]
                self.place[stage * self.shop.charges + (entry & NUMBER_MASK)] = place
            for place in range(self.low[stage], self.redone[stage] + 1):
                old.costs[stage, place] = new.costs[stage, place]
                old.excess[stage, place] = new.excess[stage, place]
            width = old.free.shape[2]
            stretch = slice(self.low[stage] * width, (self.redone[stage] + 1) * width)
            copy(new.flat_free[stage][stretch], old.flat_free[stage][stretch])
        self.kept.take(self.totals)
        self.forget()

    @hot
    def undo(self) -> None:
        for line in range(self.logged - 2, -1, -2):
            self.flat_cells[self.log[line]] = self.log[line + 1]
        self.totals.take(self.kept)
        self.forget()

    @inline
    def forget(self) -> None:
        self.logged = 0
        for row in range(len(self.low)):
            self.low[row], self.high[row] = NEVER, -1
